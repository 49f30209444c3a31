"""Check the promise on many random cases: `python -m benchmarks.promise --cases 3000`."""

import time
import traceback
from functools import partial
from pathlib import Path
from typing import Any

import typer

from benchmarks.promise.cases import random_case
from benchmarks.promise.checks import CHECKS
from iesenv.analysis.batch import Runner


def examine(checks: list[str], number: int) -> dict[str, Any]:
    """The faults that these checks find on one case, an error included, and each one's CPU time."""
    case, faults, seconds = random_case(number), [], {}
    for name in checks:
        began = time.process_time()
        try:
            faults += [f"{name}: {fault}" for fault in CHECKS[name](case, number)]
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            faults.append(f"{name}: {error!r} at {Path(place.filename).name}:{place.lineno}")
        seconds[name] = time.process_time() - began
    return {"faults": faults, "seconds": seconds}


def main(
    cases: int = 3000,
    first: int = 0,
    checks: str = ",".join(CHECKS),
    workers: int = 1,
    out: Path = Path("results/promise"),
) -> None:
    """Run the checks on cases `first` and up. A run that is stopped resumes from `out`."""
    names, numbers = checks.split(","), range(first, first + cases)
    runner = Runner(workers, store=out, progress=True)
    results = runner.map(partial(examine, names), numbers, "cases", checks)
    faults = [f"case {n}: {x}" for n, r in zip(numbers, results, strict=True) for x in r["faults"]]
    print(*faults, sep="\n")
    for name in names:
        print(f"{name}: {sum(r['seconds'][name] for r in results):.0f} CPU s")
    print(f"{len(faults)} faults in {cases} cases")
    raise typer.Exit(bool(faults))


if __name__ == "__main__":
    typer.run(main)
