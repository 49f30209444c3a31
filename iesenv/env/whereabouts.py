"""What pictures and text say of units, mobile generators and crews by trade."""

from typing import NamedTuple

from iesenv.case.network import Network
from iesenv.env.state import State
from iesenv.rules.fleet import DEPOT, FleetRoutes
from iesenv.rules.units import UnitData


class Whereabouts(NamedTuple):
    """As of the step just taken. Everything is numbered as parts."""

    #: A few words on each unit and generator.
    notes: dict[int, str]
    #: The bus that each generator is at or drives to, unless it is in its depot.
    buses: dict[int, int]
    #: The damaged parts whose crew is still on its way.
    awaited: list[int]


def whereabouts(network: Network, state: State) -> Whereabouts:
    """Empty in a case without such parts."""
    notes = {}
    buses = {}
    active = state.layout.active
    units = UnitData.of(network)
    routes = FleetRoutes.of(network)
    for k, part in enumerate(units.parts.tolist()):
        if active[part] and state.running[k]:
            notes[part] = "running"
        elif state.running[k] or state.warm_hours[k]:
            notes[part] = "starting"
        else:
            notes[part] = "off"
    for k, part in enumerate(routes.generators.tolist()):
        notes[part] = "in its depot"
        if state.sent_to[k] != DEPOT:
            hookup = routes.hookups[state.sent_to[k]]
            buses[part] = bus = int(network.ends[hookup - network.branches.start, 1])
            notes[part] = f"{'at' if active[hookup] else 'bound for'} {network.ids[bus]}"
    hours = state.repair_steps
    jobs = state.jobs if network.case.crews else {}
    awaited = [asset for asset, back in jobs.items() if back - hours[asset] >= state.t]
    return Whereabouts(notes, buses, network.assets[awaited].tolist())
