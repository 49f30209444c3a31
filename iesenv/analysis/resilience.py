"""The resilience metrics of one disaster, after Bao et al. (2020), whose equations are cited."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iesenv.case import CARRIERS

#: The names of each carrier's load curtailment, collapse ratio and recovery ratio.
NAMES = {c: (f"E{c[0].upper()}LC", f"CR{c[0].upper()}", f"RR{c[0].upper()}") for c in CARRIERS}


@dataclass(frozen=True)
class LoadRecord:
    """The MW demanded and lost, by hour and node, from hour 0 to the first hour after recovery.

    That last hour, t_E, gives the level that recovery reaches. It is no part of any average.
    """

    demand: np.ndarray
    lost: np.ndarray
    #: Each node's carrier, as an index into CARRIERS.
    carrier: np.ndarray
    #: t_0, t_1 and t_2: the first hours of the event, of the degraded phase and of restoration.
    event_start: int
    event_end: int
    restore_start: int

    @property
    def end(self) -> int:
        return len(self.demand) - 1

    @cached_property
    def by_carrier(self) -> tuple[np.ndarray, np.ndarray]:
        """The MW lost and demanded, by hour and carrier."""
        member = [self.carrier == c for c in range(len(CARRIERS))]
        lost, demand = (
            np.column_stack([table[:, own].sum(axis=1) for own in member])
            for table in (self.lost, self.demand)
        )
        return lost, demand

    def supply(self) -> np.ndarray:
        """Per(t), the share of demand served, by hour and carrier."""
        return 1 - _share(*self.by_carrier)

    def nodal_curtailment(self) -> np.ndarray:
        """Each node's energy lost over its energy demanded (32-34)."""
        return _share(self.lost[:-1].sum(axis=0), self.demand[:-1].sum(axis=0))

    def metrics(self) -> dict[str, float]:
        """The system's metrics by name. Those of a carrier without demand are 0.

        E·LC = energy lost / energy demanded, the demand-weighted mean of the nodes' (35-37)
        SEL  = the same over all carriers (38)
        EPL  = the mean over the hours of 1 − Per(t), all carriers together (1)
        CR·  = the fall of Per over the event, per hour (39-41)
        RR·  = the rise of Per over restoration, per hour, or 0 if there is none (42-44)
        """
        lost, demand = (table[:-1] for table in self.by_carrier)
        # Entry t is the level on entering hour t: that of the hour before.
        level = np.vstack([np.ones(len(CARRIERS)), self.supply()])
        fall = level[self.event_start] - level[self.event_end]
        rise = level[-1] - level[self.restore_start]
        columns = (
            _share(lost.sum(axis=0), demand.sum(axis=0)),
            _share(fall, np.array(self.event_end - self.event_start)),
            _share(rise, np.array(self.end - self.restore_start)),
        )
        found = {
            "EPL": _share(lost.sum(axis=1), demand.sum(axis=1)).sum() / max(self.end, 1),
            "SEL": _share(lost.sum(), demand.sum()),
        }
        for c, carrier in enumerate(CARRIERS):
            found |= {name: row[c] for name, row in zip(NAMES[carrier], columns, strict=True)}
        return {name: float(value) for name, value in found.items()}


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros(np.shape(part)), where=whole > 0)
