"""MATPOWER cases, format version 2."""

import math
from typing import Any

import numpy as np

from iesenv.case import limits
from iesenv.errors import InputError
from iesenv.importers import angles, feeder, supplies
from iesenv.importers.draft import Draft
from iesenv.importers.matlab import COLUMNS, read_fields
from iesenv.importers.supplies import Range
from iesenv.importers.tables import EFFECTS

_REFERENCE = 3
_ISOLATED = 4
_ASSUMED_KV = 100.0
#: The columns that may follow those that every file has.
_OPTIONAL = {
    "bus": (),
    "gen": (
        *("PC1", "PC2", "QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX"),
        *("RAMP_AGC", "RAMP_10", "RAMP_30", "RAMP_Q", "APF"),
    ),
    "branch": ("ANGMIN", "ANGMAX"),
}
#: What is lost of a generator that has a value in one of these columns.
_UNUSED_OF_GENERATORS = {
    "Capability curves, so Mvar do not depend on MW": ("PC1", "PC2"),
    "Ramp rates, so output may change at will": ("RAMP_AGC", "RAMP_10", "RAMP_30", "RAMP_Q"),
    "Participation factors, as the dispatch shares the load": ("APF",),
}
#: In degrees. A limit of this size or of 0 is none.
_FULL_TURN = 360
Row = dict[str, float]


def read_matpower(text: str, power_flow: str | None) -> Draft:
    """Bus 7 becomes `e7` with `load-7`. Branches and generators are numbered by row, from 1."""
    fields = read_fields(text)
    sizes = {name: len(np.atleast_2d(fields.get(name, ()))) for name in COLUMNS}
    limits.check_size("mpc.bus", sizes["bus"], limits.MAX_NODES)
    limits.check_size("mpc.bus, mpc.gen and mpc.branch", sum(sizes.values()), limits.MAX_PARTS)
    buses, generators, branches = (_rows(fields, name) for name in COLUMNS)
    base_mva = fields.get("baseMVA")
    if base_mva is None or np.size(base_mva) != 1 or not base_mva > 0:
        raise InputError("mpc.baseMVA: is missing or not above 0. Give the system's base.")
    draft = Draft("MATPOWER")
    _buses(draft, buses)
    _generators(draft, generators, {b["BUS_I"] for b in buses if b["BUS_TYPE"] == _REFERENCE})
    _branches(draft, branches, base_mva.item())
    degrees = {f"e{int(b['BUS_I'])}": b["VA"] for b in buses if b["BUS_TYPE"] == _REFERENCE}
    angles.drop_infeed_angles(draft, degrees)
    feeder.switch_every_line(draft)
    draft.assumed.add("Every line is overhead")
    if "dcline" in fields:
        draft.dropped.add(f"{EFFECTS['dcline']} (dcline)")
    if "gencost" in fields:
        draft.dropped.add(EFFECTS["poly_cost"], "gencost")
    read = (*COLUMNS, "baseMVA", "version", "dcline", "gencost")
    unread = [name for name in fields if name not in read]
    if unread:
        draft.dropped.add("Fields that a case has no place for", *unread)
    feeder.finish_feeder(draft, power_flow)
    return draft


def _rows(fields: dict[str, Any], name: str) -> list[Row]:
    matrix = fields.get(name)
    columns = COLUMNS[name]
    if matrix is None or np.ndim(matrix) != 2 or matrix.shape[1] < len(columns):
        raise InputError(f"mpc.{name}: is missing or too narrow. Give {len(columns)} columns.")
    for row, column in np.argwhere(np.isnan(matrix[:, : len(columns)])):
        if columns[column] != "MBASE":
            raise InputError(f"mpc.{name}: row {row + 1}: {columns[column]} is NaN. Give a number.")
    named = (*columns, *_OPTIONAL[name])
    return [dict(zip(named, row, strict=False)) for row in matrix.tolist()]


def _buses(draft: Draft, buses: list[Row]) -> None:
    for row in buses:
        number = int(row["BUS_I"])
        bus = f"e{number}"
        if not draft.keeps(bus, row["BUS_TYPE"] != _ISOLATED, mw=row["PD"]):
            continue
        if not row["BASE_KV"]:
            draft.assumed.add(f"A bus without a base voltage has {_ASSUMED_KV:g} kV", bus)
        feeder.add_bus(draft, bus, row["BASE_KV"] or _ASSUMED_KV, row["VMIN"], row["VMAX"])
        if row["PD"] or row["QD"]:
            feeder.add_demand(draft, f"load-{number}", bus, row["PD"], row["QD"])
        feeder.add_shunt(draft, f"shunt-{number}", bus, row["GS"], -row["BS"])


def _generators(draft: Draft, generators: list[Row], references: set[float]) -> None:
    """The first generator at each reference bus is its infeed."""
    for number, row in enumerate(generators, 1):
        part = f"gen-{number}"
        bus = f"e{int(row['GEN_BUS'])}"
        mw = Range(row["PMIN"], row["PMAX"])
        mvar = Range(row["QMIN"], row["QMAX"])
        if not draft.keeps(part, row["GEN_STATUS"] > 0, bus):
            continue
        for lost, columns in _UNUSED_OF_GENERATORS.items():
            if any(0 < abs(row.get(column, 0)) < math.inf for column in columns):
                draft.dropped.add(lost, part)
        if row["GEN_BUS"] in references:
            references.remove(row["GEN_BUS"])
            supplies.add_infeed(draft, part, bus, row["VG"], mw, mvar)
        elif row["PMIN"] < 0 and row["PMAX"] == 0:
            draft.assumed.add("A dispatchable load asks for its most", part, mw=-row["PMIN"])
            feeder.add_demand(draft, part, bus, -row["PMIN"], -(row["QMIN"] or row["QMAX"]))
        else:
            supplies.add_generator(draft, part, bus, row["PG"], mw, mvar, mvar.reach)
    for reference in sorted(references):
        draft.dropped.add("The role of a reference bus without a generator", f"e{int(reference)}")


def _branches(draft: Draft, branches: list[Row], base_mva: float) -> None:
    for number, row in enumerate(branches, 1):
        ends = [f"e{int(row[column])}" for column in ("F_BUS", "T_BUS")]
        part = f"branch-{number}"
        if not draft.keeps(part, True, *ends):
            continue
        kv, other_kv = (draft.parts["nodes"][bus]["base_kv"] for bus in ends)
        is_open = not row["BR_STATUS"]
        if is_open:
            draft.assumed.add("A branch that is out of service is a tie that can be closed", part)
        angles.drop_shift(draft, part, row["SHIFT"])
        if any(0 < abs(row.get(column, 0)) < _FULL_TURN for column in ("ANGMIN", "ANGMAX")):
            draft.dropped.add("Angle limits, so a branch may carry up to its rating", part)
        if {row["RATE_B"], row["RATE_C"]} - {0, row["RATE_A"]}:
            draft.dropped.add("Short-term and emergency ratings, so RATE_A always holds", part)
        draft.add(
            "branches",
            part,
            from_node=ends[0],
            to_node=ends[1],
            kind="transformer" if row["TAP"] not in (0, 1) or kv != other_kv else "line",
            capacity_mw=row["RATE_A"] or math.inf,
            r_ohm=row["BR_R"] * kv**2 / base_mva,
            x_ohm=row["BR_X"] * kv**2 / base_mva,
            tap_ratio=row["TAP"] or 1.0,
            switchable=is_open,
            normally_open=is_open,
        )
