"""What a hardening study defends against, as a user states it."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from iesenv.attacker.hazard import Level
from iesenv.attacker.sets import INTENSITIES, AttackSet, own_chances
from iesenv.case.fragility import Probability
from iesenv.case.network import Network
from iesenv.files import Record


class Threat(Record):
    """A set of attacks. Whatever is not given comes from the intensity's row of Table 1.

    Example:
        >>> Threat(intensity=2, probabilities={"gas": 0.02, "e1-e2": 0.5}).attack_set
        'probability'
    """

    format: Literal["iesenv-threat"] = "iesenv-threat"
    version: Literal[1] = 1
    intensity: Level = 3
    """The row of Table 1, from 1 to 5."""
    attack_set: Literal["probability", "n-k"] = "probability"
    """Equation 5, or any K faults. Giving `faults` also chooses N-K."""
    probability: Probability | None = None
    """One failure probability for every branch."""
    probabilities: dict[str, Probability] = Field(default={})
    """By carrier or by branch id. The more specific entry holds, and 0 means safe."""
    threshold: Annotated[float, Field(gt=0, le=1)] | None = None
    """Δ: the least product of its branches' probabilities that an attack may have."""
    faults: tuple[NonNegativeInt, ...] = ()
    """K for N-K: one number in all, or one each for lines, gas pipes and heat pipes."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.faults) not in (0, 1, 3):
            raise ValueError("faults: give one number, or three: lines, gas pipes, heat pipes.")
        weighted = self.probability is not None or self.probabilities or self.threshold
        if weighted and (self.faults or self.attack_set == "n-k"):
            raise ValueError(
                "probability, probabilities, threshold: N-K only counts faults. Remove these, or "
                "remove faults and the attack_set 'n-k'."
            )
        return self

    def attacks(self, network: Network, source: str = "threat") -> AttackSet:
        """The attacks on a network.

        Args:
            network: That of the case.
            source: Where the threat comes from, for errors.

        Returns:
            The set of equation 5, or of N-K.

        Raises:
            InputError: If `probabilities` names a branch that the case lacks.
        """
        intensity = INTENSITIES[self.intensity]
        if self.faults or self.attack_set == "n-k":
            return AttackSet.n_minus_k(network, self.faults or [sum(intensity.faults)])
        chances = intensity.chances(network)
        if self.probability is not None:
            chances[:] = self.probability
        chances = own_chances(network, chances, self.probabilities, f"{source}: probabilities")
        return AttackSet.weighted(network, chances, self.threshold or intensity.threshold)
