"""The cost of an average hour while some assets are out, and a memory of such hours.

The memory only saves time: an entry depends on nothing but its key. `m` is its bundle.
"""

import numpy as np

from iesenv.case import Load, Source
from iesenv.case.network import Network
from iesenv.compiled import Bundle, copy_into, entry, kernel
from iesenv.guidance.estimates.sketch import LEVELS
from iesenv.guidance.estimates.supply import close_ties, gather_demand, lost_value

#: The hour is estimated with every tie closed into a mesh, or with only those that restore supply.
MESHED = 0
RADIAL = 1


def make_memory(network: Network) -> Bundle:
    """An empty memory, with a random key for each thing that an hour's cost rests on."""
    case = network.case
    assets = len(network.assets)
    rng = np.random.default_rng(0)
    mean = {name: float(np.mean(values)) for name, values in case.profiles.items()}
    varying: list[Load | Source] = [*case.loads, *case.sources]
    sizes = np.array([x.peak_mw for x in case.loads] + [s.capacity_mw for s in case.sources])
    slots = 2 ** (16 if assets < 200 else 18)
    stores = len(case.storages)
    return Bundle(
        first_dependant=np.cumsum([0, *map(len, network.dependants)]),
        dependants=np.array([p for parts in network.dependants for p in parts], dtype=np.intp),
        mean=np.array([mean.get(x.profile or "", 1.0) for x in varying]) * sizes,
        # By load and then source, as `mean` is: its profile, or `profiles` if it has none, and the
        # MW that a forecast of 1 stands for.
        profile=np.array([[*mean, None].index(x.profile) for x in varying]),
        profiles=len(mean),
        top=np.array([max(case.profiles.get(x.profile or "", [1.0])) for x in varying]) * sizes,
        asset_key=rng.integers(2**62, size=assets),
        store_key=rng.integers(2**62, size=(stores, 64)),
        forecast_key=2 * rng.integers(2**31, size=2 * len(mean)) + 1,
        kind_key=rng.integers(2**62, size=3),
        # What `states` has read: the parts that are absent, a factor on `mean`, and their key.
        absent=np.zeros(len(network.parts), dtype=bool),
        factor=np.ones(len(varying)),
        state_key=rng.integers(2**56, size=len(network.parts)),
        base_key=0,
        # The assets that are out, and the key of those and of the stores' rates.
        out=np.zeros(assets, dtype=bool),
        key=0,
        keys=np.zeros(slots, dtype=np.intp),
        costs=np.zeros(slots),
        # The same for each store's rate at each level.
        rate_keys=np.zeros(2**13, dtype=np.intp),
        rates=np.zeros((2**13, stores * LEVELS)),
    )


@kernel
def average_hour(w: Bundle, m: Bundle) -> None:
    """Take the demand and supply of an average hour."""
    copy_into(w.demand, m.mean[: len(w.demand)])
    for k in range(len(w.demand), len(m.mean)):
        w.offer[k - len(w.demand)] = m.mean[k] * m.factor[k]
    gather_demand(w)


@kernel
def coming_hour(w: Bundle, m: Bundle, forecasts: np.ndarray) -> None:
    """Take the mean of an average hour and of the last two forecasts, and change the key."""
    count = m.profiles
    loads = len(w.demand)
    for k in range(len(m.mean)):
        mw = m.mean[k]
        at = len(forecasts) - count + m.profile[k]
        if m.profile[k] < count:
            mw = (mw + m.top[k] * (forecasts[at] + forecasts[at - count])) / 3
        if k < loads:
            w.demand[k] = mw
        else:
            w.offer[k - loads] = mw * m.factor[k]
    for k in range(2 * count):
        m.key ^= int(forecasts[len(forecasts) - 1 - k] * 2.0**30) * m.forecast_key[k]
    m.key ^= m.kind_key[2]
    gather_demand(w)


@kernel
def set_out(m: Bundle, asset: int, out: bool) -> None:
    """Take an asset out, or put it back."""
    if m.out[asset] != out:
        m.out[asset], m.key = out, m.key ^ m.asset_key[asset]


@kernel
def find_usable(w: Bundle, m: Bundle) -> None:
    """Mark the parts that can work while `m.out` are out."""
    for part in range(len(w.usable)):
        w.usable[part] = not m.absent[part]
    for asset in range(len(m.out)):
        if m.out[asset]:
            for k in range(m.first_dependant[asset], m.first_dependant[asset + 1]):
                w.usable[m.dependants[k]] = False


@kernel
def hourly_cost(w: Bundle, m: Bundle, kind: int) -> float:
    """The cost of the average hour while `m.out` are out."""
    key = m.key ^ m.kind_key[kind]
    slot = key & (len(m.keys) - 1)
    if m.keys[slot] != key:
        find_usable(w, m)
        close_ties(w, kind == MESHED)
        m.keys[slot] = key
        m.costs[slot] = lost_value(w)
    return m.costs[slot]  # type: ignore[no-any-return]


@entry
def hourly_costs(w: Bundle, m: Bundle, batch: Bundle) -> None:
    """Write the cost of each row of `batch.out` afresh, with the stores at `w.rate`."""
    average_hour(w, m)
    for i in range(len(batch.costs)):
        copy_into(m.out, batch.out[i])
        find_usable(w, m)
        close_ties(w, True)
        batch.costs[i] = lost_value(w)
