"""What a hardening study returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import PrivateAttr

from iesenv.attacker.sets import Attack
from iesenv.case import Case
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError
from iesenv.files import Record
from iesenv.hazards import Scenario
from iesenv.model import Model
from iesenv.model.solution import SearchStatus
from iesenv_baselines.hardening import formulation
from iesenv_baselines.hardening.threat import Threat
from iesenv_baselines.hindsight.problem import foreseen


@dataclass(frozen=True)
class ModelInputs:
    """What a study's models are stated from. A result's file holds none of it."""

    case: Case
    #: The day with the reported attack, and the parts that are energised in each of its hours.
    scenario: Scenario
    energised: np.ndarray
    defences: formulation.Defences
    #: The attacks in the master problem, each with its cost.
    costs: dict[Attack, float]
    #: The MWh in each store as each hour ends: under that attack, and without any.
    levels: tuple[np.ndarray, np.ndarray]

    def start(self) -> DisasterEnv:
        """A new environment at the start of the day."""
        env = DisasterEnv(self.case, "attack", controls=("storage", "coupling", "pickup"))
        env.reset(options={"scenario": self.scenario})
        return env

    @cached_property
    def env(self) -> DisasterEnv:
        return self.start()


class Hardening(Record):
    """The result of `harden`, and the file of `iesenv harden`.  bound ≤ cost ≤ ceiling.

    Costs are those of the whole day, in the case's currency.

    Example:
        >>> from iesenv_baselines.hardening import harden
        >>> result = harden("ries-33-20-32", {"faults": [1]}, budget=1, tries=0)
        >>> list(result.models())
        ['master', 'operator']
    """

    format: Literal["iesenv-hardening"] = "iesenv-hardening"
    version: Literal[1] = 1
    case: str
    threat: Threat
    budget: float
    spent: float
    status: SearchStatus
    """`optimal` is within the gap asked for. `feasible` ended in time, but without that proof."""
    hardened: tuple[str, ...]
    attack: tuple[str, ...]
    cost: float
    """Of the day under `attack`, the worst one found against the plan."""
    bound: float
    """No plan within the budget has a worst case below this."""
    ceiling: float
    """No attack on this plan costs more."""
    gap: float
    """(ceiling − bound) / ceiling"""
    replay_cost: float
    """What the plan and its attack cost when stepped through the environment."""
    challenge_cost: float
    """Of the worst other attack that random and local search found."""
    resilience: float
    """R of equation 1: the share of the demand's value that is served from the event on."""
    shortage_mwh: dict[str, float]
    shortage_value: dict[str, float]
    served: dict[str, float]
    """The share of each load's demand that is served from the event on."""
    iterations: tuple[dict[str, float], ...]
    cpu_seconds: float
    _inputs: ModelInputs | None = PrivateAttr(None)

    @property
    def env(self) -> DisasterEnv:
        """An environment at the start of the day with `attack`, for `plan_from`.

        The hardening is done by then: it has no budget, and `attack` spares what is hardened.

        Raises:
            InputError: If the result was read from a file.
        """
        return self._require_inputs("environment").env

    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The MWh in each store as each hour ends: under `attack`, and on a day without any.

        Raises:
            InputError: If the result was read from a file.
        """
        return self._require_inputs("levels").levels

    def models(self) -> dict[str, Model]:
        """The study's models, stated anew at each call. `build_model` gives them in Pyomo.

        Returns:
            `master`, with the attacks found. Its optimum is `bound`, or higher if time ran out.
            And `operator`, the day under `attack`, whose optimum is `cost`. Where protection trips
            a part, that model keeps the trips of the reported day, and its optimum may be lower.

        Raises:
            InputError: If the result was read from a file.
        """
        inputs = self._require_inputs("models")
        problem = foreseen(inputs.start())
        return {
            "master": formulation.master(inputs.defences, inputs.costs).model,
            "operator": formulation.operator(problem.outlook(problem.usable()), inputs.energised),
        }

    def _require_inputs(self, wanted: str) -> ModelInputs:
        if self._inputs is None:
            raise InputError(
                f"result: was read from a file or rebuilt from data, so it has no {wanted}. "
                "Call harden again, or run iesenv harden with --export."
            )
        return self._inputs

    def __eq__(self, other: object) -> bool:
        """A result equals the one that is read back from its file."""
        return isinstance(other, Hardening) and dict(self) == dict(other)
