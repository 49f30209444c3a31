"""`iesenv plan`, its files and its errors."""

from pathlib import Path

import pandas as pd
import pytest

from iesenv.case import load_case, save_case
from iesenv.env.core import DisasterEnv
from iesenv.files import read_data, write_data
from iesenv_baselines.planning import expert

CONFIGS = sorted((Path(__file__).parents[2] / "configs").glob("plan-*.yaml"))


@pytest.fixture
def small(tmp_path, monkeypatch):
    """The hub with one winter day for its year, and repairs of about ten hours."""
    monkeypatch.chdir(tmp_path)
    hub = load_case("district-hub")
    fragilities = {name: x.replace(repair_hours=10) for name, x in hub.fragilities.items()}
    profiles = {name: values[240:264] for name, values in hub.profiles.items()}
    save_case(hub.replace(profiles=profiles, fragilities=fragilities), "hub.yaml")
    write_data("shock.yaml", {"kind": "shock", "shortest_downtime_hours": 2, "horizon": 14})
    return ["plan", "hub.yaml", "--hazard", "shock.yaml", "--scenarios", 3]


@pytest.mark.slow
def test_the_written_case_and_scenarios_replay_within_the_limits(small, cli_json):
    data = cli_json(*small, "--fresh", 2, "--curve", "0.5,100")
    assert data["status"] == "optimal" and data["warnings"] == []
    assert data["bound"] == pytest.approx(data["investment"] + data["operation"], rel=1e-8)
    assert all(Path(path).stat().st_size for path in data["files"].values())
    env = DisasterEnv(data["files"]["case"], "shock")
    built = {part.id: part for part in env.case.parts}
    assert built["boiler"].capacity_mw == pytest.approx(data["capacities"]["boiler"])
    assert built["chp-pipe-content"].initial_mwh == pytest.approx(6 * built["chp-pipe"].capacity_mw)
    assert not any(part.candidate for part in built.values())
    table = pd.read_csv(data["files"]["outcomes"])
    assert table["set"].tolist() == 3 * ["planning"] + 2 * ["fresh"]
    assert table["scenario"].is_unique
    for n, scenario in enumerate(read_data(data["files"]["scenarios"])["scenarios"]):
        env.reset(options={"scenario": scenario})
        infos = [env.step(action)[4] for action in expert(env).actions]
        lost = sum(info["demand_mwh"] - info["served_mwh"] for info in infos)
        limit = {"I": 10, "II": 200, "III": 500}[table["classes.heat"][n]]
        assert lost[0] < 10.01 and 1.1 * lost[2] < limit + 0.01 and 1.1 * lost[3] < 100.01
    assert [point["factor"] for point in data["curve"]] == [0.5, 1, 100]
    costs = [point["annual_cost"] for point in data["curve"]]
    assert costs == sorted(costs, reverse=True) and costs[1] == data["annual_cost"] > costs[2]


@pytest.mark.slow
def test_an_infeasible_study_writes_limits_that_can_be_met(small, cli, cli_json):
    bare = [*small, "--no-pipe-storage", "--no-inertia", "--curve", "none", "--scenarios", 8]
    status, out, _ = cli(*bare)
    assert status == 0 and "Infeasible" in out and "least relaxation" in out and "train-" in out
    assert not Path("results/plan/planned.yaml").exists()
    data = cli_json(*bare, "--limits", "results/plan/least-relaxed.yaml")
    assert data["status"] == "optimal" and data["planning"]["violated"] == []


def test_a_users_year_replaces_the_profiles(small, cli):
    year = pd.DataFrame({"Heat-Load": [20] * 47 + [40], "pv": [0] * 48})
    year.to_csv("year.csv", index=False)
    status, out, err = cli(*small, "--profiles", "year.csv", "--curve", "none", "--relaxed")
    assert status == 0 and "Annual cost" in out, err
    case = load_case("results/plan/planned.yaml")
    heat = case.loads[1]
    assert [heat.peak_mw * x for x in case.profiles[heat.profile]] == year["Heat-Load"].tolist()
    assert case.sources[2].capacity_mw == 0


@pytest.mark.slow
@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_each_config_runs(small, cli_json, config):
    runs = cli_json(*small, "--scenarios", 1, "--config", config)["runs"]
    assert runs.keys() == read_data(config)["runs"].keys()
    assert len({(str(run["limits"]), run["annual_cost"]) for run in runs.values()}) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        (["--limits", "strikt"], "", "Did you mean 'strict'"),
        (["--limits", "power", "--relaxed"], "", "--relaxed: conflicts"),
        (["--limits", "x.yaml"], "limits: {haet: [1]}", "x.yaml: limits: 'haet' is no load"),
        (["--limits", "x.yaml"], "limits: {heat: [-1]}", "x.yaml: limits.heat[0]"),
        (["--limits", "x.yaml"], "limits: {gas: [1]}", "none covers a load"),
        (["--curve", "2,lots"], "", "curve[1]"),
        (["--profiles", "x.csv"], "heta\n" + "1\n" * 24, "x.csv: column 'heta'"),
        (["--profiles", "x.csv"], "heat\n" + "90\n" * 24, "name the column 'heat-load'"),
        (["--profiles", "x.csv"], "heat\n" + "1\n" * 30, "whole days"),
    ],
)
def test_bad_input_is_explained(small, cli, arguments, text, message):
    if text:
        Path(arguments[1]).write_text(text)
    status, _, err = cli(*small, *arguments)
    assert status == 2 and message in err
    assert not Path("results/plan/plan.json").exists()


def test_a_case_without_candidates_is_refused(cli):
    status, _, err = cli("plan", "ries-33-20-32")
    assert status == 2 and "ries-33-20-32: no part is a candidate" in err
