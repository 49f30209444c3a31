"""Counts and indices stay exact beyond 2,048, where half precision skips whole numbers."""

import numpy as np
import pytest

import iesenv
from iesenv.case.generator import generate_case
from iesenv_agents import load_agent
from iesenv_agents.network.agent import forms_for
from iesenv_agents.network.wiring import wiring_of


@pytest.fixture(scope="module")
def env():
    env = iesenv.DisasterEnv(generate_case(buses=300, gas_nodes=1000, heat_nodes=751))
    env.reset(seed=0)
    return env


@pytest.mark.slow
def test_the_wiring_counts_the_nodes_and_branches_of_the_case(env):
    nodes = len(env.case.nodes)
    branches = len(env.case.branches)
    assert int(np.float16(nodes)) != nodes, "the case must have a count that float16 rounds"
    present = forms_for(env, "guided", True)[1]
    wiring = wiring_of(present(env.flat_observation()[None]))
    assert wiring.nodes == nodes
    assert wiring.branches == slice(nodes, nodes + branches)
    assert np.array_equal(wiring.ends[:, wiring.branches].T, env.network.ends)


@pytest.mark.parametrize("name", ["learned", "ppo"])
def test_the_shipped_networks_act(env, name):
    action = load_agent(name).start(env)(env.observe())
    assert env.action_space.contains(action)


def test_the_wiring_counts_an_odd_number_of_branches():
    """A ring of 2,049 nodes, written down without an environment."""
    from iesenv.env.graph import READINGS

    size = 2049
    parts = np.zeros((2 * size, len(READINGS)), dtype=np.float16)
    parts[:size, READINGS.index("nodes")] = 1
    parts[size:, READINGS.index("branches")] = 1
    links = [(size + k, (k + end) % size) for k in range(size) for end in (0, 1)]
    seen = {"parts": parts, "links": np.array(links), "entries": np.zeros((0, 5))}
    wiring = wiring_of({name: array[None] for name, array in seen.items()})
    assert wiring.across.shape == (size, size)
    assert (wiring.around @ np.ones(size) == 2).all()


@pytest.mark.parametrize("pieces", [2049, 2050, 5001])
def test_samples_for_cloning_keep_all_pieces_apart(pieces):
    pytest.importorskip("torch")
    from iesenv_agents.legacy.cloning import Pool
    from iesenv_agents.legacy.features import AT, WIDTH

    features = np.zeros((pieces, WIDTH), dtype=np.float32)
    features[:, AT["piece"].start] = np.arange(pieces)
    pool = Pool(lambda observation: features, graph=None)
    pool.add(np.zeros((1, 1)), {})
    assert pool.features[0][:, AT["piece"].start].tolist() == list(range(pieces))
