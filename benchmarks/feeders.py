"""Trained agents against the better rule, on imported feeders with ties. Needs the `audit` extra.

python -m benchmarks.feeders [path/to/matpower/data/case70da.m ...]

It compares costs on 100 test storms, and so needs no bounds.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandapower
import pandapower.networks

from benchmarks.harness import markdown
from iesenv.analysis.episodes import run_episode, setup_for
from iesenv.analysis.evaluation import ratio_interval
from iesenv.importers import import_network
from iesenv_agents import load_agent

RULES = ("priority", "rationing")
AGENTS = ("ppo", "learned")


def row(path: Path) -> list[str]:
    """The share of the better rule's cost that each agent saves, with a paired 95 % interval."""
    case = import_network(path).case
    env = setup_for(case, "test").make()
    costs = {
        agent.name: np.array([run_episode(env, agent, number)["cost"] for number in range(100)])
        for agent in map(load_agent, (*RULES, *AGENTS))
    }
    better = min(RULES, key=lambda name: costs[name].sum())
    rule = costs[better]
    others = [costs[name] for name in AGENTS]
    shares = [(1 - x.sum() / rule.sum(), *ratio_interval(rule - x, rule)) for x in others]
    size = len(case.nodes), sum(branch.normally_open for branch in case.branches)
    return [
        f"`{path.stem}`",
        *map(str, size),
        f"`{better}`",
        *("{:.1%} ({:.1%} to {:.1%})".format(*s) for s in shares),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.json") for name in ("case33bw", "mv_oberrhein")]
        for path in paths:
            pandapower.to_json(getattr(pandapower.networks, path.stem)(), str(path))
        rows = [row(path) for path in (*paths, *map(Path, sys.argv[1:]))]
    columns = ["Feeder", "Buses", "Ties", "Better rule", *(f"`{name}` saves" for name in AGENTS)]
    print(markdown(columns, rows))
