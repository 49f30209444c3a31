"""`iesenv harden`"""

from pathlib import Path

import pytest

from iesenv import InputError
from iesenv.case import Case, save_case
from iesenv.files import read_data, read_record, write_data
from iesenv_baselines.hardening import Hardening, harden


@pytest.fixture
def feeder(tmp_path):
    """Electricity only: a feeds b and then c, and d. Loads of 1, 2 and 4 MW at 1,000 a MWh."""
    line = {"kind": "line", "capacity_mw": 10}
    case = {
        "name": "feeder",
        "nodes": [{"id": name, "carrier": "electricity", "base_kv": 11} for name in "abcd"],
        "branches": [
            {"id": name, "from_node": name[0], "to_node": name[1], "hardening_cost": cost, **line}
            for name, cost in (("ab", 1), ("bc", 1), ("ad", 3))
        ],
        "loads": [{"id": f"load-{n}", "node": n, "peak_mw": 2**i} for i, n in enumerate("bcd")],
        "sources": [{"id": "grid", "node": "a", "kind": "grid", "capacity_mw": 10}],
    }
    save_case(Case.model_validate(case), path := tmp_path / "feeder.yaml")
    return path


def test_a_feeder_by_hand(cli_json, feeder, tmp_path):
    data = cli_json("harden", feeder, "--faults", 1, "--budget", 1, "--out", tmp_path)
    assert (data["hardened"], data["attack"], data["status"]) == (["ad"], ["ab"], "optimal")
    figures = [data[key] for key in ("cost", "bound", "ceiling", "replay_cost")]
    assert figures == pytest.approx([3 * 16 * 1000] * 4)
    assert data["resilience"] == pytest.approx(4 / 7)
    assert data["shortage_mwh"] == {"electricity": pytest.approx(48)}
    assert data["challenge_cost"] == pytest.approx(2 * 16 * 1000)
    assert read_record(Hardening, data["files"]["result"]).cost == data["cost"]
    assert all(Path(path).stat().st_size for path in data["files"].values())


@pytest.mark.parametrize(
    ("options", "lost_mw"),
    [
        ({"budget": 0}, 7),
        ({"budget": 2}, 2),
        ({"budget": 2, "by_cost": True}, 4),
        ({"budget": 9}, 0),
        ({"plan": ["ab"]}, 6),
        ({"budget": 0, "event_hour": 0, "horizon": 16}, 7),
        ({"budget": 0, "threat": {"probabilities": {"ad": 0}}}, 3),
        ({"budget": 1, "threat": {"probability": 0}}, 0),
    ],
)
def test_options_by_hand(feeder, options, lost_mw):
    result = harden(feeder, tries=6, **options)
    assert result.status == "optimal"
    assert [result.cost, result.replay_cost] == pytest.approx([16_000 * lost_mw] * 2)


def test_it_prints_a_given_plan_under_a_threat_file(cli, feeder, tmp_path):
    write_data(threat := tmp_path / "threat.yaml", {"probabilities": {"ad": 0}})
    status, out, _ = cli("harden", feeder, "--plan", "ab", "--threat", threat, "--out", tmp_path)
    assert status == 0
    assert "Harden: ab" in out and "Worst attack: bc" in out and "32,000 USD" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--plan", "abb"], "plan: 'abb' is no branch. Did you mean 'ab'?"),
        (["--without", "battery"], "has no 'battery'"),
        (["--faults", "1,2"], "faults: give one number, or three"),
        (["--faults", "two"], "faults[0]: found 'two'"),
        (["--faults", "2", "--probability", "0.1"], "N-K only counts faults"),
        (["--attack-set", "nk"], "attack_set: found 'nk'"),
        (["--threshold", "0"], "threshold: found 0"),
        (["--event-hour", "24"], "event_hour: is 24. Give an hour from 0 to 23."),
        (["--gap", "5"], "gap: is 5"),
        (["--threat", "missing.yaml"], "missing.yaml: No such file"),
    ],
)
def test_bad_options_are_explained(cli, feeder, tmp_path, arguments, message):
    status, _, err = cli("harden", feeder, *arguments, "--out", tmp_path / "out")
    assert status == 2 and message in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["budget", "time_limit"])
def test_bad_arguments_are_explained(feeder, name):
    with pytest.raises(InputError, match=f"{name}: is nan"):
        harden(feeder, **{name: float("nan")})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("budget", value) for value in ("3", None, -1, float("inf"))],
        *[("horizon", value) for value in (0, 2.5, "24", 9000)],
        *[("plan", value) for value in ("ab", 3, [["ab"]])],
        *[("threat", value) for value in (3, None, {"intensity": 9})],
        *[("case", value) for value in (None, {"name": "feeder"}, "missing.yaml")],
        *[("solver", value) for value in (3, "nonesuch")],
        *[("event_hour", 1.5), ("by_cost", "no"), ("gap", None), ("time_limit", "long")],
        *[("tries", -1), ("tries", 0.5), ("seed", -1), ("seed", "x")],
    ],
)
def test_any_wrong_argument_is_named(feeder, name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        harden(**{"case": feeder, name: value})


def test_the_exported_files_give_the_bound_and_the_cost(cli_json, feeder, tmp_path):
    scip = pytest.importorskip("pyscipopt")
    options = ["--faults", 1, "--budget", 1, "--solver", "scip", "--export", tmp_path / "wu.mps"]
    files = cli_json("harden", feeder, *options, "--out", tmp_path)["files"]
    for name in ("master", "operator"):
        model = scip.Model()
        model.hideOutput()
        model.readProblem(files[f"{name}_model"])
        model.optimize()
        assert model.getObjVal() == pytest.approx(3 * 16 * 1000)


@pytest.mark.slow
def test_the_worst_case_of_the_full_system_survives_random_and_local_search():
    result = harden("ries-33-20-32", {"intensity": 3}, budget=0, time_limit=float("inf"))
    assert result.status == "optimal"
    assert result.replay_cost == pytest.approx(result.cost, rel=1e-6)
    assert 0.9 * result.cost < result.challenge_cost <= result.bound * (1 + 1e-8)
    assert result.ceiling == pytest.approx(result.bound)
    assert sum(result.shortage_value.values()) == pytest.approx(result.cost)


@pytest.mark.slow
def test_every_study_config_runs(cli_json, tmp_path, monkeypatch):
    """Their options, on a small system with the same stores."""
    from hardening.small_systems import small_case

    for name in ("save_map", "save_bounds", "save_stores"):
        monkeypatch.setattr(f"iesenv_baselines.hardening.pictures.{name}", lambda *_: None)
    save_case(small_case(0), case := tmp_path / "small.yaml")
    short = ["--horizon", 3, "--event-hour", 1, "--tries", 0, "--budget", 0, "--out", tmp_path]
    configs = sorted((Path(__file__).parents[2] / "configs").glob("harden-*.yaml"))
    assert len(configs) == 7
    for config in configs:
        runs = cli_json("harden", case, "--config", config, "--move", "", *short)["runs"]
        assert list(runs) == list(read_data(config)["runs"])
        assert all(run["status"] == "optimal" for run in runs.values())
