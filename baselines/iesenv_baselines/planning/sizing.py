"""Capacities as decisions: what they cost a year, what they bound, and the case that they give."""

from collections.abc import Collection
from typing import Any

import numpy as np

from iesenv.case import Branch, Case, Load, Node, Part, Storage
from iesenv.case.model import GROUPS
from iesenv.case.parts import rated_flow
from iesenv.errors import InputError
from iesenv.physics import Period
from iesenv_baselines.planning.tolerances import tidy

#: The ratings that grow in proportion when a part does, and the columns that they bound.
_RATINGS = ("capacity_mw", "capacity_mvar", "capacity_mwh", "power_mw", "initial_mwh")
_BOUNDED = ("flow", "reactive_flow", "output", "throughput", "reactive", "charge", "discharge")


def annuity(interest: float, years: float) -> float:
    """The capital recovery factor r·(1 + r)ⁿ / ((1 + r)ⁿ − 1)."""
    return float(interest / -np.expm1(-years * np.log1p(interest))) if interest else 1 / years


def check_plannable(case: Case, source: str) -> None:
    """Refuse a case whose planning would be no linear program."""
    if case.whole_loads or case.gas_segments > 1:
        raise InputError(
            f"{source}: whole_loads, gas_segments: planning needs linear physics. Remove both keys."
        )
    if not any(part.candidate for part in case.parts):
        raise InputError(
            f"{source}: no part is a candidate, so there is nothing to plan. Give a part "
            "'candidate: {cost_per_unit: ..., lifetime_years: ...}'."
        )
    for part in case.parts:
        if part.candidate and isinstance(part, Node | Load):
            raise InputError(f"{source}: {part.id}.candidate: it has no capacity. Remove the key.")
        if part.candidate and isinstance(part, Branch) and part.weymouth:
            raise InputError(
                f"{source}: {part.id}.candidate: the pipe's pressure law would change with its "
                "size. Remove 'weymouth', or fix the pipe's capacity."
            )


def resized(part: Part, share: float) -> Part:
    """The part with all its ratings multiplied by `share`, and no longer a candidate."""
    ratings: dict[str, Any] = {name: getattr(part, name, None) for name in _RATINGS}
    scaled = {name: tidy(value * share) for name, value in ratings.items() if value}
    return part.replace(candidate=None, **scaled)


def with_zero_size(case: Case, kinds: Collection[str]) -> Case:
    """The case with its stores of these kinds at zero size. They stay, so that scenarios do."""
    return case.replace(storages=[resized(s, 0) if s.kind in kinds else s for s in case.storages])


class Sizing:
    """The candidates of a case. A pipe's content grows with its pipe."""

    def __init__(self, period: Period) -> None:
        self.period = period
        network = period.network
        self.parts: list[Any] = [part for part in network.parts if part.candidate]
        self.ids = [part.id for part in self.parts]
        self.units = ["MWh" if isinstance(part, Storage) else "MW" for part in self.parts]
        #: The most that may be built of each: the case's capacity, as far as the `ties` allow it.
        self.largest = np.array(
            [p.capacity_mwh if isinstance(p, Storage) else p.capacity_mw for p in self.parts],
            dtype=float,
        )
        self.per_largest = 1 / np.where(self.largest > 0, self.largest, 1)
        place = {name: i for i, name in enumerate(self.ids)}
        #: Each branch that is sized with a device, that device, and its MW for each unit of it.
        self.ties: list[tuple[int, int, float]] = []
        for branch, part in enumerate(self.parts):
            device = place.get(part.candidate.sized_with)
            if device is not None:
                flow = rated_flow(part, self.parts[device]) or 0.0
                self.ties.append((branch, device, flow * self.per_largest[device]))
        for branch, device, ratio in self.ties:
            if ratio * self.largest[device] > self.largest[branch]:
                self.largest[device] = self.largest[branch] / ratio
        for branch, device, ratio in self.ties:
            self.largest[branch] = ratio * self.largest[device]
        #: For each part, the candidate that it grows with, or -1.
        self.of_part = np.array(
            [place.get(p.id, place.get(getattr(p, "branch", ""), -1)) for p in network.parts]
        )
        #: For each part, whether it is a store that can charge.
        self.refills = np.array(
            [isinstance(p, Storage) and not p.is_reserve for p in network.parts]
        )
        bounded = np.isin(period.family, _BOUNDED)
        # A reserve's level only falls, so its first level bounds all the others.
        bounded |= (period.family == "stored") & self.refills[period.part]
        #: The same for each column of the period.
        self.of_column = np.where(bounded, self.of_part[period.part], -1)

    def annual_costs(self, interest: float) -> np.ndarray:
        """The yearly payment for one unit of each candidate."""
        offers = [part.candidate for part in self.parts]
        return np.array(
            [offer.cost_per_unit * annuity(interest, offer.lifetime_years) for offer in offers]
        )

    def build(self, capacities: np.ndarray) -> Case:
        """The case with these capacities. What is not built stays in it, at zero size."""
        network = self.period.network
        shares = capacities * self.per_largest
        parts = [
            part if owner < 0 else resized(part, float(shares[owner]))
            for part, owner in zip(network.parts, self.of_part, strict=True)
        ]
        return network.case.replace(**{g: parts[getattr(network, g)] for g in GROUPS})
