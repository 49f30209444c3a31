"""Hardening: before the event, a budget protects some branches from failing."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from iesenv.case.network import Network
from iesenv.compiled import Bundle, copy_into, kernel
from iesenv.model import Model, Variables
from iesenv.physics import Period
from iesenv.rules.rule import COUNT, Phase, Rule

if TYPE_CHECKING:
    from iesenv.hazards import Hazard, Scenario

#: A price may pass the budget by this much, which is rounding.
_ROUNDING = 1e-9


class Hardener(Rule):
    """Branches whose entry is above 0 are hardened, the highest first, if the budget allows."""

    name = "hardening"
    always_reports = False

    def offered(self, hazard: "Hazard") -> bool:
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
        return {"first_branch_asset": self.network.assets.searchsorted(self.network.branches.start)}

    def state(self) -> dict[str, Any]:
        hardened = np.zeros(len(self.network.assets), dtype=bool)
        return {"hardened": hardened, "budget_left": 0.0, "price": np.ones(len(self.case.branches))}

    def begin(self, e: Bundle, scenario: "Scenario") -> None:
        e.budget_left = scenario.hardening_budget
        if scenario.budget_by_cost:
            e.price = prices(self.network, by_cost=True)

    def observed(self) -> dict[str, list[str]]:
        return {"resources": ["hardening_budget"], "hardened": list(self.network.asset_index)}

    def reported(self) -> dict[str, np.ndarray]:
        return {"refused_hardening": np.zeros(len(self.case.branches), dtype=bool)}

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        copy_into(c.hardening, values)

    from_choices = from_box

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        in_time = e.phase == Phase.PREPARE and e.budget_left > 0
        for b in range(len(e.price)):
            allowed[2 * b + 1] = in_time and not e.hardened[s.first_branch_asset + b]

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        wanted = e.command.hardening
        hardened = e.hardened[s.first_branch_asset :]
        in_time = e.phase == Phase.PREPARE and e.budget_left > 0
        while in_time:
            best = -1
            highest = 0.0
            for b in range(len(wanted)):
                fits = not hardened[b] and e.price[b] <= e.budget_left + _ROUNDING
                if fits and wanted[b] > highest:
                    best = b
                    highest = wanted[b]
            if best < 0:
                break
            hardened[best] = True
            e.budget_left = max(e.budget_left - e.price[best], 0.0)
        for b in range(len(wanted)):
            e.report[s.told.refused_hardening + b] = wanted[b] > 0 and not hardened[b]

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        out[s.seen.resources + 1] = min(e.budget_left / COUNT, 1.0)
        for asset in range(len(e.hardened)):
            out[s.seen.hardened + asset] = e.hardened[asset]


def prices(network: Network, by_cost: bool) -> np.ndarray:
    """What hardening each branch takes from the budget: its cost, or 1."""
    return np.array([b.hardening_cost if by_cost else 1.0 for b in network.case.branches])


# The same rule as constraints.


def affordable(price: np.ndarray, budget: float) -> np.ndarray:
    """The branches that can each be hardened. Without a budget none can, not even a free one."""
    return (price <= budget + _ROUNDING) & (budget > 0)


def within_budget(
    model: Model, network: Network, price: np.ndarray, budget: float, useful: ArrayLike = True
) -> Variables:
    """A binary for hardening each useful branch, with  Σ price·hardened ≤ budget."""
    chosen = affordable(price, budget) & useful
    hardened = model.variables("hardened", network.ids[network.branches], binary=True, where=chosen)
    model.require("hardening_budget", hardened @ price <= budget + _ROUNDING)
    return hardened
