"""What pictures and text say of units, mobile generators and crews by trade."""

from typing import NamedTuple

from iesenv.case.network import Network
from iesenv.env.state import State
from iesenv.rules.fleet import DEPOT, routes_of
from iesenv.rules.units import units_of


class StatusLabels(NamedTuple):
    """As of the step just taken. Everything is numbered as parts."""

    #: A few words on each unit and generator.
    notes: dict[int, str]
    #: The bus that each generator is at or drives to, unless it is in its depot.
    buses: dict[int, int]
    #: The damaged parts whose crew is still on its way.
    awaited: list[int]


def status_labels(network: Network, state: State) -> StatusLabels:
    """The labels of the present state. They are empty in a case without such parts."""
    notes = {}
    buses = {}
    active = state.layout.active
    for unit, part in enumerate(units_of(network).parts.tolist()):
        if active[part] and state.running[unit]:
            notes[part] = "running"
        elif state.running[unit] or state.warm_hours[unit]:
            notes[part] = "starting"
        else:
            notes[part] = "off"
    routes = routes_of(network)
    for generator, part in enumerate(routes.generators.tolist()):
        if state.sent_to[generator] == DEPOT:
            notes[part] = "in its depot"
            continue
        hookup = routes.hookups[state.sent_to[generator]]
        buses[part] = int(network.ends[hookup - network.branches.start, 1])
        bus_id = network.ids[buses[part]]
        notes[part] = f"at {bus_id}" if active[hookup] else f"bound for {bus_id}"
    return StatusLabels(notes, buses, _awaited(network, state))


def _awaited(network: Network, state: State) -> list[int]:
    """The damaged parts whose crew is still on its way. Only crews by trade have to drive."""
    if not network.case.crews:
        return []
    assets = []
    for asset, back_at in state.jobs.items():
        work_begins = back_at - state.repair_steps[asset]
        if work_begins >= state.t:
            assets.append(asset)
    return network.assets[assets].tolist()
