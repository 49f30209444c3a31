"""Stores: each carries its level from hour to hour, and never charges while it discharges."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from iesenv.case.network import Network
from iesenv.model import Model, Variables
from iesenv.model.names import Axis
from iesenv.physics.hours import Hours


def initial_levels(network: Network) -> np.ndarray:
    """The MWh in each store when an episode begins."""
    return np.array([store.initial_mwh for store in network.case.storages])


def lossy(network: Network) -> np.ndarray:
    """The stores for which charging while discharging is more than their net flow."""
    stores = network.case.storages
    losing = [s.charge_efficiency * s.discharge_efficiency < 1 or bool(s.drive) for s in stores]
    return np.array(losing, dtype=bool)


def carry_levels(model: Model, hours: Hours, first: ArrayLike) -> np.ndarray:
    """Each hour starts with the levels that the one before left, and the first with these MWh.

    Returns:
        The rows that tie the hours together.
    """
    network, before = hours.period.network, hours.stored_before
    model.fix(before[0], first)
    carried = before[1:] == hours.stored[:-1]
    return model.require(
        "level_carries_over", carried, hours.steps[1:], network.ids[network.storages]
    )


def directions(model: Model, network: Network, steps: Axis, where: ArrayLike) -> Variables:
    """A binary for some hours and stores: 1 lets the store charge, and 0 lets it discharge."""
    stores = network.ids[network.storages]
    return model.variables("charging", steps, stores, binary=True, where=where)


def one_direction(model: Model, hours: Hours, charging: Variables | None = None) -> None:
    """charge ≤ charging·P_max,   discharge ≤ (1 − charging)·P_max

    Without `charging`, each lossy store gets its own binaries. A lossless one needs none, since
    only its net flow counts.
    """
    network, charge, discharge = hours.period.network, hours.charge, hours.discharge
    if charging is None:
        either = (model.upper[charge.column] > 0) & (model.upper[discharge.column] > 0)
        charging = directions(model, network, hours.steps, lossy(network) & either)
    either_or(model, charge, discharge, charging, axes=(hours.steps, network.ids[network.storages]))


def either_or(
    model: Model, charge: Variables, discharge: Variables, charging: Variables, axes: Sequence[Axis]
) -> None:
    """The constraints of `one_direction`, wherever `charging` is a variable."""
    most_in, most_out = model.upper[charge.column], model.upper[discharge.column]
    chosen = charging.free
    model.require("charges_if_chosen", charge <= most_in * charging, *axes, where=chosen)
    model.require("discharges_if_not", discharge <= most_out * (1 - charging), *axes, where=chosen)
