"""The audit of whole episodes: play them, and put every hour through the nonlinear equations."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import gymnasium as gym
import pandas as pd

from iesenv.analysis.batch import Runner
from iesenv.analysis.batch.runner import check_runner
from iesenv.analysis.episodes import Agent, Setup, following, versions
from iesenv.env.core import unwrap
from iesenv.errors import InputError, require
from iesenv.files import fingerprint
from iesenv.physics.audit import TOLERANCES, Breach, Snapshot, audit_states

#: The errors that the linear model is meant to stay within.
TARGETS = {"voltage_error_pu": 0.01, "pressure_error_rel": 0.02, "heat_error_rel": 0.03}
_TOOLS = ("pandapower", "pandapipes")


@dataclass(frozen=True)
class Audit:
    env: str
    split: str
    fingerprint: str
    versions: dict[str, str]
    #: The number of hours audited.
    states: int
    #: Columns: agent, scenario, quantity, value, step, part.
    readings: pd.DataFrame
    #: Columns: agent, scenario, the fields of `Breach`, and violation. The largest excess is first.
    breaches: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        """The result file of `iesenv audit`. An error is None if the case has no such quantity."""
        quantities = {
            str(name): {
                "max": float(rows.value.max()),
                "p99": float(rows.value.quantile(0.99)),
                "mean": float(rows.value.mean()),
                "worst": _records(rows.nlargest(1, "value").drop(columns=["quantity", "value"]))[0],
            }
            for name, rows in self.readings.groupby("quantity", sort=False)
        }
        errors = _errors(self.readings)
        violations = _records(self.breaches[self.breaches.violation].drop(columns="violation"))
        within = all((errors[name] or 0) <= target for name, target in TARGETS.items())
        return {
            "format": "iesenv-audit",
            "version": 1,
            **{key: getattr(self, key) for key in ("env", "split", "fingerprint", "versions")},
            "states": self.states,
            **errors,
            "violations": violations,
            "passed": within and not violations,
            "targets": TARGETS,
            "agents": {name: _errors(rows) for name, rows in self.readings.groupby("agent")},
            "quantities": quantities,
            "limits": {
                kind: {
                    "exceeded": len(rows),
                    "largest_excess": float(rows.excess.max()),
                    "tolerance": TOLERANCES[str(kind)],
                    "violations": int(rows.violation.sum()),
                }
                for kind, rows in self.breaches.groupby("kind")
            },
        }


def audit(
    setup: Setup,
    agents: Sequence[Agent | str],
    numbers: Sequence[int],
    reference: Callable[[gym.Env[Any, Any]], Any],
    runner: Runner = Runner(),  # noqa: B008
) -> Audit:
    """Audit these scenarios under every agent. A name stands for the plan of `reference(env)`."""
    if not agents:
        raise InputError("agents: there is none to audit. Name one, such as priority.")
    runner = check_runner(runner)
    for tool in _TOOLS:
        require(tool, "audit")
    inputs = setup.fingerprint()
    used = versions() | {tool: version(tool) for tool in _TOOLS}
    readings = []
    breaches = []
    states = 0
    for agent in agents:
        if isinstance(agent, str):
            identity = fingerprint(agent, getattr(reference, "keywords", {}))
            agent = Agent(agent, partial(following, reference), fingerprint=identity)
        key = fingerprint("audit", inputs, agent.fingerprint or uuid.uuid4().hex, used)
        episodes = runner.map(partial(_audit_episode, setup, agent), numbers, agent.name, key)
        for number, episode in zip(numbers, episodes, strict=True):
            states += episode["states"]
            readings += [(agent.name, number, *row) for row in episode["readings"]]
            breaches += [
                (agent.name, number, *row, Breach(*row).is_violation) for row in episode["breaches"]
            ]
    broken = pd.DataFrame(breaches, columns=["agent", "scenario", *Breach._fields, "violation"])
    return Audit(
        setup.env_id,
        setup.split,
        fingerprint(inputs, list(numbers)),
        used,
        states,
        pd.DataFrame(readings, columns=["agent", "scenario", "quantity", "value", "step", "part"]),
        broken.astype({"violation": bool}).sort_values("excess", ascending=False, kind="stable"),
    )


def record(env: gym.Env[Any, Any], agent: Agent, **reset: Any) -> list[Snapshot]:
    """Play one episode, begun with these arguments to `reset`, and return each hour's state."""
    observation, _ = env.reset(**reset)
    policy = agent.watched(env)
    states = []
    done = False
    while not done:
        observation, _, done, _, _ = env.step(policy(observation))
        states.append(Snapshot.of(unwrap(env)))
    return states


def _audit_episode(setup: Setup, agent: Agent, number: int) -> dict[str, Any]:
    env = agent.make_env(setup)
    states = record(env, agent, seed=number)
    findings = audit_states(unwrap(env).case, states)
    return {
        "states": len(states),
        "readings": [[name, *row] for name, rows in findings.readings.items() for row in rows],
        "breaches": [list(breach) for breach in findings.breaches],
    }


def _errors(readings: pd.DataFrame) -> dict[str, float | None]:
    largest = readings.groupby("quantity").value.max().to_dict()
    return {name: largest.get(name) for name in TARGETS}


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return list(table.to_dict("records"))
