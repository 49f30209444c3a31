"""Solving the operator's problem in one outcome after another, for commands that replay."""

from dataclasses import replace

import numpy as np

from iesenv.engine.course import Course
from iesenv.engine.planned import solve_dispatch
from iesenv.model.highs import PRECISE
from iesenv.physics import Timeline
from iesenv.rules.command import Command
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE
from iesenv_baselines.restoration.formulation import SecondStage, operator
from iesenv_baselines.restoration.task import FirstStage, Task

#: A whole load may lack this many units of power. The environment forgives it a little more.
_FITS = 2e-7
#: A store counts as emptied if it holds less than this share of what has passed through it.
_EMPTIED = 1e-6
#: Where gas flows have segments, the dispatch is a MILP. It must be as cheap as the environment's.
_GAP = 1e-9


class Redispatch:
    """Serves what is picked up, or else the most valuable of it, at the least cost.

    Among equally cheap dispatches it keeps the stores full.
    """

    def __init__(self, task: Task, schedule: FirstStage) -> None:
        self.task = task
        self.schedule = schedule
        self._stage = self._formulate(schedule, task.timeline)
        self._solver = self._stage.model.prepare(mip_rel_gap=_GAP, **PRECISE)

    def _formulate(self, schedule: FirstStage, outcome: Timeline) -> SecondStage:
        stage = operator(self.task, schedule, outcome)
        stage.model.minimise(-NUDGE * stage.model.scale * stage.hours.stored)
        return stage

    def commands(self, outcome: Timeline) -> list[Command]:
        """The command of each step in this outcome."""
        return self.task.outlook(self.schedule.switching, outcome).commands(self.course(outcome))

    def course(self, outcome: Timeline) -> Course:
        """The dispatch in this outcome. Whole loads that do not fit are left off."""
        env = self.task.env
        stage = self._stage
        outlook = self.task.outlook(self.schedule.switching, outcome)
        limits = stage.limits(outcome).ravel()
        pickup = self.schedule.pickup.copy()
        self._solver.set_limits(stage.rows.ravel(), limits, limits)
        while True:
            if self._solver.rerun() != "optimal":
                # Some limit holds only under load. The environment's protection deals with that.
                return outlook.rehearse(pickup=pickup > 0)
            x = self._solver.values()
            short = stage.short.value(x)
            if not env.case.whole_loads or short.max() <= _FITS * env.period.units.mw:
                break
            worst = np.unravel_index(short.argmax(), short.shape)
            pickup[worst] = 0
            self._solver.set_limits(np.array([stage.rows[worst]]), 0.0, 0.0)
        if env.case.whole_loads and self._empties_a_store(x):
            x = self._with_storage_margin(replace(self.schedule, pickup=pickup), outcome, x)
        course = outlook.following(x[stage.hours.x], self.schedule.layouts)
        return course._replace(pickup=pickup > 0)

    def _empties_a_store(self, x: np.ndarray) -> bool:
        hours = self._stage.hours
        passed = np.cumsum(hours.charge.value(x) + hours.discharge.value(x), axis=0)
        return bool((hours.stored.value(x) < _EMPTIED * passed).any())

    def _with_storage_margin(
        self, schedule: FirstStage, outcome: Timeline, x: np.ndarray
    ) -> np.ndarray:
        """The dispatch again, so that whole loads survive the rounding of its set-points."""
        stage = self._formulate(schedule, outcome)
        found = solve_dispatch(stage.model, stage.hours, basis=self._solver.basis)
        return found.x if len(found.x) else x
