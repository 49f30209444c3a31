"""OpenDSS feeders: the equivalent against OpenDSS's own flow, and scripts that must do no harm."""

import locale
import re
from importlib.util import find_spec

import pytest

from iesenv import InputError
from iesenv.analysis.intact import check_intact
from iesenv.importers import dss_script, import_network
from iesenv.importers.dss_engine import load_dss

pytestmark = pytest.mark.skipif(not find_spec("dss"), reason="needs the opendss extra")

FEEDER = """\
Clear
New Circuit.town basekv=66 pu=1.02 bus1=grid MVAsc3=1e6 MVAsc1=1e6
New Transformer.main windings=2 buses=[grid a] kvs=[66 11] kvas=[8000 8000] xhl=(12 2 /)
New RegControl.main transformer=main winding=2 vreg=125 band=1 ptratio=52.92
/* New Load.gone bus1=a kv=11 kw=9000
*/
New Linecode.wire nphases=3 r1=0.3 x1=0.35 r0=0.6 x0=1.2 c1=0 c0=0 units=km normamps=300
New Line.ab a b wire 2000 units=m  ! values without names
New Line.bc bus1=b bus2=c linec=wire
~ length = 1.5
New Line.cd bus1=c bus2=d switch=yes
New Load.b bus1=b kv=11 kw=900 kvar=300
New Load.d bus1=d kv=11 kw=300 kvar=200
Load.d.kw=600
"""
END = "Set VoltageBases=[66 11 0.4]\nCalcV\nSolve\n"


def convert(folder, more="", end=END):
    (folder / "Master.dss").write_text(FEEDER + more + "\n" + end)
    case, assumed, dropped = import_network(folder / "Master.dss")
    return case, {part.id: part for part in case.parts}, " ".join(assumed + dropped)


def own_voltages(text):
    """What OpenDSS makes of the script as it stands: each bus's mean over its phases."""
    engine = load_dss().DSS.NewContext()
    engine.Text.Commands(text.replace("/*", "!").replace("*/", ""))
    return {
        f"e{bus.Name}": float(bus.puVmagAngle[::2].mean()) for bus in engine.ActiveCircuit.Buses
    }


BALANCED = {
    "plain": "",
    "a lateral": "New Line.x phases=1 bus1=a.2 bus2=x.2 rmatrix=[9] xmatrix=[7] length=1\n"
    "New Load.x phases=1 bus1=x.2 kv=6.35 kw=20 kvar=10",
    "a bank": "".join(
        f"New Transformer.t{i} phases=1 buses=[c.{i} y.{i}] kvs=[6.351 0.231] kvas=[100 100] "
        "taps=[1 1.025]\n"
        for i in (1, 2, 3)
    )
    + "New Load.y bus1=y kv=0.4 kw=60 kvar=30",
    "three windings": "New Transformer.t windings=3 buses=[c y z] kvs=[11 0.41 0.39] "
    "kvas=[500 500 500] xhl=6 xht=5 xlt=4\n"
    "New Load.y bus1=y kv=0.4 kw=100 kvar=60\nNew Load.z bus1=z kv=0.4 kw=50 kvar=10",
    "a series reactor": "New Reactor.r bus1=d bus2=y r=1 x=4\nNew Load.y bus1=y kv=11 kw=100",
    "scaled loads": "Set loadmult=0.5\nBatchEdit Load..* pf=0.9",
}


@pytest.mark.parametrize("name", BALANCED)
def test_voltages_are_those_of_opendss(tmp_path, name):
    case, parts, notes = convert(tmp_path, BALANCED[name])
    intact, exact = check_intact(case), own_voltages(f"{FEEDER}{BALANCED[name]}\n{END}")
    assert not intact.unserved_mw and parts["transformer-main"].tap_ratio < 0.99
    assert {bus: intact.voltage_pu[bus] for bus in exact} == pytest.approx(exact, abs=1.5e-3)
    assert "differ from its phases by up to 0.00" in notes


def test_parts_ties_and_coordinates(tmp_path):
    (tmp_path / "More").mkdir()
    (tmp_path / "More" / "XY.csv").write_text("bus,x,y\nA,0,0\nB,2000,0\nC,2000,1500\n")
    (tmp_path / "More" / "Devices.DSS").write_text("""
        New Line.t1 bus1=a bus2=d switch=y
        New Line.t2 bus1=a bus2=c linecode=wire enabled=no
        New Line.t3 bus1=b bus2=d_open switch=y
        Open Line.t1 1
        New Capacitor.c bus1=c kv=11 kvar=300
        New PVSystem.p bus1=c kv=11 pmpp=500 kva=450 yearly=sun
        New Storage.s bus1=d kv=11 kwrated=100 kwhrated=400 %stored=75 %reserve=25 %effcharge=95
        New Generator.g bus1=b kv=11 kw=200 maxkvar=120 minkvar=-50
        New Load.off bus1=b kv=11 kw=70 enabled=false
        Buscoords xy.csv
    """)
    case, parts, notes = convert(tmp_path, r"redir more\devices.dss", end="")
    assert [b.id for b in case.branches if b.normally_open] == ["line-t1", "line-t2", "line-t3"]
    assert parts["line-t3"].to_node == "ed" and parts["line-t2"].r_ohm == pytest.approx(0.3)
    assert parts["line-cd"].switchable and not parts["line-ab"].switchable
    assert (parts["line-ab"].length_km, parts["line-bc"].length_km) == (2, 1.5)
    assert parts["line-ab"].capacity_mw == pytest.approx(3**0.5 * 11 * 0.3)
    assert [load.peak_mw for load in case.loads] == [0.9, 0.6] and "(load-off" in notes
    assert (parts["pvsystem-p"].capacity_mw, parts["capacitor-c"].capacity_mvar) == (0.45, 0.3)
    assert (parts["generator-g"].capacity_mw, parts["generator-g"].capacity_mvar) == (0.2, 0.12)
    store = parts["storage-s"]
    assert (store.capacity_mwh, store.initial_mwh, store.charge_efficiency) == (0.3, 0.2, 0.95)
    assert parts["ec"].position == (2, 1.5) and "pvsystem.yearly" in notes


def test_names_may_hold_parentheses(tmp_path):
    more = """
        New Line.l(r:d-x) bus1=d bus2=x linecode=wire
        New SwtControl.s switchedobj=Line.l(r:d-x) state=open
    """
    assert convert(tmp_path, more)[1]["line-l(r:d-x)"].normally_open


@pytest.mark.slow
@pytest.mark.parametrize("device", ["Fuse.p rated=500", "Recloser.p phaset=900", "Relay.p"])
@pytest.mark.parametrize(
    "state", ["", "action=open", "\n~ state=open", "normal=open", "state=open action=close"]
)
def test_protection_leaves_its_line_as_in_opendss(tmp_path, device, state):
    more = f"New {device} monitoredobj=Line.cd {state}"
    safe = more
    if device.startswith("Fuse"):  # `action` on a fuse corrupts the memory of dss-python 0.15
        safe = re.sub(r"action=(\w+)", r"state=[\1 \1 \1]", more)
    is_dead = own_voltages(f"{FEEDER}{safe}\n{END}")["ed"] < 0.5
    assert convert(tmp_path, more)[1]["line-cd"].normally_open == is_dead


@pytest.mark.parametrize("command", ["Set DataPath=New", "cd new"])
def test_files_are_read_from_the_folder_that_the_script_enters(tmp_path, command):
    (tmp_path / "New").mkdir()
    (tmp_path / "New" / "loads.dss").write_text("Load.d.kw=100")
    (tmp_path / "loads.dss").write_text("Load.d.kw=200")
    assert convert(tmp_path, f"{command}\nRedirect loads.dss")[1]["load-d"].peak_mw == 0.1
    _, parts, notes = convert(tmp_path, f"{command}er\nRedirect loads.dss")
    assert parts["load-d"].peak_mw == 0.2 and "were not entered" in notes


def test_a_level_behind_an_open_delta_has_its_windings_voltage(tmp_path):
    """The earthed phase lifts the others, so OpenDSS takes this level for 11 kV."""
    more = """
        New Transformer.t1 phases=1 buses=[c.1.0 y.1.2] kvs=[6.351 6.6] kvas=[500 500]
        New Transformer.t2 phases=1 buses=[c.2.0 y.2.3] kvs=[6.351 6.6] kvas=[500 500]
        New Reactor.earth phases=1 bus1=y.3 kv=6.6 kvar=50
        New Load.y bus1=y conn=delta kv=6.6 kw=100
    """
    case, parts, _ = convert(tmp_path, more, end=END.replace("11", "11 6.6"))
    assert parts["ey"].base_kv == 6.6 and not check_intact(case).unserved_mw


def test_a_script_runs_nothing_loads_nothing_and_writes_nothing(tmp_path, monkeypatch):
    plain = convert(tmp_path)[0]
    assert locale.setlocale(locale.LC_NUMERIC) == "C"
    monkeypatch.chdir(tmp_path)
    harm = f"""
        DOScmd touch {tmp_path}/ran
        Set Edit=touch DataP={tmp_path} tracecontrol=yes querylog=yes
        Set recorder=yes demandinterval=yes
        New Monitor.m Line.ab
        New Loadshape.s npts=1 mult=[1] action=dblsave
        RegControl.main.debugt=yes
        New Generator.g bus1=b kv=11 kw=0 kvar=0 enabled=no userm=none.so shaftm=none.so
        New Storage.s bus1=b kv=11 enabled=no dynad=none.so
        Solve mode=daily number=2
        sh voltages
        exp voltages {tmp_path}/out.csv
        sav circuit dir={tmp_path}/saved
        Dump
    """
    case, _, notes = convert(tmp_path, end=END + harm)
    assert [path.name for path in tmp_path.iterdir()] == ["Master.dss"]
    assert case.branches == plain.branches
    for skipped in ("doscmd, show, export, save, dump", "editor", "generator.usermodel", "monitor"):
        assert skipped in notes


REFUSED = {
    "line 15: rmatrix: 'file=x.csv' is not made of": "Edit Line.ab rmatrix=(file=x.csv)",
    "is not made of numbers": """Edit Line.ab bus2=(b" usermodel="x)""",
    "is no plain name": 'New "Load.x usermodel=y" bus1=b',
    "from 1 to 100": "New Line.x phases=1000000000",
    "has no property 'colour'": "Edit Line.ab colour=red",
    "'reduce' changes the circuit": "Reduce",
    "is no command": "Nwe Load.x",
    "OpenDSS refuses this": "New Line.x bus1=a bus2=x linecode=missing",
    "there is no file 'lines.dss'": "Redirect lines.dss",
    "on another computer": r"Redirect \\\\server\\lines.dss",
    "redirects to itself": "Compile (master.dss)",
}


@pytest.mark.slow
@pytest.mark.parametrize("cause", REFUSED)
def test_a_fault_is_named_with_its_line(tmp_path, cause):
    with pytest.raises(InputError, match=r"Master\.dss: line 15") as refusal:
        convert(tmp_path, REFUSED[cause])
    assert cause in str(refusal.value)


@pytest.mark.parametrize(("depth", "copies"), [(30, 1), (8, 2)])
def test_redirects_are_limited_in_depth_and_number(tmp_path, monkeypatch, depth, copies):
    monkeypatch.setattr(dss_script, "MAX_FILES", 100)
    for i in range(depth + 1):
        (tmp_path / f"{i}.dss").write_text(f"Redirect {i + 1}.dss\n" * copies * (i < depth))
    with pytest.raises(InputError, match="past the limits"):
        convert(tmp_path, "Redirect 0.dss")
