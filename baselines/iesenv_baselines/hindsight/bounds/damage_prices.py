"""The least price of each damage state in each hour, from the compiled simplex.

A *damage state* is the set of a problem's jobs that are out. `storage_prices.py` defines an hour's
*price*.

**What it relaxes.** The hour stands alone: the stores begin it at any level, unless it is the
first. Its physics is a relaxed timeline's. A part that may be on or off gets the ranges of both,
and the topology is the mesh, or as radial as `radial_trees.py` can make it with the effort allowed.

**Why it is a bound.** Whatever an episode does in that hour and state is a solution of this LP, so
its price is no lower. Lifts are proved bounds on the same price, so the highest of all is taken.

Annealing also asks for prices with the stores *held* at given levels. Those only guide it, and no
bound uses them.
"""

import time

import numpy as np

from iesenv.compiled import Bundle, address, bundle_at, copy_into, entry, kernel
from iesenv.compiled.fields import Bools, Floats, FloatTable, Ints, IntTable
from iesenv.physics import Timeline
from iesenv.rules.bundles import TopologyArrays
from iesenv.rules.switching import resolve_layout
from iesenv.simplex import dual as simplex
from iesenv.simplex.bundles import Basis, LinearProgram, Matrix
from iesenv_baselines.hindsight.bounds.radial_trees import (
    TreeSearch,
    closed_in_best,
    least_radial,
    make_tree_search,
)
from iesenv_baselines.hindsight.bounds.storage_prices import (
    JOBS_PER_WORD,
    Lifts,
    StoragePrices,
    packed,
)
from iesenv_baselines.hindsight.problem import Problem

#: The cache has a slot for each damage state in 2**8 kinds of hour, as far as about so many
#: numbers allow. A smaller one only makes more LPs be solved again.
_CACHE_NUMBERS = 2**22
_HOUR_BITS = 8
#: The multiplier of the xorshift* generator, which mixes bits well enough for a hash.
_HASH_FACTOR = 0x2545F4914F6CDD1D
#: Held levels that fall into the same one of so many steps of a store share their cached price.
_LEVEL_STEPS = 1e4
#: Keeps a capacity of zero from being divided by.
_TINY_CAPACITY = 1e-300
#: Compiled code cannot read the clock, so it returns after about so many LPs.
_LPS_BETWEEN_CLOCKS = 2000
#: A tree search starts again with more effort only if the time left allows this factor more.
_LEAST_GROWTH = 2
#: An estimated factor from this on rests on too short a timing, and the cautious one is taken.
_MOST_TRUSTED_GROWTH = 30
_CAUTIOUS_GROWTH = 6


class Pricing(Bundle):
    """What `price` works on. A *row* is a step's place in `Problem.steps`."""

    first_step: int
    #: By row and column: its range while its part works, and while it does not.
    on_lower: FloatTable
    on_upper: FloatTable
    off_lower: FloatTable
    off_upper: FloatTable
    #: By row and column: its cost, divided by `scale`.
    cost: FloatTable
    #: By row: the cost of serving nothing, to which the LP's value is added.
    constant: Floats
    #: The value of the most valuable load per MWh.
    scale: float
    #: By column: its part.
    part: Ints
    #: By store: its columns of MWh before and after the hour.
    stored_before: Ints
    stored_after: Ints

    #: Pairs of a job and a part that cannot work while that job is out.
    needed_job: Ints
    needing_part: Ints
    #: By job: its two nodes if it is just a branch, and otherwise -1.
    job_ends: IntTable
    #: By part: see `Problem.closable`.
    closable: Bools
    topology: TopologyArrays
    trees: TreeSearch

    #: The hour's LP.
    matrix: Matrix
    lp: LinearProgram
    #: By row: the address of its basis. The field `basis` only gives `bundle_at` their type.
    bases: Ints
    basis: Basis

    #: The valuation in use, divided by `scale`: by row and store, the value before that step. The
    #: first row is zero, and so is one more after the last.
    values: FloatTable
    #: By row: its number in `StoragePrices.hours` under that valuation.
    hour: Ints

    #: The packed damage state that is asked for, and the one that is looked up in the cache.
    out: Ints
    key: Ints
    #: Whether the stores begin at `levels`, in MWh, and not where they like.
    held: bool
    levels: Floats
    #: Whether to ignore what the cache holds.
    afresh: bool


class DamagePrices:
    """Lower bounds on the prices of damage states.

    Args:
        problem: Whose states they are.
        timeline: A relaxation of its physics.
        storage_prices: The valuations, with the lifts that raise these prices.
        effort: The LPs that a state's search over radial topologies may take. With 1, every usable
            switch is closed.
        tolerance: In cost units, within which that search ends.
    """

    def __init__(
        self,
        problem: Problem,
        timeline: Timeline,
        storage_prices: StoragePrices,
        effort: int = 1,
        tolerance: float = 0.0,
    ) -> None:
        env = problem.env
        period = timeline.period
        steps = problem.steps
        network = env.network
        scale = env.dispatcher.scale
        stores = len(env.case.storages)
        self.storage_prices = storage_prices
        self._network = network
        needs = [
            (job, part)
            for job, asset in enumerate(problem.jobs)
            for part in network.dependants[asset]
        ]
        needed_job, needing_part = np.array(needs, dtype=np.intp).reshape(-1, 2).T
        matrix = simplex.make_matrix(period)
        basis = simplex.make_basis(matrix)
        # Each kind of hour keeps its own basis, from which the next state is a pivot or two away.
        self._bases = [basis.copy() for _ in range(problem.kinds.max() + 1)]
        any_state = np.zeros_like(storage_prices.lifts.optional)
        self.pricing = Pricing(
            first_step=steps.start,
            **_column_ranges(problem, timeline),
            cost=timeline.cost[steps] / scale,
            constant=timeline.constant[steps],
            scale=float(scale),
            part=period.part,
            stored_before=period.column("stored_before")[network.storages],
            stored_after=period.column("stored")[network.storages],
            needed_job=needed_job,
            needing_part=needing_part,
            job_ends=_job_ends(problem),
            closable=problem.closable,
            topology=env.topology.arrays,
            trees=make_tree_search(env.topology, timeline, effort, tolerance / scale),
            matrix=matrix,
            lp=simplex.make_lp(period, np.zeros(len(period.part))),
            bases=np.array([address(self._bases[kind]) for kind in problem.kinds]),
            basis=basis,
            values=np.zeros((len(steps) + 1, stores)),
            hour=problem.kinds,
            out=any_state,
            key=any_state,
            held=False,
            levels=np.zeros(stores),
            afresh=False,
        )
        self.pricing.topology.wanted[:] = True

        # The cache is a hash table whose size is a power of two. It is no part of the bundle, which
        # would copy it and so touch all of its memory.
        slot_bits = (3 + stores).bit_length() - 1
        slots = min(2 ** (len(problem.jobs) + _HOUR_BITS), _CACHE_NUMBERS >> slot_bits)
        #: By slot: the hour's number, a hash of the held levels, and the damage state.
        self.cache_keys = np.zeros((slots, 2 + len(any_state)), np.int64)
        #: By slot: the price, and the stores' levels after the hour.
        self.cache_values = np.zeros((slots, 1 + stores))

    def use(self, valuation: int) -> Pricing:
        """The bundle for compiled code, set to this valuation and to free levels."""
        pricing = self.pricing
        pricing.hour[:] = self.storage_prices.hours[valuation]
        pricing.values[1:-1] = self.storage_prices.values[valuation] / pricing.scale
        pricing.held = False
        pricing.afresh = False
        return pricing

    def at(
        self, valuation: int, t: int, states: np.ndarray, deadline: float = np.inf
    ) -> np.ndarray:
        """The price of some `packed` states in one step. It is NaN where none was found in time."""
        pricing = self.use(valuation)
        prices = np.full(len(states), np.nan)
        states = np.ascontiguousarray(states)
        size = max(_LPS_BETWEEN_CLOCKS // pricing.trees.effort, 1)
        for start in range(0, len(states), size):
            if time.monotonic() > deadline:
                break
            batch = slice(start, start + size)
            self._write_prices(t, states[batch], prices[batch])
        return prices

    def along(self, valuation: int, out: np.ndarray, deadline: float = np.inf) -> np.ndarray:
        """The price of each step, given one row of the jobs that are out for each."""
        states = enumerate(packed(out)[:, None], self.pricing.first_step)
        return np.concatenate([self.at(valuation, t, state, deadline) for t, state in states])

    def search(
        self, valuation: int, t: int, out: np.ndarray, seconds: float = 0.0
    ) -> tuple[float, np.ndarray]:
        """A state's price afresh, and the closed branches of the best radial topology found.

        The effort is raised for as long as that promises to end within `seconds`.
        """
        pricing = self.use(valuation)
        pricing.afresh = True
        trees = pricing.trees
        usual_effort = trees.effort
        prices = np.zeros(1)
        deadline = time.monotonic() + seconds
        while True:
            began = time.monotonic()
            self._write_prices(t, packed(out[None]), prices)
            left = deadline - time.monotonic()
            growth = left / (time.monotonic() - began + 1e-9)
            finished = trees.solved < trees.effort
            if finished or growth < _LEAST_GROWTH:
                break
            if not growth < _MOST_TRUSTED_GROWTH:
                growth = _CAUTIOUS_GROWTH
            trees.effort = int(trees.effort * growth)
        trees.effort = usual_effort
        return float(prices[0]), closed_in_best(trees, self._network.branches)

    def _write_prices(self, t: int, states: np.ndarray, prices: np.ndarray) -> None:
        lifts = self.storage_prices.lifts
        _price_states(self.pricing, lifts, self.cache_keys, self.cache_values, t, states, prices)


def _job_ends(problem: Problem) -> np.ndarray:
    network = problem.env.network
    ends = np.full((len(problem.jobs), 2), -1, dtype=np.intp)
    for job, asset in enumerate(problem.jobs):
        branch = network.assets[asset] - network.branches.start
        if 0 <= branch < len(network.ends) and len(network.dependants[asset]) == 1:
            ends[job] = network.ends[branch]
    return ends


def _column_ranges(problem: Problem, timeline: Timeline) -> dict[str, np.ndarray]:
    """Each hour's ranges of the columns, while their parts work and while they do not."""
    period = timeline.period
    upper = timeline.upper[problem.steps]
    every_part = np.ones((len(upper), len(period.network.parts)), dtype=bool)
    on_lower, on_upper = period.bounds(every_part, upper)
    off_lower, off_upper = period.bounds(~every_part, upper)
    unsure = problem.unsure[period.part]
    ranges = {
        "on_lower": np.where(unsure, np.minimum(on_lower, off_lower), on_lower),
        "on_upper": np.where(unsure, np.maximum(on_upper, off_upper), on_upper),
        "off_lower": off_lower,
        "off_upper": off_upper,
    }
    stored_before = period.column("stored_before")[period.network.storages]
    for limits in ranges.values():
        limits[0, stored_before] = problem.env.state.stored
    return ranges


@entry
def _price_states(
    pricing: Pricing,
    lifts: Lifts,
    cache_keys: np.ndarray,
    cache_values: np.ndarray,
    t: int,
    states: np.ndarray,
    prices: np.ndarray,
) -> None:
    for k in range(len(states)):
        copy_into(pricing.out, states[k])
        prices[k] = price(pricing, lifts, cache_keys, cache_values, t)


@kernel
def price(
    pricing: Pricing, lifts: Lifts, cache_keys: np.ndarray, cache_values: np.ndarray, t: int
) -> float:
    """The price of `pricing.out` in one step, or NaN. The levels become those after the step."""
    row = t - pricing.first_step
    hour = pricing.hour[row]
    stores = len(pricing.levels)
    levels_hash = _hash_levels(pricing, row) if pricing.held else 0
    copy_into(pricing.key, pricing.out)
    slot, cached = _claim_slot(pricing, cache_keys, hour, levels_hash)
    if not cached:
        _find_working_parts(pricing)
        # States that differ only within dead areas share one tree search, which is worth a slot.
        shared_slot = slot
        if pricing.trees.effort > 1:
            shared_slot, cached = _claim_slot(pricing, cache_keys, hour, levels_hash)
        if not cached:
            cache_values[shared_slot, 0] = _solve_hour(pricing, row)
            for store in range(stores):
                cache_values[shared_slot, 1 + store] = pricing.lp.found[pricing.stored_after[store]]
        for k in range(1 + stores):
            cache_values[slot, k] = cache_values[shared_slot, k]
    for store in range(stores):
        pricing.levels[store] = cache_values[slot, 1 + store]
    return _lifted(pricing, lifts, hour, cache_values[slot, 0])


@kernel
def _hash_levels(pricing: Pricing, row: int) -> int:
    mixed = np.int64(0)  # which wraps around, in Python too
    for store in range(len(pricing.levels)):
        capacity = pricing.on_upper[row][pricing.stored_after[store]]
        share = pricing.levels[store] / (capacity + _TINY_CAPACITY)
        # Rounding in a store without capacity would give a share that no integer holds.
        share = min(share, 1.0) if share > 0 else 0.0
        mixed = (mixed + 1 + int(_LEVEL_STEPS * share)) * _HASH_FACTOR
    return int(mixed)


@kernel
def _lifted(pricing: Pricing, lifts: Lifts, hour: int, least: float) -> float:
    """The highest of `least`, which may be NaN, and the lifts that hold for `pricing.out`."""
    for lift in range(lifts.count):
        if lifts.hour[lift] != hour or lifts.price[lift] <= least:
            continue
        # The state must be the lift's own, but for further optional jobs that are out.
        holds = True
        for word in range(len(pricing.out)):
            lifted_out = lifts.out[lift][word]
            must_agree = lifted_out | ~lifts.optional[word]
            holds &= (pricing.out[word] & must_agree) == lifted_out
        if holds:
            least = lifts.price[lift]
    return least


@kernel
def _claim_slot(
    pricing: Pricing, cache_keys: np.ndarray, hour: int, levels_hash: int
) -> tuple[int, bool]:
    """Take the cache's slot for `pricing.key`. Also tells whether it holds the answer already."""
    mixed = np.int64(hour + levels_hash) * _HASH_FACTOR  # which wraps around, in Python too
    for word in range(len(pricing.key)):
        mixed = (mixed ^ (mixed >> 29) ^ pricing.key[word]) * _HASH_FACTOR
    slot = int(mixed >> 32) & (len(cache_keys) - 1)
    same = cache_keys[slot, 0] == hour and cache_keys[slot, 1] == levels_hash
    cache_keys[slot, 0] = hour
    cache_keys[slot, 1] = levels_hash
    for word in range(len(pricing.key)):
        same &= cache_keys[slot, 2 + word] == pricing.key[word]
        cache_keys[slot, 2 + word] = pricing.key[word]
    return slot, same and not pricing.afresh


@kernel
def _find_working_parts(pricing: Pricing) -> None:
    """Write the parts that work, with every switch closed, into the topology's `energised`.

    In `pricing.key`, each branch in a dead area is then marked as out.
    """
    topology = pricing.topology
    copy_into(topology.energised, pricing.closable)
    for k in range(len(pricing.needed_job)):
        job = pricing.needed_job[k]
        is_out = (pricing.out[job // JOBS_PER_WORD] >> (job % JOBS_PER_WORD)) & 1
        topology.energised[pricing.needing_part[k]] &= not is_out
    copy_into(topology.active, topology.energised)
    for node in range(len(topology.live)):
        topology.live[node] = True
    resolve_layout(topology)
    for k in range(len(topology.followers)):
        part = topology.followers[k][0]
        node = topology.followers[k][1]
        topology.energised[part] &= topology.live[node]
    for job in range(len(pricing.job_ends)):
        start = pricing.job_ends[job][0]
        end = pricing.job_ends[job][1]
        if start >= 0 and not (topology.live[start] or topology.live[end]):
            pricing.key[job // JOBS_PER_WORD] |= 1 << (job % JOBS_PER_WORD)
    # One more bit tells this key from the state that was asked for.
    pricing.key[0] |= 1 << JOBS_PER_WORD


@kernel
def _solve_hour(pricing: Pricing, row: int) -> float:
    """The least price with the parts that `_find_working_parts` has found, or NaN."""
    working = pricing.topology.energised
    lp = pricing.lp
    for j in range(len(pricing.part)):
        works = working[pricing.part[j]]
        lp.lower[j] = pricing.on_lower[row][j] if works else pricing.off_lower[row][j]
        lp.upper[j] = pricing.on_upper[row][j] if works else pricing.off_upper[row][j]
    copy_into(lp.cost, pricing.cost[row])
    for store in range(len(pricing.levels)):
        before = pricing.stored_before[store]
        lp.cost[before] = pricing.values[row][store]
        lp.cost[pricing.stored_after[store]] = -pricing.values[row + 1][store]
        if pricing.held:
            lp.lower[before] = pricing.levels[store]
            lp.upper[before] = pricing.levels[store]
    basis = bundle_at(pricing.bases[row], pricing.basis)
    least = least_radial(pricing.trees, working, pricing.matrix, basis, lp)
    return pricing.constant[row] + pricing.scale * least
