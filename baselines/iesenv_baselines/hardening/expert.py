"""The tri-level plan as the reference, and the expert, of an environment."""

import time
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.attacker.search import attacker_for
from iesenv.attacker.sets import Attack, branch_numbers
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError
from iesenv.hazards.attack import warned_attacks
from iesenv_baselines.foresight.solve import hindsight
from iesenv_baselines.hardening.defender import branch_prices, defend
from iesenv_baselines.plan import Plan, make_plan


def trilevel(env: gym.Env[Any, Any], time_limit: float = 120.0, gap: float = 1e-3) -> Plan:
    """Harden against the warned attacks, fill the stores, and dispatch once the damage is seen.

    No action depends on the attack before it happens. Against the worst attack, the bound is the
    tri-level one. An agent can be lucky with a sampled attack, so there the bound is hindsight's.
    """
    began, twin = time.monotonic(), unwrap(env).fork()
    network, scenario = twin.network, twin.scenario
    if twin.state.t >= scenario.event_start:
        return hindsight(env, time_limit, gap)
    _check(twin)
    attacker = attacker_for(twin.period, scenario)
    budget = scenario.hardening_budget if "hardening" in twin.controls else 0.0
    prices = branch_prices(network, scenario.budget_by_cost)
    defence = defend(
        attacker, warned_attacks(network, scenario), prices, budget, gap / 2, time_limit
    )
    if scenario.adaptive:
        # The attack that comes is the worst only up to the tolls that break ties.
        bound = defence.bound - attacker.most_toll(warned_attacks(network, scenario))
        hardened = [network.case.branches[b].id for b in defence.hardened]
        scenario = twin.hazard.respond(network, scenario, hardened)
    else:
        bound = hindsight(env, time_limit, gap).bound
    hit = branch_numbers(network, [damage.part for damage in scenario.damage], "damage")
    day = attacker.operator.dispatch(tuple(b for b in hit if b not in defence.hardened), blind=True)
    commands = day_commands(twin, defence.hardened, day.x)
    return make_plan(twin, commands, day.cost, bound, gap, not defence.finished, began)


def _check(env: DisasterEnv) -> None:
    """Refuse an episode in which an agent could do what the tri-level operator cannot."""
    scenario = env.scenario
    if env.state.t:
        raise InputError("The tri-level plan starts at step 0. Ask for it right after reset().")
    if "switching" in env.controls or (
        scenario.crews and scenario.restore_start < scenario.horizon
    ):
        raise InputError(
            "controls, crews: the tri-level model keeps the normal topology and repairs nothing, "
            "so its bound would not hold. Leave out the control 'switching', and set crews to 0."
        )
    if scenario.blackout:
        raise InputError("blackout: the tri-level day starts energised. Remove the key.")
    if any(damage.step != scenario.event_start for damage in scenario.damage):
        raise InputError(
            "damage: in the tri-level model all breaks at once. Give event_start as step."
        )


def day_commands(env: DisasterEnv, hardened: Attack, x: np.ndarray) -> list[Command]:
    """The commands that harden these branches and follow this solution of the day."""
    commands, draw = [Command.passive(env.network) for _ in x], env.dispatcher.draw
    commands[0].hardening[list(hardened)] = 1
    for command, hour, most in zip(commands, x, env.timeline.upper, strict=True):
        command.storage = env.dispatcher.storage_shares(hour)
        if env.case.whole_loads:
            command.pickup = hour[draw] > 0.5 * most[draw]
    return commands
