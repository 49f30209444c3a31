"""The options of `iesenv train`, which describes each."""

import sys
from dataclasses import asdict, dataclass
from typing import Any

from iesenv import arguments
from iesenv.errors import InputError

ALGORITHMS = ("bc", "dagger", "ppo", "maskable-ppo")
#: So many episodes or environments are held at once. More would not fit in memory.
_MAX_SIZE = 1_000_000
#: PPO on the part network gives SB3 100,000 times the seed, and SB3 takes none from 2**32 up.
_MAX_PARTS_SEED = 2**32 // 100_000
#: Runs of neighbouring seeds would repeat each other's draws only after so many rounds.
_ROUNDS_PER_SEED = 1000


@dataclass(frozen=True)
class Tuning:
    """The options that only the graph network has."""

    actions: str = "guided"
    observations: str = "graph"
    systems: int = 0
    members: int = 32
    peers: int = 4
    batches: int = 3
    passes: int = 2
    gamma: float = 0.99
    gae_lambda: float = 0.97
    entropy: float = 0.0
    decay: float = 1.0

    @property
    def forms(self) -> dict[str, Any]:
        """The environment's arguments."""
        return {"actions": self.actions, "observations": self.observations}


@dataclass(frozen=True)
class Recipe:
    """All that decides what a training run learns."""

    algorithm: str
    expert: str
    dataset: str | None
    init: str | None
    rounds: int
    episodes: int
    label_share: float
    time_limit: float
    epochs: int
    steps: int
    learning_rate: float
    hidden: int
    layers: int
    validation: int
    seed: int
    network: str = "parts"
    tuning: Tuning = Tuning()

    def __post_init__(self) -> None:
        for field, given, known in (
            ("algorithm", self.algorithm, ALGORITHMS),
            ("network", self.network, ("graph", "parts")),
            ("actions", self.tuning.actions, ("guided", "discrete")),
            ("observations", self.tuning.observations, ("graph", "raw-graph")),
        ):
            arguments.choice(field, given, known)
        self._check_numbers()
        if (self.tuning.actions, self.tuning.observations) == ("guided", "raw-graph"):
            raise InputError("observations: raw-graph hides the shortlist. Add --actions discrete.")
        if self.network == "parts":
            for field, value in vars(self.tuning).items():
                if value != getattr(Tuning, field):
                    option = field.replace("_", "-")
                    raise InputError(f"{option}: is for the graph network. Add --network graph.")

    def _check_numbers(self) -> None:
        """What the options' own limits let through: infinity, huge sizes, and clashes."""
        tuning = self.tuning
        for option, weight in (("learning-rate", self.learning_rate), ("entropy", tuning.entropy)):
            arguments.number(option, weight, "a finite number from 0 up", high=sys.float_info.max)
        for option, size in (
            ("episodes", self.episodes),
            ("validation", self.validation),
            ("systems", tuning.systems),
            ("members", tuning.members),
        ):
            arguments.count(option, size, low=0, high=_MAX_SIZE)
        if self.imitates:
            return
        if self.network == "parts":
            arguments.count("seed", self.seed, low=0, high=_MAX_PARTS_SEED)
        elif tuning.members % tuning.peers:
            wanted = f"a number that divides --members, which is {tuning.members}"
            raise arguments.wrong("peers", tuning.peers, wanted)

    @property
    def imitates(self) -> bool:
        return self.algorithm in ("bc", "dagger")

    def round_seed(self, number: int) -> int:
        """A seed for the round of this number, which the rounds of other seeds do not share."""
        return _ROUNDS_PER_SEED * self.seed + number

    def identity(self) -> dict[str, Any]:
        """All that a round's weights depend on. A run may be resumed with more rounds."""
        left_out = ("network", "tuning") if self.network == "parts" else ()
        options = {name: value for name, value in asdict(self).items() if name not in left_out}
        return options | {"rounds": 0}
