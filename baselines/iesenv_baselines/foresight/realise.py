"""From a schedule to a plan that the environment can follow exactly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from iesenv.env.actions import Command
from iesenv.env.topology import Layout
from iesenv.errors import SolverError
from iesenv.physics import Program
from iesenv.physics.cycling import solve_without_cycling
from iesenv.physics.highs import PRECISE
from iesenv_baselines.foresight.myopic import myopic_basis
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.switching import SwitchSearch

#: Among equal optima, prefer full stores and little cycling by this share of the top load value.
NUDGE = 1e-6


@dataclass(frozen=True)
class Candidate:
    """A feasible episode: its decisions, and the solution and cost of each step."""

    order: list[int]
    hardened: list[int]
    layouts: list[Layout]
    x: np.ndarray
    costs: np.ndarray

    @property
    def cost(self) -> float:
        return float(self.costs.sum())


def realise(
    problem: Problem,
    order: list[int],
    hardened: list[int],
    guide: np.ndarray,
    hints: Mapping[int, np.ndarray],
    deadline: float,
    improve: bool = False,
) -> Candidate:
    """Find each hour's topology for this order of repairs, then dispatch all hours together."""
    env, network = problem.env, problem.env.network
    damaged = problem.damaged(problem.schedule(order, hardened), hardened)
    search = SwitchSearch(problem, deadline)
    layouts, layout = [], env.state.layout
    for t, guiding in zip(problem.steps, guide, strict=True):
        usable = network.usable(damaged[t])
        if "switching" in env.controls:
            starts = ([hints[t]] if t in hints else []) + search.hints(layout)
            layout = search.best(t, usable, layout.live, guiding, starts, improve)
        else:
            layout = env.topology.resolve(usable, network.normally_closed, layout.live)
        layouts.append(layout)
    x = dispatch(problem, [layout.active for layout in layouts], (), deadline)
    return Candidate(order, hardened, layouts, x, step_costs(problem, x))


def relaxed_parts(problem: Problem, order: list[int], hardened: list[int]) -> np.ndarray:
    """The active parts at each step for this order of repairs, with every usable switch closed."""
    network = problem.env.network
    damaged = problem.damaged(problem.schedule(order, hardened), hardened)
    active = np.array([network.usable(damaged[t]) for t in problem.steps])
    if "switching" not in problem.env.controls:
        active[:, network.branches] &= network.normally_closed
    for on in active if problem.islanding else ():
        live = problem.env.topology.resolve(on, on[network.branches]).live
        on[[part for part, node in problem.env.topology.followers if not live[node]]] = False
    return active


def relaxed_dispatch(problem: Problem, order: list[int], hardened: list[int]) -> np.ndarray:
    """The dispatch of those parts without flow laws."""
    return dispatch(problem, list(relaxed_parts(problem, order, hardened)), problem.dropped)


def step_costs(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The cost of each step of a solution."""
    timeline, steps = problem.timeline, problem.steps
    return np.asarray((timeline.cost[steps] * x).sum(axis=1) + timeline.constant[steps])


def dispatch(
    problem: Problem, active: Sequence[np.ndarray], without: Sequence[str], deadline: float = np.inf
) -> np.ndarray:
    """The best dispatch of all steps with these parts active, one row of values for each step."""
    env, timeline, solved = problem.env, problem.timeline, problem.env.dispatcher
    program = Program(solved.scale)
    x = np.array(
        [
            program.add_period(timeline, t, on, without=without)
            for t, on in zip(problem.steps, active, strict=True)
        ]
    )
    program.link_storage(timeline, x, env.state.stored)
    charge, discharge = x[:, solved.charge].ravel(), x[:, solved.discharge].ravel()
    nudge = NUDGE * solved.scale
    program.cost[x[:, solved.stored]] -= nudge
    program.cost[discharge] += nudge
    solve = partial(program.solve, basis=myopic_basis(program, env.period, x, without), **PRECISE)
    if without:  # a guide need not be followed exactly
        found = solve()
    else:
        found = solve_without_cycling(program, charge, discharge, solve, problem.gap / 10, deadline)
    if not len(found.x):
        raise SolverError(f"The dispatch of case '{env.case.name}' is {found.status}.")
    return found.x[x]


def commands(problem: Problem, candidate: Candidate) -> list[Command]:
    """The command of each step."""
    env, network, solved = problem.env, problem.env.network, problem.env.dispatcher
    starts = problem.schedule(candidate.order, candidate.hardened)
    found = []
    for t, layout, x in zip(problem.steps, candidate.layouts, candidate.x, strict=True):
        command = Command.passive(network)
        command.switching[network.switches] = layout.active[network.branches][network.switches]
        command.storage = solved.storage_shares(x)
        command.coupling = solved.coupling_shares(x)
        if t >= problem.restore_start:
            known = [o.asset for o in problem.outages if o.fails <= t <= starts.get(o.asset, -1)]
            command.repair_in_order(sorted(known, key=starts.__getitem__))
        if t == problem.steps.start:
            command.hardening[network.assets[candidate.hardened] - network.branches.start] = 1
        if env.case.whole_loads:
            command.pickup = x[solved.draw] > 0.5 * problem.timeline.upper[t, solved.draw]
        found.append(command)
    return found
