import json
import re
from pathlib import Path

import pytest
import yaml

from iesenv import InputError, files
from iesenv.case import bundled_cases, io, limits, load_case, save_case
from iesenv.case.schema import case_schema
from iesenv.hazards import load_hazard

DOCS = Path(__file__).parents[2] / "docs"
BOMB = "notes:\n- &a0 [x, x]\n" + "".join(f"- &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
BROKEN = {
    "unknown node": ("node: c, peak", "node: cc, peak", "loads[0] (id town).node", "mean 'c'"),
    "negative": ("mw: 3", "mw: -3", "branches[1] (id bc).capacity_mw", "or equal to 0"),
    "misspelt key": ("peak_mw: 2", "peak_mw: 2, profil: day", "(id town).profil", "'profile'?"),
    "newer version": ("version: 1", "version: 2\nnovelty: 1", "version", "Upgrade iesenv"),
    "other format": ("iesenv-case", "iesenv-config", "format", "'iesenv-case'"),
    "missing key": (", peak_mw: 2", "", "loads[0] (id town).peak_mw", "Add it"),
    "not finite": ("peak_mw: 2", "peak_mw: .nan", "(id town).peak_mw", "finite"),
    "same id": ("id: bc", "id: ab", "branches[1] (id ab).id", "Rename"),
    "key twice": ("peak_mw: 2", "peak_mw: 2, peak_mw: 3", "line 14: 'peak_mw'", "Keep one"),
    "list twice": ("", "loads: []\n", "line 17: 'loads' is already given in line 13", "Keep one"),
    "decimal comma": ("peak_mw: 2", "peak_mw: 2,5", "loads[0] (id town)", "with a point"),
    "commas in a list": ("[0.5, 1.0]", "[0,5, 1]", "line 5", "decimal commas"),
    "sexagesimal": ("peak_mw: 2", "peak_mw: 1:30", "(id town).peak_mw", "valid number"),
    "tab": ("  day", "\tday", "line 5", "not tabs"),
    "two documents": ("", "---\nname: other\n", "several documents", "Remove"),
    "code": ("small", "!!python/object/apply:os.getcwd []", "line 3", "Correct"),
    "deep": ("small", "[" * 50 + "]" * 50, "line 3", "limit of 50 levels"),
    "very deep": ("small", "[" * 100_000, "line 3", "nest"),
    "aliases": ("", BOMB, "3,000,000 values", "fewer aliases"),
    "endless alias": ("", "notes: &a [*a]\n", "line 17", "no finished &a"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_case_is_refused_with_its_place_and_fix(small, name):
    old, new, place, fix = BROKEN[name]
    with pytest.raises(InputError) as refusal:
        load_case(path := small(old, new))
    [message] = str(refusal.value).splitlines()
    assert message.startswith(f"{path}: ") and place in message and fix in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"name": "a", "name": "b"}', "given twice"),
        ("[" * 51 + "]" * 51, "50 levels"),
        ("", "line 1"),
    ],
    ids=["twice", "deep", "empty"],
)
def test_broken_json(tmp_path, text, cause):
    (tmp_path / "case.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_case(tmp_path / "case.json")


def test_limits_on_size_nodes_and_horizon(small, monkeypatch):
    with open(huge := small(name="huge.yaml"), "ab") as file:
        file.truncate(files.MAX_YAML_MB * 10**6 + 1)
    with pytest.raises(InputError, match="limit of 20 MB"):
        load_case(huge)
    with pytest.raises(InputError, match=r"horizon.*8784"):
        load_hazard({"kind": "windstorm", "horizon": 8785})
    monkeypatch.setattr(limits, "MAX_PROFILE_HOURS", 1)
    with pytest.raises(InputError, match=r"profiles.day: has 2"):
        load_case(small())
    monkeypatch.setattr(limits, "MAX_NODES", 2)
    with pytest.raises(InputError, match="nodes: has 3 entries"):
        load_case(small())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_encodings(small, encoding):
    assert load_case(small("small", "Süd", encoding=encoding)).name == "Süd"


def test_a_code_page_matters_only_outside_comments(small):
    assert load_case(small("small", "small # Süd", encoding="cp1252")) == load_case(small())
    with pytest.raises(InputError, match=r"line 3: .*Save the file as UTF-8"):
        load_case(small("small", "Süd", encoding="cp1252"))


@pytest.mark.parametrize("name", ["no", "010", "1e3", "2024-01-01", "12:30"])
@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_names_that_yaml_would_convert_survive_a_round_trip(small, tmp_path, name, suffix):
    case = load_case(small("id: town", f"id: {name}"))
    save_case(case, tmp_path / f"copy{suffix}")
    assert case.loads[0].id == name and load_case(tmp_path / f"copy{suffix}") == case


@pytest.mark.parametrize(
    ("old", "new"),
    [("version: 1", "version: '1'"), ("kind: line", "kind: ' Line'"), (": ", ":\xa0")],
)
def test_harmless_respellings(small, old, new):
    assert load_case(small(old, new)) == load_case(small())


def test_anchors_and_other_spellings_of_values(small):
    entry = "&t {id: town, node: c, peak_mw: 010}\n- {<<: *t, id: mill, peak_mvar: 1e-1}"
    loads = load_case(small("{id: town, node: c, peak_mw: 2, profile: day}", entry)).loads
    assert [(x.id, x.peak_mw, x.peak_mvar) for x in loads] == [("town", 10, 0), ("mill", 10, 0.1)]


def test_a_profile_from_a_spreadsheet(small, tmp_path):
    (tmp_path / "meter.csv").write_text("Zeit;Town kW\n00:00;100,0\n01:00;400,0\n")
    entry = "{file: meter.csv, column: TOWN KW, divide_by: %s}"
    assert load_case(small("[0.5, 1.0]", entry % "peak")).profiles == {"day": (0.25, 1)}
    assert load_case(small("[0.5, 1.0]", entry % 200)).profiles == {"day": (0.5, 2)}
    with pytest.raises(InputError, match=r"profiles.day: divide_by: .*reaches 400"):
        load_case(small("[0.5, 1.0]", entry % "null"))
    with pytest.raises(InputError, match=r"has no 'day'\. Use one of: town kw"):
        load_case(small("[0.5, 1.0]", "{file: meter.csv}"))


def write(path, **data):
    path.write_text(yaml.safe_dump({"name": path.stem} | data))
    return path


def test_includes_with_prefix_changes_and_a_converter(small, tmp_path):
    small()
    (tmp_path / "sub").mkdir()
    entry = {"case": "../small.yaml", "prefix": "x-", "without": ["grid"]}
    entry["change"] = {"?b": {"capacity_mw": 9}}
    link = {"id": "link", "inputs": {"e5": 1}, "outputs": {"x-a": 0.9}, "capacity_mw": 1}
    own = {"converters": [link], "loss_margin": 0}
    case = load_case(write(tmp_path / "sub/all.yaml", include=["ries-33-20-32", entry], **own))
    base, parts = load_case("ries-33-20-32"), {part.id: part for part in case.parts}
    assert all(parts.pop(part.id) == part for part in base.parts)
    assert set(parts) == {"link", "x-a", "x-b", "x-c", "x-ab", "x-bc", "x-town"}
    assert (parts["x-ab"].capacity_mw, parts["x-bc"].capacity_mw) == (9, 3)
    assert case.profiles[parts["x-town"].profile] == (0.5, 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_cases())
def test_a_prefix_reaches_every_reference(tmp_path, name):
    case = load_case(write(tmp_path / "a.yaml", include={"case": name, "prefix": "~"}))
    same = {"name": name, "notes": (), "description": ""}
    found, expected = (c.model_copy(update=same).model_dump_json() for c in (case, load_case(name)))
    assert found.replace("~", "") == expected


def test_included_settings_must_agree_unless_the_file_decides(small, tmp_path):
    small(), small("", "currency: EUR\n", "euro.yaml")
    both = ["small.yaml", {"case": "euro.yaml", "prefix": "x"}]
    with pytest.raises(
        InputError, match=r"currency: differs between include\[0\] and include\[1\]"
    ):
        load_case(write(tmp_path / "a.yaml", include=both))
    assert load_case(write(tmp_path / "a.yaml", include=both, currency="CHF")).currency == "CHF"


@pytest.mark.parametrize(
    ("include", "cause"),
    [
        ("a.yaml", "includes itself"),
        ("gone.yaml", "include[0]: case:"),
        (["small.yaml"] * 2, "already used"),
        (["small.yaml"] * (io.MAX_INCLUDES + 1), "limit of 100 includes"),
        ({"case": "small.yaml", "without": ["twon"]}, "Did you mean 'town'?"),
        ({"case": "small.yaml", "change": {"town": {"peak": 1}}}, "change.town (id town): peak"),
    ],
)
def test_broken_includes(small, tmp_path, include, cause):
    small()
    with pytest.raises(InputError, match=re.escape(cause)):
        load_case(write(tmp_path / "a.yaml", include=include))


def test_the_published_schema_is_current(cli_json, tmp_path):
    cli_json("schema", "--out", tmp_path / "schema.json")
    made, published = (
        json.loads(path.read_bytes())
        for path in (tmp_path / "schema.json", DOCS / "case.schema.json")
    )
    assert made == published, "Run: iesenv schema --out docs/case.schema.json"


def test_the_manual_names_every_field():
    schema, manual = case_schema(), (DOCS / "reference/case-format.md").read_text(encoding="utf-8")
    fields = {key for record in (schema, *schema["$defs"].values()) for key in record["properties"]}
    assert not {key for key in fields if f"`{key}`" not in manual}
