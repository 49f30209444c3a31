"""The search for one hour's radial topology, by branch exchange on the environment's own LP."""

import time
from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np

from iesenv.rules.switching import Layout
from iesenv_baselines.hindsight.problem import Problem

#: The cost of each MW by which a store misses the guide, as a share of the most valuable load's.
#: Without one, an hour would gain by spending what later hours need. With all of it, the guide
#: would count for as much as any load.
_MISSED_STORAGE_SHARE = 0.3
#: In units of power. Less is rounding: it is no gain, and only breaks ties between flows.
_TOLERANCE = 1e-6


class _Trials:
    """The topologies that have been tried for one hour, and the best of them."""

    def __init__(
        self,
        search: "SwitchSearch",
        t: int,
        usable: np.ndarray,
        live: np.ndarray,
        guide: np.ndarray,
        improve: bool,
    ) -> None:
        timeline = search.problem.timeline
        period = timeline.period
        dispatcher = search.dispatcher
        self._search = search
        self._t = t
        self._usable = usable
        self._live = live
        stored = guide[period.column("stored_before")[search.network.storages]]
        self._stored = stored.clip(0, period.upper[dispatcher.stored])
        self._planned_output = guide[dispatcher.discharge] - guide[dispatcher.charge]
        self._storage_shares = dispatcher.storage_shares(guide)
        self._automatic_coupling = np.full(len(dispatcher.throughput), np.nan)
        self._tolerance = _TOLERANCE * dispatcher.scale * period.units.mw
        # Costs here leave out the timeline's constant, so its negative is a cost of nothing.
        self._target = -timeline.constant[t] if improve else timeline.cost[t] @ guide
        self._tried: set[bytes] = set()
        self._best_cost = np.inf
        self._best: Layout | None = None

    @property
    def best(self) -> Layout:
        assert self._best is not None
        return self._best

    @property
    def reached_target(self) -> bool:
        return bool(self._best_cost <= self._target + self._tolerance)

    def attempt(self, wanted: np.ndarray) -> bool:
        """Dispatch the hour with these branches closed. Returns whether that is the best so far."""
        search = self._search
        timeline = search.problem.timeline
        dispatcher = search.dispatcher
        wanted = wanted | ~search.network.switchable
        key = search.topology.resolve(self._usable, wanted, self._live).active.tobytes()
        if key in self._tried:
            return False
        self._tried.add(key)
        layout, x = dispatcher.settle(
            timeline,
            self._t,
            self._usable,
            wanted,
            self._live,
            self._stored,
            self._storage_shares,
            self._automatic_coupling,
        )
        missed = np.abs(self._planned_output - x[dispatcher.discharge] + x[dispatcher.charge]).sum()
        cost = timeline.cost[self._t] @ x + _MISSED_STORAGE_SHARE * dispatcher.scale * missed
        if self._best is not None and not cost < self._best_cost - self._tolerance:
            return False
        self._best_cost = cost
        self._best = layout
        return True


class SwitchSearch:
    """Looks for a topology under which an hour does as well as a guiding solution."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self.problem = problem
        self.deadline = deadline
        self.network = problem.env.network
        self.topology = problem.env.topology
        self.dispatcher = problem.env.dispatcher.for_search()
        #: Without stores, the layouts that a whole search has ended with, by kind and state.
        self._known: dict[tuple[int, bytes], Layout] = {}

    def hints(self, before: Layout) -> list[np.ndarray]:
        """Where to start: the normal topology, that of the hour before, and everything closed."""
        kept = before.active[self.network.branches] | ~self.network.switchable
        return [self.network.normally_closed, kept, np.ones_like(kept)]

    def all_hours(
        self,
        usable: np.ndarray,
        guide: np.ndarray,
        hints: Mapping[int, np.ndarray],
        improve: bool = False,
    ) -> np.ndarray:
        """The branches wanted closed in each step, each found by `best` from the one before."""
        layout = self.problem.env.state.layout
        wanted = []
        for t, working, guiding in zip(self.problem.steps, usable, guide, strict=True):
            starts = self.hints(layout)
            if t in hints:
                starts.insert(0, hints[t])
            layout = self.best(t, working, layout.live, guiding, starts, improve)
            wanted.append(layout.active[self.network.branches] | ~self.network.switchable)
        return np.array(wanted)

    def best(
        self,
        t: int,
        usable: np.ndarray,
        live: np.ndarray,
        guide: np.ndarray,
        hints: list[np.ndarray],
        improve: bool = False,
    ) -> Layout:
        """The best layout found from the hints, which are wanted states of all branches.

        The search stops at the guide's cost, unless it is asked to `improve` on that.
        """
        trials = _Trials(self, t, usable, live, guide, improve)
        hour = (self.problem.kinds[t - self.problem.steps.start], usable.tobytes())
        known = self._known.get(hour)
        if known is not None:
            trials.attempt(known.active[self.network.branches])
            if not trials.attempt(hints[0]):
                return known
        for wanted in hints:
            if not trials.reached_target:
                trials.attempt(wanted)
        if not trials.reached_target:
            trials.attempt(self._heaviest_forest(usable, guide))
        while not trials.reached_target and self._in_time():
            if not self._move_to_better_neighbour(trials, usable):
                break
        depends_on_past = self.network.case.storages or self.topology.stepwise
        if self._in_time() and not depends_on_past:
            self._known[hour] = trials.best
        return trials.best

    def _in_time(self) -> bool:
        return time.monotonic() < self.deadline

    def _move_to_better_neighbour(self, trials: _Trials, usable: np.ndarray) -> bool:
        """Take the first neighbour that is better. False if none is found in time."""
        for wanted in self._neighbours(usable, trials.best):
            if not self._in_time():
                return False
            if trials.attempt(wanted):
                return True
        return False

    def _graph(self, usable: np.ndarray, branches: np.ndarray) -> nx.MultiGraph:
        """These branches, and a link from node -1 to each working grid infeed."""
        graph = nx.MultiGraph()
        graph.add_nodes_from(range(self.network.nodes.stop))
        for branch, start, end, _ in self.topology.edges:
            if branches[branch]:
                graph.add_edge(start, end, branch)
        graph.add_edges_from((-1, node, -1) for part, node in self.topology.grids if usable[part])
        return graph

    def _heaviest_forest(self, usable: np.ndarray, guide: np.ndarray) -> np.ndarray:
        """Open, in each loop, the switch that carries least in the guide."""
        flow = np.abs(guide[self.problem.timeline.period.column("flow")[self.network.branches]])
        tie_break = _TOLERANCE * self.problem.env.period.units.mw * self.network.normally_closed
        return self.topology.forest(usable, flow + tie_break)

    def _neighbours(self, usable: np.ndarray, layout: Layout) -> Iterator[np.ndarray]:
        """Close a switch and open another of the loop, if there is one; then open a single one."""
        closed = layout.active[self.network.branches] | ~self.network.switchable
        graph = self._graph(usable, layout.active[self.network.branches])

        def reverse(*branches: int) -> np.ndarray:
            wanted = closed.copy()
            wanted[list(branches)] ^= True
            return wanted

        for tie in np.flatnonzero(usable[self.network.branches] & ~closed).tolist():
            yield reverse(tie)
            for branch in _loop_through(graph, self.network.ends[tie]):
                if branch >= 0 and self.network.switchable[branch]:
                    yield reverse(tie, branch)
        for switch in np.flatnonzero(closed & self.network.switchable).tolist():
            yield reverse(switch)


def _loop_through(graph: nx.MultiGraph, ends: np.ndarray) -> list[int]:
    """The branches of the loop that a tie between these nodes would close, if there is one.

    Those nearest to the tie come first, since moving the open point a little is the likeliest gain.
    """
    start, end = ends
    if not nx.has_path(graph, start, end):
        return []
    path = nx.shortest_path(graph, start, end)
    loop = [branch for near, far in nx.utils.pairwise(path) for branch in graph[near][far]]
    places = sorted(range(len(loop)), key=lambda i: min(i, len(loop) - 1 - i))
    return [loop[place] for place in places]
