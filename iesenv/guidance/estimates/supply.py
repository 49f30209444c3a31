"""What goes unserved in one hour, by sums along the forest.

On a tree, the most that a set of loads can get is found in one pass from the leaves to the root.
Loads are shed in order of value, so the value lost is a sum of such passes, one for each level.
Converters, reactive power and voltage make that an estimate.
"""

import numpy as np

from iesenv.compiled import Bundle, clear, copy_into, kernel
from iesenv.guidance.estimates.forest import grow

#: The loads that are shed for reactive power are taken to draw so many times the mean.
_MOST_REACTIVE = 1.5
#: A load with more Mvar for each MW than this cannot be carried by a converter alone.
_CARRIED_VAR = 1.0


@kernel
def gather_demand(w: Bundle) -> None:
    """Add up `w.demand` by level and node."""
    for k in range(len(w.need)):
        clear(w.need[k])
        clear(w.var_need[k])
    clear(w.needs_var)
    for load in range(len(w.demand)):
        if w.usable[w.first_load + load] and w.demand[load] > 0:
            if w.load_var[load] > _CARRIED_VAR:
                w.needs_var[w.load_node[load]] += w.demand[load]
            for k in range(w.load_class[load] + 1):
                w.need[k][w.load_node[load]] += w.demand[load] + w.standing_loss[load]
                w.var_need[k][w.load_node[load]] += w.demand[load] * w.load_var[load]


@kernel
def close_ties(w: Bundle, meshed: bool) -> None:
    """Connect all that `w.usable` allows, by the normally closed branches first."""
    for b in range(len(w.conducts)):
        w.conducts[b] = w.closable[b] and w.usable[len(w.piece) + b]
    copy_into(w.preferred, w.normal)
    connect(w, meshed)


@kernel
def connect(w: Bundle, meshed: bool) -> None:
    """Grow the forest over `w.conducts`, and add up each piece's sources and demand."""
    grow(w, meshed, False)
    if w.loads_can_fail:
        gather_demand(w)
    for node in range(len(w.piece)):
        w.offered[node] = w.var_offered[node] = w.piece_offered[node] = 0.0
        w.fed[node] = False
    for k in range(w.classes):
        sums = w.piece_need[k]
        need = w.need[k]
        clear(sums)
        for node in range(len(need)):
            sums[w.piece[node]] += need[node]
    for s in range(len(w.sources)):
        if works(w, w.sources[s]):
            node = w.sources[s][1]
            mw = w.offer[s] * w.source_share[s]
            w.offered[node] += mw
            w.var_offered[node] += w.source_var[s] + w.source_var_per_mw[s] * mw
            w.piece_offered[w.piece[node]] += mw
            w.fed[w.piece[node]] = True
    for s in range(len(w.stores)):
        if works(w, w.stores[s]):
            w.var_offered[w.stores[s][1]] += w.store_var[s]
            w.fed[w.piece[w.stores[s][1]]] = True
    for c in range(len(w.converters)):
        for port in range(w.first_port[c], w.first_port[c + 1]):
            if w.port_ratio[port] > 0 and works(w, w.converters[c]):
                w.fed[w.piece[w.port_node[port]]] = True
    _find_room(w)


@kernel
def _find_room(w: Bundle) -> None:
    """Write the MW that each piece of the power network can take. Power cannot be vented."""
    for node in range(len(w.piece)):
        w.piece_room[node] = w.piece_need[0][node]
        w.var[node] = 0.0
    for i in range(w.buses):
        w.var[w.piece[w.order[i]]] += w.var_offered[w.order[i]]
    for i in range(w.buses):
        if w.var[w.piece[w.order[i]]] <= 0:
            w.piece_room[w.piece[w.order[i]]] -= w.needs_var[w.order[i]]
    for c in range(len(w.converters)):
        for port in range(w.first_port[c], w.first_port[c + 1]):
            if w.port_ratio[port] < 0 and works(w, w.converters[c]):
                w.piece_room[w.piece[w.port_node[port]]] -= w.port_ratio[port] * w.converter_mw[c]


@kernel
def works(w: Bundle, device: np.ndarray) -> bool:
    """Whether a device is usable, with its own node and the bus that drives it live."""
    driven = device[2] < 0 or w.live[w.piece[device[2]]]
    return w.usable[device[0]] and w.live[w.piece[device[1]]] and driven  # type: ignore[no-any-return]


@kernel
def lost_value(w: Bundle) -> float:
    """The cost of an hour. Afterwards `w.congested` is the part of it that lines cause."""
    total = congested = 0.0
    enough = False
    for k in range(w.classes):
        mw = 0.0
        for node in range(len(w.piece)):
            mw += 0.0 if w.fed[node] else w.piece_need[k][node]
        if not enough:
            cut_off = mw
            mw = unserved(w, k)
            congested += w.step[k] * w.congested
            enough = mw <= cut_off + w.tolerance
        total += w.step[k] * mw
    for load in range(len(w.demand) if w.loads_can_fail else 0):
        if not w.usable[w.first_load + load]:
            total += w.demand[load] * w.worth[w.load_class[load]]
    w.congested = congested
    return total


@kernel
def unserved(w: Bundle, k: int) -> float:
    """The MW that the loads of level `k` go without, while the stores give `w.rate`."""
    inject(w, k)
    return shed(w, k, len(w.order))


@kernel
def inject(w: Bundle, k: int) -> None:
    """Write what the devices give and take at each node, for the loads of level `k`."""
    give = w.give[k]
    take = w.take[k]
    need = w.piece_need[k]
    for node in range(len(give)):
        give[node] = w.offered[node]
        take[node] = 0.0
        w.var_give[k][node] = w.var_offered[node]
        w.spare[node] = w.piece_offered[node] - need[node]
        w.room[node] = w.piece_room[node]
    for s in range(len(w.stores)):
        if works(w, w.stores[s]):
            node = w.stores[s][1]
            give[node] += max(w.rate[s], 0.0)
            take[node] -= min(w.rate[s], 0.0)
            w.spare[w.piece[node]] += w.rate[s]
            w.room[w.piece[node]] -= min(w.rate[s], 0.0)
    clear(w.running)
    for c in range(len(w.converters)):
        _convert(w, c, k, True)
    for c in range(len(w.converters)):
        if w.makes_power[c]:  # more power than a piece lacks still relieves its lines
            _convert(w, c, k, False)


@kernel
def _convert(w: Bundle, c: int, k: int, if_needed: bool) -> None:
    """Run a converter on what its inputs' pieces can spare."""
    if not works(w, w.converters[c]):
        return
    most = w.converter_mw[c] - w.running[c]
    needed = 0.0
    level = k
    for port in range(w.first_port[c], w.first_port[c + 1]):
        if w.port_ratio[port] < 0 and w.piece[w.port_node[port]] == w.rationed:
            level = max(w.worth_it_from[c][k], k)
    for port in range(w.first_port[c], w.first_port[c + 1]):
        piece = w.piece[w.port_node[port]]
        ratio = w.port_ratio[port]
        if not w.live[piece]:
            return
        if ratio < 0:
            before_it = w.piece_need[w.yields_to[c][k]][piece] - w.piece_need[k][piece]
            most = min(most, (before_it - w.spare[piece]) / ratio)
        else:
            worthy = w.piece_need[level][piece] if level < w.classes else 0.0
            needed = max(needed, (worthy - w.piece_need[k][piece] - w.spare[piece]) / ratio)
            most = min(most, w.room[piece] / ratio) if w.electric[piece] else most
    more = min(most, needed) if if_needed or level > k else most
    if more <= 0:
        return
    w.running[c] += more
    for port in range(w.first_port[c], w.first_port[c + 1]):
        node = w.port_node[port]
        mw = w.port_ratio[port] * more
        w.spare[w.piece[node]] += mw
        if mw > 0:
            w.give[k][node] += mw
            w.room[w.piece[node]] -= mw
            w.var_give[k][node] += w.converter_var[c] * mw
        elif if_needed:
            w.take[k][node] -= mw


@kernel
def shed(w: Bundle, k: int, count: int) -> float:
    """The MW unserved at the first `count` nodes of the forest, with all units flat out.

    Afterwards `w.short` has that by piece, and `w.congested` the MW that lines cause.
    """
    need = w.need[k]
    take = w.take[k]
    give = w.give[k]
    var_need = w.var_need[k]
    for node in range(len(need)):
        w.gross[node] = need[node] + take[node]
        w.gross_var[node] = var_need[node]
        w.mw[node] = w.gross[node] - give[node]
        w.var[node] = var_need[node] - w.var_give[k][node]
        w.short[node] = 0.0
    for i in range(count - 1, -1, -1):
        node = w.order[i]
        parent = w.parent[node]
        if parent >= 0:
            if w.mw[node] > w.most_in[node] or w.var[node] > w.most_var[node]:
                w.short[w.piece[node]] += _cut(w, node, w.most_in[node], w.most_var[node])
            w.mw[node] = max(w.mw[node], -w.most_out[node])
            w.var[node] = max(w.var[node], -w.most_var[node])
            w.mw[parent] += w.mw[node]
            w.var[parent] += w.var[node]
            w.gross[parent] += w.gross[node]
            w.gross_var[parent] += w.gross_var[node]
    too_low = w.has_voltage and _ease_voltage(w)
    total = congested = 0.0
    for i in range(count):
        root = w.order[i]
        if w.parent[root] < 0:
            on_the_way = w.short[root]
            surplus = max(-w.mw[root], 0.0)
            lacking = _cut(w, root, 0.0, 0.0)
            eased = w.eased[root] if too_low and w.electric[root] else 0.0
            w.short[root] += max(lacking, eased)
            total += w.short[root]
            if w.electric[root]:
                congested += min(on_the_way, surplus) + max(eased - lacking, 0.0)
    w.congested = congested
    return total


@kernel
def _cut(w: Bundle, node: int, most: float, most_var: float) -> float:
    """Shed so much below a node that it draws no more than this."""
    if w.gross[node] <= 0:
        return 0.0
    per_mw = _MOST_REACTIVE * w.gross_var[node] / w.gross[node]
    mw = max(w.mw[node] - most, 0.0)
    if w.var[node] > most_var and per_mw > 0:
        # If nothing gives reactive power, every load goes.
        needed = (w.var[node] - most_var) / w.gross_var[node]
        mw = max(mw, w.gross[node] * max(needed / _MOST_REACTIVE, needed * needed))
    mw = min(mw, w.gross[node])
    var = mw * per_mw / _MOST_REACTIVE
    w.mw[node] -= mw
    w.gross[node] -= mw
    w.var[node] = min(w.var[node] - var, most_var)
    w.gross_var[node] -= var
    return mw  # type: ignore[no-any-return]


@kernel
def _ease_voltage(w: Bundle) -> bool:
    """Shed from the far ends until no voltage is too low. `w.eased` has the MW below each bus."""
    any_low = False
    for i in range(w.buses):
        node = w.order[i]
        parent = w.parent[node]
        if parent < 0:
            w.voltage[node] = w.top[node]
            w.lever[node] = 0.0
        else:
            drop = w.up_r[node] * w.mw[node] + w.up_x[node] * w.var[node]
            w.voltage[node] = w.voltage[parent] + w.up_rise[node] - drop
            # How much a MW that is shed here raises the squared voltage here.
            w.lever[node] = w.lever[parent] + w.up_r[node] + w.var_per_mw * w.up_x[node]
        w.too_low[node] = w.lowest_voltage[node] - w.voltage[node]
        w.eased[node] = 0.0
        any_low |= w.too_low[node] > 0 and w.live[w.piece[node]]
    for i in range(w.buses - 1 if any_low else -1, -1, -1):
        node = w.order[i]
        parent = w.parent[node]
        if parent >= 0 and w.lever[node] > 0:
            needed = min(w.too_low[node] / w.lever[node], w.gross[node])
            w.eased[node] = max(w.eased[node], needed)
            left = w.too_low[node] - w.eased[node] * (w.lever[node] - w.lever[parent])
            w.too_low[parent] = max(w.too_low[parent], left)
            w.eased[parent] += w.eased[node]
    return any_low
