from itertools import product

import numpy as np
import pytest

from iesenv.physics import Program
from iesenv.physics.cycling import solve_without_cycling
from iesenv_baselines.foresight import realise
from iesenv_baselines.foresight.problem import LAWS, Problem
from tiny import start, three_carriers


def dumping(seed):
    """Three lossy hours in which getting rid of energy pays, so that the LP cycles."""
    rng, program = np.random.default_rng(seed), Program()
    price = rng.uniform(-1, 0.3, 3)
    charge, discharge = (program.add_columns(3, cost=sign * price) for sign in (1, -1))
    for t in range(1, 4):
        program.add_row(-0.3, 0.3, (charge[:t], 0.7), (discharge[:t], -1 / 0.7))
    return program, charge, discharge


def brute_force(seed):
    costs = []
    for charging in product([True, False], repeat=3):
        program, charge, discharge = dumping(seed)
        program.upper[np.where(charging, discharge, charge)] = 0
        costs.append(program.solve().cost)
    return min(costs)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_directions_are_found_and_a_missed_deadline_is_not_called_optimal(seed):
    best = brute_force(seed)
    assert dumping(seed)[0].solve().cost < best - 1e-3
    found = solve_without_cycling(*dumping(seed))
    assert found.status == "optimal" and found.cost == pytest.approx(best)
    hurried = solve_without_cycling(*dumping(seed), deadline=0)
    assert hurried.status == "limit" and hurried.bound <= best <= hurried.cost + 1e-9
    assert np.minimum(hurried.x[:3], hurried.x[3:6]).max() < 1e-8


@pytest.mark.parametrize("without", [(), LAWS])
@pytest.mark.parametrize("seed", range(3))
def test_a_dispatch_costs_the_same_from_the_myopic_basis_as_from_none(seed, without, monkeypatch):
    env = start(three_carriers(seed, storage=True), [("a-b", 1, 3), ("g1-g2", 2, 2)], horizon=7)
    problem, bases, myopic = Problem.clairvoyant(env), [], realise.myopic_basis
    active = [
        env.topology.resolve(on, env.network.normally_closed).active
        for on in realise.relaxed_parts(problem, [], [])
    ]
    costs = []
    for make in (lambda *given: bases.append(myopic(*given)) or bases[-1], lambda *_: None):
        monkeypatch.setattr(realise, "myopic_basis", make)
        costs.append(realise.step_costs(problem, realise.dispatch(problem, active, without)).sum())
    assert bases[0] is not None and costs[0] == pytest.approx(costs[1], rel=1e-7)
