"""Giving the columns of a spreadsheet to the loads and sources of an imported network."""

import numpy as np

from iesenv.case.compose import ProfileFile
from iesenv.case.importers.draft import Draft
from iesenv.case.profiles import column_key
from iesenv.errors import InputError


def assign_profiles(draft: Draft, file: str, columns: dict[str, np.ndarray]) -> None:
    """A part follows the first column named after it, its node, or its kind.

    Loads without such a column share the one that is left over, if there is just one.
    """
    nodes, chosen = draft.parts["nodes"], {}
    for group in ("loads", "sources"):
        for part in draft.all(group):
            names = [part["id"], draft.names.get(part["id"], "")]
            if group == "loads":
                node = part["node"]
                names += [node, draft.names.get(node, ""), node[1:], nodes[node]["carrier"]]
                names += ["load", "demand"]
            elif part["kind"] in ("pv", "wind"):
                names += ["pv", "solar"] if part["kind"] == "pv" else ["wind"]
            if column := next((key for key in map(column_key, names) if key in columns), None):
                chosen[part["id"]] = column
    others = ("pv", "solar", "wind", "electricity", "gas", "heat", *chosen.values())
    spare = [name for name in columns if name not in others]
    if len(spare) == 1 and not chosen.keys() & draft.parts["loads"].keys():
        chosen |= dict.fromkeys(draft.parts["loads"], spare[0])
    if not chosen:
        raise InputError(
            f"{file}: no column fits a part: {', '.join(list(columns)[:8])}. Name one 'load', "
            f"'pv' or 'wind', or after a load, such as '{next(iter(draft.parts['loads']))}'."
        )
    entry = ProfileFile(file=file, divide_by="peak")
    used = dict.fromkeys(chosen.values())
    draft.settings["profiles"] = {name: entry.multipliers(name, columns) for name in used}
    draft.assumed.add("A column gives a shape: its peak is the part's MW in the network")
    for part in draft.all("loads") + draft.all("sources"):
        if column := chosen.get(part["id"]):
            part["profile"] = column
            shared = len(used) <= 8
            about = f"Column '{column}' is a profile" if shared else "A column is a profile"
            draft.assumed.add(about, part["id"])
        elif part["id"] in draft.parts["loads"]:
            draft.assumed.add("A load without a column is constant", part["id"])
    if unused := [name for name in columns if name not in used]:
        draft.dropped.add(f"Columns of {file} that fit no part", *unused)
