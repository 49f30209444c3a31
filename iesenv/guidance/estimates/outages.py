"""The cost of an average hour while some assets are out, with a cache that only saves time."""

import numpy as np

from iesenv.case import Load, Source
from iesenv.case.network import Network
from iesenv.compiled import copy_into, kernel
from iesenv.guidance.estimates.bundles import Outages, TreeModel
from iesenv.guidance.estimates.supply import close_ties, gather_demand, lost_value
from iesenv.guidance.estimates.tree_model import LEVELS

#: The variants of an hour: with every tie closed into a mesh, or only those that restore supply.
MESHED = 0
RADIAL = 1
#: Either can also rest on the forecast, and not only on the average.
_FORECAST = 2
_VARIANTS = 3
#: A store's rate is rounded to one of so many rungs, so that hours recur in the cache.
RUNGS = 64
#: The caches' slots, which trade memory for hits. They must be powers of two.
_COST_SLOTS = 2**16
_COST_SLOTS_IF_LARGE = 2**18
_RATE_SLOTS = 2**13
#: A case with so many assets counts as large.
_LARGE = 200
#: The limits of random keys. Those that get multiplied are smaller, to stay within 63 bits.
_KEY_LIMIT = 2**62
_PART_KEY_LIMIT = 2**56
_FORECAST_KEY_LIMIT = 2**31
#: A forecast, which lies from 0 to 1, is multiplied by this to become a whole number for its key.
_FORECAST_STEPS = 2.0**30


def make_outages(network: Network) -> Outages:
    """No asset out, and an empty cache."""
    case = network.case
    assets = len(network.assets)
    stores = len(case.storages)
    varying: list[Load | Source] = [*case.loads, *case.sources]
    rated_mw = np.array(
        [load.peak_mw for load in case.loads] + [source.capacity_mw for source in case.sources]
    )
    profile_names = [*case.profiles, None]
    profiles = [case.profiles.get(part.profile or "", [1.0]) for part in varying]
    slots = _COST_SLOTS if assets < _LARGE else _COST_SLOTS_IF_LARGE
    rng = np.random.default_rng(0)
    return Outages(
        out=np.zeros(assets, dtype=bool),
        absent=np.zeros(len(network.parts), dtype=bool),
        first_dependant=np.cumsum([0, *map(len, network.dependants)]),
        dependants=[part for parts in network.dependants for part in parts],
        mean_mw=rated_mw * [np.mean(profile) for profile in profiles],
        peak_mw=rated_mw * [max(profile) for profile in profiles],
        profile=[profile_names.index(part.profile) for part in varying],
        profiles=len(case.profiles),
        share_left=np.ones(len(varying)),
        asset_key=rng.integers(_KEY_LIMIT, size=assets),
        store_key=rng.integers(_KEY_LIMIT, size=(stores, RUNGS)),
        forecast_key=2 * rng.integers(_FORECAST_KEY_LIMIT, size=2 * len(case.profiles)) + 1,
        variant_key=rng.integers(_KEY_LIMIT, size=_VARIANTS),
        part_key=rng.integers(_PART_KEY_LIMIT, size=len(network.parts)),
        base_key=0,
        key=0,
        cost_keys=np.zeros(slots, dtype=np.intp),
        costs=np.zeros(slots),
        rate_keys=np.zeros(_RATE_SLOTS, dtype=np.intp),
        rates=np.zeros((_RATE_SLOTS, stores * LEVELS)),
    )


@kernel
def set_mw(model: TreeModel, load_or_source: int, mw: float) -> None:
    """Set a load's demand, or the offer of a source, which is numbered after the loads."""
    loads = len(model.demand)
    if load_or_source < loads:
        model.demand[load_or_source] = mw
    else:
        model.offer[load_or_source - loads] = mw


@kernel
def take_average_hour(model: TreeModel, outages: Outages) -> None:
    """Set demand and supply to their means."""
    for i in range(len(outages.mean_mw)):
        set_mw(model, i, outages.mean_mw[i] * outages.share_left[i])
    gather_demand(model)


@kernel
def take_coming_hour(model: TreeModel, outages: Outages, forecasts: np.ndarray) -> None:
    """Set them to the mean of an average hour and of the last two forecasts, and change the key.

    `forecasts` has an entry for each profile at one lead time, then at the next, and so on.
    """
    profiles = outages.profiles
    for i in range(len(outages.mean_mw)):
        mw = outages.mean_mw[i]
        if outages.profile[i] < profiles:
            last = len(forecasts) - profiles + outages.profile[i]
            mw = (mw + outages.peak_mw[i] * (forecasts[last] + forecasts[last - profiles])) / 3
        set_mw(model, i, mw * outages.share_left[i])
    for i in range(2 * profiles):
        forecast = forecasts[len(forecasts) - 1 - i]
        outages.key ^= int(forecast * _FORECAST_STEPS) * outages.forecast_key[i]
    outages.key ^= outages.variant_key[_FORECAST]
    gather_demand(model)


@kernel
def set_out(outages: Outages, asset: int, out: bool) -> None:
    """Take an asset out, or put it back."""
    if outages.out[asset] != out:
        outages.out[asset] = out
        outages.key ^= outages.asset_key[asset]


@kernel
def find_usable(model: TreeModel, outages: Outages) -> None:
    """Mark the parts that can work during these outages."""
    for part in range(len(model.usable)):
        model.usable[part] = not outages.absent[part]
    for asset in range(len(outages.out)):
        if outages.out[asset]:
            for i in range(outages.first_dependant[asset], outages.first_dependant[asset + 1]):
                model.usable[outages.dependants[i]] = False


@kernel
def hourly_cost(model: TreeModel, outages: Outages, variant: int) -> float:
    """The cost of the model's hour during these outages, `MESHED` or `RADIAL`."""
    key = outages.key ^ outages.variant_key[variant]
    slot = key & (len(outages.cost_keys) - 1)
    if outages.cost_keys[slot] != key:
        find_usable(model, outages)
        close_ties(model, variant == MESHED)
        outages.cost_keys[slot] = key
        outages.costs[slot] = lost_value(model)
    return outages.costs[slot]


@kernel
def uncached_cost(model: TreeModel, outages: Outages, out: np.ndarray) -> float:
    """The same when meshed, for these assets out. It leaves `outages.key` out of date."""
    copy_into(outages.out, out)
    find_usable(model, outages)
    close_ties(model, meshed=True)
    return lost_value(model)
