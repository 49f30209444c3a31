"""Limits that the original's own power flow ignores or breaks."""

import pytest

from iesenv.analysis.intact import check_intact
from iesenv.importers import import_network


def imported(folder, mw=1.0, r=0.01, pmax=10, rating=0, band=(0.9, 1.1)):
    """A slack at 1 p.u., a line, and a load. The base is 1 MVA."""
    (path := folder / "two.m").write_text(f"""function mpc = two
mpc.version = '2';
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 1 1; 2 1 {mw} 0 0 0 1 1 0 10 1 {band[1]} {band[0]}];
mpc.gen = [1 0 0 10 -10 1 1 1 {pmax} 0];
mpc.branch = [1 2 {r} 0 0 {rating} 0 0 0 0 1 -360 360];
""")
    case, assumed, _ = import_network(path)
    assert check_intact(case).served == {"electricity": 1}
    return case, [line for line in assumed if "widened" in line]


def test_limits_that_hold_stay(tmp_path):
    case, notes = imported(tmp_path, rating=2)
    assert not notes and case.nodes[1].voltage_pu == (0.9, 1.1)
    assert (case.sources[0].capacity_mw, case.branches[0].capacity_mw) == (10, 2)


def test_a_band_widens_to_the_originals_own_voltage(tmp_path):
    """v·(1 − v) = r·P gives v = 0.8536."""
    case, notes = imported(tmp_path, r=0.125)
    assert [node.voltage_pu for node in case.nodes] == [(1, 1), (0.85, 1.1)]
    assert "0.85 to 1.1 (e2)" in notes[0]


def test_one_voltage_at_a_load_is_a_placeholder(tmp_path):
    assert imported(tmp_path, band=(1, 1))[0].nodes[1].voltage_pu == (0.9, 1.1)


@pytest.mark.parametrize(("limit", "part"), [({"pmax": 1}, "gen-1"), ({"rating": 1}, "branch-1")])
def test_a_rating_widens_to_carry_the_load_and_its_losses(tmp_path, limit, part):
    case, notes = imported(tmp_path, mw=2, **limit)
    widened = next(x for x in case.parts if x.id == part).capacity_mw * (1 - case.loss_margin)
    # The load is at 0.9796 p.u., so 2 / 0.9796 MW are sent.
    assert widened == pytest.approx(2.0417, rel=5e-3) and f"({part})" in notes[0]


def test_dc_flow_divides_by_the_tap_and_widens_what_it_breaks(tmp_path):
    """Two lines with x = 0.1, one of them behind a tap of 0.5, share 3 MW as 1 to 2."""
    (path := tmp_path / "dc.m").write_text("""function mpc = dc
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 1.1 0.9; 2 1 4 0 0 0 1 1 0 10 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 1 1 1 0; 2 1 0 9 -9 1 1 1 0.5 0];
mpc.branch = [1 2 0 0.1 0 1.5 0 0 0 0 1; 1 2 0 0.1 0 1.5 0 0 0.5 7 1];
""")
    case, _, dropped = import_network(path, power_flow="dc")
    usable = 1 - case.loss_margin
    assert [b.x_ohm for b in case.branches] == pytest.approx([10, 5])
    assert [b.capacity_mw for b in case.branches] == pytest.approx([1.5, 2 / usable], rel=0.03)
    assert case.sources[1].capacity_mw == 1 and "(branch-2)" in str(dropped)
    assert check_intact(case).served == {"electricity": 1}
