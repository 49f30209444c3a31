"""Stage 2, the two kinds of disaster, and their non-sequential Monte Carlo simulation."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt

from iesenv import arguments
from iesenv.attacker.sets import worth_attacking
from iesenv.case import Branch, Part, Source
from iesenv.case.network import Network
from iesenv.errors import InputError
from iesenv.files import Record, parse
from iesenv.hazards.base import Range, exposure
from iesenv.hazards.earthquake import Earthquake
from iesenv.hazards.windstorm import Windstorm


class DisasterKind(NamedTuple):
    """The fragility curve that applies, the usual range of its intensity, and what is spared."""

    load: Literal["wind", "pga"]
    intensity: tuple[float, float]
    unit: str
    breaks_pipes: bool


DISASTERS = {
    "surface": DisasterKind("wind", Windstorm.model_fields["peak_ms"].default, "m/s", False),
    "geological": DisasterKind("pga", Earthquake.model_fields["pga_g"].default, "g", True),
}
#: Each sample holds a draw for every part in memory.
MAX_SAMPLES = 10**6


class _Sampling(Record):
    samples: int = Field(ge=0, le=MAX_SAMPLES)
    seed: NonNegativeInt
    intensity: Range | None


def find_disaster(name: str) -> DisasterKind:
    """The disaster of this name."""
    return DISASTERS[arguments.choice("disaster", name, DISASTERS)]


def sample_damage(
    network: Network,
    disaster: str,
    samples: int,
    seed: int = 0,
    intensity: tuple[float, float] | None = None,
) -> list[list[str]]:
    """Draw the damage of many disasters.

    A sample draws one intensity for the whole system, and then the state of each part from its
    fragility curve. Lines and wind generators can fail, and in a geological disaster pipes too.
    No schedule closes an open tie, so one is left out unless it holds a store's content.

    Args:
        network: That of any case, such as an environment's `network`.
        disaster: `surface` or `geological`.
        samples: How many, at most a million. More samples with the same seed extend the list.
        seed: Of the draws.
        intensity: The ends of a uniform draw, in m/s or g. By default the usual range.

    Returns:
        The ids of the damaged parts in each sample.

    Raises:
        InputError: If an argument is unusable.

    Example:
        >>> from iesenv.case import load_case
        >>> len(sample_damage(Network(load_case("ieds-33-20")), "surface", 3))
        3
    """
    if not isinstance(network, Network):
        raise InputError(f"network: is {network!r:.40}. Give Network(load_case(...)).")
    kind = find_disaster(disaster)
    given = {"samples": samples, "seed": seed, "intensity": intensity}
    asked = parse(_Sampling, given, "sample_damage")
    matters = dict(zip(network.ids[network.branches], worth_attacking(network), strict=True))

    def at_risk(part: Part) -> bool:
        if isinstance(part, Branch):
            breaks = kind.breaks_pipes or network.carrier_of(part.id) == "electricity"
            return breaks and matters[part.id]
        return isinstance(part, Source) and part.kind == "wind"

    exposed = exposure(network, kind.load)
    risky = [i for i, part in enumerate(exposed.parts) if at_risk(network.parts[part])]
    low, high = asked.intensity or kind.intensity
    draws = np.random.default_rng(asked.seed).random((asked.samples, 1 + len(risky)))
    strength = np.repeat(low + (high - low) * draws[:, :1], len(exposed.ids), axis=1)
    fails = draws[:, 1:] < exposed.probability(strength)[:, risky]
    return [[exposed.ids[risky[i]] for i in np.flatnonzero(row)] for row in fails]
