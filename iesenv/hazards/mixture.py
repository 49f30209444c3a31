"""One of several hazards, each as likely as the others."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from iesenv.case.network import Network
from iesenv.errors import InputError
from iesenv.hazards.base import Hazard, load_hazard, names_code
from iesenv.hazards.imagination import Knowledge
from iesenv.hazards.scenario import Scenario


class Mixture(Hazard):
    """They all take this one's horizon, crews and budget. A warning's risks tell them apart."""

    hazards: tuple[str | dict[str, Any], ...] = Field(
        default=("windstorm", "earthquake"), min_length=1
    )
    """Stock hazards, each a name or a dict of `kind` and settings."""

    @model_validator(mode="after")
    def _loadable(self) -> Self:
        if any(map(names_code, self.hazards)):
            raise ValueError("hazards: names a module. Mix your own hazards in its sample().")
        try:
            kinds = [hazard.data()["kind"] for hazard in self.members]
        except InputError as error:
            raise ValueError(f"hazards: {error}") from None
        for kind in {"attack", "cold_wave"}.intersection(kinds):
            raise ValueError(f"hazards: {kind} goes on after its draw. Use it by itself.")
        return self

    @cached_property
    def members(self) -> list[Hazard]:
        """The hazards themselves."""
        shared = {name: getattr(self, name) for name in Hazard.model_fields}
        named = ({"kind": given} if isinstance(given, str) else given for given in self.hazards)
        return [load_hazard(settings | shared) for settings in named]

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        return self.members[rng.integers(len(self.members))].sample(network, rng)

    def imagine(self, network: Network, known: Knowledge, rng: np.random.Generator) -> Scenario:
        """As one of the hazards that warn of the same parts."""
        warned = known.given["warning"]["risk"].keys()
        alike = [
            member
            for member in self.members
            if member.sample(network, rng).warning.risk.keys() == warned
        ]
        choices = alike or self.members
        return choices[rng.integers(len(choices))].imagine(network, known, rng)


HAZARD = Mixture
