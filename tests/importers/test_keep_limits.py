"""Imports that keep their limits, and the notes on what an import drops."""

import math
from pathlib import Path

import pytest

from iesenv.analysis.intact import check_intact
from iesenv.case import load_case
from iesenv.importers import import_network

FILES = Path(__file__).with_name("files")
pytestmark = pytest.mark.filterwarnings("ignore")


def kept(path, **options):
    case, assumed, _ = import_network(path, keep_limits=True, **options)
    assert not [line for line in assumed if "widened" in line]
    return case


def shed(case):
    return sum(check_intact(case, peak_only=True).unserved_mw.values())


def edited(folder, *pairs):
    text = (FILES / "tight_limits.m").read_text()
    for old, new in pairs:
        assert text.count(old) == 1
        text = text.replace(old, new)
    (folder / "edited.m").write_text(text)
    return folder / "edited.m"


@pytest.mark.parametrize("power_flow", [None, "dc", "transport"])
def test_60_of_the_100_mw_are_served(power_flow):
    case = kept(FILES / "tight_limits.m", power_flow=power_flow)
    assert (case.branches[0].capacity_mw, case.sources[0].capacity_mw) == (60, 80)
    assert shed(case) == pytest.approx(40)
    assert shed(import_network(FILES / "tight_limits.m", power_flow).case) == 0


def test_the_command_says_what_is_shed(cli_json, tmp_path):
    out = tmp_path / "case.yaml"
    found = cli_json("import", FILES / "tight_limits.m", "--keep-limits", "--out", out)
    assert found["unserved_mw"] == {"load-2": pytest.approx(40)}
    assert "sheds load in hour 0 (load-2; 40 MW)" in load_case(out).notes[-1]
    assert "Angle limits" in str(found["dropped"])


SLACK = "1 0 0 100 -100 1 100 1 80 0;"
UNRATED = ("60 60 60", "0 0 0")


def test_a_voltage_band_is_kept(tmp_path):
    """1 − 2·r·P ≥ 0.995² allows 49.875 MW."""
    path = edited(tmp_path, UNRATED, ("1.1 0.9;\n]", "1.1 0.995;\n]"))
    assert shed(kept(path)) == pytest.approx(100 - 49.875)


def test_an_infeed_keeps_to_its_buses_band(tmp_path):
    case = kept(edited(tmp_path, ("-100 1 100", "-100 1.15 100")))
    assert (case.nodes[0].voltage_pu, case.sources[0].voltage_pu) == ((0.9, 1.1), 1.1)


def test_generators_keep_their_limits(tmp_path):
    generators = "1 0 0 100 -100 1 100 1 0 0; 2 50 0 5 -40 1 100 1 30 0;"
    case = kept(edited(tmp_path, UNRATED, (SLACK, generators)))
    assert [(x.capacity_mw, x.capacity_mvar) for x in case.sources] == [(0, 100), (30, 5)]
    assert shed(case) == pytest.approx(70)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("60 60 60", "60 70 80", "emergency ratings"),
        ("0 0 1 -30", "0 30 1 -30", "Phase shifts"),
        ("80 0;", "80 20;", "Minimum outputs"),
        ("100 -100", "100 -20", "Lower limits in Mvar"),
        ("80 0;", "80 0 10 70 0 0 0 0 0 0 0 0 0;", "Capability curves"),
        ("80 0;", "80 0 0 0 0 0 0 0 0 0 9 0 0;", "Ramp rates"),
        ("80 0;", "80 0 0 0 0 0 0 0 0 0 0 0 1;", "Participation"),
        (SLACK, f"{SLACK} 2 0 0 1 -1 1 100 1 5 -5;", "may consume"),
        ("2 1 100 0 0 0 1 1 0", "2 3 100 0 0 0 1 1 5", "angles of infeeds"),
        ("2 1 100", "2 3 100", "reference bus without"),
        ("mpc.gen =", "mpc.gencost = [2 0 0 2 30 0];\nmpc.gen =", "Costs of generation"),
    ],
)
def test_matpower_data_that_are_dropped_are_named(tmp_path, old, new, note):
    assert note not in str(import_network(FILES / "tight_limits.m").dropped)
    assert note in str(import_network(edited(tmp_path, (old, new))).dropped)


@pytest.mark.parametrize("none", ["-360 360", "0 0", ""])
def test_angles_without_limits_get_no_note(tmp_path, none):
    assert "Angle" not in str(import_network(edited(tmp_path, ("-30 30", none))).dropped)


def test_a_chosen_flow_model_names_what_it_drops():
    assert "Voltage limits" in str(import_network(FILES / "tight_limits.m", "dc").dropped)


@pytest.mark.slow
def test_opendss_keeps_its_ratings(tmp_path):
    (tmp_path / "a.dss").write_text(
        "New Circuit.a basekv=10 bus1=s\n"
        "New Line.l bus1=s bus2=b r1=0.01 x1=0.01 length=1 normamps=20 emergamps=20\n"
        "New Load.x bus1=b kv=10 kw=1000 kvar=0\nSet voltagebases=[10]\nCalcVoltageBases\n"
    )
    assert shed(kept(tmp_path / "a.dss")) == pytest.approx(1 - math.sqrt(3) * 0.2, rel=1e-4)
    assert shed(import_network(tmp_path / "a.dss").case) == 0


def test_pandapower_keeps_its_limits_and_names_what_it_drops(tmp_path):
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 10)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.01, 0.01, 0, 0.02)
    pp.create_switch(net, 1, 2, "b", in_ka=0.6)
    pp.create_load(net, 1, 2, controllable=True)
    pp.create_gen(net, 1, 0.5, max_p_mw=0.2, min_p_mw=0.1, min_vm_pu=0.97)
    pp.create_sgen(net, 1, 0.5, max_p_mw=0.3, controllable=True)
    pp.create_storage(net, 1, 0, 1, q_mvar=0.1, soc_percent=0, min_p_mw=-0.1, max_p_mw=0.4)
    pp.create_shunt(net, 1, -0.1, step=1, max_step=3)
    pp.set_user_pf_options(net, distributed_slack=True)
    pp.to_json(net, str(tmp_path / "net.json"))
    case = kept(tmp_path / "net.json")
    assert shed(case) == pytest.approx(2 - 0.2 - 0.3 - math.sqrt(3) * 0.2)
    assert case.storages[0].power_mw == 0.1
    for note in (
        *("ratings of switches", "controllable loads", "Minimum outputs", "own voltage limits"),
        *("Mvar of stores", "Limits on charging", "steps of a shunt", "distributed_slack"),
    ):
        assert note in str(case.notes)


def test_gas_keeps_its_speed_and_pressure_and_names_what_it_drops(tmp_path):
    pp = pytest.importorskip("pandapipes")
    net = pp.create_empty_network(fluid="hgas")
    pp.create_junctions(net, 2, 1, 273.15)
    pp.create_ext_grid(net, 0, 1, 273.15)
    pp.create_ext_grid(net, 0, 0.9, 273.15)
    pp.create_pipe_from_parameters(net, 0, 1, 0.5, 100, k_mm=0.2)
    pp.create_valve(net, 0, 0, "pi", 100, loss_coefficient=2)
    pp.create_sink(net, 1, 0.28)
    pp.to_json(net, str(tmp_path / "gas.json"))
    wide = import_network(tmp_path / "gas.json").case
    case = kept(tmp_path / "gas.json")
    assert wide.nodes[1].pressure_bar[0] < case.nodes[1].pressure_bar[0] == pytest.approx(1.51325)
    kg_per_m3 = float(net.fluid.get_density(273.15)) * 2.01325 / 1.01325
    kg_per_s = 20 * math.pi * 0.05**2 * kg_per_m3
    assert case.branches[0].capacity_mw == pytest.approx(kg_per_s * 3.6 * 14.62197, rel=1e-3)
    assert shed(wide) == 0 < shed(case)
    assert "Set pressures below" in str(case.notes) and "resistance of valves" in str(case.notes)


def test_heat_keeps_its_speed_and_names_what_it_drops(tmp_path):
    pp = pytest.importorskip("pandapipes")
    net = pp.create_empty_network(fluid="water")
    pp.create_junctions(net, 4, 5, 353.15)
    pp.create_circ_pump_const_mass_flow(net, 3, 0, 5, 10, t_flow_k=353.15)
    for start, end in ((0, 1), (2, 3)):
        pp.create_pipe_from_parameters(net, start, end, 0.1, 50)
    pp.create_heat_consumer(net, 1, 2, qext_w=1e6, deltat_k=30)
    pp.create_valve(net, 1, 2, "ju", 50)
    pp.create_sink(net, 2, 0.1)
    pp.to_json(net, str(tmp_path / "heat.json"))
    case = kept(tmp_path / "heat.json")
    assert shed(case) == pytest.approx(1 - 3 * math.pi * 0.025**2 * 980 * 4.19e-3 * 30)
    assert shed(import_network(tmp_path / "heat.json").case) == 0
    for note in ("Bypasses", "sources on the return side", "set flows of circulation pumps"):
        assert note in str(case.notes)
