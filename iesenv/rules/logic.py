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
    return Variables.at(
        np.hstack([x.column for x in arrays]), np.hstack([x.constant for x in arrays])
    )


def all_of(
    model: Model, name: str, conditions: Variables, owners: np.ndarray, steps: Axis, ids: Axis
) -> Variables:
    """For each hour and id: 1 if all of its 0-1 conditions hold, and otherwise 0.

    `owners` says which id each condition belongs to. A new variable y is needed only where two or
    more are undecided:   y ≤ each condition,   y ≥ 1 − Σ (1 − condition)
    """
    sums = incidence(owners, len(ids))
    possible = ~conditions.possible @ sums == 0
    undecided = conditions.free @ sums
    result = model.variables(name, steps, ids, where=possible & (undecided > 1), otherwise=possible)
    if result.free.any():
        labels = [(ids[owner], number) for number, owner in enumerate(owners)]
        open_ = result.free[:, owners] & conditions.free
        model.require(f"{name}_needs", result[:, owners] <= conditions, steps, labels, where=open_)
        follows = result >= 1 - (1 - conditions) @ sums
        model.require(f"{name}_follows", follows, steps, ids, where=result.free)
    only = Variables.at(((conditions.column + 1) @ sums - 1).astype(np.intp))
    return only.where(possible & (undecided == 1), result)
