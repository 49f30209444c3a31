import math

import pytest

from iesenv.analysis.intact import check_intact
from iesenv.case import load_case, save_case
from iesenv.case.losses import standing_losses
from iesenv.case.network import Network
from iesenv.importers import import_network

pp = pytest.importorskip("pandapipes")
pytestmark = pytest.mark.filterwarnings("ignore")
ATMOSPHERE = 1.01325


def convert(net, path):
    pp.to_json(net, str(path))
    return import_network(path).case


def gas_net():
    net = pp.create_empty_network(fluid="hgas")
    pp.create_junctions(net, 5, 4, 283.15)
    pp.create_ext_grid(net, 0, 4, 283.15)
    pp.create_pipe_from_parameters(net, 0, 1, 2, 80, k_mm=0.2, loss_coefficient=20)
    pp.create_pressure_control(net, 1, 2, 2, 1)
    pp.create_pipe_from_parameters(net, 2, 3, 0.5, 100, k_mm=0.2)
    pp.create_pipe_from_parameters(net, 3, 4, 0.5, 100, k_mm=0.2)
    pp.create_valve(net, 2, 4, "ju", 100, opened=False)
    pp.create_valve(net, 3, 2, "pi", 100)
    pp.create_sink(net, 4, 0.2, scaling=0.5)
    return net


def heat_net():
    net = pp.create_empty_network(fluid="water")
    pp.create_junctions(net, 6, 5, 353.15)
    pp.create_circ_pump_const_pressure(net, 5, 0, 5, 2, t_flow_k=353.15)
    for start, end in ((0, 1), (1, 2), (3, 4), (4, 5)):
        pp.create_pipe_from_parameters(net, start, end, 0.3, 80, u_w_per_m2k=1.5, text_k=283.15)
    pp.create_heat_consumer(net, 1, 4, qext_w=3e5, controlled_mdot_kg_per_s=2.4)
    pp.create_heat_consumer(net, 2, 3, deltat_k=30, controlled_mdot_kg_per_s=2)
    return net


def test_gas_loads_valves_and_weymouth_constants(tmp_path):
    case = convert(net := gas_net(), tmp_path / "gas.json")
    parts, [load] = {part.id: part for part in case.parts}, case.loads
    assert load.peak_mw == pytest.approx(0.1 * 3.6 * net.fluid.get_property("hhv").item())
    assert parts["gas-valve-0"].normally_open
    assert [parts[f"gas-pipe-{i}"].switchable for i in range(3)] == [False, False, True]
    assert parts["g3"].pressure_bar[1] == pytest.approx(1 + ATMOSPHERE)
    pp.pipeflow(net, use_numba=False)
    for i, row in net.res_pipe.iterrows():
        drop = (row.p_from_bar + ATMOSPHERE) ** 2 - (row.p_to_bar + ATMOSPHERE) ** 2
        assert load.peak_mw**2 / parts[f"gas-pipe-{i}"].weymouth == pytest.approx(drop, rel=0.04)
    assert not check_intact(case).unserved_mw


def test_a_compressor_raises_the_limit_behind_it(tmp_path):
    net = gas_net()
    pp.create_compressor(net, 1, pp.create_junction(net, 4, 283.15), 1.2)
    case = convert(net, tmp_path / "gas.json")
    assert case.nodes[-1].pressure_bar[1] == pytest.approx(1.2 * (4 + ATMOSPHERE))
    assert [b.max_ratio for b in case.branches if b.kind == "compressor"] == [1.2]


def test_heat_is_folded_to_its_supply_side_with_the_same_losses(tmp_path):
    case = convert(net := heat_net(), tmp_path / "heat.json")
    assert [node.id for node in case.nodes] == ["h0", "h1", "h2"] and len(case.branches) == 2
    pp.pipeflow(net, mode="sequential", use_numba=False)
    demand = math.fsum(load.peak_mw for load in case.loads)
    assert demand == pytest.approx(net.res_heat_consumer.qext_w.sum() / 1e6, rel=0.005)
    lost = (net.res_pipe.mdot_from_kg_per_s * 4.19e-3) @ (
        net.res_pipe.t_from_k - net.res_pipe.t_outlet_k
    )
    assert standing_losses(Network(case)).sum() == pytest.approx(lost, rel=0.03)
    assert not check_intact(case).unserved_mw


def test_three_networks_become_one_system(tmp_path, small):
    small()
    for name, net in (("gas", gas_net()), ("heat", heat_net())):
        save_case(convert(net, tmp_path / f"{name}.json"), tmp_path / f"{name}.yaml")
    text = """
        name: town
        include: [small.yaml, gas.yaml, {case: heat.yaml, without: [heat-circ_pump*]}]
    """
    (path := tmp_path / "town.yaml").write_text(text)
    assert check_intact(load_case(path)).served == {"electricity": 1, "gas": 1, "heat": 0}
    chp = "{id: chp, inputs: {g1: 1}, outputs: {b: 0.35, h0: 0.5}, capacity_mw: 2}"
    path.write_text(f"{text}    converters: [{chp}]")
    assert check_intact(load_case(path)).served == {"electricity": 1, "gas": 1, "heat": 1}


def test_a_control_that_is_switched_off_is_an_open_valve(tmp_path):
    net = gas_net()
    net.press_control["control_active"] = False
    case = convert(net, tmp_path / "gas.json")
    assert {node.pressure_bar[1] for node in case.nodes} == {4 + ATMOSPHERE}
    assert {branch.kind for branch in case.branches} == {"pipe"}


def test_a_pressure_below_the_assumed_band_widens_it(tmp_path):
    net = gas_net()
    net.sink["scaling"] = 1.0
    case = convert(net, tmp_path / "gas.json")
    pp.pipeflow(net, use_numba=False)
    assert 0 < net.res_junction.p_bar[4] < 0.5 and not check_intact(case).unserved_mw


def test_older_column_names(tmp_path):
    expected, net = convert(heat_net(), tmp_path / "heat.json"), heat_net()
    older = {"return_junction": "from_junction", "flow_junction": "to_junction", "t_flow_k": "t_k"}
    net.circ_pump_pressure = net.circ_pump_pressure.rename(columns=older)
    net.pipe["diameter_m"] = net.pipe.pop("inner_diameter_mm") / 1000
    net.pipe["alpha_w_per_m2k"] = net.pipe.pop("u_w_per_m2k")
    assert convert(net, tmp_path / "heat.json") == expected
