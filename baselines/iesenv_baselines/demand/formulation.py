"""The cheapest operation of a day with given damage, as Xu et al. (2022) state it.

    minimise    Σ_s probability_s · Σ_t (purchases + subsidies + curtailment)       (1)
    subject to  the feeder: balances, DistFlow, limits, demand response, wind       (2)-(13)
                the gas network: balances, limits, demand response                  (14)-(18)
                Weymouth's law, in pieces                                           (19)-(32)
                the heat balance and its demand response                            (33)-(34)
                CHP units, heat pumps and boilers                                   (35)-(42)
                in a full emergency, gas for no more than each unit's minimum output

Equations 2 to 42 are the environment's own physics. Demand response is the part of a load's demand
that it does not `draw`. The paper has no stores and no whole loads: they follow their usual rules.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from iesenv.case import Converter
from iesenv.case.network import Network
from iesenv.engine.course import Course, Outlook
from iesenv.env.core import DisasterEnv
from iesenv.model import Model, Variables, constant
from iesenv.physics.hours import Hours, new_model
from iesenv.rules import protection, storage, switching
from iesenv.rules.command import Command
from iesenv.rules.operation import add_operation
from iesenv_baselines.hindsight.problem import foreseen

#: In a semi-emergency gas-fired generation supports the feeder. In a full emergency it runs short.
SEMI = "semi-emergency"
FULL = "full-emergency"
SCHEMES = (SEMI, FULL)


@dataclass(frozen=True)
class ScheduledDay(Outlook):
    """In a full emergency, `coupling` holds the share that each gas-fired unit has gas for."""

    #: The least throughput of each converter while it runs.
    least_mw: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def commands(self, course: Course) -> list[Command]:
        """A unit that has a minimum needs its set-point, or it would run below that."""
        commands = super().commands(course)
        held = self.least_mw > 0
        for command, x in zip(commands, course.x, strict=True):
            command.coupling[held] = self.dispatcher.coupling_shares(x)[held]
        return commands


def day_ahead(env: DisasterEnv, scheme: str, minimum: float = 0.0) -> ScheduledDay:
    """The day of an environment that has just been reset, in the normal topology."""
    known = foreseen(env)
    converters = env.case.converters
    fired = np.array([is_gas_fired(env.network, unit) for unit in converters], dtype=bool)
    day = replace(
        known.outlook(known.usable()), coupling=np.where(fired & (scheme == FULL), minimum, np.nan)
    )
    least_mw = minimum * fired * [unit.capacity_mw for unit in converters]
    return ScheduledDay(**vars(day), least_mw=least_mw)


def is_gas_fired(network: Network, converter: Converter) -> bool:
    """Whether the converter makes electricity from gas."""
    takes = {network.carrier_of(node) for node in converter.inputs}
    gives = {network.carrier_of(node) for node in converter.outputs}
    return "gas" in takes and "electricity" in gives


def formulate(days: Sequence[ScheduledDay], probabilities: Sequence[float]) -> Model:
    """Equation 1 over several scenarios. Their number, from 1, is the last index of each name."""
    model = new_model(days[0].timeline.period)
    for number, (day, probability) in enumerate(zip(days, probabilities, strict=True), 1):
        with model.scope(number):
            add_day(model, day, probability)
    return model


def formulate_day(day: ScheduledDay) -> Model:
    """One scenario alone, with names that `plan_from` can read."""
    model = new_model(day.timeline.period)
    add_day(model, day)
    return model


def add_day(model: Model, day: ScheduledDay, probability: float = 1.0) -> None:
    """All hours of one scenario."""
    hours = add_schedule(model, day, day.steps, working_parts(model, day), probability)
    storage.one_direction(model, hours)


def add_schedule(
    model: Model,
    day: ScheduledDay,
    steps: Sequence[int],
    active: Variables | np.ndarray,
    probability: float = 1.0,
    without: Collection[str] = (),
    runs: np.ndarray | None = None,
) -> Hours:
    """Equations 1 to 42 for some hours of a scenario, and the rule of its scheme.

    A search may leave out the families of rows in `without`, or say which unit `runs` when.
    """
    network = day.timeline.period.network
    hours = add_operation(
        model, day.timeline, steps, active, day.stored, weight=probability, without=without
    )
    names = network.ids[network.converters]
    mw = hours.throughput
    has_minimum = day.least_mw > 0
    if day.coupling is not None:
        model.require(
            "no_power_from_gas",
            mw <= 0,
            steps,
            names,
            where=day.coupling == 0,
            doc="In a full emergency, a gas-fired unit without a minimum output is off",
        )
        model.require(
            "short_of_gas",
            mw <= day.least_mw,
            steps,
            names,
            where=day.coupling > 0,
            doc="In a full emergency, a gas-fired unit has gas for only its minimum output",
        )
    if has_minimum.any():  # (35), but a unit that cannot give its minimum may be off
        chosen = has_minimum & (runs is None)
        on = model.variables(
            "runs",
            steps,
            names,
            binary=True,
            where=chosen,
            otherwise=runs if runs is not None else 0,
            doc="A gas-fired unit that has a minimum output is on",
        )
        most = model.upper[mw.column]
        model.require(
            "minimum_output",
            mw >= day.least_mw * on,
            steps,
            names,
            where=has_minimum,
            doc="A unit that is on gives at least its minimum output (35)",
        )
        model.require(
            "only_if_it_runs",
            mw <= most * on,
            steps,
            names,
            where=has_minimum,
            doc="A unit gives at most its capacity, and nothing while it is off (35)",
        )
    return hours


def working_parts(model: Model, day: ScheduledDay) -> Variables | np.ndarray:
    """Which parts work in each hour. As a rule the damage settles that.

    Where a case's limits contradict each other, an operator can provoke a trip. The model may then
    trip such parts at will, so its optimum is a bound that may not be reached.
    """
    guard = day.dispatcher.protection
    topology = day.dispatcher.topology
    if not guard.trippable.any():
        return day.energised()
    usable = protection.allow_trips(model, guard, day.steps, constant(day.usable))
    return switching.switch(model, topology, day.steps, usable, day.live, chosen=False).active
