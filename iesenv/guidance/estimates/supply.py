"""What goes unserved in one hour, by sums along the forest.

On a tree, the most that a set of loads can get is found in one pass from the leaves to the root.
Loads are shed in order of value, so the value lost is a sum of such passes, one for each level.
Converters, reactive power and voltage make that an estimate.
"""

import numpy as np

from iesenv.compiled import clear, copy_into, kernel
from iesenv.guidance.estimates.bundles import DRIVE, NODE, PART, TreeModel
from iesenv.guidance.estimates.forest import branch_usable, grow

#: The loads that are shed for reactive power are taken to draw so many times the mean.
_MOST_REACTIVE = 1.5
#: A load with more Mvar for each MW than this cannot be carried by a converter alone.
_CARRIED_VAR = 1.0


@kernel
def works(model: TreeModel, device: np.ndarray) -> bool:
    """Whether a device is usable, with its own node and the bus that drives it live."""
    driven = device[DRIVE] < 0 or model.live[model.piece[device[DRIVE]]]
    return model.usable[device[PART]] and model.live[model.piece[device[NODE]]] and driven


@kernel
def ports(model: TreeModel, converter: int) -> range:
    """A converter's inputs and outputs."""
    return range(model.first_port[converter], model.first_port[converter + 1])


@kernel
def port_piece(model: TreeModel, port: int) -> int:
    """The piece that a port is in."""
    return model.piece[model.port_node[port]]


@kernel
def store_piece(model: TreeModel, store: int) -> int:
    """The piece that a store is in."""
    return model.piece[model.stores[store][NODE]]


@kernel
def negligible_cost(model: TreeModel) -> float:
    """The cost below which a difference counts as none."""
    return model.tolerance * model.value_step[0]


@kernel
def gather_demand(model: TreeModel) -> None:
    """Add up `model.demand` by level and node."""
    for level in range(len(model.need)):
        clear(model.need[level])
        clear(model.var_need[level])
    clear(model.reactive_load)
    for load in range(len(model.demand)):
        mw = model.demand[load]
        if model.usable[model.first_load + load] and mw > 0:
            node = model.load_node[load]
            if model.load_var_per_mw[load] > _CARRIED_VAR:
                model.reactive_load[node] += mw
            for level in range(model.load_class[load] + 1):
                model.need[level][node] += mw + model.standing_loss[load]
                model.var_need[level][node] += mw * model.load_var_per_mw[load]


@kernel
def close_ties(model: TreeModel, meshed: bool) -> None:
    """Connect all that `model.usable` allows, by the normally closed branches first."""
    close_wanted(model, model.closable, meshed)


@kernel
def close_wanted(model: TreeModel, wanted: np.ndarray, meshed: bool) -> None:
    """Connect by the usable branches among these, the normally closed ones first."""
    for branch in range(len(wanted)):
        model.conducts[branch] = wanted[branch] and branch_usable(model, branch)
    copy_into(model.preferred, model.normally_closed)
    connect(model, meshed)


@kernel
def connect(model: TreeModel, meshed: bool) -> None:
    """Grow the forest over `model.conducts`, and add up each piece's demand and supply."""
    grow(model, meshed, power_only=False)
    if model.loads_can_fail:
        gather_demand(model)
    for level in range(model.classes):
        piece_need = model.piece_need[level]
        need = model.need[level]
        clear(piece_need)
        for node in range(len(need)):
            piece_need[model.piece[node]] += need[node]
    _gather_supply(model)
    _find_room(model)


@kernel
def _gather_supply(model: TreeModel) -> None:
    """Add up what the sources offer, and mark the pieces that some device feeds."""
    for node in range(len(model.piece)):
        model.offered[node] = 0.0
        model.var_offered[node] = 0.0
        model.piece_offered[node] = 0.0
        model.fed[node] = False
    for source in range(len(model.sources)):
        if works(model, model.sources[source]):
            node = model.sources[source][NODE]
            mw = model.offer[source] * model.source_share[source]
            mvar = model.source_var[source] + model.source_var_per_mw[source] * mw
            model.offered[node] += mw
            model.var_offered[node] += mvar
            model.piece_offered[model.piece[node]] += mw
            model.fed[model.piece[node]] = True
    for store in range(len(model.stores)):
        if works(model, model.stores[store]):
            model.var_offered[model.stores[store][NODE]] += model.store_var[store]
            model.fed[store_piece(model, store)] = True
    for converter in range(len(model.converters)):
        for port in ports(model, converter):
            if model.port_ratio[port] > 0 and works(model, model.converters[converter]):
                model.fed[port_piece(model, port)] = True


@kernel
def _find_room(model: TreeModel) -> None:
    """Write the MW that each piece of the power network can take. Power cannot be vented."""
    piece_var = model.net_var  # free until the next `shed`
    for node in range(len(model.piece)):
        model.piece_room[node] = model.piece_need[0][node]
        piece_var[node] = 0.0
    for i in range(model.buses):
        bus = model.order[i]
        piece_var[model.piece[bus]] += model.var_offered[bus]
    for i in range(model.buses):
        bus = model.order[i]
        if piece_var[model.piece[bus]] <= 0:
            model.piece_room[model.piece[bus]] -= model.reactive_load[bus]
    for converter in range(len(model.converters)):
        for port in ports(model, converter):
            if model.port_ratio[port] < 0 and works(model, model.converters[converter]):
                intake = -model.port_ratio[port] * model.converter_mw[converter]
                model.piece_room[port_piece(model, port)] += intake


@kernel
def lost_value(model: TreeModel) -> float:
    """The cost of an hour. Afterwards `model.congested` is the part of it that lines cause."""
    total = 0.0
    congested = 0.0
    # Once a level lacks only what is cut off, so do all above it, and they need no pass.
    only_cut_off = False
    for level in range(model.classes):
        cut_off_mw = 0.0
        for piece in range(len(model.piece)):
            cut_off_mw += 0.0 if model.fed[piece] else model.piece_need[level][piece]
        mw = cut_off_mw
        if not only_cut_off:
            mw = unserved(model, level)
            congested += model.value_step[level] * model.congested
            only_cut_off = mw <= cut_off_mw + model.tolerance
        total += model.value_step[level] * mw
    if model.loads_can_fail:
        for load in range(len(model.demand)):
            if not model.usable[model.first_load + load]:
                total += model.demand[load] * model.value[model.load_class[load]]
    model.congested = congested
    return total


@kernel
def unserved(model: TreeModel, level: int) -> float:
    """The MW that the loads of a level go without, while the stores give `model.store_rate`."""
    inject(model, level)
    return shed(model, level, len(model.order))


@kernel
def inject(model: TreeModel, level: int) -> None:
    """Write what the devices give and take at each node, for the loads of a level."""
    give = model.give[level]
    take = model.take[level]
    piece_need = model.piece_need[level]
    for node in range(len(give)):
        give[node] = model.offered[node]
        take[node] = 0.0
        model.var_give[level][node] = model.var_offered[node]
        model.spare[node] = model.piece_offered[node] - piece_need[node]
        model.room[node] = model.piece_room[node]
    for store in range(len(model.stores)):
        if works(model, model.stores[store]):
            node = model.stores[store][NODE]
            rate = model.store_rate[store]
            give[node] += max(rate, 0.0)
            take[node] -= min(rate, 0.0)
            model.spare[model.piece[node]] += rate
            model.room[model.piece[node]] -= min(rate, 0.0)
    clear(model.throughput)
    for converter in range(len(model.converters)):
        _run_converter(model, converter, level, only_as_needed=True)
    for converter in range(len(model.converters)):
        if model.makes_power[converter]:  # more power than a piece lacks still relieves its lines
            _run_converter(model, converter, level, only_as_needed=False)


@kernel
def _run_converter(model: TreeModel, converter: int, level: int, only_as_needed: bool) -> None:
    """Raise a converter's throughput, on what the pieces at its inputs can spare."""
    if not works(model, model.converters[converter]):
        return
    # On the energy of a store that is rationed, it serves only the loads that are worth that.
    served_level = level
    for port in ports(model, converter):
        if model.port_ratio[port] < 0 and port_piece(model, port) == model.rationed_piece:
            served_level = max(model.worth_it_from[converter][level], level)

    most = model.converter_mw[converter] - model.throughput[converter]
    needed = 0.0
    for port in ports(model, converter):
        piece = port_piece(model, port)
        ratio = model.port_ratio[port]
        if not model.live[piece]:
            return
        level_need = model.piece_need[level][piece]
        if ratio < 0:
            prior_need = model.piece_need[model.yields_to[converter][level]][piece]
            most = min(most, (prior_need - level_need - model.spare[piece]) / ratio)
        else:
            worthy = model.piece_need[served_level][piece] if served_level < model.classes else 0.0
            needed = max(needed, (worthy - level_need - model.spare[piece]) / ratio)
            if model.electric[piece]:
                most = min(most, model.room[piece] / ratio)
    more = min(most, needed) if only_as_needed or served_level > level else most
    if more <= 0:
        return

    model.throughput[converter] += more
    for port in ports(model, converter):
        node = model.port_node[port]
        mw = model.port_ratio[port] * more
        model.spare[model.piece[node]] += mw
        if mw > 0:
            model.give[level][node] += mw
            model.room[model.piece[node]] -= mw
            model.var_give[level][node] += model.converter_var_per_mw[converter] * mw
        elif only_as_needed:
            model.take[level][node] -= mw


@kernel
def shed(model: TreeModel, level: int, count: int) -> float:
    """The MW unserved at the first `count` nodes of the forest, with all units flat out.

    Afterwards `model.short` has that by piece, and `model.congested` the MW that lines cause.
    """
    _shed_for_ratings(model, level, count)
    has_undervoltage = model.has_voltage and _shed_for_voltage(model)
    total = 0.0
    congested = 0.0
    for i in range(count):
        root = model.order[i]
        if model.parent[root] >= 0:
            continue
        for_ratings = model.short[root]
        surplus = max(-model.net_mw[root], 0.0)
        for_balance = _cut(model, root, 0.0, 0.0)
        for_voltage = model.voltage_shed[root] if has_undervoltage and model.electric[root] else 0.0
        model.short[root] += max(for_balance, for_voltage)
        total += model.short[root]
        if model.electric[root]:
            congested += min(for_ratings, surplus) + max(for_voltage - for_balance, 0.0)
    model.congested = congested
    return total


@kernel
def _shed_for_ratings(model: TreeModel, level: int, count: int) -> None:
    """Add up each subtree from the leaves, and shed what its uplink cannot carry."""
    need = model.need[level]
    take = model.take[level]
    give = model.give[level]
    var_need = model.var_need[level]
    for node in range(len(need)):
        model.gross_mw[node] = need[node] + take[node]
        model.gross_var[node] = var_need[node]
        model.net_mw[node] = model.gross_mw[node] - give[node]
        model.net_var[node] = var_need[node] - model.var_give[level][node]
        model.short[node] = 0.0
    for i in range(count - 1, -1, -1):
        node = model.order[i]
        parent = model.parent[node]
        if parent < 0:
            continue
        most_mw = model.most_in[node]
        most_var = model.most_var[node]
        if model.net_mw[node] > most_mw or model.net_var[node] > most_var:
            model.short[model.piece[node]] += _cut(model, node, most_mw, most_var)
        model.net_mw[node] = max(model.net_mw[node], -model.most_out[node])
        model.net_var[node] = max(model.net_var[node], -most_var)
        model.net_mw[parent] += model.net_mw[node]
        model.net_var[parent] += model.net_var[node]
        model.gross_mw[parent] += model.gross_mw[node]
        model.gross_var[parent] += model.gross_var[node]


@kernel
def _cut(model: TreeModel, node: int, most_mw: float, most_var: float) -> float:
    """Shed so much of a node's subtree that it draws no more than this. Returns those MW."""
    gross_mw = model.gross_mw[node]
    if gross_mw <= 0:
        return 0.0
    var_per_mw = _MOST_REACTIVE * model.gross_var[node] / gross_mw
    mw = max(model.net_mw[node] - most_mw, 0.0)
    if model.net_var[node] > most_var and var_per_mw > 0:
        # The square makes every load go if nothing gives reactive power.
        excess = (model.net_var[node] - most_var) / model.gross_var[node]
        mw = max(mw, gross_mw * max(excess / _MOST_REACTIVE, excess * excess))
    mw = min(mw, gross_mw)
    mvar = mw * var_per_mw / _MOST_REACTIVE
    model.net_mw[node] -= mw
    model.gross_mw[node] -= mw
    model.net_var[node] = min(model.net_var[node] - mvar, most_var)
    model.gross_var[node] -= mvar
    return mw


@kernel
def _shed_for_voltage(model: TreeModel) -> bool:
    """Write `model.voltage_shed`, from the far ends on. Returns whether any voltage was too low."""
    if not _find_voltages(model):
        return False
    for i in range(model.buses - 1, -1, -1):
        bus = model.order[i]
        parent = model.parent[bus]
        sensitivity = model.sensitivity[bus]
        if parent >= 0 and sensitivity > 0:
            needed = min(model.undervoltage[bus] / sensitivity, model.gross_mw[bus])
            model.voltage_shed[bus] = max(model.voltage_shed[bus], needed)
            rise_on_uplink = model.voltage_shed[bus] * (sensitivity - model.sensitivity[parent])
            left = model.undervoltage[bus] - rise_on_uplink
            model.undervoltage[parent] = max(model.undervoltage[parent], left)
            model.voltage_shed[parent] += model.voltage_shed[bus]
    return True


@kernel
def _find_voltages(model: TreeModel) -> bool:
    """Apply LinDistFlow from the roots outwards. Returns whether a live bus is too low."""
    any_low = False
    for i in range(model.buses):
        bus = model.order[i]
        parent = model.parent[bus]
        if parent < 0:
            model.voltage[bus] = model.piece_voltage[bus]
            model.sensitivity[bus] = 0.0
        else:
            resistance = model.uplink_resistance[bus]
            reactance = model.uplink_reactance[bus]
            drop = resistance * model.net_mw[bus] + reactance * model.net_var[bus]
            model.voltage[bus] = model.voltage[parent] + model.uplink_rise[bus] - drop
            by_reactance = model.mean_var_per_mw * reactance
            model.sensitivity[bus] = model.sensitivity[parent] + resistance + by_reactance
        model.undervoltage[bus] = model.lowest_voltage[bus] - model.voltage[bus]
        model.voltage_shed[bus] = 0.0
        any_low |= model.undervoltage[bus] > 0 and model.live[model.piece[bus]]
    return any_low
