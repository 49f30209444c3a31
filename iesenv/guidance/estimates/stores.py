"""What a store gives or takes if its energy is kept for the loads of some level.

At level k a store serves the classes from k up. It charges from spare supply, and from level 2 on
by shedding the classes below k - 1 as well. It feeds a converter only for the loads that are worth
that after the conversion. `z` is the bundle of the stores' sizes.
"""

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, kernel
from iesenv.guidance.estimates.outages import find_usable
from iesenv.guidance.estimates.sketch import LEVELS
from iesenv.guidance.estimates.supply import close_ties, unserved, works

#: A store takes this share of what seems to be spare. Chosen on the validation split.
_MARGIN = 0.98


def make_sizes(network: Network) -> Bundle:
    """Each store's limits, and its MWh now."""
    stores = network.case.storages

    def each(field: str) -> np.ndarray:
        return np.array([getattr(store, field) for store in stores], dtype=float)

    return Bundle(
        capacity=each("capacity_mwh"),
        power=each("power_mw"),
        most_in=each("power_mw") * (1 - each("is_reserve")),
        most_out=each("power_mw") * network.loadable[network.storages],
        has_set_point=each("has_set_point") > 0,
        gain_in=each("charge_efficiency"),
        gain_out=each("discharge_efficiency"),
        largest_first=np.argsort(-each("capacity_mwh"), kind="stable"),
        stored=np.zeros(len(stores)),
    )


@kernel
def allow(w: Bundle, m: Bundle, z: Bundle, s: int, mwh: float, hours: float) -> None:
    """Let a store spread these MWh over so many hours. The rate is rounded, to be remembered."""
    share = mwh / hours / z.capacity[s] if mwh > 0 else 0.0
    rung = min(max(round(-2 * np.log2(share)), 0), 63) if share > 2.0**-9 else 63
    w.rate[s] = min(z.capacity[s] * z.gain_out[s] * 2 ** (-rung / 2), z.most_out[s])
    m.key ^= m.store_key[s][rung]


@kernel
def rate_at(w: Bundle, s: int, level: int, most_in: float, most_out: float) -> float:
    """The MW that a store gives at a level, or below 0 takes, while the others keep `w.rate`."""
    if not works(w, w.stores[s]):
        return 0.0
    level = min(level, w.classes - 1)
    before = w.rate[s]
    w.rationed = w.piece[w.stores[s][1]]
    mw = _least(w, s, level, 0.0, most_out)
    if mw <= 0:
        mw = _least(w, s, max(level - 1, 0), -most_in / _MARGIN, 0.0) * _MARGIN
    w.rate[s] = before
    w.rationed = -1
    return mw


@kernel
def _least(w: Bundle, s: int, k: int, low: float, high: float) -> float:
    """The least rate at which level `k` lacks no more than at `high`, by the secant method."""
    if high <= low:
        return high
    w.rate[s] = low
    at_low = unserved(w, k)
    if at_low <= w.tolerance:
        return low
    w.rate[s] = high
    floor = unserved(w, k)
    slope = 1.0
    excess = at_low - floor
    for _ in range(6):
        if excess <= w.tolerance or low >= high:
            break
        w.rate[s] = min(low + excess / slope, high)
        left = unserved(w, k) - floor
        low, excess, slope = w.rate[s], left, max((excess - left) / (w.rate[s] - low), 0.3)
    return low


@kernel
def average_rates(w: Bundle, m: Bundle, z: Bundle) -> int:
    """The row of `m.rates` with each store's rates in an average hour while `m.out` are out."""
    key = m.key ^ m.kind_key[0]
    slot = key & (len(m.rate_keys) - 1)
    if m.rate_keys[slot] != key:
        find_usable(w, m)
        close_ties(w, True)
        m.rate_keys[slot] = key
        rates = m.rates[slot]
        for s in range(len(w.rate)):
            for k in range(LEVELS):
                at = s * LEVELS + k
                # A higher level takes no less, and one without a class of its own is the same.
                same = k > 0 and (k >= w.classes or rates[at - 1] <= -0.999 * z.most_in[s])
                rates[at] = rates[at - 1] if same else rate_at(w, s, k, z.most_in[s], z.most_out[s])
    return slot  # type: ignore[no-any-return]


@kernel
def set_points(w: Bundle, z: Bundle, choices: np.ndarray, shares: np.ndarray) -> None:
    """Write each store's set-point for its choice: 0 is automatic, and otherwise 1 + a level.

    The stores whose energy is worth least act first, so that no two serve the same load.
    """
    for s in range(len(w.rate)):
        w.rate[s] = 0.0
    for choice in range(LEVELS + 1):
        for turn in range(len(w.rate)):
            s = z.largest_first[turn]
            if choices[s] == choice:
                room = (z.capacity[s] - z.stored[s]) / z.gain_in[s] if choice else 0.0
                most_out = min(z.most_out[s], z.stored[s] * z.gain_out[s])
                w.rate[s] = rate_at(w, s, max(choice - 1, 0), min(z.most_in[s], room), most_out)
                # Where every load is to be served, automatic dispatch does that without error.
                serves_all = min(choice, w.classes) <= 1 and w.rate[s] > -0.01 * z.capacity[s]
                shares[s] = np.nan if serves_all or not z.power[s] else w.rate[s] / z.power[s]
