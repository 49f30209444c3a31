"""Gas pressures: piecewise-linear Weymouth flow and compressors."""

from itertools import pairwise
from typing import Any

import numpy as np

from iesenv.case.parts import Branch
from iesenv.physics.block import Block


def add_pressures(block: Block, flow: dict[str, Any]) -> None:
    """Weymouth's law in squared pressure π, on every open pipe i-j:

    π_i + boost − π_j = f·|f| / C,   p_min² ≤ π ≤ p_max²

    A compressor stands at the inlet of its pipe, with 0 ≤ boost ≤ (ratio² − 1)·π_i.
    """
    squared = {
        node.id: block.state(
            "pressure", node.id, (node.pressure_bar[0] ** 2, node.pressure_bar[1] ** 2)
        )
        for node in block.of(block.case.nodes, "gas")
        if node.pressure_bar
    }
    for pipe in block.of(block.case.branches, "gas"):
        if pipe.kind == "feeder" or pipe.from_node not in squared:
            continue
        start = squared[pipe.from_node]
        end = squared[pipe.to_node]
        boost = 0
        if pipe.kind == "compressor":
            gain = pipe.max_ratio**2 - 1
            boost = block.variable("boost", pipe.id, (0, gain * start.ub))
            block.require("compression", pipe.id, boost <= gain * start)
        drop = signed_square(block, pipe, flow[pipe.id]) / pipe.weymouth if pipe.weymouth else 0
        widest = max(start.ub - end.lb, end.ub - start.lb)
        release = block.release("pressure_release", pipe.id, widest)
        block.require("weymouth", pipe.id, start + boost - end == drop + release)


def signed_square(block: Block, pipe: Branch, flow: Any) -> Any:
    """f·|f| through equally spaced points f_0 … f_N between the flow limits.

    One segment is the chord f_max·f. More use the incremental method:

    f = f_0 + Σ δ_k·(f_k − f_k−1),   δ_k+1 ≤ full_k ≤ δ_k,   full_k binary
    """
    segments = block.case.gas_segments
    if segments == 1:
        return pipe.capacity_mw * flow
    points = np.linspace(flow.lb, flow.ub, segments + 1)
    squares = points * np.abs(points)
    fill = [block.state("segment_fill", pipe.id, (0, 1)) for _ in range(segments)]
    for this, following in pairwise(fill):
        full = block.variable("segment_full", pipe.id, (0, 1), (0, 1), binary=True)
        block.require("segment_order", pipe.id, following <= full, full <= this)

    def along(values: np.ndarray) -> Any:
        rises = np.diff(values).tolist()
        return float(values[0]) + sum(rise * d for rise, d in zip(rises, fill, strict=True))

    if pipe.capacity_mw:
        block.require("segment_flow", pipe.id, flow == along(points))
    return along(squares)
