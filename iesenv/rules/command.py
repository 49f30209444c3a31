"""What the operator asks for in one step."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from iesenv.case.network import Network


@dataclass
class Command:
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
        case = network.case
        return cls(
            switching=network.normally_closed.copy(),
            storage=np.full(len(case.storages), np.nan),
            coupling=np.full(len(case.converters), np.nan),
            repair=np.zeros(len(network.assets)),
            hardening=np.zeros(len(case.branches)),
            pickup=np.ones(len(case.loads), dtype=bool),
        )

    def repair_in_order(self, assets: Iterable[int]) -> None:
        """Give these assets falling priorities, above all others."""
        order = list(assets)
        self.repair[:] = 0
        self.repair[order] = 1 - np.arange(len(order)) / max(len(order), 1)
