"""Simulated annealing over the order of repairs, compiled, on the prices of damage states.

The stores' levels are carried from hour to hour. With free levels, an order that leaves a store cut
off for longer than the valuation expects would draw on it without end.
"""

import time

import numpy as np

from iesenv.compiled import Bundle, clear, copy_into, entry, kernel
from iesenv.compiled.fields import Floats, Ints
from iesenv.rules.crews import CrewSchedule, schedule
from iesenv_baselines.hindsight.bounds.damage_prices import DamagePrices, Pricing, price
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import RelaxedSchedule
from iesenv_baselines.hindsight.bounds.storage_prices import JOBS_PER_WORD, Lifts
from iesenv_baselines.hindsight.problem import Problem

#: The last temperature, as a share of the first. By then hardly any worse move is accepted.
_COOLING = 0.01
#: Cooling follows the clock, if that is ahead of the moves, after this head start for setting up.
_HEAD_START = 0.1
#: A move is given up once it has lost this share of what the later hours could still gain. A
#: smaller share saves LPs, and misses more good moves.
_HOPE = 0.25
#: The least value of stored energy, as a share of the most valuable load's. It keeps stores full.
_LEAST_STORAGE_VALUE = 1e-3
#: Compiled code cannot read the clock. It returns after so many moves, or after the LPs of so many
#: full tree searches.
_MOVES_BETWEEN_CLOCKS = 25
_TREE_SEARCHES_BETWEEN_CLOCKS = 8
#: A move's random numbers: two places, the kind of move, and its acceptance.
_DRAWS_PER_MOVE = 4
#: The first place is a uniform number to this power, since early repairs matter most.
_EARLY_BIAS = 1.5
#: A draw below the first swaps two jobs. The rest is shared evenly between moving jobs later,
#: which is below the second, and earlier.
_SWAP_BELOW = 0.4
_LATER_BELOW = 0.7


class Annealing(Bundle):
    """The state of a run. Its hours are those from `first_step` on.

    An hour's *excess* is its price less its `floor`, and so the part that the order decides.
    """

    #: What `schedule` works on, and by step the free crews that it starts from.
    crews: CrewSchedule
    free_crews: Ints
    #: The first step whose damage depends on the order, and the MWh in each store before it.
    first_step: int
    levels: Floats
    #: By job: the step from which it is out, and at which it is back under the trial order.
    fails: Ints
    back: Ints
    #: By hour: its price if there were crews for all jobs.
    floor: Floats
    #: The present order of assets, the one being tried, and the best so far.
    order: Ints
    trial: Ints
    best: Ints
    #: By hour: its excess under the present order, and under the trial.
    hourly_excess: Floats
    trial_hourly_excess: Floats
    #: The excess of all hours under the present order, and under the best.
    excess: float
    best_excess: float
    #: The jobs that the present order has back before the episode ends.
    done_in_time: int


def anneal(
    problem: Problem,
    prices: DamagePrices,
    start: RelaxedSchedule,
    heat: float,
    moves: int,
    deadline: float,
    rng: np.random.Generator,
) -> list[int]:
    """The best order found in so many moves. If time runs short, it cools faster.

    `heat` scales the first temperature, which follows the part of the cost that an order decides.
    """
    began = time.monotonic()
    first_row = problem.first_repair - problem.steps.start
    if len(start.order) < 2 or first_row >= len(problem.steps):
        return start.order
    least_value = _LEAST_STORAGE_VALUE * problem.env.dispatcher.scale
    valuation = prices.storage_prices.number(start.values.clip(min=least_value))
    floor = np.nan_to_num(prices.along(valuation, problem.out(problem.soonest), deadline))
    if prices.pricing.trees.effort > 1:  # the first move is not timed, so its prices must be known
        prices.along(valuation, problem.out(problem.back(start.order, start.hardened)), deadline)
    if time.monotonic() > deadline:
        return start.order

    run = _new_run(problem, start, first_row, floor[first_row:])
    pricing = prices.use(valuation)
    pricing.held = True
    lifts = prices.storage_prices.lifts

    def try_moves(draws: np.ndarray, temperature: float) -> None:
        _try_moves(run, pricing, lifts, prices.cache_keys, prices.cache_values, draws, temperature)

    # Draws of zero swap the first job with itself, which prices the starting order.
    try_moves(np.zeros((1, _DRAWS_PER_MOVE)), 0.0)
    first_temperature = heat * max(run.excess, 0) / len(start.order) ** 0.5
    seconds = max(deadline - began, 1e-9)
    tried = 0
    while run.best_excess > problem.env.period.cost_floor:
        by_clock = (1 + _HEAD_START) * (time.monotonic() - began) / seconds - _HEAD_START
        progress = max(tried / moves, by_clock)
        if progress >= 1:
            break
        draws = rng.random((_MOVES_BETWEEN_CLOCKS, _DRAWS_PER_MOVE))
        try_moves(draws, first_temperature * _COOLING**progress)
        tried += len(draws)
    return run.best.tolist()


def _new_run(
    problem: Problem, start: RelaxedSchedule, first_row: int, floor: np.ndarray
) -> Annealing:
    crews = problem.work.unscheduled.copy()
    crews.spared[start.hardened] = True
    order = np.array(start.order, dtype=np.intp)
    unpriced = np.full(len(floor), np.inf)
    return Annealing(
        crews=crews,
        free_crews=crews.free,
        first_step=problem.first_repair,
        levels=start.levels[first_row],
        fails=problem.fails,
        back=problem.soonest,
        floor=floor,
        order=order,
        trial=order,
        best=order,
        hourly_excess=unpriced,
        trial_hourly_excess=unpriced,
        excess=np.inf,
        best_excess=np.inf,
        done_in_time=len(order),
    )


@entry
def _try_moves(
    run: Annealing,
    pricing: Pricing,
    lifts: Lifts,
    cache_keys: np.ndarray,
    cache_values: np.ndarray,
    draws: np.ndarray,
    temperature: float,
) -> None:
    """Try one move for each row of random numbers, and accept it by the Metropolis rule."""
    trees = pricing.trees
    lp_budget = trees.solved_in_all + _TREE_SEARCHES_BETWEEN_CLOCKS * trees.effort
    for move in range(len(draws)):
        _propose(run, draws[move, 0], draws[move, 1], draws[move, 2])
        done_in_time = _schedule_trial(run)
        allowed_loss = -temperature * np.log(1 - draws[move, 3])
        # The excess of the hours priced so far, under the trial and under the present order.
        trial_excess = 0.0
        present_excess = 0.0
        copy_into(pricing.levels, run.levels)
        for k in range(len(run.hourly_excess)):
            t = run.first_step + k
            _write_damage_state(run, pricing, t)
            hour_price = price(pricing, lifts, cache_keys, cache_values, t)
            if np.isnan(hour_price):  # without a dispatch, nothing is taken to be served
                hour_price = pricing.constant[t - pricing.first_step]
            run.trial_hourly_excess[k] = hour_price - run.floor[k]
            trial_excess += run.trial_hourly_excess[k]
            present_excess += run.hourly_excess[k]
            if trees.effort > 1 and trees.solved_in_all > lp_budget:
                return
            still_to_gain = run.excess - present_excess
            if trial_excess - present_excess > allowed_loss + _HOPE * still_to_gain:
                trial_excess = np.inf
                break
        if trial_excess <= run.excess + allowed_loss:
            _accept_trial(run, trial_excess, done_in_time)


@kernel
def _write_damage_state(run: Annealing, pricing: Pricing, t: int) -> None:
    """Ask for the jobs that are out in this step under the trial order."""
    clear(pricing.out)
    for job in range(len(run.back)):
        is_out = run.fails[job] <= t and t < run.back[job]
        pricing.out[job // JOBS_PER_WORD] |= is_out << (job % JOBS_PER_WORD)


@kernel
def _accept_trial(run: Annealing, excess: float, done_in_time: int) -> None:
    run.excess = excess
    run.done_in_time = done_in_time
    copy_into(run.order, run.trial)
    copy_into(run.hourly_excess, run.trial_hourly_excess)
    if excess < run.best_excess:
        run.best_excess = excess
        copy_into(run.best, run.order)


@kernel
def _propose(run: Annealing, first_draw: float, second_draw: float, kind_draw: float) -> None:
    """Write a trial order: swap two jobs, or move up to three in a row."""
    copy_into(run.trial, run.order)
    i = int(first_draw**_EARLY_BIAS * max(run.done_in_time, 1))
    j = int(second_draw * len(run.order))
    if kind_draw < _SWAP_BELOW:
        run.trial[i] = run.order[j]
        run.trial[j] = run.order[i]
        return
    # Rotate the jobs from one place to the other. The draw's second digit gives the number that go
    # round: 1, 1, 1, 2 or 3.
    low = min(i, j)
    span = abs(i - j) + 1
    moved = max(int(kind_draw * 100) % 5 - 1, 1)
    shift = moved if kind_draw < _LATER_BELOW else span * moved - moved
    for k in range(span):
        run.trial[low + k] = run.order[low + (k + shift) % span]


@kernel
def _schedule_trial(run: Annealing) -> int:
    """Write when each outage is back under the trial order. Returns how many are back in time."""
    crews = run.crews
    horizon = len(run.free_crews)
    copy_into(crews.free, run.free_crews)
    for place in range(len(run.trial)):
        crews.priority[run.trial[place]] = len(run.trial) - place
        crews.start[run.trial[place]] = horizon
    schedule(crews)
    done_in_time = 0
    for job in range(len(crews.assets)):
        asset = crews.assets[job]
        run.back[job] = 0 if crews.spared[asset] else crews.start[asset] + crews.repair_steps[asset]
        if 0 < run.back[job] < horizon:
            done_in_time += 1
    return done_in_time
