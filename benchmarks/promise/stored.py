"""Price the stored plans of a case with states by the dispatch model, without searching again.

`python -m benchmarks.promise.stored iesenv/Winter33-v0` compares each value with the plan's cost.
With `--write` the values that agree become the stored objectives. Any other plan gets its cost as
its objective, and the caveat `replayed`.
"""

import gymnasium as gym
import numpy as np
import typer

from iesenv.engine.planned import solve_dispatch
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import SolverError
from iesenv.files import write_packed
from iesenv.model import constant
from iesenv.rules import units
from iesenv_baselines import Plan, benchmark
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import pose
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.plan import costs_agree


def model_value(env: DisasterEnv, plan: Plan) -> float:
    """The least cost of all hours together, if no load gets more than the plan offers it.

    The replay tells only which parts work in each hour. Flows, stores and units are the model's.
    """
    problem = foreseen(env)
    network = env.network
    twin = env.fork()
    energised = []
    running = []
    for action in plan.actions:
        twin.apply(twin.decode(action))
        energised.append(twin.topology.energised(twin.state.layout))
        running.append(twin.state.episode().ready[network.units].copy())
    on = np.array(running)
    holds = np.vstack([on[1:] & on[:-1], 0 * on[:1]])

    model, hours, _ = pose(problem, problem.tight, np.array(energised))
    model.upper[hours.draw.column] *= [1 - command.rationing for command in plan.commands]
    mw = hours.throughput[:, network.units - network.converters.start]
    commitment = units.Commitment(constant(on), constant(holds), constant(0 * on))
    units.limit_output(model, network, problem.steps, mw, commitment, env.state.last_mw)
    found = solve_dispatch(model, hours)
    if not len(found.x):
        raise SolverError(f"The dispatch model of a stored plan is {found.status}.")
    return float(problem.costs(found.x[hours.x]).sum())


def main(env_id: str, write: bool = False) -> None:
    """Print the plans that do not cost what the model says. It fails if one has no caveat."""
    env = unwrap(gym.make(env_id, split="test"))
    stored = benchmark.stored_plans(env_id)
    if not (stored and env.case.states):
        raise typer.BadParameter(f"{env_id} has no stored plans, or its case has no states.")
    priced = []
    unexplained = 0
    for number, plan in enumerate(stored.plans):
        env.reset(seed=number)
        value = model_value(env, benchmark.unpack(env, plan))
        if costs_agree(env, plan.cost, value):
            priced.append(plan.replace(objective=value, caveat=None))
        else:
            print(f"scenario {number}: costs {plan.cost}, but the model says {value}")
            priced.append(plan.replace(objective=plan.cost, caveat="replayed"))
            unexplained += plan.caveat is None
    agreeing = sum(plan.caveat is None for plan in priced)
    print(f"{agreeing} of {len(priced)} plans cost what the model says")
    if write:
        write_packed(benchmark.stored_path(env_id), stored.replace(plans=priced).data())
    raise typer.Exit(bool(unexplained))


if __name__ == "__main__":
    typer.run(main)
