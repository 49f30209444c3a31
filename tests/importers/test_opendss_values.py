"""Values that only OpenDSS's solution gives rightly, and warnings where a case differs from it."""

import math
from importlib.util import find_spec
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from iesenv import InputError
from iesenv.analysis.intact import check_intact
from iesenv.importers import dss_allowed, dss_engine, import_network

pytestmark = pytest.mark.skipif(not find_spec("dss"), reason="needs the opendss extra")

FILES = Path(__file__).parent / "files"
START = """\
New Circuit.demo basekv=11 bus1=head mvasc3=2000 mvasc1=2000
New Line.one head mid r1=0.3 x1=0.3 r0=0.3 x0=0.3 length=2 units=km
New Load.shop bus1=mid kv=11 kw=400 pf=0.95
"""


def convert(folder, more):
    (folder / "master.dss").write_text(START + more, encoding="utf-8")
    case = import_network(folder / "master.dss").case
    return {part.id: part for part in case.parts}, " ".join(case.notes)


#: What the first line of each file gives as right.
RIGHT = {
    "actual_loadshape": ("load-shop", "peak_mw", 0.3),
    "capacitor_in_farads": ("capacitor-bank", "capacity_mvar", 2 * math.pi * 60 * 5e-6 * 11**2),
    "frequency_after_circuit": ("load-shop", "peak_mw", 0.4),
    "level_without_base": ("elv", "base_kv", 0.4),
    "load_growth": ("load-shop", "peak_mw", 0.4 * 1.05**10),
    "name_characters": ("load-shop", "peak_mw", 0.4),
    "neutral_only_branch": ("load-row", "peak_mw", 0.04),
    "set_load_options": ("load-shop", "peak_mw", 0.36),
    "stray_nul": ("load-shop", "peak_mw", 0.4),
    "units_before_impedance": ("line-one", "length_km", 0.24384),
    "whole_class_and_clearall": ("load-shop", "peak_mw", 0.4),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT)
def test_a_file_gives_its_right_value_and_is_served(name):
    case = import_network(FILES / f"{name}.dss").case
    part, field, right = RIGHT[name]
    assert getattr({part.id: part for part in case.parts}[part], field) == pytest.approx(right)
    assert not any(source.id.startswith("generator") for source in case.sources)
    assert not check_intact(case).unserved_mw
    assert any("Warning" in note for note in case.notes) == (name == "level_without_base")


GEOMETRY = """
    New Wiredata.w rac=0.3 runits=km radius=1 radunits=cm
    New LineGeometry.g nconds=1 nphases=1 cond=1 wire=w x=0 h=9 units=m
"""
VALUES = {
    "a length along a geometry is in metres": (
        GEOMETRY + "New Line.x mid.1 far.1 geometry=g length=300",
        ("line-x", "length_km", 0.3),
    ),
    "a length keeps its line code's unit": (
        "New Linecode.k units=kft\nNew Line.x mid far k 2 c1=0",
        ("line-x", "length_km", 0.6096),
    ),
    "a capacitor rated for another voltage": (
        "New Capacitor.c mid kvar=400 kv=22",
        ("capacitor-c", "capacity_mvar", 0.1),
    ),
    "bases that OpenDSS takes by default": ("CalcVoltageBases", ("emid", "base_kv", 11)),
    "a base that is set bus by bus": (
        "MakeBusList\nSetkVBase head 10.5\nSetkVBase bus=mid kvll=10.5",
        ("emid", "base_kv", 10.5),
    ),
    "a generator's shape in kW": (
        "New Loadshape.s npts=2 mult=[20 70] useactual=y\nNew Generator.g bus1=mid kv=11 daily=s",
        ("generator-g", "capacity_mw", 0.07),
    ),
    "a shape of multipliers, whose file is not read": (
        "New Loadshape.s npts=2 mult=(file=missing.csv)\nLoad.shop.daily=s",
        ("load-shop", "peak_mw", 0.4),
    ),
    "more after a copy goes to the original": (
        "New Load.x like=shop bus1=mid\n~ kw=70",
        ("load-shop", "peak_mw", 0.07),
    ),
    "a variable with nodes": (
        "var @b=mid\nNew Load.x phases=1 bus1=@b.2 kv=6.35 kw=5",
        ("load-x", "node", "emid"),
    ),
    "letters beyond ASCII": (
        'New "Load.große Halle" bus1=mid kv=11 kw=5',
        ("load-große halle", "peak_mw", 0.005),
    ),
    "a fuse on four wires": (
        "New Line.x mid.1.2.3.4 far.1.2.3.4 phases=4\nNew Fuse.f Line.x action=open",
        ("line-x", "normally_open", True),
    ),
    "one open winding of three": (
        "New Transformer.t windings=3 buses=[mid y z] kvs=[11 0.4 0.69]\nOpen Transformer.t 3",
        ("transformer-t-2", "normally_open", False),
    ),
}


@pytest.mark.parametrize("name", VALUES)
def test_a_value_is_read_as_opendss_has_it(tmp_path, name):
    more, (part, field, right) = VALUES[name]
    assert getattr(convert(tmp_path, more)[0][part], field) == pytest.approx(right)


def test_a_frequency_that_comes_after_the_circuit_is_that_of_a_second_run(tmp_path):
    parts, notes = convert(tmp_path, "New Capacitor.c mid cuf=5\nSet DefaultBaseFreq=50")
    assert parts["capacitor-c"].capacity_mvar == pytest.approx(2 * math.pi * 50 * 5e-6 * 11**2)
    assert "whole circuit has 50 Hz" in notes and "Warning" not in notes


WARNED = {
    "kVA for 100)": "New Load.x bus1=mid kv=22 kva=100 model=2",
    "a capacitor gives other power": "New Capacitor.c mid.1 mid.4 phases=1 kv=6.35 kvar=50",
    "a generator or PV plant gives other": "New Generator.g bus1=mid kv=33 kw=100",
    "far from its base voltage (elv at 0.33": "New Transformer.t buses=[mid lv] kvs=[33 0.4]",
    "fed in the case, but dead": "New Line.x mid.1 a.1 phases=1\nNew Line.y a.2 b.2 phases=1",
    "only in some phases in OpenDSS (line-one)": "Open Line.one 2 1",
    "its protection trips in OpenDSS (line-one)": "New Fuse.f Line.one ratedcurrent=2",
    "but is not in the case (isource-i)": "New Isource.i bus1=mid amps=5",
    "but is not in the case (indmach012-m)": "New IndMach012.m bus1=mid kv=11 kw=100 kva=150",
    "not the copy (load-shop)": "New Load.x like=shop bus1=mid\n~ kw=70",
    "ends in the solution mode 'daily'": "Solve mode=daily",
    "does not converge": "Load.shop.kw=1e6 vminpu=0 vlowpu=0",
}


@pytest.mark.slow
@pytest.mark.parametrize("warning", WARNED)
def test_a_difference_from_the_solution_gets_a_warning(tmp_path, warning):
    notes = convert(tmp_path, WARNED[warning])[1].split("Assumed: ")
    assert any(note.startswith("Warning") and warning in note for note in notes), notes


def test_all_that_is_dropped_is_named(tmp_path):
    _, notes = convert(
        tmp_path,
        """
        Load.shop.numcust=2 class=2 vminnorm=0.9 vminemerg=0.8 %mean=40 %stddev=5 relweight=2
        New Line.neutral mid.4 earth.4 phases=1
        New Reactor.earth earth.4 earth.0 phases=1 r=1 x=0
        New Capacitor.c mid kv=11
        New CapControl.c element=Line.one capacitor=c enabled=no
        Edit Load.shop kw=300,, kvar=5
        """,
    )
    for name in ("load.relweight", "line-neutral", "reactor-earth", "eearth", "capcontrol"):
        assert name in notes.partition("Dropped")[2]
    assert "an empty value on its line, as in OpenDSS (master.dss: line 10)" in notes


REFUSED = {
    "'capacity' changes the circuit": "Capacity",
    "'estimate' changes the circuit": "Estimate",
    "'cktmodel=positive' is not followed": "Set cktmodel=positive",
    "has no option 'loadfactor'": "Set loadfactor=2",
    "class 'upfc' is not read": "New UPFC.u bus1=mid.1 bus2=far.1",
    "class 'laod' is not read": "New Laod.x bus1=mid kw=5",
    "capcontrol.usermodel would load a library": "New CapControl.c usermodel=x.so",
    "user-written model": "New Generator.g bus1=mid kv=11 model=6 usermodel=x.so",
    "solved at 50 Hz, at which no source": "Set frequency=50",
    "there is no file 'day.csv'": "New Loadshape.s npts=2 csvfile=day.csv useactual=y\n"
    "Load.shop.daily=s",
    "npts: is '2000000000'": "New XYCurve.c npts=2000000000",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_would_change_the_solution_and_is_not_followed_is_refused(tmp_path, cause):
    with pytest.raises(InputError) as refusal:
        convert(tmp_path, REFUSED[cause])
    assert cause in str(refusal.value)


def test_no_allowed_property_names_a_file_a_library_or_a_log():
    for kind, properties in dss_allowed.PROPERTIES.items():
        for name in properties & set(dss_engine.property_names(kind)):
            assert not any(part in name for part in ("file", "user", "shaft", "dll", "trace"))


def test_a_shape_in_kw_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    more = "New Loadshape.s npts=1 mult=[50] useactual=y action=dblsave\nLoad.shop.daily=s"
    assert convert(tmp_path, more + "\nSet year=1\nReset")[0]["load-shop"].peak_mw == 0.05
    assert [path.name for path in tmp_path.iterdir()] == ["master.dss"]


def test_missing_coordinates_of_a_large_feeder_need_no_layout_by_forces(tmp_path, monkeypatch):
    monkeypatch.delattr(nx, "spring_layout")
    rows = ["New Line.spur mid spur", "New Line.l0 mid b0", "SetBusXY head -2 0"]
    for at in range(1, 451):
        rows.append(f"New Line.l{at} b{at - 1} b{at} length=0.01 units=km")
    rows += [f"SetBusXY b{at} {at / 100} 0" for at in range(0, 451, 2)]
    parts, notes = convert(tmp_path, "\n".join(rows))
    found = np.array([parts[f"eb{at}"].position for at in range(451)])
    assert found == pytest.approx(np.column_stack([np.arange(451) / 100, np.zeros(451)]))
    assert math.dist(parts["espur"].position, parts["emid"].position) > 0.1
    assert "Missing positions are laid out" in notes


@pytest.mark.parametrize(("keep", "top_pu", "mw"), [(False, 1.15, 0.15), (True, 1.1, 0.1)])
def test_limits_are_widened_unless_they_are_kept(tmp_path, keep, top_pu, mw):
    more = "Vsource.source.pu=1.15\nNew Generator.g bus1=mid kv=11 kw=100\nSet genmult=1.5"
    (tmp_path / "master.dss").write_text(START + more)
    case = import_network(tmp_path / "master.dss", keep_limits=keep).case
    assert case.nodes[0].voltage_pu[1] == pytest.approx(top_pu, abs=1e-3)
    assert case.sources[1].capacity_mw == pytest.approx(mw)


def test_the_command_lists_a_difference_from_the_solution_as_a_warning(cli_json, tmp_path):
    found = cli_json("import", FILES / "level_without_base.dss", "--out", tmp_path / "case.yaml")
    assert any("base" in line for line in found["warnings"])
    assert not any("Warning" in line for line in found["assumed"])


def test_a_delta_load_on_an_unbalanced_bus_gets_no_warning(tmp_path):
    """A heavy load on one phase turns its angle, which shows only between the phases."""
    (tmp_path / "delta.dss").write_text("""
        New Circuit.c basekv=11 bus1=head mvasc3=1e6 mvasc1=1e6
        New Line.l bus1=head bus2=far r1=0.01 x1=4 r0=0.01 x0=4 c1=0 c0=0 length=1
        New Load.heavy bus1=far.1 phases=1 kv=6.351 kw=1000 pf=1
        New Load.delta bus1=far.1.2 phases=1 conn=delta kv=11 kw=10 pf=1 model=2
        Set voltagebases=[11]
        CalcVoltageBases
    """)
    notes = import_network(tmp_path / "delta.dss").case.notes
    assert any("from which its voltage moves it" in note and "delta" in note for note in notes)
    assert not any("Warning" in note for note in notes)
