"""A hardening study: the plan, its worst attack, and the checks on both."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from iesenv import arguments
from iesenv.attacker.hazard import day_of, struck
from iesenv.attacker.operator import Operator
from iesenv.attacker.search import Attacker, attacker_for
from iesenv.attacker.sets import Attack, AttackSet, branch_names, branch_numbers
from iesenv.case import CARRIERS, Case, load_case
from iesenv.engine.course import Course, Outlook
from iesenv.errors import InputError, SolverError
from iesenv.files import parse, read_record
from iesenv.hazards import Scenario
from iesenv.hazards.scenario import MAX_HORIZON
from iesenv.model import relative_gap
from iesenv.model.search_limits import check_search
from iesenv.model.solution import search_status
from iesenv.physics import compile_period
from iesenv.rules import hardening
from iesenv.rules.catalog import require_support
from iesenv_baselines.hardening.defender import Defence, defend
from iesenv_baselines.hardening.formulation import fullest_stores
from iesenv_baselines.hardening.local_search import worst_other_attack
from iesenv_baselines.hardening.result import Hardening, ModelInputs
from iesenv_baselines.hardening.threat import Threat

#: The local search is only a check, so it gets this share of the time limit, or else one second.
_CHECK_SHARE = 0.1
#: A cost may pass its proven ceiling by this share of all that is at stake: a solver's tolerance.
_CEILING_TOLERANCE = 1e-7
#: The bound, the ceiling and the cost are each exact only up to the attacker's precision.
_PRECISIONS_IN_GAP = 3
#: Less than this share of the case's own scale, in cost or in power, is rounding noise.
_NOISE = 1e-9
#: Stands in for a demand of 0 in a division.
_TINY = 1e-100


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
    threat, source = _read_threat(threat)
    attacks = threat.attacks(network, source)
    prices = hardening.prices(network, by_cost)
    given: Attack = ()
    if plan is not None:
        plan = arguments.texts("plan", plan, "a list of branch ids, such as ['e1-e2']")
        given = branch_numbers(network, plan, "plan")

    # Choose the plan, and find its worst attack.
    attacker = attacker_for(period, day_of(day))
    operator = attacker.operator
    to_spend = budget if plan is None else 0.0
    defence = defend(attacker, attacks.without(given), prices, to_spend, gap, time_limit, solver)
    hardened = given or defence.hardened

    # Check the attack and its ceiling by a search that shares nothing with the proof.
    attack, other = _cross_check(
        attacker, attacks.without(hardened), defence.worst.attack, tries, seed, time_limit
    )
    outlook = operator.outlook(attack)
    course = operator.dispatch(attack)
    cost = operator.denoised(course.cost)
    ceiling = defence.worst.ceiling
    if cost > ceiling + _CEILING_TOLERANCE * operator.at_stake and operator.unbeatable:
        raise SolverError(f"An attack costs {cost}, above the proven {ceiling}.")
    bound = min(defence.bound, cost)
    ceiling = max(ceiling, cost)
    proved = ceiling - bound <= gap * ceiling + _PRECISIONS_IN_GAP * attacker.precision

    # Replay the day in the environment, and report.
    inputs = _model_inputs(case, struck(network, day, attack), operator, outlook, course, defence)
    env = inputs.start()
    spent = prices[list(hardened)].sum()
    result = Hardening(
        case=case.name,
        threat=threat,
        budget=budget if plan is None else spent,
        spent=spent,
        status=search_status(proved, defence.timed_out),
        hardened=tuple(branch_names(network, hardened)),
        attack=tuple(branch_names(network, attack)),
        cost=cost,
        bound=bound,
        ceiling=ceiling,
        gap=relative_gap(ceiling, bound, period.cost_floor),
        replay_cost=sum(env.apply(command)["cost"] for command in outlook.commands(course)),
        challenge_cost=operator.cost(other),
        **_shortage(operator, course.x),
        iterations=tuple(iteration._asdict() for iteration in defence.iterations),
        cpu_seconds=time.process_time() - began,
    )
    result._inputs = inputs
    return result


def _read_threat(threat: Threat | dict[str, Any] | str | Path) -> tuple[Threat, str]:
    """The threat, and what an error should call its source."""
    if isinstance(threat, str | Path):
        return read_record(Threat, threat), str(threat)
    return parse(Threat, threat, "threat"), "threat"


def _cross_check(
    attacker: Attacker, attacks: AttackSet, found: Attack, tries: int, seed: int, time_limit: float
) -> tuple[Attack, Attack]:
    """The attack to report, and the worst other one that local search finds.

    The other one is reported if it costs more, which it can within a gap that was left open.
    """
    operator = attacker.operator
    attack = _without_harmless_branches(operator, found)
    seconds = max(_CHECK_SHARE * time_limit, 1)
    other = worst_other_attack(operator, attacks, attack, tries, seed, seconds)
    if operator.cost(other) > operator.cost(attack) + attacker.precision:
        attack = _without_harmless_branches(operator, other)
    return attack, other


def _model_inputs(
    case: Case,
    scenario: Scenario,
    operator: Operator,
    outlook: Outlook,
    course: Course,
    defence: Defence,
) -> ModelInputs:
    """What the result needs to state its models, and to draw its stores' levels."""
    energised = outlook.energised(course.layouts)
    stored = operator.dispatcher.stored
    attacked_levels = fullest_stores(outlook, energised)
    if attacked_levels is None:
        attacked_levels = course.x[:, stored]
    normal_levels = operator.outlook(()).rehearse().x[:, stored]
    levels = (attacked_levels, normal_levels)
    master = defence.master
    return ModelInputs(case, scenario, energised, master.defences, master.costs, levels)


def _load(case: Any) -> Case:
    if not isinstance(case, str | Path | Case):
        raise InputError(f"case: is {case!r:.60}. Give a bundled case's name, a path or a Case.")
    loaded = require_support(load_case(case), "hardening")
    if not loaded.branches:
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


def _without_harmless_branches(operator: Operator, attack: Attack) -> Attack:
    """The attack without the branches that add nothing to its cost."""
    slack = _NOISE * operator.at_stake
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
    lost[lost < _NOISE * operator.period.units.mw] = 0
    lost_after = lost[operator.after].sum(axis=0)
    wanted = timeline.demand[operator.after].sum(axis=0)
    carrier = network.carrier[network.loads]
    present = {name: carrier == c for c, name in enumerate(CARRIERS) if c in carrier}
    shares = (1 - lost_after / np.maximum(wanted, _TINY)).clip(0, 1).round(6).tolist()
    return {
        "resilience": max(1 - lost_after @ value / max(wanted @ value, _TINY), 0.0),
        "shortage_mwh": {name: lost[:, own].sum() for name, own in present.items()},
        "shortage_value": {name: (lost * value)[:, own].sum() for name, own in present.items()},
        "served": dict(zip(network.ids[network.loads], shares, strict=True)),
    }
