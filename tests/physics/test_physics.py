"""The physics against answers worked out by hand."""

import subprocess
import sys

import numpy as np
import pytest

from iesenv.case import Case, load_case
from iesenv.env.actions import Command
from iesenv.errors import InputError
from iesenv.physics import Program, compile_period
from tiny import battery, bus, feeder, grid, line, load, start


def step(env, **changes):
    command = Command.passive(env.network)
    for name, value in changes.items():
        setattr(command, name, np.array(value))
    return env.apply(command)


def value(env, family, part):
    return env.period.values(env.state.x, family)[part]


def test_voltage_drop_follows_lindistflow():
    env = start(
        feeder(branches=[line("a", "b", r_ohm=2, x_ohm=3)], loads=[load("b", 1, peak_mvar=0.5)])
    )
    assert step(env)["cost"] == 0
    assert value(env, "voltage", "b") == pytest.approx(1 - 2 * (2 * 1 + 3 * 0.5) / 100)


@pytest.mark.parametrize(
    ("limits", "served"),
    [({"r_ohm": 19}, (1 - 0.81) * 100 / 38), ({"capacity_mw": 0.3}, 0.3)],
)
def test_voltage_and_line_limits_shed_load(limits, served):
    info = step(start(feeder(branches=[line("a", "b", **limits)])))
    assert info["cost"] == pytest.approx(1000 * (1 - served))


def test_the_least_valuable_load_is_shed_first():
    loads = [load("a", 1, 10), load("b", 1, 20)]
    env = start(feeder(loads=loads, sources=[grid(capacity_mw=1.5)]))
    assert step(env)["cost"] == pytest.approx(5)
    assert env.state.served == pytest.approx([0.5, 1])


@pytest.mark.parametrize(("forms", "served"), [(False, 0), (True, 0.4)])
def test_an_island_needs_a_source_that_can_form_it(forms, served):
    pv = {"id": "pv", "node": "b", "kind": "pv", "capacity_mw": 0.4, "forms_island": forms}
    env = start(feeder(sources=[grid(), pv]), [("a-b", 0, 9)])
    assert step(env)["served_mwh"][0] == pytest.approx(served)


@pytest.mark.parametrize(
    ("kind", "squared_drop"), [("pipe", 16 - 9), ("compressor", 16 * 1.21 - 9)]
)
def test_gas_flow_is_limited_by_pressure_along_the_chord(kind, squared_drop):
    pipe = line("a", "b", kind=kind, capacity_mw=4, weymouth=0.5, max_ratio=1.1)
    case = Case(
        name="gas",
        nodes=[{"id": n, "carrier": "gas", "pressure_bar": (3, 4)} for n in "ab"],
        branches=[pipe | {"switchable": True}],
        loads=[load("b", 4)],
        sources=[{"id": "well", "node": "a", "kind": "gas", "capacity_mw": 9}],
    )
    assert step(start(case))["served_mwh"][1] == pytest.approx(0.5 * squared_drop / 4)


def heating():
    boiler = {"id": "boiler", "inputs": {"b": 1}, "outputs": {"h1": 2}, "capacity_mw": 1}
    return feeder(
        nodes=[bus("a"), bus("b"), *({"id": n, "carrier": "heat"} for n in ("h1", "h2"))],
        branches=[line("a", "b"), line("h1", "h2", kind="pipe", length_km=2, loss_w_per_mk=0.25)],
        loads=[load("h2", 1)],
        converters=[boiler | {"drive": {"bus": "a", "mw_per_mw": 0.01}}],
    )


def test_heat_bears_its_losses_and_its_pump():
    env = start(heating())
    assert step(env)["served_mwh"][2] == pytest.approx(1)
    made = 1 + 0.25 * 2000 * (60 + 20) / 1e6
    assert value(env, "output", "grid") == pytest.approx(made / 2 + 0.01 * made)


def test_a_converter_follows_its_set_point_and_vents_the_surplus():
    env = start(heating())
    assert step(env, coupling=[0.26])["served_mwh"][2] == pytest.approx(0.52 / 1.04)
    assert step(env, coupling=[1.0])["cost"] == 0
    assert value(env, "vent", "h1") == pytest.approx(2 - 1.04)


def test_storage_has_efficiencies_and_self_discharge_and_is_clipped():
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "self_discharge_per_h": 0.1}
    env = start(feeder(storages=[battery("b", **losses)]))
    step(env, storage=[-0.5])
    assert env.state.stored == pytest.approx([0.9 + 0.45])
    info = step(env, storage=[1.0])
    assert env.state.stored == pytest.approx([0])
    assert info["clipped_storage_mw"] == pytest.approx([1 - 1.35 * 0.9 * 0.8])


def test_set_points_come_before_load():
    env = start(feeder(sources=[grid(capacity_mw=1.2)], storages=[battery("b")]))
    assert step(env, storage=[-0.5])["cost"] == pytest.approx(300)


def test_an_automatic_store_saves_load_and_then_refills_to_its_normal_level():
    env = start(feeder(storages=[battery("b", forms_island=True)]), [("a-b", 1, 2)], horizon=5)
    history = [(step(env)["cost"], env.state.stored[0]) for _ in range(5)]
    assert np.array(history) == pytest.approx(np.array([(0, 1), (0, 0), (1000, 0), (0, 1), (0, 1)]))


def test_intact_system_serves_all_load():
    env = start(load_case("ries-33-20-32"), horizon=24)
    assert [step(env)["cost"] for _ in range(24)] == [0] * 24


def test_a_time_limit_is_not_called_optimal():
    rng, program = np.random.default_rng(0), Program()
    x = program.add_columns(60, cost=-rng.random(60), integer=True)
    for _ in range(8):
        program.add_row(-np.inf, 9, (x, rng.random(60)))
    result = program.solve(time_limit=0)
    assert result.status == "limit" and result.bound < result.cost and result.gap > 0


@pytest.mark.slow
def test_a_process_that_used_highs_with_other_threads_is_still_served():
    code = """
import highspy
h = highspy.Highs(); h.setOptionValue("output_flag", False); h.setOptionValue("threads", 2)
h.addVar(0, 1); h.run()
import gymnasium as gym, iesenv, sys
env = gym.make("iesenv/Windstorm33-v0"); env.reset(seed=0)
cost = env.step(0 * env.action_space.low)[4]["cost"]
print(cost, "torch" in sys.modules, "matplotlib" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["0.0", "False", "False"]


def test_a_misspelt_family_of_columns_is_refused():
    period = compile_period(feeder())
    assert (period.column("boost") == -1).all()
    with pytest.raises(InputError, match="Did you mean 'flow'"):
        period.column("flwo")
