"""A script's fuses reach the engine as relays that trip once, on the same curve.

The fuses of dss-python 0.15 write past their memory when they are given `action`, or a branch of
four conductors, and that can crash the process.
"""

import re

from iesenv.importers.dss_script import Word

#: Sets such a relay's name apart from those of the script's own relays.
PREFIX = "fuse:"
#: OpenDSS's defaults for a fuse.
_DEFAULTS = [Word("phasecurve", "tlink"), Word("phasetrip", "1"), Word("shots", "1")]
_RENAMED = {"fusecurve": "phasecurve", "ratedcurrent": "phasetrip", "action": "state"}


def as_relay(words: list[Word], is_new: bool) -> list[Word]:
    """A fuse's properties as those of its relay, which is open if any phase is."""
    given = _DEFAULTS.copy() if is_new else []
    for name, value in words:
        if name in ("action", "state", "normal"):
            is_open = re.search(r"\b[ot]", value.lower())  # "open" or "trip"
            value = "open" if is_open else "closed"
        elif name == "like":
            value = PREFIX + value
        given.append(Word(_RENAMED.get(name, name), value))
    return given
