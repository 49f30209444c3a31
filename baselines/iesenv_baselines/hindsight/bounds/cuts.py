"""Cutting planes that stop a partly mended branch from carrying all that a small plant can give.

Sum the balances of a connected set of zones, and let each column contribute c_j within [L_j, U_j].
Let Z count the mended ways that carry power into the set. While Z = 0 the contributions sum to zero
or more, and so for any split of the columns into A and B

    Σ_A (c_j − L_j·Z) + Σ_B U_j·(1 − Z) ≥ 0.

At Z = 1 it holds because c_j ≥ L_j, and beyond that whenever Z's coefficient is not negative. Each
way in may have that coefficient lowered to its own capacity. With all signs reversed, the same
holds for the ways out.
"""

import numpy as np
from scipy import sparse

from iesenv.compiled import Bundle, clear, entry, kernel
from iesenv.model import Model, Variables
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours
from iesenv_baselines.hindsight.zones import Zones

#: A device that is mended less than this counts as a way in.
_MOSTLY = 0.7
#: The zones up to which a set is grown, and the entries of all cuts that one round can hold.
_MOST_MOVES = 12
_ROOM = 200_000


def has_small_sources(zones: Zones, timeline: Timeline) -> bool:
    """Whether something gives power that cannot serve its whole network. If not, no cut helps."""
    entries = zones.injections.tocoo()
    (zone, column) = entries.coords
    networks = zones.networks
    ends = entries.data * [timeline.period.lower[column], timeline.upper.max(axis=0)[column]]
    given = ends.max(axis=0)
    taken = -ends.min(axis=0).clip(max=0)
    needed = np.bincount(networks[zone], taken * (given <= 0), zones.size)[networks[zone]]
    return bool(len(zones.links) and ((given > 0) & (given < needed)).any())


class ZoneCuts:
    """Adds the directions of the flows to a model, and finds the cuts that a solution violates."""

    def __init__(self, model: Model, hours: Hours, zones: Zones, active: Variables) -> None:
        period = hours.period
        injections = zones.injections
        mended = active[:, zones.links]
        gates = active[:, period.part[injections.indices]].column
        flow = Variables.at(hours.x[:, zones.flows])
        limits = model.upper[flow.column], -model.lower[flow.column]
        axes = hours.steps, [period.network.ids[link] for link in zones.links]
        forward, back = (
            model.variables(name, *axes, where=mended.free) for name in ("forward", "back")
        )
        model.require("one_way_if_mended", forward + back <= mended, *axes, where=mended.free)
        model.require("flows_forward", flow <= limits[0] * forward, *axes, where=mended.free)
        model.require("flows_back", -flow <= limits[1] * back, *axes, where=mended.free)

        rows = np.flatnonzero(mended.free.any(axis=1) | (gates >= 0).any(axis=1))
        self._rows = rows
        columns = hours.x[:, injections.indices]
        ends = injections.data * model.lower[columns], injections.data * model.upper[columns]
        by_hour = {
            "column": columns,
            "gate": gates,
            "least": np.minimum(*ends),
            "most": np.maximum(*ends),
            # Arc a leads from `tail[a]` to `head[a]`. The second half reverses the first.
            "arc": np.hstack([forward.column, back.column]),
            "whole": np.tile(mended.constant, 2),
            "capacity": np.hstack(limits),
        }
        efficiency = np.array([branch.efficiency for branch in period.network.case.branches])
        lossy = efficiency[zones.links - period.network.branches.start] < 1
        self._work = Bundle(
            **{name: np.ascontiguousarray(values[rows]) for name, values in by_hour.items()},
            first=injections.indptr.astype(np.intp),
            factor=injections.data,
            tail=zones.ends.T.ravel(),
            head=zones.ends.T[::-1].ravel(),
            # A lossy feeder does not cancel out of a sum, so no set holds both of its ends.
            lossy=np.tile(lossy, 2),
            values=np.zeros(model.size),
            crossing=np.zeros(2 * len(zones.links)),
            unit=float(model.unit_mw),
            least_violation=2e-3 * model.unit_mw,
            inside=np.zeros(zones.size, dtype=bool),
            covered=np.zeros(zones.size, dtype=bool),
            network=zones.networks,
            order=np.zeros(zones.size, dtype=np.intp),
            pull=np.zeros(zones.size),
            hour=0,
            sign=1.0,
            hours=len(rows),
            cuts=0,
            starts=np.zeros(4 * zones.size * len(rows) + 1, dtype=np.intp),
            limit=np.zeros(4 * zones.size * len(rows)),
            cut_column=np.zeros(_ROOM, dtype=np.intp),
            cut_value=np.zeros(_ROOM),
        )

    def violated(self, values: np.ndarray, until: int) -> tuple[sparse.csr_array, np.ndarray]:
        """Some of the most violated cuts of each hour before row `until`, as rows·x ≥ limits."""
        w = self._work
        w.values = values[: len(w.values)]
        w.hours = np.searchsorted(self._rows, until)
        _separate(w)
        starts = w.starts[: w.cuts + 1]
        entries = w.cut_value[: starts[-1]], w.cut_column[: starts[-1]], starts
        rows = sparse.csr_array(entries, shape=(w.cuts, len(values)), copy=True)
        rows.sum_duplicates()
        return rows, w.limit[: w.cuts].copy()


@entry
def _separate(w: Bundle) -> None:
    """In each hour and direction, grow a set from each zone, and shrink one from each network."""
    w.cuts = 0
    for hour in range(w.hours):
        for a in range(len(w.tail)):
            w.crossing[a] = w.values[w.arc[hour][a]] if w.arc[hour][a] >= 0 else w.whole[hour][a]
        for sign in (1.0, -1.0):
            w.hour = hour
            w.sign = sign
            clear(w.covered)
            for zone in range(len(w.inside)):
                if not w.covered[zone]:
                    clear(w.inside)
                    w.inside[zone] = True
                    _walk(w, True)
            for first in range(len(w.inside)):
                if w.network[first] == first:
                    for zone in range(len(w.inside)):
                        w.inside[zone] = w.network[zone] == first
                    _walk(w, False)


@kernel
def _walk(w: Bundle, growing: bool) -> None:
    """Add or remove one zone after another, and keep the cut where it was most violated."""
    moves = 0
    best_moves = -1
    best = w.least_violation
    while True:
        violation = _violation(w)
        if violation > best:
            best_moves = moves
            best = violation
        zone = _next_zone(w, growing)
        if zone < 0 or moves == _MOST_MOVES:
            break
        w.inside[zone] = growing
        w.order[moves] = zone
        moves = moves + 1
    if best_moves >= 0:
        for move in range(best_moves, moves):
            w.inside[w.order[move]] = not growing
        _write(w)
        for zone in range(len(w.inside)):
            w.covered[zone] |= w.inside[zone]


@kernel
def _next_zone(w: Bundle, growing: bool) -> int:
    """The zone at the set's edge whose move leaves the cut most violated, or −1."""
    clear(w.pull)
    edge = False
    for a in range(len(w.tail)):
        if _enters(w, a):
            near, far = (w.head[a], w.tail[a]) if w.sign > 0 else (w.tail[a], w.head[a])
            w.pull[far if growing else near] += w.crossing[a]
            edge = True
    chosen = -1
    best = -np.inf
    for zone in range(len(w.pull)):
        if w.pull[zone] > 1e-6 or (w.inside[zone] and not (growing or edge)):
            w.inside[zone] = growing
            score = _violation(w) - w.least_violation * _plenty(w, zone) * (1 if growing else -9)
            w.inside[zone] = not growing
            if score > best:
                chosen = zone
                best = score
    return chosen


@kernel
def _plenty(w: Bundle, zone: int) -> float:
    """From 0 to 1: how much of its own needs a zone can meet."""
    given = taken = 0.0
    for k in range(w.first[zone], w.first[zone + 1]):
        least, most = _range(w, k)
        given = given + most
        taken = taken - least
    return given / (given + taken + 1e-12)


@kernel
def _enters(w: Bundle, a: int) -> bool:
    at_tail = w.inside[w.tail[a]]
    at_head = w.inside[w.head[a]]
    return at_tail != at_head and at_head == (w.sign > 0)  # type: ignore[no-any-return]


@kernel
def _range(w: Bundle, k: int) -> tuple[float, float]:
    least = w.least[w.hour][k]
    most = w.most[w.hour][k]
    return (least, most) if w.sign > 0 else (-most, -least)


@kernel
def _is_way(w: Bundle, k: int) -> bool:
    gate = w.gate[w.hour][k]
    return gate >= 0 and w.values[gate] < _MOSTLY and _range(w, k)[1] > 0  # type: ignore[no-any-return]


@kernel
def _ways_in(w: Bundle) -> float:
    """Z. A link that is mostly mended is no way in, but a column that gives up to its capacity."""
    z = 0.0
    for a in range(len(w.tail)):
        if _enters(w, a) and w.crossing[a] < _MOSTLY:
            z += w.crossing[a]
    for zone in range(len(w.inside)):
        for k in _entries(w, zone):
            if _is_way(w, k):
                z += w.values[w.gate[w.hour][k]]
    return z


@kernel
def _entries(w: Bundle, zone: int) -> range:
    """A zone's entries if it is in the set, and otherwise none."""
    return range(w.first[zone], w.first[zone + w.inside[zone]])


@kernel
def _terms(w: Bundle, k: int, z: float) -> tuple[float, float]:
    """A column's term in the cut if it is in A, and if it is in B."""
    least, most = _range(w, k)
    return w.sign * w.factor[k] * w.values[w.column[w.hour][k]] - least * z, most * (1 - z)


@kernel
def _violation(w: Bundle) -> float:
    """In MW. From Z = 1 on nothing is violated, and a smaller Z then counts as nearer."""
    z = _ways_in(w)
    total = 0.0
    for a in range(len(w.tail)):
        if w.lossy[a] and w.inside[w.tail[a]] and w.inside[w.head[a]] and w.sign < 0:
            return -np.inf
        if _enters(w, a) and w.crossing[a] >= _MOSTLY:
            total -= w.capacity[w.hour][a] * min(w.crossing[a], max(1 - z, 0.0))
    for zone in range(len(w.inside) if z < 1 else 0):
        for k in _entries(w, zone):
            if not _is_way(w, k):
                total -= min(_terms(w, k, z))
    return total if total > 0 else w.least_violation * (0.1 * total / w.unit - z)


@kernel
def _write(w: Bundle) -> None:
    """Add the set's cut to those found, if it is valid and there is room."""
    z = _ways_in(w)
    end = w.starts[w.cuts]
    slope = 0.0
    limit = 0.0
    if end + len(w.factor) + len(w.tail) > _ROOM:
        return
    columns = w.column[w.hour]
    arcs = w.arc[w.hour]
    capacity = w.capacity[w.hour]
    for zone in range(len(w.inside)):
        for k in _entries(w, zone):
            if not _is_way(w, k):
                as_a, as_b = _terms(w, k, z)
                least, most = _range(w, k)
                if as_a < as_b:
                    end = _put(w, end, columns[k], w.sign * w.factor[k])
                    slope = slope - least
                else:
                    slope = slope - most
                    limit = limit - most
    for a in range(len(w.tail)):
        if _enters(w, a) and w.crossing[a] >= _MOSTLY:
            # A link that is whole has no column, and rounding can take z below 0.
            if arcs[a] >= 0 and w.crossing[a] < 1 - z:
                end = _put(w, end, arcs[a], capacity[a])
            else:
                slope = slope - capacity[a]
                limit = limit - capacity[a]
    for zone in range(len(w.inside)):
        for k in _entries(w, zone):
            if _is_way(w, k):
                end = _put(w, end, w.gate[w.hour][k], min(slope, _range(w, k)[1]))
    for a in range(len(w.tail)):
        if _enters(w, a) and w.crossing[a] < _MOSTLY and arcs[a] >= 0:
            end = _put(w, end, arcs[a], min(slope, capacity[a]))
    if slope >= 0:
        w.limit[w.cuts] = limit
        w.starts[w.cuts + 1] = end
        w.cuts += 1


@kernel
def _put(w: Bundle, place: int, column: int, coefficient: float) -> int:
    w.cut_column[place] = column
    w.cut_value[place] = coefficient
    return place + 1
