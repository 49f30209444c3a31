"""What a built system loses in disasters, measured by replay in the environment."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import versions
from iesenv.case import CARRIERS, Case
from iesenv.env.core import DisasterEnv
from iesenv.files import fingerprint
from iesenv.hazards import Scenario
from iesenv.physics import Period, compile_period, relative_gap
from iesenv_baselines.planning.disasters import classes_of, outlook_of
from iesenv_baselines.planning.dispatch import commands_of, dispatch
from iesenv_baselines.planning.limits import CLASSES, Limits
from iesenv_baselines.planning.problem import SizingProblem
from iesenv_baselines.planning.tolerances import replay_noise

#: Scenarios in one batch task, which share the work of making an environment.
_BATCH = 50


def outcome(
    env: DisasterEnv,
    scenario: Any,
    limits: Limits,
    solver: str | None = None,
    time_limit: float = np.inf,
) -> dict[str, Any]:
    """Step the planner's dispatch through a scenario, and measure what the environment sheds."""
    env.reset(options={"scenario": scenario})
    network = env.network
    outlook = outlook_of(env)
    classes = classes_of(env, limits)
    applying = limits.applying(network, classes)
    planned = dispatch(outlook, applying, solver, time.monotonic() + time_limit)
    commands = commands_of(outlook, planned)
    cost = 0.0
    shed = env.timeline.demand.copy()
    for t, command in enumerate(commands):
        cost += env.apply(env.view.decode(env.view.encode(command)))["cost"]
        shed[t] -= env.state.served
    shed = shed.clip(0)
    factor = np.array([load.inertia_factor for load in env.case.loads])
    carriers = {}
    for c in np.unique(network.carrier[network.loads]):
        own = network.carrier[network.loads] == c
        hourly = shed @ own
        carriers[CARRIERS[c]] = {
            "ens_mwh": float((shed @ (factor * own)).sum()),
            "peak_shedding_mw": float(hourly.max()),
            "shortage_hours": int((hourly > replay_noise(env.period)).sum()),
        }
    return {
        "scenario": env.scenario.name,
        "hours": len(commands),
        "classes": {name: CLASSES[level] for name, level in classes.items()},
        "excess": max(0.0, *(limit.measure(shed) - limit.most for limit in applying)),
        "replay_error": abs(relative_gap(cost, planned.cost, env.period.cost_floor)),
        "carriers": carriers,
    }


def _batch(case: Case, options: tuple[Any, ...], scenarios: list[Any]) -> list[dict[str, Any]]:
    env = DisasterEnv(case, "shock")
    return [outcome(env, scenario, *options) for scenario in scenarios]


def outcomes(
    case: Case, scenarios: Sequence[Scenario], problem: SizingProblem, runner: Runner, label: str
) -> list[dict[str, Any]]:
    """The outcome of each scenario in a built case, under the problem's limits."""
    plain = [scenario.data() for scenario in scenarios]
    batches = [plain[i : i + _BATCH] for i in range(0, len(plain), _BATCH)]
    options = problem.limits, problem.solver, problem.time_limit
    inputs = fingerprint(compile_period(case).fingerprint, options, versions())
    done = runner.map(partial(_batch, case, options), batches, label, inputs)
    return [row for batch in done for row in batch]


def summarise(rows: Sequence[dict[str, Any]], period: Period) -> dict[str, Any]:
    """Huang et al.'s indices: EENS and shortage hours are means, and peak shedding a maximum."""
    carriers = {}
    for carrier in rows[0]["carriers"]:
        own = [row["carriers"][carrier] for row in rows]
        ens = np.array([row["ens_mwh"] for row in own])
        carriers[carrier] = {
            "eens_mwh": float(ens.mean()),
            "eens_standard_error": float(ens.std() / max(len(ens) - 1, 1) ** 0.5),
            "worst_ens_mwh": float(ens.max()),
            "peak_shedding_mw": max(row["peak_shedding_mw"] for row in own),
            "shortage_hours": float(np.mean([row["shortage_hours"] for row in own])),
        }
    return {
        "scenarios": len(rows),
        "violated": [row["scenario"] for row in rows if row["excess"] > replay_noise(period)],
        "largest_excess": max(row["excess"] for row in rows),
        "replay_error": max(row["replay_error"] for row in rows),
        "carriers": carriers,
    }
