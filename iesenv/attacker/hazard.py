"""An attack on lines and pipes after they could be hardened, as in Wu, Gu, Liu and Jin (2023)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from iesenv.attacker.formulation import Day
from iesenv.attacker.search import attacker_for
from iesenv.attacker.sets import INTENSITIES, Attack, AttackSet, branch_numbers, worth_attacking
from iesenv.case.fragility import Probability
from iesenv.case.network import Network
from iesenv.errors import SolverError
from iesenv.hazards.base import Hazard, draw_steps
from iesenv.hazards.imagination import Knowledge
from iesenv.hazards.scenario import MAX_HORIZON, Damage, Scenario
from iesenv.physics import compile_period

Level = Annotated[int, Field(ge=1, le=len(INTENSITIES))]


class Attacks(Hazard):
    """Branches break together at a known hour, within the set of equation 5.

    The warning tells the whole set: its severity is the intensity over 5, and its risks are the
    failure probabilities.
    """

    horizon: int = Field(default=24, ge=2, le=MAX_HORIZON)
    crews: NonNegativeInt = 0
    hardening_budget: NonNegativeFloat = 4.0
    """The largest budget. Each scenario has up to `budget_spread` less, but at least 1."""
    budget_spread: NonNegativeInt = 2
    event_start: int = Field(default=8, ge=1)
    intensity: tuple[Level, Level] = (1, 3)
    """The lowest and the highest row of Table 1."""
    sheltered: Probability = 0.2
    """The chance that a branch lies outside the disaster's area, and cannot break."""
    attack: Literal["by_split", "sampled", "worst"] = "by_split"
    """By split, training meets a sampled attack, and validation and test the worst one."""
    time_limit: PositiveFloat = 600.0
    """Seconds within which the worst attack must be proved."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.event_start >= self.horizon:
            raise ValueError(f"event_start: give a step before the horizon of {self.horizon}.")
        if self.intensity[0] > self.intensity[1]:
            raise ValueError("intensity: is reversed. Give the lower end first.")
        return self

    def for_split(self, split: str) -> Hazard:
        if self.attack != "by_split":
            return self
        return self.replace(attack="sampled" if split == "train" else "worst")

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        level = draw_steps(self.intensity, rng)
        budget = self.hardening_budget
        chances = INTENSITIES[level].chances(network)
        chances *= worth_attacking(network) & (rng.random(len(chances)) >= self.sheltered)
        risks = zip(network.ids[network.branches], chances.tolist(), strict=True)
        scenario = self.scenario(
            event_start=self.event_start,
            event_end=self.event_start + 1,
            restore_start=self.event_start + 1 if self.crews else self.horizon,
            hardening_budget=max(budget - draw_steps((0, self.budget_spread), rng), min(budget, 1)),
            adaptive=self.attack == "worst",
            warning={
                "severity": level / len(INTENSITIES),
                "start": self.event_start,
                "end": self.event_start + 1,
                "risk": {name: chance for name, chance in risks if chance},
            },
        )
        if scenario.adaptive:
            return scenario
        return struck(network, scenario, warned_attacks(network, scenario).draw(rng))

    def imagine(self, network: Network, known: Knowledge, rng: np.random.Generator) -> Scenario:
        """An attack that is still to come is one of the warned set: any, or the worst."""
        scenario = super().imagine(network, known, rng)
        if known.t >= scenario.event_start or known.damage:
            return scenario
        if self.attack == "worst":
            return scenario.replace(damage=[], adaptive=True)
        return struck(network, scenario, warned_attacks(network, scenario).draw(rng))

    def respond(self, network: Network, scenario: Scenario, hardened: list[str]) -> Scenario:
        attacks = warned_attacks(network, scenario)
        attacks = attacks.without(branch_numbers(network, hardened, "hardened"))
        attacker = attacker_for(compile_period(network.case), day_of(scenario))
        worst = attacker.unique(attacks, self.time_limit)
        if not worst.finished:
            raise SolverError(
                f"The worst attack on case '{network.case.name}' was not proved within "
                f"{self.time_limit:g} s. In the hazard, raise time_limit, lower intensity, or set "
                "attack to 'sampled'."
            )
        return struck(network, scenario, worst.attack)


def day_of(scenario: Scenario) -> Day:
    """All of a scenario that the cost of an attack depends on."""
    return Day(**{field: getattr(scenario, field) for field in Day._fields})


def warned_attacks(network: Network, scenario: Scenario) -> AttackSet:
    """The attacks that the scenario's warning allows."""
    level = max(round(scenario.warning.severity * len(INTENSITIES)), 1)
    chances = [scenario.warning.risk.get(name, 0.0) for name in network.ids[network.branches]]
    return AttackSet.weighted(network, np.array(chances), INTENSITIES[level].threshold)


def struck(network: Network, scenario: Scenario, attack: Attack) -> Scenario:
    """The scenario in which just these branches break, when its event starts."""
    branches = [network.case.branches[number] for number in attack]
    damage = [
        Damage(
            part=branch.id,
            step=scenario.event_start,
            repair_steps=max(round(network.repair_hours(branch)), 1),
        )
        for branch in branches
    ]
    return scenario.replace(damage=damage, adaptive=False)


HAZARD = Attacks
