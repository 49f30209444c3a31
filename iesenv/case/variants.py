"""Variants of a case, for studies of what its devices are worth."""

from collections.abc import Collection

from iesenv.case.model import Case
from iesenv.errors import InputError, suggest

#: Stands for every electric drive: the devices stay, and need no power.
DRIVES = "drives"
_DEVICES = ("sources", "converters", "storages")


def without(case: Case, names: Collection[str]) -> Case:
    """The case less the sources, converters and stores of these kinds or ids, or its `drives`."""
    if not names:
        return case
    devices = [device for group in _DEVICES for device in getattr(case, group)]
    known = [DRIVES] if any(device.drive for device in devices) else []
    known += [*dict.fromkeys(device.kind for device in devices), *(d.id for d in devices)]
    for name in names:
        if name not in known:
            raise InputError(f"without: case '{case.name}' has no '{name}'. {suggest(name, known)}")
    kept = {
        group: [
            device.replace(drive=None) if DRIVES in names else device
            for device in getattr(case, group)
            if device.kind not in names and device.id not in names
        ]
        for group in _DEVICES
    }
    return case.replace(name=f"{case.name} without {', '.join(names)}", **kept)
