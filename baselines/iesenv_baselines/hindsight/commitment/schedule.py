"""A plan's integer decisions, except switching: as they are asked for, and as they come about.

A `Schedule` is what the operator asks of crews, units and generators. Any schedule can be carried
out, so a search may change it freely. `Availability` applies the rules for start-ups and drives to
it, which gives the `Decisions`: the values of the model's binary variables.
"""

from typing import NamedTuple

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.rules import fleet, units
from iesenv_baselines.hindsight.formulation import Formulation
from iesenv_baselines.hindsight.problem import Problem


class Schedule(NamedTuple):
    """What is asked for. The arrays have a row for each remaining step."""

    #: The assets in order of priority for repair, and those to harden.
    order: list[int]
    hardened: list[int]
    #: By unit: whether it is to run or to start up.
    wanted: np.ndarray
    #: By mobile generator: the hook-up that it is sent to.
    sent_to: np.ndarray


class Decisions(NamedTuple):
    """What comes about. The arrays have a row for each remaining step."""

    order: list[int]
    hardened: list[int]
    #: By unit: whether it runs.
    on: np.ndarray
    #: By hook-up: whether a generator is parked there.
    parked: np.ndarray

    @classmethod
    def of(cls, formulation: Formulation, x: np.ndarray) -> "Decisions":
        """Those in an integer solution."""
        order, hardened = formulation.decisions(x)
        on = formulation.on.value(x) > 0.5
        parked = formulation.parked.value(x) > 0.5
        return cls(order, hardened, on, parked)


def default_hookups(env: DisasterEnv) -> np.ndarray:
    """Each generator stays where it is sent. One in its depot goes to its last hook-up.

    At any hook-up, a generator is of use sooner than in its depot.
    """
    last_hookups = env.system.constants.routes.first[1:] - 1
    return np.where(env.state.sent_to == fleet.DEPOT, last_hookups, env.state.sent_to)


def simple_schedule(problem: Problem, order: list[int]) -> Schedule:
    """Every unit runs whenever it can, and the generators keep to their default hook-ups."""
    env = problem.env
    steps = len(problem.steps)
    wanted = np.ones((steps, len(env.network.units)), dtype=bool)
    return Schedule(order, [], wanted, np.tile(default_hookups(env), (steps, 1)))


class Availability:
    """Tells which parts work under a schedule, if every usable switch is closed and no unit trips.

    It serves any problem of one environment, from that environment's present state.
    """

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self.units = units.units_of(env.network)
        self.routes = fleet.routes_of(env.network)
        self._live_by_parts: dict[bytes, np.ndarray] = {}

    def ready(self, problem: Problem, schedule: Schedule) -> np.ndarray:
        """By step and part: whether it can work. A request without its control has no effect."""
        env = self.env
        sent_to = schedule.sent_to
        if "fleet" not in env.controls:
            sent_to = np.full_like(sent_to, fleet.DEPOT)
        wanted = schedule.wanted
        if "coupling" not in env.controls:
            wanted = np.ones_like(wanted)

        def live_nodes(ready: np.ndarray) -> np.ndarray:
            return self._live_nodes(ready & problem.closable)

        usable = problem.usable(schedule.order, schedule.hardened)
        usable[:, self.routes.hookups] &= fleet.look_ahead(self.routes, env.state, sent_to)
        return units.look_ahead(self.units, env.state, usable, wanted, live_nodes)

    def decisions(self, problem: Problem, schedule: Schedule) -> Decisions:
        """What the rules make of a schedule."""
        ready = self.ready(problem, schedule)
        on = ready[:, self.units.parts]
        parked = ready[:, self.routes.hookups]
        return Decisions(schedule.order, schedule.hardened, on, parked)

    def active(self, problem: Problem, ready: np.ndarray) -> np.ndarray:
        """The ready parts that can be closed, less the devices in an island that nothing forms.

        This is `Problem.islanded`, but quicker for hours that have been met before.
        """
        active = ready & problem.closable
        live = np.array([self._live_nodes(hour) for hour in active])
        for part, node in self.env.topology.followers:
            active[:, part] &= live[:, node]
        return active

    def _live_nodes(self, in_service: np.ndarray) -> np.ndarray:
        """The nodes that these parts keep live."""
        key = in_service.tobytes()
        if key not in self._live_by_parts:
            closed = in_service[self.env.network.branches]
            self._live_by_parts[key] = self.env.topology.resolve(in_service, closed).live
        return self._live_by_parts[key]
