import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from iesenv.case import load_case, save_case
from iesenv.case.network import Network
from iesenv.errors import InputError
from iesenv_baselines.demand import SCHEMES, Settings, rank, run_study, sample_damage

# The village's subsidies in one hour, from the cases in test_costs.py.
HEAT, FARM, ISLAND, PIPE = 75, 200 + 10, 300 + 15, 800 + 300


def test_the_ranking_and_its_ranges_match_the_hand_calculation(village):
    rows = rank(village, thresholds=(1000, HEAT + FARM), hours=range(1))
    assert [(row["component"], row["number"], row["class"]) for row in rows] == [
        ("g1-g2", 1, "A"),
        ("e1-e2", 1, "B"),
        ("e2-e3", 2, "C"),
    ]
    assert [row["subsidy"] for row in rows] == pytest.approx([PIPE, HEAT + ISLAND, HEAT + FARM])
    full = [row["full_emergency"]["subsidy"] for row in rows]
    assert full == pytest.approx([PIPE, 300 + 1260, 300 + FARM])


@pytest.mark.parametrize("name", ["ieds-33-20", "ries-33-20-32"])
def test_only_geological_disasters_break_pipes(name):
    network = Network(load_case(name))

    def kinds(disaster):
        damage = sample_damage(network, disaster, 300)
        return {network.parts[network.index[part]].kind for parts in damage for part in parts}

    assert kinds("surface") - {"wind"} == {"line"}
    assert kinds("geological") - {"wind"} == {"line", "pipe", "compressor"}
    assert ("wind" in kinds("surface")) == ("wind" in kinds("geological")) == (name == "ieds-33-20")


def test_failures_follow_the_fragility_curves(village):
    network = Network(village)

    def share(disaster, intensity, *parts):
        damage = sample_damage(network, disaster, 8000, 1, intensity)
        return np.mean([set(parts) <= set(broken) for broken in damage])

    assert share("surface", (41, 41), "e1-e2") == pytest.approx(0.2, abs=0.015)
    assert share("surface", (41, 41), "e1-e2", "e2-e3") == pytest.approx(0.04, abs=0.007)
    assert share("surface", (36, 41), "e1-e2") == pytest.approx(0.15, abs=0.015)
    breaks = 2 * 0.3e-4 * (95 * 0.4) ** 2.25
    assert share("geological", (0.4, 0.4), "g1-g2") == pytest.approx(1 - np.exp(-breaks), abs=0.015)
    assert sample_damage(network, "surface", 50) == sample_damage(network, "surface", 80)[:50]
    with pytest.raises(InputError, match="Did you mean 'surface'"):
        sample_damage(network, "surfac", 1)


@pytest.mark.slow
@pytest.mark.parametrize("distance", ["subsidy", "damage"])
def test_the_error_is_measured_against_every_sample(village, distance):
    def study(keep):
        settings = Settings(intensity=(50, 50), samples=30, keep=keep, hours=1, distance=distance)
        return run_study(village, settings).data()

    # Two lines give four scenarios, so keeping four loses nothing.
    whole, cut = study(4), study(2)
    paid = {(): 0, ("e1-e2",): ISLAND, ("e2-e3",): FARM, ("e1-e2", "e2-e3"): ISLAND}
    mean = HEAT + np.mean([paid[tuple(sample["damaged"])] for sample in whole["samples"]])
    assert cut["all_samples"]["subsidy"] == pytest.approx(mean)
    assert whole["expected"]["subsidy"] == pytest.approx(mean)
    assert whole["reduction"]["cost_error"] == pytest.approx(0, abs=1e-9)
    estimate = sum(row["probability"] * row["cost"] for row in cut["scenarios"])
    actual = np.mean([sample["cost"] for sample in cut["samples"]])
    assert abs(estimate - actual) > 1
    assert cut["reduction"]["cost_error"] == pytest.approx(estimate / actual - 1)


@pytest.mark.slow
def test_the_command_writes_who_reduces_and_the_figures(cli_json, tmp_path):
    options = ["--samples", 12, "--keep", 3, "--hours", 1, "--class-a", 1500, "--class-b", 500]
    data = cli_json("demand", "ieds-33-20", "--disaster", "geological", *options, "--out", tmp_path)
    assert len(data["ranking"]) == 32 + 19
    assert {row["class"] for row in data["ranking"]} == {"A", "B", "C"}
    assert sum(row["probability"] for row in data["scenarios"]) == pytest.approx(1)
    unsupported = [row["full_emergency"] for row in data["scenarios"]]
    for scheme, days in zip(SCHEMES, (data["scenarios"], unsupported), strict=True):
        asked = pd.read_csv(data["files"][scheme])
        assert (asked.reduction_mw > 0).all() and (asked.reduction_mw <= asked.demand_mw).all()
        for number, day in enumerate(days, 1):
            paid = asked.subsidy[asked.scenario == number].sum()
            assert paid == pytest.approx(day["subsidy"], abs=1e-3)
            assert day["replay_cost"] == pytest.approx(day["cost"], rel=1e-6)
    listed = pd.read_csv(data["files"]["ranking"])
    assert listed.semi_emergency_subsidy.is_monotonic_decreasing
    assert listed.component.tolist() == [row["component"] for row in data["ranking"]]
    assert all(imread(data["files"][name]).std() > 0.05 for name in ("supply", "ranges"))


@pytest.mark.slow
def test_given_damage_is_scheduled_in_place_of_samples(village, cli, tmp_path):
    save_case(village, tmp_path / "village.yaml")
    options = ["--damage", "e2-e3", "--hours", 2, "--out", tmp_path]
    status, shown, _ = cli("demand", tmp_path / "village.yaml", *options)
    assert status == 0 and "9 of 9 schedules are proved optimal" in shown
    asked = pd.read_csv(tmp_path / "response-semi-emergency.csv")
    columns = ["hour", "load", "reduction_mw", "reduction_mvar", "subsidy"]
    assert asked[columns].to_numpy().tolist() == [
        [hour, *row]
        for hour in (0, 1)
        for row in (["farm", 0.2, 0.1, FARM], ["homes", 0.25, 0, HEAT])
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--disaster", "flood"], "'surface' or 'geological'"),
        (["--samples", 3], "Lower it to samples"),
        (["--class-a", 5, "--class-b", 9], "class_a ≥ class_b"),
        (["--intensity", "40,30"], "reversed"),
        (["--intensity", "strong"], "intensity"),
        (["--damage", "e1-e3"], "e1-e3"),
    ],
)
def test_bad_options_are_refused_before_any_result(cli, tmp_path, options, message):
    status, _, error = cli("demand", *options, "--out", tmp_path)
    assert status != 0 and message in " ".join(error.split())
    assert not (tmp_path / "demand.json").exists()
