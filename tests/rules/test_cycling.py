"""The dispatch of many hours: no store dumps energy, and the quick start changes no cost."""

from itertools import product

import numpy as np
import pytest

from iesenv.engine.planned import solve_dispatch
from iesenv.model import Model, Solution
from iesenv.physics.hours import new_model
from iesenv.rules.operation import add_operation
from iesenv_baselines.hindsight.bounds import relaxed_dispatch as relaxing
from iesenv_baselines.hindsight.heuristics import realise
from iesenv_baselines.hindsight.heuristics import starting_basis as myopic
from iesenv_baselines.hindsight.problem import Problem
from tiny import battery, feeder, grid, start, three_carriers


def dumping(seed):
    """Three hours in which wind is curtailed at a cost, so that the LP cycles a lossy store."""
    wind = {"id": "wind", "node": "b", "kind": "wind", "capacity_mw": 3, "profile": "wind"}
    store = battery("b", charge_efficiency=0.7, discharge_efficiency=0.7, capacity_mwh=1.3)
    case = feeder(
        profiles={"wind": np.random.default_rng(seed).uniform(0.4, 1, 3).tolist()},
        sources=[grid(), wind | {"curtailment_per_mwh": 100}],
        storages=[store],
    )
    env = start(case, horizon=3)
    model, everything = new_model(env.period), np.ones(len(env.network.parts), dtype=bool)
    return model, add_operation(model, env.timeline, range(3), everything, env.state.stored)


def brute_force(seed):
    costs = []
    for charging in product([True, False], repeat=3):
        model, hours = dumping(seed)
        model.upper[np.where(charging, hours.discharge.column.T, hours.charge.column.T)] = 0
        costs.append(model.solve().cost)
    return min(costs)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_directions_are_found_and_a_missed_deadline_is_not_called_optimal(seed):
    best = brute_force(seed)
    assert dumping(seed)[0].solve().cost < best - 1e-3
    found = solve_dispatch(*dumping(seed))
    assert found.status == "optimal" and found.cost == pytest.approx(best)
    model, hours = dumping(seed)
    hurried = solve_dispatch(model, hours, deadline=0)
    assert hurried.status == "limit" and hurried.bound <= best <= hurried.cost + 1e-9
    assert np.minimum(hours.charge.value(hurried.x), hours.discharge.value(hurried.x)).max() < 1e-8


def test_a_search_that_calls_the_directions_infeasible_proves_nothing(monkeypatch):
    best, solve = brute_force(0), Model.solve
    failed = Solution("infeasible", np.inf, np.inf, np.zeros(0))
    monkeypatch.setattr(
        Model, "solve", lambda m, *a, **k: failed if m.integer.any() else solve(m, *a, **k)
    )
    found = solve_dispatch(*dumping(0))
    assert found.status == "limit" and found.bound < best - 1e-3 and best <= found.cost < np.inf


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_dispatch_costs_the_same_from_the_myopic_basis_as_from_none(seed, relaxed, monkeypatch):
    env = start(three_carriers(seed, storage=True), [("a-b", 1, 3), ("g1-g2", 2, 2)], horizon=7)
    problem, bases, basis_of = Problem.clairvoyant(env), [], myopic.myopic_basis
    active, costs = problem.outlook(problem.usable()).energised(), []
    for make in (lambda *given: bases.append(basis_of(*given)) or bases[-1], lambda *_: None):
        monkeypatch.setattr(relaxing if relaxed else realise, "myopic_basis", make)
        x = (
            relaxing.relaxed_dispatch(problem, [], []).x
            if relaxed
            else realise.dispatch(problem, active)[0]
        )
        costs.append(env.timeline.costs(problem.steps, x).sum())
    assert bases[0] is not None and costs[0] == pytest.approx(costs[1], rel=1e-7)
