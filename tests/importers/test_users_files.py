"""Small files as users have them. Each was once misread, and stands for its kind."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from typer.testing import CliRunner

import iesenv
from iesenv import InputError
from iesenv.analysis.episodes import run_episode
from iesenv.analysis.intact import check_intact
from iesenv.case import load_case, save_case
from iesenv.case.profiles import read_profiles
from iesenv.cli import build_app
from iesenv.errors import ScoreWarning
from iesenv.importers import import_network
from iesenv_agents import load_agent
from iesenv_baselines import hindsight

FILES = Path(__file__).with_name("files")


def imported(name, **options):
    case, assumed, dropped = import_network(FILES / name, **options)
    return case, " ".join(assumed + dropped)


def calm_cost(case, agent):
    """What a storm that is announced and then damages nothing costs."""
    env = gym.make("iesenv/Windstorm33-v0", case=case)
    env.reset(seed=0)
    seen, _ = env.reset(options={"scenario": env.unwrapped.scenario.replace(damage=[])})
    policy, cost, over = load_agent(agent).start(env), 0.0, False
    while not over:
        seen, _, over, _, info = env.step(policy(seen))
        cost += info["cost"]
    return cost


@pytest.mark.parametrize("out", ["gas-pipe-0", "gas-pipe-1"])
def test_either_of_two_pipes_carries_the_load(out):
    case = imported("gas_bypass.json")[0]
    left = [b.replace(normally_open=False) for b in case.branches if b.id != out]
    assert check_intact(case.replace(branches=left)).served == {"gas": 1}


def test_priority_costs_nothing_while_nothing_is_damaged():
    case = imported("gas_bypass.json")[0]
    assert calm_cost(case, "priority") == pytest.approx(0, abs=1e-6)
    # With a standby pipe that is too small, opening its valve would choke both.
    narrow = [b.replace(capacity_mw=0.03) if b.id == "gas-pipe-1" else b for b in case.branches]
    assert calm_cost(case.replace(branches=narrow), "priority") == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("price", "band"), [(80, 0.9), (0, 0.935)], ids=["priced", "weak"])
def test_priority_does_not_charge_at_a_loss(small, price, band):
    case = load_case(small())
    store = {"id": "s", "node": "c", "kind": "battery", "capacity_mwh": 20, "power_mw": 2}
    case = case.replace(
        nodes=[node.replace(voltage_pu=(band, 1.1)) for node in case.nodes],
        sources=[case.sources[0].replace(price_per_mwh=price)],
        storages=[store],
    )
    assert calm_cost(case, "priority") <= calm_cost(case, "passive") + 1e-6


def test_priority_mends_the_line_that_a_mesh_misses(small):
    """Two lines of a ring are out, and none of its buses is cut off. Only `ac` relieves `ab`."""
    case = load_case(small())
    line = case.branches[0].replace(x_ohm=1)
    ends = {"ab": 1, "bc": 9, "ac": 9, "cb": 9}
    ring = [
        line.replace(id=k, from_node=k[0], to_node=k[1], capacity_mw=mw) for k, mw in ends.items()
    ]
    env = gym.make("iesenv/Windstorm33-v0", case=case.replace(power_flow="dc", branches=ring))
    env.reset(seed=0)
    hits = [{"part": x, "step": 0, "repair_steps": n} for x, n in (("cb", 2), ("ac", 3))]
    times = {"event_start": 0, "event_end": 0, "restore_start": 0}
    seen, _ = env.reset(
        options={"scenario": env.unwrapped.scenario.replace(damage=hits, crews=1, **times)}
    )
    env.step(load_agent("priority").start(env)(seen))
    assert list(env.unwrapped.state.jobs) == [env.unwrapped.network.asset_index["ac"]]


def test_a_slacks_limit_is_widened():
    case, notes = imported("slack_pmax.m")
    assert (
        check_intact(case).served == {"electricity": 1} and "widened to carry it (gen-1)" in notes
    )


def test_a_tap_in_a_file_of_pandapower_2():
    case = imported("three_winding_v2.json")[0]
    assert case.branches[0].tap_ratio == pytest.approx(0.904)
    assert check_intact(case).voltage_pu["e1"] == pytest.approx(1.105, abs=1e-3)


def test_a_tap_in_a_table():
    voltage = check_intact(imported("tap_table.json")[0]).voltage_pu["e1"]
    assert voltage == pytest.approx(1.0504, abs=3e-4)


def test_losses_beyond_the_model_are_carried_and_named():
    case, notes = imported("lossy_heat.json")
    assert check_intact(case).served == {"heat": 1} and "beyond a model of fixed temp" in notes


def test_an_evaluation_without_damage_says_why_and_what_to_run():
    with pytest.warns(ScoreWarning, match="Nothing was damaged.*no part.*evaluate Earthquake33"):
        iesenv.evaluate(imported("cable_feeder.json")[0], "passive", episodes=1)


def test_a_limit_that_stays_is_named_by_import_and_evaluate(tmp_path):
    """No voltage carries this load, so the original has no solution either."""
    text = (FILES / "slack_pmax.m").read_text().replace("0.005 0.005", "0.5 0.5")
    (tmp_path / "weak.m").write_text(text)
    out = str(tmp_path / "weak.yaml")
    for command in (
        ["import", str(tmp_path / "weak.m"), "--out", out],
        ["evaluate", out, "--agents", "passive", "--episodes", "1", "--out", str(tmp_path)],
    ):
        shown = json.loads(CliRunner().invoke(build_app(), [*command, "--json"]).stdout)
        assert "voltage_pu of e2 is 0.9" in shown["warnings"][0]


@pytest.mark.slow
def test_many_ties_get_a_plan_and_a_bound_in_little_time():
    """`benchmarks.bounds` measures the time."""
    env = gym.make("iesenv/Windstorm33-v0", case=imported("many_ties.m")[0], split="test")
    passive = run_episode(env, load_agent("passive"), 0)["cost"]
    env.reset(seed=0)
    plan = hindsight(env, time_limit=2)
    assert 0 <= plan.bound <= plan.cost <= passive
    assert sum(env.step(action)[4]["cost"] for action in plan.actions) == pytest.approx(plan.cost)


@pytest.mark.parametrize(
    ("name", "hours", "peak"), [("half_hour_periods", 24, 18), ("compact_stamp", 24, 12)]
)
def test_the_peak_is_in_its_hour(name, hours, peak):
    [values] = read_profiles(FILES / f"{name}.csv").values()
    assert (len(values), values.argmax()) == (hours, peak)


def test_days_are_put_in_order_and_a_leap_day_may_be_left_out():
    assert read_profiles(FILES / "newest_day_first.csv")["load"].tolist() == [1] * 24 + [2] * 24
    assert len(read_profiles(FILES / "no_feb29.csv")["load"]) == 48


def test_two_meters_are_not_two_days():
    with pytest.raises(InputError, match="line 26: repeats the time of line 2"):
        read_profiles(FILES / "two_meters.csv")


def test_pv_in_kw_drives_the_plant_and_not_the_load(tmp_path):
    case = imported("cable_feeder.json", profiles=FILES / "pv_unit.csv")[0]
    assert case.loads[0].profile is None
    assert [source.profile for source in case.sources if source.kind == "pv"] == ["pv [kw]"]
    save_case(case, tmp_path / "case.yaml")
    assert load_case(tmp_path / "case.yaml") == case


def with_columns(folder, head, row=None):
    cells = row or ",".join(map(str, 1 + np.arange(head.count(",") + 1)))
    (folder / "p.csv").write_text(f"hour,{head}\n0,{cells}\n1,{cells}\n", encoding="utf-8")
    return imported("cable_feeder.json", profiles=folder / "p.csv")


@pytest.mark.parametrize(
    "name",
    ["Load [kW]", "load_kw", "Load (MW)", "Load in kW", "load_0_kW", "Total demand", "Homes"],
)
def test_a_load_finds_its_column_among_others(tmp_path, name):
    case = with_columns(tmp_path, f"Load [kvar],Temperature,Solar power,Price,{name}")[0]
    assert case.loads[0].profile == name.lower()
    assert case.sources[-1].profile == "solar power"


@pytest.mark.parametrize(
    "name", ["Temperature", "T_amb", "x [°C]", "Wind speed", "GHI", "Heat demand", "Generation"]
)
def test_something_else_never_drives_the_loads(tmp_path, name):
    with pytest.raises(InputError, match="no column fits"):
        with_columns(tmp_path, name)


def test_an_empty_column_is_named(tmp_path):
    assert "that are empty (wind)" in with_columns(tmp_path, "Wind,Load", ",1")[1]
    with pytest.raises(InputError, match=r"'load \[kw\]' of p.csv is empty"):
        with_columns(tmp_path, "Load [kW],Homes", ",1")
