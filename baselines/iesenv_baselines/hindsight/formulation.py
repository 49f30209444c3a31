"""The rest of an episode as one MILP: the least cost that any actions can reach.

    minimise    Σ_t  value of lost load + purchases + curtailment + drops + surcharges
    subject to  the hardening budget, the crews, the switching rule, the stores, whole loads,
                the units, the mobile generators, and the physics of each hour

It states the environment and follows no one paper. Three things are relaxed, so that its optimum is
then a bound and may not be reached: stores are free even without the `storage` control; where
protection can trip a part, the model may trip it at will; and as far as the merit order allows, it
may avoid drops and surcharges that the dispatch does not see. In a time-coupled case, each rule
says what else it relaxes, and units and loads are free even without their controls.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from iesenv.model import Model, Variables, constant
from iesenv.physics.hours import Hours, new_model
from iesenv.rules import (
    crews,
    drops,
    fleet,
    hardening,
    merit_order,
    protection,
    storage,
    switching,
    trades,
    units,
)
from iesenv.rules.logic import all_of, joined
from iesenv.rules.operation import add_operation
from iesenv_baselines.hindsight.problem import Problem

#: In a fractional solution, an asset counts as hardened only within this of 1, so that rounding
#: keeps to the budget.
_WHOLE_TOLERANCE = 1e-5
#: Repairs whose progress agrees to so many decimals keep their order, whatever the LP's rounding.
_PROGRESS_DECIMALS = 6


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
    #: For each hour: the units' states, and whether a generator is parked at each hook-up.
    commitment: units.Commitment
    parked: Variables

    @property
    def on(self) -> Variables:
        return self.commitment.on

    def decisions(self, x: np.ndarray) -> tuple[list[int], list[int]]:
        """The order of repairs, and the assets hardened, in a solution that may be fractional."""
        assets = np.array([outage.asset for outage in self.problem.work.outages], dtype=np.intp)
        spared = self.hardened.value(x) > 1 - _WHOLE_TOLERANCE
        steps_begun = self.repairs.begun.value(x).sum(axis=0).round(_PROGRESS_DECIMALS)
        order = np.argsort(-steps_begun, kind="stable")
        return assets[order[~spared[order]]].tolist(), assets[spared].tolist()

    def closed(self, x: np.ndarray) -> np.ndarray:
        """The branches that are closed in each hour of a solution."""
        return np.asarray(self.active[:, self.problem.env.network.branches].value(x) > 0.5)

    def start(self, order: list[int], hardened: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The columns and values of the binaries that these decisions set."""
        problem = self.problem
        begun = self.repairs.begun
        assets = [outage.asset for outage in problem.work.outages]
        starts = problem.starts(order, hardened)
        start_steps = [starts.get(asset, np.inf) for asset in assets]
        started = np.array(problem.steps)[:, None] >= start_steps
        columns = np.append(self.hardened.column, begun.column)
        values = np.append(np.isin(assets, hardened), started).astype(float)
        return columns[columns >= 0], values[columns >= 0]


def formulate(problem: Problem, exact: Collection[int] | None = None) -> Formulation:
    """State the problem. All hours are exact, unless `exact` names only some of them.

    The others are then relaxed: every usable switch is closed, the problem's `dropped` laws are
    left out, a store may charge while it discharges, and drops cost nothing. Each episode that the
    environment can produce is a solution all the same, at no more than its own cost.
    """
    env = problem.env
    network = env.network
    steps = problem.steps
    is_exact = np.isin(steps, steps if exact is None else list(exact))
    model = new_model(env.period)

    # Which parts work in each hour.
    hardened, repairs = add_repairs(model, problem, idling=not is_exact.any())
    commitment, parked, ready = add_states(model, problem, repairs.usable)
    active = ready.where(problem.closable, constant(0.0))
    if is_exact.any():
        active = _add_switching(model, problem, is_exact, active, commitment)

    # What they do.
    hours = add_operation(
        model,
        problem.timeline,
        steps,
        active,
        env.state.stored,
        without=problem.dropped,
        exact=is_exact,
        unsure=problem.unsure & ~is_exact[:, None],
    )
    needs_direction = storage.lossy(network)
    if is_exact.all():
        needs_direction |= merit_order.keep_merit_order(model, hours, env.timeline)
    charging = storage.directions(model, network, steps, needs_direction & is_exact[:, None])
    storage.one_direction(model, hours, charging)
    if is_exact.all():
        drops.pay_for_drops(model, hours, env.state.had)
    unit_mw = hours.throughput[:, network.units - network.converters.start]
    units.limit_output(model, network, steps, unit_mw, commitment, env.state.last_mw)
    return Formulation(problem, model, hardened, repairs, active, hours, commitment, parked)


def _add_switching(
    model: Model,
    problem: Problem,
    is_exact: np.ndarray,
    ready: Variables,
    commitment: units.Commitment,
) -> Variables:
    """Protection and the switching rule in the exact hours. Returns the parts that then work."""
    env = problem.env
    steps = np.compress(is_exact, problem.steps).tolist()
    usable = protection.allow_trips(model, env.dispatcher.protection, steps, ready[is_exact])
    live_before = env.state.layout.live if is_exact[0] else None
    chosen = "switching" in env.controls
    layout = switching.switch(model, env.topology, steps, usable, live_before, chosen)
    units.start_from_live(model, env.network, steps, commitment.starting[is_exact], layout.live)
    return ready.replaced(is_exact, layout.active)


def add_states(
    model: Model, problem: Problem, usable: Variables
) -> tuple[units.Commitment, Variables, Variables]:
    """The units and the mobile generators, and the usable parts that they leave ready to work."""
    env = problem.env
    network = env.network
    steps = problem.steps
    commitment = units.commit(model, network, steps, usable[:, network.units], env.state)
    parked = fleet.drive(model, network, steps, env.state, "fleet" in env.controls)
    ready = usable.replaced(np.s_[:, network.units], commitment.on)
    hookups = fleet.routes_of(network).hookups
    if len(hookups):
        owners = np.append(np.arange(len(network.parts)), hookups)
        ready = all_of(model, "ready", joined(ready, parked), owners, steps, network.ids)
    return commitment, parked, ready


def add_repairs(model: Model, problem: Problem, idling: bool) -> tuple[Variables, crews.Repairs]:
    """The first variables of the model: hardening, and the crews, who may be allowed `idling`."""
    env = problem.env
    network = env.network
    parts = network.assets[[outage.asset for outage in problem.work.outages]]
    threatened = np.isin(np.arange(len(network.parts)), parts)[network.branches]
    price = hardening.prices(network, env.scenario.budget_by_cost)
    branches = hardening.within_budget(
        model, network, price, env.state.budget_left, threatened & problem.may_harden
    )
    hardened = constant(np.zeros(len(network.parts))).replaced(network.branches, branches)[parts]
    if isinstance(problem.work, trades.TradeWork):
        return hardened, trades.send_trades(model, problem.work, hardened)
    chosen = "repair" in env.controls
    return hardened, crews.send_crews(model, problem.work, hardened, chosen, idling and chosen)
