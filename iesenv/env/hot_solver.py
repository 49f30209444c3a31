"""One period's LP, solved again and again from the last basis, reproducibly."""

import struct
from typing import Any

import highspy
import numpy as np

from iesenv.physics import Period
from iesenv.physics.highs import OPTIMAL, PRECISE, new_solver, run

# A step takes a few pivots, so anything that prepares for many costs more than it saves.
_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    **PRECISE,
    # Without perturbation the simplex could stall. Then the careful solver takes over.
    "simplex_iteration_limit": 20_000,
}


class _Model:
    """A HiGHS model and the numbers that it holds now. It keeps nothing that affects a result."""

    def __init__(self, period: Period, cost: np.ndarray) -> None:
        rows = (period.row_lower, period.row_upper)
        self.highs = new_solver(period.matrix, rows, (period.lower, period.upper), cost, **_OPTIONS)
        self.lower, self.upper, self.cost = period.lower, period.upper, cost
        self.pack = struct.Struct(f"{len(cost)}d").pack
        #: The basis of the intact system at peak, from which every episode starts.
        self.first_basis = self.highs.getBasis() if run(self.highs) == OPTIMAL else None

    def load(self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray) -> None:
        """Pass HiGHS what has changed. The arrays are kept, and must not be written to again."""
        self.highs.clearSolver()
        moved = ((upper != self.upper) | (lower != self.lower)).nonzero()[0]
        self.highs.changeColsBounds(len(moved), moved.astype(np.int32), lower[moved], upper[moved])
        moved = (cost != self.cost).nonzero()[0]
        self.highs.changeColsCost(len(moved), moved.astype(np.int32), cost[moved])
        self.lower, self.upper, self.cost = lower, upper, cost


class HotSolver:
    """Equal optima are told apart by the starting basis alone.

    That basis and the last problem are the only state, so a copy or a pickle continues bit for
    bit. A shallow copy shares the HiGHS model, so it must stay in the same thread.
    """

    def __init__(self, period: Period, typical_cost: np.ndarray) -> None:
        self._period, self._typical_cost = period, typical_cost
        self._model: _Model | None = None
        self.forget()

    def forget(self) -> None:
        """Start the next solve as a new object would."""
        self._basis: highspy.HighsBasis | None = None
        self._last: tuple[bytes, np.ndarray | None] = (b"", None)

    def solve(self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray) -> np.ndarray | None:
        """A read-only optimum, or None if there is none. An unchanged problem is not solved."""
        key = upper.tobytes() + cost.tobytes() + lower.tobytes()
        if key == self._last[0]:
            return self._last[1]
        model = self._built()
        model.load(lower, upper, cost)
        highs = model.highs
        if (basis := self._basis or model.first_basis) is not None:
            highs.setBasis(basis)
        if run(highs) != OPTIMAL:
            rows = (self._period.row_lower, self._period.row_upper)
            highs = new_solver(self._period.matrix, rows, (lower, upper), cost)
            if run(highs) != OPTIMAL:
                return None
        self._basis = highs.getBasis()
        # Packing is the fastest way from HiGHS's list to an array.
        self._last = key, np.frombuffer(model.pack(*highs.getSolution().col_value))
        return self._last[1]

    def _built(self) -> _Model:
        if self._model is None:
            self._model = _Model(self._period, self._typical_cost)
        return self._model

    def __copy__(self) -> "HotSolver":
        twin = object.__new__(HotSolver)
        twin.__dict__.update(self.__dict__, _model=self._built())
        return twin

    def __getstate__(self) -> dict[str, Any]:
        basis = self._basis
        plain = basis and [[int(s) for s in side] for side in (basis.col_status, basis.row_status)]
        return self.__dict__ | {"_model": None, "_basis": plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if plain := state["_basis"]:
            basis = self._basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (
                [highspy.HighsBasisStatus(s) for s in side] for side in plain
            )
            basis.valid, basis.alien = True, False
