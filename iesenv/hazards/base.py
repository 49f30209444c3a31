"""What all hazards share: their settings, their exposure to fragility curves, forecast errors."""

import importlib
import inspect
import pkgutil
import sys
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache, partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat

from iesenv.case import Curve
from iesenv.case.network import Network
from iesenv.errors import InputError, suggest
from iesenv.files import Record, fingerprint, parse
from iesenv.hazards.imagination import MEMORY, Knowledge, imagine
from iesenv.hazards.scenario import ENDLESS, MAX_HORIZON, Count, Forecast, Scenario, validated
from iesenv.user_code import class_fingerprint, import_callable

#: The key under which the data of a user's hazard identify its code. It is no setting.
_CODE = "code_fingerprint"
#: The modules of the stock hazards that stand outside this package, by kind. The attack runs the
#: engine, which is built on this package, so it is imported only when it is asked for.
_ELSEWHERE = {"attack": "iesenv.attacker.hazard"}
#: After so many hours a forecast's error has faded to under 1 %, and is cut off.
_MEMORY_HOURS = 24


def _ordered(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if pair[0] > pair[1]:
        raise ValueError(f"{list(pair)} is reversed. Give the lower end first.")
    return pair


#: The two ends of a uniform draw.
Range = Annotated[tuple[NonNegativeFloat, NonNegativeFloat], AfterValidator(_ordered)]
Steps = Annotated[tuple[Count, Count], AfterValidator(_ordered)]


class Hazard(Record):
    """A distribution over scenarios.

    The stock hazard `name` is the `HAZARD` of `hazards/name.py`, but `attack` is that of
    `attacker/hazard.py`. Any other is `module:Class`.
    """

    horizon: int = Field(default=48, ge=1, le=MAX_HORIZON)
    crews: Count = 2
    hardening_budget: NonNegativeFloat = 0.0
    budget_by_cost: bool = False

    @abstractmethod
    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        """Draw one whole disaster."""

    def for_split(self, split: str) -> "Hazard":
        """The hazard that draws this split's scenarios."""
        return self

    def named(self, network: Network) -> dict[str, Scenario]:
        """Scenarios that `reset(options={"scenario": name})` can ask for."""
        return {}

    def respond(self, network: Network, scenario: Scenario, hardened: list[str]) -> Scenario:
        """An adaptive scenario with its damage, chosen against the hardened branches."""
        raise InputError(
            f"scenario: adaptive: the {self.data()['kind']} hazard cannot choose damage. "
            "List the damage and remove the key."
        )

    def imagine(self, network: Network, known: Knowledge, rng: np.random.Generator) -> Scenario:
        """A scenario that agrees with all that the operator knows, and whose rest is drawn."""
        return imagine(network, known, partial(self.sample, network), rng)

    def expected(self, network: Network, forecast: Forecast, horizon: int) -> np.ndarray:
        """By step, the factor on each load and then each source if this forecast comes true."""
        return np.ones((horizon, len(network.case.loads) + len(network.case.sources)))

    def repairable(self, network: Network) -> np.ndarray | None:
        """The assets that a box action has a priority for, unless it has one for each."""
        return None

    def scenario(self, **fields: Any) -> Scenario:
        """A scenario with this hazard's horizon, crews and budget."""
        return Scenario(**({name: getattr(self, name) for name in Hazard.model_fields} | fields))

    def data(self) -> dict[str, Any]:
        """The kind and the settings, as `load_hazard` takes them.

        Stored scenarios and results are found by a fingerprint of these data. So those of a user's
        hazard also identify its code and that of its own base classes, defaults included.
        """
        cls = type(self)
        kind = _stock_kind(cls.__module__)
        listed = getattr(sys.modules.get(cls.__module__), "HAZARD", None)
        if kind and listed is cls:
            return {"kind": kind} | super().data()
        own = [base for base in cls.__mro__ if base not in Hazard.__mro__]
        code = fingerprint([class_fingerprint(base) for base in own])
        return {"kind": f"{cls.__module__}:{cls.__qualname__}", _CODE: code} | super().data()


class ForecastHazard(Hazard):
    """A hazard under which loads, wind and sun differ from their forecasts."""

    load_error: NonNegativeFloat = 0.04
    """Standard deviation, as a share of the forecast."""
    renewable_error: NonNegativeFloat = 0.2

    def factors(self, network: Network, rng: np.random.Generator) -> dict[str, list[float]]:
        """Draw the actual over the forecast value of each uncertain profile."""
        spreads = uncertain_profiles(network, self.load_error, self.renewable_error)
        return forecast_errors(spreads, self.horizon, rng)


def checked_scenario(hazard: Hazard, scenario: Any, network: Network) -> Scenario:
    """A scenario that a hazard has made. That of a user's hazard is validated first."""
    if _stock_kind(type(hazard).__module__):
        return scenario
    source = f"hazard {type(hazard).__qualname__}"
    if not isinstance(scenario, Scenario):
        raise InputError(f"{source}: gave {scenario!r:.60}. Return self.scenario(...).")
    return validated(scenario, network, source)


def names_code(hazard: Any) -> bool:
    """Whether `load_hazard` would import a user's module for this name or dict."""
    kind = hazard.get("kind") if isinstance(hazard, dict) else hazard
    return isinstance(kind, str) and ":" in kind


def load_hazard(hazard: str | dict[str, Any] | Hazard) -> Hazard:
    """A hazard from its name or its data.

    Args:
        hazard: A stock hazard's name, `module:Class`, a dict with either as `kind` and settings,
            or a `Hazard`. `module:Class` imports that module: see `names_code`.

    Returns:
        The validated hazard.

    Example:
        >>> load_hazard({"kind": "windstorm", "crews": 3}).crews
        3
    """
    if isinstance(hazard, Hazard):
        return hazard
    settings = dict(hazard) if isinstance(hazard, dict) else {"kind": hazard}
    kind = settings.pop("kind", "")
    if names_code(kind):
        settings.pop(_CODE, None)
        return parse(_users_hazard(kind), settings, "hazard")
    return parse(_stock_hazard(kind), settings, "hazard")


def _users_hazard(kind: str) -> type[Hazard]:
    found = import_callable(kind, "hazard.kind")
    if not (isinstance(found, type) and issubclass(found, Hazard)) or inspect.isabstract(found):
        raise InputError(
            f"hazard.kind: '{kind}' is no hazard. Name a subclass of iesenv.hazards.Hazard that "
            "defines sample()."
        )
    return found


def _stock_kind(module: str) -> str | None:
    """The kind of the stock hazard that this module may define. None for a user's module."""
    for kind, home in _ELSEWHERE.items():
        if module == home:
            return kind
    package, _, name = module.rpartition(".")
    return name if package == __package__ else None


def _stock_hazard(kind: str) -> type[Hazard]:
    here = pkgutil.iter_modules([str(Path(__file__).parent)])
    modules = _ELSEWHERE | {module.name: f"{__package__}.{module.name}" for module in here}
    names = sorted(modules)

    def find(name: str) -> Any:
        return getattr(importlib.import_module(modules[name]), "HAZARD", None)

    if kind not in names or find(kind) is None:
        fix = suggest(kind, filter(find, names))
        raise InputError(f"hazard.kind: unknown '{kind}'. {fix} Give your own as module:Class.")
    return find(kind)


class Exposure:
    """The assets that one kind of load, such as wind or shaking, can damage."""

    def __init__(self, network: Network, load: Literal["wind", "pga", "ice", "cold"]) -> None:
        curves = {}
        for part in network.assets.tolist():
            curve = getattr(network.case.fragility_of(network.parts[part]), load, None)
            if curve:
                curves[part] = curve
        self.parts = np.array(list(curves), dtype=np.intp)
        self.ids = [network.ids[part] for part in curves]
        self.positions = network.positions[self.parts]
        self.repair_hours = np.array([network.repair_hours(network.parts[p]) for p in curves])
        lengths = np.ones(len(network.parts))
        lengths[network.branches] = network.lengths_km
        members: dict[Curve, list[int]] = defaultdict(list)
        for i, curve in enumerate(curves.values()):
            members[curve].append(i)
        #: Each curve, with the places of its assets among `parts`, and their lengths in km.
        self._groups = [
            (curve, np.array(places), lengths[self.parts[places]])
            for curve, places in members.items()
        ]
        low = network.positions.min(axis=0)
        high = network.positions.max(axis=0)
        #: The middle of the system, and half its diagonal, in km.
        self.centre = (low + high) / 2
        self.radius = max(float(np.hypot(*(high - low))) / 2, 0.1)

    def probability(self, intensity: np.ndarray) -> np.ndarray:
        """Failure chances for intensities whose last axis runs over these assets."""
        chance = np.empty(intensity.shape)
        for curve, at, length in self._groups:
            chance[..., at] = curve.probability(intensity[..., at], length)
        return chance

    def risk(self, intensity: np.ndarray) -> dict[str, float]:
        """The chance, by part id, of failing in any of several exposures, one row each."""
        chance = 1 - (1 - self.probability(intensity)).prod(axis=0)
        return dict(zip(self.ids, chance.round(3).tolist(), strict=True))

    def strike(
        self,
        intensity: np.ndarray,
        steps: np.ndarray,
        slowdown: np.ndarray | float,
        rng: np.random.Generator,
    ) -> list[dict[str, Any]]:
        """Draw the damage from exposures at `steps`. `slowdown` multiplies the repair times."""
        if not len(steps):
            return []
        fails = rng.random(intensity.shape) < self.probability(intensity)
        first = steps[fails.argmax(axis=0)]
        hours = np.rint(self.repair_hours * slowdown)
        repair = _clipped(hours, 1, ENDLESS).astype(int)
        hit = sorted(np.flatnonzero(fails.any(axis=0)).tolist(), key=first.__getitem__)
        return [
            {"part": self.ids[i], "step": int(first[i]), "repair_steps": int(repair[i])}
            for i in hit
        ]


exposure = lru_cache(maxsize=32)(Exposure)


def _clipped(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """As `np.clip`, which takes longer on the small arrays of a reset."""
    return np.minimum(np.maximum(values, low), high)


def draw_steps(between: tuple[int, int], rng: np.random.Generator) -> int:
    """A whole number in the range, both ends included."""
    return int(rng.integers(between[0], between[1] + 1))


@lru_cache(maxsize=8)
def _memory(steps: int, correlation: float) -> np.ndarray:
    """The impulse response of a first-order autoregression with unit variance."""
    return np.sqrt(1 - correlation**2) * correlation ** np.arange(min(steps, _MEMORY_HOURS))


def forecast_errors(
    spreads: dict[str, float], steps: int, rng: np.random.Generator
) -> dict[str, list[float]]:
    """Factors around 1 with the given standard deviations, correlated 0.8 from hour to hour."""
    memory = _memory(steps, MEMORY)
    noise = rng.standard_normal((len(spreads), steps + len(memory) - 1))
    errors = np.array([np.convolve(row, memory, "valid") for row in noise]).reshape(-1, steps)
    factors = 1 + np.array(list(spreads.values()))[:, None] * errors
    return dict(zip(spreads, _clipped(factors, 0.0, 2.0).round(3).tolist(), strict=True))


@lru_cache(maxsize=32)
def uncertain_profiles(network: Network, load: float, renewable: float) -> dict[str, float]:
    """The forecast error of each profile that a load, or a wind or PV source, follows."""

    def spreads(parts: Iterable[Any], spread: float) -> dict[str, float]:
        return {part.profile: spread for part in parts if part.profile and spread}

    weather = [source for source in network.case.sources if source.kind in ("wind", "pv")]
    return spreads(network.case.loads, load) | spreads(weather, renewable)
