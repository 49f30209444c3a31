"""Each rule's two forms hold each other: its step, and the same rule as constraints.

One way: whatever an episode of random actions does is a solution of the constraints. The other way:
under a random objective the constraints give some solution, and the step does just that.
"""

import numpy as np
import pytest

from benchmarks.promise.cases import Dice, random_case
from benchmarks.promise.episodes import make_env, random_action, random_scenario
from iesenv.model import Model, constant
from iesenv.physics.hours import new_model
from iesenv.rules import storage
from iesenv.rules.command import Command
from iesenv.rules.operation import add_operation
from iesenv.rules.switching import Layout, switch
from iesenv_baselines.hindsight.formulation import add_repairs
from iesenv_baselines.hindsight.heuristics.realise import Realisation
from iesenv_baselines.hindsight.problem import Problem

numbers = pytest.mark.parametrize("number", range(40))


def begun(number, controls, **scenario):
    dice, case = Dice(number, 9), random_case(number)
    env = make_env(case, controls)
    env.reset(options={"scenario": random_scenario(case, dice, **scenario)})
    return env, dice


def allows(model, *held):
    """Whether the model has a solution with these (variables, values)."""
    for k, (variables, values) in enumerate(held):
        axes = [range(length) for length in variables.shape]
        model.require(f"held_{k}", variables == np.asarray(values, dtype=float), *axes)
    return model.solve(mip_feasibility_tolerance=1e-6).status == "optimal"


def any_solution(model, dice):
    model.cost[:] = dice.rng.normal(size=model.size) * model.scale
    return model.solve(mip_feasibility_tolerance=1e-8).x if model.size else np.zeros(0)


@pytest.mark.slow
@numbers
@pytest.mark.parametrize("chosen", [True, False])
def test_switching(number, chosen):
    env, dice = begun(number, ["repair"])
    network, topology, live = env.network, env.topology, env.state.layout.live
    usable = np.array(
        [network.usable(dice.rng.random(len(network.assets)) < 0.2) for _ in range(4)]
    )

    def stated():
        model = Model()
        return model, switch(model, topology, range(4), constant(usable), live, chosen)

    def stepped(wanted):
        layouts = [Layout(None, live)]
        for on, closed in zip(usable, wanted, strict=True):
            closed = (closed if chosen else network.normally_closed) | ~network.switchable
            layouts.append(topology.resolve(on, closed, layouts[-1].live))
        return np.array([x.live for x in layouts[1:]]), np.array(
            [*map(topology.energised, layouts[1:])]
        )

    # What is closed between dead nodes does nothing, so only the other parts are compared.
    model, variables = stated()
    lives, energised = stepped(dice.rng.random((4, len(network.ends))) < 0.7)
    matters = lives[:, network.node_of] | (np.arange(len(network.parts)) >= network.sources.start)
    assert allows(model, (variables.live, lives), (variables.active[matters], energised[matters]))

    model, variables = stated()
    x = any_solution(model, dice)
    active, alive = (array.value(x) > 0.5 for array in (variables.active, variables.live))
    lives, energised = stepped(active[:, network.branches])
    assert (lives == alive).all()
    assert (
        energised == [topology.energised(Layout(*pair)) for pair in zip(active, alive, strict=True)]
    ).all()


@pytest.mark.slow
@numbers
@pytest.mark.parametrize("controls", [["repair", "hardening"], ["hardening"], ["repair"]])
def test_crews_and_hardening(number, controls):
    env, dice = begun(number, controls, event_start=1, hardening_budget=1.5)
    if number % 3 == 0:
        env.step(random_action(env, dice))
    problem = Problem.clairvoyant(env.fork())

    def stated():
        model = Model()
        return model, *add_repairs(model, problem, idling=False)

    def stepped(actions):
        twin, usable = env.fork(), []
        for action in actions:
            usable.append(twin.state.usable)
            twin.step(action)
        return np.array(usable)

    model, _, repairs = stated()
    usable = stepped([random_action(env, dice) for _ in problem.steps])
    assert not model.size or allows(model, (repairs.usable, usable))

    model, hardened, repairs = stated()
    x, assets = (
        any_solution(model, dice),
        np.array([o.asset for o in problem.work.outages], dtype=int),
    )
    spared = assets[hardened.value(x) > 0.5].tolist()
    order = assets[np.argsort(-repairs.begun.value(x).round().sum(axis=0), kind="stable")].tolist()
    outlook = problem.outlook(problem.usable(order, spared))
    commands = Realisation(problem, order, spared, outlook, outlook.rehearse()).commands()
    assert (stepped(map(env.view.encode, commands)) == (repairs.usable.value(x) > 0.5)).all()
    assert (outlook.usable == (repairs.usable.value(x) > 0.5)).all()


@numbers
def test_stores_converters_and_pickup(number):
    env, dice = begun(number, ["storage", "coupling", "pickup"])
    twin, steps, energised, solutions = env.fork(), range(env.scenario.horizon), [], []
    for _ in steps:
        twin.step(random_action(env, dice))
        energised.append(env.topology.energised(twin.state.layout))
        solutions.append(twin.state.x)

    def stated():
        model = new_model(env.period)
        hours = add_operation(model, env.timeline, steps, np.array(energised), env.state.stored)
        storage.one_direction(model, hours)
        return model, hours

    model, hours = stated()
    slack = 1e-6 * np.where(env.period.units.columns, env.period.units.mw, 1)
    model.lower[hours.x] = np.maximum(model.lower[hours.x], solutions - slack)
    model.upper[hours.x] = np.minimum(model.upper[hours.x], solutions + slack)
    assert allows(model)

    if env.dispatcher.protection.trippable.any():
        return
    model, hours = stated()
    for x in any_solution(model, dice)[hours.x]:
        command, solved = Command.passive(env.network), env.dispatcher
        command.storage, command.coupling = solved.storage_shares(x), solved.coupling_shares(x)
        command.pickup = x[solved.draw] > 1e-7 * env.period.units.mw
        env.apply(command)
        followed = np.append(solved.stored, solved.throughput)
        assert env.state.x[followed] == pytest.approx(x[followed], abs=1e-5 * env.period.units.mw)
        assert not env.state.served[~command.pickup].any()
