"""The least annual cost under limits in every disaster, by adding the disasters that break them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from iesenv.physics import Program, Solution, relative_gap
from iesenv.rules.switching import Topology
from iesenv_baselines.planning.days import Day
from iesenv_baselines.planning.disasters import Disaster
from iesenv_baselines.planning.limits import Limit, Limits
from iesenv_baselines.planning.operation import add_hours, add_limits, least_excess, tie_capacities
from iesenv_baselines.planning.restart import Restart
from iesenv_baselines.planning.sizing import Sizing

#: A limit counts as kept up to this many MWh or MW.
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Problem:
    """What is to be sized, and for what."""

    sizing: Sizing
    days: Sequence[Day]
    disasters: Sequence[Disaster]
    limits: Limits
    interest: float

    @cached_property
    def applying(self) -> list[list[Limit]]:
        """The limits of each disaster."""
        network = self.sizing.period.network
        return [self.limits.applying(network, disaster.classes) for disaster in self.disasters]


@dataclass(frozen=True)
class Design:
    """If there is none, the costs are infinite and `capacities` is empty."""

    status: Literal["optimal", "infeasible"]
    #: A year's payments for these capacities, and for energy.
    investment: float
    operation: float
    #: The optimum under the `included` disasters alone, which no design for all can go below.
    bound: float
    capacities: np.ndarray
    included: list[int]
    rounds: int

    @property
    def cost(self) -> float:
        return self.investment + self.operation

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


def add_day(program: Program, sizing: Sizing, day: Day, built: np.ndarray) -> np.ndarray:
    """A normal day. Stores end it as they began, and stay above the level that a disaster finds."""
    period, network = sizing.period, sizing.period.network
    intact = np.ones(len(network.parts), dtype=bool)
    layout = Topology(network).resolve(intact, network.normally_closed)
    x = add_hours(program, day.timeline, np.tile(layout.active, (24, 1)))
    stores = network.case.storages
    cycling = np.array([not store.is_reserve for store in stores], dtype=bool)
    before = x[0, period.column("stored_before")[network.storages][cycling]]
    after = x[:, period.column("stored")[network.storages][cycling]]
    program.lower[after] = program.lower[before]
    program.lower[before], program.upper[before] = 0, program.upper[after[0]]
    program.add_rows(0, 0, (before, 1), (after[-1], -1))
    tie_capacities(program, sizing, x, built)
    return x


def master(problem: Problem) -> tuple[Program, np.ndarray]:
    """Huang et al.'s equations 13-25, with no disaster yet. Also gives the capacity columns.

    min  Σ_i annuity_i·price_i·C_i + Σ_d weight_d·Σ_t price_t·bought_t
    """
    sizing, network = problem.sizing, problem.sizing.period.network
    program = Program(scale=max(float(sizing.annual_costs(problem.interest).max()) / 1e3, 1.0))
    built = program.add_columns(
        len(sizing.ids), upper=sizing.largest, cost=sizing.annual_costs(problem.interest)
    )
    draw = sizing.period.column("draw")[network.loads]
    penalty = np.array([source.curtailment_per_mwh for source in network.case.sources])
    owners = sizing.of_part[network.sources]
    sized = owners >= 0
    for day in problem.days:
        x = add_day(program, sizing, day, built)
        program.cost[x] = day.weight * day.timeline.cost
        program.cost[x[:, draw]] = 0
        program.lower[x[:, draw]] = day.timeline.upper[:, draw]
        # The timeline refunds the curtailment penalty on what is used. This is the whole of it.
        offered = day.weight * penalty * day.timeline.available.sum(axis=0)
        program.cost[built[owners[sized]]] += sizing.per_unit(offered[sized], owners[sized])
        program.offset += offered[~sized].sum()
    return program, built


def generate(
    problem: Problem,
    program: Program,
    include: Callable[[int], None],
    excess: Callable[[np.ndarray, int], np.ndarray],
    candidates: Sequence[int],
    start: Iterable[int] = (),
) -> tuple[Solution, list[int], int]:
    """Solve, `include` the worst disaster for each broken limit, and repeat until none is broken.

    `excess(x, i)` says how far disaster i passes each limit at the solution x. Only the disasters
    that failed last time are checked again, until they all pass; the last round checks them all.
    Returns the solution, the included disasters and the number of rounds.
    """
    included: list[int] = []
    suspects: list[int] = []
    new, rounds, restart = list(start), 0, Restart()

    def failing(x: np.ndarray, among: Iterable[int]) -> dict[int, np.ndarray]:
        found = {i: excess(x, i) for i in among if i not in included}
        return {i: over for i, over in found.items() if over.max() > TOLERANCE}

    while True:
        for i in new:
            include(i)
        included += new
        solution, rounds = restart.solve(program), rounds + 1
        if solution.status != "optimal":
            return solution, included, rounds
        failed = failing(solution.x, suspects)
        failed = failed or failing(solution.x, (i for i in candidates if i not in suspects))
        if not failed:
            return solution, included, rounds
        worst: dict[tuple[str, int], tuple[float, int]] = {}
        for i, over in failed.items():
            for limit, amount in zip(problem.applying[i], over, strict=True):
                worst[limit.key] = max(worst.get(limit.key, (0, i)), (amount, i))
        new = sorted({i for amount, i in worst.values() if amount > TOLERANCE})
        suspects = list(failed)


def solve(problem: Problem, start: Iterable[int] = ()) -> Design:
    """The cheapest design. `start` lists disasters to include at once: all of them give one LP."""
    sizing, (program, built) = problem.sizing, master(problem)
    zero = program.add_columns(1, upper=0)[0]
    restarts = [Restart() for _ in problem.disasters]

    def include(i: int) -> None:
        disaster, limits = problem.disasters[i], problem.applying[i]
        x = add_hours(program, disaster.timeline, disaster.active)
        tie_capacities(program, sizing, x, built)
        add_limits(program, disaster.timeline, x, limits, [zero] * len(limits))

    def excess(x: np.ndarray, i: int) -> np.ndarray:
        disaster, limits = problem.disasters[i], problem.applying[i]
        return least_excess(sizing, x[built].clip(0), disaster, limits, restarts[i])

    everything = range(len(problem.disasters))
    solution, included, rounds = generate(problem, program, include, excess, everything, start)
    if solution.status != "optimal":
        return Design("infeasible", np.inf, np.inf, np.inf, np.zeros(0), included, rounds)
    # Up to the next watt, so that the written case is no smaller than the solution.
    capacities = (np.ceil(solution.x[built] * 1e6 - 1e-3) / 1e6).clip(0, sizing.largest) + 0.0
    prices = sizing.annual_costs(problem.interest)
    operation = max(0.0, solution.cost - float(prices @ solution.x[built]))
    investment = float(prices @ capacities)
    bound = min(solution.bound, investment + operation)
    return Design("optimal", investment, operation, bound, capacities, included, rounds)
