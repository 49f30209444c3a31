"""Arrays of linear expressions, which are written and indexed like NumPy's arrays of numbers.

Pyomo builds an expression term by term, in about 10 µs each. The searches state thousands of
models in a study, so here one operation builds a whole family.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from iesenv import arguments


class Relation(NamedTuple):
    """lower ≤ expression ≤ upper, entry by entry. Each limit is 0 or infinite."""

    expression: "Expression"
    lower: float
    upper: float


class Expression:
    """Each entry is Σ coefficients·x[columns] + constant, summed along one further, last axis.

    `+`, `-`, `*`, `@`, `sum` and indexing work as for an array. `<=`, `>=` and `==` give a
    `Relation` for `Model.require`. A column of −1 is a term that is not there.
    """

    # Makes NumPy leave `array * expression` and the like to us.
    __array_ufunc__ = None

    def __init__(self, columns: np.ndarray, coefficients: np.ndarray, constant: np.ndarray) -> None:
        self.columns = columns
        self.coefficients = coefficients
        self.constant = constant

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, key: Any) -> Self:
        terms = (*(key if isinstance(key, tuple) else (key,)), slice(None))
        constant = np.asarray(self.constant[key])
        return type(self)(self.columns[terms], self.coefficients[terms], constant)

    def broadcast(self, shape: tuple[int, ...]) -> Self:
        """The same entries, repeated to fill this shape."""
        if shape == self.shape:
            return self
        full = (*shape, self.columns.shape[-1])
        columns, coefficients = (
            np.broadcast_to(x, full) for x in (self.columns, self.coefficients)
        )
        return type(self)(columns, coefficients, np.broadcast_to(self.constant, shape))

    def __add__(self, other: "Expression | ArrayLike") -> "Expression":
        if not isinstance(other, Expression):
            total = np.asarray(self.constant + np.asarray(other, dtype=float))
            mine = self.broadcast(total.shape)
            return Expression(mine.columns, mine.coefficients, total)
        total = np.asarray(self.constant + other.constant)
        mine = self.broadcast(total.shape)
        theirs = other.broadcast(total.shape)
        columns = np.concatenate([mine.columns, theirs.columns], axis=-1)
        coefficients = np.concatenate([mine.coefficients, theirs.coefficients], axis=-1)
        return Expression(columns, coefficients, total)

    def __mul__(self, factor: ArrayLike) -> "Expression":
        factor = np.asarray(factor, dtype=float)
        product = np.asarray(self.constant * factor)
        mine = self.broadcast(product.shape)
        return Expression(mine.columns, mine.coefficients * factor[..., None], product)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __sub__(self, other: "Expression | ArrayLike") -> "Expression":
        return self + (-other if isinstance(other, Expression) else -np.asarray(other, dtype=float))

    def __rsub__(self, other: ArrayLike) -> "Expression":
        return -self + other

    def sum(self, axis: int | None = None) -> "Expression":
        """The sum along one axis, or of all entries."""
        total = np.asarray(self.constant.sum(axis))
        summed = self.constant.size if axis is None else self.shape[axis]

        def gathered(terms: np.ndarray) -> np.ndarray:
            if axis is not None:
                terms = np.moveaxis(terms, axis % len(self.shape), -2)
            return terms.reshape(*total.shape, summed * terms.shape[-1])

        return Expression(gathered(self.columns), gathered(self.coefficients), total)

    def __matmul__(self, matrix: Any) -> "Expression":
        """The product of the last axis with a vector, or with a dense or a sparse matrix."""
        if matrix.ndim == 1:
            return (self * matrix).sum(axis=-1)
        by_column = sparse.csc_array(matrix, dtype=float)
        counts = np.diff(by_column.indptr)
        filled = np.arange(counts.max(initial=0)) < counts[:, None]
        rows = np.zeros(filled.shape, dtype=np.intp)
        weights = np.zeros(filled.shape)
        rows[filled] = by_column.indices
        weights[filled] = by_column.data
        return (self[..., rows] * weights).sum(axis=-1)

    def __le__(self, other: "Expression | ArrayLike") -> Relation:
        return Relation(self - other, -np.inf, 0.0)

    def __ge__(self, other: "Expression | ArrayLike") -> Relation:
        return Relation(self - other, 0.0, np.inf)

    def __eq__(self, other: "Expression | ArrayLike") -> Relation:  # type: ignore[override]
        return Relation(self - other, 0.0, 0.0)

    def value(self, x: np.ndarray) -> np.ndarray:
        """The entries' values in a solution."""
        terms = self.coefficients * np.append(x, 0.0)[self.columns]
        return np.asarray(terms.sum(axis=-1) + self.constant)


class Variables(Expression):
    """An array in which each entry is either one variable, or a number that is already decided."""

    @classmethod
    def at(cls, column: np.ndarray, otherwise: ArrayLike = 0.0) -> "Variables":
        """The variables in these columns of a model, and `otherwise` where a column is −1."""
        free = column >= 0
        return cls(column[..., None], free[..., None] * 1.0, np.where(free, 0.0, otherwise))

    @property
    def column(self) -> np.ndarray:
        """Each entry's column in the model, or −1 where it is decided."""
        return self.columns[..., 0]

    @property
    def free(self) -> np.ndarray:
        """Which entries are variables."""
        return self.column >= 0

    @property
    def possible(self) -> np.ndarray:
        """Which entries are not decided to be zero."""
        return np.asarray(self.free | (self.constant != 0))

    def replaced(self, key: Any, other: "Variables") -> "Variables":
        """A copy with other entries in the place of `self[key]`."""
        column = self.column.copy()
        decided = self.constant.copy()
        column[key] = other.column
        decided[key] = other.constant
        return Variables.at(column, decided)

    def where(self, condition: ArrayLike, other: "Variables") -> "Variables":
        """These entries where the condition holds, and the other's elsewhere."""
        column = np.where(condition, self.column, other.column)
        return Variables.at(column, np.where(condition, self.constant, other.constant))


def constant(values: ArrayLike) -> Variables:
    """Numbers in the place of variables.

    Args:
        values: An array of the shape that the variables would have.
    """
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if np.isnan(numbers).any():
        raise arguments.wrong("values", values, "a number, or an array of numbers")
    return Variables.at(np.full(numbers.shape, -1), numbers)
