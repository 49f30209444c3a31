"""Hardening: before the event, a budget protects some branches from failing."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iesenv.case.network import Network
from iesenv.compiled import copy_into, kernel
from iesenv.hazards import Hazard, Scenario
from iesenv.hazards.phase import Phase
from iesenv.model import Model, Variables
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.rule import COUNT, Rule

#: A price may pass the budget by this much, which is rounding.
_ROUNDING = 1e-9


class Hardener(Rule):
    """Branches whose entry is above 0 are hardened, the highest first, if the budget allows."""

    name = "hardening"
    always_reports = False

    def offered(self, hazard: Hazard) -> bool:
        return bool(hazard.hardening_budget)

    def acts_on(self) -> np.ndarray:
        return np.r_[self.network.branches]

    def passive(self) -> np.ndarray:
        return np.zeros(len(self.case.branches))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        return wanted.clip(-1, 1)

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.case.branches), 2

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        return wanted > 0

    def constants(self, period: Period) -> dict[str, Any]:
        # Every branch is an asset, so they stand in a row.
        first = self.network.assets.searchsorted(self.network.branches.start)
        return {"first_branch_asset": first}

    def state(self) -> dict[str, Any]:
        hardened = np.zeros(len(self.network.assets), dtype=bool)
        return {"hardened": hardened, "budget_left": 0.0, "price": np.ones(len(self.case.branches))}

    def begin(self, episode: Episode, scenario: Scenario) -> None:
        episode.budget_left = scenario.hardening_budget
        if scenario.budget_by_cost:
            episode.price[:] = prices(self.network, by_cost=True)

    def observed(self) -> dict[str, list[str]]:
        return {"resources": ["hardening_budget"], "hardened": list(self.network.asset_index)}

    def reported(self) -> dict[str, np.ndarray]:
        return {"refused_hardening": np.zeros(len(self.case.branches), dtype=bool)}

    @staticmethod
    @kernel
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        copy_into(command.hardening, values)

    from_choices = from_box

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        hardened = episode.hardened[constants.first_branch_asset :]
        can_harden = _can_harden(episode)
        for branch in range(len(episode.price)):
            allowed[2 * branch + 1] = can_harden and not hardened[branch]

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        wanted = episode.command.hardening
        hardened = episode.hardened[constants.first_branch_asset :]
        if _can_harden(episode):
            branch = _next_to_harden(episode, hardened)
            while branch >= 0:
                hardened[branch] = True
                episode.budget_left = max(episode.budget_left - episode.price[branch], 0.0)
                branch = _next_to_harden(episode, hardened)
        refused = episode.report[constants.told.refused_hardening :]
        for branch in range(len(wanted)):
            refused[branch] = wanted[branch] > 0 and not hardened[branch]

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        budget_entry = constants.seen.resources + 1  # it follows the free crews
        out[budget_entry] = min(episode.budget_left / COUNT, 1.0)
        for asset in range(len(episode.hardened)):
            out[constants.seen.hardened + asset] = episode.hardened[asset]


@kernel
def _can_harden(episode: Episode) -> bool:
    return episode.phase == Phase.PREPARE and episode.budget_left > 0


@kernel
def _next_to_harden(episode: Episode, hardened: np.ndarray) -> int:
    """The most wanted branch that is not yet hardened and fits the budget, or −1."""
    wanted = episode.command.hardening
    best = -1
    highest = 0.0
    for branch in range(len(wanted)):
        fits = episode.price[branch] <= episode.budget_left + _ROUNDING
        if fits and not hardened[branch] and wanted[branch] > highest:
            best = branch
            highest = wanted[branch]
    return best


def prices(network: Network, by_cost: bool) -> np.ndarray:
    """What hardening each branch takes from the budget: its cost, or 1."""
    return np.array([branch.hardening_cost if by_cost else 1.0 for branch in network.case.branches])


# The same rule as constraints.


def affordable(price: np.ndarray, budget: float) -> np.ndarray:
    """The branches that can each be hardened. Without a budget none can, not even a free one."""
    return (price <= budget + _ROUNDING) & (budget > 0)


def within_budget(
    model: Model, network: Network, price: np.ndarray, budget: float, useful: ArrayLike = True
) -> Variables:
    """A binary for hardening each useful branch, with  Σ price·hardened ≤ budget."""
    chosen = affordable(price, budget) & useful
    branches = network.ids[network.branches]
    hardened = model.variables(
        "hardened", branches, binary=True, where=chosen, doc="1 if a branch is hardened."
    )
    model.require(
        "hardening_budget",
        hardened @ price <= budget + _ROUNDING,
        doc="The hardened branches cost no more than the budget.",
    )
    return hardened
