"""The profiles of an import: names decide which columns are used, and only those are read."""

import re

import numpy as np

from iesenv.case import limits
from iesenv.case.compose import ProfileFile
from iesenv.case.profiles.cells import column_key
from iesenv.case.profiles.table import Content, Table
from iesenv.decoding import UNKNOWN
from iesenv.importers.draft import Draft
from iesenv.importers.shapes import _bare, _names, assign_profiles


def add_profiles(draft: Draft, table: Table) -> None:
    """Give each load and source its column. A fault in a column that is used is refused."""
    file = table.path.name
    offered = _offered(draft, table)
    empty = set(table.names(Content.EMPTY))
    # The choice looks at names alone, so each column is a stand-in until it is chosen.
    assign_profiles(draft, file, {name: np.ones(0 if name in empty else 1) for name in offered})
    used = list(draft.settings["profiles"])
    limits.check_size(f"{table.path}: profiles", len(used) * table.hours, limits.MAX_PROFILE_VALUES)
    entry = ProfileFile(file=file, divide_by="peak")
    for name in used:
        draft.settings["profiles"][name] = entry.multipliers(name, {name: table.hourly(name)})
    for note in table.notes:
        draft.assumed.add(f"{file}: {note}")
    for name in table.names():
        if name not in offered:
            draft.dropped.add(f"Columns of {file} that have no name, or no plain numbers", name)


def _offered(draft: Draft, table: Table) -> list[str]:
    """The columns of numbers, and those that are named after a part and so should be."""
    parts = draft.all("loads") + draft.all("sources")
    known = {_bare(column_key(name)) for part in parts for name in _names(draft, part)[1] if name}
    offered = table.names(Content.NUMBERS, Content.EMPTY)
    for name in offered:
        if UNKNOWN in name:
            spelling = re.compile(re.escape(_bare(name)).replace(UNKNOWN, "."))
            if any(map(spelling.fullmatch, known)):
                table.hourly(name)  # refuses the name, which a part may be meant to follow
    missing = known - {_bare(name) for name in offered}
    garbled = table.names(Content.QUANTITIES, Content.MIXED)
    offered += [name for name in garbled if _bare(name) in missing]
    if not set(offered) - set(table.names(Content.EMPTY)):
        offered += table.names(Content.NAMELESS, Content.QUANTITIES)
    return offered
