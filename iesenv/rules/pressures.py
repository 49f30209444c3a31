"""Exact pressures: after the dispatch, Weymouth's law itself gives the pressures for its flows.

That is done in each connected piece of the gas network that has no loop, and whose exact pressures
fit their limits without compression. They are then as high as the limits allow. Any other piece
keeps the pressures of the dispatch. No flow or cost changes, so this rule adds no constraint.
"""

from typing import Any

import numpy as np

from iesenv.compiled import Bundle, kernel
from iesenv.physics import Period
from iesenv.rules.device_bundles import GasPipes
from iesenv.rules.rule import Mechanism


class Pressures(Mechanism):
    """For a case with `exact_pressures`. All pressures are squared."""

    def constants(self, period: Period) -> dict[str, Any]:
        network = self.network
        pipes = period.row_part[(period.row_family == "weymouth") & self.case.exact_pressures]
        nodes = np.unique(ends := network.ends[pipes - network.branches.start])
        constants = [network.case.branches[p - network.branches.start].weymouth for p in pipes]
        return {
            "gas": GasPipes(
                pipes=pipes,
                ends=np.searchsorted(nodes, ends),
                flow=period.column("flow")[pipes],
                boost=period.column("boost")[pipes],
                resistance=np.array([1 / c if c else 0.0 for c in constants]),
                pressure=period.column("pressure")[nodes],
            )
        }

    def state(self) -> dict[str, Any]:
        """Room to work in: each node's piece, and its pressure above that piece's first node."""
        nodes = len(self.case.nodes) * self.case.exact_pressures
        return {"gas_piece": np.zeros(nodes, dtype=np.intp), "gas_above": np.zeros(nodes)}

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        for node in range(len(s.gas.pressure)):
            e.gas_piece[node] = -1
        for first in range(len(s.gas.pressure)):
            if e.gas_piece[first] < 0 and _spread(s.gas, e, first):
                _place(s, e, first)


@kernel
def _spread(g: Bundle, e: Bundle, first: int) -> bool:
    """Follow the open pipes from a node. True if the piece that they make has no loop."""
    e.gas_piece[first] = first
    e.gas_above[first] = 0.0
    nodes = 1
    before = 0
    pipes = 0
    while nodes > before:
        before = nodes
        pipes = 0
        for k in range(len(g.pipes)):
            start = g.ends[k][0]
            end = g.ends[k][1]
            flow = e.x[g.flow[k]]
            has_start = e.gas_piece[start] == first
            has_end = e.gas_piece[end] == first
            if e.active[g.pipes[k]] and (has_start or has_end):
                drop = g.resistance[k] * flow * abs(flow)
                pipes = pipes + 1
                if not has_end:
                    e.gas_piece[end] = first
                    e.gas_above[end] = e.gas_above[start] - drop
                elif not has_start:
                    e.gas_piece[start] = first
                    e.gas_above[start] = e.gas_above[end] + drop
                nodes += not (has_start and has_end)
    return pipes == nodes - 1


@kernel
def _place(s: Bundle, e: Bundle, first: int) -> None:
    """Write a piece's pressures into the solution, if they fit."""
    g = s.gas
    lowest = -np.inf
    highest = np.inf
    for node in range(len(g.pressure)):
        if e.gas_piece[node] == first:
            lowest = max(lowest, s.lower[g.pressure[node]] - e.gas_above[node])
            highest = min(highest, s.upper[g.pressure[node]] - e.gas_above[node])
    if lowest <= highest:
        for node in range(len(g.pressure)):
            if e.gas_piece[node] == first:
                e.x[g.pressure[node]] = highest + e.gas_above[node]
        for k in range(len(g.pipes)):
            if g.boost[k] >= 0 and e.gas_piece[g.ends[k][0]] == first:
                e.x[g.boost[k]] = 0.0
