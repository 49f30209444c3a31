import json
import sys

import numpy as np
import pytest

from iesenv import InputError
from iesenv.analysis.intact import check_intact, summary
from iesenv.case.network import Network
from iesenv.importers import import_network

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore")


def convert(net, tmp_path, **options):
    pp.to_json(net, str(tmp_path / "net.json"))
    return import_network(tmp_path / "net.json", **options)


def voltage_error(net, case):
    pp.runpp(net, numba=False)
    intact = check_intact(case)
    assert not intact.unserved_mw
    return max(abs(intact.voltage_pu[f"e{i}"] - v) for i, v in net.res_bus.vm_pu.dropna().items())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "ties"), [("case33bw", 5), ("mv_oberrhein", 6)])
def test_published_feeders_are_accounted_for_and_match_ac(tmp_path, name, ties):
    net = getattr(networks, name)()
    case = convert(net, tmp_path).case
    assert voltage_error(net, case) < 0.01
    found = summary(case)
    counts = [found["counts"][key] for key in ("buses", "lines", "ties", "transformers")]
    assert counts == [len(net.bus), len(net.line) - ties, ties, len(net.trafo)]
    assert found["electric_load_mw"] == pytest.approx(net.res_load.p_mw.sum())
    network = Network(case)
    drawn = np.hypot(*np.subtract(*network.positions[network.ends.T]).T).sum()
    assert 0.5 < drawn / net.line.length_km.sum() < 1.5


def substation(seed=0):
    """Lightly loaded, so that the linear model is almost exact and any slip shows."""
    rng, net = np.random.default_rng(seed), pp.create_empty_network()
    for i, kv in enumerate((110, 20, 20, 20, 20, 10, 0.4)):
        pp.create_bus(net, kv, geodata=(1000 * i, 0))
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    tap = {"tap_neutral": 0, "tap_step_percent": 1.25, "tap_changer_type": "Ratio"}
    pp.create_transformer3w_from_parameters(
        *(net, 0, 1, 5, 110, 20.5, 10, 20, 15, 8, 10, 6, 11, 0.3, 0.3, 0.4, 0, 0),
        **tap | {"tap_side": ("hv", "mv", "lv")[seed % 3], "tap_pos": 2},
    )
    pp.create_transformer_from_parameters(
        *(net, 4, 6, 0.63, 20, 0.41, 1, 5, 0, 0),
        **tap | {"tap_side": ("hv", "lv")[seed % 2], "tap_pos": -1, "parallel": 2},
    )
    for start, end, circuits in ((1, 2, 1), (2, 1, 1), (3, 4, 2), (1, 4, 1)):
        r, x = rng.uniform(0.2, 0.9, 2)
        pp.create_line_from_parameters(net, start, end, 3, r, x, 0, 0.2, parallel=circuits)
    pp.create_switch(net, 2, 3, "b")
    pp.create_switch(net, 4, 3, "l", closed=False)
    for bus, mw in ((4, 2), (5, 2), (6, 0.4)):
        pp.create_load(net, bus, mw, mw * rng.uniform(0.2, 0.5), scaling=0.5)
    pp.create_sgen(net, 3, 0.8, 0.2, scaling=0.5, type="PV")
    return net


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_taps_windings_parallel_lines_couplers_and_scaling(tmp_path, seed):
    net = substation(seed)
    case = convert(net, tmp_path).case
    assert case.power_flow == "lindistflow" and voltage_error(net, case) < 6e-4
    parts = {part.id: part for part in case.parts}
    assert "line-1" not in parts and parts["line-3"].normally_open
    assert not parts["line-2"].switchable
    assert parts["line-2"].capacity_mw == pytest.approx(2 * 3**0.5 * 20 * 0.2)


def test_devices_and_what_is_left_out(tmp_path):
    net = substation()
    pp.create_gen(net, 2, 0.5, max_p_mw=1.5, min_q_mvar=-0.7, max_q_mvar=0.7)
    pp.create_storage(net, 2, 0.1, max_e_mwh=4, soc_percent=75, min_e_mwh=1, max_p_mw=0.5)
    pp.create_load(net, 2, 0.25, in_service=False)
    pp.create_load(net, 2, -0.3)
    pp.create_dcline(net, 1, 4, 0.1, 1, 0, 1, 1)
    case, _, dropped = convert(net, tmp_path)
    parts = {part.id: part for part in case.parts}
    assert (parts["gen-0"].capacity_mw, parts["gen-0"].capacity_mvar) == (1.5, 0.7)
    store = parts["storage-0"]
    assert (store.capacity_mwh, store.initial_mwh, store.power_mw) == (3, 2, 0.5)
    assert parts["load-4"].capacity_mw == 0.3
    assert "(load-3; 0.25 MW)" in str(dropped) and "dcline: 1" in str(dropped)
    assert all(any(line in note for note in case.notes) for line in dropped)


def test_a_closed_ring_gets_dc_flow_or_is_opened(tmp_path):
    net = substation()
    net.switch["closed"] = True
    assert convert(net, tmp_path).case.power_flow == "dc"
    opened = convert(net, tmp_path, power_flow="lindistflow").case
    assert summary(opened)["counts"]["ties"] == 1 and not check_intact(opened).unserved_mw


def test_a_newer_file_is_read_and_what_it_names_is_not_imported(tmp_path, monkeypatch):
    expected = convert(substation(), tmp_path).case
    (tmp_path / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    data = json.loads((path := tmp_path / "net.json").read_text())
    data["_object"] |= {"version": "9.0.0", "format_version": "9.0.0"}
    data["_object"]["extra"] = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    data["_object"]["bus"]["_module"] = "planted"
    path.write_text(json.dumps(data))
    assert import_network(path).case == expected and "planted" not in sys.modules


def test_a_missing_value_is_named(tmp_path):
    net = substation()
    net.line.loc[2, "r_ohm_per_km"] = np.nan
    with pytest.raises(InputError, match=r"net.json: line\[2\].r_ohm_per_km: is missing"):
        convert(net, tmp_path)


def test_a_shunt_takes_its_step_from_its_table(tmp_path):
    net = substation()
    pp.create_shunt(net, 2, -9, step=2, max_step=2, step_dependency_table=True)
    net.shunt["id_characteristic_table"] = 0
    steps = {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-0.2, -0.5], "p_mw": 0.0}
    net["shunt_characteristic_table"] = type(net.shunt)(steps)
    parts = {part.id: part for part in convert(net, tmp_path).case.parts}
    assert parts["shunt-0"].capacity_mvar == 0.5
