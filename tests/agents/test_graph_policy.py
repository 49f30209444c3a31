"""GraphPolicy, the peers' baseline, and the agents that rest on the graph network."""

from collections import Counter
from itertools import permutations
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import iesenv
from iesenv import InputError
from iesenv.analysis.episodes import run_episode
from iesenv.case import save_case
from iesenv_agents import load_agent
from iesenv_agents.network.agent import GraphAgent, score
from iesenv_agents.network.model import CLOSED, GraphNetwork, Scores
from iesenv_agents.network.search import Rollouts
from iesenv_agents.network.wiring import ActionHead
from iesenv_agents.policy_files import load_weights
from iesenv_agents.saved import WEIGHTS
from iesenv_agents.sb3 import make_vec_env
from tiny import spokes, start, three_carriers

sb3 = pytest.importorskip("stable_baselines3")
contrib = pytest.importorskip("sb3_contrib")
torch = pytest.importorskip("torch")

from stable_baselines3.common.vec_env import VecNormalize  # noqa: E402

from iesenv_agents.network.trainable import Actions  # noqa: E402
from iesenv_agents.sb3 import CompareWithPeers, GraphPolicy  # noqa: E402


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_ppo_learns_a_tiny_case_from_a_seed_whose_untrained_policy_fails_it():
    """With nothing hand-made, so the network must find out that value and repair time matter."""
    options = {"case": spokes(), "observations": "raw-graph", "actions": "discrete"}
    envs = make_vec_env("Windstorm33", 32, peers=8, **options)
    settings = {"n_steps": 48, "batch_size": 512, "n_epochs": 4, "ent_coef": 0.01}
    model = sb3.PPO(GraphPolicy, envs, 5e-3, seed=0, **settings)
    model.save("before.zip")
    model.learn(40_000, CompareWithPeers()).save("after.zip")
    before, after = iesenv.evaluate(spokes(), ["before.zip", "after.zip"], 8).agents.values()
    assert before.score < 0.5 and after.score > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "observations", "actions"),
    [
        (sb3.PPO, "graph", "box"),
        (sb3.PPO, "graph", "guided"),
        (sb3.A2C, "raw-graph", "discrete"),
        (contrib.MaskablePPO, "graph", "discrete"),
        (contrib.MaskablePPO, "graph", "guided"),
    ],
)
def test_a_model_trains_loads_and_is_scored_as_it_plays(algorithm, observations, actions):
    options = {"observations": observations, "actions": actions}
    small = {} if algorithm is sb3.A2C else {"n_epochs": 1, "batch_size": 48}
    envs = make_vec_env("Earthquake33", 2, seed=0, **options)
    model = algorithm(GraphPolicy, envs, 0.01, n_steps=24, seed=0, **small)
    before = model.policy.parameters_to_vector()
    model.learn(96).save("model.zip")
    assert np.isfinite(after := model.policy.parameters_to_vector()).all()
    assert not np.array_equal(before, after)
    model, env = algorithm.load("model.zip"), gym.make(envs.envs.spec.id, split="test", **options)
    seen, cost = env.reset(seed=0)[0], 0
    for _ in range(48):
        masks = {"action_masks": env.unwrapped.action_masks()} if actions != "box" else {}
        action = model.policy.predict(seen, deterministic=True, **masks)[0]
        seen, *_, info = env.step(action)
        cost += info["cost"]
    scored = iesenv.evaluate("Earthquake33", "model.zip", 1).agents["model.zip"]
    assert scored.cost == pytest.approx(cost)
    with pytest.raises(InputError, match="observation_space"):
        iesenv.evaluate(spokes(), "model.zip", 1, time_limit=0)


@pytest.mark.parametrize("actions", ["box", "discrete"])
def test_an_untrained_policy_takes_the_passive_action(actions):
    env = gym.make("iesenv/Restore13-v0", observations="graph", actions=actions).unwrapped
    action = sb3.PPO(GraphPolicy, env, seed=0).predict(env.reset(seed=0)[0], deterministic=True)[0]
    command = env.decode(action)
    for control in ("switching", "storage", "coupling", "pickup"):
        assert np.array_equal(getattr(command, control), getattr(env.view.passive, control), True)


def test_picks_are_drawn_without_replacement_and_as_often_as_their_chance_says():
    torch.manual_seed(0)
    head = ActionHead("repair", "picks", slice(0, 3), np.arange(4), 5, np.zeros(3), "repair")
    logits = torch.tensor([[1.0, 0.0, CLOSED, -0.5]])
    draws = Actions([Scores(head, logits.expand(4000, 4), np.full(4000, 2))], None).get_actions()
    counted, weight = Counter(map(tuple, draws.tolist())), np.exp([0, 1, 0, -np.inf, -0.5])
    total = weight[1:].sum()
    assert set(counted) == {(a, b, 0) for a, b in permutations((1, 2, 4), 2)}
    for (a, b, _), times in counted.items():
        chance = weight[a] / total * weight[b] / (total - weight[a])
        stated = Actions([Scores(head, logits, np.array([2]))], None).log_prob_and_entropy(
            torch.tensor([[a, b, 0]])
        )
        assert stated[0].exp().item() == pytest.approx(chance, rel=1e-5)
        assert times / 4000 == pytest.approx(chance, abs=0.025)


def test_a_masked_choice_is_never_taken():
    envs = make_vec_env("Earthquake33", 8, seed=0, observations="graph", actions="guided")
    policy, seen = contrib.MaskablePPO(GraphPolicy, envs, seed=0).policy, envs.reset()
    masks = np.array(envs.env_method("action_masks"))
    masks[:, :2] = False
    assert (policy.predict(seen, action_masks=masks)[0][:, 0] == 2).all()


def test_pytorch_and_numpy_give_the_same_scores():
    envs = make_vec_env("Earthquake33", 8, seed=0, observations="graph", actions="guided")
    policy, seen = sb3.PPO(GraphPolicy, envs, seed=0).policy, envs.reset()
    while (seen["shortlist"] < 0).all():
        seen = envs.step(np.zeros((8, 6)))[0]
    model = GraphNetwork({k: v.detach().numpy() for k, v in policy.network.weights.items()})
    together = policy.get_distribution(policy.obs_to_tensor(seen)[0]).scores
    for row in range(8):
        alone = score(model, {name: array[row : row + 1] for name, array in seen.items()})
        for own, other in zip(alone, together, strict=True):
            assert own.values[0] == pytest.approx(other.values[row].detach().numpy(), abs=1e-5)


def test_peers_share_every_scenario_and_their_advantages_sum_to_nothing():
    envs = make_vec_env("Windstorm33", 6, seed=3, peers=3, actions="guided", max_episode_steps=8)
    model = sb3.PPO("MlpPolicy", envs, n_steps=20, batch_size=120, n_epochs=1)
    model.learn(120, CompareWithPeers())
    names = [scenario.name for scenario in envs.get_attr("scenario")]
    assert names == 3 * names[:1] + 3 * names[3:4] and len(set(names) - {"train-3"}) == 2
    advantages = model.rollout_buffer.advantages.reshape(2, 3, 20)
    assert advantages.any() and advantages.sum(axis=1) == pytest.approx(0, abs=1e-5)


def test_mistakes_name_their_fix(cli):
    for make, message in (
        (lambda: make_vec_env("Windstorm33", 6, peers=4), "divides n_envs"),
        (lambda: make_vec_env("Windstorm33", 4, peers=4, split="test"), "held-out"),
        (lambda: sb3.PPO(GraphPolicy, make_vec_env("Windstorm33")), "observations='graph'"),
        (
            lambda: sb3.PPO("MlpPolicy", make_vec_env("Windstorm33")).learn(1, CompareWithPeers()),
            "peers=4",
        ),
        (lambda: load_agent(f"search+{WEIGHTS / 'learned-Restore13.npz'}"), "guided view"),
    ):
        with pytest.raises(InputError, match=message):
            make()
    envs = VecNormalize(make_vec_env("Windstorm33", 2, observations="graph"))
    with pytest.raises(InputError, match="norm_obs=False"):
        sb3.PPO(GraphPolicy, envs, n_steps=32).learn(1)
    assert "--network graph" in cli("train", "--peers", 8)[2]
    init = ["--init", WEIGHTS / "learned.npz", "--network", "parts", "--validation", 1]
    assert "another kind of network" in cli("train", *init)[2]


@pytest.mark.slow
def test_a_clone_on_generated_systems_shares_its_demonstrations_and_goes_on_by_reward(cli_json):
    save_case(three_carriers(0, storage=True), "mine.yaml")
    common = ["train", "mine.yaml", "--systems", 1, "--validation", 1]
    clone = [*common, "--network", "graph", "--algorithm", "bc", "--expert", "priority"]
    clone += ["--episodes", 1, "--label-share", 1, "--demonstrations", "shown"]
    assert cli_json(*clone, "--out", "first")["curve"][0]["samples"] == 96
    written = {path: path.stat().st_mtime_ns for path in Path("shown").iterdir()}
    cli_json(*clone, "--out", "second", "--seed", 1)
    assert len(written) == 2 and written == {
        p: p.stat().st_mtime_ns for p in Path("shown").iterdir()
    }
    more = ["--algorithm", "ppo", "--init", "first/policy.npz", "--steps", 384, "--members", 4]
    cli_json(*common, *more, "--rounds", 1, "--out", "third", "--tensorboard", "log")
    header = load_weights(Path("third/policy.npz"))[1]
    assert (header.version, header.actions) == (2, "guided") and "generated/0" in header.inputs
    assert b"validation/saved" in next(Path("log").iterdir()).read_bytes()


def test_search_finds_the_best_repairs_that_its_network_misses():
    damage = [("a-b", 0, 4), ("a-c", 0, 3), ("a-e", 0, 1), ("a-f", 0, 2)]
    model, costs = GraphNetwork.untrained(8, 0, True, seed=1), []
    for agent in (lambda env: GraphAgent(env, model, "guided"), lambda env: Rollouts(env, model)):
        env = start(spokes(), damage, horizon=12, env={"hazard": {"kind": "windstorm", "crews": 1}})
        policy = agent(env)
        costs.append(sum(env.step(policy(env.observe()))[4]["cost"] for _ in range(12)))
    # By Smith's rule: the most value for each hour of work first.
    assert costs[0] > costs[1] == pytest.approx(100 * 2 + 30 * 5 + 3 * 6 + 1 * 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "name", "recorded"),
    [
        ("version-2.npz", "Earthquake33", [66476.9, 19760.2]),
        ("version-2.npz", "Windstorm118", [173254.2, 188075.4]),
        ("version-2-hardening.npz", "Harden33", [58117.1, 22509.5]),
    ],
)
def test_a_policy_file_of_version_2_plays_as_it_did(file, name, recorded):
    """The estimates are part of that format. To change one, add a version and keep this."""
    agent, env = load_agent(str(Path(__file__).with_name(file))), gym.make(f"iesenv/{name}-v0")
    costs = [run_episode(env, agent, number)["cost"] for number in (0, 1)]
    assert costs == pytest.approx(recorded, rel=1e-3)
