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

from iesenv.case import Case
from iesenv.case.network import Network
from iesenv.compiled import entry, kernel
from iesenv.model import Model, Variables
from iesenv.model.names import Axis
from iesenv.physics import Period
from iesenv.physics.hours import Hours
from iesenv.read_only import shared_property
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.needs import Need
from iesenv.rules.rule import NEGLIGIBLE_POWER
from iesenv.rules.setpoints import FOLLOW, SetPoints, allow_usable, read_pair

#: The shares of rated power that the discrete view offers. NaN is automatic. Discharging has two
#: more small ones, by which a store can be made to last.
_CHARGING_RATES = (-1, -0.7, -0.5, -0.35, -0.25, -0.15, -0.1)
_DISCHARGING_RATES = (0.03, 0.06, 0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 1)
LEVELS = np.array([np.nan, *_CHARGING_RATES, 0, *_DISCHARGING_RATES])
#: A store's columns in the period.
_FAMILIES = ("charge", "discharge", "stored_before", "stored")


class Stores(SetPoints):
    """The command holds each store's share of its rated power. A positive one discharges."""

    name = "storage"
    levels = LEVELS

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        in_use = any(not store.has_set_point for store in case.storages)
        return {"line pack or buildings": Need.COMMITMENT} if in_use else {}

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
        columns = {family: period.column(family)[parts] for family in _FAMILIES}
        return columns | {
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
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        for k in range(len(constants.settable)):
            command.storage[constants.settable[k]] = read_pair(values, k, -1.0)

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            command.storage[constants.settable[k]] = LEVELS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        allow_usable(episode.usable, constants.settable_parts, allowed, len(LEVELS))

    @staticmethod
    @kernel
    def limit(constants: Constants, episode: Episode) -> None:
        lp = episode.lp
        for store in range(len(constants.stores)):
            level = episode.stored[store]
            lp.lower[constants.stored_before[store]] = level
            lp.upper[constants.stored_before[store]] = level

            share = episode.command.storage[store]
            charge = constants.charge[store]
            discharge = constants.discharge[store]
            takes_set_point = constants.has_set_point[store] or episode.in_isolation
            if takes_set_point and not np.isnan(share):
                used = discharge if share > 0 else charge
                idle = charge if share > 0 else discharge
                lp.upper[used] = min(lp.upper[used], abs(share) * constants.store_mw[store])
                lp.upper[idle] = 0.0
                lp.cost[used] = -FOLLOW
            else:
                kept_mwh = constants.kept_per_hour[store] * level
                room_mwh = max(constants.normal_mwh[store] - kept_mwh, 0.0)
                refill_mw = room_mwh / constants.charge_efficiency[store]
                lp.upper[charge] = min(lp.upper[charge], refill_mw)

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        clipped_mw = episode.report[constants.told.clipped_storage_mw :]
        for store in range(len(constants.stores)):
            episode.stored[store] = episode.x[constants.stored[store]]
            wanted_mw = episode.command.storage[store] * constants.store_mw[store]
            discharged_mw = episode.x[constants.discharge[store]]
            charged_mw = episode.x[constants.charge[store]]
            missed_mw = wanted_mw - discharged_mw + charged_mw
            had_set_point = constants.has_set_point[store] and not np.isnan(missed_mw)
            clipped_mw[store] = abs(missed_mw) if had_set_point else 0.0

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        for store in range(len(constants.stores)):
            share = episode.stored[store] * constants.per_capacity[store]
            out[constants.seen.stored + store] = min(share, 1.0)


@entry
def hold_directions(constants: Constants, episode: Episode) -> bool:
    """Hold each store that both charges and discharges to its net direction. True if any."""
    lp = episode.lp
    held = False
    for store in range(len(constants.stores)):
        charge = constants.charge[store]
        discharge = constants.discharge[store]
        if min(lp.found[charge], lp.found[discharge]) > NEGLIGIBLE_POWER * constants.unit_mw:
            lesser = charge if lp.found[charge] < lp.found[discharge] else discharge
            held |= lp.upper[lesser] > 0
            lp.upper[lesser] = 0.0
    return held


def initial_levels(network: Network) -> np.ndarray:
    """The MWh in each store when an episode begins."""
    return np.array([store.initial_mwh for store in network.case.storages], dtype=float)


def lossy(network: Network) -> np.ndarray:
    """The stores for which charging while discharging is more than their net flow."""
    is_lossy = [
        store.charge_efficiency * store.discharge_efficiency < 1 or bool(store.drive)
        for store in network.case.storages
    ]
    return np.array(is_lossy, dtype=bool)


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
        "level_carries_over",
        carried,
        hours.steps[1:],
        network.ids[network.storages],
        doc="A store starts each hour with the MWh that it had after the one before.",
    )


def directions(model: Model, network: Network, steps: Axis, where: ArrayLike) -> Variables:
    """A binary for some hours and stores: 1 lets the store charge, and 0 lets it discharge."""
    stores = network.ids[network.storages]
    return model.variables(
        "charging",
        steps,
        stores,
        binary=True,
        where=where,
        doc="1 if a store may charge, and 0 if it may discharge.",
    )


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
    stores = np.arange(len(network.parts))[network.storages]
    for part in stores[lossy(network)]:
        store = network.parts[part]
        charge, discharge, before, after = (period.column(family)[part] for family in _FAMILIES)
        most_in = period.upper[charge]
        most_out = period.upper[discharge]
        if not (most_in and most_out):
            continue
        drain = 1 / store.discharge_efficiency
        for coefficients, limit in (
            ({charge: most_out / most_in, discharge: 1}, most_out),
            ({discharge: drain, after: 1}, store.capacity_mwh),
            ({discharge: drain, before: store.self_discharge_per_h - 1}, 0),
        ):
            rows.append(coefficients)
            limits.append(limit)
            parts.append(part)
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
    model.require(
        "charges_if_chosen",
        charge <= most_in * charging,
        *axes,
        where=chosen,
        doc="A store charges only in an hour that is chosen for charging.",
    )
    model.require(
        "discharges_if_not",
        discharge <= most_out * (1 - charging),
        *axes,
        where=chosen,
        doc="A store discharges only in an hour that is not chosen for charging.",
    )
