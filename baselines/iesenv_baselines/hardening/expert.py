"""The tri-level plan as the reference, and the expert, of an environment."""

import time
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.attacker.hazard import day_of, warned_attacks
from iesenv.attacker.operator import Operator
from iesenv.attacker.search import Attacker, attacker_for
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.engine.course import Course, Outlook
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError
from iesenv.model.search_limits import check_search
from iesenv.rules import hardening
from iesenv.rules.command import Command
from iesenv_baselines.hardening.defender import Defence, defend
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.hindsight.solve import hindsight
from iesenv_baselines.plan import Plan, make_plan


def trilevel(
    env: gym.Env[Any, Any], time_limit: float = 120.0, gap: float = 1e-3, solver: str | None = None
) -> Plan:
    """Harden against the warned attacks, fill the stores, and dispatch once the damage is seen.

    No action depends on the attack before it happens.

    Args:
        env: An environment with the hazard `attack`, at step 0. It is left untouched. From the
            event on, the plan is that of `hindsight`.
        time_limit: About so many seconds for the choice of what to harden.
        gap: The relative gap within which the plan counts as optimal.
        solver: The name of a solver that Pyomo knows, for the master problem and for hindsight.
            By default HiGHS.

    Returns:
        The plan. Against the worst attack, its bound is the tri-level one. An agent can be lucky
        with a sampled attack, so there the bound is hindsight's.

    Raises:
        InputError: If an argument is wrong, or if the episode has switching, crews, or damage after
            the event's first step, which the tri-level model does not cover.

    Example:
        >>> hazard = {"kind": "attack", "intensity": [1, 1], "horizon": 4, "event_start": 2}
        >>> env = gym.make("iesenv/Harden33-v0", hazard=hazard, split="test")
        >>> _ = env.reset(seed=0)
        >>> plan = trilevel(env)
        >>> plan.bound <= plan.cost
        True
    """
    check_search(time_limit, gap, solver)
    began = time.monotonic()
    twin = unwrap(env).fork()
    network = twin.network
    scenario = twin.scenario
    if twin.state.t >= scenario.event_start:
        return hindsight(env, time_limit, gap, solver)
    _check_episode(twin)
    attacker = attacker_for(twin.period, day_of(scenario))
    attacks = warned_attacks(network, scenario)
    budget = scenario.hardening_budget if "hardening" in twin.controls else 0.0
    prices = hardening.prices(network, scenario.budget_by_cost)
    defence = defend(attacker, attacks, prices, budget, gap / 2, time_limit, solver)
    if scenario.adaptive:
        bound = _bound_for_any_agent(attacker, attacks, defence, began + time_limit)
    else:
        bound = hindsight(env, time_limit, gap, solver).bound
    commands, objective = _plan_day(twin.fork(), attacker.operator, defence.hardened)
    return make_plan(twin, commands, objective, bound, gap, defence.timed_out, began)


def _check_episode(env: DisasterEnv) -> None:
    """Refuse an episode in which an agent could do what the tri-level operator cannot."""
    scenario = env.scenario
    if env.state.t:
        raise InputError("The tri-level plan starts at step 0. Ask for it right after reset().")
    has_repairs = scenario.crews and scenario.restore_start < scenario.horizon
    if "switching" in env.controls or has_repairs:
        raise InputError(
            "controls, crews: the tri-level model keeps the normal topology and repairs nothing, "
            "so its bound would not hold. Leave out the control 'switching', and set crews to 0."
        )
    if any(damage.step != scenario.event_start for damage in scenario.damage):
        raise InputError(
            "damage: in the tri-level model all breaks at once. Give event_start as step."
        )


def _bound_for_any_agent(
    attacker: Attacker, attacks: AttackSet, defence: Defence, deadline: float
) -> float:
    """A cost that no agent goes below, when it meets the attack that the hazard chooses."""
    # That attack is the worst one for our operator, up to the tolls that break ties.
    operator = attacker.operator
    level = defence.operator_bound - attacker.most_toll(attacks)
    if operator.unbeatable:
        return level
    # An agent who provokes trips may get off lightly from just that attack. All that is known of
    # it is that it costs our operator the level or more, so each such attack is looked at.
    bound = level
    for attack in attacks:
        seconds_left = deadline - time.monotonic()
        if bound <= 0 or seconds_left <= 0:
            return 0.0
        if operator.cost(attack) >= level:
            bound = min(bound, operator.least(attack, seconds_left))
    return bound


def _plan_day(
    env: DisasterEnv, operator: Operator, hardened: Attack
) -> tuple[list[Command], float]:
    """The day's commands, and their cost as planned. This steps `env` up to the event."""
    before = _within_controls(env, operator.before, operator.precaution)
    commands = operator.before.commands(before)
    commands[0].hardening[list(hardened)] = 1
    for command in commands:
        env.apply(command)
    problem = foreseen(env)
    outlook = problem.outlook(problem.usable())
    after = _within_controls(env, outlook, operator.best(outlook))
    return commands + outlook.commands(after), before.cost + after.cost


def _within_controls(env: DisasterEnv, outlook: Outlook, best: Course | None) -> Course:
    """The best course, or what becomes of it in an environment that lacks a control."""
    if best is None or ("storage" not in env.controls and env.case.storages):
        return outlook.rehearse()
    if "pickup" not in env.controls and not np.all(best.pickup):
        return outlook.rehearse(best.storage)
    return best
