"""Hindsight's gap and time on imported feeders. Needs the `audit` extra.

python -m benchmarks.bounds path/to/matpower/data/case70da.m mv_oberrhein generated-1000

A name that is no file is one of pandapower's networks, or a generated system of so many buses.
"""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import typer

from benchmarks.harness import markdown
from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup, setup_for
from iesenv.case import Case
from iesenv.case.generator import generate_case
from iesenv.importers import import_network
from iesenv.model import relative_gap
from iesenv_baselines import hindsight


def case_of(name: str) -> Case:
    if name.startswith("generated-"):
        return generate_case(int(name.removeprefix("generated-")))
    if Path(name).is_file():
        return import_network(name).case
    import pandapower.networks

    with tempfile.TemporaryDirectory() as folder:
        pandapower.to_json(getattr(pandapower.networks, name)(), path := f"{folder}/{name}.json")
        return import_network(path).case


def solve(setup: Setup, time_limit: float, number: int) -> dict[str, Any]:
    env = setup.make()
    env.reset(seed=number)
    plan = hindsight(env, time_limit)
    figures = {name: getattr(plan, name) for name in ("status", "cost", "bound", "seconds")}
    return figures | {"faults": len(env.unwrapped.scenario.damage)}


def main(
    feeders: list[str],
    scenarios: int = 5,
    time_limit: float = 120,
    out: Path = Path("results/bounds"),
) -> None:
    """Solve the first test storms on each feeder. A run that is stopped resumes from `out`."""
    rows = []
    for name in feeders:
        setup, runner = setup_for(case := case_of(name), "test"), Runner(store=out)
        key = f"{setup.fingerprint()}-{time_limit}"
        found = runner.map(
            partial(solve, setup, time_limit), range(scenarios), Path(name).stem, key
        )
        faults, cost, bound, seconds = (
            [x[k] for x in found] for k in ("faults", "cost", "bound", "seconds")
        )
        ties, proved = (
            sum(b.normally_open for b in case.branches),
            sum(x["status"] == "optimal" for x in found),
        )
        buses = sum(node.carrier == "electricity" for node in case.nodes)
        sizes = f"`{Path(name).stem}`", str(buses), str(ties), f"{min(faults)} to {max(faults)}"
        rows.append(
            [
                *sizes,
                str(proved),
                f"{relative_gap(sum(cost), sum(bound)):.2%}",
                f"{max(seconds):.1f}",
            ]
        )
    print(
        markdown(["Feeder", "Buses", "Ties", "Faults", "Proved", "Gap of all", "Longest, s"], rows)
    )


if __name__ == "__main__":
    typer.run(main)
