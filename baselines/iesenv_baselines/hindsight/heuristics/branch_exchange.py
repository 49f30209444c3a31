"""The search for one hour's radial topology, by branch exchange on the environment's own LP."""

import time
from collections.abc import Iterator, Mapping
from itertools import takewhile

import networkx as nx
import numpy as np

from iesenv.rules.switching import Layout
from iesenv_baselines.hindsight.problem import Problem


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
            starts = ([hints[t]] if t in hints else []) + self.hints(layout)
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
        timeline = self.problem.timeline
        solved = self.dispatcher
        stored = guide[timeline.period.column("stored_before")[self.network.storages]]
        stored = stored.clip(0, timeline.period.upper[solved.stored])
        planned = guide[solved.discharge] - guide[solved.charge]
        shares, automatic = solved.storage_shares(guide), np.full(len(solved.throughput), np.nan)
        tolerance = 1e-6 * solved.scale * timeline.period.units.mw
        enough = -timeline.constant[t] if improve else timeline.cost[t] @ guide
        tried: set[bytes] = set()
        best: tuple[float, Layout] | None = None

        def attempt(wanted: np.ndarray) -> bool:
            nonlocal best
            wanted = wanted | ~self.network.switchable
            if (key := self.topology.resolve(usable, wanted, live).active.tobytes()) in tried:
                return False
            tried.add(key)
            layout, x = solved.settle(timeline, t, usable, wanted, live, stored, shares, automatic)
            missed = np.abs(planned - x[solved.discharge] + x[solved.charge]).sum()
            cost = timeline.cost[t] @ x + 0.3 * solved.scale * missed
            if better := best is None or cost < best[0] - tolerance:
                best = (cost, layout)
            return better

        def finished() -> bool:
            return best is not None and best[0] <= enough + tolerance

        def in_time(*_: object) -> bool:
            return time.monotonic() < self.deadline

        hour = self.problem.kinds[t - self.problem.steps.start], usable.tobytes()
        if (known := self._known.get(hour)) is not None:
            attempt(known.active[self.network.branches])
            if not attempt(hints[0]):
                return known
        for wanted in hints:
            if not finished():
                attempt(wanted)
        if not finished():
            attempt(self._heaviest_forest(usable, guide))
        assert best is not None
        while not finished() and in_time():
            if not any(map(attempt, takewhile(in_time, self._neighbours(usable, best[1])))):
                break
        if in_time() and not (len(stored) or self.topology.stepwise):
            self._known[hour] = best[1]
        return best[1]

    def _graph(self, usable: np.ndarray, branches: np.ndarray) -> nx.MultiGraph:
        """These branches, and a link from node -1 to each working grid infeed."""
        graph = nx.MultiGraph()
        graph.add_nodes_from(range(self.network.nodes.stop))
        graph.add_edges_from((u, v, b) for b, u, v, _ in self.topology.edges if branches[b])
        graph.add_edges_from((-1, node, -1) for part, node in self.topology.grids if usable[part])
        return graph

    def _heaviest_forest(self, usable: np.ndarray, guide: np.ndarray) -> np.ndarray:
        """Open, in each loop, the switch that carries least in the guide."""
        flow = np.abs(guide[self.problem.timeline.period.column("flow")[self.network.branches]])
        return self.topology.forest(
            usable, flow + 1e-6 * self.problem.env.period.units.mw * self.network.normally_closed
        )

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
            u, v = self.network.ends[tie]
            if nx.has_path(graph, u, v):
                path = nx.shortest_path(graph, u, v)
                loop = [b for hop in nx.utils.pairwise(path) for b in graph[hop[0]][hop[1]]]
                # Moving the open point a little is the likeliest gain.
                for place in sorted(range(len(loop)), key=lambda i: min(i, len(loop) - 1 - i)):
                    if loop[place] >= 0 and self.network.switchable[loop[place]]:
                        yield reverse(tie, loop[place])
        for switch in np.flatnonzero(closed & self.network.switchable).tolist():
            yield reverse(switch)
