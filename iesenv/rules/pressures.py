"""Exact pressures: after the dispatch, Weymouth's law itself gives the pressures for its flows.

That is done in each connected piece of the gas network that has no loop, and whose exact pressures
fit their limits without compression. They are then as high as the limits allow. Any other piece
keeps the pressures of the dispatch. No flow or cost changes, so this rule adds no constraint.
"""

from typing import Any

import numpy as np

from iesenv.compiled import kernel
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode
from iesenv.rules.device_bundles import GasPipes
from iesenv.rules.rule import Mechanism

#: The piece of a node that has not been reached yet. Any other piece is known by its first node.
_NO_PIECE = -1


class Pressures(Mechanism):
    """For a case with `exact_pressures`. All pressures are squared."""

    def constants(self, period: Period) -> dict[str, Any]:
        network = self.network
        pipes = period.row_part[(period.row_family == "weymouth") & self.case.exact_pressures]
        branches = pipes - network.branches.start
        ends = network.ends[branches]
        nodes = np.unique(ends)
        coefficients = [self.case.branches[branch].weymouth for branch in branches]
        gas = GasPipes(
            pipes=pipes,
            ends=np.searchsorted(nodes, ends),
            flow=period.column("flow")[pipes],
            boost=period.column("boost")[pipes],
            resistance=np.array([1 / weymouth if weymouth else 0.0 for weymouth in coefficients]),
            pressure=period.column("pressure")[nodes],
        )
        return {"gas": gas}

    def state(self) -> dict[str, Any]:
        """Room to work in: each node's piece, and its pressure above that piece's first node."""
        nodes = len(self.case.nodes) if self.case.exact_pressures else 0
        return {"gas_piece": np.zeros(nodes, dtype=np.intp), "gas_above": np.zeros(nodes)}

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        nodes = len(constants.gas.pressure)
        for node in range(nodes):
            episode.gas_piece[node] = _NO_PIECE
        for first in range(nodes):
            if episode.gas_piece[first] == _NO_PIECE:
                is_tree = _trace_piece(constants.gas, episode, first)
                if is_tree:
                    _write_pressures(constants, episode, first)


@kernel
def _trace_piece(gas: GasPipes, episode: Episode, first: int) -> bool:
    """Follow the open pipes from a node, and note each node's piece and relative pressure.

    Returns:
        Whether the piece has no loop.
    """
    piece = episode.gas_piece
    above = episode.gas_above
    piece[first] = first
    above[first] = 0.0
    nodes = 1
    nodes_before = 0
    pipes = 0
    while nodes > nodes_before:
        nodes_before = nodes
        pipes = 0
        for pipe in range(len(gas.pipes)):
            start = gas.ends[pipe][0]
            end = gas.ends[pipe][1]
            has_start = piece[start] == first
            has_end = piece[end] == first
            if not (episode.active[gas.pipes[pipe]] and (has_start or has_end)):
                continue
            pipes += 1
            flow = episode.x[gas.flow[pipe]]
            drop = gas.resistance[pipe] * flow * abs(flow)
            if not has_end:
                piece[end] = first
                above[end] = above[start] - drop
                nodes += 1
            elif not has_start:
                piece[start] = first
                above[start] = above[end] + drop
                nodes += 1
    return pipes == nodes - 1


@kernel
def _write_pressures(constants: Constants, episode: Episode, first: int) -> None:
    """Write a piece's pressures into the solution, if they fit their limits."""
    gas = constants.gas
    # The range of pressures at the first node that keeps every node within its limits.
    lowest = -np.inf
    highest = np.inf
    for node in range(len(gas.pressure)):
        if episode.gas_piece[node] == first:
            column = gas.pressure[node]
            lowest = max(lowest, constants.lower[column] - episode.gas_above[node])
            highest = min(highest, constants.upper[column] - episode.gas_above[node])
    if lowest > highest:
        return
    for node in range(len(gas.pressure)):
        if episode.gas_piece[node] == first:
            episode.x[gas.pressure[node]] = highest + episode.gas_above[node]
    for pipe in range(len(gas.pipes)):
        if gas.boost[pipe] >= 0 and episode.gas_piece[gas.ends[pipe][0]] == first:
            episode.x[gas.boost[pipe]] = 0.0
