"""The 13-6 case, its hazard, and `iesenv restore`."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pyscipopt
import pytest

from iesenv.case import load_case, save_case
from iesenv.hazards import save_scenario
from iesenv_baselines import replay
from iesenv_baselines.restoration import restore
from restoration.black_starts import begin, coupled

CONFIGS = sorted((Path(__file__).parents[2] / "configs").glob("restore-*.yaml"))


def test_the_intact_case_has_the_papers_loads_and_serves_them_all_day():
    case = load_case("iegs-13-6")
    peaks = [load.peak_mw for load in case.loads]
    assert sum(peaks[:10]) == pytest.approx(1.74)
    assert sum(peaks[10:]) * 3.6e6 / 35590 == pytest.approx(91.9, rel=1e-3)
    env = begin(case, 24, blackout=False)
    assert replay(env, np.zeros((24, *env.action_space.shape))) == 0


def test_every_scenario_loses_both_supplies_and_a_few_parts():
    env, seen = gym.make("iesenv/Restore13-v0").unwrapped, set()
    for seed in range(40):
        env.reset(seed=seed)
        broken = [damage.part for damage in env.scenario.damage]
        assert broken[:2] == ["substation", "gas-supply"] and 3 <= len(broken) <= 7
        assert not env.state.layout.live.any() and np.std(env.scenario.factors["wind"]) > 0
        seen.add((env.scenario.start_hour, *broken))
    assert len(seen) == 40


@pytest.mark.slow
def test_the_papers_fault_is_solved_replayed_and_drawn(cli_json, tmp_path):
    data = cli_json(
        "restore", "--budget", 0, "--samples", 3, "--time-limit", 1e6, "--out", tmp_path
    )
    assert data["status"] == "optimal" and data["bound"] == pytest.approx(data["restored"])
    env = gym.make("iesenv/Restore13-v0", case=load_case("iegs-13-6"))
    env.reset(options={"scenario": "paper"})
    assert replay(env, data["actions"]) == pytest.approx(data["demanded"] - data["restored"])
    # As in Table 9, nothing closes in step 1, and then only what touches the two stores.
    assert [step["close"] for step in data["steps"][:2]] == [[], ["e1-e2", "g1-g2"]]
    assert not any(step["open"] or step["shed"] for step in data["steps"])
    assert all(Path(name).stat().st_size for name in data["files"]) and len(data["files"]) == 6
    assert json.loads((tmp_path / "restoration.json").read_text())["steps"] == data["steps"]
    assert pd.read_csv(tmp_path / "switching.csv").restored.sum() == pytest.approx(data["restored"])


@pytest.mark.slow
def test_only_power_to_gas_reaches_the_gas_loads_behind_the_broken_pipe(cli_json, tmp_path):
    quick = ("--budget", 0, "--samples", 0, "--gap", 0.02, "--out", tmp_path)
    behind = {f"load-g{n}" for n in range(3, 7)}
    for coupling in ("turbine", "both"):
        data = cli_json("restore", "--coupling", coupling, *quick)
        assert bool(behind & set(data["loads"])) == (coupling == "both")


def test_a_case_file_with_a_scenario_file(cli, tmp_path):
    case, scenario = tmp_path / "case.yaml", tmp_path / "fault.yaml"
    save_case(coupled(0), case)
    save_scenario(begin(coupled(0), 3, [("a-b", 0)]).scenario, scenario)
    status, out, _ = cli("restore", case, "--scenario", scenario, "--samples", 5, "--out", tmp_path)
    assert status == 0 and "a-b out of service" in out and "any of 5 outcomes" in out
    status, _, err = cli("restore", case, "--scenario", scenario, "--hour", 3)
    assert status == 2 and "named scenarios only" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--coupling", "turbin"], "Did you mean 'turbine'"),
        (["--radiality", "tree"], "radiality: unknown"),
        (["--damage", "e7-e99"], "damage: case 'iegs-13-6' has no 'e7-e99'"),
        (["--scenario", "papr"], "Did you mean 'paper'"),
        (["--budget", "nan"], "budget"),
        (["--steps", 10**6], "steps: is"),
    ],
)
def test_bad_options_are_explained(cli, options, message):
    status, _, err = cli("restore", *options)
    assert status == 2 and message in err


@pytest.mark.slow
@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_the_studies_run(cli_json, config, tmp_path, monkeypatch):
    monkeypatch.setattr("iesenv_baselines.restoration.figures.save", lambda *_: [])
    data = cli_json("restore", "--config", config, "--steps", 2, "--samples", 1, "--out", tmp_path)
    assert len(data["runs"]) > 1
    for run in data["runs"].values():
        assert run["status"] == "optimal" and run["replay_restored"] == pytest.approx(
            run["restored"]
        )
        assert 0 < run["restored"] == pytest.approx(run["demanded"] - run["replay_cost"])


@pytest.mark.slow
def test_another_solver_finds_the_same_value_and_both_models_are_written(cli_json, tmp_path):
    quick = ("--steps", 3, "--budget", 1, "--gap", 0, "--samples", 0, "--out", tmp_path)
    data = cli_json("restore", *quick, "--solver", "scip", "--export", tmp_path / "paper.lp")
    ours = restore("iegs-13-6", {"budget": 1}, steps=3, gap=0, samples=0).result
    assert data["status"] == "optimal" and data["restored"] == pytest.approx(ours.restored)
    master, operator = (Path(name) for name in data["files"][-2:])
    assert (master.name, operator.name) == ("paper-master.lp", "paper-operator.lp")
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(master))
    solver.optimize()
    assert -solver.getObjVal() == pytest.approx(ours.restored)
