"""The case hubs-33-20 against the paper's figures and answers found by hand."""

import numpy as np
import pytest

from iesenv.case import load_case
from iesenv.case.variants import without
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError

HUBS = load_case("hubs-33-20")
ISOLATED = without(HUBS, ["chp", "heat_pump", "drives"])


def dispatch(*broken, case=HUBS):
    """The environment after one hour with these parts out."""
    env = DisasterEnv(case, "regional_wind")
    damage = [{"part": part, "step": 0, "repair_steps": 1} for part in broken]
    times = {"horizon": 1, "event_start": 0, "event_end": 1, "restore_start": 1}
    env.reset(options={"scenario": times | {"damage": damage}})
    env.apply(Command.passive(env.network))
    return env


def served(env, node):
    return sum(mw for x, mw in zip(env.case.loads, env.state.served, strict=True) if x.node == node)


def test_demands_and_their_sectors():
    def total(start, **match):
        loads = [x for x in HUBS.loads if x.node.startswith(start)]
        return sum(x.peak_mw for x in loads if match.items() <= dict(x).items())

    assert total(("e", "hub")) == pytest.approx(3.715)
    assert total("g") == pytest.approx(4.6298)
    assert total("h24") == pytest.approx(0.9 * total("hub24"))
    assert total("e18", sector="industrial") == pytest.approx(0.3 * 0.09)
    assert total("e18", service="lighting", value_per_mwh=10000) == pytest.approx(0.175 * 0.09)


@pytest.mark.parametrize("case", [HUBS, ISOLATED, without(HUBS, ["boiler", "heat_pump"])])
def test_every_variant_of_the_studies_serves_all_when_intact(case):
    assert dispatch(case=case).served_share == pytest.approx(1)


def test_flows_split_over_the_mesh_as_the_laplacian_says():
    env = dispatch("e6-e26")
    network = env.network
    lines = [b for b in HUBS.branches if b.x_ohm and b.id != "e6-e26"]
    incidence = np.zeros((len(lines), network.nodes.stop))
    for row, line in zip(incidence, lines, strict=True):
        row[[network.index[n] for n in line.terminals]] = 1, -1
    values = env.period.values(env.state.x, "flow")
    flows = np.array([values[line.id] for line in lines])
    weighted = incidence / np.array([[line.x_ohm] for line in lines])
    angles = np.linalg.pinv(incidence.T @ weighted) @ (incidence.T @ flows)
    assert len(lines) - np.linalg.matrix_rank(incidence) == 4  # loops
    assert np.abs(flows).max() > 0.1
    assert flows == pytest.approx(weighted @ angles, abs=1e-7)


def test_a_gas_source_stops_without_power_and_the_cheapest_gas_load_goes():
    cut = ("e17-e18", "e18-e33")
    env = dispatch(*cut)
    assert env.period.values(env.state.x, "output")["gas-8"] == pytest.approx(0, abs=1e-9)
    shed = [x for x, share in zip(HUBS.loads, env.served_share, strict=True) if share < 1 - 1e-6]
    assert {x.value_per_mwh for x in shed if x.node != "e18"} == {4000}
    # Heat pumps take over the heat, so all of the two other sources goes to the gas loads.
    gas = sum(served(env, f"g{n}") for n in range(1, 21))
    assert gas == pytest.approx(0.21 * (11.594 + 4.8))
    apart = dispatch(*cut, case=ISOLATED)
    assert sum(served(apart, f"g{n}") for n in range(1, 21)) == pytest.approx(4.6298)


def test_a_hub_outlives_its_substation_on_its_chp_unit():
    env = dispatch("e24")
    assert served(env, "h24") == pytest.approx(0.378)
    assert served(env, "hub24") == pytest.approx(0.378 / 0.45 * 0.4)
    apart = dispatch("e24", case=ISOLATED)
    assert (served(apart, "hub24"), served(apart, "h24")) == pytest.approx((0, 0.378))


def test_without_takes_ids_and_refuses_what_is_not_there():
    assert len(without(HUBS, ["chp-7"]).converters) == len(HUBS.converters) - 1
    with pytest.raises(InputError, match=r"no 'heatpump'\. Did you mean 'heat_pump'"):
        without(HUBS, ["heatpump"])
