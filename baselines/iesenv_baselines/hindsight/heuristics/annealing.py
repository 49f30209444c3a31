"""Simulated annealing over the order of repairs, compiled, on the prices of the states.

The stores' levels are carried from hour to hour. With free levels, an order that leaves a store cut
off for longer than the valuation expects would draw on it without end.
"""

import time

import numpy as np

from iesenv.compiled import Bundle, clear, copy_into, entry, kernel
from iesenv.rules.crews import schedule
from iesenv_baselines.hindsight.bounds.damage_prices import StatePrices, price
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import Relaxed
from iesenv_baselines.hindsight.bounds.storage_prices import WORD
from iesenv_baselines.hindsight.problem import Problem

#: The last temperature, as a share of the first.
_COOLING = 0.01
#: A move is given up once it has lost this share of what the later hours could still gain.
_HOPE = 0.25
#: The least value of stored energy, as a share of the most valuable load's. It keeps stores full.
_KEEPING = 1e-3
#: The clock is read after so many moves, or after the LPs of so many full searches over trees.
_MOVES_BETWEEN_CLOCKS = 25
_SLOW_MOVE = 8


def anneal(
    problem: Problem,
    prices: StatePrices,
    start: Relaxed,
    heat: float,
    moves: int,
    deadline: float,
    rng: np.random.Generator,
) -> list[int]:
    """The best order found in so many moves. If time runs short, it cools faster.

    `heat` scales the first temperature, which follows the part of the cost that an order decides.
    """
    work = problem.work
    began = time.monotonic()
    first = problem.first_repair - problem.steps.start
    if len(start.order) < 2 or first >= len(problem.steps):
        return start.order
    valuation = prices.valuations.number(
        start.values.clip(min=_KEEPING * problem.env.dispatcher.scale)
    )
    floor = np.nan_to_num(prices.along(valuation, problem.out(problem.soonest), deadline))[first:]
    if prices.arrays.trees.effort > 1:  # the first move is not timed, so its prices must be known
        prices.along(valuation, problem.out(problem.back(start.order, start.hardened)), deadline)
    if time.monotonic() > deadline:
        return start.order
    crews = work.unscheduled.copy()
    crews.spared[start.hardened] = True
    s = Bundle(
        crews=crews,
        free=crews.free,
        first=problem.first_repair,
        fails=problem.fails,
        back=problem.soonest,
        levels=start.levels[first],
        floor=floor,
        **dict.fromkeys(("order", "trial", "best"), np.array(start.order, dtype=np.intp)),
        # The price above the floor, by hour and in all.
        **dict.fromkeys(("hourly", "trial_hourly"), np.full(len(floor), np.inf)),
        excess=np.inf,
        lowest=np.inf,
        in_time=len(start.order),
    )
    p = prices.use(valuation)
    p.held = True
    _walk(s, p, *prices.memory, np.zeros((1, 4)), 0.0)
    hottest = heat * max(s.excess, 0) / len(start.order) ** 0.5
    done = 0
    while s.lowest > problem.env.period.cost_floor:
        late = 1.1 * (time.monotonic() - began) / max(deadline - began, 1e-9) - 0.1
        if (progress := max(done / moves, late)) >= 1:
            break
        dice = rng.random((_MOVES_BETWEEN_CLOCKS, 4))
        _walk(s, p, *prices.memory, dice, hottest * _COOLING**progress)
        done += len(dice)
    return s.best.tolist()  # type: ignore[no-any-return]


@entry
def _walk(
    s: Bundle,
    p: Bundle,
    lifts: Bundle,
    asked: np.ndarray,
    known: np.ndarray,
    dice: np.ndarray,
    heat: float,
) -> None:
    """Try one move for each row of random numbers."""
    enough = p.trees.in_all + _SLOW_MOVE * p.trees.effort
    late = False
    for move in range(len(dice)):
        _propose(s, dice[move, 0], dice[move, 1], dice[move, 2])
        in_time = _finish_times(s)
        allowed = -heat * np.log(1 - dice[move, 3])
        excess = 0.0
        before = 0.0
        copy_into(p.levels, s.levels)
        for k in range(len(s.hourly)):
            t = s.first + k
            clear(p.out)
            for job in range(len(s.back)):
                p.out[job // WORD] |= (s.fails[job] <= t and t < s.back[job]) << (job % WORD)
            found = price(p, lifts, asked, known, t)
            s.trial_hourly[k] = (p.constant[t - p.first] if np.isnan(found) else found) - s.floor[k]
            excess = excess + s.trial_hourly[k]
            before = before + s.hourly[k]
            late = p.trees.effort > 1 and p.trees.in_all > enough
            if late or excess - before > allowed + _HOPE * (s.excess - before):
                excess = np.inf
                break
        if late:
            return
        if excess <= s.excess + allowed:
            s.excess = excess
            s.in_time = in_time
            copy_into(s.order, s.trial)
            copy_into(s.hourly, s.trial_hourly)
            if excess < s.lowest:
                s.lowest = excess
                copy_into(s.best, s.order)


@kernel
def _propose(s: Bundle, first: float, second: float, how: float) -> None:
    """Swap two jobs, or move up to three in a row. One of the two places is most often early."""
    copy_into(s.trial, s.order)
    i = int(first**1.5 * max(s.in_time, 1))
    j = int(second * len(s.order))
    if how < 0.4:
        s.trial[i] = s.order[j]
        s.trial[j] = s.order[i]
        return
    low = min(i, j)
    span = abs(i - j) + 1
    length = max(int(how * 100) % 5 - 1, 1)
    shift = length if how < 0.7 else span * length - length
    for k in range(span):
        s.trial[low + k] = s.order[low + (k + shift) % span]


@kernel
def _finish_times(s: Bundle) -> int:
    """Write when each outage is back under the trial order. Returns how many are back in time."""
    w = s.crews
    in_time = 0
    copy_into(w.free, s.free)
    for place in range(len(s.trial)):
        w.priority[s.trial[place]] = len(s.trial) - place
        w.start[s.trial[place]] = len(s.free)
    schedule(w)
    for job in range(len(w.assets)):
        asset = w.assets[job]
        s.back[job] = 0 if w.spared[asset] else w.start[asset] + w.repair_steps[asset]
        in_time += 0 < s.back[job] < len(s.free)
    return in_time
