"""Stage 2, the two kinds of disaster, and their non-sequential Monte Carlo simulation."""

from typing import Literal, NamedTuple

import numpy as np

from iesenv.case import Branch, Part, Source
from iesenv.case.network import Network
from iesenv.errors import InputError, suggest
from iesenv.hazards.base import exposure
from iesenv.hazards.earthquake import Earthquake
from iesenv.hazards.windstorm import Windstorm


class Disaster(NamedTuple):
    """The fragility curve that applies, the usual range of its intensity, and what is spared."""

    load: Literal["wind", "pga"]
    intensity: tuple[float, float]
    unit: str
    breaks_pipes: bool


DISASTERS = {
    "surface": Disaster("wind", Windstorm.model_fields["peak_ms"].default, "m/s", False),
    "geological": Disaster("pga", Earthquake.model_fields["pga_g"].default, "g", True),
}


def find_disaster(name: str) -> Disaster:
    """The disaster of this name."""
    if name not in DISASTERS:
        raise InputError(f"disaster: unknown '{name}'. {suggest(name, DISASTERS)}")
    return DISASTERS[name]


def sample_damage(
    network: Network,
    disaster: str,
    samples: int,
    seed: int = 0,
    intensity: tuple[float, float] | None = None,
) -> list[list[str]]:
    """The damaged parts in each sample. More samples with the same seed extend the list.

    A sample draws one intensity for the whole system, and then the state of each part from its
    fragility curve. Lines and wind generators can fail, and in a geological disaster pipes too.
    Open ties are left out, since no schedule closes them.
    """
    kind = find_disaster(disaster)

    def at_risk(part: Part) -> bool:
        if isinstance(part, Branch):
            breaks = kind.breaks_pipes or network.carrier_of(part.id) == "electricity"
            return breaks and not part.normally_open
        return isinstance(part, Source) and part.kind == "wind"

    exposed = exposure(network, kind.load)
    risky = [i for i, part in enumerate(exposed.parts) if at_risk(network.parts[part])]
    low, high = intensity or kind.intensity
    draws = np.random.default_rng(seed).random((samples, 1 + len(risky)))
    strength = np.repeat(low + (high - low) * draws[:, :1], len(exposed.ids), axis=1)
    fails = draws[:, 1:] < exposed.probability(strength)[:, risky]
    return [[exposed.ids[risky[i]] for i in np.flatnonzero(row)] for row in fails]
