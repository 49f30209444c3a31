"""A mixed-integer linear model whose variables and constraints have names."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from iesenv import arguments
from iesenv.errors import InputError, SolverError
from iesenv.model import checks
from iesenv.model.algebra import Expression, Relation, Variables
from iesenv.model.highs import Basis, Solver, Units
from iesenv.model.names import Axis, Family, LabelSet, Limits, Names
from iesenv.model.search_limits import check_gap, check_solver
from iesenv.model.solution import Solution
from iesenv.model.standard_form import StandardForm

if TYPE_CHECKING:
    import pyomo.environ as pyo

#: HiGHS's number for this `simplex_strategy`.
_PRIMAL_SIMPLEX = 4
#: A constraint without a variable counts as met unless it is off by more than rounding.
_ROUNDING = 1e-9
#: A cost below this share of an hour of one unit of the most valuable load is next to nothing.
NEGLIGIBLE = 1e-4


class Model:
    """A minimisation problem, stated once: HiGHS solves it, and Pyomo and files receive it.

    A family of variables or constraints is an array whose axes are labelled, as a rule first by
    hour and then by part id. `lower`, `upper`, `cost` and `integer` run over all columns, and a
    search may edit them in place.

    Args:
        scale: The size of a typical cost for each MW. The solver sees costs divided by it.
        unit_mw: The size of a typical power, as a power of two. The solver counts in it.

    Example:
        >>> model = Model()
        >>> built = model.variables("built", ["small", "large"], binary=True)
        >>> _ = model.require("enough", built @ np.array([2, 5]) >= 3)
        >>> model.minimise(built @ np.array([10, 30]))
        >>> model.solve().cost
        30.0
    """

    def __init__(self, scale: float = 1.0, unit_mw: float = 1.0) -> None:
        self.scale = checks.positive("scale", scale)
        self.unit_mw = checks.positive("unit_mw", unit_mw)
        self.offset = 0.0
        #: The number of columns and of rows, and their names.
        self.size = 0
        self.rows = 0
        self.column_names: list[Names] = []
        self.row_names: list[Names] = []
        #: The Pyomo model's sets of labels, by name. A family lies within the first that fits it.
        self.sets: Mapping[str, LabelSet] = {}
        self._scope: tuple[Any, ...] = ()
        #: The rows of this array are `lower`, `upper`, `cost`, `integer` and `in_mw`. It grows.
        self._columns = np.zeros((5, 1024))
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._limits: list[np.ndarray] = []

    @property
    def lower(self) -> np.ndarray:
        return self._columns[0, : self.size]

    @property
    def upper(self) -> np.ndarray:
        return self._columns[1, : self.size]

    @property
    def cost(self) -> np.ndarray:
        return self._columns[2, : self.size]

    @property
    def integer(self) -> np.ndarray:
        return self._columns[3, : self.size]

    @property
    def in_mw(self) -> np.ndarray:
        """Which columns are a power or an energy."""
        return self._columns[4, : self.size] > 0

    @property
    def floor(self) -> float:
        """The cost below which a gap is no longer relative."""
        return NEGLIGIBLE * self.scale * self.unit_mw

    def variables(
        self,
        name: str,
        *axes: Axis,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        binary: ArrayLike = False,
        in_mw: ArrayLike = False,
        where: ArrayLike = True,
        otherwise: ArrayLike = 0.0,
        doc: str = "",
    ) -> Variables:
        """Add an array of variables.

        Args:
            name: The family's name. Arrays with one name and different labels are one family.
            axes: The labels along each axis, such as the hours and then the parts' ids.
            lower: Their lower bounds.
            upper: Their upper bounds.
            binary: Whether they are whole numbers.
            in_mw: Whether they are a power or an energy.
            where: The entries that are variables at all.
            otherwise: The value of the other entries.
            doc: One line on what they are. The Pyomo model carries it.
        """
        shape = checks.family_shape(name, axes)
        chosen = checks.mask("where", where, shape)
        fields = (
            checks.spread("lower", lower, shape)[chosen],
            checks.spread("upper", upper, shape)[chosen],
            checks.mask("binary", binary, shape)[chosen],
            checks.mask("in_mw", in_mw, shape)[chosen],
        )
        otherwise = checks.spread("otherwise", otherwise, shape)
        column = np.full(chosen.shape, -1)
        column[chosen] = self.extend(Family(name, axes, chosen, doc), *fields)
        return Variables.at(column, otherwise)

    def require(
        self, name: str, relation: Relation, *axes: Axis, where: ArrayLike = True, doc: str = ""
    ) -> np.ndarray:
        """Add an array of constraints, leaving out those that hold without any variable.

        Args:
            name: The family's name.
            relation: Such as `flow <= capacity * closed`.
            axes: The labels along each axis.
            where: The entries that are required at all.
            doc: One line on what they require. The Pyomo model carries it.

        Returns:
            Each constraint's row, or −1.
        """
        return self._require(Family, name, relation, axes, where, doc)

    def require_limits(
        self, name: str, relation: Relation, *axes: Axis, where: ArrayLike = True, doc: str = ""
    ) -> np.ndarray:
        """As `require`, for limits on several families of variables. Each is named after its own.

        Args:
            name: How the names end: with `upper_limit`, those on `flow` are `flow_upper_limit`.
            relation: Such as `variables <= capacity * closed`.
            axes: The labels along each axis. Each of the last begins with the variable's family.
            where: The entries that are required at all.
            doc: One line on what they require, in which `{family}` stands for that family.

        Returns:
            Each constraint's row, or −1.
        """
        return self._require(Limits, name, relation, axes, where, doc)

    def _require(
        self,
        naming: type[Family],
        name: str,
        relation: Relation,
        axes: tuple[Axis, ...],
        where: ArrayLike,
        doc: str,
    ) -> np.ndarray:
        shape = checks.family_shape(name, axes)
        arguments.instance("relation", relation, Relation, "a comparison of variables: x <= 1")
        where = checks.mask("where", where, shape)
        try:
            body = relation.expression.broadcast(shape)
        except ValueError:
            raise InputError(
                f"axes: have the lengths {shape}, but '{name}' has the shape "
                f"{relation.expression.shape}. Give the labels along each of its axes."
            ) from None
        row = np.full(shape, -1)
        present = (body.columns >= 0) & (body.coefficients != 0)
        lower = relation.lower - body.constant
        upper = relation.upper - body.constant
        broken_at_zero = (lower > _ROUNDING) | (upper < -_ROUNDING)
        chosen = np.asarray((present.any(axis=-1) | broken_at_zero) & where)
        present &= chosen[..., None]
        row[chosen] = np.arange(np.count_nonzero(chosen))
        rows = np.broadcast_to(row[..., None], present.shape)[present]
        entries = (rows, body.columns[present], body.coefficients[present])
        in_mw = np.bincount(rows, self._columns[4, entries[1]], np.count_nonzero(chosen)) > 0
        row[chosen] = self.constrain(
            naming(name, axes, chosen, doc), entries, lower[chosen], upper[chosen], in_mw
        )
        return row

    def minimise(self, cost: Expression) -> None:
        """Add the sum of these entries to the objective."""
        arguments.instance("cost", cost, Expression, "an expression of the model's variables")
        present = cost.columns >= 0
        np.add.at(self.cost, cost.columns[present], cost.coefficients[present])
        self.offset += float(cost.constant.sum())

    def fix(self, variables: Variables, values: ArrayLike) -> None:
        """Hold these variables at these values."""
        columns = variables.column[variables.free]
        held = np.broadcast_to(values, variables.shape)[variables.free]
        self.lower[columns] = self.upper[columns] = held

    @contextmanager
    def scope(self, label: str | int) -> Iterator[None]:
        """Give all that is added within one more, last label, such as a scenario's."""
        outer = self._scope
        self._scope = (*self._scope, label)
        try:
            yield
        finally:
            self._scope = outer

    def extend(self, names: Names, lower: Any, upper: Any, integer: Any, in_mw: Any) -> np.ndarray:
        """Add as many columns as `lower` has entries, and return their numbers."""
        start = self.size
        self.size = self.size + len(lower)
        if self.size > self._columns.shape[1]:
            self._columns = np.pad(self._columns, ((0, 0), (0, self.size)))
        for field, values in enumerate((lower, upper, 0.0, integer, in_mw)):
            self._columns[field, start : self.size] = values
        self.column_names.append(names.within(self._scope))
        return np.arange(start, self.size)

    def constrain(
        self, names: Names, entries: tuple[Any, Any, Any], lower: Any, upper: Any, in_mw: Any
    ) -> np.ndarray:
        """Add rows from their (row, column, coefficient) entries, and return their numbers."""
        start = self.rows
        self.rows = self.rows + len(lower)
        limits = np.empty((3, len(lower)))
        limits[0] = lower
        limits[1] = upper
        limits[2] = in_mw
        self._entries.append((entries[0] + start, entries[1], entries[2]))
        self._limits.append(limits)
        self.row_names.append(names.within(self._scope))
        return np.arange(start, self.rows)

    def rows_of(self, name: str) -> np.ndarray:
        """The numbers of the rows that `require` has added under this name."""
        named = [getattr(names, "name", None) == name for names in self.row_names]
        return np.flatnonzero(np.repeat(named, [limits.shape[1] for limits in self._limits]))

    def matrix(self) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
        """The constraint matrix, with the rows' lower and upper limits."""
        empty = (np.zeros(0, dtype=int),) * 3
        rows, columns, values = map(np.concatenate, zip(empty, *self._entries, strict=True))
        entries = (values.astype(float), (rows, columns.astype(int)))
        matrix = sparse.csc_array(entries, shape=(self.rows, self.size))
        matrix.eliminate_zeros()
        lower, upper, _ = np.concatenate([np.zeros((3, 0)), *self._limits], axis=1)
        self._check_numbers(matrix, lower, upper)
        return matrix, lower, upper

    def _check_numbers(
        self, matrix: sparse.csc_array, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        """A solver takes NaN without a word, and what it then returns means nothing."""
        numbers = {
            "lower": self.lower,
            "upper": self.upper,
            "cost": np.append(self.cost, self.offset),
            "relation": np.concatenate([matrix.data, lower, upper]),
        }
        for name, values in numbers.items():
            if np.isnan(values).any():
                raise InputError(f"{name}: the model holds a NaN there. Give numbers only.")

    @property
    def units(self) -> Units:
        """What a solver should count power in, and where."""
        rows = np.concatenate([np.zeros(0), *(limits[2] for limits in self._limits)]) > 0
        return Units(self.unit_mw, self.in_mw, rows)

    def _standard_form(self) -> StandardForm:
        matrix, row_lower, row_upper = self.matrix()
        return StandardForm(
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            lower=self.lower,
            upper=self.upper,
            integer=self.integer > 0,
            cost=self.cost,
            offset=self.offset,
            units=self.units,
            scale=self.scale,
            floor=self.floor,
            column_names=self.column_names,
            row_names=self.row_names,
            sets=self.sets,
        )

    def prepare(self, relaxed: bool = False, **options: Any) -> Solver:
        """HiGHS with this model and these options, for a search. `relaxed` gives the LP."""
        matrix, low, high = self.matrix()
        return Solver(
            matrix,
            (low, high),
            (self.lower, self.upper),
            self.cost,
            None if relaxed else self.integer > 0,
            self.offset,
            self.scale,
            self.units,
            **options,
        )

    def solve(
        self,
        time_limit: float = np.inf,
        gap: float = 1e-9,
        start: tuple[np.ndarray, np.ndarray] | None = None,
        basis: Basis | None = None,
        *,
        enough: float = -np.inf,
        solver: str | None = None,
        **options: Any,
    ) -> Solution:
        """Solve the model.

        A solver's tolerances can make it call a feasible model infeasible. So where a solution is
        known to exist, take that status as a failure, and never as a bound.

        Args:
            time_limit: In seconds. One below 0, as after a deadline, counts as 0.
            gap: The relative gap at which a MILP counts as solved.
            start: The (columns, values) of a known point of a MILP, or of a part of one.
            basis: A feasible basis of an LP, from which the primal simplex starts.
            enough: A MILP's search stops, with the status `limit`, at a solution of this cost.
            solver: Any that Pyomo knows. It gets only the time limit and the gap.
            options: For HiGHS, which is the default solver.

        Raises:
            InputError: If an argument is unusable, or the model holds a NaN.
            SolverError: If the solver fails, or its licence does not cover the model.
        """
        seconds = max(arguments.number("time_limit", time_limit, "seconds", -np.inf), 0.0)
        gap = check_gap(gap)
        enough = arguments.number("enough", enough, "a cost", -np.inf)
        arguments.instance("basis", basis, Basis | None, "a basis of HiGHS, or None")
        if start is not None:
            start = checks.known_point(start, self.size)
        checks.solver_options(options)
        check_solver(solver)
        if solver not in (None, "highs"):
            from iesenv.model.solvers import solve_with  # which imports Pyomo

            return solve_with(str(solver), self._standard_form(), seconds, gap)
        options = {"mip_abs_gap": 1e-9, "time_limit": seconds, "mip_rel_gap": gap} | options
        highs = self.prepare(**options)
        integer = self.integer.any()
        if start is not None and integer:
            highs.start_from(*start)
        if np.isfinite(enough):
            highs.stop_at(enough)
        warm = basis is not None and not integer
        if basis is not None and warm:
            highs.configure(simplex_strategy=_PRIMAL_SIMPLEX)
            highs.basis = basis
        status = highs.run()
        if warm and status not in ("optimal", "limit"):
            return self.solve(gap=gap, **options)
        if status in (None, "infeasible") and options.get("presolve") != "off":
            # Presolve is what most often errs.
            options["presolve"] = "off"
            return self.solve(gap=gap, start=start, enough=enough, **options)
        if status is None:
            raise SolverError(f"HiGHS stopped with '{highs.failure}'.")
        if status != "optimal" and not highs.has_solution:
            bound = np.inf if status == "infeasible" else highs.bound
            return Solution(status, np.inf, bound, np.zeros(0), self.floor)
        bound = min(highs.bound, highs.cost)
        duals = np.zeros(0) if integer else highs.duals()
        return Solution(status, highs.cost, bound, highs.values(), self.floor, duals)

    def to_pyomo(self, name: str = "iesenv") -> "pyo.ConcreteModel":
        """The same model in Pyomo, with an indexed component for each family and `cost` as goal.

        The family `flow` is indexed by the set `flow_index`, which lies within a product of named
        sets, such as `branches * hours`.
        """
        from iesenv.model.export import to_pyomo  # which imports Pyomo

        arguments.instance("name", name, str, "a text")
        return to_pyomo(self._standard_form(), name)
