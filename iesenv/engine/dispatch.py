"""The dispatch of one hour from Python: for the steps that need HiGHS, and for the searches."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from iesenv.compiled import Bundle
from iesenv.engine.hot_solver import HotSolver
from iesenv.engine.segments import solve_segmented
from iesenv.engine.step import pose, prepare
from iesenv.engine.system import system_of
from iesenv.model import Model
from iesenv.physics import Period, Timeline
from iesenv.physics.hours import add_hours
from iesenv.rules.pickup import WHOLE, choices, is_whole, serve
from iesenv.rules.protection import Protection
from iesenv.rules.storage import hold_directions
from iesenv.rules.switching import Layout, Topology
from iesenv.simplex import dual as simplex

#: Objectives that differ by less, in units of the most valuable load, are equally good.
_TIE = 1e-7


class Dispatcher:
    """Follows the set-points, and then sheds the least valuable load. It solves with HiGHS."""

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
        self._hour: Bundle | None = None

    def for_search(self) -> "Dispatcher":
        """One with no past, which tries the compiled simplex before HiGHS."""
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
        hour = self._hour.copy() if self._hour and self._by_simplex else None
        twin.__dict__.update(self.__dict__, _linear=copy.copy(self._linear), _hour=hour)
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
        *set_points: np.ndarray | None,
    ) -> tuple[Layout, np.ndarray]:
        """The layout and the solution of an hour, for the branches wanted closed.

        `set_points` are the last arguments of `solve`, from the stores' levels on.
        """
        hour = self._loaded(*set_points)  # type: ignore[arg-type]
        return self._settle(
            usable, wanted, live_before, lambda on: self._solve(hour, timeline, t, on)
        )

    def settle_episode(self, e: Bundle, timeline: Timeline) -> None:
        """Do for an episode's hour what the compiled step does before it concludes."""
        prepare(self.system.constants, e)
        switches = e.ready, e.command.switching, e.live
        layout, x = self._settle(*switches, lambda on: self._solve(e, timeline, e.t, on))
        e.topology.active, e.topology.live = layout
        e.lp.lower = e.lp.upper = e.lp.found = x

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
        """The period's solution, if it has one. Set-points are shares, and NaN is automatic."""
        return self._solve(self._loaded(stored, storage, coupling, pickup), timeline, t, active)

    def _loaded(
        self,
        stored: np.ndarray,
        storage: np.ndarray,
        coupling: np.ndarray,
        pickup: np.ndarray | None = None,
    ) -> Bundle:
        """An episode of our own that stands for an hour with these levels and set-points."""
        hour = self._hour = self._hour or self.system.blank.copy()
        hour.stored = stored
        hour.command.storage = storage
        hour.command.coupling = coupling
        hour.in_isolation = True
        hour.command.pickup = True if pickup is None else pickup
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

        if (x := dispatch(layout := self.topology.resolve(usable, wanted, live_before))) is None:
            return self.protection.resolve(usable, wanted, live_before, dispatch)
        return layout, x

    def _solve(self, e: Bundle, timeline: Timeline, t: int, on: np.ndarray) -> np.ndarray | None:
        constants = self.system.constants
        e.energised = on
        e.lp.upper = timeline.upper[t]
        e.lp.cost = timeline.cost[t]
        pose(constants, e)
        while True:
            if self.period.integer.any():
                solved = self._solve_with_binaries(e, timeline, t)
            else:
                solved = self._solve_linear(e)
                if solved and not is_whole(constants, e):
                    solved = self._solve_with_binaries(e, timeline, t)
            if not solved:
                return None
            if not hold_directions(constants, e):
                return np.minimum(np.maximum(e.lp.found, e.lp.lower), e.lp.upper)  # type: ignore[no-any-return]

    def _solve_linear(self, e: Bundle) -> bool:
        """Write the LP's optimum to `e.lp.found`, if it has one."""
        if self._by_simplex and simplex.solve(self.system.constants.matrix, e.basis, e.lp):
            return True
        if (x := self._linear.solve(e.lp.lower, e.lp.upper, e.lp.cost)) is not None:
            e.lp.found = x
        return x is not None

    def _solve_with_binaries(self, e: Bundle, timeline: Timeline, t: int) -> bool:
        """The same for the MILP with whole loads and gas segments."""
        network = self.period.network
        model = Model(unit_mw=self.period.units.mw)
        hour = add_hours(model, timeline, [t], e.energised, weight=0)
        model.lower[:] = e.lp.lower
        model.upper[:] = e.lp.upper
        model.cost[:] = e.lp.cost
        if network.case.whole_loads:
            serve(model, hour, choices(model, network, [t]))
        tolerance = WHOLE if network.case.whole_loads else 1e-8
        solve = partial(solve_segmented, model, hour, gap=0, mip_feasibility_tolerance=tolerance)
        # This heuristic decides between equal optima, so episodes keep their costs only with it.
        solution = solve(mip_heuristic_run_feasibility_jump=True)
        if network.case.whole_loads:
            # It can also leave a small load shed, which a solve without it serves.
            second = solve()
            if second.cost < solution.cost - _TIE * model.unit_mw:
                solution = second
        if solution.status == "optimal":
            e.lp.found = solution.x[hour.x[0]]
        return solution.status == "optimal"


def _shares(mw: np.ndarray, rating: np.ndarray) -> np.ndarray:
    return np.asarray(np.clip(mw / np.where(rating > 0, rating, 1.0), -1, 1))
