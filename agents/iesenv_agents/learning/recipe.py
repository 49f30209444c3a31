"""The options of `iesenv train`, which describes each."""

from dataclasses import asdict, dataclass
from typing import Any

from iesenv.errors import InputError, suggest

ALGORITHMS = ("bc", "dagger", "ppo", "maskable-ppo")


@dataclass(frozen=True)
class Tuning:
    """Those that only the graph network has."""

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
            if given not in known:
                raise InputError(f"{field}: unknown '{given}'. {suggest(given, known)}")
        if (self.tuning.actions, self.tuning.observations) == ("guided", "raw-graph"):
            raise InputError("observations: raw-graph hides the shortlist. Add --actions discrete.")
        if self.network == "parts":
            for field in (k for k, v in vars(self.tuning).items() if v != getattr(Tuning, k)):
                option = field.replace("_", "-")
                raise InputError(f"{option}: is for the graph network. Add --network graph.")

    @property
    def imitates(self) -> bool:
        return self.algorithm in ("bc", "dagger")

    def identity(self) -> dict[str, Any]:
        """All that a round's weights depend on. A run may be resumed with more rounds."""
        left_out = ("network", "tuning") if self.network == "parts" else ()
        return {k: v for k, v in asdict(self).items() if k not in left_out} | {"rounds": 0}
