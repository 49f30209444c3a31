"""The tables and pictures of a restoration study."""

from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from iesenv.case import CARRIERS
from iesenv.files import write_data
from iesenv.report.figures import CARRIER_COLOURS, PALETTE, literal, new_figure, save_figure
from iesenv.report.maps import draw_map
from iesenv.report.tables import write_csv
from iesenv_baselines.restoration.results import Restoration

#: A device that never gives this many units of power did not run, and gets no curve.
_RUNNING = 1e-6


def curves(study: Restoration) -> dict[str, dict[str, np.ndarray]]:
    """The replayed dispatch at the forecast, by quantity and name."""
    env = study.task.env
    x = study.forecast.x
    network = env.network
    dispatcher = env.dispatcher
    served = x[:, dispatcher.draw] * study.task.timeline.delivered
    carrier = network.carrier[network.loads]
    power = np.hstack(
        [
            x[:, env.period.column("output")[network.sources]],
            x[:, dispatcher.throughput],
            x[:, dispatcher.discharge] - x[:, dispatcher.charge],
        ]
    )
    return {
        "served_mw": {CARRIERS[c]: served[:, carrier == c].sum(axis=1) for c in np.unique(carrier)},
        "power_mw": dict(zip(network.ids[network.sources.start :], power.T, strict=True)),
        "stored_mwh": dict(
            zip(network.ids[network.storages], x[:, dispatcher.stored].T, strict=True)
        ),
    }


def draw_dispatch(study: Restoration) -> Figure:
    """Load served, the power of each device that runs, and the stores' levels."""
    env = study.task.env
    found = curves(study)
    figure = new_figure(13, 4.6)
    load, power, stores = figure.subplots(1, 3, sharex=True)
    edges = np.arange(len(study.task.steps) + 1) + 0.5
    carrier = env.network.carrier[env.network.loads]
    for name, values in found["served_mw"].items():
        demand = study.task.timeline.demand[:, carrier == CARRIERS.index(name)].sum(axis=1)
        style = {"color": CARRIER_COLOURS[name], "baseline": None}
        load.stairs(values, edges, label=name, linewidth=2, **style)
        load.stairs(demand, edges, label=f"{name} demanded", linestyle=":", **style)
    trace = _RUNNING * env.period.units.mw
    running = {name: v for name, v in found["power_mw"].items() if np.abs(v).max() > trace}
    colours = dict(zip(running, cycle(PALETTE)))
    for name, values in running.items():
        style = {"color": colours[name], "baseline": None}
        power.stairs(values, edges, label=literal(name), linewidth=2, **style)
    for (name, levels), first in zip(found["stored_mwh"].items(), env.state.stored, strict=True):
        stores.plot(edges, [first, *levels], label=literal(name), color=colours.get(name, "grey"))
    titles = ("Load served (MW)", "Output (MW; below 0 a store charges)", "Stored (MWh)")
    for panel, title in zip((load, power, stores), titles, strict=True):
        panel.set(title=title, xlabel="Step", xlim=edges[[0, -1]])
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panel.grid(alpha=0.25)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False)
    figure.suptitle(literal(f"{env.case.name}: dispatch at the forecast"))
    return figure


def draw_topology(study: Restoration) -> Figure:
    """The networks in the last step."""
    task = study.task
    schedule = study.result.schedule
    network = study.task.env.network
    closed = schedule.layouts[-1].active[network.branches]
    broken = [network.index[damage.part] for damage in task.env.scenario.damage]
    damaged = [part for part in broken if not task.usable[-1, part]]
    title = f"{network.case.name} at step {len(task.steps)}"
    return draw_map(network, title, closed, {"damaged": damaged}, schedule.pickup[-1])


def draw_bounds(study: Restoration) -> Figure:
    """The two bounds after each iteration of column-and-constraint generation."""
    figure = new_figure(6.5, 4)
    iterations = study.result.iterations
    panel = figure.subplots()
    numbers = np.arange(len(iterations)) + 1
    panel.plot(numbers, [i.bound for i in iterations], "o-", color=PALETTE[0], label="upper bound")
    panel.plot(numbers, [i.restored for i in iterations], "s-", color=PALETTE[1], label="best plan")
    unit = literal(study.task.env.case.currency)
    title = f"Budget {study.uncertainty.budget:g}: final gap {study.result.gap:.2%}"
    panel.set(title=title, xlabel="Iteration", ylabel=f"Load restored ({unit})")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.grid(alpha=0.25)
    panel.legend()
    return figure


def save(study: Restoration, out: Path) -> list[Path]:
    """Write the result, its tables and its pictures into a folder."""
    steps = pd.DataFrame(study.steps())
    steps = steps.map(lambda cell: " ".join(cell) if isinstance(cell, list) else cell)
    columns = {
        f"{quantity}/{name}": values
        for quantity, by_name in curves(study).items()
        for name, values in by_name.items()
    }
    tables = {"switching": steps, "dispatch": pd.DataFrame({"step": steps["step"]} | columns)}
    pictures = {"dispatch": draw_dispatch, "topology": draw_topology, "bounds": draw_bounds}
    files = [out / "restoration.json"]
    write_data(files[0], study.data())
    # Six decimals of a MW, and more in a smaller case.
    decimals = 6 + int(np.ceil(max(-np.log10(study.env.period.units.mw), 0)))
    for name, table in tables.items():
        files.append(out / f"{name}.csv")
        write_csv(files[-1], table.round(decimals))
    for name, draw in pictures.items():
        files.append(out / f"{name}.png")
        save_figure(draw(study), files[-1])
    return files
