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

#: The columns up to which a MILP chooses the directions of stores that would go both ways.
_SMALL = 3000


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
        network = self.problem.env.network
        starts = problem.starts(self.order, self.hardened)
        found = self.outlook.commands(self.course)
        found[0].hardening[network.assets[self.hardened] - network.branches.start] = 1
        for t, command, x in zip(problem.steps, found, self.course.x, strict=True):
            command.coupling = problem.env.dispatcher.coupling_shares(x)
            if t >= problem.work.restore_start:
                known = [
                    a for a, fails, _ in problem.work.outages if fails <= t <= starts.get(a, -1)
                ]
                command.repair_in_order(sorted(known, key=starts.__getitem__))
        return found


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

    If that is not done by `last`, the stores follow the guide.
    """
    env = problem.env
    outlook = problem.outlook(problem.usable(order, hardened))
    if "switching" in env.controls:
        outlook = replace(outlook, wanted=search.all_hours(outlook.usable, guide, hints, improve))
    values = np.zeros((len(guide) - 1, len(env.case.storages)))
    if "storage" not in env.controls or not env.case.storages:
        return Realisation(problem, order, hardened, outlook, outlook.rehearse(), values)

    def optimise(energised: np.ndarray) -> np.ndarray | None:
        x, values[:] = dispatch(problem, energised, search.deadline, last)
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
    gap = max(problem.gap / 10, 1e-9)
    basis = myopic_basis(model, hours, (), last)
    if time.monotonic() > last:
        raise OutOfTimeError
    if basis is not None and model.size > _SMALL:
        basis = _choose_directions(model, hours, basis, last)
    found = solve_dispatch(model, hours, gap, deadline, basis, last=last)
    if not len(found.x) and found.status == "limit":
        raise OutOfTimeError
    return found.x[hours.x[rows]] if len(found.x) else None, energy_values(problem, model, found)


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
        hour, store = np.nonzero(flows.min(axis=0) > 1e-8 * model.unit_mw)
        if not len(hour):
            break
        hour, store = hour[0], store[hour == hour[0]]
        held = ways[flows[:, hour, store].argmin(axis=0), hour, store]
        model.upper[held] = 0
        solver.set_bounds(held, model.lower[held], model.upper[held])
    return basis
