"""A saved Stable-Baselines3 model as an agent, which sees and acts as it did in training."""

import warnings
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.analysis.episodes import Agent, Policy
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv.guidance.guided import GuidedSpace
from iesenv.guidance.summary import CLOCK, LIMIT
from iesenv_agents.sb3.files import ModelFiles, SavedModel, load_model, takes_masks

_OWN_CALLABLE = "give it as module:callable, with a function that does what they did."


def model_agent(name: str, files: ModelFiles) -> Agent:
    """The agent that plays this model's deterministic actions."""
    settings = load_model(files).settings
    start = _PolicyFactory(files, (settings["policy_class"], settings["policy_kwargs"]))
    view, form = _view_and_form(settings["action_space"], settings["observation_space"])
    return Agent(name, start, view, fingerprint=files.digest, load=start, observations=form)


def _view_and_form(actions: gym.Space[Any], seen: gym.Space[Any]) -> tuple[str, str]:
    """The `actions` and `observations` that a model's spaces come from."""
    view = "discrete" if isinstance(actions, gym.spaces.MultiDiscrete) else "box"
    if isinstance(actions, GuidedSpace):
        view = "guided"
    form = "flat"
    if isinstance(seen, gym.spaces.Dict) and "parts" in seen.spaces:
        form = "graph" if "jobs" in seen.spaces else "raw-graph"
    elif isinstance(seen, gym.spaces.Box) and (seen.low == -LIMIT).all():
        form = "summary"
    return view, form


@dataclass(frozen=True, eq=False)
class _PolicyFactory:
    files: ModelFiles
    #: The classes of the policy. A batch job that holds the user's own notices when they change.
    made_of: tuple[Any, ...]

    def __call__(self, env: gym.Env[Any, Any]) -> Policy:
        model = load_model(self.files)
        inner = unwrap(env)
        _check_spaces(self.files, model, env)
        _check_observations(self.files, model, inner)
        discrete = isinstance(env.action_space, gym.spaces.MultiDiscrete)
        masked = discrete and takes_masks(type(model.policy))
        memory = None
        first = True

        def act(observation: np.ndarray) -> Any:
            nonlocal memory, first
            if model.normaliser:
                observation = model.normaliser.normalize_obs(observation)
            masks = {"action_masks": inner.action_masks()} if masked else {}
            starts = np.array([first])
            first = False
            action, memory = model.policy.predict(observation, memory, starts, True, **masks)
            return action

        return act


def _check_spaces(files: ModelFiles, model: SavedModel, env: gym.Env[Any, Any]) -> None:
    for name, causes in (
        ("observation_space", "such as NormalizeObservation or VecFrameStack"),
        ("action_space", "such as RescaleAction"),
    ):
        found = _difference(model.settings[name], getattr(env, name))
        if found:
            raise InputError(
                f"agents: {files.model} has an {name} {found}. Play the case and hazard that it "
                f"was trained on. If it had `controls=` or wrappers {causes}, {_OWN_CALLABLE}"
            )
    if not model.normaliser:
        return
    found = _difference(model.normaliser.observation_space, env.observation_space)
    if found:
        raise InputError(
            f"agents: {files.statistics} is for an observation_space {found}. Name the "
            "statistics that were saved with this model."
        )


def _difference(saved: gym.Space[Any], ours: gym.Space[Any]) -> str:
    """The first thing in which two spaces differ, in words. Empty if they are the same."""
    if not isinstance(saved, type(ours)):
        return f"of type {type(saved).__name__}, and this environment {type(ours).__name__}"
    if isinstance(saved, gym.spaces.Dict) and isinstance(ours, gym.spaces.Dict):
        if set(saved) != set(ours):
            return f"with the keys {sorted(saved)}, and this environment {sorted(ours)}"
        found = ((key, _difference(saved[key], ours[key])) for key in ours)
        return next((f"['{key}'] {text}" for key, text in found if text), "")
    for field in ("shape", "dtype"):
        theirs = getattr(saved, field)
        own = getattr(ours, field)
        if theirs != own:
            return f"of {field} {theirs}, and this environment {own}"
    limits = ("low", "high") if isinstance(ours, gym.spaces.Box) else ("nvec", "start")
    for field in limits:
        theirs = getattr(saved, field)
        own = getattr(ours, field)
        for i in np.flatnonzero(theirs != own):
            return f"with {field}[{i}] = {theirs.flat[i]}, and this environment {own.flat[i]}"
    return ""


def _check_observations(files: ModelFiles, model: SavedModel, env: DisasterEnv) -> None:
    """Refuse a model that would not get the kind of observation that it was trained on.

    `VecNormalize` leaves the spaces as they are. But the file keeps the last observations that the
    model saw, and an original one if `VecNormalize` or a replay buffer was in use.
    """
    seen = model.settings.get("_last_obs")
    has_original = model.settings.get("_last_original_obs") is not None
    if model.normaliser:
        if seen is not None and _are_raw(seen, env):
            raise InputError(
                f"agents: {files.model} was trained on raw observations, which {files.statistics} "
                "would normalise. Leave out the statistics, or name this model's own."
            )
    elif seen is not None:
        if not _are_raw(seen, env):
            raise InputError(
                f"agents: {files.model} was trained on observations that VecNormalize or other "
                f"wrappers had changed. {_name_statistics(files)} For other wrappers, "
                f"{_OWN_CALLABLE}"
            )
    elif has_original and not files.statistics:  # loading with an env and saving drops `seen`
        if "buffer_size" not in model.settings:
            raise InputError(
                f"agents: {files.model} was trained under VecNormalize, and no longer shows "
                f"whether that changed its observations. {_name_statistics(files)}"
            )
        warnings.warn(
            f"agents: {files.model} no longer shows whether it was trained under VecNormalize, "
            f"and gets raw observations. {_name_statistics(files)}",
            stacklevel=1,
        )


def _are_raw(observations: Any, env: DisasterEnv) -> bool:
    """Whether the environment could have given these: within bounds, and in exactly one phase."""
    space = env.observation_space
    columns = env.observation_layout["phase"]
    if isinstance(observations, dict):
        observations = observations["system"]
        space = space["system"]  # type: ignore[index]
    if env.present:
        first = CLOCK.index("prepare")
        columns = slice(first, first + len(Phase))
    phases = observations[:, columns]
    is_one_hot = np.isin(phases, (0, 1)).all() and (phases.sum(1) == 1).all()
    return bool(is_one_hot) and all(row.astype(space.dtype) in space for row in observations)


def _name_statistics(files: ModelFiles) -> str:
    if files.statistics:
        return f"{files.statistics} normalises only rewards: name this model's own statistics."
    return (
        "For VecNormalize, save its statistics with model.get_vec_normalize_env().save("
        f"'vecnormalize.pkl'), and give the agent as {files.model}+vecnormalize.pkl."
    )
