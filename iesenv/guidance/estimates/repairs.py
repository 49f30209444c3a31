"""An order of repairs that costs little by the estimate. `j` is the bundle of the jobs."""

import numpy as np

from iesenv.compiled import Bundle, copy_into, kernel
from iesenv.guidance.estimates.outages import MESHED, hourly_cost, set_out

#: A round of the local search tries about so many orders, and there are at most so many rounds.
_TRIALS = 240
_ROUNDS = 4


def make_jobs(assets: int) -> Bundle:
    """Room for as many jobs as there are assets."""
    whole = np.zeros(assets, dtype=np.intp)
    hours = np.zeros(assets)
    return Bundle(
        # The first `busy` of `under_way` have a crew, and the first `waiting` of `order` have none.
        **dict.fromkeys(("under_way", "order", "trial"), whole),
        **dict.fromkeys(("busy", "waiting", "crews", "free"), 0),
        # Hours from now: until crews can start, until they are done, and until the episode ends.
        delay=0.0,
        work=0.0,
        left=0.0,
        # By asset: the hours of work left, and from now until its repair starts.
        hours=hours,
        start=hours,
        # The job that each crew is on or -1, and the hour at which the crew is free.
        job=whole,
        free_at=hours,
    )


@kernel
def price(w: Bundle, m: Bundle, j: Bundle, order: np.ndarray, kind: int) -> float:
    """The cost of the rest of the episode under this order. Writes when each job starts."""
    crews = min(j.crews, j.busy + j.waiting)
    for k in range(j.waiting):
        set_out(m, order[k], True)
        j.start[order[k]] = j.left
    for c in range(crews):
        j.job[c] = -1
        j.free_at[c] = j.delay
    for c in range(j.busy):
        set_out(m, j.under_way[c], True)
        j.job[c], j.free_at[c] = j.under_way[c], j.hours[j.under_way[c]]
    total = now = 0.0
    begun = 0
    while now < j.left:
        crew = -1
        until = j.left
        for c in range(crews):
            if j.free_at[c] < until:
                crew = c
                until = j.free_at[c]
        if until > now:
            total = total + (until - now) * hourly_cost(w, m, kind)
            now = until
        if crew >= 0:
            if j.job[crew] >= 0:
                set_out(m, j.job[crew], False)
            j.job[crew], j.free_at[crew] = -1, j.left
            if begun < j.waiting:
                asset = order[begun]
                begun = begun + 1
                j.job[crew], j.start[asset], j.free_at[crew] = asset, now, now + j.hours[asset]
    return total


@kernel
def order_greedily(w: Bundle, m: Bundle, j: Bundle) -> None:
    """From the back: last comes the job whose absence costs least for each hour of its work."""
    for asset in range(len(m.out)):
        set_out(m, asset, False)
    for last in range(j.waiting - 1, 0, -1):
        base = hourly_cost(w, m, MESHED) - w.tolerance * w.step[0]
        best = 0
        least = np.inf
        for k in range(last + 1):
            set_out(m, j.order[k], True)
            harm = (hourly_cost(w, m, MESHED) - base) / j.hours[j.order[k]]
            if harm <= least:
                best = k
                least = harm
            set_out(m, j.order[k], False)
        move(j.order, best, last)
        set_out(m, j.order[last], True)


@kernel
def improve_order(w: Bundle, m: Bundle, j: Bundle) -> None:
    """Move or swap one job at a time while that lowers the price."""
    count = j.waiting
    lowest = price(w, m, j, j.order, MESHED)
    reach = max(_TRIALS // (3 * count), 2)
    trial = j.trial[:count]
    for _ in range(_ROUNDS):
        before = lowest
        for a in range(count):
            for b in range(count):
                near = a != b and (abs(a - b) <= reach or b == 0)
                for swap in range((1 + int(a > b + 1)) if near else 0):
                    copy_into(trial, j.order[:count])
                    if swap:
                        trial[a], trial[b] = trial[b], trial[a]
                    else:
                        move(trial, a, b)
                    cost = price(w, m, j, trial, MESHED)
                    if cost < lowest - w.tolerance * w.step[0]:
                        lowest = cost
                        copy_into(j.order, trial)
        if lowest == before:
            return


@kernel
def move(order: np.ndarray, place: int, to: int) -> None:
    """Take the job at one place out of an order, and put it in at another."""
    job = order[place]
    way = 1 if to > place else -1
    for k in range(place, to, way):
        order[k] = order[k + way]
    order[to] = job
