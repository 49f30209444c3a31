"""A whole restoration study: plan, replay, and try the plan in sampled outcomes."""

import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.analysis.batch import Runner
from iesenv.analysis.batch.runner import check_runner
from iesenv.case import Case
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError
from iesenv.files import parse
from iesenv.hazards import Scenario
from iesenv.model.search_limits import check_gap, check_solver
from iesenv.rules.catalog import require_support
from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.restoration import robust, setting
from iesenv_baselines.restoration.adversary import Adversary
from iesenv_baselines.restoration.results import Restoration
from iesenv_baselines.restoration.task import Task
from iesenv_baselines.restoration.trials import Trials, sample
from iesenv_baselines.restoration.uncertainty import TESTS, Uncertainty

#: Each sample is an episode, and its row is held in memory.
MAX_SAMPLES = 10**7
#: The default gaps. A robust plan takes many master problems, and a deterministic one only one.
_ROBUST_GAP = 1e-3
_DETERMINISTIC_GAP = 1e-6
#: The worst outcome of a larger set is only reported, so its search gets a part of the time limit.
_WORST_OUTCOME_SHARE = 0.1


def restore(
    env: str | Path | Case | gym.Env[Any, Any] | None = None,
    uncertainty: Uncertainty | Mapping[str, float] = Uncertainty(),  # noqa: B008
    *,
    case: str | Path | Case | None = None,
    scenario: str | Path | Scenario | None = None,
    damage: Sequence[str] | None = None,
    hour: int | None = None,
    steps: int | None = None,
    coupling: str = "both",
    renewables: float = 1.0,
    hold: bool = True,
    traditional: bool = False,
    time_limit: float = 120.0,
    gap: float | None = None,
    solver: str | None = None,
    samples: int = 2000,
    sample_budget: float | None = None,
    seed: int = 0,
    runner: Runner = Runner(),  # noqa: B008
    test: str = "adverse",
) -> Restoration:
    """Plan a step-by-step restoration that drops no load when the forecasts are wrong.

    Args:
        env: What to study. As a rule that is a case: a bundled one's name, a file or a `Case`,
            which is given stepwise energisation and whole loads. It may also be an environment at
            the start of a black start, which has its fault already and is left untouched.
        uncertainty: The outcomes to withstand, or a dict such as `{"budget": 0}`.
        case: The first argument by another name, as in the other studies.
        scenario: A scenario, its file, or a name: "paper", "line-fault" or "supplies-lost". By
            default the first of those that fits the case.
        damage: The ids of the parts that fail, supplies included, in place of a named scenario's.
        hour: The hour of the fault, in place of a named scenario's.
        steps: The hours to plan for, in place of a named scenario's.
        coupling: The converters between power and gas that may run: "none", "turbine" or "both".
        renewables: What the capacity of wind and PV is multiplied by.
        hold: Loads stay on, and switches stay closed.
        traditional: No electric load is shed at a live bus.
        time_limit: About so many seconds for planning.
        gap: The relative gap at which the search ends. By default 0.001, or 1e-6 at a budget of 0.
        solver: The name of a solver that Pyomo knows, for the master problems. By default HiGHS.
        samples: How many outcomes to try the plan in, at most 10 million.
        sample_budget: Their budget. By default the plan's own, or 3 if that is 0.
        seed: The samples' random seed.
        runner: Where the samples run.
        test: How they are drawn: "adverse", "generators" as in the paper, or "outside" the set.

    Returns:
        The plan, its bound, and what became of it in the environment.

    Raises:
        InputError: If the case or an option is wrong, or the traditional rule leaves no schedule.
        MissingExtraError: If the solver is not installed.

    Example:
        >>> study = restore("iegs-13-6", {"budget": 1}, steps=3, samples=10)
        >>> study.result.status, study.data()["success_rate"]
        ('optimal', 1.0)
    """
    if (env is None) == (case is None):
        raise InputError("case: give one case, such as restore('iegs-13-6').")
    time_limit = arguments.seconds("time_limit", time_limit)
    if gap is not None:
        gap = check_gap(gap)
    check_solver(solver)
    samples = arguments.count("samples", samples, 0, MAX_SAMPLES)
    if sample_budget is not None:
        finite = "a finite number from 0 up"
        sample_budget = arguments.number(
            "sample_budget", sample_budget, finite, 0, sys.float_info.max
        )
    seed = arguments.count("seed", seed, 0)
    hold = arguments.flag("hold", hold)
    traditional = arguments.flag("traditional", traditional)
    runner = check_runner(runner)
    arguments.choice("test", test, TESTS)
    given = dict(uncertainty) if isinstance(uncertainty, Mapping) else uncertainty
    errors = parse(Uncertainty, given, "uncertainty")
    fault: dict[str, Any] = {"scenario": scenario, "damage": damage, "hour": hour, "steps": steps}
    if isinstance(env, gym.Env):
        changed = [name for name, value in fault.items() if value is not None]
        if coupling != "both":
            changed.append("coupling")
        if renewables != 1:
            changed.append("renewables")
        twin = _at_the_start(env, changed)
        require_support(twin.case, "a black start", Need.CLOSING_LIMIT | Need.DROP_COSTS)
    else:
        source: Any = case if env is None else env
        twin = setting.start(setting.black_start(source, coupling, renewables), **fault)
    if gap is None:
        gap = _ROBUST_GAP if errors.budget else _DETERMINISTIC_GAP
    if sample_budget is None:
        sample_budget = errors.budget or Uncertainty().budget
    tried = errors.replace(budget=sample_budget)

    task = Task.clairvoyant(twin, hold, traditional)
    began = time.process_time()
    result = robust.solve(task, errors, time_limit, gap, solver)
    seconds = time.process_time() - began

    exact = sample_budget > errors.budget and not twin.period.integer.any()
    worst = _worst_outcome(Adversary(task, result.schedule, tried), exact, time_limit)
    trials = Trials(task, result.schedule, tried)
    drawn = sample(task, result.schedule, tried, samples, seed, runner, test)
    return Restoration(
        task=task,
        uncertainty=errors,
        result=result,
        cpu_seconds=seconds,
        forecast=trials.play(),
        tried=tried,
        worst=trials.play(worst),
        samples=drawn,
        env=twin.fork(),
        test=test,
    )


def _worst_outcome(adversary: Adversary, exact: bool, time_limit: float) -> np.ndarray:
    """The outcome with the largest shortfall found by local search and, if `exact`, by the MILP."""
    outcome, shortfall = adversary.local_search()
    if exact:
        worse, larger, _ = adversary.worst(_WORST_OUTCOME_SHARE * time_limit)
        if larger > shortfall + adversary.tolerance:
            return worse
    return outcome


def _at_the_start(env: gym.Env[Any, Any], changed: list[str]) -> DisasterEnv:
    """A fork of the user's environment. `changed` are the options given that only a case takes."""
    if changed:
        raise InputError(
            f"{', '.join(changed)}: an environment has its case and its fault already. "
            "Give the case in its place, or leave this out."
        )
    fix = "Reset it, or give its case in its place."
    try:
        twin = foreseen(env).env
    except gym.error.ResetNeeded:
        raise InputError(f"env: is not at the start of a black start. {fix}") from None
    if twin.state.t:
        raise InputError(f"env: is not at the start of a black start. {fix}")
    if "pickup" not in twin.controls or not twin.topology.stepwise:
        raise InputError(
            "env: is not at the start of a black start, which needs stepwise_energisation and the "
            "pickup control. Give its case in its place, or make it with setting.start."
        )
    if twin.case.closings_per_step and "switching" not in twin.controls:
        raise InputError("env: closings_per_step needs the switching control. Add it.")
    return twin
