"""What a restoration is planned for, and the first-stage decisions that answer it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from iesenv.engine.course import Course, Outlook
from iesenv.env.actions import make_view
from iesenv.env.core import DisasterEnv
from iesenv.physics import Timeline
from iesenv.rules.catalog import require_support
from iesenv.rules.needs import Need
from iesenv.rules.switching import Layout
from iesenv_baselines.hindsight.problem import Problem


@dataclass(frozen=True)
class FirstStage:
    """The schedule: all that is decided before the forecast's error is known.

    Attributes:
        switching: For each step, the branches wanted closed.
        layouts: For each step, the parts that are then active and the nodes that are live.
        pickup: For each step, the share of each load that is picked up: 0 or 1 for whole loads.
        charging: For each step, whether each lossy store may charge. Otherwise it may discharge.
    """

    switching: np.ndarray
    layouts: list[Layout]
    pickup: np.ndarray
    charging: np.ndarray

    def after(self, steps: int) -> "FirstStage":
        """What is left after some steps."""
        return FirstStage(*(rows[steps:] for rows in vars(self).values()))


@dataclass(frozen=True)
class Task:
    """The rest of an episode. The environment supplies the present state and the rules."""

    env: DisasterEnv
    #: Builds the timeline that is expected, or with `errors=` one that deviates from it.
    forecast: Callable[..., Timeline]
    #: Which parts can work, one row for each step to come.
    usable: np.ndarray
    #: A load that is picked up stays on, and a closed switch stays closed.
    hold: bool = False
    #: The traditional radiality rule: no electric load is shed at a live bus.
    traditional: bool = False
    #: The most of each load that may be picked up in each step. Below 1 it voids every bound.
    ceiling: ArrayLike = 1.0

    @classmethod
    def clairvoyant(cls, env: DisasterEnv, hold: bool = False, traditional: bool = False) -> "Task":
        """The task of someone who knows the whole scenario. Repairs go in order of failure."""
        require_support(env.case, "a black start", Need.CLOSING_LIMIT | Need.DROP_COSTS)
        known = env.scenario
        forecast = partial(
            env.builder.build, known.horizon, known.start_hour, known.event_start, known.factors
        )
        return cls(env, forecast, Problem.clairvoyant(env).usable(), hold, traditional)

    @cached_property
    def timeline(self) -> Timeline:
        return self.forecast()

    @property
    def steps(self) -> range:
        return range(self.env.state.t, self.env.state.t + len(self.usable))

    @cached_property
    def worth(self) -> np.ndarray:
        """The value of serving each load in each step."""
        return np.asarray(self.timeline.demand[self.steps] * self.env.period.value)

    def value(self, schedule: FirstStage) -> float:
        """The value of what a schedule picks up, at the forecast demand."""
        return float((self.worth * schedule.pickup).sum())

    @cached_property
    def top_price(self) -> float:
        """The largest price or penalty in any step, leaving aside the value of the loads."""
        prices = np.delete(self.timeline.cost[self.steps], self.env.dispatcher.draw, axis=1)
        return float(np.abs(prices).max(initial=0))

    @property
    def automatic_stores(self) -> bool:
        """Whether there are stores that take no set-points."""
        return bool(self.env.case.storages) and "storage" not in self.env.controls

    @property
    def may_trip(self) -> bool:
        """Whether the case has limits that contradict each other even with all ties open."""
        return bool(self.env.dispatcher.protection.trippable.any())

    @cached_property
    def widest(self) -> list[Layout]:
        """See `widest_layouts`."""
        return widest_layouts(self.env, self.usable)

    def outlook(self, wanted: np.ndarray, outcome: Timeline | None = None) -> Outlook:
        """The steps to come with these branches wanted closed, by default at the forecast."""
        env = self.env
        timeline = outcome or self.timeline
        if "switching" not in env.controls:
            wanted = np.tile(env.network.normally_closed, (len(wanted), 1))
        start = env.state.layout.live, env.state.stored
        return Outlook(
            env.dispatcher, timeline, self.steps, self.usable, wanted, *start, had=env.state.had
        )

    def rehearse(self, outlook: Outlook, planned: Course) -> Course:
        """What the environment makes of a course, as far as its controls can ask for it."""
        view = make_view("box", self.env.network, self.env.controls, crews=0)
        taken = [view.decode(view.encode(command)) for command in outlook.commands(planned)]
        return outlook.rehearse(
            np.array([command.storage for command in taken]),
            np.array([command.pickup for command in taken]),
        )


def widest_layouts(env: DisasterEnv, usable: np.ndarray) -> list[Layout]:
    """All that any switching can have live and active in each step to come, loops included."""
    branches = env.network.branches
    topology = env.topology
    found = []
    before = env.state.layout.live
    for working in usable:
        layout = topology.resolve(working, working[branches], before, limited=False)
        layout.active[branches] = working[branches] & topology.reached(before)
        found.append(layout)
        before = layout.live
    return found
