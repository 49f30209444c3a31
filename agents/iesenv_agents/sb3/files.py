"""The files of a model that Stable-Baselines3 has saved. They hold pickles, which run code."""

import hashlib
import json
import pickle
import re
import sys
import warnings
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from iesenv.errors import InputError, require
from iesenv.files import fingerprint

#: An agent's name that gives a model and its statistics.
STATISTICS_NAMED = re.compile(r"(.+\.zip)\+(.+)")
#: What a policy is built from.
_NEEDED = ("policy_class", "policy_kwargs", "observation_space", "action_space", "use_sde")
#: What shows the observations that it was trained on.
_NEEDED_TO_CHECK = ("_last_obs", "_last_original_obs")


@dataclass(frozen=True)
class ModelFiles:
    """A model's `.zip`, and the statistics of its `VecNormalize` if it has any."""

    model: Path
    statistics: Path | None
    #: Changes with the content of either.
    digest: str


@dataclass(frozen=True)
class SavedModel:
    """What those files hold."""

    policy: Any
    #: The model's saved attributes. Those that acting does not need are None.
    settings: dict[str, Any]
    #: The `VecNormalize`, if it normalises observations.
    normaliser: Any


def find_files(name: str) -> ModelFiles | None:
    """The files that an agent's name stands for, without loading them.

    Args:
        name: `MODEL.zip`, or `MODEL.zip+STATISTICS.pkl`. Statistics need no naming where RL Zoo
            or SB3's `CheckpointCallback` has put them.

    Returns:
        The files, or None if the name is of neither form.

    Example:
        >>> find_files("priority") is None
        True
    """
    named = STATISTICS_NAMED.fullmatch(name)
    if Path(name).suffix == ".zip":
        model = Path(name)
        statistics = _statistics_of(Path(name).absolute())
    elif named:
        model = Path(named[1])
        statistics = Path(named[2]).expanduser()
    else:
        return None
    contents = [_digest(path) for path in (model, statistics) if path]
    return ModelFiles(model.absolute(), statistics and statistics.absolute(), fingerprint(contents))


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


def _statistics_of(model: Path) -> Path | None:
    """The statistics that a layout ties to this model. Any other file may be another model's."""
    folder = model.parent
    places = []
    checkpoint = re.fullmatch(r"(.*)_(\d+_steps)", model.stem)
    if checkpoint:
        places.append(folder / f"{checkpoint[1]}_vecnormalize_{checkpoint[2]}.pkl")
    # RL Zoo keeps ENV.zip, best_model.zip and ENV/vecnormalize.pkl in a folder ENV_1.
    places.append(folder / model.stem / "vecnormalize.pkl")
    run = re.fullmatch(r"(.+)_\d+(_[-0-9a-f]{36})?", folder.name)
    if run:
        places.append(folder / run[1] / "vecnormalize.pkl")
    return next((path for path in places if path.is_file()), None)


@lru_cache(maxsize=4)
def load_model(files: ModelFiles) -> SavedModel:
    """Load the policy alone. The file does not name its algorithm, and acting needs none."""
    for path in (files.model, files.statistics):
        if path and not path.is_file():
            raise InputError(f"agents: {path} does not exist. Check the path.")
    path = files.model
    try:
        with zipfile.ZipFile(path) as archive:
            saved = json.loads(archive.read("data"))
        saved["policy_class"]
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError(f"agents: {path} is no SB3 model. Write one with model.save().") from None
    read = require("stable_baselines3.common.save_util", "agents").load_from_zip_file
    unused = {key: None for key in saved if key not in _NEEDED + _NEEDED_TO_CHECK}
    # The user's own policy class is saved as the name of its module.
    for folder in (str(Path.cwd()), str(path.parent)):
        if folder not in sys.path:
            sys.path.append(folder)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Could not deserialize")
            settings, weights, _ = read(path, custom_objects=unused, device="cpu")
        policy = _build_policy(settings)
        policy.load_state_dict(weights["policy"])
    except ModuleNotFoundError as error:
        raise InputError(
            f"agents: {path} needs the module '{error.name}'. Put it in the current folder or "
            "beside the model, or install it."
        ) from None
    except Exception as error:
        raise InputError(
            f"agents: {path}: its policy cannot be rebuilt ({error!r:.300}). Use the code that "
            "saved it, or load it yourself and give it as module:callable."
        ) from error
    return SavedModel(policy, settings, files.statistics and _load_normaliser(files.statistics))


def takes_masks(policy_class: type) -> bool:
    """Whether this is MaskablePPO's policy or a subclass. It needs no sb3-contrib to tell."""
    return any(base.__name__ == "MaskableActorCriticPolicy" for base in policy_class.__mro__)


def _build_policy(settings: dict[str, Any]) -> Any:
    """An untrained policy, made with the arguments that its algorithm would give it."""
    policy_class = settings["policy_class"]
    spaces = settings["observation_space"], settings["action_space"]
    options = {key: value for key, value in settings["policy_kwargs"].items() if key != "device"}
    if "n_delta" in settings:  # ARS has no optimiser, and so no schedule for it
        return policy_class(*spaces, **options)
    if "gae_lambda" in settings and not takes_masks(policy_class):  # the other on-policy ones
        options["use_sde"] = settings["use_sde"]
    return policy_class(*spaces, lambda _: 1e-3, **options)


def _load_normaliser(path: Path) -> Any:
    kind = require("stable_baselines3.common.vec_env", "agents").VecNormalize
    try:
        normaliser = pickle.loads(path.read_bytes())
    except Exception as error:
        normaliser = error
    if not isinstance(normaliser, kind):
        raise InputError(
            f"agents: {path} holds no VecNormalize statistics (found {normaliser!r:.100}). Write "
            "them with model.get_vec_normalize_env().save(FILE)."
        )
    return normaliser if normaliser.norm_obs else None
