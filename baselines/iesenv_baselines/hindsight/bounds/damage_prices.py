"""The price of each state of damage in each hour, from the compiled simplex."""

import time

import numpy as np

from iesenv.compiled import Bundle, address, bundle_at, copy_into, entry, kernel
from iesenv.physics import Timeline
from iesenv.rules.switching import resolve_layout
from iesenv.simplex import dual as simplex
from iesenv_baselines.hindsight.bounds.radial_trees import closed_in_best, least_radial, make_trees
from iesenv_baselines.hindsight.bounds.storage_prices import WORD, Valuations, packed
from iesenv_baselines.hindsight.problem import Problem

_MOST_PLACES = 2**22
_SCRAMBLE = 0x2545F4914F6CDD1D
#: About so many LPs pass between two looks at the clock.
_LPS_BETWEEN_CLOCKS = 2000


class StatePrices:
    """Lower bounds on the prices of states, which are the sets of a problem's jobs that are out.

    Args:
        problem: Whose states they are.
        timeline: A relaxation of its physics.
        valuations: With the lifts that raise these prices.
        effort: The LPs that a state's search over radial topologies may take. With 1, every usable
            switch is closed.
        tolerance: In cost units, within which that search ends.
    """

    def __init__(
        self,
        problem: Problem,
        timeline: Timeline,
        valuations: Valuations,
        effort: int = 1,
        tolerance: float = 0.0,
    ) -> None:
        env = problem.env
        period = timeline.period
        steps = problem.steps
        network = env.network
        scale = env.dispatcher.scale
        stores = len(env.case.storages)
        self.valuations = valuations
        self._network = network
        needs = [
            (j, part) for j, asset in enumerate(problem.jobs) for part in network.dependants[asset]
        ]
        job, part = np.array(needs, dtype=np.intp).reshape(-1, 2).T
        lines = [network.assets[asset] - network.branches.start for asset in problem.jobs]
        ends = [
            network.ends[b]
            if 0 <= b < len(network.ends) and len(network.dependants[asset]) == 1
            else (-1, -1)
            for b, asset in zip(lines, problem.jobs, strict=True)
        ]
        basis = simplex.make_basis(matrix := simplex.make_matrix(period))
        # Each kind of hour keeps its own basis, from which the next state is a pivot or two away.
        self._bases = [basis.copy() for _ in range(problem.kinds.max() + 1)]
        self.arrays = Bundle(
            **_ranges(problem, timeline),
            first=steps.start,
            cost=timeline.cost[steps] / scale,
            constant=timeline.constant[steps],
            scale=float(scale),
            needed_job=job,
            needing_part=part,
            # The ends of each job that is just a branch, and otherwise −1.
            ends=np.array(ends, dtype=np.intp).reshape(-1, 2),
            closable=problem.closable,
            part=period.part,
            before=period.column("stored_before")[network.storages],
            after=period.column("stored")[network.storages],
            topology=env.topology.arrays,
            trees=make_trees(env.topology, timeline, effort, tolerance / scale),
            matrix=matrix,
            lp=simplex.make_lp(period, np.zeros(len(period.part))),
            basis=basis,
            bases=np.array([address(self._bases[kind]) for kind in problem.kinds]),
            # The valuation in use, with a row before the first hour and one after the last.
            hour=problem.kinds,
            values=np.zeros((len(steps) + 1, stores)),
            # What is asked: a state, and the stores' levels if they are `held` and not free.
            **dict.fromkeys(("out", "seen"), valuations.lifts.optional),
            held=False,
            levels=np.zeros(stores),
            afresh=False,
        )
        self.arrays.topology.wanted = True
        places = min(2 ** (len(problem.jobs) + 8), _MOST_PLACES >> (3 + stores).bit_length() - 1)
        # Each place holds a question, and in the second array the price and the levels after.
        asked = np.zeros((places, 2 + len(self.arrays.out)), np.int64)
        self.memory = valuations.lifts, asked, np.zeros((places, 1 + stores))

    def use(self, valuation: int) -> Bundle:
        """The arrays for compiled code, with this valuation and with free levels."""
        p = self.arrays
        p.hour = self.valuations.hours[valuation]
        p.held = False
        p.afresh = False
        p.values[1:-1] = self.valuations.values[valuation] / p.scale
        return p

    def at(
        self, valuation: int, t: int, states: np.ndarray, deadline: float = np.inf
    ) -> np.ndarray:
        """The price of some `packed` states in one step. It is NaN where none was found in time."""
        p = self.use(valuation)
        found = np.full(len(states), np.nan)
        states = np.ascontiguousarray(states)
        size = max(_LPS_BETWEEN_CLOCKS // p.trees.effort, 1)
        for start in range(0, len(states), size):
            if time.monotonic() > deadline:
                break
            _price_states(
                p, *self.memory, t, states[start : start + size], found[start : start + size]
            )
        return found

    def along(self, valuation: int, out: np.ndarray, deadline: float = np.inf) -> np.ndarray:
        """The price of each step, given one row of the jobs that are out for each."""
        states = enumerate(packed(out)[:, None], self.arrays.first)
        return np.concatenate([self.at(valuation, t, state, deadline) for t, state in states])

    def search(
        self, valuation: int, t: int, out: np.ndarray, seconds: float = 0.0
    ) -> tuple[float, np.ndarray]:
        """A state's price afresh, and the closed branches of the best radial topology found.

        The effort is raised for as long as that promises to end within `seconds`.
        """
        p = self.use(valuation)
        found = np.zeros(1)
        deadline = time.monotonic() + seconds
        p.afresh = True
        usual = p.trees.effort
        while True:
            began = time.monotonic()
            _price_states(p, *self.memory, t, packed(out[None]), found)
            growth = (deadline - time.monotonic()) / (time.monotonic() - began + 1e-9)
            if p.trees.solved < p.trees.effort or growth < 2:
                break
            p.trees.effort = int(p.trees.effort * (growth if growth < 30 else 6))
        p.trees.effort = usual
        return float(found[0]), closed_in_best(p.trees, self._network.branches)


def _ranges(problem: Problem, timeline: Timeline) -> dict[str, np.ndarray]:
    """Each hour's bounds on the columns of the parts that count as active, and of the others."""
    period = timeline.period
    upper = timeline.upper[problem.steps]
    every = np.ones((len(upper), len(period.network.parts)), dtype=bool)
    on = period.bounds(every, upper)
    off = period.bounds(~every, upper)
    doubtful = problem.unsure[period.part]
    found = {
        "on_lower": np.where(doubtful, np.minimum(on[0], off[0]), on[0]),
        "on_upper": np.where(doubtful, np.maximum(on[1], off[1]), on[1]),
        "off_lower": off[0],
        "off_upper": off[1],
    }
    for bounds in found.values():
        bounds[0, period.column("stored_before")[period.network.storages]] = (
            problem.env.state.stored
        )
    return found


@entry
def _price_states(
    p: Bundle,
    lifts: Bundle,
    asked: np.ndarray,
    known: np.ndarray,
    t: int,
    states: np.ndarray,
    found: np.ndarray,
) -> None:
    for k in range(len(states)):
        copy_into(p.out, states[k])
        found[k] = price(p, lifts, asked, known, t)


@kernel
def price(p: Bundle, lifts: Bundle, asked: np.ndarray, known: np.ndarray, t: int) -> float:
    """The price of `p.out` in one step. Held levels become those after it."""
    row = t - p.first
    levels = 0
    for k in range(len(p.levels) if p.held else 0):
        share = p.levels[k] / (p.on_upper[row][p.after[k]] + 1e-300)
        # Rounding in a store without capacity would give a share that no integer holds.
        share = min(share, 1.0) if share > 0 else 0.0
        levels = (levels + 1 + int(1e4 * share)) * _SCRAMBLE
    copy_into(p.seen, p.out)
    place, same = _look_up(p, asked, p.hour[row], levels)
    if not same:
        _find_live(p)
        twin, same = (
            _look_up(p, asked, p.hour[row], levels) if p.trees.effort > 1 else (place, False)
        )
        if not same:
            known[twin, 0] = _solve(p, row)
            for k in range(len(p.levels)):
                known[twin, 1 + k] = p.lp.found[p.after[k]]
        for k in range(len(p.levels) + 1):
            known[place, k] = known[twin, k]
    for k in range(len(p.levels)):
        p.levels[k] = known[place, 1 + k]
    found = known[place, 0]
    for lift in range(lifts.count):
        applies = lifts.hour[lift] == p.hour[row] and not lifts.price[lift] <= found
        for word in range(len(p.out) if applies else 0):
            lifted = lifts.out[lift][word]
            applies &= p.out[word] & (lifted | ~lifts.optional[word]) == lifted
        found = lifts.price[lift] if applies else found
    return found  # type: ignore[no-any-return]


@kernel
def _look_up(p: Bundle, asked: np.ndarray, hour: int, levels: int) -> tuple[int, bool]:
    """Take the place in memory for `p.seen`. Also tells whether it held that question already."""
    mixed = (hour + levels) * _SCRAMBLE
    for word in range(len(p.seen)):
        mixed = (mixed ^ (mixed >> 29) ^ p.seen[word]) * _SCRAMBLE
    place = (mixed >> 32) & (len(asked) - 1)
    same = asked[place, 0] == hour and asked[place, 1] == levels and not p.afresh
    asked[place, 0] = hour
    asked[place, 1] = levels
    for word in range(len(p.seen)):
        same &= asked[place, 2 + word] == p.seen[word]
        asked[place, 2 + word] = p.seen[word]
    return place, same


@kernel
def _find_live(p: Bundle) -> None:
    """The parts that work with every switch closed. A branch in a dead area is `seen` as out."""
    t = p.topology
    copy_into(t.energised, p.closable)
    for k in range(len(p.needed_job)):
        job = p.needed_job[k]
        t.energised[p.needing_part[k]] &= not (p.out[job // WORD] >> (job % WORD)) & 1
    copy_into(t.active, t.energised)
    for node in range(len(t.live)):
        t.live[node] = True
    resolve_layout(t)
    for k in range(len(t.followers)):
        t.energised[t.followers[k][0]] &= t.live[t.followers[k][1]]
    for job in range(len(p.ends)):
        dead = p.ends[job][0] >= 0 and not (t.live[p.ends[job][0]] or t.live[p.ends[job][1]])
        p.seen[job // WORD] |= dead << (job % WORD)
    # One more bit tells this question from the one that was asked.
    p.seen[0] |= 1 << WORD


@kernel
def _solve(p: Bundle, row: int) -> float:
    on = p.topology.energised
    lp = p.lp
    for j in range(len(p.part)):
        lp.lower[j] = p.on_lower[row][j] if on[p.part[j]] else p.off_lower[row][j]
        lp.upper[j] = p.on_upper[row][j] if on[p.part[j]] else p.off_upper[row][j]
    copy_into(lp.cost, p.cost[row])
    for k in range(len(p.levels)):
        lp.cost[p.before[k]] = p.values[row][k]
        lp.cost[p.after[k]] = -p.values[row + 1][k]
        if p.held:
            lp.lower[p.before[k]] = lp.upper[p.before[k]] = p.levels[k]
    least = least_radial(p.trees, on, p.matrix, bundle_at(p.bases[row], p.basis), lp)
    return p.constant[row] + p.scale * least  # type: ignore[no-any-return]
