"""Solving a model with any solver that Pyomo knows."""

import logging
import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from iesenv.errors import InputError, MissingExtraError, SolverError, suggest
from iesenv.model.export import read_values, to_pyomo
from iesenv.model.model import Model
from iesenv.model.solution import Solution, Status


class _Known(NamedTuple):
    """What we know of a family of solvers."""

    install: str
    #: The names of its options for the time limit and for the relative gap.
    time_limit: str
    gap: str
    #: Pyomo's interface to the package that `install` brings, if the plain name is not that.
    interface: str = ""


_KNOWN = {
    "scip": _Known("pip install pyscipopt", "limits/time", "limits/gap", "scip_direct"),
    "gurobi": _Known("pip install gurobipy", "TimeLimit", "MIPGap", "gurobi_direct"),
    "cplex": _Known("pip install cplex", "timelimit", "mip_tolerances_mipgap", "cplex_direct"),
    "xpress": _Known("pip install xpress", "maxtime", "miprelstop", "xpress_direct"),
    "mosek": _Known("pip install mosek", "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
    "cbc": _Known("conda install -c conda-forge coincbc", "seconds", "ratioGap"),
    "glpk": _Known("conda install -c conda-forge glpk", "tmlim", "mipgap"),
    "highs": _Known("pip install highspy", "time_limit", "mip_rel_gap"),
}
_Ended = pyo.TerminationCondition
_STATUS: dict[Any, Status] = {
    _Ended.optimal: "optimal",
    _Ended.globallyOptimal: "optimal",
    _Ended.infeasible: "infeasible",
    _Ended.infeasibleOrUnbounded: "infeasible",
    _Ended.feasible: "limit",
    _Ended.maxTimeLimit: "limit",
    _Ended.maxIterations: "limit",
    _Ended.maxEvaluations: "limit",
    _Ended.intermediateNonInteger: "limit",
    _Ended.noSolution: "limit",
}


def _known(name: str) -> _Known | None:
    return next((known for word, known in _KNOWN.items() if word in name.split("_")), None)


def find_solver(name: str) -> Any:
    """Pyomo's solver of this name.

    Raises:
        InputError: If Pyomo does not know it.
        MissingExtraError: If it is not installed. The message gives the command that installs it.
    """
    known = _known(name)
    # The plain name means the program to Pyomo. Where only the package is there, that will do.
    names = [name, known.interface] if known and known.interface and name in _KNOWN else [name]
    for interface in names:
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            if (solver := pyo.SolverFactory(interface)).available(exception_flag=False):
                return solver
    if name not in pyo.SolverFactory:
        choices = sorted(choice for choice in pyo.SolverFactory if choice[0] != "_")
        raise InputError(f"solver: Pyomo knows no '{name}'. {suggest(name, choices)}")
    fix = f"Run: {known.install}" if known else "Install it, and put its program on the PATH."
    raise MissingExtraError(f"solver: '{name}' is not installed, or has no licence. {fix}")


def solve_with(name: str, model: Model, time_limit: float, gap: float) -> Solution:
    """As `model.solve`, with the solver of this name."""
    solver, known, stated = find_solver(name), _known(name), to_pyomo(model, "iesenv", scaled=True)
    seconds = math.ceil(max(time_limit, 1)) if np.isfinite(time_limit) else None
    arguments: dict[str, Any] = {"timelimit": seconds}
    if known:
        options = {known.gap: gap} | ({known.time_limit: seconds} if seconds else {})
        arguments = {"options": options}
    results = solver.solve(stated, load_solutions=False, **arguments)
    if (ended := results.solver.termination_condition) not in _STATUS:
        raise SolverError(f"The solver '{name}' stopped with '{ended}'.")
    status, bound = _STATUS[ended], results.problem.lower_bound
    bound = float(bound) if isinstance(bound, int | float) and abs(bound) < 1e19 else -np.inf
    bound *= model.scale * model.unit_mw
    if status == "infeasible" or not len(results.solution):
        bound = np.inf if status == "infeasible" else bound
        return Solution(status, np.inf, bound, np.zeros(0), model.floor)
    with LoggingIntercept(module="pyomo", level=logging.ERROR):  # it warns of a time limit
        stated.solutions.load_from(results)
    x = read_values(model, stated)
    cost = float(model.cost @ x + model.offset)
    if status == "optimal" and not model.integer.any():
        bound = cost
    return Solution(status, cost, min(bound, cost), x, model.floor)
