"""Pick-up: a load that is left off takes nothing, and a whole load takes all or nothing."""

from numpy.typing import ArrayLike

from iesenv.case.network import Network
from iesenv.model import Model, Variables
from iesenv.model.names import Axis
from iesenv.physics.hours import Hours


def choices(model: Model, network: Network, steps: Axis, possible: ArrayLike = True) -> Variables:
    """The share of each load that is served in each hour. It is binary for whole loads."""
    loads, whole = network.ids[network.loads], network.case.whole_loads
    return model.variables("picked_up", steps, loads, binary=whole, where=possible)


def serve(model: Model, hours: Hours, picked_up: Variables | None = None) -> None:
    """draw = picked_up·demand

    Without `picked_up`, whole loads get their own binaries, and other loads need nothing.
    """
    network = hours.period.network
    if picked_up is None and not network.case.whole_loads:
        return
    if picked_up is None:
        picked_up = choices(model, network, hours.steps, model.upper[hours.draw.column] > 0)
    served = hours.draw == picked_up * hours.demand
    model.require("serves_what_is_picked_up", served, hours.steps, network.ids[network.loads])
