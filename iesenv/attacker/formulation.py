"""The lower level of Wu, Gu, Liu and Jin (2023): the operator's day, once the attack is given.

    minimise    Σ_t  value of lost load + purchases + curtailment                    (2), (3)
    subject to  a branch works until the event, and from then on unless attacked     (6)-(12)
                power flow, gas flow, heat flow and the coupling devices             (13)-(46)
                the stores' balance, and no charging while discharging               (47), (48)

The flow equations are the environment's, and stand in `iesenv.physics`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from iesenv.attacker.sets import Attack
from iesenv.case.network import Network
from iesenv.engine.course import Outlook
from iesenv.model import Model, constant
from iesenv.physics.hours import Hours, new_model
from iesenv.rules import protection, storage, switching
from iesenv.rules.operation import add_operation


class Day(NamedTuple):
    """All that the cost of an attack depends on, apart from the case. See `Scenario`."""

    horizon: int
    event_start: int
    start_hour: int = 0
    factors: Mapping[str, Sequence[float]] | None = None
    blackout: bool = False


def usable_after(network: Network, attack: Attack) -> np.ndarray:
    """The parts that can work once these branches are broken, as in equations 9-11."""
    broken = np.array(attack, dtype=int) + network.branches.start
    return network.usable(np.isin(network.assets, broken))


def availability(network: Network, day: Day, attack: Attack) -> np.ndarray:
    """The paper's a, for each hour and part: 1 before the event (6-8), and then 1 − u (9-11)."""
    before_the_event = np.arange(day.horizon) < day.event_start
    return before_the_event[:, None] | usable_after(network, attack)


def formulate_operator(outlook: Outlook, energised: np.ndarray) -> tuple[Model, Hours]:
    """Equations 2 and 13-47, for the outlook's hours with these parts energised.

    Equation 48 needs binaries and seldom binds. `solve_dispatch` adds it where it does, and
    `storage.one_direction` adds it everywhere.
    """
    model = new_model(outlook.timeline.period)
    hours = add_operation(model, outlook.timeline, outlook.steps, energised, outlook.stored)
    return model, hours


def formulate_with_trips(outlook: Outlook) -> Model:
    """The same for an operator who may trip whatever protection can. No agent does better."""
    dispatcher = outlook.dispatcher
    steps = outlook.steps
    model = new_model(outlook.timeline.period)
    usable = protection.allow_trips(model, dispatcher.protection, steps, constant(outlook.usable))
    layout = switching.switch(model, dispatcher.topology, steps, usable, outlook.live, chosen=False)
    hours = add_operation(model, outlook.timeline, steps, layout.active, outlook.stored)
    storage.one_direction(model, hours)
    return model
