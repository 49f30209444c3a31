"""Column-and-constraint generation: the master gains the disasters that break its design."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from iesenv.model import Solution
from iesenv.model.solution import search_status
from iesenv_baselines.planning.formulation import SizingMaster
from iesenv_baselines.planning.problem import Design, SizingProblem
from iesenv_baselines.planning.subproblem import least_excess
from iesenv_baselines.planning.tolerances import magnitude, rounded_up, tolerance
from iesenv_baselines.planning.warm_start import WarmSolver

#: Capacities are rounded up to this share of the mean load, which changes no cost that is shown.
_CAPACITY_STEP = 1e-8


def generate_constraints(
    problem: SizingProblem,
    solve_with: Callable[[list[int]], Solution],
    excess: Callable[[np.ndarray, int], np.ndarray],
    candidates: Sequence[int],
    start: Iterable[int] = (),
) -> tuple[Solution, list[int], int]:
    """Solve, include the worst disaster for each broken limit, and repeat until none is broken.

    Only the disasters that failed last time are checked again, until they all pass. The last round
    checks them all.

    Args:
        problem: What gives each disaster's limits.
        solve_with: Adds these disasters to a master, and solves it.
        excess: For a solution x and a disaster i, how far that exceeds each limit.
        candidates: The disasters to check.
        start: Those to include at once.

    Returns:
        The solution, the included disasters and the number of rounds.
    """
    included: list[int] = []
    suspects: list[int] = []
    new = list(start)
    rounds = 0
    noise = tolerance(problem.period)

    def failing(x: np.ndarray, among: Iterable[int]) -> dict[int, np.ndarray]:
        found = {i: excess(x, i) for i in among if i not in included}
        return {i: over for i, over in found.items() if over.max() > noise}

    while True:
        solution = solve_with(new)
        rounds += 1
        included += new
        if not len(solution.x):
            return solution, included, rounds
        failed = failing(solution.x, suspects)
        failed = failed or failing(solution.x, (i for i in candidates if i not in suspects))
        if not failed:
            return solution, included, rounds
        worst: dict[tuple[str, int], tuple[float, int]] = {}
        for i, over in failed.items():
            for limit, amount in zip(problem.applying[i], over, strict=True):
                worst[limit.key] = max(worst.get(limit.key, (0, i)), (amount, i))
        new = sorted({i for amount, i in worst.values() if amount > noise})
        suspects = list(failed)


def solve(
    problem: SizingProblem, start: Iterable[int] = (), known: Iterable[np.ndarray] = ()
) -> Design:
    """The cheapest design.

    Args:
        problem: What is to be sized.
        start: Disasters to include at once. All of them give one large model.
        known: Capacities to try, besides the largest, before the problem is called infeasible.
    """
    master = SizingMaster(problem)
    master_solver = WarmSolver(problem)
    warm_solvers = [WarmSolver(problem) for _ in problem.disasters]
    bounds = [0.0]

    def solve_with(new: list[int]) -> Solution:
        for i in new:
            master.include(i)
        found = master_solver.solve(master.model, master.blocks.values())
        if len(found.x):
            bounds.append(found.bound)
        return found

    def excess(x: np.ndarray, i: int) -> np.ndarray:
        return least_excess(problem, i, master.capacity.value(x).clip(0), warm_solvers[i])

    everything = range(len(problem.disasters))
    found, included, rounds = generate_constraints(problem, solve_with, excess, everything, start)
    no_design = Design("infeasible", np.inf, np.inf, np.inf, np.zeros(0), included, rounds)
    if len(found.x):
        design = _priced(no_design, master, found, max(bounds))
        proved = found.status == "optimal"
        return replace(design, status=search_status(proved, timed_out=not proved))
    # A solver's "infeasible" is no proof while some capacities work.
    for capacities in (*known, problem.sizing.largest):
        if _keeps_limits(problem, capacities, included):
            days = SizingMaster(problem)
            days.model.fix(days.capacity, capacities)
            found = WarmSolver(problem).solve(days.model, days.blocks.values())
            if len(found.x):
                return replace(_priced(no_design, days, found, max(bounds)), status="feasible")
    return no_design


def _keeps_limits(problem: SizingProblem, capacities: np.ndarray, hardest: list[int]) -> bool:
    """Whether these capacities keep the limits in every disaster. The hardest are tried first."""
    order = dict.fromkeys([*reversed(hardest), *range(len(problem.disasters))])
    noise = tolerance(problem.period)
    return all(least_excess(problem, i, capacities).max() <= noise for i in order)


def _priced(search: Design, master: SizingMaster, found: Solution, bound: float) -> Design:
    """The design in a solution. It is rounded up, so that the written case is no smaller."""
    sizing = master.problem.sizing
    chosen = master.capacity.value(found.x)
    capacities = rounded_up(chosen, _CAPACITY_STEP * magnitude(sizing.period)).clip(
        0, sizing.largest
    )
    prices = sizing.annual_costs(master.problem.interest)
    investment = float(prices @ capacities)
    operation = max(0, found.cost - float(prices @ chosen))
    return replace(
        search,
        investment=investment,
        operation=float(operation),
        bound=min(bound, investment + operation),
        capacities=capacities,
        floor=sizing.period.cost_floor,
    )
