"""A hardening study: the plan, its worst attack, and the checks on both."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from iesenv.attacker.operator import Operator
from iesenv.attacker.search import attacker_for
from iesenv.attacker.sets import Attack, branch_names, branch_numbers
from iesenv.case import CARRIERS, Case, load_case
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError, SolverError
from iesenv.files import Record, parse, read_record
from iesenv.hazards import Scenario
from iesenv.hazards.attack import struck
from iesenv.physics import compile_period
from iesenv_baselines.hardening.challenge import challenge
from iesenv_baselines.hardening.defender import branch_prices, defend
from iesenv_baselines.hardening.expert import day_commands
from iesenv_baselines.hardening.threat import Threat


class Hardening(Record):
    """The result file of `iesenv harden`.  bound ≤ cost ≤ ceiling."""

    format: Literal["iesenv-hardening"] = "iesenv-hardening"
    version: Literal[1] = 1
    case: str
    threat: Threat
    budget: float
    spent: float
    status: Literal["optimal", "time_limit"]
    hardened: tuple[str, ...]
    attack: tuple[str, ...]
    cost: float
    """Of the day under `attack`, the worst one found against the plan."""
    bound: float
    """No plan within the budget has a worst case below this. For a given plan it equals `cost`."""
    ceiling: float
    """No attack on this plan costs more."""
    gap: float
    """(ceiling − bound) / ceiling"""
    replay_cost: float
    """What the plan and its attack cost when stepped through the environment."""
    challenge_cost: float
    """Of the worst other attack that random and local search found."""
    resilience: float
    """R of equation 1: the share of the demand's value that is served from the event on."""
    shortage_mwh: dict[str, float]
    shortage_value: dict[str, float]
    served: dict[str, float]
    """The share of each load's demand that is served from the event on."""
    iterations: tuple[dict[str, float], ...]
    cpu_seconds: float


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
) -> Hardening:
    """The plan within the budget whose worst attack costs least, or the worst attack on `plan`."""
    began, case = time.process_time(), load_case(case)
    _check(case, budget, horizon, event_hour, gap, time_limit)
    source = str(threat) if isinstance(threat, str | Path) else "threat"
    threat = (
        read_record(Threat, threat)
        if isinstance(threat, str | Path)
        else parse(Threat, threat, source)
    )
    period = compile_period(case)
    network = period.network
    attacks, prices = threat.attacks(network, source), branch_prices(network, by_cost)
    day = Scenario(
        horizon=horizon,
        event_start=event_hour,
        event_end=event_hour + 1,
        restore_start=horizon,
        crews=0,
        budget_by_cost=by_cost,
    )
    attacker = attacker_for(period, day)
    if plan is None:
        defence = defend(attacker, attacks, prices, budget, gap, time_limit)
    else:
        given = branch_numbers(network, plan, "plan")
        defence = defend(attacker, attacks.without(given), prices + 1, 0, gap, time_limit)
        defence.hardened, budget = given, float(prices[list(given)].sum())
    operator, ceiling = attacker.operator, defence.worst.ceiling
    left = attacks.without(defence.hardened)
    attack = _needed(operator, defence.worst.attack)
    rival = challenge(operator, left, attack, tries, seed, max(0.1 * time_limit, 1))
    if operator.cost(rival) > operator.cost(attack) + attacker.precision:  # within a gap left open
        attack = _needed(operator, rival)
    cost, x = operator.dispatch(attack)
    if cost > ceiling + 1e-7 * operator.at_stake:
        raise SolverError(f"An attack costs {cost}, above the proven {ceiling}.")

    env = DisasterEnv(case, "attack", controls=("storage", "hardening", "pickup"))
    env.reset(options={"scenario": struck(network, day.replace(hardening_budget=budget), attack)})
    return Hardening(
        case=case.name,
        threat=threat,
        budget=budget,
        spent=prices[list(defence.hardened)].sum(),
        status="optimal" if defence.finished else "time_limit",
        hardened=tuple(branch_names(network, defence.hardened)),
        attack=tuple(branch_names(network, attack)),
        cost=cost,
        bound=min(defence.bound, cost),
        ceiling=max(ceiling, cost),
        gap=max(defence.gap, 0.0),
        replay_cost=sum(env.apply(step)["cost"] for step in day_commands(env, defence.hardened, x)),
        challenge_cost=operator.cost(rival),
        **_shortage(env, operator, x),
        iterations=tuple(iteration._asdict() for iteration in defence.iterations),
        cpu_seconds=time.process_time() - began,
    )


def _check(
    case: Case, budget: float, horizon: int, event_hour: int, gap: float, time_limit: float
) -> None:
    if not case.branches:
        raise InputError(f"case '{case.name}': branches: there is none to harden. Add some.")
    if not 0 <= budget < np.inf:
        raise InputError(f"budget: is {budget}. Give a finite number from 0 up.")
    if not 0 <= event_hour < horizon:
        raise InputError(f"event_hour: is {event_hour}. Give an hour from 0 to {horizon - 1}.")
    if not time_limit >= 0:
        raise InputError(f"time_limit: is {time_limit}. Give a number of seconds from 0 up.")
    if not 0 <= gap < 1:
        raise InputError(f"gap: is {gap}. Give a share from 0 to below 1, such as 0.01.")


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


def _shortage(env: DisasterEnv, operator: Operator, x: np.ndarray) -> dict[str, Any]:
    """Equations 1 and 2, in all, by carrier and by load."""
    network, timeline, value = env.network, operator.timeline, env.builder.value
    lost = (timeline.demand - x[:, env.dispatcher.draw] * timeline.delivered).clip(min=0)
    lost_after, wanted = (
        lost[operator.after].sum(axis=0),
        timeline.demand[operator.after].sum(axis=0),
    )
    carrier = network.carrier[network.loads]
    present = {name: carrier == c for c, name in enumerate(CARRIERS) if c in carrier}
    shares = (1 - lost_after / np.maximum(wanted, 1e-100)).round(6).tolist()
    return {
        "resilience": max(1 - lost_after @ value / max(wanted @ value, 1e-100), 0.0),
        "shortage_mwh": {name: lost[:, own].sum().round(9) for name, own in present.items()},
        "shortage_value": {
            name: (lost * value)[:, own].sum().round(6) for name, own in present.items()
        },
        "served": dict(zip(network.ids[network.loads], shares, strict=True)),
    }
