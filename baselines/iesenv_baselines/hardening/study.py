"""A hardening study: the plan, its worst attack, and the checks on both."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from iesenv import arguments
from iesenv.attacker.operator import Operator
from iesenv.attacker.search import attacker_for
from iesenv.attacker.sets import Attack, branch_names, branch_numbers
from iesenv.case import CARRIERS, Case, load_case
from iesenv.errors import InputError, SolverError
from iesenv.files import parse, read_record
from iesenv.hazards import Scenario
from iesenv.hazards.attack import day_of, struck
from iesenv.hazards.scenario import MAX_HORIZON
from iesenv.model import relative_gap
from iesenv.model.search_limits import check_search
from iesenv.physics import compile_period
from iesenv.rules import hardening
from iesenv_baselines.hardening.challenge import challenge
from iesenv_baselines.hardening.defender import defend
from iesenv_baselines.hardening.formulation import fullest_stores
from iesenv_baselines.hardening.result import Hardening, Solved
from iesenv_baselines.hardening.threat import Threat


def harden(
    case: str | Path | Case,
    threat: Threat | dict[str, Any] | str | Path = Threat(),  # noqa: B008
    budget: float = 3,
    *,
    by_cost: bool = False,
    plan: Sequence[str] | None = None,
    horizon: int = 24,
    event_hour: int = 8,
    gap: float = 1e-4,
    time_limit: float = 300.0,
    tries: int = 300,
    seed: int = 0,
    solver: str | None = None,
) -> Hardening:
    """The plan within the budget whose worst attack costs least, or the worst attack on `plan`.

    Args:
        case: A bundled case's name, a case file, or a `Case`.
        threat: The attacks to defend against: a `Threat`, its fields, or its file.
        budget: How many branches may be hardened. With 0 none is, not even a free one.
        by_cost: Spend the budget on each branch's `hardening_cost`, instead of 1 a branch.
        plan: The ids of branches that are hardened already. No others are then chosen.
        horizon: The hours of the day, from midnight.
        event_hour: The hour at whose start the attack comes.
        gap: The relative gap between `bound` and `ceiling` at which the search ends.
        time_limit: About so many seconds. Both bounds hold even if they run out.
        tries: How many attacks a random and local search tries, as a check on the proof.
        seed: That search's random seed.
        solver: The name of a solver that Pyomo knows, for the master problem. By default HiGHS.
            The attacker's many small linear programs are always solved by HiGHS.

    Returns:
        The plan, its worst attack, the bounds, and the study's models.

    Raises:
        InputError: If an argument is wrong. The message names it, and the fix.
        MissingExtraError: If the solver is not installed.

    Example:
        >>> result = harden("ries-33-20-32", {"faults": [1]}, budget=1, tries=0)
        >>> result.status, len(result.hardened), len(result.attack)
        ('optimal', 1, 1)
    """
    began = time.process_time()
    budget = arguments.number("budget", budget, "a finite number from 0 up", 0, sys.float_info.max)
    tries = arguments.whole("tries", tries, "a whole number from 0 up")
    seed = seed if seed is None else arguments.whole("seed", seed, "a whole number from 0 up")
    check_search(time_limit, gap, solver)
    by_cost = arguments.flag("by_cost", by_cost)
    day = _day(horizon, event_hour)
    case = _load(case)
    period = compile_period(case)
    network = period.network
    source = "threat"
    if isinstance(threat, str | Path):
        source = str(threat)
        threat = read_record(Threat, threat)
    threat = parse(Threat, threat, source)
    attacks = threat.attacks(network, source)
    prices = hardening.prices(network, by_cost)
    if plan is not None:
        plan = arguments.texts("plan", plan, "a list of branch ids, such as ['e1-e2']")
    given = () if plan is None else branch_numbers(network, plan, "plan")

    attacker = attacker_for(period, day_of(day))
    to_spend = budget if plan is None else 0.0
    defence = defend(attacker, attacks.without(given), prices, to_spend, gap, time_limit, solver)
    operator = attacker.operator
    hardened = given or defence.hardened
    ceiling = defence.worst.ceiling
    attack = _needed(operator, defence.worst.attack)
    left = attacks.without(hardened)
    rival = challenge(operator, left, attack, tries, seed, max(0.1 * time_limit, 1))
    if operator.cost(rival) > operator.cost(attack) + attacker.precision:  # within a gap left open
        attack = _needed(operator, rival)
    outlook = operator.outlook(attack)
    course = operator.dispatch(attack)
    cost = operator.denoised(course.cost)
    if cost > ceiling + 1e-7 * operator.at_stake and operator.unbeatable:
        raise SolverError(f"An attack costs {cost}, above the proven {ceiling}.")

    bound = min(defence.bound, cost)
    ceiling = max(ceiling, cost)
    status: Any = "time_limit" if defence.timed_out else "feasible"
    if ceiling - bound <= gap * ceiling + 3 * attacker.precision:
        status = "optimal"
    scenario = struck(network, day, attack)
    energised = outlook.energised(course.layouts)
    stored = operator.dispatcher.stored
    master = defence.master
    fullest = fullest_stores(outlook, energised)
    levels = (
        course.x[:, stored] if fullest is None else fullest,
        operator.outlook(()).rehearse().x[:, stored],
    )
    solved = Solved(case, scenario, energised, master.means, master.costs, levels)
    env = solved.start()
    spent = prices[list(hardened)].sum()
    result = Hardening(
        case=case.name,
        threat=threat,
        budget=budget if plan is None else spent,
        spent=spent,
        status=status,
        hardened=tuple(branch_names(network, hardened)),
        attack=tuple(branch_names(network, attack)),
        cost=cost,
        bound=bound,
        ceiling=ceiling,
        gap=relative_gap(ceiling, bound, period.cost_floor),
        replay_cost=sum(env.apply(command)["cost"] for command in outlook.commands(course)),
        challenge_cost=operator.cost(rival),
        **_shortage(operator, course.x),
        iterations=tuple(iteration._asdict() for iteration in defence.iterations),
        cpu_seconds=time.process_time() - began,
    )
    result._solved = solved
    return result


def _load(case: Any) -> Case:
    if not isinstance(case, str | Path | Case):
        raise InputError(f"case: is {case!r:.60}. Give a bundled case's name, a path or a Case.")
    if not (loaded := load_case(case).stateless("hardening")).branches:
        raise InputError(f"case '{loaded.name}': branches: there is none to harden. Add some.")
    return loaded


def _day(horizon: Any, event_hour: Any) -> Scenario:
    """A day without repairs, and as yet without damage."""
    hours = arguments.whole("horizon", horizon, f"from 1 to {MAX_HORIZON} hours", 1, MAX_HORIZON)
    event = arguments.whole(
        "event_hour", event_hour, f"an hour from 0 to {hours - 1}", 0, hours - 1
    )
    return Scenario(
        horizon=hours, event_start=event, event_end=event + 1, restore_start=hours, crews=0
    )


def _needed(operator: Operator, attack: Attack) -> Attack:
    """The attack without the branches that add nothing to its cost."""
    slack = 1e-9 * operator.at_stake
    cost = operator.cost(attack)
    for branch in attack:
        fewer = tuple(b for b in attack if b != branch)
        same = abs(operator.estimate(fewer) - operator.estimate(attack)) <= slack
        if same and abs(operator.cost(fewer) - cost) <= slack:
            attack = fewer
    return attack


def _shortage(operator: Operator, x: np.ndarray) -> dict[str, Any]:
    """Equations 1 and 2, in all, by carrier and by load."""
    network = operator.network
    timeline = operator.timeline
    value = operator.period.value
    lost = timeline.demand - x[:, operator.dispatcher.draw] * timeline.delivered
    lost[lost < 1e-9 * operator.period.units.mw] = 0
    lost_after = lost[operator.after].sum(axis=0)
    wanted = timeline.demand[operator.after].sum(axis=0)
    carrier = network.carrier[network.loads]
    present = {name: carrier == c for c, name in enumerate(CARRIERS) if c in carrier}
    shares = (1 - lost_after / np.maximum(wanted, 1e-100)).clip(0, 1).round(6).tolist()
    return {
        "resilience": max(1 - lost_after @ value / max(wanted @ value, 1e-100), 0.0),
        "shortage_mwh": {name: lost[:, own].sum() for name, own in present.items()},
        "shortage_value": {name: (lost * value)[:, own].sum() for name, own in present.items()},
        "served": dict(zip(network.ids[network.loads], shares, strict=True)),
    }
