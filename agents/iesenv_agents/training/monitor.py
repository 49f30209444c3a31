"""What a training run shows while it runs: a line for each round, a bar, and a TensorBoard log."""

import sys
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import Progress

from iesenv.errors import require


class Monitor:
    """The bar is drawn on a terminal only. `steps` is how many PPO will take, or 0."""

    def __init__(self, steps: int, tensorboard: Path | None) -> None:
        hidden = not (steps and sys.stderr.isatty())
        self._bar = Progress(console=Console(stderr=True), transient=True, disable=hidden)
        self._task = self._bar.add_task("steps", total=steps)
        self._log = None
        if tensorboard:
            require("tensorboard", "agents")
            from iesenv_agents.training.event_log import EventLog

            self._log = EventLog(tensorboard)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:  # older releases of Rich would print an empty line
            self._bar.stop()

    def progress(self, steps: int, figures: dict[str, float]) -> None:
        """After each of PPO's updates."""
        self._bar.update(self._task, completed=steps)
        if self._log:
            self._log.add(steps, figures)

    def report(self, row: dict[str, Any]) -> None:
        """After each round."""
        print(
            f"round {row['round']}: {row['samples']:,} samples, {row['seconds']:.0f} CPU s, "
            f"saves {row['saved']:.1%} of the passive cost on validation",
            flush=True,
        )
        losses = {f"train/{name}": loss for name, loss in row.items() if name.startswith("loss_")}
        self.progress(row["samples"], losses | {"validation/saved": row["saved"]})
