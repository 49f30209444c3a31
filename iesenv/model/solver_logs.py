"""What the logs of GLPK and CBC prove, where Pyomo reads less or more into them.

Both print their bounds rounded, so each is lowered by what the rounding may have added.
"""

import math
import re
from typing import NamedTuple

from iesenv.model.solution import Status

_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"


class Verdict(NamedTuple):
    """How a solve ended, or None if it failed, and the bound of a MILP in the solver's units."""

    status: Status | None
    bound: float = -math.inf


def read_glpk(log: str) -> Verdict:
    """Pyomo takes a stop at the gap for a limit, and an unfinished LP for an infeasible one."""
    bound = _last_bound(rf"^\+.* >= +{_NUMBER}", log, digits=10)
    if "TIME LIMIT EXCEEDED" in log:
        return Verdict("limit", bound)
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Verdict("infeasible")
    if "RELATIVE MIP GAP TOLERANCE REACHED" in log:
        return Verdict("optimal", bound)
    if "INTEGER OPTIMAL SOLUTION FOUND" in log:
        return Verdict("optimal", math.inf)  # the search is complete: the cost is the bound
    if re.search("OPTIMAL (LP )?SOLUTION FOUND", log) and "Integer Optimizer" not in log:
        return Verdict("optimal")
    return Verdict(None)


def cbc_bound(log: str, status: Status, cost: float) -> float:
    """The bound of a MILP. Pyomo's may be rounded up, or be that of the first relaxation."""
    if status == "optimal":
        open_gaps = re.findall(rf"Exiting as integer gap of {_NUMBER}", log)
        widest = max(map(float, open_gaps), default=0.0)
        return cost - widest - _rounding(widest, digits=8)
    searched = _last_bound(rf"Partial search.*\(best possible {_NUMBER}\)", log, digits=8)
    relaxed = _last_bound(rf"Continuous objective value is {_NUMBER}", log, digits=6)
    return max(searched, relaxed)


def _last_bound(pattern: str, log: str, digits: int) -> float:
    printed = re.findall(pattern, log, re.MULTILINE)
    if not printed:
        return -math.inf
    bound = float(printed[-1])
    return bound - _rounding(bound, digits)


def _rounding(value: float, digits: int) -> float:
    """The most by which a number with so many significant digits is off."""
    return 5 * abs(value) / 10**digits
