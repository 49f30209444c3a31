"""The cheapest operation of a day with given damage, as Xu et al. (2022) state it.

    minimise    Σ_s probability_s · Σ_t (purchases + subsidies + curtailment)       (1)
    subject to  the feeder: balances, DistFlow, limits, demand response, wind       (2)-(13)
                the gas network: balances, limits, demand response                  (14)-(18)
                Weymouth's law, in pieces                                           (19)-(32)
                the heat balance and its demand response                            (33)-(34)
                CHP units, heat pumps and boilers                                   (35)-(42)
                in a full emergency, no electricity from gas

Equations 2 to 42 are the environment's own physics. Demand response is the part of a load's demand
that it does not `draw`. The paper has no stores and no whole loads: they follow their usual rules.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iesenv.case import Converter
from iesenv.case.network import Network
from iesenv.engine.course import Outlook
from iesenv.env.core import DisasterEnv
from iesenv.model import Model, Variables, constant
from iesenv.physics.hours import Hours, new_model
from iesenv.rules import protection, storage, switching
from iesenv.rules.operation import add_operation
from iesenv_baselines.foresight.problem import foreseen

#: In a semi-emergency gas-fired generation supports the feeder. In a full emergency it is off.
SEMI, FULL = SCHEMES = ("semi-emergency", "full-emergency")


def day_ahead(env: DisasterEnv, scheme: str) -> Outlook:
    """The day of an environment that has just been reset, in the normal topology."""
    known, network = foreseen(env), env.network
    off = [scheme == FULL and is_gas_fired(network, unit) for unit in env.case.converters]
    return replace(known.outlook(known.usable()), coupling=np.where(off, 0.0, np.nan))


def is_gas_fired(network: Network, converter: Converter) -> bool:
    """Whether the converter makes electricity from gas."""
    takes, gives = (map(network.carrier_of, side) for side in (converter.inputs, converter.outputs))
    return "gas" in takes and "electricity" in gives


def formulate(days: Sequence[Outlook], probabilities: Sequence[float]) -> Model:
    """Equation 1 over several scenarios. Their number, from 1, is the last index of each name."""
    model = new_model(days[0].timeline.period)
    for number, (day, probability) in enumerate(zip(days, probabilities, strict=True), 1):
        with model.scope(number):
            add_day(model, day, probability)
    return model


def formulate_day(day: Outlook) -> Model:
    """One scenario alone, with names that `plan_from` can read."""
    model = new_model(day.timeline.period)
    add_day(model, day)
    return model


def add_day(model: Model, day: Outlook, probability: float = 1.0) -> None:
    """All hours of one scenario."""
    hours = add_schedule(model, day, day.steps, working_parts(model, day), probability)
    storage.one_direction(model, hours)


def add_schedule(
    model: Model,
    day: Outlook,
    steps: Sequence[int],
    active: Variables | np.ndarray,
    probability: float = 1.0,
) -> Hours:
    """Equations 1 to 42 for some hours of a scenario, and the rule of its scheme."""
    network = day.timeline.period.network
    hours = add_operation(model, day.timeline, steps, active, day.stored, weight=probability)
    if day.coupling is not None and (stopped := day.coupling == 0).any():
        converters = network.ids[network.converters]
        model.require("no_power_from_gas", hours.throughput <= 0, steps, converters, where=stopped)
    return hours


def working_parts(model: Model, day: Outlook) -> Variables | np.ndarray:
    """Which parts work in each hour. As a rule the damage settles that.

    Where a case's limits contradict each other, an operator can provoke a trip. The model may then
    trip such parts at will, so its optimum is a bound that may not be reached.
    """
    guard, topology = day.dispatcher.protection, day.dispatcher.topology
    if not guard.trippable.any():
        return day.energised()
    usable = protection.allow_trips(model, guard, day.steps, constant(day.usable))
    return switching.switch(model, topology, day.steps, usable, day.live, chosen=False).active
