"""Hardening: before the event, a budget protects some branches from failing."""

import numpy as np
from numpy.typing import ArrayLike

from iesenv.case.network import Network
from iesenv.model import Model, Variables

#: A price may pass the budget by this much, which is rounding.
_ROUNDING = 1e-9


def prices(network: Network, by_cost: bool) -> np.ndarray:
    """What hardening each branch takes from the budget: its cost, or 1."""
    return np.array([b.hardening_cost if by_cost else 1.0 for b in network.case.branches])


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
