"""Xu et al.'s operator: agree on what a schedule for the damage sheds, and repair by rank."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import unwrap
from iesenv.memo import Memo
from iesenv_baselines.demand import rank, schedule
from iesenv_baselines.demand.costs import reductions
from iesenv_baselines.demand.scheduling import scheduled_case

_rankings = Memo[list[str]](8)


class ScheduledResponse:
    """Like the paper's schedule, it keeps the normal topology and counts on no repair."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.env = env = unwrap(env)
        self._case = scheduled_case(env.case)
        self._ranked = _rankings.get(env.period.fingerprint, self._ranking)

    def _ranking(self) -> list[str]:
        """The branches by the subsidy that their loss costs, in the day's most valuable hour."""
        peak = int((self.env.builder.build(24).demand @ self.env.period.value).argmax())
        return [row["component"] for row in rank(self._case, hours=range(peak, peak + 1))]

    def __call__(self, observation: np.ndarray) -> Any:
        env = self.env
        network = self.env.network
        command = Command.passive(self.env.network)
        command.repair_in_order(network.asset_index[name] for name in self._ranked)
        if env.case.notice and env.state.damaged.any():
            hour = env.scenario.start_hour + env.state.t + env.case.notice.hours
            damaged = [network.ids[part] for part in network.assets[env.state.damaged]]
            day = schedule(self._case, damaged, hours=range(hour, hour + 1))
            demand = day.env.timeline.demand[0].clip(min=1e-300)
            command.agreement = reductions(day.env.timeline, range(1), day.x)[0][0] / demand
        return env.view.encode(command)


agent = ScheduledResponse
