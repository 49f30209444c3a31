"""The state of the networks as text."""

import numpy as np

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.env.state import State
from iesenv.env.status_labels import status_labels

_MARKS = {"served": "#", "partly served": "+", "not served": "."}


def supply_level(shares: np.ndarray) -> str:
    """How some loads are served, given their shares. Those that round to 100 % count as whole."""
    if np.all(shares > 0.995):
        return "served"
    if np.all(shares < 0.005):
        return "not served"
    return "partly served"


def _fault(network: Network, state: State, asset: int) -> str:
    name = network.ids[network.assets[asset]]
    if asset not in state.jobs:
        return name
    return f"{name} (crew, {state.jobs[asset] - state.t} h left)"


def describe(network: Network, state: State, served: np.ndarray) -> str:
    """A paragraph for each carrier. `served` is each load's share in the last step."""
    ids = np.array(network.ids)
    labels = status_labels(network, state)
    closed = state.layout.active[network.branches]
    usable = state.usable[network.branches]
    lines = [f"{network.case.name}, hour {state.t}: {state.phase.name.lower()}"]
    for number, carrier in enumerate(CARRIERS):
        own = network.carrier == number
        if not own.any():
            continue
        loads = own[network.loads]
        branches = own[network.branches] & ~network.hookups
        faults = np.flatnonzero(state.damaged & own[network.assets]).tolist()
        rows = {
            "damaged": [_fault(network, state, asset) for asset in faults],
            "crews on their way to": [ids[part] for part in labels.awaited if own[part]],
            "devices": [f"{ids[part]} {note}" for part, note in labels.notes.items() if own[part]],
            "ties closed": ids[network.branches][branches & closed & ~network.normally_closed],
            "opened": ids[network.branches][branches & usable & ~closed & network.normally_closed],
            "stored": [
                f"{store.id} {level:.2f} of {store.capacity_mwh:g} MWh"
                for store, level in zip(network.case.storages, state.stored, strict=True)
                if own[network.index[store.id]]
            ],
        }
        marks = "".join(_MARKS[supply_level(share)] for share in served[loads])
        lines.append(f"{carrier:<12}[{marks}] {state.served[loads].sum():.2f} MW served")
        lines += [f"  {name}: {', '.join(items)}" for name, items in rows.items() if len(items)]
    return "\n".join([*lines, "loads: # served, + partly served, . not served"]) + "\n"
