"""The graph and summary observations, and the guided view."""

import copy
import pickle
import subprocess
import sys
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from iesenv import ENVIRONMENTS, InputError
from iesenv.env.graph import ENTRY, READINGS
from iesenv.guidance.graph import PLANNED
from iesenv.guidance.guided import GuidedSpace
from iesenv_baselines import hindsight
from tiny import feeder, start

FORMS = [("graph", "guided"), ("raw-graph", "discrete"), ("summary", "guided"), ("graph", "box")]


def make(name="Earthquake33", **options):
    return gym.make(f"iesenv/{name}-v0", **options).unwrapped


PLAIN_VIEWS = """
import sys
import gymnasium as gym
import iesenv

def guidance_loaded():
    return [name for name in sys.modules if name.startswith("iesenv.guidance")]

for actions in ("box", "dict", "discrete"):
    for observations in ("flat", "raw-graph"):
        env = gym.make("iesenv/Winter33-v0", actions=actions, observations=observations)
        env.reset(seed=0)
        env.action_space.seed(0)
        env.step(env.action_space.sample())
assert guidance_loaded() == [], guidance_loaded()
gym.make("iesenv/Winter33-v0", actions="guided")
assert guidance_loaded()
"""


@pytest.mark.slow
def test_no_estimate_is_loaded_until_a_view_asks_for_one():
    run = subprocess.run([sys.executable, "-c", PLAIN_VIEWS], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_released_paths_lead_to_the_views_of_guidance():
    assert pickle.loads(b"ciesenv.env.guided\nGuidedSpace\n.") is GuidedSpace
    assert resolve_name("iesenv.env.graph:PLANNED") is PLANNED
    with pytest.raises(AttributeError, match="UNPLANNED"):
        resolve_name("iesenv.env.graph:UNPLANNED")


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_every_environment_passes_the_checker_as_a_graph(env_id):
    check_env(
        gym.make(env_id, observations="graph", actions="guided").unwrapped, skip_render_check=True
    )


def test_the_graph_shows_the_state_and_the_case():
    env = make(observations="graph", actions="discrete")
    env.reset(seed=3)
    for _ in range(12):
        seen = env.step(np.zeros(env.view.size))[0]
    network, state = env.network, env.state
    column = dict(zip(env.present.columns, seen["parts"].T, strict=True))
    assert state.damaged.any() and (column["damaged"][seen["assets"]] == state.damaged).all()
    assert (column["state"][network.branches] == state.layout.active[network.branches]).all()
    assert column["state"][network.loads] == pytest.approx(env.served_share, abs=1e-3)
    flows = env.flat_observation()[env.observation_layout["flow"]]
    assert column["gauge"][network.branches] == pytest.approx(flows, abs=1e-3)
    links = {(network.ids[part], network.ids[node]) for part, node in seen["links"]}
    assert links == {(part.id, node) for part in network.parts for node in part.terminals}
    stores = seen["entries"][env.view.layout["storage"], ENTRY.index("part")]
    assert [network.ids[part] for part in stores] == [store.id for store in env.case.storages]
    assert make(observations="raw-graph").present.columns == READINGS


@pytest.mark.parametrize("observations", ["graph", "raw-graph", "summary"])
def test_the_form_of_observation_changes_no_cost(observations):
    envs = make(), make(observations=observations)
    envs[0].action_space.seed(0)
    actions = [envs[0].action_space.sample() for _ in range(48)]
    for env in envs:
        env.reset(seed=1)
    plain, other = ([env.step(action)[1] for action in actions] for env in envs)
    assert plain == other


def test_a_guided_episode_is_a_box_episode_and_zeros_are_passive():
    guided, box = make(actions="guided"), make()
    guided.action_space.seed(0)
    for passive in (False, True):
        guided.reset(seed=2), box.reset(seed=2)
        for _ in range(48):
            action = guided.action_space.sample() * (not passive)
            same = np.zeros(box.view.size) if passive else box.view.encode(guided.decode(action))
            assert guided.step(action)[1] == pytest.approx(box.step(same)[1], rel=1e-4, abs=1e-6)


def test_a_crew_takes_the_listed_job_and_the_mask_says_which_there_are():
    env = make(actions="guided", observations="graph")
    seen = env.reset(seed=0)[0]
    while seen["shortlist"][0] < 0:
        assert env.action_masks()[-18:].sum() == 2
        seen = env.step(np.zeros(env.view.size))[0]
    listed = seen["shortlist"][seen["shortlist"] >= 0]
    assert env.action_masks()[-9:].sum() == 1 + len(listed) > 3
    env.step([0, 0, 0, 0, 3, 2])
    assert set(env.network.assets[list(env.state.jobs)]) == set(listed[1:3])


@pytest.mark.slow
@pytest.mark.parametrize(("observations", "actions"), FORMS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_vector_gives_what_single_environments_do(observations, actions, mode):
    options = {"observations": observations, "actions": actions, "max_episode_steps": 14}
    ours = gym.make_vec("iesenv/Earthquake33-v0", 3, autoreset_mode=mode, workers=2, **options)
    theirs = gym.make_vec(
        "iesenv/Earthquake33-v0", 3, "sync", vector_kwargs={"autoreset_mode": mode}, **options
    )
    assert data_equivalence(ours.reset(seed=4)[0], theirs.reset(seed=4)[0], exact=True)
    ours.action_space.seed(0)
    for _ in range(18):
        action = ours.action_space.sample()
        own, other = ours.step(action), theirs.step(action)
        assert data_equivalence(own[:4], other[:4], exact=True)
        for last in zip(*(x[4].get("final_obs", ()) for x in (own, other)), strict=True):
            assert data_equivalence(*last, exact=True)
        if actions != "box":
            assert np.array_equal(ours.action_masks(), theirs.call("action_masks"))


def test_groups_in_processes_join_their_graphs():
    options = {"observations": "graph", "engine": "highs"}
    one, two = (gym.make_vec("iesenv/Windstorm33-v0", 2, workers=n, **options) for n in (1, 2))
    assert data_equivalence(one.reset(seed=0)[0], two.reset(seed=0)[0], exact=True)
    two.close()


def test_copies_go_on_identically():
    env = make(actions="guided", observations="graph")
    env.reset(seed=5)
    twins = [env, env.fork(), copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for _ in range(15):
        first, *others = (twin.step([2, 2, 1, 3, 1, 2]) for twin in twins)
        assert all(data_equivalence(first, other, exact=True) for other in others)


def test_mistakes_name_their_fix():
    with pytest.raises(InputError, match=r"observations: unknown 'graf'.*graph"):
        make(observations="graf")
    env = make(actions="guided")
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(6))
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"action\[0\]: is 3. Give a whole number from 0 to 2"):
        env.step([3, 0, 0, 0, 0, 0])
    with pytest.raises(InputError, match=r"nothing for \['coupling'\]"):
        make(actions="guided", controls=["coupling"])
    with pytest.raises(InputError, match="actions='box'"):
        hindsight(start(feeder(), [("a-b", 0, 2)], env={"actions": "guided"}))
