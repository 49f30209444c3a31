"""A case under construction, with the record of what was assumed and what was left out."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from iesenv.case.model import GROUPS

Fields = dict[str, Any]
#: For a branch that stands for a switch, a valve or a busbar: it has no extent or fragility.
INDOORS = {"length_km": 0.0, "fragility": "none"}


class Remarks:
    """Sentences, each with the elements that it is about."""

    def __init__(self) -> None:
        self._about: dict[str, dict[str, None]] = defaultdict(dict)
        self._mw: dict[str, float] = defaultdict(float)

    def add(self, sentence: str, *names: str, mw: float = 0.0) -> None:
        self._about[sentence] |= dict.fromkeys(names)
        self._mw[sentence] += mw

    def lines(self) -> list[str]:
        lines = []
        for sentence, found in self._about.items():
            names = list(found)
            about = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
            about += f"; {self._mw[sentence]:.6g} MW" if self._mw[sentence] else ""
            lines.append(f"{sentence} ({about})." if about else f"{sentence}.")
        return lines


@dataclass
class Draft:
    """Parts are plain fields, by group and id."""

    origin: str
    settings: Fields = field(default_factory=dict)
    parts: dict[str, dict[str, Fields]] = field(default_factory=lambda: {g: {} for g in GROUPS})
    #: The file's own name for a part, and its own coordinates for a node.
    names: dict[str, str] = field(default_factory=dict)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    #: The MW of each generator in the original's power flow, where that is not its capacity.
    dispatch: dict[str, float] = field(default_factory=dict)
    assumed: Remarks = field(default_factory=Remarks)
    dropped: Remarks = field(default_factory=Remarks)
    #: Why limits were widened, and by part what those limits were before.
    widened: Remarks = field(default_factory=Remarks)
    stated: dict[str, Fields] = field(default_factory=dict)

    def add(self, group: str, part: str, name: Any = None, **fields: Any) -> Fields:
        """Add a part. Fields that are None keep their default."""
        if part in self.parts[group]:
            raise ValueError(f"{part} appears twice")
        if name is not None:
            self.names[part] = str(name)
        given = {key: value for key, value in fields.items() if value is not None}
        return self.parts[group].setdefault(part, {"id": part} | given)

    def keeps(self, part: str, in_service: Any, *nodes: str, mw: float = 0.0) -> bool:
        """Is this element in service, at nodes that are? If not, that is recorded."""
        if not in_service:
            self.dropped.add("Elements that are out of service", part, mw=mw)
        elif any(node not in self.parts["nodes"] for node in nodes):
            self.dropped.add("Elements at a node that is missing or out of service", part, mw=mw)
        else:
            return True
        return False

    def widen(self, part: Fields, why: str, **limits: Any) -> None:
        """Give a part wider limits, in a way that `restore_limits` can undo."""
        before = {key: part[key] for key in limits if part[key] != limits[key]}
        if before:
            part.update(limits)
            self.widened_from(part, why, **before)

    def widened_from(self, part: Fields, why: str, **limits: Any) -> None:
        """Record that a part has wider limits than these."""
        self.stated[part["id"]] = limits | self.stated.get(part["id"], {})
        self.widened.add(why, part["id"])

    def restore_limits(self) -> None:
        """Undo every widening. An infeed then holds the nearest voltage that its bus allows."""
        for parts in self.parts.values():
            for name in parts.keys() & self.stated.keys():
                for key, limit in self.stated[name].items():
                    # A rating that was too large to be plausible has been lowered since.
                    is_band = isinstance(limit, tuple)
                    parts[name][key] = limit if is_band else min(limit, parts[name][key])
        if self.stated:
            self.assumed.add("Limits are kept that an import otherwise widens", *self.stated)
        self.widened = Remarks()
        self.stated = {}
        for source in self.all("sources"):
            if "voltage_pu" in source:
                low, high = self.parts["nodes"][source["node"]]["voltage_pu"]
                if not low <= source["voltage_pu"] <= high:
                    source["voltage_pu"] = min(max(source["voltage_pu"], low), high)
                    self.assumed.add("An infeed's voltage is held to its bus's limit", source["id"])

    def all(self, group: str) -> list[Fields]:
        return list(self.parts[group].values())

    def data(self) -> Fields:
        """The case's data, without the noise of floating point."""
        return _rounded(self.settings | {group: self.all(group) for group in GROUPS})


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return float(f"{value:.9g}") if isinstance(value, float) and math.isfinite(value) else value
