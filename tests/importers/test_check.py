import json

import pytest


def check(cli, path):
    status, out, _ = cli("check", path, "--json")
    return status, json.loads(out)


def test_a_sound_case(cli, small):
    status, found = check(cli, small())
    assert (status, found["serves_load"], found["electric_load_mw"]) == (0, True, 2)
    assert [found["counts"][key] for key in ("buses", "lines", "ties")] == [3, 2, 0]
    assert found["voltage_pu"]["c"] == pytest.approx((1 - 2 * 3 * 2 / 100) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "limit", "unserved"),
    [
        ("capacity_mw: 3", "capacity_mw: 1.5", ("bc", "capacity_mw", 1.5, 2), 0.5),
        ("capacity_mw: 5", "capacity_mw: 1.2", ("grid", "capacity_mw", 1.2, 2), 0.8),
        ("r_ohm: 2", "r_ohm: 4", ("c", "voltage_pu", 0.9, 0.8**0.5), 0.1),
        ("peak_mw: 2", "peak_mw: 2, peak_mvar: 1", ("grid", "capacity_mvar", 0, 1), 2),
        ("r_ohm: 2", "tap_ratio: 0.8", ("c", "voltage_pu", 1.1, 0.96**0.5 / 0.8), 2),
    ],
)
def test_the_limit_that_stops_it_is_named(cli, small, old, new, limit, unserved):
    status, found = check(cli, small(old, new))
    assert (status, found["worst_hour"]) == (1, 1)
    assert found["unserved_mw"] == {"town": pytest.approx(unserved)}
    assert [tuple(x.values()) for x in found["limits"]] == [pytest.approx(limit)]
    assert limit[1] in cli("check", small(old, new))[1]


def test_a_load_behind_an_open_tie_is_cut_off(cli, small):
    _, found = check(cli, small("r_ohm: 2", "normally_open: true"))
    assert (found["cut_off"], found["limits"]) == (["town"], [])


def test_a_price_above_the_value_of_load_is_no_limit(cli, small):
    status, out, _ = cli("check", small("kind: grid", "kind: grid, price_per_mwh: 2000"))
    assert status == 1 and "supply costs more" in out


def test_an_invalid_case_ends_with_status_2(cli, small):
    status, _, err = cli("check", small("node: c, peak", "node: d, peak"))
    assert status == 2 and "unknown node 'd'" in err
