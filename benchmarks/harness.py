"""Starting the measured processes, giving them turns, and writing their figures down."""

import json
import os
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

#: One turn's counts and times, such as `steps`, `cpu` and `wall`.
Tally = dict[str, float]


@dataclass(frozen=True)
class Settings:
    envs: Sequence[str]
    #: The interpreter that has Grid2Op, or None to leave the peer out.
    peers: str | None
    rounds: int
    seconds: float
    recordings: int
    memory_steps: int


class Child:
    """A subject in its own process, with one thread, on one core unless `pinned` is false."""

    def __init__(
        self,
        settings: dict[str, Any],
        python: str = sys.executable,
        module: str = "subject",
        pinned: bool = True,
    ) -> None:
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self.process = subprocess.Popen(
            [python, "-m", f"benchmarks.{module}", json.dumps(settings)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=Path(__file__).parents[1],
            # With bytecode cached, as after an install, imports do not time the compiler.
            env=os.environ | threads | {"PYTHONDONTWRITEBYTECODE": ""},
        )
        if pinned and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(self.process.pid, {max(os.sched_getaffinity(0))})

    def ask(self, method: str, **arguments: Any) -> Any:
        """The result of a method of the subject."""
        assert self.process.stdin and self.process.stdout
        print(json.dumps([method, arguments]), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            raise SystemExit(f"A measured process failed, as shown above: {self.process.args}")
        return json.loads(answer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()


def interleave(turns: Mapping[Any, Callable[[], Tally]], rounds: int) -> dict[Any, list[Tally]]:
    """Give each a turn, round after round, so that all meet the same state of the machine.

    A first round warms up and is dropped. Every other round runs in reverse order.
    """
    found: dict[Any, list[Tally]] = {name: [] for name in turns}
    for number in range(rounds + 1):
        for name in list(turns)[:: -1 if number % 2 else 1]:
            found[name].append(turns[name]())
    return {name: tallies[1:] for name, tallies in found.items()}


def total(tallies: Iterable[Tally]) -> Tally:
    """The sums over the rounds."""
    summed: Counter[str] = Counter()
    for tally in tallies:
        summed.update(tally)
    return dict(summed)


def rate(tallies: Iterable[Tally], clock: str = "cpu") -> float:
    """Steps per second over all rounds."""
    summed = total(tallies)
    return summed["steps"] / summed[clock]


def ratio(top: Sequence[Tally], bottom: Sequence[Tally], clock: str = "cpu") -> str:
    """One rate over another, with the lowest and highest of the single rounds."""
    each = [rate([a], clock) / rate([b], clock) for a, b in zip(top, bottom, strict=True)]
    return f"{rate(top, clock) / rate(bottom, clock):.2f} ({min(each):.2f}-{max(each):.2f})"


def markdown(columns: Sequence[str], rows: Iterable[Sequence[Any]], labels: int = 1) -> str:
    """A table whose first `labels` columns are text."""
    rule = ["---" if i < labels else "---:" for i in range(len(columns))]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (columns, rule, *rows))
