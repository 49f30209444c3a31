"""A model in Pyomo, the way back from its solution, and model files."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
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
from iesenv.model.model import Model
from iesenv.model.names import Names

_FORMATS = {"mps": ProblemFormat.mps, "lp": ProblemFormat.cpxlp}


def _families(blocks: Iterable[Names]) -> dict[str, dict[Any, int]]:
    """For each name, the column or row of each index."""
    families: dict[str, dict[Any, int]] = defaultdict(dict)
    for number, (name, index) in enumerate(chain.from_iterable(blocks)):
        key = index if len(index) > 1 else index[0] if index else None
        if families[name].setdefault(key, number) != number:
            raise InputError(f"The model has {name}{list(index)} twice. Give each its own label.")
    return families


def _add(target: Any, name: str, kind: Any, members: dict[Any, int], **options: Any) -> Any:
    """A new component with these indices, or a single one."""
    index = () if None in members else (pyo.Set(initialize=list(members), dimen=None),)
    target.add_component(name, kind(*index, **options))
    return target.component(name)


def to_pyomo(model: Model, name: str, scaled: bool = False) -> pyo.ConcreteModel:
    """See `Model.to_pyomo`. If `scaled`, it counts power and cost as HiGHS would."""
    unit, row_unit = model.units._replace(mw=model.unit_mw if scaled else 1.0).factors()
    cost_unit = model.scale * model.unit_mw if scaled else 1.0
    stated = pyo.ConcreteModel(name)
    variables = [None] * model.size
    lower, upper, integer = (
        x.tolist() for x in (model.lower / unit, model.upper / unit, model.integer)
    )
    for family, members in _families(model.column_names).items():
        component = _add(stated, family, pyo.Var, members)
        for key, j in members.items():
            variable = variables[j] = component[key]
            if integer[j]:
                binary = (lower[j], upper[j]) == (0, 1)
                variable.domain = pyo.Binary if binary else pyo.Integers
            variable.bounds = lower[j], upper[j]

    def linear(columns: np.ndarray, coefficients: np.ndarray) -> LinearExpression:
        # Pyomo takes no constraint or objective without a variable.
        terms = list(zip(coefficients.tolist(), columns.tolist(), strict=True)) or [(0.0, 0)]
        return LinearExpression([MonomialTermExpression((a, variables[j])) for a, j in terms])

    by_column, low, high = model.matrix()
    matrix = sparse.csr_array(
        sparse.diags_array(1 / row_unit) @ by_column @ sparse.diags_array(unit)
    )
    low = low / row_unit
    high = high / row_unit
    for family, members in _families(model.row_names).items():
        relations = {}
        for key, i in members.items():
            row = slice(*matrix.indptr[i : i + 2])
            body = linear(matrix.indices[row], matrix.data[row])
            limits = [float(limit) if np.isfinite(limit) else None for limit in (low[i], high[i])]
            relations[key] = (
                (body, limits[0]) if low[i] == high[i] else (limits[0], body, limits[1])
            )
        _add(stated, family, pyo.Constraint, members, rule=relations.get(None) or relations)
    cost = model.cost * unit / cost_unit
    priced = np.flatnonzero(model.cost)
    stated.cost = pyo.Objective(expr=linear(priced, cost[priced]) + float(model.offset / cost_unit))
    return stated


def read_values(model: Model, solved: pyo.ConcreteModel) -> np.ndarray:
    """The solution in what `to_pyomo` made of a model, scaled, as a value for each column."""
    x = np.zeros(model.size)
    for family, members in _families(model.column_names).items():
        for key, j in members.items():
            # A solver gives no value to a variable that nothing depends on.
            x[j] = solved.component(family)[key].value or 0.0
    return (x * model.units.factors()[0]).clip(model.lower, model.upper)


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
        name, *labels = (re.sub(r"[^A-Za-z0-9_]", "_", str(part))[:80] for part in parts)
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
