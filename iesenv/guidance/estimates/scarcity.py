"""How to make the stores last through a shortage, with each connected piece taken as one node.

The stores spread their energy over the hours that the shortage should last. Converters are set so
that an average one of those hours serves most value, which tells each load's share. The present
hour then offers those shares, as far as the stores can make up the difference.

`a` is an advisor's bundle, and `q` that of `make_scarcity`.
"""

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, clear, kernel
from iesenv.guidance.estimates.outages import find_usable
from iesenv.guidance.estimates.supply import close_ties, gather_demand, works
from iesenv.rules.rule import HOURS, Phase

#: What a converter can be asked for. `on` is a planned throughput other than zero.
ASKED = ("automatic", "planned", "off", "on")
_AUTOMATIC, _, _OFF, _ON = range(len(ASKED))
#: These were chosen on Winter33's validation split, by `python -m benchmarks.tuning`.
#: Policy files of version 3 rest on them.
TUNED = {
    # A shortage is taken to last so many hours beyond the forecast's end.
    "margin_h": 6.3,
    # While a pipe or compressor is out, its network plans for only this share of those hours.
    "mending": 0.45,
    # A piece stays cut off from the grid for this share of the crews' hours of work.
    "island_factor": 0.1,
    # There, a unit's reactive power is worth this share of its capacity, valued at the top load.
    "support": 0.14,
    # A unit is stopped or started only for so much, in the same terms.
    "reluctance": 0.05,
    # The share of the cold's forecast effect that is reckoned with.
    "caution": 0.9,
    # Batteries and tanks are told to take so many times a surplus, and to give this share of a
    # deficit ahead of the other stores.
    "charging": 1.33,
    "spending_power": 0.5,
    "spending_fuel": 0.9,
    # A generator is moved only for so many times the value of its fuel.
    "moving": 4.5,
}
#: The steps in which a converter's throughput is searched, and the rounds over all converters.
_STEPS = 8
_ROUNDS = 3
#: The forecasts in the observation stand for so many hours.
_FORESEEN = 10.0
_PREPARE = int(Phase.PREPARE)
#: A unit's least set-point, since zero would stop it.
_IDLING = 1e-6


def make_scarcity(network: Network, change: np.ndarray) -> Bundle:
    """`change` is the share by which a severity of 1 changes each load and then each source."""
    case = network.case
    nodes = np.zeros(network.nodes.stop)
    each = np.zeros(len(case.converters))
    relit = np.isin(np.arange(len(network.parts)), network.assets[network.relit])
    return Bundle(
        tuned=Bundle(**TUNED),
        change=change,
        warns_of_shortage=bool(change.any()),
        first_converter=network.converters.start,
        first_store=network.storages.start,
        relit=relit[network.loads],
        # By converter, in the sketch's order: its unit or -1, and its planned MW.
        unit=np.zeros(len(each), dtype=np.intp),
        mw=each,
        # By piece: the hours of its shortage, the MW that it has, and those from converters.
        **dict.fromkeys(("hours", "net", "converted", "wanted", "most_out", "most_in"), nodes),
        **dict.fromkeys(("cut_off", "is_short"), nodes > 0),
        # By node, as the plan has it, and by load.
        was_short=nodes > 0,
        share=np.zeros(len(case.loads)),
        rate=np.zeros(len(case.storages)),
    )


@kernel
def plan(a: Bundle, q: Bundle, seen: np.ndarray, lasting: np.ndarray, asked: np.ndarray) -> None:
    """Plan the average hour. Each store is to last `lasting` times as long as seems needed."""
    w = a.w
    z = a.z
    cold = np.rint(seen[a.at.warning + 2] * HOURS)
    left = max(np.rint(seen[a.at.time + 1] * HOURS), 1.0)
    work = a.j.work
    cold = cold + q.tuned.margin_h if cold and q.warns_of_shortage else 0.0
    hours = min(max(cold if q.warns_of_shortage else work, 1.0), left)
    _average_hour(a, q, seen, hours, cold)
    _connect(a, q, seen, False)
    for piece in range(len(q.net)):
        q.net[piece] = w.piece_offered[piece]
        q.converted[piece] = 0.0
        q.hours[piece] = hours
        q.cut_off[piece] = w.electric[piece]
        if w.electric[piece]:
            q.hours[piece] = min(max(q.tuned.island_factor * work, 2.0), left)
    for b in range(len(w.ends)):
        for end in range(0 if w.electric_branch[b] or w.usable[len(w.piece) + b] else 2):
            q.hours[w.piece[w.ends[b][end]]] = max(q.tuned.mending * hours, 1.0)
    for k in range(len(w.starts)):
        if w.starts[k][2] and w.usable[w.starts[k][0]]:
            piece = w.piece[w.starts[k][1]]
            q.hours[piece] = hours
            q.cut_off[piece] = False
    for s in range(len(q.rate)):
        piece = w.piece[w.stores[s][1]]
        mwh = _spendable(z, s) * works(w, w.stores[s])
        q.rate[s] = min(mwh / min(max(q.hours[piece] * lasting[s], 1.0), left), z.most_out[s])
        q.net[piece] += q.rate[s]
    clear(q.mw)
    for _ in range(_ROUNDS):
        for c in range(len(q.mw)):
            _convert(w, q, c, -q.mw[c])
            _convert(w, q, c, best_throughput(a, q, seen, c, asked[_place(w, q, c)])[0])
    calm = seen[a.at.phase + _PREPARE] > 0
    for node in range(len(q.net)):
        piece = w.piece[node]
        q.was_short[node] = not calm and q.net[piece] < w.piece_need[0][piece] - w.tolerance
    for load in range(len(q.share)):
        node = w.load_node[load]
        q.share[load] = _share(w, load, q.net[w.piece[node]]) if q.was_short[node] else 1.0


@kernel
def _spendable(z: Bundle, s: int) -> float:
    return z.stored[s] * z.gain_out[s]  # type: ignore[no-any-return]


@kernel
def _place(w: Bundle, q: Bundle, c: int) -> int:
    """A converter's place in the case."""
    return w.converters[c][0] - q.first_converter  # type: ignore[no-any-return]


@kernel
def _average_hour(a: Bundle, q: Bundle, seen: np.ndarray, hours: float, cold: float) -> None:
    """Take the mean demand and supply of so many hours, of which `cold` are under the warning."""
    w = a.w
    m = a.m
    loads = len(a.w.demand)
    severity = q.tuned.caution * seen[a.at.warning] * min(cold / hours, 1.0)
    soon = min(_FORESEEN / hours, 1.0)
    present = 1 / hours if cold else min(2 / hours, 1.0)
    for k in range(len(m.mean)):
        mw = m.mean[k]
        if m.profile[k] < m.profiles:
            ahead = seen[a.at.forecast + m.profile[k] : a.at.demand]
            near = (ahead[m.profiles] + ahead[2 * m.profiles] + ahead[3 * m.profiles]) / 3
            mw += soon * (m.top[k] * near - mw)
        mw *= max(1 + severity * q.change[k], 0.0)
        mw += present * (seen[a.at.demand + k] * a.full_scale[k] - mw)
        if k < loads:
            w.demand[k] = mw
        else:
            w.offer[k - loads] = mw


@kernel
def _connect(a: Bundle, q: Bundle, seen: np.ndarray, at_once: bool) -> None:
    """Find the pieces, with the units and generators that work `at_once`, or else soon."""
    w = a.w
    units = a.x.units
    routes = a.x.routes
    for asset in range(len(a.m.out)):
        a.m.out[asset] = seen[a.at.damaged + asset] > 0
    find_usable(w, a.m)
    for c in range(len(q.unit)):
        q.unit[c] = -1
        for k in range(len(units.parts)):
            if units.parts[k] == w.converters[c][0]:
                bus = units.starts_from[k]
                q.unit[c] = k
                starts = not at_once and (bus < 0 or seen[a.at.live + bus] > 0)
                w.usable[units.parts[k]] &= starts or seen[a.at.running + k] > 0
    for k in range(len(routes.hookups) if at_once else 0):
        w.usable[routes.hookups[k]] &= seen[a.at.arrives_in + routes.owner[k]] == 0
    gather_demand(w)
    close_ties(w, False)


@kernel
def _convert(w: Bundle, q: Bundle, c: int, more: float) -> None:
    q.mw[c] += more
    for port in range(w.first_port[c], w.first_port[c + 1]):
        piece = w.piece[w.port_node[port]]
        q.net[piece] += w.port_ratio[port] * more
        q.converted[piece] += w.port_ratio[port] * more


@kernel
def served_value(w: Bundle, piece: int, mw: float) -> float:
    """What a piece serves with so many MW. Less than none costs double the top value."""
    value = 2 * w.worth[w.classes - 1] * min(mw, 0.0)
    for k in range(w.classes):
        value += w.step[k] * min(max(mw, 0.0), w.piece_need[k][piece])
    return value  # type: ignore[no-any-return]


@kernel
def best_throughput(
    a: Bundle, q: Bundle, seen: np.ndarray, c: int, asked: int
) -> tuple[float, float]:
    """For a converter that the plan has at zero: its best MW, and its gain if it must run."""
    w = a.w
    unit = q.unit[c]
    most = a.w.converter_mw[c]
    usable = works(w, w.converters[c])
    for port in range(w.first_port[c], w.first_port[c + 1]):
        usable &= w.live[w.piece[w.port_node[port]]]
    if asked == _OFF or not usable:
        return 0.0, 0.0
    least = max(min(a.x.units.minimum[unit], most) if unit >= 0 else 0.0, most / _STEPS)
    best = least
    highest = -np.inf
    for step in range(_STEPS + 1):
        mw = least + (most - least) * step / _STEPS
        gain = -1e-3 * w.worth[0] * mw
        for port in range(w.first_port[c], w.first_port[c + 1]):
            piece = w.piece[w.port_node[port]]
            more = w.port_ratio[port] * mw
            gain += served_value(w, piece, q.net[piece] + more)
            gain -= served_value(w, piece, q.net[piece])
            # What a converter gives cannot be vented.
            gain -= w.worth[w.classes - 1] * max(
                q.converted[piece] + more - w.piece_need[0][piece], 0.0
            )
        if gain > highest:
            best = mw
            highest = gain
    needed = 0.0
    if unit >= 0:
        under_way = seen[a.at.running + unit] + seen[a.at.started + unit] > 0
        share = q.tuned.reluctance * (1 - 2 * under_way)
        for port in range(w.first_port[c], w.first_port[c + 1]):
            share -= q.tuned.support * q.cut_off[w.piece[w.port_node[port]]]
        needed = share * most * w.worth[w.classes - 1]
    return best if asked == _ON or highest > needed else 0.0, highest


@kernel
def _share(w: Bundle, load: int, mw: float) -> float:
    """The share of a load that is served if its piece has so many MW."""
    k = w.load_class[load]
    piece = w.piece[w.load_node[load]]
    above = w.piece_need[k + 1][piece] if k + 1 < w.classes else 0.0
    own = w.piece_need[k][piece] - above
    return min(max((mw - above) / own, 0.0), 1.0) if own > 0 else 1.0  # type: ignore[no-any-return]


@kernel
def unit_gain(a: Bundle, q: Bundle, seen: np.ndarray, c: int) -> float:
    """What an hour of the plan gains by running a converter."""
    mw = q.mw[c]
    _convert(a.w, q, c, -mw)
    gain = best_throughput(a, q, seen, c, _ON)[1]
    _convert(a.w, q, c, mw)
    return gain


@kernel
def fuel_value(a: Bundle, q: Bundle, hookup: int) -> float:
    """What a MWh of a generator's fuel would serve at one of its hook-ups."""
    w = a.w
    routes = a.x.routes
    s = routes.generators[routes.owner[hookup]] - q.first_store
    piece = w.piece[w.ends[routes.hookups[hookup] - len(w.piece)][1]]
    others = q.net[piece] - q.rate[s] * (piece == w.piece[w.stores[s][1]])
    mw = min(max(_spendable(a.z, s), w.tolerance) / q.hours[piece], a.z.most_out[s])
    return (
        (served_value(w, piece, others + mw) - served_value(w, piece, others)) / mw if mw else 0.0
    )


@kernel
def carry_out(
    a: Bundle,
    q: Bundle,
    seen: np.ndarray,
    asked: np.ndarray,
    cuts: np.ndarray,
    coupling: np.ndarray,
    storage: np.ndarray,
) -> None:
    """Write the present hour's command for the plan. `storage` comes with its usual set-points."""
    w = a.w
    z = a.z
    loads = len(a.w.demand)
    for k in range(len(a.full_scale)):
        mw = seen[a.at.demand + k] * a.full_scale[k]
        if k < loads:
            w.demand[k] = mw
        else:
            w.offer[k - loads] = mw
    _connect(a, q, seen, True)
    for piece in range(len(q.net)):
        q.net[piece] = w.piece_offered[piece]
        q.is_short[piece] = False
        q.wanted[piece] = q.most_out[piece] = q.most_in[piece] = 0.0
    for node in range(len(q.net)):
        q.is_short[w.piece[node]] |= q.was_short[node]
    for c in range(len(q.mw)):
        coupling[_place(w, q, c)] = _set_point(a, q, seen, c, asked[_place(w, q, c)])
    for load in range(loads):
        if w.usable[w.first_load + load]:
            mw = (w.demand[load] + w.standing_loss[load]) * q.share[load]
            q.wanted[w.piece[w.load_node[load]]] += mw
    for s in range(len(storage)):
        if works(w, w.stores[s]):
            piece = w.piece[w.stores[s][1]]
            q.most_out[piece] += min(z.most_out[s], _spendable(z, s))
            q.most_in[piece] += _room(z, s)
    for load in range(loads):
        piece = w.piece[w.load_node[load]]
        mw = max(q.wanted[piece], q.net[piece] - q.most_in[piece]) if q.is_short[piece] else np.inf
        if q.relit[load]:
            mw = min(mw, q.net[piece] + q.most_out[piece])
        cuts[load] = 1 - _share(w, load, mw)
    _balance_by_stores(w, z, q, storage)


@kernel
def _set_point(a: Bundle, q: Bundle, seen: np.ndarray, c: int, asked: int) -> float:
    """A converter's share or NaN. What it should then give in this hour is added to the pieces."""
    w = a.w
    units = a.x.units
    unit = q.unit[c]
    planned = q.mw[c]
    mw = planned * works(w, w.converters[c])
    short = False
    for port in range(w.first_port[c], w.first_port[c + 1]):
        short |= q.is_short[w.piece[w.port_node[port]]]
    last = seen[a.at.throughput + _place(w, q, c)] * w.converter_mw[c]
    if unit >= 0 and mw:
        mw = min(
            max(mw, last - units.ramp[unit]), max(last + units.ramp[unit], units.minimum[unit])
        )
    automatic = asked == _AUTOMATIC or not (short or asked == _OFF)
    _convert(w, q, c, max(mw, last * works(w, w.converters[c])) if automatic else mw)
    return (
        np.nan if automatic else max(mw / a.converter_mw[_place(w, q, c)], _IDLING * (planned > 0))
    )


@kernel
def _room(z: Bundle, s: int) -> float:
    return min(z.most_in[s], (z.capacity[s] - z.stored[s]) / z.gain_in[s])  # type: ignore[no-any-return]


@kernel
def _balance_by_stores(w: Bundle, z: Bundle, q: Bundle, storage: np.ndarray) -> None:
    """In a piece that is short, the automatic stores take a surplus first, and give last."""
    for settable in range(2):
        for s in range(len(storage)):
            piece = w.piece[w.stores[s][1]]
            if q.is_short[piece] and z.has_set_point[s] == settable and works(w, w.stores[s]):
                surplus = q.net[piece] - q.wanted[piece]
                mw = 0.0
                if surplus > 0:
                    mw = -q.tuned.charging * min(surplus, _room(z, s))
                elif settable and z.most_in[s]:
                    share = q.tuned.spending_power if w.electric[piece] else q.tuned.spending_fuel
                    mw = min(-share * surplus, z.most_out[s], _spendable(z, s))
                q.net[piece] += mw
                told = settable and abs(mw) > 0.01 * z.power[s]
                storage[s] = mw / z.power[s] if told else np.nan
