"""A finished model as plain arrays, which is what Pyomo and the other solvers are given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from iesenv.model.highs import Units
from iesenv.model.names import LabelSet, Names


@dataclass(frozen=True)
class StandardForm:
    """min cost·x + offset,   row_lower ≤ matrix·x ≤ row_upper,   lower ≤ x ≤ upper."""

    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    #: Which columns are whole numbers.
    integer: np.ndarray
    cost: np.ndarray
    offset: float
    #: What a solver should count power in, and the size of a typical cost for each MW.
    units: Units
    scale: float
    #: The cost below which a gap is no longer relative.
    floor: float
    column_names: Sequence[Names]
    row_names: Sequence[Names]
    #: The sets that the names' labels are taken from, by name.
    sets: Mapping[str, LabelSet]

    @property
    def cost_unit(self) -> float:
        """What a solver should count cost in."""
        return self.scale * self.units.mw
