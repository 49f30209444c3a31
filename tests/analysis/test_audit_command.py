import json
import sys

import pandas as pd
import pytest

import tiny
from iesenv.case import save_case


@pytest.mark.slow
@pytest.mark.parametrize(("env", "scenario"), [("Windstorm33", 0), ("Earthquake33", 1)])
def test_the_default_model_meets_its_targets(cli_json, tmp_path, env, scenario):
    result = cli_json("audit", env, "--episodes", 1, "--seed", scenario, "--out", tmp_path)
    assert set(result["agents"]) == {"hindsight", "priority"}
    assert result["states"] == 96
    assert 0 < result["voltage_error_pu"] <= 0.01
    assert 0 < result["pressure_error_rel"] <= 0.02
    assert 0 < result["heat_error_rel"] <= 0.03
    assert result["violations"] == []
    assert result["passed"]
    assert json.loads((tmp_path / "audit.json").read_text())["quantities"] == result["quantities"]
    largest = pd.read_csv(tmp_path / "readings.csv").groupby("quantity").value.max()
    assert largest["pump_mw"] == pytest.approx(result["quantities"]["pump_mw"]["max"])


@pytest.fixture
def run(tmp_path):
    def arguments(case):
        save_case(case, tmp_path / "case.yaml")
        options = ("--agents", "passive", "--episodes", 1, "--out", tmp_path)
        return ("audit", tmp_path / "case.yaml", *options)

    return arguments


@pytest.mark.slow
def test_violations_are_listed_and_fail_a_strict_run(cli, cli_json, run, tmp_path):
    overloaded = run(tiny.feeder(branches=[tiny.line("a", "b", r_ohm=6, capacity_mw=1)]))
    result = cli_json(*overloaded)
    worst = result["violations"][0]
    assert (worst["kind"], worst["part"], worst["limit"]) == ("line_rating", "a-b", 1)
    assert result["pressure_error_rel"] is result["heat_error_rel"] is None
    assert pd.read_csv(tmp_path / "breaches.csv").violation.sum() == len(result["violations"])
    status, out, _ = cli(*overloaded, "--strict")
    assert status == 1
    assert "The largest violations" in out
    assert cli(*run(tiny.feeder()), "--strict")[0] == 0


@pytest.mark.slow
def test_more_gas_segments_shrink_the_pressure_error(cli_json, run):
    arguments = run(tiny.three_carriers(0))
    coarse, fine = (cli_json(*arguments, "--gas-segments", n) for n in (1, 16))
    assert fine["pressure_error_rel"] < coarse["pressure_error_rel"] / 5


def test_without_the_extra_it_names_the_install_command(cli, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapipes", None)
    status, _, err = cli(*run(tiny.feeder()))
    assert status != 0
    assert 'pip install ".[audit]"' in err
