"""Stores: each carries its level from hour to hour, and never charges while it discharges.

A store follows its set-point as far as the physics allows. Left automatic, it discharges to save
load, and refills to its initial level from spare energy. Line pack and buildings are always
automatic, and refill to their capacity.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from iesenv.case.network import Network
from iesenv.compiled import Bundle, entry, kernel
from iesenv.model import Model, Variables
from iesenv.model.names import Axis
from iesenv.physics import Period
from iesenv.physics.hours import Hours
from iesenv.read_only import shared_property
from iesenv.rules.setpoints import FOLLOW, SetPoints, allow_usable, read_pair

_RATES = np.array([0.03, 0.06, 0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 1])
LEVELS = np.array([np.nan, *-_RATES[:1:-1], 0, *_RATES])


class Stores(SetPoints):
    """The command holds each store's share of its rated power. A positive one discharges."""

    name = "storage"
    levels = LEVELS

    @shared_property
    def settable(self) -> np.ndarray:
        return np.flatnonzero([store.has_set_point for store in self.case.storages])

    def acts_on(self) -> np.ndarray:
        return self.network.storages.start + self.settable

    def passive(self) -> np.ndarray:
        return np.full(len(self.case.storages), np.nan)

    def constants(self, period: Period) -> dict[str, Any]:
        def each(field: str) -> np.ndarray:
            return np.array([getattr(store, field) for store in self.case.storages], dtype=float)

        parts = np.arange(len(self.network.parts))[self.network.storages]
        capacity = each("capacity_mwh")
        families = ("charge", "discharge", "stored_before", "stored")
        return {family: period.column(family)[parts] for family in families} | {
            "stores": parts,
            "store_mw": each("power_mw"),
            "settable": self.settable,
            "settable_parts": self.acts_on(),
            "has_set_point": each("has_set_point") > 0,
            "normal_mwh": np.where(each("has_set_point"), each("initial_mwh"), capacity),
            "kept_per_hour": 1 - each("self_discharge_per_h"),
            "charge_efficiency": each("charge_efficiency"),
            "per_capacity": 1 / np.where(capacity > 0, capacity, np.inf),
        }

    def state(self) -> dict[str, Any]:
        return {"stored": initial_levels(self.network)}

    def observed(self) -> dict[str, list[str]]:
        return {"stored": self.network.ids[self.network.storages]}

    def reported(self) -> dict[str, np.ndarray]:
        return {"clipped_storage_mw": np.zeros(len(self.case.storages))}

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        for k in range(len(s.settable)):
            c.storage[s.settable[k]] = read_pair(values, k, -1.0)

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            c.storage[s.settable[k]] = LEVELS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        allow_usable(e.usable, s.settable_parts, allowed, len(LEVELS))

    @staticmethod
    @kernel
    def limit(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.stores)):
            share = e.command.storage[k]
            charge = s.charge[k]
            discharge = s.discharge[k]
            e.lp.lower[s.stored_before[k]] = e.lp.upper[s.stored_before[k]] = e.stored[k]
            if np.isnan(share) or not (s.has_set_point[k] or e.in_isolation):
                room = max(s.normal_mwh[k] - s.kept_per_hour[k] * e.stored[k], 0.0)
                e.lp.upper[charge] = min(e.lp.upper[charge], room / s.charge_efficiency[k])
            else:
                used, idle = (discharge, charge) if share > 0 else (charge, discharge)
                e.lp.upper[used] = min(e.lp.upper[used], abs(share) * s.store_mw[k])
                e.lp.upper[idle] = 0.0
                e.lp.cost[used] = -FOLLOW

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.stores)):
            e.stored[k] = e.x[s.stored[k]]
            missed = e.command.storage[k] * s.store_mw[k] - e.x[s.discharge[k]] + e.x[s.charge[k]]
            followed = s.has_set_point[k] and not np.isnan(missed)
            e.report[s.told.clipped_storage_mw + k] = abs(missed) if followed else 0.0

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        for k in range(len(s.stores)):
            out[s.seen.stored + k] = min(e.stored[k] * s.per_capacity[k], 1.0)


@entry
def hold_directions(s: Bundle, e: Bundle) -> bool:
    """Hold each store that both charges and discharges to its net direction. True if any."""
    held = False
    for k in range(len(s.stores)):
        charge = s.charge[k]
        discharge = s.discharge[k]
        if min(e.lp.found[charge], e.lp.found[discharge]) > 1e-9 * s.unit_mw:
            lesser = charge if e.lp.found[charge] < e.lp.found[discharge] else discharge
            held |= e.lp.upper[lesser] > 0
            e.lp.upper[lesser] = 0.0
    return held


def initial_levels(network: Network) -> np.ndarray:
    """The MWh in each store when an episode begins."""
    return np.array([store.initial_mwh for store in network.case.storages], dtype=float)


def lossy(network: Network) -> np.ndarray:
    """The stores for which charging while discharging is more than their net flow."""
    stores = network.case.storages
    losing = [s.charge_efficiency * s.discharge_efficiency < 1 or bool(s.drive) for s in stores]
    return np.array(losing, dtype=bool)


# The same rule as constraints.


def carry_levels(model: Model, hours: Hours, first: ArrayLike) -> np.ndarray:
    """Each hour starts with the levels that the one before left, and the first with these MWh.

    Returns:
        The rows that tie the hours together.
    """
    network = hours.period.network
    before = hours.stored_before
    model.fix(before[0], first)
    carried = before[1:] == hours.stored[:-1]
    return model.require(
        "level_carries_over", carried, hours.steps[1:], network.ids[network.storages]
    )


def directions(model: Model, network: Network, steps: Axis, where: ArrayLike) -> Variables:
    """A binary for some hours and stores: 1 lets the store charge, and 0 lets it discharge."""
    stores = network.ids[network.storages]
    return model.variables("charging", steps, stores, binary=True, where=where)


def one_direction(model: Model, hours: Hours, charging: Variables | None = None) -> None:
    """charge ≤ charging·P_max,   discharge ≤ (1 − charging)·P_max

    Without `charging`, each lossy store gets its own binaries. A lossless one needs none, since
    only its net flow counts.
    """
    network = hours.period.network
    charge = hours.charge
    discharge = hours.discharge
    if charging is None:
        either = (model.upper[charge.column] > 0) & (model.upper[discharge.column] > 0)
        charging = directions(model, network, hours.steps, lossy(network) & either)
    either_or(model, charge, discharge, charging, axes=(hours.steps, network.ids[network.storages]))


def with_direction_limits(period: Period) -> Period:
    """The period with what `one_direction` implies for each lossy store, without binaries.

        charge / P_in + discharge / P_out ≤ 1
        discharge / η_d ≤ E_max − E_after,   discharge / η_d ≤ (1 − σ)·E_before

    That leaves a relaxation less room to be rid of power by charging while it discharges.
    """
    network = period.network
    rows = []
    limits = []
    parts = []
    for part in np.arange(len(network.parts))[network.storages][lossy(network)]:
        store = network.parts[part]
        families = ("charge", "discharge", "stored_before", "stored")
        charge, discharge, before, after = (period.column(family)[part] for family in families)
        if (most_in := period.upper[charge]) and (most_out := period.upper[discharge]):
            rows.append({charge: most_out / most_in, discharge: 1})
            rows.append({discharge: 1 / store.discharge_efficiency, after: 1})
            rows.append(
                {discharge: 1 / store.discharge_efficiency, before: store.self_discharge_per_h - 1}
            )
            limits += [most_out, store.capacity_mwh, 0]
            parts += [part] * 3
    added = sparse.lil_array((len(rows), len(period.part)))
    for number, row in enumerate(rows):
        added[number, list(row)] = list(row.values())
    return replace(
        period,
        matrix=sparse.vstack([period.matrix, added], format="csc"),
        row_lower=np.append(period.row_lower, np.full(len(rows), -np.inf)),
        row_upper=np.append(period.row_upper, limits),
        row_family=np.append(period.row_family, np.full(len(rows), "one_direction")),
        row_part=np.append(period.row_part, np.array(parts, dtype=np.intp)),
    )


def either_or(
    model: Model, charge: Variables, discharge: Variables, charging: Variables, axes: Sequence[Axis]
) -> None:
    """The constraints of `one_direction`, wherever `charging` is a variable."""
    most_in = model.upper[charge.column]
    most_out = model.upper[discharge.column]
    chosen = charging.free
    model.require("charges_if_chosen", charge <= most_in * charging, *axes, where=chosen)
    model.require("discharges_if_not", discharge <= most_out * (1 - charging), *axes, where=chosen)
