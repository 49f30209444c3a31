"""All estimates for a batch of flat observations, in one compiled call.

`a` is an advisor's bundle, which holds the others and the observation's layout.
"""

import numpy as np

from iesenv.compiled import Bundle, clear, copy_into, entry, kernel
from iesenv.guidance.estimates.exchange import exchange, inject_all, keep_forest, strain
from iesenv.guidance.estimates.outages import (
    MESHED,
    RADIAL,
    average_hour,
    coming_hour,
    find_usable,
    hourly_cost,
    set_out,
)
from iesenv.guidance.estimates.repairs import improve_order, move, order_greedily, price
from iesenv.guidance.estimates.sketch import LEVELS
from iesenv.guidance.estimates.states import choosing_trade, read_states
from iesenv.guidance.estimates.stores import allow, average_rates, set_points
from iesenv.guidance.estimates.supply import (
    close_ties,
    connect,
    gather_demand,
    lost_value,
    unserved,
)
from iesenv.rules.rule import COUNT, HOURS, Phase

#: The numbers that are written for each observation, for each job, and for each store and level.
TOTALS = ("lost_normal", "lost_with_ties", "strain_eased", "cost_to_go", "work_hours", "free")
JOB_FIGURES = ("hours", "starts_in", "regret", "radial_regret", "gain_if_first", "harm_if_last")
STORE_FIGURES = ("rate", "reserve")
_JOB = len(JOB_FIGURES)
_STORE = len(STORE_FIGURES)
_DEGRADED = int(Phase.DEGRADED)
_RESTORE = int(Phase.RESTORE)
#: Until they are known: the hours that assessment takes, and repair times over normal ones.
_ASSESSMENT = 3.0
_SLOWDOWN = 2.0
#: Where nothing better is known, a store is taken to spread its capacity over so many hours.
_TYPICAL_HOURS = 20.0
#: The hours ahead between which the stores' rates are taken as constant.
_SPANS = np.array([0.0, 1, 3, 6, 10, 15, 21, 28, 37, 48])


@entry
def read_many(a: Bundle, batch: Bundle) -> None:
    """Write every estimate for each of `batch.observations`."""
    for i in range(len(batch.observations)):
        seen = batch.observations[i]
        totals = batch.totals[i]
        _read_jobs(a, seen, choosing_trade(a, seen))
        totals[4] = a.j.work
        totals[5] = a.j.free
        _read_hour(a, seen)
        _spread_stores(a, a.j.work)
        _topologies(a, seen, totals, batch.with_ties[i], batch.balanced[i], batch.short[i])
        for k in range(len(batch.shortlist[i])):
            batch.shortlist[i][k] = -1
        choosing = 0 < a.j.free < a.j.waiting
        if choosing:
            coming_hour(a.w, a.m, seen[a.at.forecast : a.at.demand])
            order_greedily(a.w, a.m, a.j)
            improve_order(a.w, a.m, a.j)
            _describe_jobs(a, seen, batch.shortlist[i], batch.jobs[i])
        average_hour(a.w, a.m)
        _spread_stores(a, 0.0)
        if not choosing:
            order_greedily(a.w, a.m, a.j)
        totals[3] = price(a.w, a.m, a.j, a.j.order, MESHED)
        _describe_stores(a, batch.stores[i])


@entry
def set_points_many(a: Bundle, batch: Bundle) -> None:
    """Write `batch.shares`, the stores' set-points for `batch.choices` under `batch.closed`."""
    for i in range(len(batch.observations)):
        _read_hour(a, batch.observations[i])
        close_wanted(a.w, batch.closed[i])
        set_points(a.w, a.z, batch.choices[i], batch.shares[i])


@kernel
def read_present(a: Bundle, seen: np.ndarray) -> None:
    """Take the hour, and the repairs of the first trade."""
    _read_jobs(a, seen, 0)
    _read_hour(a, seen)


@kernel
def _read_hour(a: Bundle, seen: np.ndarray) -> None:
    """Take this hour's damage, demand, supply and stores."""
    w = a.w
    read_states(a, seen)
    for asset in range(len(a.m.out)):
        a.m.out[asset] = seen[a.at.damaged + asset] > 0
    find_usable(w, a.m)
    for k in range(len(w.demand)):
        w.demand[k] = seen[a.at.demand + k] * a.full_scale[k]
    for k in range(len(w.offer)):
        w.offer[k] = seen[a.at.available + k] * a.full_scale[len(w.demand) + k]
    for s in range(len(w.rate)):
        a.z.stored[s] = seen[a.at.stored + s] * a.z.capacity[s]
    gather_demand(w)


@kernel
def _read_jobs(a: Bundle, seen: np.ndarray, trade: int) -> None:
    """Take a trade's repairs, in order of failure."""
    j = a.j
    work = 0.0
    queued = 0
    j.busy = j.waiting = 0
    j.left = np.rint(seen[a.at.time + 1] * HOURS)
    for asset in range(len(j.hours)):
        if seen[a.at.damaged + asset] > 0:
            known = np.rint(seen[a.at.repair_hours + asset] * HOURS)
            j.hours[asset] = known if known else max(np.rint(_SLOWDOWN * a.usual_hours[asset]), 1.0)
            if a.x.by_trade:
                j.hours[asset] += np.rint(seen[a.at.travel_hours + asset] * HOURS)
            work += j.hours[asset] * (a.x.needs[asset] == trade)
            if seen[a.at.in_repair + asset] == 0:
                j.order[round(1 / seen[a.at.queue_place + asset]) - 1] = asset
                queued += 1
            elif a.x.needs[asset] == trade:
                j.under_way[j.busy] = asset
                j.busy = j.busy + 1
    for place in range(queued):
        if a.x.needs[j.order[place]] == trade:
            j.order[j.waiting] = j.order[place]
            j.waiting = j.waiting + 1
    phase = seen[a.at.phase :]
    j.free = round(seen[a.at.resources] * COUNT)
    crews = a.x.crews[trade] if a.x.by_trade and a.crews else a.crews
    if a.x.by_trade and j.free:
        j.free = crews - j.busy
    if phase[_RESTORE]:
        j.delay, j.crews = 0.0, j.busy + j.free
    else:
        event = 0.0 if phase[_DEGRADED] else max(np.rint(seen[a.at.warning + 2] * HOURS), 1.0)
        event = min(event, a.longest_event)
        j.delay = event + (_ASSESSMENT if event else _ASSESSMENT - 1)
        j.crews = crews
    j.work = min(j.delay + work / j.crews, j.left) if j.crews else j.left


@kernel
def _spread_stores(a: Bundle, hours: float) -> None:
    """Let the stores spread their energy over most of so many hours or, given 0, as is typical."""
    m = a.m
    z = a.z
    m.key = m.base_key
    clear(m.out)
    for s in range(len(z.stored)):
        if hours:
            allow(a.w, m, z, s, z.stored[s], max(0.7 * hours, 1.0))
        else:
            allow(a.w, m, z, s, z.capacity[s], _TYPICAL_HOURS)


@kernel
def close_wanted(w: Bundle, wanted: np.ndarray) -> None:
    """Grow the forest over the usable branches among these."""
    for b in range(len(wanted)):
        w.conducts[b] = wanted[b] and w.usable[len(w.piece) + b]
        w.preferred[b] = w.normal[b]
    connect(w, False)


@kernel
def _topologies(
    a: Bundle,
    seen: np.ndarray,
    totals: np.ndarray,
    with_ties: np.ndarray,
    balanced: np.ndarray,
    short: np.ndarray,
) -> None:
    """Close the ties that restore supply. Where branches then limit it, exchange them."""
    w = a.w
    close_wanted(w, w.normal)
    totals[0] = lost_value(w)
    close_ties(w, False)
    keep_forest(w)
    copy_into(with_ties, w.conducts)
    totals[1] = lost_value(w)
    totals[2] = 0.0
    congested = w.congested > w.tolerance * w.step[0]
    unserved(w, 0)
    for node in range(len(short)):
        short[node] = w.short[w.piece[node]] / max(w.piece_need[0][w.piece[node]], w.tolerance)
    if a.exchanges and congested:
        inject_all(w)
        first = strain(w)
        # The search goes on from the last hour's topology, unless that is worse.
        for b in range(len(w.conducts)):
            w.conducts[b] = w.closable[b] and w.usable[len(w.piece) + b]
            w.preferred[b] = seen[a.at.closed + b] > 0 or not w.switchable[b]
        connect(w, False)
        keep_forest(w)
        if strain(w) > first:
            copy_into(w.conducts, with_ties)
        exchange(w, a.loop)
        totals[2] = first - strain(w)
    copy_into(balanced, w.conducts)


@kernel
def _describe_jobs(a: Bundle, seen: np.ndarray, shortlist: np.ndarray, out: np.ndarray) -> None:
    """List the first jobs of the best order found, in order of failure, with their figures."""
    w = a.w
    m = a.m
    j = a.j
    count = min(len(shortlist), j.waiting)
    trial = j.trial[: j.waiting]
    for k in range(count):
        place = 0
        mine = seen[a.at.queue_place + j.order[k]]
        for other in range(count):
            place += seen[a.at.queue_place + j.order[other]] > mine
        shortlist[place] = j.order[k]
        figures = out[place * _JOB :]
        copy_into(trial, j.order[: j.waiting])
        move(trial, k, 0)
        figures[2] = price(w, m, j, trial, MESHED)
        figures[3] = price(w, m, j, trial, RADIAL)
    meshed = price(w, m, j, j.order, MESHED)
    radial = price(w, m, j, j.order, RADIAL)
    for others_wait in range(2):
        for asset in range(len(m.out)):
            set_out(m, asset, others_wait > 0 and seen[a.at.queue_place + asset] > 0)
        base = hourly_cost(w, m, MESHED)
        for k in range(count):
            asset = shortlist[k]
            set_out(m, asset, not others_wait)
            out[k * _JOB + 5 - others_wait] = abs(hourly_cost(w, m, MESHED) - base) / j.hours[asset]
            set_out(m, asset, others_wait > 0)
    for k in range(count):
        figures = out[k * _JOB :]
        figures[0] = j.hours[shortlist[k]]
        figures[1] = j.start[shortlist[k]]
        figures[2], figures[3] = figures[2] - meshed, figures[3] - radial


@kernel
def _describe_stores(a: Bundle, out: np.ndarray) -> None:
    """For each store and level: its rate now, and the MWh that it needs to keep that level up."""
    m = a.m
    j = a.j
    z = a.z
    for span in range(len(_SPANS) - 2 if len(z.stored) else -1, -1, -1):
        first = _SPANS[span]
        stop = min(_SPANS[span + 1], j.left)
        if stop <= first:
            continue
        middle = (first + stop - 1) / 2
        for k in range(j.busy):
            set_out(m, j.under_way[k], j.hours[j.under_way[k]] > middle)
        for k in range(j.waiting):
            set_out(m, j.order[k], j.start[j.order[k]] + j.hours[j.order[k]] > middle)
        rates = m.rates[average_rates(a.w, m, z)]
        for k in range(len(rates)):
            s = k // LEVELS
            drawn = rates[k] / z.gain_out[s] if rates[k] > 0 else rates[k] * z.gain_in[s]
            out[k * _STORE] = rates[k]
            out[k * _STORE + 1] = max(out[k * _STORE + 1] + drawn * (stop - first), 0.0)
