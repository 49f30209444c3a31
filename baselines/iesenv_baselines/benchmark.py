"""The benchmark's stored bounds and plans, so that scoring an agent needs no MILP."""

import importlib
import inspect
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any, Literal

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.analysis.episodes import Setup, versions
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.registry import ENVIRONMENTS
from iesenv.files import Record, fingerprint, parse, read_packed, write_packed
from iesenv.model.search_limits import check_search
from iesenv.model.solution import SearchStatus
from iesenv_baselines.plan import Caveat, Plan, encode, noting_rounding, replay, require_running

STORED = Path(__file__).with_name("stored")
SCENARIOS = 100


class StoredStep(Record):
    """A command, by part id, without what is passive in it."""

    reversed: tuple[str, ...] = ()
    storage: tuple[float | None, ...] = ()
    coupling: tuple[float | None, ...] = ()
    repair: dict[str, float] = {}  # noqa: RUF012
    hardening: dict[str, float] = {}  # noqa: RUF012
    left_off: tuple[str, ...] = ()
    rationing: dict[str, float] = {}  # noqa: RUF012
    fleet: dict[str, float] = {}  # noqa: RUF012
    agreement: dict[str, float] = {}  # noqa: RUF012


class StoredPlan(Record):
    inputs: str
    """The fingerprint of the case, its physics and the scenario."""
    status: SearchStatus
    cost: float
    bound: float
    objective: float
    caveat: Caveat | None = None
    seconds: float
    steps: tuple[StoredStep, ...]


class StoredPlans(Record):
    format: Literal["iesenv-references"] = "iesenv-references"
    version: Literal[1] = 1
    command: str
    """The command that remakes the file."""
    versions: dict[str, str]
    plans: tuple[StoredPlan, ...]


def reference(env: gym.Env[Any, Any], stored: bool = True, **limits: Any) -> Plan:
    """The plan and the bound that an episode is scored against.

    They come from `hindsight`, except on Restore13, Harden33 and District, which name their own
    study's baseline.

    Args:
        env: An environment, as a rule at its first step. It is left untouched.
        stored: Take them from the benchmark, if it holds this very case and scenario.
        **limits: For the baseline, such as `time_limit` and `solver`.

    Returns:
        The plan, in the environment's own view.

    Raises:
        InputError: If an argument is unusable, even where a stored plan would not need it.
        ResetNeeded: If the episode has not begun, or is over.
    """
    stored = arguments.flag("stored", stored)
    inner = require_running(env)
    env_id = inner.spec.id if inner.spec else ""
    entry = ENVIRONMENTS.get(env_id, {})
    module, function = entry.get("reference", "hindsight.solve:hindsight").split(":")
    baseline = getattr(importlib.import_module(f"iesenv_baselines.{module}"), function)
    known = list(inspect.signature(baseline).parameters)[1:]
    # A stored plan stands for any gap, also where its baseline takes none.
    _check_limits(limits, {*known, "gap"})
    plans = stored_plans(env_id) if stored and inner.state.t == 0 else None
    if plans:
        wanted = inputs(inner)
        found = next((plan for plan in plans.plans if plan.inputs == wanted), None)
        if found:
            return unpack(inner, found)
    _check_limits(limits, known)
    return baseline(env, **entry.get("reference_options", {}) | limits)


def _check_limits(limits: dict[str, Any], known: Collection[str]) -> None:
    for name in limits:
        arguments.choice("limits", name, sorted(known))
    check_search(limits.get("time_limit", 0), limits.get("gap", 0), limits.get("solver"))


def inputs(env: DisasterEnv) -> str:
    """The fingerprint of everything that the present episode's bound rests on."""
    return fingerprint(env.period.fingerprint, env.scenario, env.controls)


def stored_path(env_id: str) -> Path:
    return STORED / f"{env_id.removeprefix('iesenv/')}.json.gz"


@cache
def stored_plans(env_id: str) -> StoredPlans | None:
    """The benchmark's plans for an environment, if it has any."""
    path = stored_path(env_id)
    return read_packed(StoredPlans, path) if path.exists() else None


def store_plans(env_id: str, plans: list[dict[str, Any]], command: str) -> None:
    """Replace the benchmark's plans for an environment."""
    data = {"command": command, "versions": versions(), "plans": plans}
    write_packed(stored_path(env_id), parse(StoredPlans, data, "plans").data())
    stored_plans.cache_clear()


def solve_scenario(setup: Setup, limits: dict[str, float], number: int) -> dict[str, Any]:
    """Solve one scenario afresh, as a batch task."""
    env = setup.make()
    env.reset(seed=number)
    return pack(unwrap(env), reference(env, stored=False, **limits)).data()


def _hookups(env: DisasterEnv) -> list[str]:
    return [env.network.ids[part] for part in env.system.constants.routes.hookups]


def pack(env: DisasterEnv, plan: Plan) -> StoredPlan:
    """A plan as plain data."""
    network = env.network
    branches = np.array(network.ids[network.branches])
    loads = np.array(network.ids[network.loads])

    def nonzero(names: Any, values: np.ndarray | None) -> dict[str, float]:
        pairs = () if values is None else zip(names, values, strict=True)
        return {str(name): float(value) for name, value in pairs if value}

    steps = [
        StoredStep(
            reversed=branches[command.switching != network.normally_closed].tolist(),
            storage=tuple(None if np.isnan(share) else share for share in command.storage),
            coupling=tuple(None if np.isnan(share) else share for share in command.coupling),
            repair=nonzero(network.asset_index, command.repair),
            hardening=nonzero(branches, command.hardening),
            left_off=loads[~command.pickup].tolist(),
            rationing=nonzero(loads, command.rationing),
            fleet=nonzero(_hookups(env), command.fleet),
            agreement=nonzero(loads, command.agreement) if env.case.notice else {},
        )
        for command in plan.commands
    ]
    figures = {
        key: getattr(plan, key) for key in ("status", "cost", "bound", "objective", "caveat")
    }
    return StoredPlan(inputs=inputs(env), seconds=plan.seconds, steps=tuple(steps), **figures)


def unpack(env: DisasterEnv, plan: StoredPlan) -> Plan:
    """A stored plan in the environment's view, with the cost that it replays at there."""
    network = env.network
    branches = network.ids[network.branches]
    hookups = _hookups(env)
    agreeing = env.case.loads if env.case.notice else ()
    commands = [
        Command(
            switching=network.normally_closed ^ np.isin(branches, step.reversed),
            storage=np.array(step.storage, dtype=float),
            coupling=np.array(step.coupling, dtype=float),
            repair=np.array([step.repair.get(name, 0.0) for name in network.asset_index]),
            hardening=np.array([step.hardening.get(name, 0.0) for name in branches]),
            pickup=~np.isin(network.ids[network.loads], step.left_off),
            rationing=np.array([step.rationing.get(load.id, 0.0) for load in env.case.loads]),
            fleet=np.array([step.fleet.get(name, 0.0) for name in hookups]),
            agreement=np.array([step.agreement.get(load.id, 0.0) for load in agreeing]),
        )
        for step in plan.steps
    ]
    actions = encode(env, commands)
    cost = replay(env, actions)
    same = abs(cost - plan.cost) <= 1e-6 * max(plan.cost, 1)
    status = plan.status if same or plan.status != "optimal" else "feasible"
    floor = env.period.cost_floor
    figures = status, cost, plan.bound, plan.objective
    return noting_rounding(env, Plan(*figures, actions, commands, plan.seconds, floor, plan.caveat))


def verify(setup: Setup, number: int, fresh: dict[str, Any] | None = None) -> list[str]:
    """What is wrong with a stored plan: stale, not replaying, or at odds with a fresh solve."""
    env = setup.make()
    plans = stored_plans(setup.env_id)
    env.reset(seed=number)
    place = f"{setup.env_id} scenario {number}"
    if not plans or number >= len(plans.plans) or plans.plans[number].inputs != inputs(unwrap(env)):
        return [f"{place}: no stored plan has these inputs"]
    plan = plans.plans[number]
    slack = 1e-6 * max(plan.cost, 1)
    cost = unpack(unwrap(env), plan).cost
    checks = {
        f"replays at {cost}, not {plan.cost}": abs(cost - plan.cost) <= slack,
        f"its bound {plan.bound} is above its cost {cost}": plan.bound <= cost + slack,
    }
    if fresh:
        checks[f"a fresh plan at {fresh['cost']} beats its bound"] = (
            plan.bound <= fresh["cost"] + slack
        )
        checks[f"it beats a fresh bound of {fresh['bound']}"] = fresh["bound"] <= cost + slack
    return [f"{place}: {problem}" for problem, holds in checks.items() if not holds]
