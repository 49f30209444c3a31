import numpy as np
import pytest

from iesenv.case import load_case
from iesenv.case.network import Network
from iesenv.errors import InputError
from iesenv.hazards import load_hazard
from iesenv.hazards.wind_input import read_wind

NETWORK = Network(load_case("hubs-33-20"))
PARTS = dict(zip(NETWORK.ids, NETWORK.parts, strict=True))


def draw(hazard, count):
    rng = np.random.default_rng(0)
    return [hazard.sample(NETWORK, rng) for _ in range(count)]


def failure_rate(scenarios, kind, region=None):
    chosen = {
        name
        for name, home in zip(NETWORK.ids, NETWORK.regions, strict=True)
        if getattr(PARTS[name], "kind", PARTS[name].fragility) == kind and region in (None, home)
    }
    return np.mean([sum(d.part in chosen for d in s.damage) / len(chosen) for s in scenarios])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wind", "line", "substation"), [(31, 0.05, 0.00243), (36, 0.1, 0.00695), (41, 0.2, 0.01581)]
)
def test_each_class_fails_at_the_papers_hourly_rate(wind, line, substation):
    scenarios = draw(read_wind(str(wind)), 300)
    for kind, hourly in (("line", line), ("cable", 0.005), ("substation", substation)):
        assert failure_rate(scenarios, kind) == pytest.approx(1 - (1 - hourly) ** 12, abs=0.015)
    assert failure_rate(scenarios, "pipe") == failure_rate(scenarios, "transformer") == 0


@pytest.mark.parametrize(("wind", "low", "high"), [("31", 2, 3), ("40", 2, 3), ("41", 3, 4)])
def test_the_papers_timing(wind, low, high):
    scenarios = draw(read_wind(wind), 60)
    assert {(s.event_start, s.event_end, s.crews) for s in scenarios} == {(10, 22, 1)}
    assert {s.restore_start - 22 for s in scenarios} == set(range(3 * low, 3 * high + 1))
    for normal, is_line in ((2, True), (8, False)):
        hours = {d.repair_steps for s in scenarios for d in s.damage if ("-" in d.part) == is_line}
        assert normal * low <= min(hours) <= normal * low + 1
        assert normal * high - 1 <= max(hours) <= normal * high


def test_regions_that_are_not_named_are_calm():
    scenarios = draw(read_wind("area-1=41, area-2=31"), 200)
    for region, hourly in (("area-1", 0.2), ("area-2", 0.05), ("area-3", 0.005)):
        rate = failure_rate(scenarios, "line", region)
        assert rate == pytest.approx(1 - (1 - hourly) ** 12, abs=0.03)


def test_a_time_series_strikes_in_its_own_hours(tmp_path):
    path = tmp_path / "storm.csv"
    path.write_text("hour,area-1,all\n0,0,0\n1,60,0\n\n2,0,60\n", encoding="utf-8-sig")
    (scenario,) = draw(read_wind(str(path)), 1)
    steps = {d.part: d.step for d in scenario.damage}
    assert (scenario.event_end, steps["e17-e18"], steps["e1-e2"]) == (13, 11, 12)
    (long,) = draw(read_wind(",".join(["20"] * 50 + ["60"])), 1)
    assert max(d.step for d in long.damage) == 60
    path.write_text("all\n41\n")
    assert read_wind(str(path)).steps == 1


def test_a_wind_file_is_read_like_any_profile_but_from_its_first_row(tmp_path):
    rows = ["Gusts", "Time;AREA-1", "14:00;59,5", "14:30;60,5", "15:00;0", "15:30;0"]
    (path := tmp_path / "storm.csv").write_text("\r\n".join(rows), encoding="utf-16")
    storm = read_wind(str(path))
    assert storm.wind_ms == {"area-1": (60, 0)}
    assert draw(storm.replace(wind_ms={"Area-1": (60, 0)}), 1) == draw(storm, 1)


def test_without_a_given_wind_one_region_is_drawn():
    hazard = load_hazard({"kind": "regional_wind", "peak_ms": (60, 60), "elsewhere_ms": (0, 0)})
    areas = ("area-1", "area-2", "area-3")
    hit = [tuple(a for a in areas if failure_rate([s], "line", a) == 1) for s in draw(hazard, 20)]
    assert set(hit) == {(area,) for area in areas}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strong", "'strong' is no wind speed"),
        ("-3", "'-3' is no wind speed"),
        ("nan", "'nan' is no wind speed"),
        ("", "'' is no wind speed"),
        ("area-1=41,31", "unnamed or named twice"),
        ("area-1=41,area-1=31", "unnamed or named twice"),
        ("area1=41", "no region 'area1'. Did you mean 'area-1'"),
        ("absent.csv", "absent.csv: No such file"),
    ],
)
def test_bad_wind(text, message):
    with pytest.raises(InputError, match=message):
        draw(read_wind(text), 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "found no header"),
        ("hour\n1\n", "has no column of numbers"),
        ("all\n30\nx\n", "line 3, column 'all': 'x' is no number"),
        ("area-1,area-2\n30,31\n30\n", "line 3, column 'area-2': is empty"),
        ("all\n30\n-1\n", "column 'all': falls to -1"),
    ],
)
def test_bad_wind_file(tmp_path, content, message):
    (tmp_path / "wind.csv").write_text(content)
    with pytest.raises(InputError, match=f"wind.csv: {message}"):
        read_wind(str(tmp_path / "wind.csv"))


def test_series_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="differ in length"):
        load_hazard({"kind": "regional_wind", "wind_ms": {"a": [1, 2], "b": [1, 2, 3]}})
