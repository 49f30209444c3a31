"""Gas flow by the exact Weymouth law."""

import math

import numpy as np

from iesenv.physics.audit.findings import Findings
from iesenv.physics.audit.islands import Island, report_failure


def check_gas(islands: list[Island], findings: Findings) -> None:
    """Compare pressures and flows with the exact law, and check their limits."""
    for island in islands:
        state = island.state
        step = island.step
        flows = {pipe.id: state.get("flow", pipe.id) for pipe in island.branches}
        if all(node.pressure_bar for node in island.nodes):
            solved = solve_weymouth(island)
            if solved is None:
                report_failure("no_solution", island, findings)
                continue
            pressures, exact = solved
            errors = {}
            of_band = {}
            for node in island.nodes:
                pressure = pressures[node.id]
                limits = node.pressure_bar or (0, math.inf)
                linear = math.sqrt(state.get("pressure", node.id))
                errors[node.id] = (linear - pressure) / (pressure or limits[1])
                band = limits[1] - limits[0]
                if band:
                    of_band[node.id] = (linear - pressure) / band
                findings.within("pressure", step, node.id, pressure, limits, rel=True)
            findings.note_worst("pressure_error_rel", step, errors)
            findings.note_worst("pressure_error_of_band", step, of_band)
            findings.note_worst("gas_flow_error_mw", step, {b: exact[b] - flows[b] for b in flows})
            flows = exact
        for pipe in island.branches:
            flow = flows[pipe.id]
            rating = pipe.capacity_mw
            limit = rating if pipe.ways[int(flow < 0)] else 0.0
            findings.limit("gas_pipe_rating", step, pipe.id, abs(flow), limit, per=rating)


def solve_weymouth(island: Island) -> tuple[dict[str, float], dict[str, float]] | None:
    """The pressure at each node and the flow in each pipe, or None if there are none.

    ratio²·p_i² − p_j² = f·|f| / C on every pipe, and every node balances. Injections and the
    compressors' ratios are those of the linear solution, and the largest supply holds its pressure.
    """
    state = island.state
    pipes = island.branches
    index = {node.id: i for i, node in enumerate(island.nodes)}
    squared = np.array([state.get("pressure", name) for name in index])
    n = len(index)
    m = len(pipes)
    held = index[max(island.injections, key=lambda x: x.mw).node]

    # Unknowns: squared pressures, then flows. Equations: node balances, then the pipes' laws.
    linear = np.zeros((n + m, n + m))
    target = np.zeros(n + m)
    for x in island.injections:
        target[index[x.node]] += x.mw
    for k, pipe in enumerate(pipes, n):
        start = index[pipe.from_node]
        end = index[pipe.to_node]
        linear[start, k] = 1
        linear[end, k] = -1
        gain = state.get("boost", pipe.id) / squared[start] if squared[start] else 0
        linear[k, start] = 1 + gain
        linear[k, end] = -1
    linear[held] = np.eye(n + m)[held]
    target[held] = squared[held]
    resistance = np.array([0.0] * n + [1 / p.weymouth if p.weymouth else 0.0 for p in pipes])

    point = np.array([*squared, *(state.get("flow", pipe.id) for pipe in pipes)])
    accuracy = 1e-11 * max(squared.max(), 1.0)
    for _ in range(100):
        residual = linear @ point - resistance * point * np.abs(point) - target
        if np.abs(residual).max() < accuracy:
            break
        # Loops without flow or without resistance make the Jacobian singular.
        jacobian = linear - np.diag(2 * resistance * np.abs(point) + 1e-9 * (np.arange(n + m) >= n))
        point -= np.linalg.solve(jacobian, residual)
    else:
        return None
    if point[:n].min() < -accuracy:
        return None
    pressures = np.sqrt(point[:n].clip(0)).tolist()
    flows = dict(zip((pipe.id for pipe in pipes), point[n:].tolist(), strict=True))
    return dict(zip(index, pressures, strict=True)), flows
