"""Scoring agents against the passive operator and the proven bound."""

import uuid
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import gymnasium as gym
import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Agent, Policy, Setup, following, run_episode, versions
from iesenv.analysis.intact import warnings_about
from iesenv.case import CARRIERS, Case
from iesenv.env.actions import Command
from iesenv.env.core import unwrap
from iesenv.env.registry import ENVIRONMENTS
from iesenv.errors import SolverError
from iesenv.files import Record, fingerprint, read_record
from iesenv.physics import relative_gap

#: The names for an environment's reference plan among the agents. It is `hindsight`'s, unless the
#: environment names another baseline. Then the second name still works, as it always has.
REFERENCE_NAMES = ("reference", "hindsight")
#: This many episodes keep what a map needs.
TRACED = 5
#: Where the bound lies further than this below the best plans, a score is given as a range.
LOOSE = 0.05
_RESAMPLES = 2000


class Episode(Record):
    scenario: int
    cost: float
    decision_ms: float
    phase: tuple[int, ...]
    served_mwh: tuple[tuple[float, ...], ...]
    """By step, and by carrier in the order of CARRIERS."""
    demand_mwh: tuple[tuple[float, ...], ...]
    trace: tuple[dict[str, Any], ...] = ()


class AgentResult(Record):
    fingerprint: str
    cost: float
    """Summed over the episodes."""
    score: float | None
    """None where the passive operator is already optimal."""
    score_interval: tuple[float, float] | None
    gap: float
    worst_tenth_cost: float
    served: dict[str, float]
    decision_ms: float
    episodes: tuple[Episode, ...]


class Evaluation(Record):
    """The result file of `iesenv evaluate`."""

    format: Literal["iesenv-evaluation"] = "iesenv-evaluation"
    version: Literal[1] = 1
    env: str
    split: str
    fingerprint: str
    """Of the case, its physics, and the scenarios played."""
    versions: dict[str, str]
    case: Case
    bound: float
    passive_cost: float
    references: tuple[dict[str, Any], ...]
    """The status, cost, bound and gap of each episode's reference, and the passive cost.
    `faults` is the scenario's number of them, and `risk` the number that its warning expects."""
    agents: dict[str, AgentResult]

    def score_range(self, name: str) -> tuple[float, float] | None:
        """An agent's score against the bound and against the best plans, if those are far apart.

        Its score against the true optimum lies between the two. A scenario's best plan is the
        reference, or an agent's episode if that cost less.
        """
        agent = self.agents[name]
        played = self.agents.values()
        costs = [[episode.cost for episode in result.episodes] for result in played]
        best = float(np.min([[r["cost"] for r in self.references], *costs], axis=0).sum())
        if agent.score is None or best - self.bound <= LOOSE * abs(best):
            return None
        saved = self.passive_cost - agent.cost
        room = self.passive_cost - best
        tolerance = 1e-6 * self.passive_cost
        # If nothing better than passive is known, the optimum may be passive itself.
        if room > tolerance:
            other = saved / room
        elif saved >= -tolerance:
            other = 1.0
        else:
            other = -np.inf
        return min(agent.score, other), max(agent.score, other)

    def score_text(self, name: str, digits: int = 3, undefined: str = "-") -> str:
        """An agent's score as it is printed: one number, or its range."""
        score = self.agents[name].score
        ends = self.score_range(name) or ([] if score is None else [score])
        return " to ".join(dict.fromkeys(f"{end:z.{digits}f}" for end in ends)) or undefined

    def warnings(self) -> list[str]:
        """Why these scores may say little: a case that sheds load intact, or no damage at all."""
        own = self.case.name == ENVIRONMENTS.get(self.env, {}).get("case")
        found = [] if own else warnings_about(self.case)
        tied = all(agent.score is None for agent in self.agents.values())
        if tied and all(r.get("faults") == 0 for r in self.references):
            found.append(_undamaged(self.env, np.mean([r["risk"] for r in self.references])))
        return found

    def summary(self) -> dict[str, Any]:
        """The figures, without the case and the curves."""
        without: Any = {"case": True, "agents": {name: {"episodes"} for name in self.agents}}
        data = self.model_dump(mode="json", exclude=without)
        for name, agent in data["agents"].items():
            ends = self.score_range(name)
            agent["score_range"] = ends and [end if np.isfinite(end) else None for end in ends]
        return data


#: What a reader is told beside scores that are ranges.
RANGES = (
    f"The bound lies more than {LOOSE:.0%} below the best plans, so each score is a range: against "
    "the bound, and against those plans. A longer --time-limit narrows it."
)


def _undamaged(env_id: str, expected_faults: float) -> str:
    other = "Windstorm33" if "Earthquake" in env_id else "Earthquake33"
    why = (
        f"only {expected_faults:.2g} faults are expected in a scenario. Give more --episodes"
        if expected_faults
        else "no part has a fragility to this hazard, as cables and pipes have none to wind. "
        "Give them one"
    )
    return (
        f"Nothing was damaged, so there is nothing to score: {why}, or try another hazard: "
        f"iesenv evaluate {other} --case YOUR_CASE"
    )


def load_evaluation(path: str | Path) -> Evaluation:
    """Read a result file."""
    return read_record(Evaluation, path)


def passive(env: gym.Env[Any, Any]) -> Policy:
    """Normal topology, automatic dispatch, and repairs in order of failure."""
    inner = unwrap(env)
    action = inner.view.encode(Command.passive(inner.network))
    return lambda _: action


def evaluate(
    setup: Setup,
    agents: Sequence[Agent | str],
    numbers: Sequence[int],
    reference: Callable[[gym.Env[Any, Any]], Any],
    runner: Runner = Runner(),  # noqa: B008
) -> Evaluation:
    """Play these scenarios with every agent.

    `reference(env)` gives a plan with its bound. A name among the agents stands for that plan.
    """
    inputs = setup.fingerprint()
    traced = list(numbers[:TRACED])
    limits = getattr(reference, "keywords", {})
    task = partial(_reference_task, setup, reference, traced)
    bases = runner.map(task, numbers, "bounds", fingerprint(inputs, limits, traced, versions()))
    references = [base["reference"] for base in bases]
    env = unwrap(setup.make())
    summarise = partial(_summarise, references=references, floor=env.period.cost_floor)
    results: dict[str, AgentResult] = {}
    for agent in agents:
        if isinstance(agent, str):
            results[agent] = summarise("", [base["episode"] for base in bases])
            continue
        key = fingerprint(inputs, agent.fingerprint or uuid.uuid4().hex, traced, versions())
        episodes = runner.map(partial(_agent_task, setup, agent, traced), numbers, agent.name, key)
        results[agent.name] = summarise(agent.fingerprint, episodes)
    for name, result in results.items():
        for episode, proven in zip(result.episodes, references, strict=True):
            if episode.cost < proven["bound"] - 1e-6 * (proven["bound"] + env.cost_scale):
                raise SolverError(
                    f"'{name}' costs {episode.cost} on scenario {episode.scenario}, below the "
                    f"proven bound of {proven['bound']}. If it does not alter the environment, "
                    "please report this as a bug."
                )
    return Evaluation(
        env=setup.env_id,
        split=setup.split,
        fingerprint=fingerprint(env.period.fingerprint, [env.split[n] for n in numbers]),
        versions=versions(),
        case=env.case,
        bound=sum(r["bound"] for r in references),
        passive_cost=sum(r["passive"] for r in references),
        references=tuple(references),
        agents=results,
    )


def _reference_task(
    setup: Setup, reference: Callable[..., Any], traced: list[int], number: int
) -> dict[str, Any]:
    env = setup.make()
    env.reset(seed=number)
    plan = reference(env)
    scenario = unwrap(env).scenario
    follower = Agent("reference", partial(following, lambda _: plan))
    episode = run_episode(env, follower, number, number in traced)
    episode["decision_ms"] = 1e3 * plan.seconds / len(plan.actions)
    figures = {key: getattr(plan, key) for key in ("status", "cost", "bound", "gap", "seconds")}
    figures["passive"] = run_episode(env, Agent("passive", passive), number)["cost"]
    figures["faults"] = len(scenario.damage)
    figures["risk"] = sum(scenario.warning.risk.values())
    return {"episode": episode, "reference": {"scenario": number} | figures}


def _agent_task(setup: Setup, agent: Agent, traced: list[int], number: int) -> dict[str, Any]:
    return run_episode(agent.make_env(setup), agent, number, number in traced)


def _summarise(
    identity: str, episodes: list[dict[str, Any]], references: list[dict[str, Any]], floor: float
) -> AgentResult:
    cost = np.array([episode["cost"] for episode in episodes])
    worst, bound = (np.array([r[key] for r in references]) for key in ("passive", "bound"))
    served, demand = (
        np.sum([np.sum(episode[key], axis=0) for episode in episodes], axis=0)
        for key in ("served_mwh", "demand_mwh")
    )
    scored = (worst - bound).sum() > 1e-6 * max(worst.sum(), floor)
    return AgentResult(
        fingerprint=identity,
        cost=cost.sum(),
        score=(worst - cost).sum() / (worst - bound).sum() if scored else None,
        score_interval=ratio_interval(worst - cost, worst - bound) if scored else None,
        gap=relative_gap(cost.sum(), bound.sum(), floor),
        worst_tenth_cost=worst_tenth(cost),
        served={c: s / d for c, s, d in zip(CARRIERS, served, demand, strict=True) if d},
        decision_ms=float(np.mean([episode["decision_ms"] for episode in episodes])),
        episodes=tuple(Episode(**episode) for episode in episodes),
    )


def worst_tenth(costs: np.ndarray) -> float:
    """The mean cost of the most costly tenth of the episodes, which run along the last axis."""
    return float(np.sort(costs)[..., -max(costs.shape[-1] // 10, 1) :].mean())


def ratio_interval(top: np.ndarray, bottom: np.ndarray) -> tuple[float, float]:
    """The 95 % percentile bootstrap interval of Σ top / Σ bottom, resampling pairs."""
    picks = np.random.default_rng(0).integers(len(top), size=(_RESAMPLES, len(top)))
    tops = top[picks].sum(axis=1)
    bottoms = bottom[picks].sum(axis=1)
    defined = bottoms > 1e-9 * bottom.sum()
    low, high = np.percentile(tops[defined] / bottoms[defined], [2.5, 97.5])
    return float(low), float(high)
