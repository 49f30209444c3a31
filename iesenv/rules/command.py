"""What the operator asks for in one step."""

from collections.abc import Iterable
from dataclasses import dataclass, make_dataclass
from typing import Any

import numpy as np

from iesenv.case.network import Network
from iesenv.rules.catalog import CONTROLS, RULES

# Each rule has a field, so a new one needs no line here. `StepCommand` describes them all. Those
# that `Command` does not repeat below may be left out, and are then passive.
_Fields: Any = make_dataclass("_Fields", [(name, np.ndarray, None) for name in CONTROLS])


@dataclass
class Command(_Fields):
    """What the operator asks for in one step, whatever the view."""

    #: Each branch wanted closed. Entries of branches without a switch stay true.
    switching: np.ndarray
    #: Shares of rated power, or NaN for automatic. A positive storage set-point discharges.
    storage: np.ndarray
    coupling: np.ndarray
    #: Each asset's priority in [-1, 1]. Ties go in order of failure.
    repair: np.ndarray
    #: Branches above 0 are hardened, the highest first.
    hardening: np.ndarray
    #: Each load wanted on.
    pickup: np.ndarray

    @classmethod
    def passive(cls, network: Network) -> "Command":
        """Normal topology, automatic dispatch, and repairs in order of failure."""
        return cls(**{rule.name: rule(network).passive() for rule in RULES})

    def repair_in_order(self, assets: Iterable[int]) -> None:
        """Give these assets falling priorities, above all others."""
        order = list(assets)
        self.repair[:] = 0
        self.repair[order] = 1 - np.arange(len(order)) / max(len(order), 1)
