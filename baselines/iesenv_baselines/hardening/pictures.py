"""The map of a hardening plan with its worst attack, and the bounds of its search."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from iesenv.case.network import Network
from iesenv.report.figures import PALETTE, literal, new_figure, save_figure
from iesenv.report.maps import draw_map
from iesenv_baselines.hardening.result import Hardening


def figure_text(value: float) -> str:
    """A cost or an energy with at least four digits, whatever the size of the case."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def save_map(network: Network, result: Hardening, path: Path) -> None:
    """What is hardened, what the worst attack breaks, and which loads then go short."""
    marks = {
        "damaged": [network.index[name] for name in result.attack],
        "hardened": [network.index[name] for name in result.hardened],
    }
    closed = network.normally_closed & ~np.isin(network.ids[network.branches], result.attack)
    title = (
        f"{result.case}: the worst attack after hardening {len(result.hardened)} branches costs "
        f"{figure_text(result.cost)} {network.case.currency} (R = {result.resilience:.3f})"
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
    axes.yaxis.set_major_formatter(lambda value, _: figure_text(value))
    axes.legend(frameon=False)
    save_figure(figure, path)
