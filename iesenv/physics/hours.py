"""Copies of the period's physics, one for each hour, in a model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from iesenv.model import Model, Variables, constant
from iesenv.model.names import Hourly
from iesenv.physics import families
from iesenv.physics.period import Period
from iesenv.physics.timeline import Timeline


@dataclass(frozen=True)
class Hours:
    """The variables of the physics in some hours. Each array has one row for each hour."""

    timeline: Timeline
    steps: Sequence[int]
    #: The model's column for each column of the period.
    x: np.ndarray

    @property
    def period(self) -> Period:
        return self.timeline.period

    def family(self, name: str, parts: slice | np.ndarray) -> Variables:
        """A family's variables for these parts, and 0 for a part that has none."""
        columns = self.period.column(name)[parts]
        return Variables.at(np.where(columns >= 0, self.x[:, columns], -1))

    @property
    def draw(self) -> Variables:
        """The MW that each load takes."""
        return self.family("draw", self.period.network.loads)

    @property
    def demand(self) -> np.ndarray:
        """The MW that each load takes when it is served in full, its share of losses included."""
        columns = self.period.column("draw")[self.period.network.loads]
        return self.timeline.upper[self.steps][:, columns]

    @property
    def output(self) -> Variables:
        """The MW that each source gives."""
        return self.family("output", self.period.network.sources)

    @property
    def throughput(self) -> Variables:
        """The MW that pass through each converter."""
        return self.family("throughput", self.period.network.converters)

    @property
    def charge(self) -> Variables:
        return self.family("charge", self.period.network.storages)

    @property
    def discharge(self) -> Variables:
        return self.family("discharge", self.period.network.storages)

    @property
    def stored_before(self) -> Variables:
        """The MWh in each store when the hour begins."""
        return self.family("stored_before", self.period.network.storages)

    @property
    def stored(self) -> Variables:
        """The MWh in each store when the hour ends."""
        return self.family("stored", self.period.network.storages)


class _Range(NamedTuple):
    """The limits of the period's columns, in one row for all hours or in one for each."""

    lower: np.ndarray
    upper: np.ndarray

    def where(self, condition: np.ndarray, other: "_Range") -> "_Range":
        """These limits where the condition holds, and the other's elsewhere."""
        return _Range(
            np.where(condition, self.lower, other.lower),
            np.where(condition, self.upper, other.upper),
        )


def new_model(period: Period) -> Model:
    """An empty model whose solver counts power and cost in the units that suit this case."""
    return Model(float(period.value.max()), period.units.mw)


def add_hours(
    model: Model,
    timeline: Timeline,
    steps: Sequence[int],
    active: Variables | np.ndarray,
    *,
    weight: float = 1.0,
    without: Collection[str] = (),
    exact: ArrayLike = False,
    unsure: ArrayLike = False,
) -> Hours:
    """Add the physics of some hours, with their cost. The hours are not yet tied to each other.

    A variable lies within one range while its part is active, and within another while it is not:

        off_lower + (lower − off_lower)·active ≤ x ≤ off_upper + (upper − off_upper)·active

    Args:
        model: What they are added to.
        timeline: Each hour's demand, supply and prices.
        steps: The hours.
        active: Whether each part works in each hour, as numbers or as 0-1 variables.
        weight: What their cost is multiplied by.
        without: Families of rows to leave out, which gives a relaxation.
        exact: The hours that keep those rows all the same.
        unsure: The parts that may be off although they count as active, by hour. They get both
            ranges, so that the model covers either state.
    """
    period = timeline.period
    count = len(steps)
    state = (active if isinstance(active, Variables) else constant(active))[..., period.part]
    state = state.broadcast((count, len(period.part)))
    off = _Range(period.off_lower, period.off_upper)
    on = _Range(np.broadcast_to(period.lower, state.shape), timeline.upper[steps])
    either = _Range(np.minimum(on.lower, off.lower), np.maximum(on.upper, off.upper))
    doubtful = np.broadcast_to(unsure, (count, len(period.network.parts)))[:, period.part]
    on = either.where(doubtful, on)
    bounds = either.where(state.free, on.where(state.possible, off))

    left_out = np.isin(period.row_family, list(without))
    keeps_all = np.broadcast_to(exact, count) | (not left_out.any())
    # A column that is in no row need not be a whole number, nor follow its part's state.
    used = np.diff(period.matrix.indptr) > 0
    if not keeps_all.all():
        used_when_relaxed = abs(period.matrix).T @ ~left_out > 0
        used = np.where(keeps_all[:, None], used, used_when_relaxed)

    model.sets = period.label_sets
    columns = model.extend(
        Hourly(period.column_names, steps, families.VARIABLES),
        bounds.lower.ravel(),
        bounds.upper.ravel(),
        np.broadcast_to(period.integer & used, state.shape).ravel(),
        np.broadcast_to(period.units.columns, state.shape).ravel(),
    ).reshape(state.shape)
    model.cost[columns] = weight * timeline.cost[steps]
    model.offset += weight * float(timeline.constant[steps].sum())

    step_numbers = np.asarray(steps)
    every_row = np.ones_like(left_out)
    _add_equations(model, period, step_numbers[keeps_all], columns[keeps_all], every_row)
    _add_equations(model, period, step_numbers[~keeps_all], columns[~keeps_all], ~left_out)
    hours = Hours(timeline, steps, columns)
    if state.free.any():
        _add_limits(model, hours, state, on, off, where=state.free & used)
    return hours


def _add_equations(
    model: Model, period: Period, steps: np.ndarray, columns: np.ndarray, kept: np.ndarray
) -> None:
    """The period's kept rows, once for each hour."""
    count = len(steps)
    if not count:
        return
    matrix = period.matrix.tocoo()
    names = period.row_names
    if not kept.all():
        matrix = period.matrix[kept].tocoo()
        names = [names[row] for row in np.flatnonzero(kept)]
    rows = (matrix.row + len(names) * np.arange(count)[:, None]).ravel()
    model.constrain(
        Hourly(names, steps.tolist(), families.CONSTRAINTS),
        (rows, columns[:, matrix.col].ravel(), np.tile(matrix.data, count)),
        np.tile(period.row_lower[kept], count),
        np.tile(period.row_upper[kept], count),
        np.tile(period.units.rows[kept], count),
    )


def _add_limits(
    model: Model, hours: Hours, active: Variables, on: _Range, off: _Range, where: np.ndarray
) -> None:
    """off + (on − off)·active is each variable's limit, on either side."""
    variables = Variables.at(hours.x)
    labels = [(family, *index) for family, index in hours.period.column_names]
    lower = off.lower + (on.lower - off.lower) * active
    model.require_limits(
        "lower_limit",
        -(variables - lower) <= 0,
        hours.steps,
        labels,
        where=where & (on.lower != off.lower),
        doc=families.LOWER_LIMIT,
    )
    upper = off.upper + (on.upper - off.upper) * active
    model.require_limits(
        "upper_limit",
        variables <= upper,
        hours.steps,
        labels,
        where=where & (on.upper != off.upper),
        doc=families.UPPER_LIMIT,
    )
