"""The co-optimised schedule of one day with given damage (Xu et al., equations 1 to 42)."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from iesenv.case import Case, Converter
from iesenv.case.network import Network
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError, SolverError, suggest
from iesenv.hazards import Scenario, load_scenario
from iesenv.physics import Program, Solution, relative_gap
from iesenv.physics.cycling import solve_without_cycling
from iesenv.physics.segments import solve_segmented
from iesenv_baselines.demand.costs import SUBSIDIES, cost_terms
from iesenv_baselines.plan import replay

#: In a semi-emergency gas-fired generation supports the feeder. In a full emergency it is off.
SEMI, FULL = SCHEMES = ("semi-emergency", "full-emergency")
DAY = range(24)
_GAP = 1e-6


@dataclass(frozen=True)
class Schedule:
    """The cheapest operation in the normal topology, with no repairs."""

    #: An environment at the start of this day.
    env: DisasterEnv
    scheme: str
    #: `optimal` or `time_limit`.
    status: str
    cost: float
    bound: float
    #: One solution of the period's physics for each hour.
    x: np.ndarray

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)

    @cached_property
    def terms(self) -> dict[str, float]:
        return cost_terms(self.env.timeline, range(len(self.x)), self.x)

    @property
    def subsidy(self) -> float:
        return sum(self.terms.get(term, 0.0) for term in SUBSIDIES)

    @property
    def actions(self) -> list[Any]:
        """For `env`. Given the stores' set-points and the scheme, automatic dispatch is optimal."""
        env, found = self.env, []
        for x in self.x:
            command = Command.passive(env.network)
            command.storage = env.dispatcher.storage_shares(x)
            command.coupling[_stopped(env.network, self.scheme)] = 0
            found.append(env.view.encode(command))
        return found

    def replay(self) -> float:
        """What the actions cost in the environment."""
        return replay(self.env, self.actions)

    def summary(self) -> dict[str, Any]:
        """The result as plain data."""
        keys = ("status", "cost", "bound", "gap", "subsidy", "terms")
        return {key: getattr(self, key) for key in keys}


def is_gas_fired(network: Network, converter: Converter) -> bool:
    """Whether the converter makes electricity from gas."""
    takes, gives = (map(network.carrier_of, side) for side in (converter.inputs, converter.outputs))
    return "gas" in takes and "electricity" in gives


def _stopped(network: Network, scheme: str) -> np.ndarray:
    converters = network.case.converters
    return np.array([scheme == FULL and is_gas_fired(network, c) for c in converters], dtype=bool)


def outage(damaged: Iterable[str], hours: range) -> Scenario:
    """The scenario in which these parts are out for all of these hours."""
    if not hours or hours.step != 1:
        raise InputError(f"hours: is {hours}. Give consecutive hours, such as range(24).")
    parts = dict.fromkeys([damaged] if isinstance(damaged, str) else damaged)
    timing = {"horizon": len(hours), "start_hour": hours.start, "restore_start": len(hours)}
    damage = [{"part": part, "step": 0, "repair_steps": 1} for part in parts]
    return load_scenario({**timing, "event_start": 0, "event_end": 1, "crews": 0, "damage": damage})


def schedule(
    case: str | Path | Case,
    damaged: Iterable[str] = (),
    scheme: str = SEMI,
    hours: range = DAY,
    time_limit: float = 60.0,
) -> Schedule:
    """Co-optimise these hours of the case's profiles, with the `damaged` parts out throughout."""
    if scheme not in SCHEMES:
        raise InputError(f"scheme: unknown '{scheme}'. {suggest(scheme, SCHEMES)}")
    deadline = time.monotonic() + time_limit
    env = DisasterEnv(case)
    env.reset(options={"scenario": outage(damaged, hours)})
    active, layout = {}, env.state.layout
    for t in range(len(hours)):
        layout = env.topology.resolve(env.state.usable, env.network.normally_closed, layout.live)
        active[t] = layout.active
    # Only stores tie one hour to the next.
    blocks = [active] if env.case.storages else [{t: on} for t, on in active.items()]
    solutions, x = zip(*(_solve(env, block, scheme, deadline) for block in blocks), strict=True)
    return Schedule(
        env,
        scheme,
        "optimal" if all(found.status == "optimal" for found in solutions) else "time_limit",
        float(sum(max(found.cost, 0.0) for found in solutions)),
        float(sum(max(found.bound, 0.0) for found in solutions)),
        np.concatenate(x),
    )


def _solve(
    env: DisasterEnv, active: dict[int, np.ndarray], scheme: str, deadline: float
) -> tuple[Solution, np.ndarray]:
    """The best dispatch of consecutive steps, and its values with one row for each step."""
    solved, program = env.dispatcher, Program(env.dispatcher.scale)
    x = np.array([program.add_period(env.timeline, t, on) for t, on in active.items()])
    program.link_storage(env.timeline, x, env.state.stored)
    program.upper[x[:, solved.throughput[_stopped(env.network, scheme)]]] = 0

    def dispatch() -> Solution:
        left = deadline - time.monotonic() if program.integer.any() else np.inf
        found = solve_segmented(program, env.period, x, time_limit=left, gap=_GAP)
        if not len(found.x):
            fix = "Raise time_limit." if found.status == "limit" else "Check its limits."
            raise SolverError(f"No schedule of case '{env.case.name}' was found. {fix}")
        return found

    charge, discharge = x[:, solved.charge], x[:, solved.discharge]
    best = solve_without_cycling(program, charge, discharge, dispatch, _GAP, deadline)
    return best, best.x[x]
