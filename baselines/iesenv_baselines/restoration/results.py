"""The result of a restoration study."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from iesenv.case import CARRIERS
from iesenv.env.core import DisasterEnv
from iesenv.model import Model
from iesenv_baselines.restoration.formulation import master, operator
from iesenv_baselines.restoration.robust import RobustSchedule
from iesenv_baselines.restoration.task import Task
from iesenv_baselines.restoration.trials import Trial
from iesenv_baselines.restoration.uncertainty import Uncertainty

#: A converter runs if it takes more than this many units of power. Less is a solver's noise.
_RUNNING = 1e-6
#: A sample that was scaled down to the budget is inside the set, whatever the rounding.
_BUDGET_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Restoration:
    """A plan with its proof, and what became of it in the environment.

    Attributes:
        task: What was planned for.
        uncertainty: The outcomes that the plan withstands.
        result: The schedule, with its `status`, `restored`, `bound` and `gap`.
        cpu_seconds: The time that planning took.
        forecast: The plan stepped through the environment, at the forecast.
        tried: The set that the samples come from.
        worst: The plan in the outcome of that set with the largest shortfall found.
        samples: A row for each sample: the budget that it uses, its success, the value restored.
        env: An environment at the start of the fault, in which the plan's actions replay.
        test: How the samples were drawn.

    Example:
        >>> from iesenv_baselines.restoration import restore
        >>> study = restore("iegs-13-6", {"budget": 0}, steps=2, samples=0)
        >>> study.steps()[1]["close"], list(study.models())
        (['e1-e2', 'g1-g2'], ['master', 'operator'])
    """

    task: Task
    uncertainty: Uncertainty
    result: RobustSchedule
    cpu_seconds: float
    forecast: Trial
    tried: Uncertainty
    worst: Trial
    samples: np.ndarray
    env: DisasterEnv
    test: str = "adverse"

    def models(self) -> dict[str, Model]:
        """The study's models, for `build_model` and `--export`.

        Returns:
            `master`: the choice of a schedule, with a dispatch for the forecast and for each
            outcome found. Its optimum lies between minus the bound and minus the value restored.
            `operator`: the cheapest dispatch of the plan's schedule at the forecast. `plan_from`
            takes its solution.
        """
        task = self.task
        result = self.result
        outcomes = [self.uncertainty.outcome(task.timeline, g) for g in result.outcomes]
        dispatch = operator(task, result.schedule, task.timeline)
        # The plan needs no slack, whose high penalty would magnify a solver's tolerance.
        dispatch.model.fix(dispatch.short, 0)
        return {"master": master(task, outcomes).model, "operator": dispatch.model}

    def steps(self) -> list[dict[str, Any]]:
        """The switching table: what changes at each step.

        Returns:
            For each step: its number and `hour`, the ids that `close`, `open`, `start`, `pick_up`
            and `shed` apply to, and the value `restored` in it.
        """
        env = self.task.env
        network = self.task.env.network
        ids = np.array(network.ids)
        schedule = self.result.schedule
        layouts = schedule.layouts
        closed = [layout.active[network.branches] for layout in (env.state.layout, *layouts)]
        on = [env.state.served > 0, *(schedule.pickup > 0)]
        running = self.forecast.x[:, env.dispatcher.throughput] > _RUNNING * env.period.units.mw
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
        """The result as plain data, as `restoration.json` holds it."""
        env = self.task.env
        network = self.task.env.network
        result = self.result
        by_load = (self.task.worth * result.schedule.pickup).sum(axis=0)
        carrier = network.carrier[network.loads]
        loads = np.array(network.ids[network.loads])
        used, success, restored = self.samples.T
        inside = used <= self.uncertainty.budget + _BUDGET_TOLERANCE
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
            "test": self.test,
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
