"""A whole restoration study: plan, replay, and try the plan in sampled outcomes."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.case import CARRIERS
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError
from iesenv_baselines.restoration import robust
from iesenv_baselines.restoration.recourse import TOLERANCE, Adversary
from iesenv_baselines.restoration.task import Task
from iesenv_baselines.restoration.trials import Trial, Trials, sample
from iesenv_baselines.restoration.uncertainty import Uncertainty


@dataclass(frozen=True)
class Restoration:
    """A plan with its proof, and what became of it in the environment."""

    task: Task
    uncertainty: Uncertainty
    result: robust.Result
    cpu_seconds: float
    forecast: Trial
    #: The set that the plan was tried in, and its outcome with the largest shortfall found.
    tried: Uncertainty
    worst: Trial
    #: For each sample: the budget that it uses, its success, and the value restored.
    samples: np.ndarray

    def steps(self) -> list[dict[str, Any]]:
        """The switching table: what changes at each step."""
        env, network = self.task.env, self.task.env.network
        ids, schedule = np.array(network.ids), self.result.schedule
        layouts = self.task.layouts(schedule.switching)
        closed = [x.active[network.branches] for x in (env.state.layout, *layouts)]
        on = [env.state.served > 0, *(schedule.pickup > 0)]
        running = self.forecast.x[:, env.dispatcher.throughput] > 1e-6
        ran = [np.zeros(running.shape[1], dtype=bool), *np.logical_or.accumulate(running)]
        return [
            {
                "step": i + 1,
                "hour": (env.scenario.start_hour + i) % 24,
                "close": ids[network.branches][closed[i + 1] > closed[i]].tolist(),
                "open": ids[network.branches][closed[i + 1] < closed[i]].tolist(),
                "start": ids[network.converters][ran[i + 1] > ran[i]].tolist(),
                "pick_up": ids[network.loads][on[i + 1] > on[i]].tolist(),
                "shed": ids[network.loads][on[i + 1] < on[i]].tolist(),
                "restored": float(self.forecast.restored[i].sum()),
            }
            for i in range(len(layouts))
        ]

    def data(self) -> dict[str, Any]:
        """The result as plain data."""
        env, network, result = self.task.env, self.task.env.network, self.result
        by_load = (self.task.worth * result.schedule.pickup).sum(axis=0)
        carrier, loads = network.carrier[network.loads], np.array(network.ids[network.loads])
        used, success, restored = self.samples.T
        inside = used <= self.uncertainty.budget + 1e-9
        return {
            "format": "iesenv-restoration",
            "version": 1,
            "case": env.case.name,
            "scenario": env.scenario.data(),
            "uncertainty": self.uncertainty.model_dump(),
            "status": result.status,
            "restored": result.restored,
            "bound": result.bound,
            "gap": result.gap,
            "cpu_seconds": self.cpu_seconds,
            "demanded": float(self.task.worth.sum()),
            "by_carrier": {
                CARRIERS[c]: float(by_load[carrier == c].sum()) for c in np.unique(carrier)
            },
            "loads": loads[by_load > 0].tolist(),
            "replay_restored": float(self.forecast.restored.sum()),
            "replay_cost": self.forecast.cost,
            "sample_budget": self.tried.budget,
            "samples": len(success),
            "success_rate": _mean(success),
            "samples_inside": int(inside.sum()),
            "success_rate_inside": _mean(success[inside]),
            "mean_restored": _mean(restored),
            "worst_restored": float(self.worst.restored.sum()),
            "worst_dropped": loads[self.worst.dropped.any(axis=0)].tolist(),
            "iterations": [iteration._asdict() for iteration in result.iterations],
            "steps": self.steps(),
            "actions": [action.tolist() for action in self.forecast.actions],
        }


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


def restore(
    env: DisasterEnv,
    uncertainty: Uncertainty = Uncertainty(),  # noqa: B008
    *,
    hold: bool = True,
    traditional: bool = False,
    time_limit: float = 120.0,
    gap: float | None = None,
    samples: int = 2000,
    sample_budget: float | None = None,
    seed: int = 0,
    runner: Runner = Runner(),  # noqa: B008
) -> Restoration:
    """Study the fault that `env` stands at the start of. See `setting.start`.

    The gap is by default 0.1 %, and none at a budget of 0. Outcomes are sampled from the plan's own
    set. At a budget of 0 that is the forecast alone, so they then come from the default set.
    """
    if env.state.t or "pickup" not in env.controls or not env.topology.stepwise:
        raise InputError("env: is not at the start of a black start. Make it with setting.start.")
    if gap is None:
        gap = 1e-3 if uncertainty.budget else 1e-6
    if sample_budget is None:
        sample_budget = uncertainty.budget or Uncertainty().budget
    tried = uncertainty.replace(budget=sample_budget)
    task, began = Task.clairvoyant(env.fork(), hold, traditional), time.process_time()
    result = robust.solve(task, uncertainty, time_limit, gap)
    seconds = time.process_time() - began
    adversary = Adversary(task, result.schedule, tried)
    g, missing = adversary.climb()
    if sample_budget > uncertainty.budget and not task.timeline.period.integer.any():
        worse, more, _ = adversary.worst(time_limit / 10)
        g = worse if more > missing + TOLERANCE else g
    trials = Trials(task, result.schedule, tried)
    drawn = sample(task, result.schedule, tried, samples, seed, runner)
    return Restoration(
        task, uncertainty, result, seconds, trials.play(), tried, trials.play(g), drawn
    )
