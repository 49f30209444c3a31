"""The rest of an episode as one MILP: the least cost that any actions can reach.

    minimise    Σ_t  value of lost load + purchases + curtailment
    subject to  the hardening budget, the crews, the switching rule, the stores, whole loads,
                and the physics of each hour

It states the environment and follows no one paper. Two things are relaxed, so that its optimum is
then a bound and may not be reached: stores are free even without the `storage` control, and where
protection can trip a part, the model may trip it at will.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from iesenv.model import Model, Variables, constant
from iesenv.physics.hours import Hours, new_model
from iesenv.rules import crews, hardening, protection, storage, switching
from iesenv.rules.operation import add_operation
from iesenv_baselines.foresight.problem import Problem


@dataclass(frozen=True)
class Formulation:
    """The model, and the variables that a plan is read from."""

    problem: Problem
    model: Model
    #: For each outage: hardening prevents it.
    hardened: Variables
    repairs: crews.Repairs
    #: For each hour and part: it works.
    active: Variables
    hours: Hours

    def decisions(self, x: np.ndarray) -> tuple[list[int], list[int]]:
        """The order of repairs, and the assets hardened, in a solution that may be fractional."""
        assets = np.array([outage.asset for outage in self.problem.work.outages], dtype=np.intp)
        spared = self.hardened.value(x) > 1 - 1e-5
        order = np.argsort(-self.repairs.begun.value(x).sum(axis=0).round(6), kind="stable")
        return assets[order[~spared[order]]].tolist(), assets[spared].tolist()

    def closed(self, x: np.ndarray) -> np.ndarray:
        """The branches that are closed in each hour of a solution."""
        return np.asarray(self.active[:, self.problem.env.network.branches].value(x) > 0.5)

    def start(self, order: list[int], hardened: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The columns and values of the binaries that these decisions set."""
        problem, begun = self.problem, self.repairs.begun
        assets, starts = [o.asset for o in problem.work.outages], problem.starts(order, hardened)
        started = np.array(problem.steps)[:, None] >= [starts.get(a, np.inf) for a in assets]
        columns = np.append(self.hardened.column, begun.column)
        values = np.append(np.isin(assets, hardened), started).astype(float)
        return columns[columns >= 0], values[columns >= 0]


def formulate(problem: Problem, exact: Collection[int] | None = None) -> Formulation:
    """State the problem. It is whole unless `exact` names only some of its hours.

    The others are then relaxed: every usable switch is closed, the problem's `dropped` laws are
    left out, and a store may charge while it discharges. Each episode that the environment can
    produce is a solution all the same, at its own cost.
    """
    env, steps = problem.env, problem.steps
    whole = np.isin(steps, steps if exact is None else list(exact))
    model = new_model(env.period)
    hardened, repairs = add_repairs(model, problem, idling=not whole.any())

    active = repairs.usable.where(problem.closable, constant(0.0))
    if exact_steps := np.compress(whole, steps).tolist():
        usable = protection.allow_trips(
            model, env.dispatcher.protection, exact_steps, active[whole]
        )
        live_before, chosen = (
            env.state.layout.live if whole[0] else None,
            "switching" in env.controls,
        )
        layout = switching.switch(model, env.topology, exact_steps, usable, live_before, chosen)
        active = active.replaced(whole, layout.active)

    relaxed = {
        "without": problem.dropped,
        "exact": whole,
        "unsure": problem.unsure & ~whole[:, None],
    }
    hours = add_operation(
        model, problem.timeline, problem.steps, active, env.state.stored, **relaxed
    )
    charging = storage.directions(
        model, env.network, steps, storage.lossy(env.network) & whole[:, None]
    )
    storage.one_direction(model, hours, charging)
    return Formulation(problem, model, hardened, repairs, active, hours)


def add_repairs(model: Model, problem: Problem, idling: bool) -> tuple[Variables, crews.Repairs]:
    """The first variables of the model: hardening, and the crews, who may be allowed `idling`."""
    env, network = problem.env, problem.env.network
    parts = network.assets[[outage.asset for outage in problem.work.outages]]
    threatened = np.isin(np.arange(len(network.parts)), parts)[network.branches]
    price = hardening.prices(network, env.scenario.budget_by_cost)
    branches = hardening.within_budget(
        model, network, price, env.state.budget_left, threatened & problem.may_harden
    )
    hardened = constant(np.zeros(len(network.parts))).replaced(network.branches, branches)[parts]
    chosen = "repair" in env.controls
    return hardened, crews.send_crews(model, problem.work, hardened, chosen, idling and chosen)
