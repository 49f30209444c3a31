"""The state of the networks as text."""

import numpy as np

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.env.state import State
from iesenv.env.whereabouts import whereabouts


def describe(network: Network, state: State, served: np.ndarray) -> str:
    """A paragraph for each carrier. `served` is each load's share in the last step."""
    ids = np.array(network.ids)
    now = whereabouts(network, state)
    closed = state.layout.active[network.branches]
    usable = state.usable[network.branches]
    lines = [f"{network.case.name}, hour {state.t}: {state.phase.name.lower()}"]
    for c, carrier in enumerate(CARRIERS):
        own = network.carrier == c
        if not own.any():
            continue
        loads = own[network.loads]
        branches = own[network.branches] & ~network.hookups
        faults = [a for a in np.flatnonzero(state.damaged).tolist() if own[network.assets[a]]]
        rows = {
            "damaged": [
                ids[network.assets[a]]
                + (f" (crew, {state.jobs[a] - state.t} h left)" if a in state.jobs else "")
                for a in faults
            ],
            "crews on their way to": [ids[part] for part in now.awaited if own[part]],
            "devices": [f"{ids[part]} {note}" for part, note in now.notes.items() if own[part]],
            "ties closed": ids[network.branches][branches & closed & ~network.normally_closed],
            "opened": ids[network.branches][branches & usable & ~closed & network.normally_closed],
            "stored": [
                f"{store.id} {level:.2f} of {store.capacity_mwh:g} MWh"
                for store, level in zip(network.case.storages, state.stored, strict=True)
                if own[network.index[store.id]]
            ],
        }
        marks = "".join("#" if s > 0.995 else "." if s < 0.005 else "+" for s in served[loads])
        lines.append(f"{carrier:<12}[{marks}] {state.served[loads].sum():.2f} MW served")
        lines += [f"  {name}: {', '.join(items)}" for name, items in rows.items() if len(items)]
    return "\n".join([*lines, "loads: # served, + partly served, . not served"]) + "\n"
