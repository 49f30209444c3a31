"""How to make the stores last through a shortage, with each piece taken as one node.

The stores spread their energy over the hours that the shortage should last. Converters are set so
that an average one of those hours serves most value, which tells each load's share.
`shortage_command` then offers those shares in the present hour.
"""

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import clear, kernel
from iesenv.guidance.estimates.bundles import PART, Shortage, TreeModel, Tuning, Workspace
from iesenv.guidance.estimates.forest import branch_usable
from iesenv.guidance.estimates.observed import hours_left, observed_mw, read_damage, warned_hours
from iesenv.guidance.estimates.outages import set_mw
from iesenv.guidance.estimates.stores import deliverable_mwh
from iesenv.guidance.estimates.supply import (
    close_ties,
    gather_demand,
    port_piece,
    ports,
    store_piece,
    works,
)
from iesenv.hazards.phase import Phase

#: What a converter can be asked for. `on` is a planned throughput other than zero.
ASKED = ("automatic", "planned", "off", "on")
AUTOMATIC, PLANNED, OFF, ON = range(len(ASKED))
#: The fields of `Tuning`, which says what each means. They were chosen on Winter33's validation
#: split, by `python -m benchmarks.tuning`. Policy files of version 3 rest on them.
TUNED = {
    "margin_h": 6.3,
    "mending": 0.45,
    "island_factor": 0.1,
    "support": 0.14,
    "reluctance": 0.05,
    "caution": 0.9,
    "charging": 1.33,
    "spending_power": 0.5,
    "spending_fuel": 0.9,
    "moving": 4.5,
}
#: The steps in which a converter's throughput is searched, and the rounds over all converters.
#: Both trade the plan's quality for the time of a step.
_STEPS = 8
_ROUNDS = 3
#: The forecasts in the observation stand for so many hours.
_FORESEEN_HOURS = 10.0
#: The present demand and supply stand for so many hours, or for one under a warning of shortage.
_PRESENT_HOURS = 2
#: A power island plans for at least so many hours, so that its stores do not empty at once.
_LEAST_ISLAND_HOURS = 2.0
#: A MW that a piece lacks for its converters costs so many times the top value: more than any gain.
_DEFICIT_PENALTY = 2
#: Throughput costs this share of the lowest value, so that of equal plans the leanest wins.
_RUNNING_COST = 1e-3
_PREPARE = int(Phase.PREPARE)


def make_shortage(network: Network, change: np.ndarray) -> Shortage:
    """`change` is the share by which a severity of 1 changes each load and then each source."""
    case = network.case
    nodes = network.nodes.stop
    relit = np.isin(np.arange(len(network.parts)), network.assets[network.relit])
    floats_by_piece = ("hours", "supply", "converted", "wanted", "most_out", "most_in")
    return Shortage(
        tuned=Tuning(**TUNED),
        change=change,
        warns_of_shortage=bool(change.any()),
        first_converter=network.converters.start,
        first_store=network.storages.start,
        needs_relighting=relit[network.loads],
        unit=np.zeros(len(case.converters), dtype=np.intp),
        throughput=np.zeros(len(case.converters)),
        load_share=np.zeros(len(case.loads)),
        store_rate=np.zeros(len(case.storages)),
        **dict.fromkeys(floats_by_piece, np.zeros(nodes)),
        **dict.fromkeys(("islanded", "is_short", "planned_short"), np.zeros(nodes, dtype=bool)),
    )


@kernel
def plan(
    workspace: Workspace,
    shortage: Shortage,
    observation: np.ndarray,
    lasting: np.ndarray,
    asked: np.ndarray,
) -> None:
    """Plan the average hour.

    Each store is to last `lasting` times as long as seems needed. `asked` has one of `ASKED` for
    each converter, in the case's order.
    """
    model = workspace.model
    left = max(hours_left(workspace, observation), 1.0)
    cold_hours = 0.0
    hours = workspace.jobs.work_hours
    if shortage.warns_of_shortage:
        cold_hours = warned_hours(workspace, observation)
        if cold_hours:
            cold_hours += shortage.tuned.margin_h
        hours = cold_hours
    hours = min(max(hours, 1.0), left)

    _take_average_hour(workspace, shortage, observation, hours, cold_hours)
    find_pieces(workspace, shortage, observation, at_once=False)
    _set_durations(workspace, shortage, hours, left)
    for piece in range(len(model.piece)):
        shortage.supply[piece] = model.piece_offered[piece]
        shortage.converted[piece] = 0.0
    _spread_stores(workspace, shortage, lasting, left)

    # Coordinate descent: each converter in turn gets its best throughput, given the others'.
    clear(shortage.throughput)
    for _ in range(_ROUNDS):
        for converter in range(len(model.converters)):
            add_throughput(model, shortage, converter, -shortage.throughput[converter])
            wish = asked[place_in_case(model, shortage, converter)]
            mw, _gain = _best_throughput(workspace, shortage, observation, converter, wish)
            add_throughput(model, shortage, converter, mw)

    has_begun = not observation[workspace.layout.phase + _PREPARE] > 0
    _set_shares(model, shortage, has_begun)


@kernel
def place_in_case(model: TreeModel, shortage: Shortage, converter: int) -> int:
    """A converter's place among the case's, from that in the model."""
    return model.converters[converter][PART] - shortage.first_converter


@kernel
def _take_average_hour(
    workspace: Workspace,
    shortage: Shortage,
    observation: np.ndarray,
    hours: float,
    cold_hours: float,
) -> None:
    """Take the mean demand and supply of so many hours, of which some are under the warning."""
    outages = workspace.outages
    layout = workspace.layout
    profiles = outages.profiles
    severity = shortage.tuned.caution * observation[layout.warning] * min(cold_hours / hours, 1.0)
    forecast_weight = min(_FORESEEN_HOURS / hours, 1.0)
    present_weight = 1 / hours if cold_hours else min(_PRESENT_HOURS / hours, 1.0)
    for i in range(len(outages.mean_mw)):
        mw = outages.mean_mw[i]
        if outages.profile[i] < profiles:
            # The mean of its profile's second, third and fourth forecasts.
            ahead = observation[layout.forecast + outages.profile[i] : layout.demand]
            forecast = (ahead[profiles] + ahead[2 * profiles] + ahead[3 * profiles]) / 3
            mw += forecast_weight * (outages.peak_mw[i] * forecast - mw)
        mw *= max(1 + severity * shortage.change[i], 0.0)
        mw += present_weight * (observed_mw(workspace, observation, i) - mw)
        set_mw(workspace.model, i, mw)


@kernel
def find_pieces(
    workspace: Workspace, shortage: Shortage, observation: np.ndarray, at_once: bool
) -> None:
    """Find the pieces, with the units and generators that work `at_once`, or else soon."""
    model = workspace.model
    equipment = workspace.equipment
    layout = workspace.layout
    read_damage(workspace, observation)
    for converter in range(len(model.converters)):
        part = model.converters[converter][PART]
        shortage.unit[converter] = -1
        for unit in range(len(equipment.unit_part)):
            if equipment.unit_part[unit] == part:
                shortage.unit[converter] = unit
                bus = equipment.unit_starts_from[unit]
                can_start = not at_once and (bus < 0 or observation[layout.live + bus] > 0)
                model.usable[part] &= can_start or observation[layout.running + unit] > 0
    if at_once:
        for hookup in range(len(equipment.hookups)):
            has_arrived = observation[layout.arrives_in + equipment.hookup_owner[hookup]] == 0
            model.usable[equipment.hookups[hookup]] &= has_arrived
    gather_demand(model)
    close_ties(model, meshed=False)


@kernel
def _set_durations(workspace: Workspace, shortage: Shortage, hours: float, left: float) -> None:
    """Write how long each piece's shortage lasts: `hours`, unless a repair should end it."""
    model = workspace.model
    tuned = shortage.tuned
    island_hours = max(tuned.island_factor * workspace.jobs.work_hours, _LEAST_ISLAND_HOURS)
    for piece in range(len(model.piece)):
        shortage.islanded[piece] = model.electric[piece]
        shortage.hours[piece] = min(island_hours, left) if model.electric[piece] else hours
    for branch in range(len(model.ends)):
        if model.electric_branch[branch] or branch_usable(model, branch):
            continue
        for end in range(2):
            shortage.hours[model.piece[model.ends[branch][end]]] = max(tuned.mending * hours, 1.0)
    for root in range(len(model.root_node)):
        if model.root_is_grid[root] and model.usable[model.root_unit[root]]:
            piece = model.piece[model.root_node[root]]
            shortage.hours[piece] = hours
            shortage.islanded[piece] = False


@kernel
def _spread_stores(
    workspace: Workspace, shortage: Shortage, lasting: np.ndarray, left: float
) -> None:
    """Give each store an even rate, and add that to its piece's supply."""
    model = workspace.model
    stores = workspace.stores
    for store in range(len(stores.stored)):
        piece = store_piece(model, store)
        mwh = deliverable_mwh(stores, store) if works(model, model.stores[store]) else 0.0
        hours = min(max(shortage.hours[piece] * lasting[store], 1.0), left)
        shortage.store_rate[store] = min(mwh / hours, stores.most_out[store])
        shortage.supply[piece] += shortage.store_rate[store]


@kernel
def _set_shares(model: TreeModel, shortage: Shortage, has_begun: bool) -> None:
    """Mark the nodes that are short, and write the loads' shares. Before the event none is cut."""
    for node in range(len(model.piece)):
        piece = model.piece[node]
        lacks = shortage.supply[piece] < model.piece_need[0][piece] - model.tolerance
        shortage.planned_short[node] = has_begun and lacks
    for load in range(len(model.demand)):
        node = model.load_node[load]
        share = 1.0
        if shortage.planned_short[node]:
            share = served_share(model, load, shortage.supply[model.piece[node]])
        shortage.load_share[load] = share


@kernel
def add_throughput(model: TreeModel, shortage: Shortage, converter: int, mw: float) -> None:
    """Raise a converter's throughput, and change the supply of its ports' pieces."""
    shortage.throughput[converter] += mw
    for port in ports(model, converter):
        piece = port_piece(model, port)
        shortage.supply[piece] += model.port_ratio[port] * mw
        shortage.converted[piece] += model.port_ratio[port] * mw


@kernel
def served_value(model: TreeModel, piece: int, mw: float) -> float:
    """The value that a piece serves in an hour with so many MW. Less than none is penalised."""
    value = _DEFICIT_PENALTY * model.value[model.classes - 1] * min(mw, 0.0)
    for level in range(model.classes):
        value += model.value_step[level] * min(max(mw, 0.0), model.piece_need[level][piece])
    return value


@kernel
def served_share(model: TreeModel, load: int, mw: float) -> float:
    """The share of a load that is served if its piece has so many MW."""
    level = model.load_class[load]
    piece = model.piece[model.load_node[load]]
    higher_classes = model.piece_need[level + 1][piece] if level + 1 < model.classes else 0.0
    own_class = model.piece_need[level][piece] - higher_classes
    if own_class > 0:
        return min(max((mw - higher_classes) / own_class, 0.0), 1.0)
    return 1.0


@kernel
def _best_throughput(
    workspace: Workspace, shortage: Shortage, observation: np.ndarray, converter: int, asked: int
) -> tuple[float, float]:
    """For a converter that the plan has at zero: its best MW, and its gain if it must run."""
    model = workspace.model
    usable = works(model, model.converters[converter])
    for port in ports(model, converter):
        usable &= model.live[port_piece(model, port)]
    if asked == OFF or not usable:
        return 0.0, 0.0

    unit = shortage.unit[converter]
    most = model.converter_mw[converter]
    minimum = min(workspace.equipment.unit_minimum[unit], most) if unit >= 0 else 0.0
    least = max(minimum, most / _STEPS)
    best_mw = least
    best_gain = -np.inf
    for step in range(_STEPS + 1):
        mw = least + (most - least) * step / _STEPS
        gain = _gain_at(model, shortage, converter, mw)
        if gain > best_gain:
            best_mw = mw
            best_gain = gain
    if asked == ON or best_gain > _gain_needed(workspace, shortage, observation, converter):
        return best_mw, best_gain
    return 0.0, best_gain


@kernel
def _gain_at(model: TreeModel, shortage: Shortage, converter: int, throughput: float) -> float:
    """The further value that an hour serves if a converter runs at so many MW, and not at zero."""
    gain = -_RUNNING_COST * model.value[0] * throughput
    for port in ports(model, converter):
        piece = port_piece(model, port)
        mw = model.port_ratio[port] * throughput
        gain += served_value(model, piece, shortage.supply[piece] + mw)
        gain -= served_value(model, piece, shortage.supply[piece])
        # What a converter gives cannot be vented.
        excess = max(shortage.converted[piece] + mw - model.piece_need[0][piece], 0.0)
        gain -= model.value[model.classes - 1] * excess
    return gain


@kernel
def _gain_needed(
    workspace: Workspace, shortage: Shortage, observation: np.ndarray, converter: int
) -> float:
    """The gain above which a converter runs. A unit tends to stay as it is, and to hold islands."""
    model = workspace.model
    layout = workspace.layout
    unit = shortage.unit[converter]
    if unit < 0:
        return 0.0
    is_on = observation[layout.running + unit] + observation[layout.started + unit] > 0
    share = -shortage.tuned.reluctance if is_on else shortage.tuned.reluctance
    for port in ports(model, converter):
        if shortage.islanded[port_piece(model, port)]:
            share -= shortage.tuned.support
    return share * model.converter_mw[converter] * model.value[model.classes - 1]


@kernel
def running_gain(
    workspace: Workspace, shortage: Shortage, observation: np.ndarray, converter: int
) -> float:
    """What an hour of the plan gains by running a converter."""
    planned = shortage.throughput[converter]
    add_throughput(workspace.model, shortage, converter, -planned)
    _mw, gain = _best_throughput(workspace, shortage, observation, converter, ON)
    add_throughput(workspace.model, shortage, converter, planned)
    return gain


@kernel
def hookup_bus(workspace: Workspace, hookup: int) -> int:
    """The bus that a hook-up feeds."""
    branch = workspace.equipment.hookups[hookup] - len(workspace.model.piece)
    return workspace.model.ends[branch][1]


@kernel
def fuel_value(workspace: Workspace, shortage: Shortage, hookup: int) -> float:
    """What a MWh of a generator's fuel would serve at one of its hook-ups."""
    model = workspace.model
    equipment = workspace.equipment
    store = equipment.generators[equipment.hookup_owner[hookup]] - shortage.first_store
    piece = model.piece[hookup_bus(workspace, hookup)]
    from_others = shortage.supply[piece]
    if piece == store_piece(model, store):
        from_others -= shortage.store_rate[store]
    mwh = max(deliverable_mwh(workspace.stores, store), model.tolerance)
    mw = min(mwh / shortage.hours[piece], workspace.stores.most_out[store])
    if not mw:
        return 0.0
    gain = served_value(model, piece, from_others + mw) - served_value(model, piece, from_others)
    return gain / mw
