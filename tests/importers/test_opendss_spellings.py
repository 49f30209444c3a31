"""However a feeder is spelt, its import agrees with OpenDSS's own run of the script.

Set IESENV_DSS_SEEDS to try more scripts than the usual number.
"""

import math
import os
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest

from iesenv import InputError
from iesenv.importers import import_network
from iesenv.importers.dss_engine import load_dss
from importers.dss_writer import Feeder

pytestmark = pytest.mark.skipif(not find_spec("dss"), reason="needs the opendss extra")

SEEDS = int(os.environ.get("IESENV_DSS_SEEDS", 80))


@cache
def reference_engine():
    engine = load_dss().DSS.NewContext()
    engine.AllowChangeDir = False
    return engine


def run_in_opendss(master):
    """The script's own solution, with every load held at constant power and every step on."""
    engine = reference_engine()
    engine.ClearAll()
    engine.Text.Command = f'Compile "{master}"'
    # Without BuildY, loads that an option has changed since a solve keep their old admittances.
    engine.Text.Commands("Set maxcontroliter=100 maxiterations=100\nBuildY\nSolve")
    engine.Text.Commands("Set controlmode=off tolerance=1e-9")
    engine.Text.Command = "BatchEdit Load..* model=1 vminpu=0.6 vmaxpu=2"
    for capacitor in engine.ActiveCircuit.Capacitors:
        capacitor.States = [1] * capacitor.NumSteps
    engine.Text.Commands("BuildY\nSolve")
    assert engine.ActiveCircuit.Solution.Converged
    return engine


def terminals(element):
    """The mean kV between phases, and the MVA that flows in, at each terminal."""
    shape = (element.NumTerminals, element.NumConductors)
    volts = np.array(element.Voltages).view(complex).reshape(shape)[:, : element.NumPhases]
    kva = np.array(element.Powers).view(complex).reshape(shape)
    return math.sqrt(3) * np.abs(volts).mean(axis=1) / 1000, kva.sum(axis=1) / 1000


def check_branch(branch, element, parts):
    """The voltage drop follows from the power that passes."""
    kv, mva = terminals(element)
    start_base = parts[branch.from_node].base_kv
    start = kv[0] / start_base / branch.tap_ratio
    end = kv[1] / parts[branch.to_node].base_kv
    halfway = (mva[0] - mva[1]) / 2  # without the line's own charging
    per_unit = complex(branch.r_ohm, branch.x_ohm) / start_base**2
    drop = per_unit * np.conj(halfway) / ((start + end) / 2)
    assert start - end == pytest.approx(drop.real, abs=1e-6 + 0.01 * abs(drop)), branch.id


def check_element(part, element, parts, notes):
    kind = part.partition("-")[0]
    is_open = not element.Enabled or element.IsOpen(1, 0)
    if kind in ("line", "transformer"):
        assert parts[part].normally_open == (is_open or element.IsOpen(2, 0)), part
    elif is_open:
        assert part not in parts and "out of service" in notes
    if is_open:
        return
    kv, mva = terminals(element)
    if kv[0] < 0.01 or (kind in ("line", "transformer") and parts[part].normally_open):
        return
    if kind in ("line", "transformer"):
        check_branch(parts[part], element, parts)
    elif kind == "load":
        imported = complex(parts[part].peak_mw, parts[part].peak_mvar)
        assert imported == pytest.approx(mva[0], rel=1e-5), part
    elif kind == "capacitor":
        pu = kv[0] / parts[parts[part].node].base_kv
        assert parts[part].capacity_mvar * pu**2 == pytest.approx(-mva.sum().imag, rel=1e-3), part
    elif kind == "pvsystem":
        assert parts[part].capacity_mw == pytest.approx(-mva[0].real, rel=1e-4, abs=1e-8), part


def check(feeder, folder):
    """True if the feeder is imported and agrees, and False if it is refused with cause."""
    folder.mkdir()
    for name, content in feeder.files.items():
        (folder / name).write_bytes(content)
    try:
        case = import_network(folder / "master.dss").case
    except InputError as refusal:
        if "has no load in service" not in str(refusal):
            assert "OpenDSS refuses this" in str(refusal)
            with pytest.raises(load_dss().DSSException):
                run_in_opendss(folder / "master.dss")
        return False
    engine = run_in_opendss(folder / "master.dss")
    parts = {part.id: part for part in case.parts}
    notes = " ".join(case.notes)
    assert {node.id[1:]: node.base_kv for node in case.nodes} == pytest.approx(feeder.base_kv)
    lengths = {part: parts[part].length_km for part in feeder.length_km}
    assert lengths == pytest.approx(feeder.length_km)
    for name in engine.ActiveCircuit.AllElementNames:
        part = name.lower().replace(".", "-", 1)
        if part.startswith(("line", "transformer", "load", "capacitor", "pvsystem", "generator")):
            engine.ActiveCircuit.SetActiveElement(name)
            check_element(part, engine.ActiveCircuit.ActiveCktElement, parts, notes)
    warnings = [note for note in case.notes if "Warning" in note]
    assert all("as its base" in warning or "like=" in warning for warning in warnings), warnings
    return True


@pytest.mark.slow
def test_every_spelling_agrees_with_opendss(tmp_path):
    imported = 0
    for seed in range(SEEDS):
        try:
            imported += check(Feeder(seed), tmp_path / str(seed))
        except Exception as error:
            raise AssertionError(f"seed {seed}, in {tmp_path / str(seed)}") from error
    assert imported >= 0.95 * SEEDS
