"""Linear models with named variables and constraints: for HiGHS, for Pyomo and for files."""

from iesenv.model.algebra import Expression, Variables, constant
from iesenv.model.model import Model
from iesenv.model.solution import Solution, relative_gap

__all__ = ["Expression", "Model", "Solution", "Variables", "constant", "relative_gap"]
