"""One sampled disaster, played through the environment until everything is repaired."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.analysis.episodes import Agent
from iesenv.analysis.resilience import LoadRecord
from iesenv.case.network import Network
from iesenv.env.actions import Command
from iesenv.env.core import unwrap
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv.hazards import Scenario
from iesenv.hazards.scenario import MAX_HORIZON
from iesenv.rules.catalog import require_support
from iesenv.rules.needs import Need

#: The most by which a load's value is raised, relative to itself, to break ties at random.
_TIE_BREAK = 1e-5
#: A loss below this many units of power is the solver's rounding.
_ROUNDING = 1e-7


def until_recovery(scenario: Scenario, network: Network) -> Scenario:
    """The scenario with a horizon that outlasts its repairs, in whatever order they are made."""
    if scenario.adaptive:
        raise InputError("hazard: it chooses damage instead of drawing it. Give a --wind.")
    require_support(network.case, "an assessment until recovery", Need.CLOSING_LIMIT)
    jobs = [damage.repair_steps for damage in scenario.damage]
    if jobs and not scenario.crews:
        raise InputError("crews: with none, the system never recovers. Give --crews 1 or more.")
    first = max([scenario.restore_start, *(damage.step for damage in scenario.damage)])
    # No crew is idle while a job waits, so the last job starts by the time the rest are shared out.
    longest = max(jobs, default=0)
    needed = first + (sum(jobs) - longest) // max(scenario.crews, 1) + longest + 1
    if network.case.stepwise_energisation:
        needed += len(network.case.nodes)
    if needed > MAX_HORIZON:
        raise InputError(
            f"crews: {scenario.crews} may need {needed} hours for {len(jobs)} repairs, and an "
            f"episode has at most {MAX_HORIZON}. Give more --crews."
        )
    horizon = max(scenario.horizon, needed)
    factors = {name: tuple(np.resize(f, horizon).tolist()) for name, f in scenario.factors.items()}
    return scenario.model_copy(update={"horizon": horizon, "factors": factors})


def load_nodes(network: Network) -> np.ndarray:
    """The nodes that have a demand, in the case's order."""
    return np.unique(network.node_of[network.loads][[x.peak_mw > 0 for x in network.case.loads]])


def play(
    env: gym.Env[Any, Any], scenario: Scenario, agent: Agent | None, rng: np.random.Generator
) -> tuple[LoadRecord, float]:
    """The course of a disaster at the `load_nodes`, and the value of the load lost in it.

    Without an agent, repairs are made in random order and all else is passive, as in Bao et al.
    """
    inner = unwrap(env)
    network = inner.network
    last_failure = max((damage.step for damage in scenario.damage), default=0)
    options = {"scenario": until_recovery(scenario, network)}
    observation, _ = env.reset(seed=int(rng.integers(2**62)), options=options)
    # Among equally valuable loads the solver would shed by their order in the case file.
    inner.raise_values(_TIE_BREAK * rng.random(len(inner.case.loads)))
    steps: Iterator[Any]
    held = np.zeros((0, len(inner.case.loads)))
    if agent is None:
        command = Command.passive(network)
        command.repair = rng.random(len(command.repair))
        held = inner.hold(command, last_failure)
        steps = map(inner.apply, repeat(command))
    else:
        steps = _follow(env, agent, observation)
    e = inner.state.episode()
    served = []
    repaired = False
    while not repaired:
        repaired = e.phase == Phase.RECOVERED and e.t >= last_failure
        next(steps)
        served.append(e.served.copy())
    # Under stepwise energisation the live area goes on growing after the last repair.
    while inner.topology.stepwise and e.t < inner.scenario.horizon:
        before = e.live.copy()
        next(steps)
        if not (e.live > before).any():
            break
        served.append(e.served.copy())
    demand = inner.tables.demand[: len(held) + len(served)]
    lost = demand - np.vstack([held, *served])
    lost[lost < _ROUNDING * inner.period.units.mw] = 0
    nodes = load_nodes(network)
    at = 1.0 * (network.node_of[network.loads, None] == nodes)
    course = LoadRecord(
        demand @ at,
        lost @ at,
        network.carrier[nodes],
        scenario.event_start,
        scenario.event_end,
        scenario.restore_start,
    )
    return course, float((lost[:-1].sum(axis=0) * inner.builder.value).sum())


def _follow(env: gym.Env[Any, Any], agent: Agent, observation: np.ndarray) -> Iterator[Any]:
    policy = agent.watched(env)
    while True:
        observation, *outcome = env.step(policy(observation))
        yield outcome
