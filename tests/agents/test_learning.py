import json
import zipfile
from functools import cache
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from iesenv import InputError
from iesenv.analysis.episodes import Setup, run_episode
from iesenv.case import save_case
from iesenv_agents import load_agent
from iesenv_agents.legacy.network import PartNetwork
from iesenv_agents.legacy.policy import prepare
from iesenv_agents.policy_files import load_weights
from iesenv_agents.saved import WEIGHTS
from tiny import spokes, three_carriers

pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")
minari = pytest.importorskip("minari")

from iesenv_agents.legacy.trainable import Trainable  # noqa: E402
from iesenv_agents.training.run import setup_of  # noqa: E402

ROOT = Path(__file__).parents[2]
SHIPPED = sorted([*WEIGHTS.glob("*.npz"), *(ROOT / "benchmarks/policies").glob("*.npz")])


@pytest.fixture
def star(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    save_case(spokes(), "star.yaml")
    return "star.yaml"


@cache
def fingerprint_of(name):
    return setup_of(name).fingerprint()


def saved_by(cli_json, *options):
    return [row["saved"] for row in cli_json("train", *options)["curve"]]


@pytest.mark.slow
def test_dagger_learns_a_tiny_case_from_a_policy_that_did_not_know_it(cli_json, star):
    common = [star, "--episodes", 12, "--validation", 4, "--label-share", 0, "--seed", 2]
    saved_by(cli_json, *common, "--rounds", 1, "--learning-rate", 1e-12, "--out", "before")
    saved_by(cli_json, *common, "--rounds", 2, "--epochs", 30, "--out", "after")
    agents = "before/policy.npz,after/policy.npz"
    scores = cli_json("evaluate", star, "--agents", agents, "--episodes", 6)["agents"]
    before, after = (agent["score"] for agent in scores.values())
    assert before < 0.7 and after > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("network", ["parts", "graph"])
@pytest.mark.parametrize("algorithm", ["dagger", "ppo", "maskable-ppo"])
def test_a_resumed_run_ends_with_the_same_weights(cli_json, star, algorithm, network):
    common = [
        star,
        "--algorithm",
        algorithm,
        "--episodes",
        1,
        "--validation",
        1,
        "--network",
        network,
    ]
    common += ["--steps", 64] if network == "parts" else ["--steps", 192, "--members", 4]
    common += ["--label-share", 1] * (network == "graph")
    layer = "embed.weight" if network == "parts" else "repair.own.weight"
    saved_by(cli_json, *common, "--rounds", 2, "--out", "whole")
    saved_by(cli_json, *common, "--rounds", 1, "--out", "cut")
    saved_by(cli_json, *common, "--rounds", 2, "--out", "cut")
    first, whole, cut = (
        np.load(next(Path(folder).glob(f"rounds-*/round-{n}.npz")))[layer]
        for folder, n in (("whole", 1), ("whole", 2), ("cut", 2))
    )
    assert np.array_equal(whole, cut) and not np.array_equal(first, whole)
    assert (
        Path("cut/curve.png").exists() and len(Path("cut/curve.csv").read_text().split("\n")) == 4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("view", "expert"), [("box", "hindsight"), ("discrete", "rolling"), ("dict", "priority")]
)
def test_demonstrations_load_in_minari_and_replay(cli_json, cli, star, view, expert):
    save_case(three_carriers(0, storage=True), "mine.yaml")
    options = ["mine.yaml", "--expert", expert, "--actions", view, "--episodes", 2, "--seed", 3]
    made = cli_json("demos", *options)
    Path("mine.yaml").rename("moved.yaml")
    dataset = minari.load_dataset(made["dataset"])
    env = dataset.recover_environment()
    abouts = list(dataset.storage.get_episode_metadata([0, 1]))
    for episode, about in zip(dataset.iterate_episodes(), abouts, strict=True):
        assert np.array_equal(env.reset(seed=int(about["seed"]))[0], episode.observations[0])
        for t, reward in enumerate(episode.rewards):
            given = episode.actions
            action = {key: given[key][t] for key in given} if view == "dict" else given[t]
            assert env.step(action)[1] == reward
        assert episode.infos["cost"].sum() == pytest.approx(about["cost"])
        assert about["cost"] >= about["bound"] - 1e-6
    assert made["replay_error"] == 0
    cloned = ["--algorithm", "bc", "--dataset", made["dataset"], "--epochs", 1, "--validation", 1]
    assert cli_json("train", "moved.yaml", *cloned)["curve"][0]["samples"] == 96
    assert "Record one on the same environment" in cli("train", star, *cloned)[2]
    assert "exists" in cli("demos", "moved.yaml", *options[1:])[2]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["PPO", "SAC", "TD3", "A2C", "MaskablePPO"])
def test_evaluate_takes_a_saved_stable_baselines_model(cli_json, cli, star, algorithm):
    masked = algorithm == "MaskablePPO"
    library = pytest.importorskip("sb3_contrib" if masked else "stable_baselines3")
    env = Setup("iesenv/Windstorm33-v0", options={"case": star}).make(
        actions="discrete" if masked else "box"
    )
    small = {"buffer_size": 10} if algorithm in ("SAC", "TD3") else {}
    model = getattr(library, algorithm)("MlpPolicy", env, seed=0, **small)
    model.save("model.zip")
    observation, cost = env.reset(seed=0)[0], 0
    for _ in range(48):
        masks = {"action_masks": env.unwrapped.action_masks()} if masked else {}
        observation, *_, info = env.step(model.predict(observation, deterministic=True, **masks)[0])
        cost += info["cost"]
    options = ["--agents", "model.zip", "--episodes", 1, "--time-limit", 0]
    assert cli_json("evaluate", star, *options)["agents"]["model.zip"]["cost"] == pytest.approx(
        cost
    )
    assert "observation_space of shape" in cli("evaluate", "Windstorm33", *options)[2]


@pytest.mark.slow
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_shipped_weights_are_small_fresh_and_free_of_pickle(path):
    header = load_weights(path)[1]
    assert path.stat().st_size < 2**21 and header.command.startswith("iesenv ")
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(path).namelist())
    for name, inputs in header.inputs.items():
        assert fingerprint_of(name) == inputs, f"Stale. Run: {header.command}"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(WEIGHTS.glob("*.npz")), ids=lambda path: path.name)
def test_the_shipped_seed_is_the_best_of_three_on_validation(path):
    seeds = [path, *(ROOT / "benchmarks/policies").glob(f"{path.stem}-?.npz")]
    saved = [max(row["saved"] for row in load_weights(seed)[1].curve) for seed in seeds]
    assert len(saved) == 3 and saved[0] == max(saved)


def test_a_policy_file_with_a_pickle_or_a_newer_version_is_refused(tmp_path):
    with np.load(WEIGHTS / "learned.npz") as file:
        arrays = dict(file)
    header = json.loads(str(arrays["header"]))
    for change, message in (
        ({"nodes.bias": np.array([print])}, "is no iesenv policy"),
        ({"header": np.array(json.dumps(header | {"version": 4}))}, "Upgrade iesenv"),
    ):
        np.savez(tmp_path / "bad.npz", **(arrays | change))
        with pytest.raises(InputError, match=message):
            load_weights(tmp_path / "bad.npz")


def test_a_policy_file_of_the_wrong_shape_is_refused(tmp_path):
    with np.load(WEIGHTS / "learned.npz") as file:
        np.savez(tmp_path / "bad.npz", **(dict(file) | {"nodes.bias": np.zeros(3)}))
    with pytest.raises(InputError, match=r"bad\.npz: nodes\.bias: is not"):
        load_weights(tmp_path / "bad.npz")


def test_a_batch_in_pytorch_gets_the_logits_that_numpy_gives_each_state():
    env = gym.make("iesenv/Earthquake33-v0").unwrapped
    env.reset(seed=1)
    featurise, graph = prepare(env)
    seen = [env.step(np.zeros(env.action_space.shape))[0] for _ in range(20)]
    features = np.array([featurise(observation) for observation in seen[::6]])
    model = PartNetwork.untrained(32, 2, seed=0)
    learner, batch = Trainable(model), torch.from_numpy(features)
    together = learner.logits(batch, learner.states(batch, graph), graph, graph.rows)
    assert len({one[:, 0].max() for one in features}) > 1, "the states must differ in their pieces"
    for i, one in enumerate(features):
        for control, alone in model.logits(
            one, model.states(one, graph), graph, graph.rows
        ).items():
            assert together[control][i].detach().numpy() == pytest.approx(alone, abs=1e-3)


def test_learned_calls_no_solver_and_reads_only_the_observation(monkeypatch):
    env = gym.make("iesenv/Earthquake33-v0", split="test")
    policy, seen = load_agent("learned").start(env), [env.reset(seed=1)[0]]
    actions = []
    for _ in range(30):
        actions.append(policy(seen[-1]))
        seen.append(env.step(actions[-1])[0])
    monkeypatch.setattr("highspy.Highs.run", None)
    blind = load_agent("learned").start(gym.make("iesenv/Earthquake33-v0"))  # never reset
    assert np.array_equal([blind(observation) for observation in seen[:-1]], actions)


@pytest.mark.slow
def test_learned_beats_the_rule_on_a_case_that_it_never_saw():
    env = gym.make("iesenv/Windstorm118-v0", split="validation")
    learned, rule = (
        sum(run_episode(env, load_agent(name), number)["cost"] for number in range(4))
        for name in ("learned", "priority")
    )
    assert learned < rule
