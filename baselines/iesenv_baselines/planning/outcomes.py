"""What a built system loses in disasters, measured by replay in the environment."""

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
from iesenv.physics import compile_period, relative_gap
from iesenv_baselines.planning.disasters import Disaster
from iesenv_baselines.planning.dispatch import dispatch
from iesenv_baselines.planning.limits import CLASSES, Limits

#: Shedding below this many MW or MWh is the rounding of 32-bit actions.
ROUNDING = 0.01
_BATCH = 50


def outcome(env: DisasterEnv, scenario: Any, limits: Limits) -> dict[str, Any]:
    """Step the planner's dispatch through a scenario, and measure what the environment sheds."""
    env.reset(options={"scenario": scenario})
    network, disaster = env.network, Disaster.of(env, limits)
    commands, planned = dispatch(env, disaster, limits)
    cost, shed = 0.0, env.timeline.demand.copy()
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
            "shortage_hours": int((hourly > ROUNDING).sum()),
        }
    applying = limits.applying(network, disaster.classes)
    return {
        "scenario": env.scenario.name,
        "hours": len(commands),
        "classes": {name: CLASSES[level] for name, level in disaster.classes.items()},
        "excess": max(0.0, *(limit.measure(shed) - limit.most for limit in applying)),
        "replay_error": abs(relative_gap(cost, planned)),
        "carriers": carriers,
    }


def _batch(case: Case, limits: Limits, scenarios: list[Any]) -> list[dict[str, Any]]:
    env = DisasterEnv(case, "shock")
    return [outcome(env, scenario, limits) for scenario in scenarios]


def outcomes(
    case: Case, scenarios: Sequence[Scenario], limits: Limits, runner: Runner, label: str
) -> list[dict[str, Any]]:
    """The outcome of each scenario."""
    plain = [scenario.data() for scenario in scenarios]
    batches = [plain[i : i + _BATCH] for i in range(0, len(plain), _BATCH)]
    inputs = fingerprint(compile_period(case).fingerprint, limits, versions())
    done = runner.map(partial(_batch, case, limits), batches, label, inputs)
    return [row for batch in done for row in batch]


def summarise(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Huang et al.'s indices: EENS and shortage hours are means, and peak shedding a maximum."""
    carriers = {}
    for carrier in rows[0]["carriers"]:
        own = [row["carriers"][carrier] for row in rows]
        ens = np.array([x["ens_mwh"] for x in own])
        carriers[carrier] = {
            "eens_mwh": float(ens.mean()),
            "eens_standard_error": float(ens.std() / max(len(ens) - 1, 1) ** 0.5),
            "worst_ens_mwh": float(ens.max()),
            "peak_shedding_mw": max(x["peak_shedding_mw"] for x in own),
            "shortage_hours": float(np.mean([x["shortage_hours"] for x in own])),
        }
    return {
        "scenarios": len(rows),
        "violated": [row["scenario"] for row in rows if row["excess"] > ROUNDING],
        "largest_excess": max(row["excess"] for row in rows),
        "replay_error": max(row["replay_error"] for row in rows),
        "carriers": carriers,
    }
