"""One period's LP, solved again and again from the last basis, reproducibly."""

from typing import Any

import numpy as np

from iesenv.model.highs import PRECISE, Basis, from_plain, plain
from iesenv.physics import Period

# A step takes a few pivots, so anything that prepares for many costs more than it saves.
_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    **PRECISE,
    # Without perturbation the simplex could stall. Then one with default options takes over.
    "simplex_iteration_limit": 20_000,
}


class _HighsModel:
    """A HiGHS model and the numbers that it holds now. It keeps nothing that affects a result."""

    def __init__(self, period: Period, cost: np.ndarray) -> None:
        self.solver = period.solver(cost, **_OPTIONS)
        self.lower = period.lower
        self.upper = period.upper
        self.cost = cost
        #: The basis of the intact system at peak, from which every episode starts.
        self.first_basis = self.solver.basis if self.solver.run() == "optimal" else None

    def load(self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray) -> None:
        """Pass HiGHS what has changed."""
        self.solver.clear()
        new_bounds = ((upper != self.upper) | (lower != self.lower)).nonzero()[0]
        self.solver.set_bounds(new_bounds, lower[new_bounds], upper[new_bounds])
        new_costs = (cost != self.cost).nonzero()[0]
        self.solver.set_costs(new_costs, cost[new_costs])
        self.lower = lower.copy()
        self.upper = upper.copy()
        self.cost = cost.copy()


class HotSolver:
    """A warm-started HiGHS, whose choice between equal optima depends only on the starting basis.

    That basis and the last problem are the only state, so a copy or a pickle continues bit for
    bit. A shallow copy shares the HiGHS model, so it must stay in the same thread.
    """

    def __init__(self, period: Period, typical_cost: np.ndarray) -> None:
        self._period = period
        self._typical_cost = typical_cost
        #: Empty until HiGHS is first needed, by this object or by a copy, which shares the list.
        self._loaded: list[_HighsModel] = []
        self.forget()

    def forget(self) -> None:
        """Start the next solve as a new object would."""
        self._basis: Basis | None = None
        self._last_problem = b""
        self._last_optimum: np.ndarray | None = None

    def solve(self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray) -> np.ndarray | None:
        """An optimum, not to be written to, or None. An unchanged problem is not solved again."""
        problem = upper.tobytes() + cost.tobytes() + lower.tobytes()
        if problem == self._last_problem:
            return self._last_optimum
        model = self._model()
        model.load(lower, upper, cost)
        solver = model.solver
        basis = self._basis or model.first_basis
        if basis is not None:
            solver.basis = basis
        if solver.run() != "optimal":  # try again from nothing, with presolve and scaling
            solver = self._period.solver(cost)
            solver.set_bounds(np.arange(len(cost)), lower, upper)
            if solver.run() != "optimal":
                return None
        self._basis = solver.basis
        self._last_problem = problem
        self._last_optimum = solver.values()
        return self._last_optimum

    def _model(self) -> _HighsModel:
        if not self._loaded:
            self._loaded.append(_HighsModel(self._period, self._typical_cost))
        return self._loaded[0]

    def __copy__(self) -> "HotSolver":
        twin = object.__new__(HotSolver)
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """HiGHS's objects cannot be pickled."""
        basis = plain(self._basis) if self._basis else None
        return self.__dict__ | {"_loaded": [], "_basis": basis}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._basis = from_plain(state["_basis"]) if state["_basis"] else None
