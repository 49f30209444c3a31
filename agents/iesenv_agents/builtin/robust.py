"""Chen et al.'s robust restoration: switching and pick-up are planned, and dispatch adapts."""

from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.core import unwrap
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv.physics import Timeline
from iesenv_baselines.restoration.recourse import Redispatch
from iesenv_baselines.restoration.robust import solve
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty


class Robust:
    """Plans on the forecast, and again when a part fails or returns. It reads only the present.

    Args:
        env: An environment with stepwise energisation and whole loads, after its reset.
        uncertainty: The outcomes that each plan withstands.
        gap: The relative gap at which planning ends.
        time_limit: Seconds for each plan.

    Raises:
        InputError: If the case is no black start.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        uncertainty: Uncertainty = Uncertainty(),  # noqa: B008
        gap: float = 0.03,
        time_limit: float = 60.0,
    ) -> None:
        inner = unwrap(env)
        self.env = inner
        if not (inner.case.stepwise_energisation and inner.case.whole_loads):
            raise InputError(
                f"The robust agent plans a black start, and case '{inner.case.name}' is none. Use "
                "Restore13, or set 'stepwise_energisation: true' and 'whole_loads: true'."
            )
        self.uncertainty = uncertainty
        self.gap = gap
        self.time_limit = time_limit
        self._errors = uncertainty.errors(inner.case)
        #: The latest relative error seen for each load and source.
        self._seen = np.zeros(len(self._errors))
        #: The schedule, with the step at which it was made and the situation that it counts on.
        self._plan: tuple[FirstStage, int, tuple[bytes, bool]] | None = None

    def __call__(self, observation: np.ndarray) -> Any:
        env = self.env
        state = self.env.state
        horizon = self.env.scenario.horizon
        # Reserves open with the event, and until it has come nobody knows when that is.
        waiting = state.phase == Phase.PREPARE and any(s.is_reserve for s in env.case.storages)
        event_start = horizon if waiting else 0
        forecast = partial(env.builder.build, horizon, env.scenario.start_hour, event_start)
        task = Task(env, forecast, np.tile(state.usable, (horizon - state.t, 1)), hold=True)
        situation = state.usable.tobytes(), waiting
        if self._plan is None or self._plan[2] != situation:
            result = solve(task, self.uncertainty, self.time_limit, self.gap)
            self._plan = (result.schedule, state.t, situation)
        schedule, made, _ = self._plan
        redispatch = Redispatch(task, schedule.after(state.t - made))
        return env.view.encode(redispatch.commands(self._expected(task))[0])

    def _expected(self, task: Task) -> Timeline:
        """This step as it is seen, and later ones with its errors as far as the set allows them."""
        env = self.env
        t = self.env.state.t
        shown = np.append(task.timeline.demand[t], task.timeline.available[t]) > 0
        self._seen[shown] = env.seen_errors()[shown] - 1
        lasting = self._seen.clip(np.minimum(self._errors, 0), np.maximum(self._errors, 0))
        errors = np.tile(1 + lasting, (env.scenario.horizon, 1))
        errors[t] = 1 + self._seen
        return task.forecast(errors=errors)


agent = Robust
