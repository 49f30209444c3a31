"""`iesenv.physics.Program`: a model built from column numbers, for programs that were written so.

New code should use `iesenv.model.Model`, whose variables and constraints have names.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from iesenv.model import Model, Variables
from iesenv.model.names import Family
from iesenv.physics.hours import Hours, add_hours
from iesenv.physics.timeline import Timeline
from iesenv.rules import pickup, storage


def _numbered(name: str, first: int, count: int) -> Family:
    return Family(name, (range(first, first + count),), np.ones(count, dtype=bool))


class Program(Model):
    """A minimisation problem. `lower`, `upper`, `cost` and `integer` may be edited in place."""

    def __init__(self, scale: float = 1.0) -> None:
        super().__init__(scale)

    @property
    def floor(self) -> float:
        return 1.0

    def add_columns(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        cost: ArrayLike = 0.0,
        integer: ArrayLike = False,
    ) -> np.ndarray:
        """Add variables, and return their indices."""
        names = _numbered("x", self.size, count)
        columns = self.extend(names, np.broadcast_to(lower, count), upper, integer, False)
        self.cost[columns] = cost
        return columns

    def add_row(self, lower: float, upper: float, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """One row: the sum over all (columns, coefficients) terms lies within the limits."""
        self._add(1, lower, upper, [(0, *term) for term in terms])

    def add_rows(
        self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[ArrayLike, ArrayLike]
    ) -> None:
        """Rows in parallel: row i sums entry i of each (columns, coefficients) term."""
        count = len(np.atleast_1d(terms[0][0]))
        self._add(count, lower, upper, [(np.arange(count), *term) for term in terms])

    def add_matrix(
        self, lower: ArrayLike, upper: ArrayLike, matrix: Any, columns: np.ndarray
    ) -> None:
        """The rows lower ≤ matrix·x[columns] ≤ upper."""
        given = sparse.coo_array(matrix)
        self._add(given.shape[0], lower, upper, [(given.row, columns[given.col], given.data)])

    def _add(self, count: int, lower: ArrayLike, upper: ArrayLike, terms: list[Any]) -> None:
        """Rows from terms of (rows, columns, coefficients)."""
        flat = [[np.ravel(array) for array in np.broadcast_arrays(*term)] for term in terms]
        empty = (np.zeros(0, dtype=int),) * 3
        rows, columns, values = map(np.concatenate, zip(empty, *flat, strict=True))
        names = _numbered("row", self.rows, count)
        self.constrain(names, (rows, columns, values), np.broadcast_to(lower, count), upper, False)

    def add_period(
        self,
        timeline: Timeline,
        t: int,
        active: np.ndarray,
        gates: Mapping[int, int] | None = None,
        weight: float = 1.0,
        without: Collection[str] = (),
    ) -> np.ndarray:
        """Add one step of the physics with its cost, and return its columns.

        `active` fixes each part's state, except for the parts in `gates`, which follow the given
        0-1 column. `without` names row families to leave out, which gives a relaxation. The
        stores' starting levels are left free: see `link_storage`.
        """
        gate = np.full(len(active), -1)
        gate[list(gates or {})] = list((gates or {}).values())
        state = Variables.at(gate, active)
        with self.scope(self.size):
            hours = add_hours(self, timeline, [t], state, weight=weight, without=without)
            if timeline.period.network.case.whole_loads:
                pickup.serve(self, hours, pickup.choices(self, timeline.period.network, [t]))
        return np.asarray(hours.x[0])

    def link_storage(self, timeline: Timeline, steps: np.ndarray, initial: ArrayLike) -> None:
        """Carry the stores' levels through consecutive periods, one row of columns each."""
        with self.scope(self.rows):
            storage.carry_levels(self, Hours(timeline, range(len(steps)), steps), initial)

    def exclude_cycling(
        self, charge: np.ndarray, discharge: np.ndarray, charging: np.ndarray | None = None
    ) -> None:
        """Let at most one of each pair of columns be positive, as new or given binaries choose."""
        if charging is None:
            charging = self.add_columns(len(charge), integer=True)
        first, second, choice = (Variables.at(np.asarray(x)) for x in (charge, discharge, charging))
        with self.scope(self.rows):
            storage.either_or(self, first, second, choice, axes=(range(len(charge)),))

    def solver(self, relaxed: bool = False, **options: Any) -> Any:
        """A `highspy.Highs` with this program, its costs over `scale`. `relaxed` gives the LP."""
        return self.prepare(relaxed, **options).highs
