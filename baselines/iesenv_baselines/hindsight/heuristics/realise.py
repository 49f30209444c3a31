"""From a schedule to a plan that the environment can follow exactly."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from iesenv.engine.course import Course, Outlook
from iesenv.engine.planned import solve_dispatch
from iesenv.model import Model
from iesenv.model.highs import PRECISE, Basis
from iesenv.physics.hours import Hours
from iesenv.rules import storage
from iesenv.rules.command import Command
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import break_ties, energy_values, pose
from iesenv_baselines.hindsight.clock import OutOfTimeError
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.heuristics.starting_basis import myopic_basis
from iesenv_baselines.hindsight.problem import Problem

#: The columns up to which a MILP chooses the directions of stores that would go both ways. In a
#: larger model that takes too long, and they are chosen greedily.
_MOST_MILP_COLUMNS = 3000
#: That MILP is solved to this share of the search's gap, so that it uses up little of it. A gap of
#: zero would keep HiGHS working on its own rounding.
_DISPATCH_GAP_SHARE = 0.1
_LEAST_DISPATCH_GAP = 1e-9
#: In units of power. A store that charges or discharges less does not do so at all.
_LEAST_FLOW = 1e-8


@dataclass(frozen=True)
class Realisation:
    """A feasible episode: its decisions, and the course that they take."""

    problem: Problem
    order: list[int]
    hardened: list[int]
    outlook: Outlook
    course: Course
    #: The valuation of stored energy that its dispatch amounts to. Without an LP it is all zeros.
    values: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def cost(self) -> float:
        return self.course.cost

    @property
    def planned(self) -> np.ndarray:
        """The dispatch as the model has it: of all hours together if it can, else hour by hour."""
        return self.course.x if self.course.planned is None else self.course.planned

    def commands(self) -> list[Command]:
        """The command of each step."""
        problem = self.problem
        network = problem.env.network
        starts = problem.starts(self.order, self.hardened)
        commands = self.outlook.commands(self.course)
        commands[0].hardening[network.assets[self.hardened] - network.branches.start] = 1
        for t, command, x in zip(problem.steps, commands, self.course.x, strict=True):
            command.coupling = problem.env.dispatcher.coupling_shares(x)
            if t >= problem.work.restore_start:
                waiting = [
                    outage.asset
                    for outage in problem.work.outages
                    if outage.fails <= t <= starts.get(outage.asset, -1)
                ]
                command.repair_in_order(sorted(waiting, key=starts.__getitem__))
        return commands


def passive(problem: Problem) -> Realisation:
    """What the passive operator does."""
    outlook = problem.outlook(problem.usable())
    return Realisation(problem, [], [], outlook, outlook.rehearse())


def realise(
    problem: Problem,
    order: list[int],
    hardened: list[int],
    guide: np.ndarray,
    hints: Mapping[int, np.ndarray],
    search: SwitchSearch,
    last: float = np.inf,
    improve: bool = False,
) -> Realisation:
    """Find each hour's topology for this order of repairs, then dispatch all hours together.

    Args:
        problem: What is planned.
        order: The assets in order of repair.
        hardened: The assets that are hardened.
        guide: A dispatch of each step, usually the relaxed one, that the topologies should match.
        hints: For some steps, the closed branches to try first.
        search: It finds the topologies, until its own deadline.
        last: If the dispatch is not found by then, the stores follow the guide.
        improve: Whether the search goes on after it has matched the guide.
    """
    env = problem.env
    outlook = problem.outlook(problem.usable(order, hardened))
    if "switching" in env.controls:
        outlook = replace(outlook, wanted=search.all_hours(outlook.usable, guide, hints, improve))
    values = np.zeros((len(guide) - 1, len(env.case.storages)))
    if "storage" not in env.controls or not env.case.storages:
        return Realisation(problem, order, hardened, outlook, outlook.rehearse(), values)

    def optimise(energised: np.ndarray) -> np.ndarray | None:
        x, new_values = dispatch(problem, energised, search.deadline, last)
        values[:] = new_values
        return x

    try:
        course = outlook.best(optimise)
    except OutOfTimeError:
        course = outlook.rehearse(np.array([env.dispatcher.storage_shares(x) for x in guide]))
    return Realisation(problem, order, hardened, outlook, course, values)


def dispatch(
    problem: Problem, active: np.ndarray, deadline: float = np.inf, last: float = np.inf
) -> tuple[np.ndarray | None, np.ndarray]:
    """The best dispatch of all steps with these parts active, if there is one, and its values."""
    if time.monotonic() > last:
        raise OutOfTimeError
    model, hours, rows = pose(problem, problem.tight, active)
    break_ties(problem, model, hours)
    gap = max(problem.gap * _DISPATCH_GAP_SHARE, _LEAST_DISPATCH_GAP)
    basis = myopic_basis(model, hours, (), last)
    if time.monotonic() > last:
        raise OutOfTimeError
    if basis is not None and model.size > _MOST_MILP_COLUMNS:
        basis = _choose_directions(model, hours, basis, last)
    found = solve_dispatch(model, hours, gap, deadline, basis, last=last)
    if not len(found.x) and found.status == "limit":
        raise OutOfTimeError
    x = found.x[hours.x[rows]] if len(found.x) else None
    return x, energy_values(problem, model, found)


def _choose_directions(model: Model, hours: Hours, basis: Basis, last: float) -> Basis:
    """Hold each store that goes both ways to one, hour by hour, so that later hours can adapt."""
    losing = storage.lossy(hours.period.network)
    ways = np.stack([hours.charge.column[:, losing], hours.discharge.column[:, losing]])
    solver = model.prepare(simplex_strategy=0, **PRECISE)
    solver.basis = basis
    solver.allow(last - time.monotonic())
    while solver.run() == "optimal":
        basis = solver.basis
        flows = solver.values()[ways]
        both_ways = flows.min(axis=0) > _LEAST_FLOW * model.unit_mw
        if not both_ways.any():
            break
        hour = np.flatnonzero(both_ways.any(axis=1))[0]
        stores = np.flatnonzero(both_ways[hour])
        lesser_way = flows[:, hour, stores].argmin(axis=0)
        held = ways[lesser_way, hour, stores]
        model.upper[held] = 0
        solver.set_bounds(held, model.lower[held], model.upper[held])
    return basis
