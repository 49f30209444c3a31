"""Hours of the shared physics under capacities that are either decisions or given."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from iesenv.case.network import Network
from iesenv.errors import SolverError
from iesenv.physics import Program, Timeline, TimelineBuilder, compile_period
from iesenv_baselines.planning.disasters import Disaster
from iesenv_baselines.planning.limits import Limit
from iesenv_baselines.planning.restart import Restart
from iesenv_baselines.planning.sizing import Sizing


@lru_cache(maxsize=256)
def _chain(network: Network, steps: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """The rows of consecutive periods. Only bounds and costs differ between scenarios."""
    timeline = TimelineBuilder(compile_period(network.case)).build(steps)
    program, intact = Program(), np.ones(len(network.parts), dtype=bool)
    x = np.array([program.add_period(timeline, t, intact) for t in range(steps)])
    program.link_storage(timeline, x, 0)
    matrix, low, high = program.matrix()
    return matrix.tocoo(), low, high


def add_hours(program: Program, timeline: Timeline, active: np.ndarray) -> np.ndarray:
    """Add a timeline's steps, without cost, and return their columns, one row for each step."""
    period, network = timeline.period, timeline.period.network
    lower, upper = period.bounds(active, timeline.upper[: len(active)])
    first = period.column("stored_before")[network.storages]
    lower[0, first] = upper[0, first] = [store.initial_mwh for store in network.case.storages]
    x = program.add_columns(lower.size, lower.ravel(), upper.ravel())
    matrix, low, high = _chain(network, len(active))
    program.add_matrix(low, high, matrix, x)
    return x.reshape(lower.shape)


def _first_levels(sizing: Sizing, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns of the stores' first levels, and the candidate that each grows with."""
    stores = sizing.period.network.storages
    return x[0, sizing.period.column("stored_before")[stores]], sizing.of_part[stores]


def fix_capacities(program: Program, sizing: Sizing, x: np.ndarray, capacities: np.ndarray) -> None:
    """Shrink the bounds of these hours from the largest capacities to the given ones."""
    shares = sizing.shares(capacities)
    for columns, owners in ((x, sizing.of_column), _first_levels(sizing, x)):
        program.lower[columns] *= shares[owners]
        program.upper[columns] *= shares[owners]


def tie_capacities(program: Program, sizing: Sizing, x: np.ndarray, built: np.ndarray) -> None:
    """Make the bounds of these hours proportional to the capacity columns `built`:

    l·C / C_max ≤ x ≤ u·C / C_max,   for bounds l and u at the largest capacity C_max
    """
    first, stores = _first_levels(sizing, x)
    columns = np.concatenate([x.ravel(), first])
    owners = np.concatenate([np.tile(sizing.of_column, len(x)), stores])
    columns, owners = columns[owners >= 0], owners[owners >= 0]
    lower, upper = program.lower[columns], program.upper[columns]
    for bound, rows, limits in (
        (upper, (lower == upper) & (upper != 0), (0, 0)),
        (upper, (lower < upper) & (upper != 0), (-np.inf, 0)),
        (lower, (lower < upper) & (lower != 0), (0, np.inf)),
    ):
        slope = sizing.per_unit(bound[rows], owners[rows])
        program.add_rows(*limits, (columns[rows], 1), (built[owners[rows]], -slope))
    program.lower[columns] = np.minimum(lower, 0)


def add_limits(
    program: Program, timeline: Timeline, x: np.ndarray, limits: Sequence[Limit], slack: Any
) -> None:
    """Σ_t α·shed_t ≤ limit + slack,   or   shed_t ≤ limit + slack in every hour."""
    draw = x[:, timeline.period.column("draw")[timeline.period.network.loads]]
    for limit, extra in zip(limits, slack, strict=True):
        served = timeline.delivered * limit.weights
        demand = timeline.demand @ limit.weights
        if limit.on_power:
            terms = [(draw[:, k], served[:, k]) for k in np.flatnonzero(limit.weights)]
            program.add_rows(demand - limit.most, np.inf, *terms, (extra, 1))
        else:
            program.add_row(demand.sum() - limit.most, np.inf, (draw, served), (extra, 1))


def least_excess(
    sizing: Sizing,
    capacities: np.ndarray,
    disaster: Disaster,
    limits: Sequence[Limit],
    restart: Restart,
) -> np.ndarray:
    """By how much each limit is passed, in the dispatch that passes them least in sum."""
    program = Program()
    x = add_hours(program, disaster.timeline, disaster.active)
    fix_capacities(program, sizing, x, capacities)
    excess = program.add_columns(len(limits), upper=np.inf, cost=1)
    add_limits(program, disaster.timeline, x, limits, excess)
    solution = restart.solve(program)
    if solution.status != "optimal":
        raise SolverError(
            f"Scenario {disaster.scenario.name} has no dispatch, even with all load shed."
        )
    return solution.x[excess]
