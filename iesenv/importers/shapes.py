"""Giving the columns of a spreadsheet to the loads and sources of an imported network."""

import re

import numpy as np

from iesenv.case.compose import ProfileFile
from iesenv.case.profiles import column_key
from iesenv.errors import InputError
from iesenv.importers.draft import Draft, Fields

_UNIT = re.compile(r"\s*[(\[].*[)\]]$|[\s_/,-]+(in[ _])?([kmg]?(w|va)h?|p\.?u\.?|%)(_?(el|th))?$")
#: What a column holds, by the first of these that its name has as a word or a unit.
_CONTENTS = {
    "other": r"temp\w*|t ?(amb|air|out)\w*|t2m|°[cf]|deg ?[cf]|prices?|preis|tariffs?|costs?"
    r"|eur|usd|€|\$|speed|m/s|humid\w*|rain|\w*radia\w*|[gd][hn]i|w/m\w*|volt\w*|kv|hz"
    r"|frequency|reactive|[km]?varh?|soc|co2|pressure|power ?factor|cos ?phi",
    "pv": r"pv|solar|photovolta\w+",
    "wind": r"wind\w*",
    "generation": r"gen|generat\w+|production|erzeugung|export|feed.?in|batter\w+|storage|hydro",
    "electricity": r"electric\w*|strom\w*",
    "gas": "gas",
    "heat": r"heat(ing)?|w(ä|ae)rme\w*|thermal",
    "cooling": "cooling",
    "load": r"loads?|demand|consumption|last(gang)?|verbrauch",
}


def assign_profiles(draft: Draft, file: str, columns: dict[str, np.ndarray]) -> None:
    """A part follows the first column named after it, its node, or its kind, in any unit.

    If no load has one, all follow the one column left that can be a load's. So do PV and wind.
    """
    named: dict[str, str] = {}
    for name in columns:
        if _content(name) != "other" and len(columns[name]):
            named.setdefault(_bare(name), name)
    chosen = {}
    kinds = dict[str, list[str]]()
    for part in draft.all("loads") + draft.all("sources"):
        kind, names = _names(draft, part)
        kinds.setdefault(kind, []).append(part["id"])
        for name in filter(None, map(column_key, names)):
            column = name if name in columns else named.get(_bare(name))
            if column:
                chosen[part["id"]] = column
                break
    spare = {name: _content(name) for name in columns if name not in chosen.values()}
    for kind, parts in kinds.items():
        for content in [kind] + ["load", None] * (parts[0] in draft.parts["loads"]):
            fitting = [name for name in spare if spare[name] == content]
            fitting = [name for name in fitting if content or len(columns[name])]
            if len(fitting) == 1 and not chosen.keys() & set(parts):
                chosen |= dict.fromkeys(parts, fitting[0])
            if fitting:
                break
    if not chosen:
        raise InputError(
            f"{file}: no column fits a part: {', '.join(list(columns)[:8])}. Name one 'load', "
            f"'pv' or 'wind', or after a load, such as '{next(iter(draft.parts['loads']))}'."
        )
    _apply(draft, file, columns, chosen)


def _names(draft: Draft, part: Fields) -> tuple[str, list[str]]:
    """What a part's column holds, and the names that it may have, the most particular first."""
    names = [part["id"], draft.names.get(part["id"], "")]
    node = part["node"]
    if part["id"] in draft.parts["loads"]:
        carrier = draft.parts["nodes"][node]["carrier"]
        return carrier, [
            *names,
            node,
            draft.names.get(node, ""),
            node[1:],
            carrier,
            "load",
            "demand",
        ]
    kinds = {"pv": ["pv", "solar"], "wind": ["wind"]}.get(part["kind"], [])
    return kinds[0] if kinds else "", names + kinds


def _bare(name: str) -> str:
    """A name without its unit, and with one spelling of what separates its words."""
    return re.sub(r"[\s_-]+", " ", _UNIT.sub("", name)).strip()


def _content(name: str) -> str | None:
    for content, words in _CONTENTS.items():
        if re.search(rf"(?<![a-zäöü])({words})(?![a-zäöü])", name.replace("_", " ")):
            return content
    return None


def _apply(draft: Draft, file: str, columns: dict[str, np.ndarray], chosen: dict[str, str]) -> None:
    entry = ProfileFile(file=file, divide_by="peak")
    used = dict.fromkeys(chosen.values())
    draft.settings["profiles"] = {name: entry.multipliers(name, columns) for name in used}
    draft.assumed.add("A column gives a shape: its peak is the part's MW in the network")
    for part in draft.all("loads") + draft.all("sources"):
        column = chosen.get(part["id"])
        if column:
            part["profile"] = column
            shared = len(used) <= 8
            about = f"Column '{column}' is a profile" if shared else "A column is a profile"
            draft.assumed.add(about, part["id"])
        elif part["id"] in draft.parts["loads"]:
            draft.assumed.add("A load without a column is constant", part["id"])
    for name in (name for name in columns if name not in used):
        why = "fit no part" if len(columns[name]) else "are empty"
        draft.dropped.add(f"Columns of {file} that {why}", name)
