"""Units: converters that need time to start, have a minimum output, and ramp.

A running unit gives at most its last throughput plus its ramp, or else its minimum. Its *floor* is
its minimum, or its last throughput less its ramp. If it ends an hour below that, it has tripped.
A set-point of zero stops it at once. Under any other, or left automatic, a unit that is off starts
up. That needs so many hours in a row, in which its bus must be live unless it can black-start.
Only while it runs can it form an island.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from iesenv.case import Case, Converter
from iesenv.case.network import Network
from iesenv.compiled import entry, kernel
from iesenv.hazards import Scenario
from iesenv.model import Expression, Model, Variables, constant
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode
from iesenv.rules.device_bundles import Units
from iesenv.rules.needs import Need
from iesenv.rules.rule import Mechanism
from iesenv.rules.setpoints import FOLLOW

#: A unit that misses its floor by less than this share of its capacity has held it.
_ROUNDING = 1e-6
#: What a unit starts from if it needs no live bus.
_NO_BUS = -1


class UnitState(Protocol):
    """What the planners' forms of this rule read of an environment's `state`."""

    running: np.ndarray
    warm_hours: np.ndarray


def units_of(network: Network) -> Units:
    """A case's units."""
    numbers = network.units - network.converters.start
    converters = [network.case.converters[number] for number in numbers]
    units = [converter.unit for converter in converters if converter.unit]
    capacity = np.array([converter.capacity_mw for converter in converters], dtype=float)
    no_columns = np.full(len(units), -1)
    return Units(
        parts=network.units,
        converter=numbers,
        capacity=capacity,
        minimum=capacity * [unit.minimum for unit in units],
        ramp=capacity * [unit.ramp_per_h for unit in units],
        start_hours=[unit.start_hours for unit in units],
        starts_from=[_starting_bus(network, converter) for converter in converters],
        throughput=no_columns,
        held=no_columns,
    )


def _starting_bus(network: Network, converter: Converter) -> int:
    """The bus of its drive, or else its first terminal that is electric."""
    if converter.unit and converter.unit.black_start:
        return _NO_BUS
    if converter.drive:
        return network.index[converter.drive.bus]
    for node in converter.terminals:
        if network.carrier_of(node) == "electricity":
            return network.index[node]
    return _NO_BUS


def _names(network: Network) -> list[str]:
    return [network.ids[part] for part in network.units]


class UnitStates(Mechanism):
    """For the converters that have a `unit`. The `coupling` control commands them."""

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        in_use = any(converter.unit for converter in case.converters)
        return {"converters with a unit": Need.COMMITMENT} if in_use else {}

    def constants(self, period: Period) -> dict[str, Any]:
        units = units_of(self.network)
        units.throughput[:] = period.column("throughput")[units.parts]
        units.held[:] = period.column("held")[units.parts]
        return {"units": units}

    def state(self) -> dict[str, Any]:
        running = [converter.unit.running for converter in self.case.converters if converter.unit]
        return {
            "running": np.array(running, dtype=bool),
            "warm_hours": np.zeros(len(running), dtype=np.intp),
            "last_mw": np.where(running, np.nan, 0.0),
        }

    def begin(self, episode: Episode, scenario: Scenario) -> None:
        if scenario.blackout:
            episode.running[:] = False
            episode.last_mw[:] = 0.0

    def observed(self) -> dict[str, list[str]]:
        names = _names(self.network)
        return {"running": names, "started": names}

    @staticmethod
    @kernel
    def prepare(constants: Constants, episode: Episode) -> None:
        units = constants.units
        for unit in range(len(units.parts)):
            works = episode.running[unit] and _is_wanted(units, episode, unit)
            episode.ready[units.parts[unit]] &= works

    @staticmethod
    @kernel
    def limit(constants: Constants, episode: Episode) -> None:
        if episode.in_isolation:
            return
        units = constants.units
        lp = episode.lp
        for unit in range(len(units.parts)):
            if not np.isnan(episode.last_mw[unit]):
                throughput = units.throughput[unit]
                most = max(episode.last_mw[unit] + units.ramp[unit], units.minimum[unit])
                lp.upper[throughput] = min(lp.upper[throughput], most)
            # Left automatic, it holds its floor before all else.
            held = units.held[unit]
            is_automatic = np.isnan(episode.command.coupling[units.converter[unit]])
            lp.upper[held] = min(lp.upper[held], _floor(units, episode, unit))
            lp.cost[held] = -FOLLOW if is_automatic else 0.0

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        units = constants.units
        for unit in range(len(units.parts)):
            part = units.parts[unit]
            mw = episode.x[units.throughput[unit]]
            if episode.ready[part]:
                least = _floor(units, episode, unit) - _ROUNDING * units.capacity[unit]
                episode.running[unit] = mw >= least
            else:
                bus = units.starts_from[unit]
                has_power = bus == _NO_BUS or episode.live[bus]
                starts = episode.usable[part] and _is_wanted(units, episode, unit) and has_power
                runs, hours = _warm_up(episode.warm_hours[unit], units.start_hours[unit], starts)
                episode.running[unit] = runs
                episode.warm_hours[unit] = hours
            episode.last_mw[unit] = mw

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        units = constants.units
        for unit in range(len(units.parts)):
            runs = episode.running[unit] and episode.usable[units.parts[unit]]
            out[constants.seen.running + unit] = runs
            out[constants.seen.started + unit] = episode.warm_hours[unit] / units.start_hours[unit]


@kernel
def _is_wanted(units: Units, episode: Episode, unit: int) -> bool:
    """Whether the command asks a unit to run or to start up. NaN, for automatic, does."""
    return not episode.command.coupling[units.converter[unit]] <= 0


@kernel
def _floor(units: Units, episode: Episode, unit: int) -> float:
    """The least MW at which a unit does not trip. After a `last_mw` of NaN it is the minimum."""
    ramped_down = episode.last_mw[unit] - units.ramp[unit]
    if ramped_down > units.minimum[unit]:
        return ramped_down
    return units.minimum[unit]


@entry
def _warm_up(warm_hours: int, start_hours: int, starts: bool) -> tuple[bool, int]:
    """After an hour in which a unit is off: whether it runs next, and its hours of start-up."""
    if not starts:
        return False, 0
    if warm_hours + 1 >= start_hours:
        return True, 0
    return False, warm_hours + 1


# The same rule over the hours to come, for planners.


def look_ahead(
    units: Units,
    state: UnitState,
    usable: np.ndarray,
    wanted: np.ndarray,
    live_nodes: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """By step and part: whether it is usable and, if it is a unit, runs. No unit is taken to trip.

    Args:
        units: The case's units.
        state: The environment's present state.
        usable: By step and part, whether it could work but for this rule.
        wanted: By step and unit, whether it is asked to run or to start up.
        live_nodes: Gives the nodes that are live in an hour, from the parts that are ready in it.
    """
    ready = usable.copy()
    # Lists, since a search calls this for each trial, and they are quicker to index than arrays.
    parts = units.parts.tolist()
    buses = units.starts_from.tolist()
    start_hours = units.start_hours.tolist()
    running = state.running.tolist()
    warm_hours = state.warm_hours.tolist()
    enabled = (usable[:, units.parts] & wanted).tolist()
    for row, may_work in enumerate(enabled):
        off = [unit for unit in range(len(parts)) if not (running[unit] and may_work[unit])]
        for unit in off:
            ready[row, parts[unit]] = False
        for unit in off:
            starts = may_work[unit]
            if starts and buses[unit] != _NO_BUS:
                starts = bool(live_nodes(ready[row])[buses[unit]])
            running[unit], warm_hours[unit] = _warm_up(warm_hours[unit], start_hours[unit], starts)
    return ready


def wanted_for(units: Units, on: np.ndarray) -> np.ndarray:
    """By step and unit: when it must be asked to run or to start up, if it is to be `on`."""
    wanted = on.copy()
    for unit, start_hours in enumerate(units.start_hours):
        for row in np.flatnonzero(on[:, unit]):
            wanted[max(row - start_hours, 0) : row, unit] = True
    return wanted


# The same rule as constraints.


class Commitment(NamedTuple):
    """0-1 values, with a row for each step and a column for each unit."""

    #: It runs.
    on: Variables
    #: It runs, and will in the next hour too, so it must hold its floor.
    holds: Expression
    #: It starts up.
    starting: Expression


def commit(
    model: Model, network: Network, steps: Sequence[int], usable: Variables, state: UnitState
) -> Commitment:
    """When each unit runs, given whether it is `usable` and the environment's present `state`.

        on_t − on_t−1 ≤ comes_on_t ≤ on_t,   on_t + Σ comes_on_t+1 … t+start_hours ≤ usable_t

    This lets a unit that is stopped from above its floor start up an hour sooner than it can.
    """
    units = units_of(network)
    names = _names(network)
    row = np.arange(len(steps))[:, None]
    can_have_started = (row > 0) & (row + state.warm_hours >= units.start_hours)
    may_run = usable.possible & (state.running | can_have_started)
    on = model.variables(
        "running_unit", steps, names, binary=True, where=may_run, doc="1 if the unit runs."
    )
    comes_on = model.variables(
        "comes_on",
        steps,
        names,
        where=may_run & can_have_started,
        doc="1 in the unit's first hour after a start-up.",
    )

    starting: Expression = 0 * on
    longest_start = min(units.start_hours.max(initial=0), len(steps))
    for hours in range(1, longest_start + 1):
        takes_so_long = hours <= units.start_hours
        starting = starting + _later(comes_on, hours) * takes_so_long
    model.require(
        "comes_on_to_run",
        on[1:] - on[:-1] <= comes_on[1:],
        steps[1:],
        names,
        doc="A unit that was off runs only if it comes on.",
    )
    model.require(
        "runs_once_on",
        comes_on <= on,
        steps,
        names,
        where=comes_on.free,
        doc="A unit runs in the hour in which it comes on.",
    )
    model.require(
        "runs_or_starts",
        on + starting <= usable,
        steps,
        names,
        doc="A unit runs or starts up, never both, and only while it is usable.",
    )
    holds = _later(on, 1) - _later(comes_on, 1)
    return Commitment(on, holds, starting)


def _later(variables: Variables, hours: int) -> Variables:
    """For each step, the variables of so many hours later. Beyond the horizon they are 0."""
    steps = len(variables.column)
    rows = np.arange(steps) + hours
    shifted = variables[rows.clip(max=steps - 1)]
    return shifted.where(rows[:, None] < steps, constant(0.0))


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
    units = units_of(network)
    names = _names(network)
    on = commitment.on
    holds = commitment.holds
    model.require(
        "holds_its_minimum",
        mw >= units.minimum * holds,
        steps,
        names,
        doc="A unit that stays on gives at least its minimum.",
    )

    rise_doc = "A unit's throughput rises by at most its ramp, or to its minimum."
    fall_doc = "The throughput of a unit that stays on falls by at most its ramp."
    is_slow = units.ramp < units.capacity
    jump_to_minimum = (units.minimum - units.ramp).clip(min=0)
    comes_on = on[1:] - holds[:-1]
    rises = mw[1:] - mw[:-1] <= units.ramp * on[1:] + jump_to_minimum * comes_on
    model.require("ramps_up", rises, steps[1:], names, where=is_slow, doc=rise_doc)
    falls = mw[:-1] - mw[1:] <= units.capacity - (units.capacity - units.ramp) * holds[1:]
    model.require("ramps_down", falls, steps[1:], names, where=is_slow, doc=fall_doc)

    # The first step ramps from the hour before, if that is known.
    is_known = ~np.isnan(last_mw)
    last = np.nan_to_num(last_mw)
    rises = mw[:1] <= np.maximum(last + units.ramp, units.minimum)
    model.require("ramps_up", rises, steps[:1], names, where=is_slow & is_known, doc=rise_doc)
    falls = mw[:1] >= (last - units.ramp) * holds[:1]
    model.require("ramps_down", falls, steps[:1], names, where=last > units.ramp, doc=fall_doc)


def start_from_live(
    model: Model, network: Network, steps: Sequence[int], starting: Expression, live: Expression
) -> None:
    """starting ≤ live, at the bus that a unit starts from. `live` has a column for each node."""
    bus = units_of(network).starts_from
    model.require(
        "starts_from_live",
        starting <= live[:, bus.clip(min=0)],
        steps,
        _names(network),
        where=bus != _NO_BUS,
        doc="A unit that cannot black-start starts up only while its bus is live.",
    )
