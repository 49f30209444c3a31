"""Building blocks that the constraints of several rules share."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from iesenv.model import Model, Variables
from iesenv.model.names import Axis


def incidence(owners: Sequence[int] | np.ndarray, count: int) -> sparse.csc_array:
    """The matrix by which `entries @ matrix` adds up each owner's entries."""
    places = (np.arange(len(owners)), np.asarray(owners, dtype=np.intp))
    return sparse.csc_array((np.ones(len(owners)), places), shape=(len(owners), count))


def joined(*arrays: Variables) -> Variables:
    """These arrays side by side."""
    columns = np.hstack([array.column for array in arrays])
    constants = np.hstack([array.constant for array in arrays])
    return Variables.at(columns, constants)


def all_of(
    model: Model,
    name: str,
    conditions: Variables,
    owners: np.ndarray,
    steps: Axis,
    ids: Axis,
    doc: str = "1 if all of its conditions hold.",
) -> Variables:
    """For each hour and id: 1 if all of its 0-1 conditions hold, and otherwise 0.

    `owners` says which id each condition belongs to. A new variable y is needed only where two or
    more are undecided:   y ≤ each condition,   y ≥ 1 − Σ (1 − condition)
    """
    sums = incidence(owners, len(ids))
    possible = ~conditions.possible @ sums == 0
    undecided = conditions.free @ sums
    needs_variable = possible & (undecided > 1)
    result = model.variables(name, steps, ids, where=needs_variable, otherwise=possible, doc=doc)
    if result.free.any():
        labels = [(ids[owner], number) for number, owner in enumerate(owners)]
        both_free = result.free[:, owners] & conditions.free
        model.require(
            f"{name}_needs",
            result[:, owners] <= conditions,
            steps,
            labels,
            where=both_free,
            doc=f"'{name}' is 0 if one of its conditions fails.",
        )
        failed = (1 - conditions) @ sums
        model.require(
            f"{name}_follows",
            result >= 1 - failed,
            steps,
            ids,
            where=result.free,
            doc=f"'{name}' is 1 if none of its conditions fails.",
        )
    # A decided condition has the column −1, so this sum finds the column of the only undecided one.
    only_column = (conditions.column + 1) @ sums - 1
    only_condition = Variables.at(only_column.astype(np.intp))
    return only_condition.where(possible & (undecided == 1), result)
