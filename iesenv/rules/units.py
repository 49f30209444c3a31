"""Units: converters that need time to start, have a minimum output, and ramp.

A running unit gives at most its last throughput plus its ramp, or else its minimum. Its *floor* is
its minimum, or its last throughput less its ramp. If it ends an hour below that, it has tripped.
A set-point of zero stops it at once. Under any other, or left automatic, a unit that is off starts
up. That needs so many hours in a row, in which its bus must be live unless it can black-start.
Only while it runs can it form an island.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.compiled import Bundle, kernel
from iesenv.model import Expression, Model, Variables, constant
from iesenv.physics import Period
from iesenv.rules.device_bundles import Units
from iesenv.rules.rule import Mechanism
from iesenv.rules.setpoints import FOLLOW

#: A unit that misses its floor by less than this share of its capacity has held it.
_ROUNDING = 1e-6


class UnitData(NamedTuple):
    """A case's units. Powers are MW of throughput."""

    parts: np.ndarray
    capacity: np.ndarray
    minimum: np.ndarray
    ramp: np.ndarray
    start_hours: np.ndarray
    #: The bus that must be live for each to start, or −1.
    starts_from: np.ndarray

    @classmethod
    def of(cls, network: Network) -> "UnitData":
        parts = network.units
        rows = []
        for part in parts.tolist():
            converter = network.case.converters[part - network.converters.start]
            unit = converter.unit
            nodes = [converter.drive.bus] if converter.drive else []
            assert unit
            buses = [network.index[node] for node in (*nodes, *converter.terminals)]
            buses = [bus for bus in buses if CARRIERS[network.carrier[bus]] == "electricity"]
            mw = converter.capacity_mw
            bus = -1 if unit.black_start or not buses else buses[0]
            rows.append((mw, unit.minimum * mw, unit.ramp_per_h * mw, unit.start_hours, bus))
        table = np.array(rows, dtype=float).reshape(-1, 5).T
        return cls(parts, table[0], table[1], table[2], *table[3:].astype(np.intp))


class UnitStates(Mechanism):
    """For the converters that have a `unit`. The `coupling` control commands them."""

    def constants(self, period: Period) -> dict[str, Any]:
        units = UnitData.of(self.network)
        columns = {family: period.column(family)[units.parts] for family in ("throughput", "held")}
        converter = units.parts - self.network.converters.start
        return {"units": Units(**units._asdict(), **columns, converter=converter)}

    def state(self) -> dict[str, Any]:
        running = [c.unit.running for c in self.case.converters if c.unit]
        return {
            "running": np.array(running, dtype=bool),
            # The hours of start-up so far, and the last hour's throughput. NaN sets no limit.
            "warm_hours": np.zeros(len(running), dtype=np.intp),
            "last_mw": np.where(running, np.nan, 0.0),
        }

    def begin(self, e: Bundle, scenario: Any) -> None:
        if scenario.blackout:
            e.running = False
            e.last_mw = 0.0

    def observed(self) -> dict[str, list[str]]:
        names = [self.network.ids[part] for part in self.network.units]
        return {"running": names, "started": names}

    @staticmethod
    @kernel
    def prepare(s: Bundle, e: Bundle) -> None:
        u = s.units
        for k in range(len(u.parts)):
            e.ready[u.parts[k]] &= e.running[k] and not e.command.coupling[u.converter[k]] <= 0

    @staticmethod
    @kernel
    def limit(s: Bundle, e: Bundle) -> None:
        u = s.units
        for k in range(0 if e.in_isolation else len(u.parts)):
            column = u.throughput[k]
            if not np.isnan(e.last_mw[k]):
                most = max(e.last_mw[k] + u.ramp[k], u.minimum[k])
                e.lp.upper[column] = min(e.lp.upper[column], most)
            # Left automatic, it holds its floor before all else.
            e.lp.upper[u.held[k]] = min(e.lp.upper[u.held[k]], _floor(u, e, k))
            e.lp.cost[u.held[k]] = -FOLLOW * np.isnan(e.command.coupling[u.converter[k]])

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        u = s.units
        for k in range(len(u.parts)):
            part = u.parts[k]
            mw = e.x[u.throughput[k]]
            bus = u.starts_from[k]
            if e.ready[part]:
                e.running[k] = mw >= _floor(u, e, k) - _ROUNDING * u.capacity[k]
            else:
                wanted = e.usable[part] and not e.command.coupling[u.converter[k]] <= 0
                starts = wanted and (bus < 0 or e.live[bus])
                e.warm_hours[k] = e.warm_hours[k] + 1 if starts else 0
                e.running[k] = e.warm_hours[k] >= u.start_hours[k]
                e.warm_hours[k] *= not e.running[k]
            e.last_mw[k] = mw

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        u = s.units
        for k in range(len(u.parts)):
            out[s.seen.running + k] = e.running[k] and e.usable[u.parts[k]]
            out[s.seen.started + k] = e.warm_hours[k] / u.start_hours[k]


@kernel
def _floor(u: Bundle, e: Bundle, k: int) -> float:
    falling = e.last_mw[k] - u.ramp[k]
    return falling if falling > u.minimum[k] else u.minimum[k]  # type: ignore[no-any-return]


# The same rule as constraints.


class Commitment(NamedTuple):
    """One row for each step, and a column for each unit."""

    on: Variables
    #: 1 while it is on and will be in the next hour too, and while it starts up.
    holds: Expression
    starting: Expression


def commit(
    model: Model, network: Network, steps: Sequence[int], usable: Variables, state: Any
) -> Commitment:
    """When each unit runs, given whether it is `usable` and the environment's present `state`.

        on_t − on_t−1 ≤ comes_on_t ≤ on_t,   on_t + Σ comes_on_t+1 … t+start_hours ≤ usable_t

    This lets a unit that is stopped from above its floor start up an hour sooner than it can.
    """
    units = UnitData.of(network)
    row = np.arange(len(steps))[:, None]
    names = [network.ids[part] for part in units.parts]
    in_time = (row > 0) & (row + state.warm_hours >= units.start_hours)
    may_run = usable.possible & (state.running | in_time)
    on = model.variables("running_unit", steps, names, binary=True, where=may_run)
    comes_on = model.variables("comes_on", steps, names, where=may_run & in_time)

    def later(variables: Variables, hours: int) -> Variables:
        shifted = variables[(row[:, 0] + hours).clip(max=len(steps) - 1)]
        return shifted.where(row + hours < len(steps), constant(0.0))

    starting: Expression = 0 * on
    longest_start = min(units.start_hours.max(initial=0), len(steps))
    for hours in range(1, longest_start + 1):
        starting = starting + later(comes_on, hours) * (hours <= units.start_hours)
    model.require("comes_on_to_run", on[1:] - on[:-1] <= comes_on[1:], steps[1:], names)
    model.require("runs_once_on", comes_on <= on, steps, names, where=comes_on.free)
    model.require("runs_or_starts", on + starting <= usable, steps, names)
    holds = later(on, 1) - later(comes_on, 1)
    return Commitment(on, holds, starting)


def limit_output(
    model: Model,
    network: Network,
    steps: Sequence[int],
    mw: Expression,
    commitment: Commitment,
    last_mw: np.ndarray,
) -> None:
    """The limits on the units' throughput `mw`, from `last_mw` in the hour before.

        mw_t ≥ minimum·holds_t,   mw_t−1 − mw_t ≤ ramp while it holds,   mw_t − mw_t−1 ≤ ramp

    In its first hour a unit may rise to its minimum at once.
    """
    units = UnitData.of(network)
    (on, holds, _) = commitment
    names = [network.ids[part] for part in units.parts]
    model.require("holds_its_minimum", mw >= units.minimum * holds, steps, names)
    slow = units.ramp < units.capacity
    jump = (units.minimum - units.ramp).clip(min=0)
    rises = mw[1:] - mw[:-1] <= units.ramp * on[1:] + jump * (on[1:] - holds[:-1])
    model.require("ramps_up", rises, steps[1:], names, where=slow)
    falls = mw[:-1] - mw[1:] <= units.capacity - (units.capacity - units.ramp) * holds[1:]
    model.require("ramps_down", falls, steps[1:], names, where=slow)
    known = ~np.isnan(last_mw)
    last = np.nan_to_num(last_mw)
    rises = mw[:1] <= np.maximum(last + units.ramp, units.minimum)
    model.require("ramps_up", rises, steps[:1], names, where=slow & known)
    falls = mw[:1] >= (last - units.ramp) * holds[:1]
    model.require("ramps_down", falls, steps[:1], names, where=last > units.ramp)


def start_from_live(
    model: Model, network: Network, steps: Sequence[int], starting: Expression, live: Expression
) -> None:
    """starting ≤ live, at the bus that a unit starts from. `live` has a column for each node."""
    units = UnitData.of(network)
    names = [network.ids[part] for part in units.parts]
    bus = units.starts_from
    model.require(
        "starts_from_live", starting <= live[:, bus.clip(min=0)], steps, names, where=bus >= 0
    )
