"""What all figures share. They are drawn without pyplot, so they need no screen."""

from pathlib import Path

from matplotlib.figure import Figure

from iesenv.files import atomic

#: The Okabe-Ito palette, which stays distinct with colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
CARRIER_COLOURS = {
    "electricity": "#0072B2",
    "gas": "#009E73",
    "heat": "#E69F00",
    "cooling": "#56B4E9",
}


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches."""
    return Figure(figsize=(width, height), dpi=100, layout="constrained")


def literal(name: str) -> str:
    """A user's name, kept from being read as a formula."""
    return name.replace("$", r"\$")


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure atomically."""
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=120)
