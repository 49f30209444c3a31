"""The base voltage of each level: the buses that lines join without a transformer between them.

OpenDSS gives each bus the nearest of the bases that the script lists, however far off that is. Its
power flow does not use them, so a script can be right and still leave a level out.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median, mode

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from iesenv.importers.dss_element import PHASES, ROOT_3, SERIES, TRANSFORMERS, elements
from iesenv.importers.dss_engine import Engine

#: A base within this factor of a level's rating is meant for it, as 0.4 kV is for 0.433.
_FITS = 1.1
#: A bus below this share of its base is dead, even if that base is meant for another level.
_DEAD = 1e-3


@dataclass
class Level:
    buses: list[str] = field(default_factory=list)
    #: The kV between phases of each source and winding at this level.
    ratings: list[float] = field(default_factory=list)
    #: Without an infeed or a winding to a neutral, voltages to earth say nothing.
    is_earthed: bool = False
    base_kv: float = 0.0
    #: The base that the script gives it, or 0.
    script_kv: float = 0.0


def phase_kv(engine: Engine) -> dict[str, np.ndarray]:
    """The complex kV to earth of each bus's phases, in the present solution."""
    found = {}
    for bus in engine.circuit.Buses:
        volts = np.array(bus.Voltages).view(complex)
        found[bus.Name] = volts[np.isin(bus.Nodes, PHASES)] / 1000
    return found


def script_bases(engine: Engine, solved: dict[str, np.ndarray]) -> dict[str, float]:
    """The kV between phases that the script gives its live buses. A dead one gets any base."""
    return {
        bus.Name: ROOT_3 * bus.kVBase
        for bus in engine.circuit.Buses
        if 0 < _DEAD * bus.kVBase < np.abs(solved[bus.Name]).max(initial=0)
    }


def find_levels(engine: Engine, given: dict[str, float]) -> list[Level]:
    """The levels of a circuit that is closed and solved without load, given `script_bases`."""
    unloaded = phase_kv(engine)
    listed = list(engine.circuit.Settings.VoltageBases) if given else []
    levels = _levels(engine)
    for level in levels:
        bases = [given[bus] for bus in level.buses if bus in given]
        level.script_kv = mode(bases) if bases else 0.0
        solved_kv = ROOT_3 * median(np.abs(unloaded[bus]).max(initial=0) for bus in level.buses)
        level.base_kv = _base(level, listed, solved_kv)
    # An island without a source or a winding has no voltage to go by.
    for level in levels:
        level.base_kv = level.base_kv or levels[0].base_kv
    return levels


def _levels(engine: Engine) -> list[Level]:
    joined = DisjointSet(engine.circuit.AllBusNames)
    for element in elements(engine, *SERIES):
        if element.api.Enabled and np.isin(element.nodes(), PHASES).all(axis=0).any():
            joined.merge(element.buses[0], element.buses[-1])
    levels: dict[str, Level] = defaultdict(Level)
    for bus in joined:
        levels[joined[bus]].buses.append(bus)
    for source in elements(engine, "vsource"):
        if source.api.Enabled:
            level = levels[joined[source.buses[0]]]
            level.ratings.append(source.number("basekv") * (ROOT_3 if source.phases == 1 else 1))
            level.is_earthed = True
    for transformer in elements(engine, *TRANSFORMERS):
        for winding, kv in enumerate(transformer.winding_kv()):
            level = levels[joined[transformer.buses[winding]]]
            level.ratings.append(kv)
            level.is_earthed |= transformer.meets_neutral(winding)
    return list(levels.values())


def _base(level: Level, listed: list[float], solved_kv: float) -> float:
    """The script's base if it fits the level, and otherwise the level's rating."""
    if not level.ratings:
        return level.script_kv
    if not level.is_earthed:
        return level.ratings[-1]
    solved_kv = solved_kv or level.ratings[0]
    rating = min(level.ratings, key=lambda kv: _apart(kv, solved_kv))
    stated = level.script_kv or min(listed, key=lambda kv: _apart(kv, solved_kv), default=0.0)
    if stated and _apart(stated, rating) < _FITS:
        return stated
    if stated and _apart(stated, solved_kv) < _apart(rating, solved_kv):
        return stated
    return float(f"{rating:.6g}")


def _apart(first: float, second: float) -> float:
    """The factor between two voltages."""
    return max(first, second) / min(first, second)
