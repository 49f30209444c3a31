"""Maps of the networks, with their damage, switches, crews and devices."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from iesenv.case import CARRIERS, Converter
from iesenv.case.network import Network
from iesenv.env.state import State
from iesenv.env.status_labels import status_labels
from iesenv.report.figures import CARRIER_COLOURS, literal, new_figure
from iesenv.report.text import supply_level

_MARKS: dict[str, dict[str, Any]] = {
    "damaged": {"marker": "X", "color": "#D50000", "markeredgecolor": "white", "markersize": 11},
    "crew": {"marker": "o", "color": "#7B1FA2", "fillstyle": "none", "markersize": 17, "mew": 2},
    "crew on its way": {"marker": "s", "color": "#7B1FA2", "fillstyle": "none", "markersize": 15},
    "hook-up": {"marker": "s", "color": "#00897B", "fillstyle": "none", "markersize": 9},
    "hardened": {"marker": "D", "color": "#FFD600", "markeredgecolor": "black", "markersize": 8},
}
_NODES = {"served": "#444444", "partly served": "#FFAB91", "not served": "#D50000"}
#: In a network with more nodes, their names would cover each other.
_MOST_NAMED_NODES = 60


def draw_map(
    network: Network,
    title: str,
    closed: np.ndarray,
    marks: Mapping[str, Collection[int]],
    served: np.ndarray | None = None,
    notes: Mapping[int, str] | None = None,
    moved: Mapping[int, int] | None = None,
) -> Figure:
    """One panel for each carrier.

    `marks` lists the parts that are "damaged", have a "crew" or are "hardened". `served` is each
    load's share, `notes` adds text to the labels of devices, and `moved` puts some at other nodes.
    """
    present = [c for c in range(len(CARRIERS)) if c in network.carrier[network.nodes]]
    figure = new_figure(max(5.2 * len(present), 9), 4.8)
    panels = figure.subplots(1, len(present), squeeze=False)[0]
    for panel, carrier in zip(panels, present, strict=True):
        _draw_network(panel, network, carrier, closed, served)
        _label_devices(panel, network, carrier, notes or {}, moved or {})
        for name, parts in marks.items():
            at = network.positions[[p for p in parts if network.carrier[p] == carrier]]
            panel.plot(*at.T, linestyle="none", zorder=5, **_MARKS[name])
    key = [Line2D([], [], color="#777777", label="closed")]
    key += [Line2D([], [], color="#999999", linestyle=":", label="open")]
    if served is not None:
        key += [Line2D([], [], marker="o", ls="none", color=c, label=n) for n, c in _NODES.items()]
    key += [Line2D([], [], linestyle="none", label=name, **_MARKS[name]) for name in marks]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    figure.suptitle(literal(title))
    return figure


def _draw_network(
    panel: Axes, network: Network, carrier: int, closed: np.ndarray, served: np.ndarray | None
) -> None:
    name = CARRIERS[carrier]
    at = network.positions
    own = (network.carrier[network.branches] == carrier) & ~network.hookups
    styles: list[tuple[np.ndarray, dict[str, Any]]] = [
        (own & closed, {"color": CARRIER_COLOURS[name], "linewidth": 2}),
        (own & ~closed, {"color": "#999999", "linewidth": 1.2, "linestyle": ":"}),
    ]
    for chosen, style in styles:
        panel.add_collection(LineCollection(list(at[network.ends[chosen]]), **style))
    nodes = np.flatnonzero(network.carrier[network.nodes] == carrier)
    nodes = np.setdiff1d(nodes, network.ends[network.hookups, 0])  # a generator's own bus
    home = network.node_of[network.loads]
    share = np.ones(len(home)) if served is None else served
    colours = []
    for node in nodes:
        here = share[home == node]
        colours.append(_NODES[supply_level(here)] if len(here) else "white")
    is_small = len(nodes) <= _MOST_NAMED_NODES
    size = 34 if is_small else 12
    east, north = at[nodes].T
    panel.scatter(east, north, c=colours, s=size, edgecolors="#444444", linewidths=0.6, zorder=3)
    if is_small:
        label: dict[str, Any] = {"textcoords": "offset points", "fontsize": 6.5, "ha": "center"}
        for node in nodes:
            panel.annotate(literal(network.ids[node]), at[node], (0, -11), color="#555555", **label)
    panel.set(title=name.capitalize(), xticks=[], yticks=[])
    panel.margins(0.09, 0.12)


def _label_devices(
    panel: Axes, network: Network, carrier: int, notes: Mapping[int, str], moved: Mapping[int, int]
) -> None:
    stacked: Counter[int] = Counter()
    for part in range(network.sources.start, len(network.parts)):
        device = network.parts[part]
        for node in (moved.get(part, network.index[name]) for name in device.terminals):
            if network.carrier[node] == carrier and stacked[node] < 3:
                face = "#FFF3C4" if isinstance(device, Converter) else "#E8E8E8"
                panel.annotate(
                    literal(f"{device.id} {notes.get(part, '')}".strip()),
                    network.positions[node],
                    (0, 9 + 11 * stacked[node]),
                    textcoords="offset points",
                    ha="center",
                    fontsize=7,
                    bbox={"boxstyle": "round,pad=0.15", "facecolor": face, "linewidth": 0},
                )
                stacked[node] += 1


def state_map(network: Network, state: State, served: np.ndarray) -> Figure:
    """The map of the present state. `served` is each load's share in the last step."""
    labels = status_labels(network, state)
    at_work = network.assets[list(state.jobs)].tolist()
    marks = {
        "damaged": network.assets[state.damaged].tolist(),
        "crew": [part for part in at_work if part not in labels.awaited],
    }
    if network.case.crews:
        marks["crew on its way"] = labels.awaited
    if network.hookups.any():
        marks["hook-up"] = network.ends[network.hookups, 1].tolist()
    if state.hardened.any():
        marks["hardened"] = network.assets[state.hardened].tolist()
    notes = {
        network.index[store.id]: f"{level / (store.capacity_mwh or 1):.0%}"
        for store, level in zip(network.case.storages, state.stored, strict=True)
    }
    for part, note in labels.notes.items():
        notes[part] = f"{notes.get(part, '')} {note}".strip()
    closed = (state.layout.active & state.usable)[network.branches]
    title = f"{network.case.name}, hour {state.t}: {state.phase.name.lower()}"
    return draw_map(network, title, closed, marks, served, notes, labels.buses)


def picture(network: Network, state: State, served: np.ndarray) -> np.ndarray:
    """The same as an RGB image."""
    canvas = FigureCanvasAgg(state_map(network, state, served))
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]
