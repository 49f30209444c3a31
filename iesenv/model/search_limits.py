"""The check on the arguments that every search takes: a time limit, a gap and a solver."""

from typing import Any

from iesenv import arguments


def check_search(time_limit: Any, gap: Any, solver: Any) -> None:
    """Refuse these before a search, which may need the solver only late, or never."""
    arguments.seconds("time_limit", time_limit)
    arguments.gap("gap", gap)
    arguments.instance("solver", solver, str | None, "a solver's name, such as 'scip'")
    if solver not in (None, "highs"):
        from iesenv.model.solvers import find_solver  # which imports Pyomo

        find_solver(solver)
