"""MATPOWER cases, format version 2."""

import math
from typing import Any

import numpy as np

from iesenv.case.importers import feeder
from iesenv.case.importers.draft import Draft
from iesenv.case.importers.matlab import COLUMNS, read_fields
from iesenv.case.importers.tables import EFFECTS
from iesenv.errors import InputError

_REFERENCE, _ISOLATED = 3, 4
_ASSUMED_KV = 100.0
Row = dict[str, float]


def read_matpower(text: str, power_flow: str | None) -> Draft:
    """Bus 7 becomes `e7` with `load-7`. Branches and generators are numbered by row, from 1."""
    fields = read_fields(text)
    buses, generators, branches = (_rows(fields, name) for name in COLUMNS)
    base_mva = fields.get("baseMVA")
    if base_mva is None or np.size(base_mva) != 1 or not base_mva > 0:
        raise InputError("mpc.baseMVA: is missing or not above 0. Give the system's base.")
    draft = Draft("MATPOWER")
    _buses(draft, buses)
    _generators(draft, generators, {b["BUS_I"] for b in buses if b["BUS_TYPE"] == _REFERENCE})
    _branches(draft, branches, base_mva.item())
    feeder.switch_every_line(draft)
    draft.assumed.add("Every line is overhead")
    if np.size(fields.get("dcline", ())):
        draft.dropped.add(f"{EFFECTS['dcline']} (dcline)")
    read = (*COLUMNS, "baseMVA", "version", "dcline")
    if unread := [name for name in fields if name not in read]:
        draft.dropped.add("Fields that a case has no place for", *unread)
    feeder.finish_feeder(draft, power_flow)
    return draft


def _rows(fields: dict[str, Any], name: str) -> list[Row]:
    matrix, columns = fields.get(name), COLUMNS[name]
    if matrix is None or np.ndim(matrix) != 2 or matrix.shape[1] < len(columns):
        raise InputError(f"mpc.{name}: is missing or too narrow. Give {len(columns)} columns.")
    for row, column in np.argwhere(np.isnan(matrix[:, : len(columns)])):
        if columns[column] != "MBASE":
            raise InputError(f"mpc.{name}: row {row + 1}: {columns[column]} is NaN. Give a number.")
    return [dict(zip(columns, row, strict=False)) for row in matrix.tolist()]


def _buses(draft: Draft, buses: list[Row]) -> None:
    for row in buses:
        number = int(row["BUS_I"])
        if not draft.keeps(bus := f"e{number}", row["BUS_TYPE"] != _ISOLATED, mw=row["PD"]):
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
        part, bus = f"gen-{number}", f"e{int(row['GEN_BUS'])}"
        mvar = max(abs(row["QMAX"]), abs(row["QMIN"]))
        if not draft.keeps(part, row["GEN_STATUS"] > 0, bus):
            continue
        if row["GEN_BUS"] in references:
            references.remove(row["GEN_BUS"])
            feeder.add_grid(draft, part, bus, row["VG"], row["PMAX"], mvar)
        elif row["PMIN"] < 0 and row["PMAX"] == 0:
            draft.assumed.add("A dispatchable load asks for its most", part, mw=-row["PMIN"])
            feeder.add_demand(draft, part, bus, -row["PMIN"], -(row["QMIN"] or row["QMAX"]))
        else:
            feeder.add_generator(draft, part, bus, row["PMAX"], mvar, row["PG"])


def _branches(draft: Draft, branches: list[Row], base_mva: float) -> None:
    for number, row in enumerate(branches, 1):
        ends = [f"e{int(row[column])}" for column in ("F_BUS", "T_BUS")]
        if not draft.keeps(part := f"branch-{number}", True, *ends):
            continue
        kv, other_kv = (draft.parts["nodes"][bus]["base_kv"] for bus in ends)
        if is_open := not row["BR_STATUS"]:
            draft.assumed.add("A branch that is out of service is a tie that can be closed", part)
        feeder.drop_phase_shift(draft, part, row["SHIFT"])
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
