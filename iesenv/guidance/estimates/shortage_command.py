"""The present hour's command for the plan of `shortage_plan`.

It offers each load its planned share, as far as the stores can make up the difference between this
hour and the plan's average one.
"""

import numpy as np

from iesenv.compiled import kernel
from iesenv.guidance.estimates.bundles import Shortage, Workspace
from iesenv.guidance.estimates.observed import read_demand_and_supply
from iesenv.guidance.estimates.shortage_plan import (
    AUTOMATIC,
    OFF,
    add_throughput,
    find_pieces,
    place_in_case,
    served_share,
)
from iesenv.guidance.estimates.stores import charge_limit, discharge_limit
from iesenv.guidance.estimates.supply import port_piece, ports, store_piece, works

#: A unit's least set-point, since zero would stop it.
_IDLING = 1e-6
#: A store that would give or take less than this share of its rating stays automatic.
_SLIGHT_RATE = 0.01


@kernel
def carry_out(
    workspace: Workspace,
    shortage: Shortage,
    observation: np.ndarray,
    asked: np.ndarray,
    cuts: np.ndarray,
    coupling: np.ndarray,
    storage: np.ndarray,
) -> None:
    """Write `cuts`, `coupling` and `storage`. The last comes with its usual set-points."""
    model = workspace.model
    read_demand_and_supply(workspace, observation)
    find_pieces(workspace, shortage, observation, at_once=True)
    _add_up_pieces(workspace, shortage)
    for converter in range(len(model.converters)):
        place = place_in_case(model, shortage, converter)
        coupling[place] = _set_point(workspace, shortage, observation, converter, asked[place])
    for load in range(len(cuts)):
        piece = model.piece[model.load_node[load]]
        mw = np.inf
        if shortage.is_short[piece]:  # what the stores cannot take goes to the loads as well
            mw = max(shortage.wanted[piece], shortage.supply[piece] - shortage.most_in[piece])
        if shortage.needs_relighting[load]:  # offered more than there is, it loses its pressure
            mw = min(mw, shortage.supply[piece] + shortage.most_out[piece])
        cuts[load] = 1 - served_share(model, load, mw)
    # The automatic stores take a surplus first, and give last.
    _balance_by_stores(workspace, shortage, storage, settable=False)
    _balance_by_stores(workspace, shortage, storage, settable=True)


@kernel
def _add_up_pieces(workspace: Workspace, shortage: Shortage) -> None:
    """Write each piece's sources, its loads' planned MW and its stores' limits in this hour."""
    model = workspace.model
    for piece in range(len(model.piece)):
        shortage.supply[piece] = model.piece_offered[piece]
        shortage.is_short[piece] = False
        shortage.wanted[piece] = 0.0
        shortage.most_out[piece] = 0.0
        shortage.most_in[piece] = 0.0
    for node in range(len(model.piece)):
        shortage.is_short[model.piece[node]] |= shortage.planned_short[node]
    for load in range(len(model.demand)):
        if model.usable[model.first_load + load]:
            mw = (model.demand[load] + model.standing_loss[load]) * shortage.load_share[load]
            shortage.wanted[model.piece[model.load_node[load]]] += mw
    for store in range(len(model.stores)):
        if works(model, model.stores[store]):
            piece = store_piece(model, store)
            shortage.most_out[piece] += discharge_limit(workspace.stores, store)
            shortage.most_in[piece] += charge_limit(workspace.stores, store)


@kernel
def _set_point(
    workspace: Workspace, shortage: Shortage, observation: np.ndarray, converter: int, asked: int
) -> float:
    """A converter's share or NaN. What it should then give in this hour is added to the pieces."""
    model = workspace.model
    equipment = workspace.equipment
    place = place_in_case(model, shortage, converter)
    planned = shortage.throughput[converter]
    mw = 0.0
    last_mw = 0.0
    if works(model, model.converters[converter]):
        mw = planned
        last_mw = observation[workspace.layout.throughput + place] * model.converter_mw[converter]
    unit = shortage.unit[converter]
    if unit >= 0 and mw:
        lowest = last_mw - equipment.unit_ramp[unit]
        highest = max(last_mw + equipment.unit_ramp[unit], equipment.unit_minimum[unit])
        mw = min(max(mw, lowest), highest)

    touches_shortage = False
    for port in ports(model, converter):
        touches_shortage |= shortage.is_short[port_piece(model, port)]
    if asked == AUTOMATIC or not (touches_shortage or asked == OFF):
        add_throughput(model, shortage, converter, max(mw, last_mw))
        return np.nan
    add_throughput(model, shortage, converter, mw)
    least_share = _IDLING if planned > 0 else 0.0
    return max(mw / workspace.rated_mw[place], least_share)


@kernel
def _balance_by_stores(
    workspace: Workspace, shortage: Shortage, storage: np.ndarray, settable: bool
) -> None:
    """In the pieces that are short, let the stores with or without a set-point close the gap."""
    model = workspace.model
    stores = workspace.stores
    tuned = shortage.tuned
    for store in range(len(storage)):
        piece = store_piece(model, store)
        takes_part = shortage.is_short[piece] and stores.has_set_point[store] == settable
        if not (takes_part and works(model, model.stores[store])):
            continue
        surplus = shortage.supply[piece] - shortage.wanted[piece]
        mw = 0.0
        if surplus > 0:
            mw = -tuned.charging * min(surplus, charge_limit(stores, store))
        elif settable and stores.most_in[store]:
            share = tuned.spending_power if model.electric[piece] else tuned.spending_fuel
            mw = min(-share * surplus, discharge_limit(stores, store))
        shortage.supply[piece] += mw
        if settable and abs(mw) > _SLIGHT_RATE * stores.power[store]:
            storage[store] = mw / stores.power[store]
        else:
            storage[store] = np.nan
