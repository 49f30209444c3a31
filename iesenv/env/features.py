"""What the graph and summary observations share: the range of a feature, and the clock."""

import numpy as np
from gymnasium import spaces

from iesenv.case.network import Network
from iesenv.engine.system import System
from iesenv.hazards.phase import Phase
from iesenv.rules.rule import COUNT

#: No feature lies beyond this, either way. Nearly all lie between -1 and 1.
LIMIT = 10.0
#: The features of the time, the warning and the operator's means. Policy files rest on their order.
CLOCK = (
    *("hours_left", "hour_sin", "hour_cos", "severity", "starts_in", "ends_in"),
    *(phase.name.lower() for phase in Phase),
    *("free_crews", "hardening_budget"),
)
#: The carriers that features tell apart. Heat and cooling are one.
CARRIER_KINDS = ("electricity", "gas", "thermal")
#: So many crews, or so much of a hardening budget, read as 1.
USUAL_COUNT = 4
#: Factors on entries of the flat observation that bring their usual values near 1.
_CLOCK_GAINS = {
    "starts_in": 4,
    "ends_in": 4,
    "free_crews": COUNT / USUAL_COUNT,
    "hardening_budget": COUNT / USUAL_COUNT,
}
#: `signed_log` is divided by this, so that it reaches 1 at a value of about 50.
_LOG_RANGE = 4


def feature_space(shape: tuple[int, ...], dtype: type[np.floating] = np.float32) -> spaces.Box:
    """The space of an array of features."""
    return spaces.Box(-LIMIT, LIMIT, shape, dtype)


def signed_log(values: np.ndarray) -> np.ndarray:
    """About the value itself up to 1, and 1 more for each factor of e beyond, all over 4."""
    return np.sign(values) * np.log1p(np.abs(values)) / _LOG_RANGE


def carrier_kind(network: Network) -> np.ndarray:
    """By part, its place in `CARRIER_KINDS`."""
    return network.carrier.clip(max=len(CARRIER_KINDS) - 1)


def flat_places(system: System, group: str) -> np.ndarray:
    """The entries of a group in the flat observation. A group that the case lacks has none."""
    observer = system.observer
    return np.arange(len(observer.names))[observer.layout.get(group, slice(0))]


def has_states_or_rationing(network: Network) -> bool:
    """Whether a case has the further features that concern a shortage."""
    return bool(network.case.states or network.case.rationing)


class Clock:
    """Takes `CLOCK` from rows of flat observations."""

    def __init__(self, system: System) -> None:
        groups = [flat_places(system, name) for name in ("time", "warning", "phase", "resources")]
        self._places = np.concatenate(groups)[1:]  # without the time gone by
        self._gains = np.array([_CLOCK_GAINS.get(name, 1) for name in CLOCK])

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        return observations[:, self._places] * self._gains
