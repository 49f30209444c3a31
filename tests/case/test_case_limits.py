"""Sizes past a limit are refused before any work, and no number of hours can overflow."""

from pathlib import Path

import pytest

from iesenv import InputError
from iesenv.case import Case, io, limits, load_case
from iesenv.case.generator import generate_case, system
from iesenv.case.profiles.table import Table
from iesenv.files import parse
from iesenv.importers import import_network, matpower, tables

FILES = Path(__file__).parents[1] / "importers/files"


def forbidden(*arguments, **options):
    pytest.fail("The work began.")


@pytest.mark.parametrize(
    "sizes", [(20_001, 1, 1), (7000, 7000, 7000), ("zhang-118", 19_882, 1), (2, 1, 10**18)]
)
def test_the_generator_counts_first(monkeypatch, sizes):
    monkeypatch.setattr(system, "Random", forbidden)
    with pytest.raises(InputError, match="limit of 20,000"):
        generate_case(*sizes)


@pytest.mark.parametrize(
    ("key", "count"), [("nodes", 20_001), ("loads", 200_001), ("crews", 10_001)]
)
def test_parts_are_counted_before_they_are_checked(key, count):
    with pytest.raises(InputError, match=f"has {count:,} entries") as refusal:
        parse(Case, {key: [{}] * count}, "case")
    assert "missing" not in str(refusal.value)


def test_includes_stop_at_the_first_that_is_too_many(small, tmp_path, monkeypatch):
    small()
    top = tmp_path / "top.yaml"
    top.write_text("name: top\ninclude: [small.yaml, {case: small.yaml, prefix: x}, absent.yaml]")
    monkeypatch.setattr(limits, "MAX_NODES", 5)
    with pytest.raises(InputError, match=r"include\[1\]: nodes: has 6 entries"):
        load_case(top)
    monkeypatch.setattr(io, "MAX_INCLUDES", 2)
    monkeypatch.setattr(io, "adapt", forbidden)
    with pytest.raises(InputError, match="limit of 2 includes"):
        load_case(top)


@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_PARTS"])
@pytest.mark.parametrize("file", ["tight_limits.m", "cable_feeder.json", "gas_bypass.json"])
def test_importers_count_first(monkeypatch, file, limit):
    monkeypatch.setattr(limits, limit, 1)
    monkeypatch.setattr(matpower, "_rows", forbidden)
    monkeypatch.setattr(tables, "Element", forbidden)
    with pytest.raises(InputError, match=r"limit of 1\."):
        import_network(FILES / file)


@pytest.mark.parametrize("limit", ["MAX_PROFILE_HOURS", "MAX_PROFILE_VALUES"])
def test_profiles_are_counted_before_they_are_read(small, monkeypatch, limit):
    file = FILES / "hour_labels.csv"
    monkeypatch.setattr(limits, limit, 23)
    monkeypatch.setattr(Table, "hourly", forbidden)
    with pytest.raises(InputError, match="has 24 entries"):
        import_network(FILES / "tight_limits.m", profiles=file)
    with pytest.raises(InputError, match="has 24 entries"):
        load_case(small("[0.5, 1.0]", f"{{file: '{file}', column: load}}"))


def test_every_whole_number_and_duration_has_an_upper_limit():
    schema = Case.model_json_schema()
    most = {}
    for record in (schema, *schema["$defs"].values()):
        for name, field in record["properties"].items():
            for form in field.get("anyOf", [field]):
                is_duration = name.endswith("hours") and form.get("type") == "number"
                if (form.get("type") == "integer" or is_duration) and "const" not in form:
                    most[record["title"], name] = form.get("maximum", float("inf"))
    assert ("Fragility", "repair_hours") in most and ("Unit", "start_hours") in most
    assert {key: value for key, value in most.items() if value > 10**9} == {}


CREW = "crews: [{{id: x, trade: line, depot: [{}, 0], speed_kmh: {}}}]\n"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("r_ohm: 1,", "repair_hours: 1.0e+19,", "repair_hours: .*1000000000"),
        ("[1, 1]", "[1, -1.0e+300]", r"position\[1\]: .*1000000000"),
        ("", CREW.format("1.0e+19", 20), r"depot\[0\]: .*1000000000"),
        ("", CREW.format(0, "1.0e-300"), "speed_kmh: .*1,000,000,000 hours"),
        ("", CREW.format("1.0e+9", 0.5), "speed_kmh: .*Give at least 3,"),
    ],
)
def test_a_time_that_could_overflow_is_refused(small, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_case(small(old, new))


def test_a_slow_mobile_generator_is_refused():
    case = load_case("winter-33-20-32")
    assert any(store.kind == "mobile" for store in case.storages)
    with pytest.raises(InputError, match=r"speed_kmh: .*1,000,000,000 hours"):
        case.replace(storages=[store.replace(speed_kmh=1e-20) for store in case.storages])
