"""Zone cuts, which stop a partly mended branch from carrying all that a small plant can give.

**What it relaxes.** Nothing: these rows tighten the LP of `relaxation.py`.

**Why the bound stays valid.** Every episode satisfies them. Sum the balances of a connected set of
zones, and let each column contribute c_j within [L_j, U_j]. Let Z count the mended *ways in*: the
links and devices that carry power into the set. While Z = 0 the contributions sum to zero or more,
and so for any split of the columns into A and B

    Σ_A (c_j − L_j·Z) + Σ_B U_j·(1 − Z) ≥ 0.

At Z = 1 it holds because c_j ≥ L_j, and beyond that whenever Z's coefficient is not negative. Each
way in may have that coefficient lowered to its own capacity. With all signs reversed, the same
holds for the ways out. The greedy search for sets decides only which cuts are found.
"""

from functools import partial

import numpy as np
from scipy import sparse

from iesenv.compiled import Bundle, clear, entry, kernel
from iesenv.compiled.fields import Bools, Floats, FloatTable, Ints, IntTable
from iesenv.model import Model, Variables
from iesenv.model.algebra import Relation
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours
from iesenv_baselines.hindsight.zones import Zones

#: What is mended less than this counts as a way in. More would bring Z so near 1 that the cut is
#: hardly violated, so the rest count as columns.
_MOSTLY_MENDED = 0.7
#: The zones that are added to or removed from one starting set. More cost time and give dense cuts.
_MOST_MOVES = 12
#: The entries that all cuts of one round can hold. Further cuts wait for the next round.
_MOST_ENTRIES = 200_000
#: Each zone starts at most two sets in each of two directions.
_MOST_CUTS_PER_ZONE = 4
#: In units of power. A cut that is violated by less is not worth its row.
_LEAST_VIOLATION = 2e-3
#: An arc that is used less than this is the LP's rounding.
_LEAST_CROSSING = 1e-6
#: Among moves of about equal violation, zones with supply of their own are kept out of the set.
#: This is the weight of that when shrinking, where it is 1 when growing.
_SHRINKING_WEIGHT = 9
#: In ranking sets that violate nothing, the weight of a unit of slack beside that of Z.
_SLACK_WEIGHT = 0.1


class Separation(Bundle):
    """What the search for violated cuts works on. Its hours are those with something to mend.

    An *entry* is one column's term in one zone's balance. An *arc* is a link in one direction.
    """

    #: The entries of zone z are those from `first[z]` to before `first[z + 1]`.
    first: Ints
    #: By entry: the MW that one unit of its column adds.
    factor: Floats
    #: By hour and entry: its column, and that of its part being mended, or -1 if that is certain.
    column: IntTable
    gate: IntTable
    #: By hour and entry: the range of its contribution, in MW.
    least: FloatTable
    most: FloatTable
    #: By arc: the zones that it leads from and to. The second half of the arcs reverses the first.
    tail: Ints
    head: Ints
    #: By arc: whether it is a lossy feeder, whose flow does not cancel out of a sum of balances.
    lossy: Bools
    #: By hour and arc: the column of its being used, or -1 and then its constant value.
    arc_column: IntTable
    arc_constant: FloatTable
    #: By hour and arc: its rating in MW.
    capacity: FloatTable
    #: By zone: the first zone of its network.
    network: Ints
    #: The MW in the solvers' unit of power, and the least violation that counts.
    unit_mw: float
    least_violation: float

    #: The LP's solution, and how many hours are searched.
    solution: Floats
    hours: int
    #: The hour being searched, and 1 for cuts on the ways in or -1 for the ways out.
    hour: int
    sign: float
    #: By arc: how far it is used in that hour.
    crossing: Floats
    #: By zone: whether it is in the present set, and whether in that of a cut already found.
    inside: Bools
    covered: Bools
    #: The zones that were added or removed, in order.
    moved: Ints
    #: By zone: the use of the arcs that join it across the set's edge.
    pull: Floats

    #: The cuts found, as the rows of a CSR matrix and their lower limits.
    cut_count: int
    cut_start: Ints
    cut_column: Ints
    cut_value: Floats
    cut_limit: Floats


def has_small_sources(zones: Zones, timeline: Timeline) -> bool:
    """Whether something gives power that cannot serve its whole network. If not, no cut helps."""
    entries = zones.injections.tocoo()
    zone, column = entries.coords
    network = zones.networks[zone]
    extremes = entries.data * [timeline.period.lower[column], timeline.upper.max(axis=0)[column]]
    given = extremes.max(axis=0)
    taken = -extremes.min(axis=0).clip(max=0)
    demand = np.where(given <= 0, taken, 0.0)
    needed = np.bincount(network, demand, zones.size)[network]
    is_small = (given > 0) & (given < needed)
    return bool(len(zones.links) and is_small.any())


class ZoneCuts:
    """Adds the directions of the flows to a model, and finds the cuts that a solution violates."""

    def __init__(self, model: Model, hours: Hours, zones: Zones, active: Variables) -> None:
        period = hours.period
        injections = zones.injections
        mended = active[:, zones.links]
        gates = active[:, period.part[injections.indices]].column
        arc_column, capacity = _add_flow_directions(model, hours, zones, mended)

        rows = np.flatnonzero(mended.free.any(axis=1) | (gates >= 0).any(axis=1))
        self._rows = rows
        columns = hours.x[:, injections.indices]
        at_lower = injections.data * model.lower[columns]
        at_upper = injections.data * model.upper[columns]
        efficiency = np.array([branch.efficiency for branch in period.network.case.branches])
        lossy = efficiency[zones.links - period.network.branches.start] < 1
        most_cuts = _MOST_CUTS_PER_ZONE * zones.size * len(rows)
        self._separation = Separation(
            first=injections.indptr.astype(np.intp),
            factor=injections.data,
            column=columns[rows],
            gate=gates[rows],
            least=np.minimum(at_lower, at_upper)[rows],
            most=np.maximum(at_lower, at_upper)[rows],
            tail=zones.ends.T.ravel(),
            head=zones.ends.T[::-1].ravel(),
            lossy=np.tile(lossy, 2),
            arc_column=arc_column[rows],
            arc_constant=np.tile(mended.constant, 2)[rows],
            capacity=capacity[rows],
            network=zones.networks,
            unit_mw=float(model.unit_mw),
            least_violation=_LEAST_VIOLATION * model.unit_mw,
            solution=np.zeros(model.size),
            hours=len(rows),
            hour=0,
            sign=1.0,
            crossing=np.zeros(2 * len(zones.links)),
            inside=np.zeros(zones.size, dtype=bool),
            covered=np.zeros(zones.size, dtype=bool),
            moved=np.zeros(zones.size, dtype=np.intp),
            pull=np.zeros(zones.size),
            cut_count=0,
            cut_start=np.zeros(most_cuts + 1, dtype=np.intp),
            cut_column=np.zeros(_MOST_ENTRIES, dtype=np.intp),
            cut_value=np.zeros(_MOST_ENTRIES),
            cut_limit=np.zeros(most_cuts),
        )

    def violated(self, solution: np.ndarray, until: int) -> tuple[sparse.csr_array, np.ndarray]:
        """Some of the most violated cuts of each hour before row `until`, as rows·x ≥ limits."""
        search = self._separation
        search.solution[:] = solution[: len(search.solution)]
        search.hours = int(np.searchsorted(self._rows, until))
        _separate(search)
        starts = search.cut_start[: search.cut_count + 1]
        end = starts[-1]
        rows = sparse.csr_array(
            (search.cut_value[:end], search.cut_column[:end], starts),
            shape=(search.cut_count, len(solution)),
            copy=True,
        )
        rows.sum_duplicates()
        return rows, search.cut_limit[: search.cut_count].copy()


def _add_flow_directions(
    model: Model, hours: Hours, zones: Zones, mended: Variables
) -> tuple[np.ndarray, np.ndarray]:
    """Let each mended link carry power one way. Returns each arc's column and rating, by hour."""
    flow = Variables.at(hours.x[:, zones.flows])
    forward_rating = model.upper[flow.column]
    back_rating = -model.lower[flow.column]
    steps = hours.steps
    links = [hours.period.network.ids[link] for link in zones.links]
    variables = partial(model.variables, where=mended.free)
    forward = variables("forward", steps, links, doc="The link carries power towards its end.")
    back = variables("back", steps, links, doc="The link carries power towards its start.")

    def require(name: str, relation: Relation, doc: str) -> None:
        model.require(name, relation, steps, links, where=mended.free, doc=doc)

    require("one_way_if_mended", forward + back <= mended, "Only a mended link has a direction.")
    require("flows_forward", flow <= forward_rating * forward, "Forward flow needs that direction.")
    require("flows_back", -flow <= back_rating * back, "Backward flow needs that direction.")
    return np.hstack([forward.column, back.column]), np.hstack([forward_rating, back_rating])


@entry
def _separate(search: Separation) -> None:
    """In each hour and direction, grow a set from each zone, and shrink one from each network."""
    search.cut_count = 0
    zones = len(search.inside)
    for hour in range(search.hours):
        search.hour = hour
        for arc in range(len(search.tail)):
            column = search.arc_column[hour][arc]
            if column >= 0:
                search.crossing[arc] = search.solution[column]
            else:
                search.crossing[arc] = search.arc_constant[hour][arc]
        for sign in (1.0, -1.0):
            search.sign = sign
            clear(search.covered)
            for zone in range(zones):
                if not search.covered[zone]:
                    clear(search.inside)
                    search.inside[zone] = True
                    _search_from_set(search, True)
            for first in range(zones):
                if search.network[first] == first:
                    for zone in range(zones):
                        search.inside[zone] = search.network[zone] == first
                    _search_from_set(search, False)


@kernel
def _search_from_set(search: Separation, growing: bool) -> None:
    """Add or remove one zone after another, and keep the cut where it was most violated."""
    moves = 0
    best_moves = -1
    best = search.least_violation
    while True:
        violation = _violation(search)
        if violation > best:
            best_moves = moves
            best = violation
        zone = _next_zone(search, growing)
        if zone < 0 or moves == _MOST_MOVES:
            break
        search.inside[zone] = growing
        search.moved[moves] = zone
        moves += 1
    if best_moves < 0:
        return
    for move in range(best_moves, moves):
        search.inside[search.moved[move]] = not growing
    _write_cut(search)
    for zone in range(len(search.inside)):
        search.covered[zone] |= search.inside[zone]


@kernel
def _next_zone(search: Separation, growing: bool) -> int:
    """The zone at the set's edge whose move leaves the cut most violated, or -1."""
    clear(search.pull)
    has_edge = False
    for arc in range(len(search.tail)):
        if _crosses(search, arc):
            inner = search.head[arc] if search.sign > 0 else search.tail[arc]
            outer = search.tail[arc] if search.sign > 0 else search.head[arc]
            search.pull[outer if growing else inner] += search.crossing[arc]
            has_edge = True
    # A whole network has no edge, and may lose any of its zones.
    any_may_leave = not (growing or has_edge)
    weight = 1 if growing else -_SHRINKING_WEIGHT
    chosen = -1
    best = -np.inf
    for zone in range(len(search.pull)):
        if search.pull[zone] > _LEAST_CROSSING or (search.inside[zone] and any_may_leave):
            search.inside[zone] = growing
            penalty = search.least_violation * _own_supply(search, zone) * weight
            score = _violation(search) - penalty
            search.inside[zone] = not growing
            if score > best:
                chosen = zone
                best = score
    return chosen


@kernel
def _own_supply(search: Separation, zone: int) -> float:
    """From 0 to 1: how much of its own needs a zone can meet."""
    given = 0.0
    taken = 0.0
    for k in range(search.first[zone], search.first[zone + 1]):
        least, most = _contribution_range(search, k)
        given += most
        taken -= least
    return given / (given + taken + 1e-12)


@kernel
def _crosses(search: Separation, arc: int) -> bool:
    """Whether an arc enters the set, or for the ways out whether it leaves it."""
    at_tail = search.inside[search.tail[arc]]
    at_head = search.inside[search.head[arc]]
    return at_tail != at_head and at_head == (search.sign > 0)


@kernel
def _contribution_range(search: Separation, index: int) -> tuple[float, float]:
    """An entry's L and U, with the sign in use."""
    least = search.least[search.hour][index]
    most = search.most[search.hour][index]
    if search.sign > 0:
        return least, most
    return -most, -least


@kernel
def _is_way_in(search: Separation, index: int) -> bool:
    """Whether an entry is a device that can give power, and is little mended."""
    gate = search.gate[search.hour][index]
    if gate < 0:
        return False
    return search.solution[gate] < _MOSTLY_MENDED and _contribution_range(search, index)[1] > 0


@kernel
def _entries_inside(search: Separation, zone: int) -> range:
    """A zone's entries if it is in the set, and otherwise none."""
    start = search.first[zone]
    stop = search.first[zone + 1] if search.inside[zone] else start
    return range(start, stop)


@kernel
def _count_ways_in(search: Separation) -> float:
    """Z. A link that is mostly mended is no way in, but a column that gives up to its capacity."""
    ways_in = 0.0
    for arc in range(len(search.tail)):
        if _crosses(search, arc) and search.crossing[arc] < _MOSTLY_MENDED:
            ways_in += search.crossing[arc]
    for zone in range(len(search.inside)):
        for k in _entries_inside(search, zone):
            if _is_way_in(search, k):
                ways_in += search.solution[search.gate[search.hour][k]]
    return ways_in


@kernel
def _terms(search: Separation, index: int, ways_in: float) -> tuple[float, float]:
    """An entry's term in the cut if it is in A, and if it is in B."""
    least, most = _contribution_range(search, index)
    value = search.solution[search.column[search.hour][index]]
    contribution = search.sign * search.factor[index] * value
    return contribution - least * ways_in, most * (1 - ways_in)


@kernel
def _violation(search: Separation) -> float:
    """By how many MW the set's best cut is violated. If it is not, a score of at most 0.

    From Z = 1 on nothing is violated, and a smaller Z then counts as nearer.
    """
    ways_in = _count_ways_in(search)
    total = 0.0
    for arc in range(len(search.tail)):
        within = search.inside[search.tail[arc]] and search.inside[search.head[arc]]
        if search.lossy[arc] and within and search.sign < 0:  # its losses would be a way out
            return -np.inf
        if _crosses(search, arc) and search.crossing[arc] >= _MOSTLY_MENDED:
            share = min(search.crossing[arc], max(1 - ways_in, 0.0))
            total -= search.capacity[search.hour][arc] * share
    if ways_in < 1:
        for zone in range(len(search.inside)):
            for k in _entries_inside(search, zone):
                if not _is_way_in(search, k):
                    total -= min(_terms(search, k, ways_in))
    if total > 0:
        return total
    return search.least_violation * (_SLACK_WEIGHT * total / search.unit_mw - ways_in)


@kernel
def _write_cut(search: Separation) -> None:
    """Add the set's cut to those found, if it is valid and there is room."""
    ways_in = _count_ways_in(search)
    end = search.cut_start[search.cut_count]
    if end + len(search.factor) + len(search.tail) > _MOST_ENTRIES:
        return
    columns = search.column[search.hour]
    arc_columns = search.arc_column[search.hour]
    capacity = search.capacity[search.hour]
    # The coefficient of Z, and the cut's right-hand side.
    slope = 0.0
    limit = 0.0

    # Each column goes into A or B, whichever gives the smaller term.
    for zone in range(len(search.inside)):
        for k in _entries_inside(search, zone):
            if _is_way_in(search, k):
                continue
            term_in_a, term_in_b = _terms(search, k, ways_in)
            least, most = _contribution_range(search, k)
            if term_in_a < term_in_b:
                end = _append(search, end, columns[k], search.sign * search.factor[k])
                slope -= least
            else:
                slope -= most
                limit -= most
    for arc in range(len(search.tail)):
        if _crosses(search, arc) and search.crossing[arc] >= _MOSTLY_MENDED:
            # A link that is whole has no column, and rounding can take Z below 0.
            if arc_columns[arc] >= 0 and search.crossing[arc] < 1 - ways_in:
                end = _append(search, end, arc_columns[arc], capacity[arc])
            else:
                slope -= capacity[arc]
                limit -= capacity[arc]

    # The ways in, each with the slope lowered to its own capacity.
    for zone in range(len(search.inside)):
        for k in _entries_inside(search, zone):
            if _is_way_in(search, k):
                most = _contribution_range(search, k)[1]
                end = _append(search, end, search.gate[search.hour][k], min(slope, most))
    for arc in range(len(search.tail)):
        is_way_in = _crosses(search, arc) and search.crossing[arc] < _MOSTLY_MENDED
        if is_way_in and arc_columns[arc] >= 0:
            end = _append(search, end, arc_columns[arc], min(slope, capacity[arc]))

    if slope >= 0:
        search.cut_limit[search.cut_count] = limit
        search.cut_start[search.cut_count + 1] = end
        search.cut_count += 1


@kernel
def _append(search: Separation, place: int, column: int, coefficient: float) -> int:
    """Write one term of a cut. Returns the place for the next."""
    search.cut_column[place] = column
    search.cut_value[place] = coefficient
    return place + 1
