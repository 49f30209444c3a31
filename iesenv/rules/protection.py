"""Protection: what happens when a topology has no dispatch, even with all load shed.

That takes limits which contradict each other, such as two voltage set-points on one feeder, or a
tap that keeps the voltage within its limits only under load. The rule has two stages:

1. Ties close one after another, each only if a dispatch remains.
2. If there is none even without ties, each part trips that would bring together voltage or
   pressure limits which cannot all hold while nothing flows.

A refused tie is just an open one, so most cases need no constraints for this rule.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from iesenv.case import CARRIERS
from iesenv.errors import SolverError
from iesenv.memo import Memo
from iesenv.model import Model, Variables
from iesenv.physics.period import LAWS, Period, compile_period
from iesenv.rules.logic import all_of, joined
from iesenv.rules.switching import Layout, Topology

_ELECTRICITY = CARRIERS.index("electricity")
_GAS = CARRIERS.index("gas")
#: Stage 2 is tried in one network before it is in both.
_NETWORKS: tuple[list[int], ...] = ([], [_ELECTRICITY], [_GAS], [_ELECTRICITY, _GAS])
#: How far a voltage or a pressure may miss its law at rest. It is as strict as the dispatch.
_TOLERANCE = 1e-9
#: The answers of `_can_rest` that are kept. Each saves an LP, and takes a byte for each part.
_CACHED_ANSWERS = 4096


class Protection:
    """The rule for one case."""

    def __init__(self, period: Period, topology: Topology) -> None:
        self.period = period
        self.topology = topology
        self.network = period.network

    def resolve(
        self,
        usable: np.ndarray,
        wanted: np.ndarray,
        live_before: np.ndarray,
        dispatch: Callable[[Layout], np.ndarray | None],
    ) -> tuple[Layout, np.ndarray]:
        """The layout and the solution of an hour for whose wanted layout `dispatch` gives None."""
        network = self.network
        resolve = self.topology.resolve
        normal = resolve(usable, wanted & network.normally_closed, live_before)
        closed = normal.active[network.branches].copy()

        # Without ties, trip parts in more and more networks until there is a dispatch.
        for carriers in _NETWORKS:
            among = self.topology.energised(normal) & np.isin(network.carrier, carriers)
            working = usable & ~self._conflicts(among)
            layout = resolve(working, closed, live_before)
            x = dispatch(layout)
            if x is not None:
                break
        else:
            raise SolverError(f"HiGHS found no dispatch of case '{network.case.name}'.")

        # Then close each tie that leaves one.
        for tie in np.flatnonzero(wanted & ~network.normally_closed):
            closed[tie] = True
            layout_with_tie = resolve(working, closed, live_before)
            x_with_tie = dispatch(layout_with_tie)
            if x_with_tie is None:
                closed[tie] = False
            else:
                layout = layout_with_tie
                x = x_with_tie
        return layout, x

    @cached_property
    def trippable(self) -> np.ndarray:
        """The parts that stage 2 may ever trip. In most cases there are none."""
        network = self.network
        normal = np.ones(len(network.parts), dtype=bool)
        normal[network.branches] = network.normally_closed
        tripped = self._conflicts(normal)
        # With less damage or more, the conflict may come to light at any other branch.
        strained = np.isin(network.carrier, network.carrier[tripped])
        may_trip = np.isin(np.arange(len(normal)), self._order)
        may_trip[network.branches] = network.normally_closed
        return strained & may_trip

    @cached_property
    def _order(self) -> list[int]:
        """The parts that have a voltage or a pressure law: sources, and branches as they close."""
        network = self.network
        period = self.period
        is_law = np.isin(period.row_family, ("voltage_law", "weymouth"))
        parts = np.unique(period.row_part[is_law])
        turn = np.zeros(len(network.parts))
        turn[network.branches] = np.where(network.switchable, 2, 1)
        return sorted(parts.tolist(), key=lambda part: turn[part])

    def _conflicts(self, active: np.ndarray) -> np.ndarray:
        """The active parts that trip, if each in turn joins those before it while nothing flows."""
        tripped = np.zeros_like(active)
        if not active.any() or _can_rest(self.period, active):
            return tripped
        joined_up = np.zeros_like(active)
        for part in self._order:
            if not active[part]:
                continue
            joined_up[part] = True
            tripped[part] = not _can_rest(self.period, joined_up)
            joined_up[part] = not tripped[part]
        return tripped


_resting = Memo[bool](_CACHED_ANSWERS)


def _can_rest(period: Period, active: np.ndarray) -> bool:
    """Whether the voltages and pressures can keep their laws and limits while nothing flows."""

    def solve() -> bool:
        # At zero flow, one segment is as good as many.
        case = period.network.case
        linear = compile_period(case.replace(gas_segments=1)) if period.integer.any() else period
        lower, upper = linear.bounds(active, linear.upper)
        is_power = linear.units.columns
        lower[is_power] = 0
        upper[is_power] = 0
        others = set(linear.row_family) - set(LAWS)
        no_cost = np.zeros(len(lower))
        solver = linear.solver(no_cost, without=others, primal_feasibility_tolerance=_TOLERANCE)
        solver.set_bounds(np.arange(len(lower)), lower, upper)
        return solver.run() == "optimal"

    return _resting.get((period.fingerprint, active.tobytes()), solve)


def allow_trips(
    model: Model, protection: Protection, steps: Sequence[int], usable: Variables
) -> Variables:
    """The parts that can work, if any trippable one may trip. That relaxes stage 2."""
    if not protection.trippable.any():
        return usable
    ids = protection.network.ids
    may_trip = protection.trippable & usable.possible
    holds = model.variables(
        "holds",
        steps,
        ids,
        binary=True,
        where=may_trip,
        otherwise=1,
        doc="1 unless protection trips a part.",
    )
    owners = np.tile(np.arange(len(ids)), 2)
    return all_of(
        model,
        "in_service",
        joined(usable, holds),
        owners,
        steps,
        ids,
        doc="1 if a part is usable and has not tripped.",
    )
