from pathlib import Path

import pandas as pd
import pytest

import iesenv
from iesenv.case import save_case
from iesenv.files import read_data
from iesenv.report import resilience

CONFIGS = sorted((Path(__file__).parents[2] / "configs").glob("assess-*.yaml"))


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(resilience, "save_figure", lambda figure, path: None)


@pytest.mark.slow
def test_the_papers_study_writes_tables_that_agree(cli_json, tmp_path):
    found = cli_json("assess", "iesenv/Hubs33-v0", "--wind", 41, "--samples", 4, "--out", tmp_path)
    system = found["system"]
    assert found["samples"] == 4
    # Equation 38, with the case's demands in MW.
    weighted = 3.715 * system["EELC"] + 4.6298 * system["EGLC"] + 1.458 * system["EHLC"]
    assert system["SEL"] == pytest.approx(weighted / 9.8028)
    assert system["SEL"] > 0.05
    assert pd.read_csv(tmp_path / "samples.csv")["EGLC"].mean() == pytest.approx(system["EGLC"])
    nodes = pd.read_csv(tmp_path / "nodes.csv")
    assert nodes["metric"].value_counts().to_dict() == {"EELC": 32, "EGLC": 9, "EHLC": 7}
    assert nodes["mean"][0] == pytest.approx(max(found["nodes"]["EELC"].values()))
    assert read_data(found["files"]["result"])["system"] == system
    for name in ("supply", "map", "ranking"):
        assert Path(found["files"][name]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_users_electricity_only_case(cli, cli_json, star, tmp_path, monkeypatch):
    save_case(star, path := tmp_path / "star.yaml")
    options = ("--wind", "east=60", "--samples", 1, "--out", tmp_path)
    status, shown, _ = cli("assess", path, *options)
    assert (status, "EELC" in shown, "EGLC" in shown) == (0, True, False)
    monkeypatch.setattr(resilience, "save_figure", lambda figure, path: None)
    found = cli_json("assess", "Windstorm33", "--case", path, *options)
    assert found["system"]["SEL"] == found["system"]["EELC"] > 0
    assert (found["system"]["EGLC"], found["cov"], found["intervals"]) == (0, None, {})


@pytest.mark.slow
def test_better_operators_lose_less_in_the_same_storms(cli_json, star, tmp_path, no_pictures):
    save_case(star, path := tmp_path / "star.yaml")
    options = ("assess", path, "--wind", "60,60", "--samples", 6, "--out", tmp_path, "--agent")
    order, rule, best = (
        cli_json(*options, agent)["system"] for agent in ("random-order", "priority", "hindsight")
    )
    assert order["recovered_at_h"] == rule["recovered_at_h"] == best["recovered_at_h"]
    assert best["lost_value"] == pytest.approx(rule["lost_value"])
    assert rule["lost_value"] < order["lost_value"]
    assert cli_json(*options, "reference")["system"] == pytest.approx(best)


@pytest.mark.slow
def test_an_environments_own_hazard(cli_json, tmp_path, no_pictures):
    options = ("assess", "Earthquake33", "--samples", 2, "--out", tmp_path, "--crews")
    one, many = (cli_json(*options, crews) for crews in (1, 5))
    assert one["hazard"]["kind"] == "earthquake"
    assert one["system"]["faults"] == many["system"]["faults"]
    assert one["system"]["recovered_at_h"] > many["system"]["recovered_at_h"]


def test_a_case_with_states_is_refused(cli, tmp_path):
    status, _, err = cli("assess", "Winter33", "--samples", 1, "--out", tmp_path)
    assert status == 2 and "Give a case without" in " ".join(err.split())


#: Their hours depend on those before, which an assessment cannot model.
STATEFUL = ("iesenv/Winter33-v0", "iesenv/Restore13-v1", "iesenv/Demand33-v1")


@pytest.mark.parametrize("env_id", STATEFUL)
def test_what_cannot_be_assessed_is_refused(cli, env_id, tmp_path):
    status, _, err = cli("assess", env_id, "--samples", 1, "--crews", 3, "--out", tmp_path)
    assert status == 2 and "cannot model" in " ".join(err.split())


@pytest.mark.slow
@pytest.mark.parametrize("env_id", [x for x in iesenv.ENVIRONMENTS if x not in STATEFUL])
def test_every_environment_recovers_from_its_own_hazard(cli_json, env_id, tmp_path, no_pictures):
    found = cli_json("assess", env_id, "--samples", 1, "--crews", 3, "--out", tmp_path)
    last = pd.read_csv(found["files"]["curves"]).iloc[-1]
    assert (last["phase"], last["hour"]) == ("recovered", found["system"]["recovered_at_h"])
    system = found["system"]
    assert system["faults"] > 0 <= system["SEL"] < 1
    assert (system["SEL"] > 0) == (system["lost_mwh"] > 0) == (system["lost_value"] > 0)


@pytest.mark.slow
@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_the_configs_run(cli_json, config, tmp_path, no_pictures):
    runs = cli_json("assess", "--config", config, "--samples", 1, "--out", tmp_path)["runs"]
    assert list(runs) == list(read_data(config)["runs"])
    assert len({(run["case"], str(run["hazard"])) for run in runs.values()}) == len(runs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--cov", 0), "cov: is 0.0"),
        (("--wind", "north=41"), "no region 'north'"),
        (("--without", "turbine"), "has no 'turbine'"),
        (("--agent", "nobody"), "unknown 'nobody'"),
    ],
)
def test_bad_options(cli, tmp_path, options, message):
    status, _, error = cli("assess", *options, "--out", tmp_path)
    assert status == 2
    assert message in error
