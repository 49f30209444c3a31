"""A model in Pyomo, the way back from its solution, and model files."""

import math
import operator
import os
import re
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.opt import ProblemFormat
from scipy import sparse

from iesenv import arguments
from iesenv.errors import InputError
from iesenv.files import atomic
from iesenv.model.families import Members, SetFinder, families_of
from iesenv.model.pyomo_model import PyomoModel
from iesenv.model.standard_form import StandardForm

_FORMATS = {"mps": ProblemFormat.mps, "lp": ProblemFormat.cpxlp}
#: Longer labels are cut in files, where a whole name may have 255 letters.
_LONGEST_LABEL = 80


def to_pyomo(form: StandardForm, name: str, for_solver: bool = False) -> pyo.ConcreteModel:
    """See `Model.to_pyomo`.

    A model `for_solver` counts power and cost as HiGHS would. Nobody reads it, so it has no named
    sets.
    """
    units = form.units if for_solver else form.units._replace(mw=1.0)
    column_unit, row_unit = units.factors()
    cost_unit = form.cost_unit if for_solver else 1.0
    columns = families_of(form.column_names)
    rows = families_of(form.row_names)
    builder = _Builder(name, form, taken={*columns, *rows, "cost"})
    if not for_solver:
        builder.add_sets(columns | rows)
    builder.add_variables(columns, column_unit)
    builder.add_constraints(rows, column_unit, row_unit)
    builder.add_objective(column_unit, cost_unit)
    return builder.model


class _Builder:
    """Fills a Pyomo model from a standard form. No set gets one of the `taken` names."""

    def __init__(self, name: str, form: StandardForm, taken: set[str]) -> None:
        self.model = PyomoModel(name)
        self._form = form
        self._taken = taken
        #: The named index set of each family that has one.
        self._index_sets: dict[str, Any] = {}
        #: The Pyomo variable of each column.
        self._variables: list[Any] = [None] * len(form.cost)

    def add_sets(self, families: dict[str, Members]) -> None:
        """The sets of labels, and for each family its indices, as a subset of their product."""
        finder = SetFinder(self._form.sets, self._form.column_names)
        indexed = {name: found for name, found in families.items() if None not in found.numbers}
        domains = {name: finder.domain(members) for name, members in indexed.items()}
        sets = {
            name: self._add_set(name, initialize=list(labels), dimen=1, doc=doc)
            for name, (labels, doc) in finder.sets().items()
        }
        for name, domain in domains.items():
            products = [reduce(operator.mul, map(sets.get, product)) for product in domain]
            lengths = {len(product) for product in domain}
            self._index_sets[name] = self._add_set(
                f"{name}_index",
                initialize=list(indexed[name].numbers),
                within=reduce(operator.or_, products),
                dimen=lengths.pop() if len(lengths) == 1 else None,
                doc=f"The indices of {name}",
            )

    def add_variables(self, families: dict[str, Members], column_unit: np.ndarray) -> None:
        lower = (self._form.lower / column_unit).tolist()
        upper = (self._form.upper / column_unit).tolist()
        integer = self._form.integer.tolist()
        for name, members in families.items():
            component = self._add_family(name, members, pyo.Var)
            for key, column in members.numbers.items():
                variable = component[key]
                bounds = (lower[column], upper[column])
                if integer[column]:
                    variable.domain = pyo.Binary if bounds == (0, 1) else pyo.Integers
                variable.bounds = bounds
                self._variables[column] = variable

    def add_constraints(
        self, families: dict[str, Members], column_unit: np.ndarray, row_unit: np.ndarray
    ) -> None:
        form = self._form
        scaled = sparse.diags_array(1 / row_unit) @ form.matrix @ sparse.diags_array(column_unit)
        matrix = sparse.csr_array(scaled)
        starts = matrix.indptr.tolist()
        lower = (form.row_lower / row_unit).tolist()
        upper = (form.row_upper / row_unit).tolist()
        for name, members in families.items():
            relations = {}
            for key, row in members.numbers.items():
                entries = slice(starts[row], starts[row + 1])
                body = self._linear(matrix.indices[entries], matrix.data[entries])
                relations[key] = _relation(lower[row], body, upper[row])
            self._add_family(name, members, pyo.Constraint, rule=relations.get(None) or relations)

    def add_objective(self, column_unit: np.ndarray, cost_unit: float) -> None:
        cost = self._form.cost * column_unit / cost_unit
        priced = np.flatnonzero(self._form.cost)
        total = self._linear(priced, cost[priced]) + float(self._form.offset / cost_unit)
        self.model.cost = pyo.Objective(expr=total, doc="The cost to minimise")

    def _add_set(self, name: str, **options: Any) -> Any:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self.model.add_component(name, pyo.Set(**options))
        return self.model.component(name)

    def _add_family(self, name: str, members: Members, kind: Any, **options: Any) -> Any:
        """A new component of this kind. A family without labels is a scalar."""
        if None in members.numbers:
            index = []
        elif name in self._index_sets:
            index = [self._index_sets[name]]
        else:
            index = [pyo.Set(initialize=list(members.numbers), dimen=None)]
        self.model.add_component(name, kind(*index, doc=members.doc or None, **options))
        return self.model.component(name)

    def _linear(self, columns: np.ndarray, coefficients: np.ndarray) -> LinearExpression:
        terms = [
            MonomialTermExpression((coefficient, self._variables[column]))
            for coefficient, column in zip(coefficients.tolist(), columns.tolist(), strict=True)
        ]
        # Pyomo takes no constraint or objective without a variable.
        return LinearExpression(terms or [MonomialTermExpression((0.0, self._variables[0]))])


def _relation(lower: float, body: LinearExpression, upper: float) -> tuple[Any, ...]:
    """lower ≤ body ≤ upper, as the tuple that Pyomo takes for it."""
    finite_lower = lower if math.isfinite(lower) else None
    finite_upper = upper if math.isfinite(upper) else None
    if lower == upper:
        return body, finite_lower
    return finite_lower, body, finite_upper


def read_values(form: StandardForm, solved: pyo.ConcreteModel) -> np.ndarray:
    """The solution in what `to_pyomo` made for a solver, as a value for each column."""
    x = np.zeros(len(form.cost))
    for name, members in families_of(form.column_names).items():
        component = solved.component(name)
        for key, column in members.numbers.items():
            # A solver gives no value to a variable that nothing depends on.
            x[column] = component[key].value or 0.0
    column_unit, _ = form.units.factors()
    return (x * column_unit).clip(form.lower, form.upper)


def write_model(model: pyo.ConcreteModel, path: str | Path) -> None:
    """Write a Pyomo model atomically, with names such as `flow(e1_e2,5)`.

    Args:
        model: From `build_model` or from a study.
        path: A file that ends in `.mps` or `.lp`.
    """
    arguments.instance("model", model, pyo.ConcreteModel, "a Pyomo model, as from `to_pyomo`")
    kind = _FORMATS[check_model_file(path)]
    taken: dict[str, int] = {}

    def label(component: Any) -> str:
        """Both formats allow few letters, so two ids may need a number to be told apart."""
        index = component.index() if component.parent_component().is_indexed() else ()
        parts = [component.parent_component().local_name]
        parts += index if isinstance(index, tuple) else [index]
        plain = [re.sub(r"[^A-Za-z0-9_]", "_", str(part)) for part in parts]
        name, *labels = (part[:_LONGEST_LABEL] for part in plain)
        text = f"{name}({','.join(labels)})" if labels else name
        taken[text] = taken.get(text, 0) + 1
        return text if taken[text] == 1 else f"{text}_{taken[text]}"

    with atomic(path) as scratch:
        model.write(str(scratch), format=kind, io_options={"labeler": label})


def check_model_file(path: str | Path) -> str:
    """The format of a model file, by its suffix."""
    arguments.instance("path", path, str | os.PathLike, "a file's name")
    kind = Path(path).suffix.lower()[1:]
    if kind not in _FORMATS:
        raise InputError(f"{path}: is no model file. Give a name that ends in .mps or .lp.")
    return kind
