"""The tables of a pandapower or pandapipes JSON file, read as plain data.

Those libraries' own loaders import every module that a file names. Nothing here does.
"""

import math
from typing import Any

from iesenv.decoding import located
from iesenv.errors import InputError
from iesenv.importers.draft import Draft
from iesenv.markup import parse_json

_DC = "DC lines and converters, so their MW must take other ways"
_MVAR = "Compensators, so the voltage that they hold is left free"
#: What it does to the flow that such a table is left out.
EFFECTS = {
    **dict.fromkeys(("dcline", "line_dc", "vsc", "b2b_vsc", "bi_vsc"), _DC),
    **dict.fromkeys(("load_dc", "source_dc"), "Loads and sources on DC buses"),
    **dict.fromkeys(("svc", "ssc"), _MVAR),
    "tcsc": "Series compensators, whose two buses are no longer joined",
    "controller": "Controllers, so taps and set-points stay as the file has them",
    **dict.fromkeys(("poly_cost", "pwl_cost"), "Costs of generation, so energy is free"),
    "q_capability_curve_table": "Capability curves, so Mvar do not depend on MW",
    "characteristic": "Characteristics, so an impedance does not depend on its tap",
}
#: pandapipes's earlier names for columns, by table.
_PUMP = {"from_junction": "return_junction", "to_junction": "flow_junction", "t_k": "t_flow_k"}
_RENAMED = {
    "pipe": {"alpha_w_per_m2k": "u_w_per_m2k"},
    "circ_pump_mass": _PUMP,
    "circ_pump_pressure": _PUMP,
}


def unpack(value: Any) -> Any:
    """The content of a serialised object, which may be JSON text itself."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
        return parse_json(value)
    return value


class Element:
    """One row of a table. Empty cells count as absent."""

    def __init__(self, table: str, index: Any, cells: dict[str, Any]) -> None:
        self.table = table
        self.index = index
        self.id = f"{table}-{index}"
        #: Empty ones too.
        self.columns = cells.keys()
        self._cells = {
            _RENAMED.get(table, {}).get(key, key): cell
            for key, cell in cells.items()
            if cell is not None and (not isinstance(cell, float) or math.isfinite(cell))
        }
        self.name = self.get("name")
        self.in_service = self.get("in_service", True)

    def get(self, column: str, default: Any = None) -> Any:
        return self._cells.get(column, default)

    def with_cells(self, cells: dict[str, Any]) -> "Element":
        return Element(self.table, self.index, dict.fromkeys(self.columns) | self._cells | cells)

    def number(self, column: str, default: float | None = None) -> float:
        """A cell that must be a number, unless there is a default."""
        cell = self.get(column, default)
        if not isinstance(cell, int | float):
            found = "is missing" if cell is None else f"found {cell!r:.40}"
            raise InputError(f"{self.table}[{self.index}].{column}: {found}. Give a number.")
        return float(cell)

    def positive(self, column: str, default: float | None = None) -> float:
        value = self.number(column, default)
        if value <= 0:
            raise InputError(
                f"{self.table}[{self.index}].{column}: is {value:g}. Give more than 0."
            )
        return value

    def scaled(self, column: str) -> float:
        return self.number(column, 0) * self.number("scaling", 1)

    def node(self, prefix: str, column: str) -> str:
        """The id of the node that a column refers to."""
        return f"{prefix}{int(self.number(column))}"


class Net:
    """Remembers which tables were read, so that the others can be reported."""

    def __init__(self, content: dict[str, Any]) -> None:
        self.content = content
        self._tables: dict[str, list[Element]] = {}

    def __getitem__(self, table: str) -> list[Element]:
        if table not in self._tables:
            frame = self._frame(table)
            self._tables[table] = [
                Element(table, index, dict(zip(frame["columns"], row, strict=True)))
                for index, row in zip(frame["index"], frame["data"], strict=True)
            ]
        return self._tables[table]

    def count(self, *tables: str) -> int:
        """The rows of these tables, which do not count as read for it."""
        return sum(len(self._frame(table)["index"]) for table in tables)

    def _frame(self, table: str) -> dict[str, Any]:
        with located(table):
            frame = unpack(self.content.get(table)) or {"columns": [], "index": [], "data": []}
            if not isinstance(frame, dict) or not {"columns", "index", "data"} <= frame.keys():
                raise InputError("is no table. Save the network again with to_json.")
        return frame

    def at_step(self, row: Element, table: str, column: str) -> Element:
        """The row of a table of characteristics for an element's present tap or step."""
        wanted = row.get("id_characteristic_table"), row.get(column)
        for entry in self[table]:
            if (entry.get("id_characteristic"), entry.get("step")) == wanted:
                return entry
        raise InputError(
            f"{row.table}[{row.index}].{column}: {table} has no step {wanted[1]} for "
            f"characteristic {wanted[0]}. Add that row."
        )

    def locate(self, draft: Draft, table: str, prefix: str) -> None:
        """Note the nodes' coordinates, from GeoJSON or from the older table of geodata."""
        for row in self[f"{table}_geodata"]:
            if row.get("x") is not None and row.get("y") is not None:
                draft.coordinates[f"{prefix}{row.index}"] = row.number("x"), row.number("y")
        for row in self[table]:
            try:
                x, y = map(float, unpack(row.get("geo"))["coordinates"][:2])
            except (TypeError, ValueError, KeyError):
                continue
            if math.isfinite(x + y):
                draft.coordinates.setdefault(f"{prefix}{row.index}", (x, y))

    def report_unread(self, draft: Draft) -> None:
        """Record each table that holds something and was not read."""
        for table, value in self.content.items():
            is_table = isinstance(value, dict) and "DataFrame" in str(value.get("_class"))
            derived = table.startswith(("res_", "_")) or table.endswith("geodata")
            if is_table and not derived and table not in self._tables:
                frame = unpack(value)
                rows = len(frame.get("data", frame))
                if rows:
                    what = EFFECTS.get(table, "Tables that a case has no place for")
                    draft.dropped.add(what, f"{table}: {rows}")
        options = unpack(self.content.get("user_pf_options"))
        if isinstance(options, dict) and options.keys() - {"hyd_flag"}:  # which marks a result
            draft.dropped.add("Options for the original's solver", *options)
