"""The dispatch of one hour from Python: for the steps that need HiGHS, and for the searches."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from iesenv.engine.hot_solver import HotSolver
from iesenv.engine.segments import solve_segmented
from iesenv.engine.step import pose, prepare
from iesenv.engine.system import system_of
from iesenv.model import Model
from iesenv.physics import Period, Timeline
from iesenv.physics.hours import add_hours
from iesenv.rules.bundles import Episode
from iesenv.rules.pickup import WHOLE, choices, is_whole, serve
from iesenv.rules.protection import Protection
from iesenv.rules.storage import hold_directions
from iesenv.rules.switching import Layout, Topology
from iesenv.simplex import dual as simplex

#: Objectives that differ by less, in units of the most valuable load, are equally good.
_TIE = 1e-7
#: How far a gas segment's binary may be from 0 or 1. More would let flow bypass Weymouth's law.
_SEGMENT_TOLERANCE = 1e-8


class Dispatcher:
    """Follows the set-points, and then sheds the least valuable load. It solves with HiGHS.

    To *solve* an hour is to dispatch given parts. To *settle* it is to resolve the switching first,
    and to let protection act if there is no dispatch.
    """

    def __init__(self, period: Period) -> None:
        self.period = period
        self.system = system_of(period)
        constants = self.system.constants
        #: The period's columns of these families.
        self.draw = constants.draw
        self.throughput = constants.throughput
        self.charge = constants.charge
        self.discharge = constants.discharge
        self.stored = constants.stored
        #: The value of the most valuable load, by which all costs are divided.
        self.scale = self.system.scale
        self.topology = Topology(period.network)
        self.protection = Protection(period, self.topology)
        self._linear = HotSolver(period, self.system.typical_cost)
        self._by_simplex = False
        #: The episode in which `solve` and `settle` work, once one of them has been called.
        self._hour: Episode | None = None

    def for_search(self) -> "Dispatcher":
        """A copy without a warm start, which tries the compiled simplex before HiGHS."""
        twin = copy.copy(self)
        twin.forget()
        twin._by_simplex = self.system.suits_simplex
        return twin

    def forget(self) -> None:
        """Start the next solve as a new object would."""
        self._linear.forget()
        self._hour = None

    def __copy__(self) -> "Dispatcher":
        twin = object.__new__(Dispatcher)
        twin.__dict__.update(self.__dict__)
        twin._linear = copy.copy(self._linear)
        # All that lasts in that episode is the simplex's basis.
        twin._hour = self._hour.copy() if self._hour and self._by_simplex else None
        return twin

    def storage_shares(self, x: np.ndarray) -> np.ndarray:
        """The storage set-points that a solution amounts to."""
        return _shares(x[self.discharge] - x[self.charge], self.system.constants.store_mw)

    def coupling_shares(self, x: np.ndarray) -> np.ndarray:
        """The converters' set-points that a solution amounts to."""
        return _shares(x[self.throughput].clip(min=0), self.system.constants.converter_mw)

    def settle(
        self,
        timeline: Timeline,
        t: int,
        usable: np.ndarray,
        wanted: np.ndarray,
        live_before: np.ndarray,
        stored: np.ndarray,
        storage: np.ndarray,
        coupling: np.ndarray,
        pickup: np.ndarray | None = None,
    ) -> tuple[Layout, np.ndarray]:
        """The layout and the solution of an hour.

        `usable`, `wanted` and `live_before` are as in `Topology.resolve`, the rest as in `solve`.
        """
        hour = self._isolated_hour(stored, storage, coupling, pickup)
        return self._settle(usable, wanted, live_before, partial(self._solve, hour, timeline, t))

    def settle_episode(self, episode: Episode, timeline: Timeline) -> None:
        """Do for an episode's hour what the compiled step does before it concludes."""
        prepare(self.system.constants, episode)
        solve = partial(self._solve, episode, timeline, episode.t)
        layout, x = self._settle(episode.ready, episode.command.switching, episode.live, solve)
        episode.topology.active[:] = layout.active
        episode.topology.live[:] = layout.live
        # `conclude` clips the solution to these bounds, and must leave it as it is.
        episode.lp.found[:] = x
        episode.lp.lower[:] = x
        episode.lp.upper[:] = x

    def solve(
        self,
        timeline: Timeline,
        t: int,
        active: np.ndarray,
        stored: np.ndarray,
        storage: np.ndarray,
        coupling: np.ndarray,
        pickup: np.ndarray | None = None,
    ) -> np.ndarray | None:
        """The period's solution in step `t`, if it has one.

        `active` are the parts to dispatch, `stored` the stores' MWh, and the rest as in `Command`.
        """
        hour = self._isolated_hour(stored, storage, coupling, pickup)
        return self._solve(hour, timeline, t, active)

    def _isolated_hour(
        self,
        stored: np.ndarray,
        storage: np.ndarray,
        coupling: np.ndarray,
        pickup: np.ndarray | None = None,
    ) -> Episode:
        """An episode of our own that stands for an hour with these levels and set-points."""
        if self._hour is None:
            self._hour = self.system.blank.copy()
        hour = self._hour
        hour.in_isolation = True
        hour.stored[:] = stored
        hour.command.storage[:] = storage
        hour.command.coupling[:] = coupling
        hour.command.pickup[:] = True if pickup is None else pickup
        return hour

    def _settle(
        self,
        usable: np.ndarray,
        wanted: np.ndarray,
        live_before: np.ndarray,
        solve: Callable[[np.ndarray], np.ndarray | None],
    ) -> tuple[Layout, np.ndarray]:
        def dispatch(layout: Layout) -> np.ndarray | None:
            return solve(self.topology.energised(layout))

        layout = self.topology.resolve(usable, wanted, live_before)
        x = dispatch(layout)
        if x is None:
            return self.protection.resolve(usable, wanted, live_before, dispatch)
        return layout, x

    def _solve(
        self, episode: Episode, timeline: Timeline, t: int, energised: np.ndarray
    ) -> np.ndarray | None:
        """Pose the hour's LP, and solve it until no store charges while it discharges."""
        constants = self.system.constants
        episode.energised[:] = energised
        episode.lp.upper[:] = timeline.upper[t]
        episode.lp.cost[:] = timeline.cost[t]
        pose(constants, episode)
        while True:
            if self.period.integer.any():
                solved = self._solve_with_binaries(episode, timeline, t)
            else:
                solved = self._solve_linear(episode)
                if solved and not is_whole(constants, episode):
                    solved = self._solve_with_binaries(episode, timeline, t)
            if not solved:
                return None
            if not hold_directions(constants, episode):
                return np.minimum(np.maximum(episode.lp.found, episode.lp.lower), episode.lp.upper)

    def _solve_linear(self, episode: Episode) -> bool:
        """Write the LP's optimum to `episode.lp.found`, if it has one."""
        if self._by_simplex and simplex.solve(
            self.system.constants.matrix, episode.basis, episode.lp
        ):
            return True
        x = self._linear.solve(episode.lp.lower, episode.lp.upper, episode.lp.cost)
        if x is None:
            return False
        episode.lp.found[:] = x
        return True

    def _solve_with_binaries(self, episode: Episode, timeline: Timeline, t: int) -> bool:
        """The same for the MILP with whole loads and gas segments."""
        network = self.period.network
        model = Model(unit_mw=self.period.units.mw)
        hour = add_hours(model, timeline, [t], episode.energised, weight=0)
        model.lower[:] = episode.lp.lower
        model.upper[:] = episode.lp.upper
        model.cost[:] = episode.lp.cost
        if network.case.whole_loads:
            serve(model, hour, choices(model, network, [t]))
        tolerance = WHOLE if network.case.whole_loads else _SEGMENT_TOLERANCE
        solve = partial(solve_segmented, model, hour, gap=0, mip_feasibility_tolerance=tolerance)
        # This heuristic decides between equal optima, so episodes keep their costs only with it.
        solution = solve(mip_heuristic_run_feasibility_jump=True)
        if network.case.whole_loads:
            # It can also leave a small load shed, which a solve without it serves.
            second = solve()
            if second.cost < solution.cost - _TIE * model.unit_mw:
                solution = second
        if solution.status != "optimal":
            return False
        episode.lp.found[:] = solution.x[hour.x[0]]
        return True


def _shares(mw: np.ndarray, rating: np.ndarray) -> np.ndarray:
    """These MW as shares of the ratings, from −1 to 1."""
    divisor = np.where(rating > 0, rating, 1.0)
    return np.clip(mw / divisor, -1, 1)
