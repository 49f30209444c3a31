"""What the graph network scores before any training: `python -m benchmarks.untrained [ENV ...]`.

The network acts in the guided view, whose every choice a hand-written planner carries out. So
random weights already score, and only what an agent gains beyond them was learned.
"""

import sys
from functools import partial

from benchmarks.harness import markdown
from iesenv.analysis.episodes import Agent, Setup
from iesenv.analysis.evaluation import evaluate
from iesenv.env.core import unwrap
from iesenv.env.registry import full_id
from iesenv_agents.network.agent import GraphAgent
from iesenv_agents.network.model import GraphNetwork
from iesenv_agents.policy_files import load_weights
from iesenv_agents.saved import shipped
from iesenv_baselines import benchmark

ENVIRONMENTS = ("Winter33", "Windstorm33", "Earthquake33")
#: Those of the training configs.
SEEDS = (0, 1, 2)


def untrained_agent(setup: Setup, seed: int) -> Agent:
    """The network of the environment's shipped `ppo`, with the random weights of this seed."""
    trained, header = load_weights(shipped("ppo", unwrap(setup.make())))
    model = GraphNetwork.untrained(
        trained.hidden, trained.layers, trained.estimates, seed, trained.states
    )
    return Agent(f"seed {seed}", partial(GraphAgent, model=model, actions=header.actions))


def row(name: str) -> list[str]:
    """Each seed's score on the test scenarios."""
    setup = Setup(full_id(name))
    agents = [untrained_agent(setup, seed) for seed in SEEDS]
    result = evaluate(setup, agents, range(benchmark.SCENARIOS), benchmark.reference)
    return [name, *(f"{scored.score:.3f}" for scored in result.agents.values())]


if __name__ == "__main__":
    rows = [row(name) for name in sys.argv[1:] or ENVIRONMENTS]
    print(markdown(["Untrained", *(f"Seed {seed}" for seed in SEEDS)], rows))
