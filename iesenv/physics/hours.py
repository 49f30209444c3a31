"""Copies of the period's physics, one for each hour, in a model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iesenv.model import Model, Variables, constant
from iesenv.model.names import Hourly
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
    off = period.off_lower, period.off_upper
    on = np.broadcast_to(period.lower, state.shape), timeline.upper[steps]
    both = np.minimum(on[0], off[0]), np.maximum(on[1], off[1])
    doubtful = np.broadcast_to(unsure, (count, len(period.network.parts)))[:, period.part]
    on = np.where(doubtful, both[0], on[0]), np.where(doubtful, both[1], on[1])
    lower, upper = (
        np.where(state.free, both[side], np.where(state.possible, on[side], off[side]))
        for side in (0, 1)
    )
    left_out = np.isin(period.row_family, list(without))
    whole = np.broadcast_to(exact, count) | (not left_out.any())
    used = np.diff(period.matrix.indptr) > 0
    if not whole.all():
        used = np.where(whole[:, None], used, abs(period.matrix).T @ ~left_out > 0)
    integer, in_mw = (
        np.broadcast_to(mask, state.shape).ravel()
        for mask in (period.integer & used, period.units.columns)
    )
    names = Hourly(period.column_names, steps)
    x = model.extend(names, lower.ravel(), upper.ravel(), integer, in_mw).reshape(state.shape)
    model.cost[x] = weight * timeline.cost[steps]
    model.offset += weight * float(timeline.constant[steps].sum())

    hours = np.asarray(steps)
    _add_equations(model, period, hours[whole], x[whole], np.ones_like(left_out))
    _add_equations(model, period, hours[~whole], x[~whole], ~left_out)
    if state.free.any():
        labels = [(family, *index) for family, index in period.column_names]
        for name, side, sign in (("lower_limit", 0, -1), ("upper_limit", 1, 1)):
            moves = state.free & used & (on[side] != off[side])
            limit = off[side] + (on[side] - off[side]) * state
            model.require(name, sign * (Variables.at(x) - limit) <= 0, steps, labels, where=moves)
    return Hours(timeline, steps, x)


def _add_equations(
    model: Model, period: Period, steps: np.ndarray, x: np.ndarray, kept: np.ndarray
) -> None:
    """The period's kept rows, once for each hour."""
    if not (count := len(steps)):
        return
    matrix = period.matrix.tocoo()
    names = period.row_names
    if not kept.all():
        matrix = period.matrix[kept].tocoo()
        names = [names[row] for row in np.flatnonzero(kept)]
    rows = (matrix.row + len(names) * np.arange(count)[:, None]).ravel()
    entries = rows, x[:, matrix.col].ravel(), np.tile(matrix.data, count)
    limits = (period.row_lower, period.row_upper, period.units.rows)
    model.constrain(
        Hourly(names, steps.tolist()), entries, *(np.tile(a[kept], count) for a in limits)
    )
