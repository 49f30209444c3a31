"""Chen et al.'s robust restoration: switching and pick-up are planned, and dispatch adapts."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.physics import Timeline
from iesenv_baselines.restoration.recourse import Operator
from iesenv_baselines.restoration.robust import solve
from iesenv_baselines.restoration.task import Schedule, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty


class Robust:
    """Plans on the forecast, and again when a part fails or returns. It reads only the present."""

    def __init__(
        self,
        env: gym.Env[Any, Any],
        uncertainty: Uncertainty = Uncertainty(),  # noqa: B008
        gap: float = 0.03,
        time_limit: float = 60.0,
    ) -> None:
        self.env = inner = unwrap(env)
        if not (inner.case.stepwise_energisation and inner.case.whole_loads):
            raise InputError(
                f"The robust agent plans a black start, and case '{inner.case.name}' is none. Use "
                "Restore13, or set 'stepwise_energisation: true' and 'whole_loads: true'."
            )
        self.uncertainty, self.gap, self.time_limit = uncertainty, gap, time_limit
        self._errors = uncertainty.errors(inner.case)
        self._forecast = self._timeline({})
        #: The latest relative error seen for each load and source.
        self._seen = np.zeros(len(self._errors))
        #: The schedule, with the step at which it was made and the parts that it counts on.
        self._plan: tuple[Schedule, int, np.ndarray] | None = None

    def __call__(self, observation: np.ndarray) -> Any:
        env, state = self.env, self.env.state
        usable = np.tile(state.usable, (env.scenario.horizon - state.t, 1))
        task = Task(env, self._forecast, usable, hold=True)
        if self._plan is None or not np.array_equal(self._plan[2], state.usable):
            result = solve(task, self.uncertainty, self.time_limit, self.gap)
            self._plan = (result.schedule, state.t, usable[0])
        schedule, made, _ = self._plan
        operator = Operator(task, schedule.after(state.t - made))
        return env.view.encode(operator.commands(self._expected())[0])

    def _expected(self) -> Timeline:
        """This step as it is, and later ones with its errors as far as the set allows them."""
        env, t = self.env, self.env.state.t
        actual, forecast = (
            np.concatenate([line.demand[t], line.available[t]])
            for line in (env.timeline, self._forecast)
        )
        np.divide(actual - forecast, forecast, out=self._seen, where=forecast > 0)
        lasting = self._seen.clip(np.minimum(self._errors, 0), np.maximum(self._errors, 0))
        factors = np.tile(1 + lasting, (env.scenario.horizon, 1))
        factors[t] = 1 + self._seen
        names = env.network.ids[env.network.loads.start : env.network.sources.stop]
        return self._timeline(dict(zip(names, factors.T.tolist(), strict=True)))

    def _timeline(self, factors: dict[str, list[float]]) -> Timeline:
        scenario = self.env.scenario
        return self.env.builder.build(scenario.horizon, scenario.start_hour, factors=factors)


agent = Robust
