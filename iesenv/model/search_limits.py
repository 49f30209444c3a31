"""The check on the arguments that every search takes: a time limit, a gap and a solver."""

from typing import Any

from iesenv import arguments


def check_search(time_limit: Any, gap: Any, solver: Any) -> None:
    """Refuse these before a search, which may need the solver only late, or never."""
    arguments.seconds("time_limit", time_limit)
    arguments.gap("gap", gap)
    check_solver(solver)


def check_solver(solver: Any) -> None:
    """Refuse a solver that is unknown or not installed. None stands for HiGHS."""
    arguments.instance("solver", solver, str | None, "a solver's name, such as 'scip'")
    if solver not in (None, "highs"):
        from iesenv.model.solvers import find_solver  # which imports Pyomo

        find_solver(solver)


def check_gap(gap: Any) -> float:
    """A gap that may also be 1, at which any solution with a bound of 0 will do."""
    return arguments.number("gap", gap, "a share from 0 to 1, such as 0.01", 0, 1)
