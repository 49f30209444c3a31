"""Solving a model with any solver that Pyomo knows."""

import logging
import math
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from iesenv.errors import InputError, MissingExtraError, SolverError, suggest
from iesenv.files import scratch_folder
from iesenv.model import solver_logs
from iesenv.model.export import read_values, to_pyomo
from iesenv.model.solution import Solution, Status
from iesenv.model.standard_form import StandardForm

#: A longer time limit counts as none: GLPK holds its own in milliseconds, in 32 bits.
_LONGEST_SECONDS = 2_000_000
#: CBC does not look at the clock in its first LP. It is ended this long after twice its limit.
_GRACE_SECONDS = 3
#: Solvers write an infinite bound as a number of this size or more.
_INFINITE = 1e19
#: A point that is off by more is no solution. The solvers' own tolerances are 1e-5 or tighter.
_TOLERANCE = 1e-4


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
            solver = pyo.SolverFactory(interface)
            if solver.available(exception_flag=False):
                return solver
    if name not in pyo.SolverFactory:
        choices = sorted(choice for choice in pyo.SolverFactory if choice[0] != "_")
        raise InputError(f"solver: Pyomo knows no '{name}'. {suggest(name, choices)}")
    fix = f"Run: {known.install}" if known else "Install it, and put its program on the PATH."
    raise MissingExtraError(f"solver: '{name}' is not installed, or has no licence. {fix}")


def solve_with(name: str, form: StandardForm, time_limit: float, gap: float) -> Solution:
    """As `Model.solve`, with the solver of this name."""
    stated = to_pyomo(form, "iesenv", for_solver=True)
    seconds = math.ceil(max(time_limit, 1)) if time_limit <= _LONGEST_SECONDS else None
    began = time.monotonic()
    try:
        results, log = _run(name, stated, _limits(name, seconds, gap))
    except subprocess.TimeoutExpired:
        return _unsolved(form, "limit", -np.inf)
    out_of_time = seconds is not None and time.monotonic() - began >= seconds

    status, bound = _verdict(name, results, log)
    if status in (None, "infeasible") and out_of_time:
        # Without a solution by then, CBC may report the model infeasible, and CPLEX an error.
        return _unsolved(form, "limit", -np.inf)
    if status is None:
        raise _failure(name, _how_it_ended(results))
    if status == "infeasible":
        return _unsolved(form, status, np.inf)
    x = _solution(form, stated, results)
    if x is None and status == "optimal":
        raise SolverError(
            f"The solver '{name}' calls a point optimal that is no solution. "
            "Choose a solver for mixed-integer linear models."
        )
    cost = np.inf if x is None else float(form.cost @ x + form.offset)

    cost_unit = form.cost_unit
    if not form.integer.any():
        # Where a simplex was stopped, its objective bounds nothing.
        bound = cost if status == "optimal" else -np.inf
    elif name == "cbc":
        bound = solver_logs.cbc_bound(log, status, cost / cost_unit) * cost_unit
    else:
        bound *= cost_unit
    if x is None:
        return _unsolved(form, status, bound)
    return Solution(status, cost, min(bound, cost), x, form.floor)


def _unsolved(form: StandardForm, status: Status, bound: float) -> Solution:
    return Solution(status, np.inf, bound, np.zeros(0), form.floor)


def _limits(name: str, seconds: int | None, gap: float) -> dict[str, Any]:
    """The arguments for Pyomo's `solve` that set a time limit and a gap."""
    known = _known(name)
    if known is None:
        return {"timelimit": seconds}
    options: dict[str, Any] = {known.gap: gap}
    if seconds:
        options[known.time_limit] = seconds
    if name != "cbc":
        return {"options": options}
    # By default CBC counts CPU time, and passes over solutions that are better by less than 1e-5.
    options |= {"timeMode": "elapsed", "increment": 1e-9}
    return {"options": options, "timelimit": seconds and 2 * seconds + _GRACE_SECONDS}


def _run(name: str, stated: pyo.ConcreteModel, limits: dict[str, Any]) -> tuple[Any, str]:
    """Pyomo's results, and the solver's log if we read that ourselves."""
    solver = find_solver(name)
    try:
        with _scratch() as folder, LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            log = folder / "solver.log"
            log.touch()
            logging_to = {"logfile": str(log)} if name in ("glpk", "cbc") else {}
            results = solver.solve(stated, load_solutions=False, **limits, **logging_to)
            if _caught_ctrl_c(solver, results):
                raise KeyboardInterrupt
            return results, log.read_text(errors="replace")
    except subprocess.TimeoutExpired:
        raise
    except Exception as error:  # each solver's package has its own classes
        raise _failure(name, str(error) or type(error).__name__) from error


def _caught_ctrl_c(solver: Any, results: Any) -> bool:
    """Solvers that run in this process take the signal for themselves, and just return."""
    if results.solver.termination_condition == _Ended.userInterrupt:
        return True
    told = str(results.solver.termination_message)
    if type(solver).__name__ == "CPLEXDirect":  # of whose stop Pyomo says only "error"
        told = solver._solver_model.solution.get_status_string()
    return bool(re.search(r"terminated by the user|\.interrupted|^aborted", told))


@contextmanager
def _scratch() -> Iterator[Path]:
    """A folder for Pyomo's files, which Pyomo would leave behind after an error or Ctrl-C."""
    with scratch_folder() as folder:
        usual = TempfileManager.tempdir
        TempfileManager.tempdir = str(folder)
        outermost = TempfileManager.push()
        try:
            yield folder
        finally:
            TempfileManager.tempdir = usual
            while TempfileManager.pop() is not outermost:
                pass


def _failure(name: str, reason: str) -> SolverError:
    reason = " ".join(reason.split()).rstrip(".")
    fix = "Try another solver."
    if re.search("licen[cs]e|community edition|size limit", reason, re.IGNORECASE):
        fix = "Get a licence that covers this model, or leave the solver out to use HiGHS."
    return SolverError(f"The solver '{name}' failed: {reason:.300}. {fix}")


def _verdict(name: str, results: Any, log: str) -> tuple[Status | None, float]:
    """How the solve ended, or None if it failed, and the solver's bound in its own units."""
    ended = results.solver.termination_condition
    if name == "glpk":
        return solver_logs.read_glpk(log)
    bound = results.problem.lower_bound
    is_finite = isinstance(bound, int | float) and abs(bound) < _INFINITE
    return _STATUS.get(ended), float(bound) if is_finite else -np.inf


def _how_it_ended(results: Any) -> str:
    message = results.solver.termination_message
    details = f" ({message})" if isinstance(message, str) else ""
    return f"it stopped with '{results.solver.termination_condition}'{details}"


def _solution(form: StandardForm, stated: pyo.ConcreteModel, results: Any) -> np.ndarray | None:
    """The solver's point, if it is a solution. At a limit, some return that of a relaxation."""
    if not len(results.solution):
        return None
    with LoggingIntercept(module="pyomo", level=logging.ERROR):  # it warns of a time limit
        stated.solutions.load_from(results)
    x = read_values(form, stated)
    activity = form.matrix @ x
    column_unit, row_unit = form.units.factors()
    slack = _TOLERANCE * (abs(form.matrix) @ (abs(x) + column_unit) + row_unit)
    within = (activity >= form.row_lower - slack) & (activity <= form.row_upper + slack)
    whole = abs(x - x.round())[form.integer] <= _TOLERANCE
    return x if within.all() and whole.all() else None
