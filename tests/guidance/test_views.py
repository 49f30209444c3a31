"""States in the graph, the summary, the networks that read them, and the pictures."""

import json
import re

import gymnasium as gym
import numpy as np
import pytest

from iesenv.analysis.episodes import Agent, run_episode
from iesenv.env.graph import STATES
from iesenv.guidance.graph import PLANNED
from iesenv_agents.network.agent import GraphAgent, score
from iesenv_agents.network.model import GraphNetwork, best_action
from iesenv_agents.policy_files import load_weights, save_weights
from iesenv_agents.rules.advice import advised
from iesenv_agents.saved import WEIGHTS
from iesenv_agents.training.trials import TrialTeacher
from shortages import crew, plant, two_sites, with_generator
from tiny import start

WINTER = "iesenv/Winter33-v0"


@pytest.mark.slow
@pytest.mark.parametrize("observations", ["graph", "raw-graph", "summary"])
@pytest.mark.parametrize("actions", ["box", "discrete", "guided"])
def test_a_vector_sees_and_pays_what_one_environment_does(observations, actions):
    forms = {"observations": observations, "actions": actions, "split": "validation"}
    env, envs = gym.make(WINTER, **forms), gym.make_vec(WINTER, 2, **forms)
    env.reset(seed=1), envs.reset(seed=0), envs.action_space.seed(0)
    for _ in range(30):
        action = envs.action_space.sample()
        (seen, reward, *_), (all_seen, rewards, *_) = env.step(action[1]), envs.step(action)
        assert seen in env.observation_space and reward == rewards[1]
        for name in seen if isinstance(seen, dict) else [...]:
            assert np.array_equal(seen[name], all_seen[name][1])


def test_the_graph_shows_each_state_at_its_part():
    damage = [("a-b", 0, 9), ("a-c", 0, 9)]
    env = start(with_generator(3), damage, horizon=8, env={"observations": "graph"})
    column, row = [*STATES, *PLANNED].index, env.network.index
    states = env.observe()["states"]
    assert states[[row["m-b"], row["m-c"]], column("fuel_value")] == pytest.approx([0.1, 1], 1e-3)
    assert states[:, column("advised")].nonzero()[0].tolist() == [row["m-c"]]
    states = env.step(np.eye(env.view.size)[-1])[0]["states"]
    assert states[:, column("sent_to")].nonzero()[0].tolist() == [row["m-c"]]
    assert 48 * states[row["mobile"], column("arrives_in")] == pytest.approx(2, rel=1e-3)


def test_an_untrained_network_follows_the_plan_for_a_shortage():
    env = gym.make(WINTER, actions="guided", observations="graph").unwrapped
    model, at = GraphNetwork.untrained(8, 1, True, 0, states=True), env.view.layout
    env.reset(seed=0)
    for _ in range(40):
        flat = env.flat_observation()[None]
        own, usual = best_action(score(model, env.present(flat)))[0], advised(env.view, flat)[0]
        for control in ("storage", "coupling", "rationing", "fleet"):
            assert own[at[control]].tolist() == usual[at[control]].tolist()
        env.step(usual)


def test_further_heads_change_no_decision_elsewhere_and_are_saved_as_version_3(tmp_path):
    old, header = load_weights(WEIGHTS / "ppo.npz")
    save_weights(tmp_path / "new.npz", old.with_states(0), actions="guided")
    new, new_header = load_weights(tmp_path / "new.npz")
    assert (header.version, new_header.version) == (2, 3)
    env = gym.make("iesenv/Earthquake33-v0")
    agents = [Agent("", lambda env, m=m: GraphAgent(env, m, "guided")) for m in (old, new)]
    assert len({run_episode(env, agent, 0)["cost"] for agent in agents}) == 1


@pytest.mark.parametrize("actions", ["box", "discrete", "guided"])
def test_graph_policy_trains_every_control(actions):
    sb3 = pytest.importorskip("stable_baselines3")
    from iesenv_agents.sb3 import GraphPolicy, make_vec_env

    envs = make_vec_env(WINTER, 2, seed=0, observations="graph", actions=actions)
    model = sb3.PPO(GraphPolicy, envs, n_steps=24, batch_size=48, n_epochs=1, device="cpu", seed=0)
    weights = model.policy.network.weights
    heads = ["fleet.out.bias", f"{'planned_' * (actions == 'guided')}rationing.out.bias"]
    model.learn(48)
    assert all(weights[name].abs().sum() > 0 for name in heads)


@pytest.mark.slow
@pytest.mark.parametrize("expert", ["rationing", "trials"])
def test_a_clone_gets_labels_for_the_further_heads(cli_json, tmp_path, expert):
    pytest.importorskip("stable_baselines3")
    options = f"--algorithm bc --expert {expert} --episodes 1 --epochs 1 --label-share 0.1"
    found = cli_json("train", "Winter33", *options.split(), "--validation", 2, "--out", tmp_path)
    assert {"loss_rationing", "loss_coupling", "loss_fleet"} <= found["curve"][0].keys()
    assert load_weights(tmp_path / "policy.npz")[1].version == 3


def test_the_part_network_is_refused(cli):
    pytest.importorskip("stable_baselines3")
    status, _, err = cli("train", "Winter33", "--network", "parts")
    assert status == 2 and "--network graph" in " ".join(err.split())


def test_a_trial_prices_a_stop_of_the_unit_by_what_it_loses():
    """Three hours off, and two of start-up, each leave 1.5 MW of load at 1,000 without supply."""
    case = plant(start_hours=2).replace(rationing=True)
    env = start(case, horizon=8)
    ((_, labels),) = TrialTeacher(env).label(env.observe(), env.view.passive, due=True)
    lost = (labels["coupling"][0] - [0.1, 0, 0.1, 0.1]) * 0.3 * env.cost_scale
    assert lost == pytest.approx([0, 0, 5 * 1500, 0], abs=1e-3)


def test_trials_price_the_order_of_jobs_by_the_load_that_waits():
    """Each job takes 2 hours. The wrong one first makes 1,000 an hour wait, in place of 100."""
    case = two_sites(rationing=True)
    env = start(case, [("a-b", 0, 2), ("a-c", 0, 2)], horizon=8, crews=1, restore_start=1)
    env.apply(env.view.passive)
    ((_, labels),) = TrialTeacher(env).label(env.observe(), env.view.passive, due=False)
    regrets = np.sort(labels["repair"][0])[:2]
    assert (regrets - [0, 0.015]) * 0.3 * env.cost_scale == pytest.approx([0, 1800], abs=1e-3)


def test_text_tells_of_units_generators_and_crews_on_their_way():
    def after(steps, case, damage=(), action=0.0):
        env = start(case, damage, horizon=9, env={"render_mode": "ansi"})
        for _ in range(steps):
            env.step(np.full(env.view.size, action))
        return env.render()

    cold = plant(start_hours=2, running=False)
    assert "turbine starting" in after(2, cold) and "turbine running" in after(3, cold)
    assert "mobile in its depot" in after(1, with_generator(3))
    assert "mobile bound for b" in after(1, with_generator(3), action=0.5)
    assert "mobile at b" in after(2, with_generator(3), action=0.5)
    broken = two_sites(crews=[crew("line")]), [("a-c", 0, 2)]
    assert "on their way to: a-c" in after(3, *broken) and "their way" not in after(4, *broken)


@pytest.mark.slow
def test_the_report_holds_the_states_and_no_hook_up_as_a_line(cli_json, tmp_path):
    cli_json("evaluate", "Winter33", "--agents", "rationing", "--episodes", 1, "--out", tmp_path)
    cli_json("report", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="data"[^>]*>(.*?)</script>', page, re.S)[1])
    frames, ids = data["agents"][0]["episodes"][0]["frames"], data["ids"]
    assert len(data["hookups"]) == 6 and not any("m1" in ids[b["part"]] for b in data["branches"])
    assert frames[0]["notes"][str(ids.index("chp-1"))] == "running"
    assert all(any(frame[key] for frame in frames) for key in ("awaited", "rationed", "buses"))
