"""A hardening plan's map, its stores' levels and its search's bounds, and many plans' costs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from iesenv.case.network import Network
from iesenv.report.figures import PALETTE, literal, new_figure, save_figure
from iesenv.report.maps import draw_map
from iesenv.report.numbers import amount
from iesenv_baselines.hardening.result import Hardening

#: Each store has a panel, and more than so many would not fit side by side.
_MOST_STORES = 6


def save_map(network: Network, result: Hardening, path: Path) -> None:
    """What is hardened, what the worst attack breaks, and which loads then go short."""
    marks = {
        "damaged": [network.index[name] for name in result.attack],
        "hardened": [network.index[name] for name in result.hardened],
    }
    closed = network.normally_closed & ~np.isin(network.ids[network.branches], result.attack)
    title = (
        f"{result.case}: the worst attack after hardening {len(result.hardened)} branches costs "
        f"{amount(result.cost)} {network.case.currency} (R = {result.resilience:.3f})"
    )
    served = np.array(list(result.served.values()))
    save_figure(draw_map(network, title, closed, marks, served), path)


def save_bounds(result: Hardening, currency: str, path: Path) -> None:
    """Both bounds at each iteration."""
    figure = new_figure(7, 4)
    axes = figure.subplots()
    labels = {"ceiling": "no attack on the best plan costs more", "bound": "no plan does better"}
    for (key, label), colour in zip(labels.items(), PALETTE, strict=False):
        values = [iteration[key] for iteration in result.iterations]
        axes.step(range(len(values)), values, where="post", marker=".", color=colour, label=label)
    axes.set(xlabel="iteration", ylabel=literal(f"cost of the day, {currency}"), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(lambda value, _: amount(value))
    axes.legend(frameon=False)
    save_figure(figure, path)


def save_stores(result: Hardening, path: Path) -> None:
    """Each store's level through the day, with the worst attack and without: Wu et al.'s Fig. 5."""
    env = result.env
    attacked, normal = result.levels()
    stores = env.case.storages[:_MOST_STORES]
    figure = new_figure(1 + 3 * len(stores), 3.2)
    panels = figure.subplots(1, len(stores), squeeze=False)[0]
    for k, (axes, store) in enumerate(zip(panels, stores, strict=True)):
        days = {"worst attack": attacked, "normal day": normal}
        for (label, levels), colour in zip(days.items(), PALETTE, strict=False):
            axes.plot([store.initial_mwh, *levels[:, k]], color=colour, label=label)
        axes.axvline(env.scenario.event_start, color="grey", linestyle=":", label="event")
        axes.set(title=literal(store.id), xlabel="hour", ylim=(0, 1.05 * store.capacity_mwh or 1))
    panels[0].set(ylabel="stored, MWh")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    save_figure(figure, path)


def save_sweep(results: Sequence[Hardening], currency: str, path: Path) -> None:
    """The worst case by budget and intensity, for each attack set: Wu et al.'s Fig. 6.

    A band reaches from the bound to the ceiling, between which the best plan's worst case lies.
    """
    figure = new_figure(9, 4)
    kinds = sorted({result.threat.attack_set for result in results})
    panels = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    for axes, kind in zip(panels, kinds, strict=True):
        of_kind = [result for result in results if result.threat.attack_set == kind]
        of_kind.sort(key=lambda result: result.budget)
        intensities = sorted({result.threat.intensity for result in of_kind})
        for level, colour in zip(intensities, PALETTE, strict=False):
            line = [
                (result.budget, result.cost, result.bound, result.ceiling)
                for result in of_kind
                if result.threat.intensity == level
            ]
            budget, cost, bound, ceiling = np.transpose(line)
            axes.plot(budget, cost, marker=".", color=colour, label=f"intensity {level}")
            axes.fill_between(budget, bound, ceiling, color=colour, alpha=0.2, linewidth=0)
        axes.set(title=f"attack set: {kind}", xlabel="branches hardened", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].set(ylabel=literal(f"cost of the worst attack, {currency}"))
    panels[0].yaxis.set_major_formatter(lambda value, _: amount(value))
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    save_figure(figure, path)
