"""Stepwise energisation as constraints: the sequences of forests that the environment allows."""

from typing import NamedTuple

import numpy as np

from iesenv.physics import Program
from iesenv_baselines.radiality import add_commodity
from iesenv_baselines.restoration.task import Task


class Sequence(NamedTuple):
    """0-1 columns, one row for each step: `active` over all parts, and `live` over the nodes."""

    active: np.ndarray
    live: np.ndarray


def add_sequence(program: Program, task: Task) -> Sequence:
    """Any number of trees may grow, each from a device that can form an island.

    Being live does not depend on being served, so a shed load may lie inside a live tree. A switch
    between two dead nodes does nothing, and is taken as open.
    """
    topology, network = task.env.topology, task.env.network
    start = task.env.state.layout.live
    before = program.add_columns(len(start), start, start)
    untracked = np.ones(len(start), dtype=bool)
    untracked[topology.tracked] = False
    free = np.zeros(len(network.parts), dtype=bool)
    free[network.branches] = True
    free[[*topology.starters, *(part for part, _ in topology.followers)]] = True
    # Thermal networks are always live, so only a valve opens one of their branches.
    fixed = np.flatnonzero(~network.switchable)
    free[network.branches.start + fixed[untracked[network.ends[fixed, 0]]]] = False
    rows = []
    for most in task.widest:
        active = program.add_columns(len(free), most.active & ~free, most.active, integer=True)
        live = program.add_columns(len(start), untracked, most.live, integer=True)
        _add_growth(program, task, active[network.branches], live, before, most.active)
        for part, inputs in topology.starters.items():
            _add_all_of(program, active[part], before[inputs])
        for part in {part for part, _ in topology.followers}:
            _add_all_of(
                program, active[part], live[[n for p, n in topology.followers if p == part]]
            )
        _add_trees(program, task, active, live)
        rows.append((active, live))
        before = live
    return Sequence(*map(np.array, zip(*rows, strict=True)))


def _add_all_of(program: Program, column: int, conditions: np.ndarray) -> None:
    """A usable device is active exactly when all its conditions hold."""
    if program.upper[column]:
        program.add_rows(-np.inf, 0, (np.full(len(conditions), column), 1), (conditions, -1))
        program.add_row(1 - len(conditions), np.inf, (column, 1), (conditions, -1))


def _add_growth(
    program: Program,
    task: Task,
    closed: np.ndarray,
    live: np.ndarray,
    before: np.ndarray,
    possible: np.ndarray,
) -> None:
    """closed_ij ≤ before_i + before_j,   closed_ij ⇒ live_i = live_j.

    A branch without a switch closes as soon as it can.
    """
    network = task.env.network
    for b, u, v, _ in task.env.topology.edges:
        if not possible[network.branches.start + b]:
            continue
        program.add_row(-np.inf, 0, (closed[b], 1), (before[[u, v]], -1))
        for near, far in ((u, v), (v, u)):
            if network.case.branches[b].switchable:
                program.add_row(-np.inf, 0, (closed[b], 1), (live[near], -1))
            else:
                program.add_row(0, np.inf, (closed[b], 1), (before[near], -1))
                program.add_row(-np.inf, 1, ([closed[b], live[near]], 1), (live[far], -1))


def _add_trees(program: Program, task: Task, active: np.ndarray, live: np.ndarray) -> None:
    """Each live node is a root or has one parent, and draws a unit that only roots supply.

    root_i + Σ_j parent_ji = live_i,   parent_ij + parent_ji ≤ closed_ij,   root_i ≤ Σ formers at i

    In a radial network the second is an equation wherever the branch is live. A live area then has
    as many branches as nodes less roots, and so is a tree with one root.
    """
    topology, network = task.env.topology, task.env.network
    closed, nodes = active[network.branches], topology.tracked
    ends = np.array([(u, v) for _, u, v, _ in topology.edges], dtype=int).reshape(-1, 2)
    parent = program.add_columns(ends.size).reshape(-1, 2)
    for (b, u, _, radial), pair in zip(topology.edges, parent, strict=True):
        exact = radial and network.case.branches[b].switchable
        program.add_row(0 if exact else -np.inf, 0, (pair, 1), (closed[b], -1))
        if radial and not exact:
            program.add_row(-1, np.inf, (pair, 1), ([closed[b], live[u]], -1))
    edges = [(b, u, v) for b, u, v, _ in topology.edges]
    supply = add_commodity(program, nodes, edges, closed, len(nodes), live[nodes], 0.0)
    roots = program.add_columns(len(nodes), integer=True)
    program.add_rows(-np.inf, 0, (supply, 1), (roots, -len(nodes)))
    for node, root in zip(nodes, roots, strict=True):
        formers = active[[part for part, at in topology.formers if at == node]]
        program.add_row(0, 0, (root, 1), (parent[ends == node], 1), (live[node], -1))
        program.add_row(-np.inf, 0, (root, 1), (formers, -1))
    for part, node in topology.formers:
        floor = roots[nodes.index(node)] if (part, node) in topology.grids else live[node]
        program.add_row(0, np.inf, (floor, 1), (active[part], -1))
