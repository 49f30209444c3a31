"""Heat and cooling networks at fixed supply and return temperatures."""

from collections import defaultdict

from iesenv.case.parts import THERMAL
from iesenv.physics.block import Block


def add_vents(block: Block) -> None:
    """Surplus heat or cooling may be vented where a converter delivers it."""
    surplus: dict[str, float] = defaultdict(float)
    for converter in block.case.converters:
        for node, ratio in converter.outputs.items():
            if block.network.carrier_of(node) in THERMAL:
                surplus[node] += ratio * converter.capacity_mw
    for node, most in surplus.items():
        block.inflow[node].append(-block.state("vent", node, (0, most)))
