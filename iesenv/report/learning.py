"""The learning curve of a training run."""

from pathlib import Path
from typing import Any

from iesenv.report.figures import PALETTE, literal, new_figure, save_figure


def save_learning_curve(curve: list[dict[str, Any]], title: str, path: str | Path) -> None:
    """The validation result after each round, against the samples used."""
    figure = new_figure(6, 4)
    panel = figure.subplots()
    samples, saved = ([row[key] for row in curve] for key in ("samples", "saved"))
    panel.plot(samples, [100 * share for share in saved], marker="o", color=PALETTE[0])
    panel.set(title=literal(title), xlabel="Labelled states or environment steps", xlim=(0, None))
    panel.set_ylabel("Passive cost saved on validation (%)")
    panel.grid(alpha=0.25)
    save_figure(figure, path)
