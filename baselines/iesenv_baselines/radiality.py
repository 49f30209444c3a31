"""The environment's topology rule as constraints: any forest, live only around a former."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from iesenv.physics import Program
from iesenv.rules.switching import Topology


def add_forest(
    program: Program, topology: Topology, closed: np.ndarray, up: Mapping[int, int]
) -> None:
    """The closed branches of the radial networks form no loop, and join no two working infeeds.

    `closed` has a column for every branch, and `up` one for every grid source. Each tree gets one
    root, the number of roots is free, and a single commodity flows from the roots to every node:

    Σ closed + Σ root = N,   inflow_i + supply_i = 1,   supply ≤ N·root,   |flow| ≤ N·closed
    """
    edges = [(b, u, v) for b, u, v, radial in topology.edges if radial]
    if not edges:
        return
    nodes = sorted({n for _, u, v in edges for n in (u, v)} | {n for _, n in topology.grids})
    count = len(nodes)
    roots = program.add_columns(count, integer=True)
    supply = add_commodity(program, nodes, edges, closed, count, np.arange(0), 1.0)
    program.add_rows(-np.inf, 0, (supply, 1), (roots, -count))
    program.add_row(count, count, (closed[[b for b, _, _ in edges]], 1), (roots, 1))
    for part, node in topology.grids:
        program.add_row(0, np.inf, (roots[nodes.index(node)], 1), (up[part], -1))


def add_liveness(
    program: Program, topology: Topology, closed: np.ndarray, up: Mapping[int, int]
) -> dict[int, int]:
    """A column for each device that cannot form an island: positive only if its node is live.

    `up` has a column for every forming and following device. The followers draw a commodity that
    only working formers supply, and that moves along closed branches.
    """
    followers = topology.followers
    if not followers:
        return {}
    edges = [(b, u, v) for b, u, v, _ in topology.edges]
    nodes = list(range(topology.network.nodes.stop))
    fed = program.add_columns(len(nodes), upper=np.isin(nodes, [node for _, node in followers]))
    supply = add_commodity(program, nodes, edges, closed, len(followers), fed, 0.0)
    formers: dict[int, list[int]] = {}
    for part, node in topology.formers:
        formers.setdefault(node, []).append(up[part])
    program.upper[np.delete(supply, list(formers))] = 0
    for node, columns in formers.items():
        program.add_row(-np.inf, 0, (supply[node], 1), (columns, -len(followers)))
    running: dict[int, int] = {}
    for part, node in followers:
        if part not in running:
            running[part] = int(program.add_columns(1)[0])
        program.add_rows(-np.inf, 0, ([running[part]] * 2, 1), ([fed[node], up[part]], -1))
    return running


def add_commodity(
    program: Program,
    nodes: list[int],
    edges: list[tuple[int, int, int]],
    closed: np.ndarray,
    most: int,
    drawn: np.ndarray,
    demand: float,
) -> np.ndarray:
    """inflow + supply − drawn = demand at each node. Returns the supply columns."""
    row = {node: i for i, node in enumerate(nodes)}
    flow = program.add_columns(len(edges), -most, most)
    supply = program.add_columns(len(nodes), upper=most)
    incidence = sparse.lil_array((len(nodes), len(edges)))
    for e, (_, u, v) in enumerate(edges):
        incidence[row[u], e], incidence[row[v], e] = -1, 1
    identity = sparse.eye_array(len(nodes), format="csr")
    matrix = sparse.hstack([incidence, identity, -identity[:, : len(drawn)]])
    program.add_matrix(demand, demand, matrix, np.concatenate([flow, supply, drawn]))
    for sign in (1, -1):
        program.add_rows(-np.inf, 0, (flow, sign), (closed[[b for b, _, _ in edges]], -most))
    return supply
