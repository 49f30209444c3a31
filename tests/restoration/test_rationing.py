"""The teacher and the features with which a black start is learned."""

import gymnasium as gym
import numpy as np
import pytest

from iesenv.case import Case
from iesenv.env.actions import Command
from iesenv_agents.legacy.energy_features import EnergyFeatures
from iesenv_agents.legacy.pricing import PriceTeacher
from restoration.black_starts import OPTIONS, begin
from tiny import battery, bus, line, load


def island(stored, capacity_mw=5, pv=0):
    """A battery that feeds a dear and a cheap load of 0.2 MW each through one line."""
    return Case(
        name="island",
        nodes=[bus("a"), bus("b")],
        branches=[line("a", "b", switchable=True, capacity_mw=capacity_mw)],
        loads=[load("b", 0.2, 3000, id="dear"), load("b", 0.2, 1000, id="cheap")],
        sources=[{"id": "pv", "node": "a", "kind": "pv", "capacity_mw": pv}],
        storages=[battery("a", initial_mwh=stored, forms_island=True)],
        **OPTIONS,
    )


def lesson(env, teacher):
    observation = env.observe()
    command = teacher.play(observation)
    ((_, regrets),) = teacher.label(observation, command, False)
    env.apply(command)
    return command, regrets


@pytest.mark.parametrize(("stored", "cheap"), [(0.7, False), (2, True)])
def test_the_cheap_load_gets_only_the_energy_that_the_dear_one_leaves(stored, cheap):
    env = begin(island(stored), 4, blackout=False)
    command, regrets = lesson(twin := env.fork(), PriceTeacher(twin))
    assert command.pickup[1] == cheap and regrets["pickup"][1, int(cheap)] > 1
    features = np.zeros((len(env.network.parts), 12))
    EnergyFeatures(env).fill(features, env.observe())
    hours = np.array([stored, stored - 4 * 0.2]) / 0.2
    assert features[env.network.loads, 4] == pytest.approx(np.tanh(hours / 3), abs=1e-5)


def test_a_load_that_the_line_cannot_carry_as_well_is_marked():
    env = begin(island(2, capacity_mw=0.3), 4, blackout=False)
    features = np.zeros((len(env.network.parts), 12))
    EnergyFeatures(env).fill(features, env.observe())
    assert features[env.network.loads, 8].tolist() == [1, -1]


def test_spare_power_fills_the_battery_beyond_its_initial_level_and_drops_nothing():
    env = begin(island(1, pv=0.7), 2, blackout=False)
    command = Command.passive(env.network)
    command.storage = EnergyFeatures(env).charging(env.observe(), command)
    assert not env.apply(command)["dropped"].any()
    assert env.state.stored == pytest.approx([1.3], abs=1e-4)


def test_labels_do_not_depend_on_later_errors():
    env, labels = gym.make("iesenv/Restore13-v0").unwrapped, []
    env.reset(seed=3)
    real = env.scenario
    calm = {name: (*values[:5], *[0.5] * 7) for name, values in real.factors.items()}
    for scenario in (real, real.replace(factors=calm)):
        env.reset(options={"scenario": scenario})
        teacher = PriceTeacher(env)
        labels.append([lesson(env, teacher)[1]["pickup"] for _ in range(scenario.horizon)])
    assert np.array_equal(labels[0][:5], labels[1][:5], equal_nan=True)
    assert not np.array_equal(labels[0], labels[1], equal_nan=True)
