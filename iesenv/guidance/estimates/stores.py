"""What a store gives or takes if its energy is kept for the loads of some level.

At level k a store serves the classes from k up. It charges from spare supply, and from level 2 on
by shedding the classes below k - 1 as well. It feeds a converter only for the loads that are worth
that after the conversion.

For example, let the classes 0, 1 and 2 demand 0.3, 0.2 and 0.1 MW, of a grid that gives 0.35 MW. At
level 0 a store gives 0.25 MW, at level 1 it idles, and at level 2 it takes about 0.05 MW.
"""

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import clear, kernel
from iesenv.guidance.estimates.bundles import Outages, Stores, TreeModel, Workspace
from iesenv.guidance.estimates.outages import MESHED, RUNGS, find_usable
from iesenv.guidance.estimates.supply import close_ties, store_piece, unserved, works
from iesenv.guidance.estimates.tree_model import LEVELS

#: A store takes this share of what seems to be spare. Chosen on the validation split.
_MARGIN = 0.98
#: The rungs of a store's rate for each halving of it. More are finer, and miss the cache more.
_RUNGS_PER_HALVING = 2
#: A rate below this share of the capacity in an hour goes to the last rung, which is all but zero.
_EMPTY = 2.0**-9
#: The secant method's most steps, and its least slope, which keeps a step from overshooting far.
_SECANT_STEPS = 6
_LEAST_SLOPE = 0.3
#: A store that takes this share of its limit counts as charging flat out.
_FLAT_OUT = 0.999
#: Charging at less than this share of the capacity in an hour is not worth a set-point.
_SLIGHT_CHARGE = 0.01
#: The choice that leaves a store to automatic dispatch. Choice 1 + k is level k.
_AUTOMATIC = 0


def make_stores(network: Network) -> Stores:
    """The case's stores, empty."""
    stores = network.case.storages

    def each(field: str) -> np.ndarray:
        return np.array([getattr(store, field) for store in stores], dtype=float)

    return Stores(
        capacity=each("capacity_mwh"),
        stored=np.zeros(len(stores)),
        power=each("power_mw"),
        most_in=np.where(each("is_reserve"), 0.0, each("power_mw")),
        most_out=each("power_mw") * network.loadable[network.storages],
        charge_efficiency=each("charge_efficiency"),
        discharge_efficiency=each("discharge_efficiency"),
        has_set_point=each("has_set_point") > 0,
        largest_first=np.argsort(-each("capacity_mwh"), kind="stable"),
    )


@kernel
def deliverable_mwh(stores: Stores, store: int) -> float:
    """The MWh that a store can still give to the network."""
    return stores.stored[store] * stores.discharge_efficiency[store]


@kernel
def discharge_limit(stores: Stores, store: int) -> float:
    """The most MW that a store can give in this hour."""
    return min(stores.most_out[store], deliverable_mwh(stores, store))


@kernel
def charge_limit(stores: Stores, store: int) -> float:
    """The most MW that a store can take in this hour."""
    room = (stores.capacity[store] - stores.stored[store]) / stores.charge_efficiency[store]
    return min(stores.most_in[store], room)


@kernel
def spread_energy(workspace: Workspace, store: int, mwh: float, hours: float) -> None:
    """Let a store spread these MWh over so many hours. The rate is rounded to a rung."""
    stores = workspace.stores
    share = mwh / hours / stores.capacity[store] if mwh > 0 else 0.0
    rung = RUNGS - 1
    if share > _EMPTY:
        rung = min(max(round(-_RUNGS_PER_HALVING * np.log2(share)), 0), RUNGS - 1)
    full_mwh = stores.capacity[store] * stores.discharge_efficiency[store]
    mw = full_mwh * 2 ** (-rung / _RUNGS_PER_HALVING)
    workspace.model.store_rate[store] = min(mw, stores.most_out[store])
    workspace.outages.key ^= workspace.outages.store_key[store][rung]


@kernel
def _rate_at(model: TreeModel, store: int, level: int, most_in: float, most_out: float) -> float:
    """The MW that a store gives at a level, or below 0 takes, while the others keep their rates."""
    if not works(model, model.stores[store]):
        return 0.0
    level = min(level, model.classes - 1)
    before = model.store_rate[store]
    model.rationed_piece = store_piece(model, store)
    mw = _least_rate(model, store, level, 0.0, most_out)
    if mw <= 0:
        mw = _least_rate(model, store, max(level - 1, 0), -most_in / _MARGIN, 0.0) * _MARGIN
    model.store_rate[store] = before
    model.rationed_piece = -1
    return mw


@kernel
def _least_rate(model: TreeModel, store: int, level: int, low: float, high: float) -> float:
    """The least rate from `low` on at which a level lacks no more than at `high`, by secants."""
    if high <= low:
        return high
    model.store_rate[store] = low
    at_low = unserved(model, level)
    if at_low <= model.tolerance:
        return low
    model.store_rate[store] = high
    at_high = unserved(model, level)
    slope = 1.0
    excess = at_low - at_high
    for _ in range(_SECANT_STEPS):
        if excess <= model.tolerance or low >= high:
            break
        rate = min(low + excess / slope, high)
        model.store_rate[store] = rate
        new_excess = unserved(model, level) - at_high
        slope = max((excess - new_excess) / (rate - low), _LEAST_SLOPE)
        excess = new_excess
        low = rate
    return low


@kernel
def rates_by_level(model: TreeModel, outages: Outages, stores: Stores) -> np.ndarray:
    """Each store's MW at each level, store after store, in the model's hour during the outages."""
    key = outages.key ^ outages.variant_key[MESHED]
    slot = key & (len(outages.rate_keys) - 1)
    rates = outages.rates[slot]
    if outages.rate_keys[slot] == key:
        return rates
    find_usable(model, outages)
    close_ties(model, meshed=True)
    outages.rate_keys[slot] = key
    for store in range(len(stores.stored)):
        own = rates[store * LEVELS :]
        most_in = stores.most_in[store]
        for level in range(LEVELS):
            # A higher level takes no less, and one without a class of its own is the same.
            if level > 0 and (level >= model.classes or own[level - 1] <= -_FLAT_OUT * most_in):
                own[level] = own[level - 1]
            else:
                own[level] = _rate_at(model, store, level, most_in, stores.most_out[store])
    return rates


@kernel
def set_points(model: TreeModel, stores: Stores, choices: np.ndarray, shares: np.ndarray) -> None:
    """Write each store's set-point for its choice: 0 is automatic, and otherwise 1 + a level.

    The stores whose energy is worth least act first, so that no two serve the same load.
    """
    clear(model.store_rate)
    for choice in range(LEVELS + 1):
        level = max(choice - 1, 0)
        for turn in range(len(stores.stored)):
            store = stores.largest_first[turn]
            if choices[store] != choice:
                continue
            most_in = 0.0 if choice == _AUTOMATIC else charge_limit(stores, store)
            rate = _rate_at(model, store, level, most_in, discharge_limit(stores, store))
            model.store_rate[store] = rate
            # Where every load is to be served, automatic dispatch does that without error.
            is_lowest = level == 0 or model.classes == 1
            serves_all = is_lowest and rate > -_SLIGHT_CHARGE * stores.capacity[store]
            if serves_all or not stores.power[store]:
                shares[store] = np.nan
            else:
                shares[store] = rate / stores.power[store]
