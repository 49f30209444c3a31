"""From a schedule to a plan that the environment can follow exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from iesenv.engine.course import Course, Outlook
from iesenv.engine.planned import solve_dispatch
from iesenv.errors import SolverError
from iesenv.model import Expression
from iesenv.model.highs import PRECISE
from iesenv.physics.hours import Hours, new_model
from iesenv.rules.command import Command
from iesenv.rules.operation import add_operation
from iesenv_baselines.foresight.myopic import myopic_basis
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.switching import SwitchSearch

#: Among equal optima, prefer full stores and little cycling by this share of the top load value.
NUDGE = 1e-6


@dataclass(frozen=True)
class Realisation:
    """A feasible episode: its decisions, and the course that they take."""

    problem: Problem
    order: list[int]
    hardened: list[int]
    outlook: Outlook
    course: Course

    @property
    def cost(self) -> float:
        return self.course.cost

    def commands(self) -> list[Command]:
        """The command of each step."""
        problem, network = self.problem, self.problem.env.network
        starts, found = (
            problem.starts(self.order, self.hardened),
            self.outlook.commands(self.course),
        )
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
    deadline: float,
    improve: bool = False,
) -> Realisation:
    """Find each hour's topology for this order of repairs, then dispatch all hours together."""
    env, network = problem.env, problem.env.network
    outlook = problem.outlook(problem.usable(order, hardened))
    if "switching" in env.controls:
        search, layout, wanted = SwitchSearch(problem, deadline), env.state.layout, []
        for t, usable, guiding in zip(problem.steps, outlook.usable, guide, strict=True):
            starts = ([hints[t]] if t in hints else []) + search.hints(layout)
            layout = search.best(t, usable, layout.live, guiding, starts, improve)
            wanted.append(layout.active[network.branches] | ~network.switchable)
        outlook = replace(outlook, wanted=np.array(wanted))
    if "storage" in env.controls or not env.case.storages:
        course = outlook.best(lambda energised: dispatch(problem, energised, deadline))
    else:
        course = outlook.rehearse()
    return Realisation(problem, order, hardened, outlook, course)


def relaxed_parts(problem: Problem, order: list[int], hardened: list[int]) -> np.ndarray:
    """The active parts at each step for this order of repairs, with every usable switch closed."""
    topology, active = problem.env.topology, problem.usable(order, hardened) & problem.closable
    for on in active if problem.islanding else ():
        live = topology.resolve(on, on[problem.env.network.branches]).live
        on[[part for part, node in topology.followers if not live[node]]] = False
    return np.asarray(active)


def relaxed_dispatch(problem: Problem, order: list[int], hardened: list[int]) -> np.ndarray:
    """The dispatch of those parts in the relaxation, one row of values for each step."""
    active, model = relaxed_parts(problem, order, hardened), new_model(problem.env.period)
    relaxed = {"without": problem.dropped, "unsure": problem.unsure}
    stored = problem.env.state.stored
    hours = add_operation(model, problem.timeline, problem.steps, active, stored, **relaxed)
    model.minimise(NUDGE * model.scale * _wear(hours))
    found = model.solve(basis=myopic_basis(model, hours, problem.dropped), **PRECISE)
    if not len(found.x):
        raise SolverError(f"The dispatch of case '{problem.env.case.name}' is {found.status}.")
    return found.x[hours.x]


def dispatch(problem: Problem, active: np.ndarray, deadline: float = np.inf) -> np.ndarray | None:
    """The best dispatch of all steps with these parts active, if there is one."""
    model = new_model(problem.env.period)
    hours = add_operation(model, problem.timeline, problem.steps, active, problem.env.state.stored)
    model.minimise(NUDGE * model.scale * _wear(hours))
    gap, basis = max(problem.gap / 10, 1e-9), myopic_basis(model, hours, ())
    found = solve_dispatch(model, hours, gap, deadline, basis)
    return found.x[hours.x] if len(found.x) else None


def _wear(hours: Hours) -> Expression:
    return hours.discharge - hours.stored
