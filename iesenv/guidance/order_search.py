"""A search for a cheap order of jobs: greedy from the back, then moves and swaps.

It is written once for any cost, in the part of Python that Numba compiles. The estimates run it
compiled on their tree model, and the baselines as plain Python on an LP. Every function takes a
`context` first, which the search only hands on to the caller's functions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

#: Applied to each function that is made here: `kernel`, or `interpreted`.
Compiler = Callable[[Any], Any]
#: A list of jobs or, in compiled code, an array. It is changed in place.
Order = Any


def interpreted(function: Any) -> Any:
    """The compiler that leaves a function as plain Python."""
    return function


def move_job(order: Order, source: int, target: int) -> None:
    """Take the job at one place out of an order, and put it in at another."""
    job = order[source]
    direction = 1 if target > source else -1
    for place in range(source, target, direction):
        order[place] = order[place + direction]
    order[target] = job


def _copy_order(target: Order, source: Order) -> None:
    for place in range(len(source)):
        target[place] = source[place]


def make_greedy(
    compiler: Compiler,
    harm: Callable[[Any, int], float],
    leave_out: Callable[[Any, int], None],
    *,
    ties_keep_order: bool,
) -> Callable[[Any, Order], None]:
    """A function that sorts an order from the back: last comes the job that does least harm.

    Args:
        compiler: `kernel` or `interpreted`.
        harm: What it costs, for each hour of a job's work, if it is out as well as those left out.
        leave_out: Told of each job that has got its place, and so stays out while the rest is done.
        ties_keep_order: Whether equally harmful jobs stay in their given order, or are reversed.
    """
    move = compiler(move_job)

    def sort_greedily(context: Any, order: Order) -> None:
        for last in range(len(order) - 1, -1, -1):
            best = 0
            least = np.inf
            for place in range(last + 1):
                own = harm(context, order[place])
                if own < least or (ties_keep_order and own == least):
                    best = place
                    least = own
            move(order, best, last)
            leave_out(context, order[last])

    return compiler(sort_greedily)


def make_local_search(
    compiler: Compiler,
    price: Callable[[Any, Order], float],
    out_of_time: Callable[[Any], bool],
    *,
    sweeps_by_target: bool,
    swap_replaces_move: bool,
) -> Callable[..., None]:
    """A function that moves or swaps one job at a time, and keeps each change that costs less.

    The two options decide which local optimum is reached, and stored results rest on that.

    Args:
        compiler: `kernel` or `interpreted`.
        price: The cost of an order.
        out_of_time: Whether to stop with the best order so far.
        sweeps_by_target: Whether a round tries every job in one place before the next place, or
            one job in every place before the next job.
        swap_replaces_move: If a move was kept, whether the swap of the same two places is tried in
            its stead, or on top of it.
    """
    move = compiler(move_job)
    copy = compiler(_copy_order)

    @compiler
    def try_pair(
        context: Any,
        order: Order,
        trial: Order,
        source: int,
        target: int,
        lowest: float,
        tolerance: float,
    ) -> float:
        """Try a move, and then a swap. Returns the price of the order that is kept."""
        copy(trial, order)
        move(trial, source, target)
        cost = price(context, trial)
        moved = cost < lowest - tolerance
        if moved:
            lowest = cost
            copy(order, trial)
        # Each swap is tried from one side only, and that of neighbours is a move.
        if source <= target + 1:
            return lowest
        if swap_replaces_move or not moved:
            move(trial, target, source)  # back to the order before the move
        job = trial[source]
        trial[source] = trial[target]
        trial[target] = job
        cost = price(context, trial)
        if cost < lowest - tolerance:
            lowest = cost
            copy(order, trial)
        return lowest

    def improve(
        context: Any,
        order: Order,
        trial: Order,
        keep: int,
        reach: int,
        rounds: int,
        tolerance: float,
    ) -> None:
        """Improve `order` by more than `tolerance` at a time. `trial` is room for another.

        The first `keep` jobs stay. Others go at most `reach` places, or to the very front.
        """
        lowest = price(context, order)
        for _ in range(rounds):
            before = lowest
            for outer in range(keep, len(order)):
                for inner in range(keep, len(order)):
                    if out_of_time(context):
                        return
                    source = inner if sweeps_by_target else outer
                    target = outer if sweeps_by_target else inner
                    in_reach = abs(source - target) <= reach or target == 0
                    if source != target and in_reach:
                        lowest = try_pair(context, order, trial, source, target, lowest, tolerance)
            if not lowest < before:
                return

    return compiler(improve)
