"""One agent through one episode."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.analysis.calling import Policy, Starter
from iesenv.analysis.watching import WatchedPolicy
from iesenv.case import Case, bundled_cases, load_case
from iesenv.env.actions import CONTROLS
from iesenv.env.core import ENGINES, DisasterEnv, unwrap
from iesenv.env.forms import ACTIONS
from iesenv.env.registry import full_id
from iesenv.env.status_labels import status_labels
from iesenv.errors import InputError
from iesenv.files import fingerprint
from iesenv.hazards.base import load_hazard, names_code
from iesenv.rules.needs import Need


@dataclass(frozen=True)
class Setup:
    """A recipe for an environment, small enough to send to a worker."""

    env_id: str
    split: str = "test"
    #: Further arguments for `gym.make`, such as `case` and `hazard`.
    options: dict[str, Any] = field(default_factory=dict)

    def make(self, **options: Any) -> gym.Env[Any, Any]:
        return gym.make(self.env_id, split=self.split, **(self.options | options))

    def fingerprint(self) -> str:
        """Changes with the case, its physics, the hazard or the split."""
        env = unwrap(self.make())
        engine = [self.options["engine"]] if "engine" in self.options else []
        return fingerprint(
            self.env_id, self.split, env.period.fingerprint, env.hazard, env.controls, *engine
        )

    def __getstate__(self) -> dict[str, Any]:
        """A user's hazard travels as an object, so that a batch job sees whose code it runs."""
        hazard = self.options.get("hazard", "")
        if not names_code(hazard):
            return vars(self)
        return vars(self) | {"options": self.options | {"hazard": load_hazard(hazard)}}


def setup_for(
    env: str | Path | Case, split: str, default: str = "Windstorm33", **options: Any
) -> Setup:
    """The setup of an environment's name, or of a case that meets the hazard of `default`."""
    if not isinstance(env, str | Path | Case):
        raise InputError(f"env: is {env!r:.60}. Give an environment's name, or a case.")
    if (
        not isinstance(env, str)
        or env in bundled_cases()
        or Path(env).is_file()
        or Path(env).suffix in (".yaml", ".yml")
    ):
        options["case"] = env
        env = default
    if isinstance(options.get("case"), str | Path):
        options["case"] = load_case(options["case"])
    return Setup(
        full_id(env), split, {key: value for key, value in options.items() if value is not None}
    )


@dataclass(frozen=True)
class Agent:
    """`start(env)` is called after each reset, and returns that episode's policy."""

    name: str
    start: Callable[[gym.Env[Any, Any]], Policy]
    actions: str = "box"
    controls: Sequence[str] | None = None
    #: Identifies the agent's code or weights. Without one, its results are never reused.
    fingerprint: str = ""
    #: Called before the clock starts, to import and load things.
    load: Callable[[gym.Env[Any, Any]], object] | None = None
    #: The engine that it is played on, unless the setup names one.
    engine: str | None = None
    observations: str = "flat"

    @classmethod
    def of(cls, name: str, target: Any, fingerprint: str = "", kind: str | None = None) -> "Agent":
        """An agent from `policy(observation)`, `policy(observation, env)` or `factory(env)`.

        Args:
            name: What results call it.
            target: Any callable of those forms, whatever its parameters are named. A factory,
                such as a class, is called after each reset and returns the policy. Attributes
                `actions`, `controls` and `observations` on the target choose its view, `engine`
                its engine, and `load` is kept.
            fingerprint: Identifies its code or weights, so that its results can be reused.
            kind: "policy", "policy_with_env" or "factory". By default it is the target's
                attribute `agent_kind`, and without that it is found out.

        Returns:
            The agent.

        Example:
            >>> Agent.of("idle", lambda seen, world: np.zeros(world.action_space.shape)).actions
            'box'
        """
        start = Starter(name, target, kind or getattr(target, "agent_kind", None))
        load = getattr(target, "load", None)
        engine = getattr(target, "engine", None)
        engine = engine if isinstance(engine, str) and engine in ENGINES else None
        seen = getattr(target, "observations", None)  # which may be a list of its own
        seen = seen if isinstance(seen, str) else "flat"
        return cls(name, start, *_view_of(target), fingerprint, load, engine, seen)

    def watched(self, env: gym.Env[Any, Any]) -> WatchedPolicy:
        """`start(env)`, as a policy that raises InputError if the agent tampers with `env`."""
        return WatchedPolicy(self.name, self.start, env)

    def make_env(self, setup: Setup) -> gym.Env[Any, Any]:
        """The setup's environment in this agent's view."""
        options = {"actions": self.actions, "observations": self.observations}
        if self.engine and "engine" not in setup.options:
            options["engine"] = self.engine
        if self.controls is None:
            return setup.make(**options)
        env = setup.make(**options, controls=self.controls)
        extra = set(unwrap(env).controls) - set(unwrap(setup.make()).controls)
        if extra:
            raise InputError(
                f"agent '{self.name}': controls: {setup.env_id} is scored without {sorted(extra)}. "
                "Leave that out."
            )
        return env


def _view_of(target: Any) -> tuple[str, Sequence[str] | None]:
    """A target's `actions` and `controls`, or those of the function or object that it binds."""
    inner = target.func if isinstance(target, partial) else getattr(target, "__self__", None)
    actions, controls = ("box", None) if inner is None else _view_of(inner)
    # The object behind a method may use these names for something else, such as a list of actions.
    if not (isinstance(actions, str) and actions in ACTIONS):
        actions = "box"
    names = controls.split(",") if isinstance(controls, str) else controls
    if not (isinstance(names, list | tuple) and names and set(map(str, names)) <= set(CONTROLS)):
        controls = None
    return getattr(target, "actions", actions), getattr(target, "controls", controls)


def following(make_plan: Callable[[gym.Env[Any, Any]], Any], env: gym.Env[Any, Any]) -> Policy:
    """The policy that takes the `actions` of a plan, one after another."""
    actions = iter(make_plan(env).actions)
    return lambda _: next(actions)


def run_episode(
    env: gym.Env[Any, Any], agent: Agent, number: int, trace: bool = False
) -> dict[str, Any]:
    """Play scenario `number`, and return its cost, its curves and the time to decide."""
    observation, _ = env.reset(seed=number)
    inner = unwrap(env)
    infos = []
    frames = []
    if agent.load:
        agent.load(env)
    policy = agent.watched(env)
    done = False
    while not done:
        action = policy(observation)
        damaged = inner.state.damaged.copy()
        busy = set(inner.state.jobs), set(inner.state.waiting)
        observation, _, done, _, info = env.step(action)
        infos.append(info)
        if trace:
            frames.append(_frame(inner, damaged, busy[0] | busy[1].difference(inner.state.waiting)))
    curves = {
        key: np.array([info[key] for info in infos]).round(6).tolist()
        for key in ("phase", "served_mwh", "demand_mwh")
    }
    return {
        "scenario": number,
        "cost": float(sum(info["cost"] for info in infos)),
        "decision_ms": 1e3 * policy.seconds / len(infos),
        **curves,
        **({"trace": frames} if trace else {}),
    }


def _frame(env: DisasterEnv, damaged: np.ndarray, in_repair: set[int]) -> dict[str, Any]:
    """What a map shows of the step just taken."""
    network = env.network
    state = env.state
    assets = np.array(list(network.asset_index))
    ids = np.array(network.ids)
    frame = {
        "damaged": assets[damaged].tolist(),
        "in_repair": assets[sorted(in_repair)].tolist(),
        "hardened": assets[state.hardened].tolist(),
        "open": ids[network.branches][~state.layout.active[network.branches]].tolist(),
        "stored_mwh": state.stored.round(3).tolist(),
        "served": env.served_share.round(2).tolist(),
    }
    if Need.COMMITMENT in env.system.needs:
        labels = status_labels(network, state)
        frame["notes"] = {network.ids[part]: note for part, note in labels.notes.items()}
        frame["buses"] = {network.ids[part]: network.ids[bus] for part, bus in labels.buses.items()}
        frame["awaited"] = ids[labels.awaited].tolist()
    if "rationing" in env.controls:
        frame["rationed"] = ids[network.loads][state.episode().command.rationing > 0].tolist()
    return frame


def versions() -> dict[str, str]:
    """The versions of the packages that a result depends on."""
    packages = ("iesenv", "gymnasium", "highspy", "numba", "numpy", "pyomo")
    return {name: version(name) for name in packages}
