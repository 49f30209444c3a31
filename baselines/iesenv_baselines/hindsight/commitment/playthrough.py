"""Playing a plan's commands on a fork of the environment, which tells what they really cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.rules.command import Command
from iesenv_baselines.hindsight.problem import Problem

#: Costs within this share of each other are equal. It is well within the narrowest gap that counts
#: as optimal.
_TIE = 5e-7


@dataclass(frozen=True)
class Playthrough:
    """Commands, and what they have cost on a fork of the environment."""

    #: The order of repairs.
    order: list[int]
    played: list[Command]
    cost: float
    #: With a row for each step: the environment's dispatch, the units that ran in it, and the
    #: model's dispatch if one was planned.
    x: np.ndarray
    running: np.ndarray
    planned: np.ndarray | None = None

    def commands(self) -> list[Command]:
        return self.played


def cheapest(problem: Problem, plays: Sequence[Playthrough]) -> Playthrough:
    """The play of least cost. Of equal ones, that whose model came nearest to its cost."""

    def model_error(played: Playthrough) -> float:
        if played.planned is None:
            return np.inf
        return abs(float(problem.costs(played.planned).sum()) - played.cost)

    least = min(played.cost for played in plays)
    tolerance = _TIE * max(abs(least), problem.env.period.cost_floor)
    tied = [played for played in plays if played.cost <= least + tolerance]
    return min(tied, key=model_error)


def play(problem: Problem, order: list[int], commands: Iterable[Command]) -> Playthrough:
    """Carry out these commands and this order of repairs, as far as the controls allow."""
    env = problem.env.fork()
    passive = Command.passive(env.network)
    lacking_controls = vars(passive).keys() - env.controls
    played = []
    cost = 0.0
    solutions = []
    running = []
    for wanted in commands:
        wanted.repair_in_order(asset for asset in order if asset in env.state.waiting)
        passive_entries = {name: getattr(passive, name).copy() for name in lacking_controls}
        command = replace(wanted, **passive_entries)
        env, step_cost = _step_keeping_pressure(env, command)
        played.append(command)
        cost += step_cost
        solutions.append(env.state.x)
        running.append(env.state.episode().ready[env.network.units])
    return Playthrough(order, played, cost, np.array(solutions), np.array(running))


def _step_keeping_pressure(env: DisasterEnv, command: Command) -> tuple[DisasterEnv, float]:
    """The environment after one step, and that step's cost. `env` itself may be used up.

    If the command rations, it is changed to offer a gas area that would lose its pressure only what
    that area gets.
    """
    network = env.network
    trial = env.fork()
    cost = trial.apply(command)["cost"]
    newly_damaged = trial.state.damaged & ~env.state.damaged
    areas = network.assets[network.relit] - network.loads.start
    lost = areas[newly_damaged[network.relit]]
    if len(lost) and "rationing" in env.controls and command.rationing.any():
        command.rationing[lost] = 1 - trial.served_share[lost]
        return env, env.apply(command)["cost"]
    return trial, cost


def play_passive(problem: Problem) -> Playthrough:
    """What the passive operator does."""
    return play(problem, [], (Command.passive(problem.env.network) for _ in problem.steps))
