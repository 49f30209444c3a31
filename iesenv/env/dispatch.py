"""The dispatch of one step: follow the set-points, then shed the least valuable load."""

from typing import Any

import highspy
import numpy as np

from iesenv.errors import SolverError
from iesenv.physics import Period, Program, Timeline, TimelineBuilder
from iesenv.physics.highs import new_solver, run

#: The reward for each MW of a set-point followed, with the most valuable load worth 1.
FOLLOW = 1e3
_OPTIONS = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_OPTIMAL = highspy.HighsModelStatus.kOptimal


class Dispatcher:
    """Solves one period after another on a persistent HiGHS model.

    Equal optima are told apart by the starting basis alone. That basis is this object's only
    state, so a copy continues bit for bit.
    """

    def __init__(self, period: Period) -> None:
        self.period = period
        network, case = period.network, period.network.case
        self.draw = period.column("draw")[network.loads]
        self.throughput = period.column("throughput")[network.converters]
        self.charge, self.discharge, self._before, self.stored = (
            period.column(family)[network.storages]
            for family in ("charge", "discharge", "stored_before", "stored")
        )
        value = TimelineBuilder(period).value
        #: The value of the most valuable load, by which all costs are divided.
        self.scale = float(value.max())
        # Tie-breakers, far below any load's value. An automatic store refills from spare energy,
        # and discharges to save load but not to save purchases. Wind and sun come first.
        least = float(value.min()) / self.scale
        price = max(
            (
                source.price_per_mwh * max(case.profiles.get(source.price_profile or "", (1,)))
                for source in case.sources
            ),
            default=0,
        )
        rank = 1 + np.arange(len(case.storages)) / (8 * max(len(case.storages), 1))
        self._preference = np.zeros(len(period.lower))
        self._preference[self.charge] = -1e-4 * least * rank
        reserve = min(4 * price / self.scale + 1e-3 * least, 0.25 * least)
        self._preference[self.discharge] = reserve * rank
        if not price:
            firm = [source.kind not in ("wind", "pv") for source in case.sources]
            self._preference[period.column("output")[network.sources][firm]] = 1e-6 * least
        self._stores = [
            (
                int(c),
                int(d),
                s.power_mw,
                s.initial_mwh,
                1 - s.self_discharge_per_h,
                s.charge_efficiency,
            )
            for c, d, s in zip(self.charge, self.discharge, case.storages, strict=True)
        ]
        self._converters = [
            (int(u), c.capacity_mw) for u, c in zip(self.throughput, case.converters, strict=True)
        ]
        self._columns = np.arange(len(period.lower), dtype=np.int32)
        self._discrete = case.whole_loads or bool(period.integer.any())
        self._solver: highspy.Highs | None = None
        self._basis: highspy.HighsBasis | None = None

    def forget(self) -> None:
        """Start the next solve from scratch, as a new object would."""
        self._basis = None

    def __copy__(self) -> "Dispatcher":
        """Shares the HiGHS model, which keeps nothing from one solve to the next."""
        twin = object.__new__(Dispatcher)
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        basis = self._basis
        plain = basis and [[int(s) for s in side] for side in (basis.col_status, basis.row_status)]
        return self.__dict__ | {"_solver": None, "_basis": plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if plain := state["_basis"]:
            basis = self._basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (
                [highspy.HighsBasisStatus(s) for s in side] for side in plain
            )
            basis.valid, basis.alien = True, False

    def solve(
        self,
        timeline: Timeline,
        t: int,
        active: np.ndarray,
        stored: np.ndarray,
        storage: np.ndarray,
        coupling: np.ndarray,
        pickup: np.ndarray | None = None,
    ) -> np.ndarray:
        """The period's solution. Set-points are shares of rated power, and NaN is automatic."""
        lower, upper = timeline.bounds(t, active)
        cost = timeline.cost[t] / self.scale + self._preference
        lower[self._before] = upper[self._before] = stored
        if pickup is not None:
            upper[self.draw[~pickup]] = 0
        automatic = []
        for store, level, share in zip(
            self._stores, stored.tolist(), storage.tolist(), strict=True
        ):
            charge, discharge, power, normal, kept, efficiency = store
            if share != share:
                upper[charge] = min(upper[charge], max(normal - kept * level, 0) / efficiency)
                automatic.append((charge, discharge))
            else:
                used, idle = (discharge, charge) if share > 0 else (charge, discharge)
                upper[used], upper[idle] = min(upper[used], abs(share) * power), 0
                cost[used] = -FOLLOW
        for (column, capacity), share in zip(self._converters, coupling.tolist(), strict=True):
            if share == share:
                upper[column], cost[column] = min(upper[column], share * capacity), -FOLLOW
        while True:
            if self._discrete:
                x = self._solve_discrete(timeline, t, active, lower, upper, cost)
            else:
                x = self._solve_linear(lower, upper, cost)
            # A store that both charges and discharges is dumping energy. Keep its net direction.
            cycling = [c if x[c] < x[d] else d for c, d in automatic if min(x[c], x[d]) > 1e-9]
            if not cycling:
                return np.minimum(np.maximum(x, lower, out=x), upper, out=x)
            upper[cycling] = 0

    def _solve_linear(self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray) -> np.ndarray:
        period, count = self.period, len(lower)
        if self._solver is None:
            rows = (period.row_lower, period.row_upper)
            self._solver = new_solver(period.matrix, rows, (lower, upper), cost, **_OPTIONS)
        solver = self._solver
        solver.clearSolver()
        solver.changeColsBounds(count, self._columns, lower, upper)
        solver.changeColsCost(count, self._columns, cost)
        if self._basis is not None:
            solver.setBasis(self._basis)
        if run(solver) != _OPTIMAL:
            solver.clearSolver()
            if run(solver) != _OPTIMAL:
                raise self._failure(solver.modelStatusToString(solver.getModelStatus()))
        self._basis = solver.getBasis()
        return np.array(solver.getSolution().col_value)

    def _solve_discrete(
        self,
        timeline: Timeline,
        t: int,
        active: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        cost: np.ndarray,
    ) -> np.ndarray:
        if not self.period.integer.any():
            x = self._solve_linear(lower, upper, cost)
            drawn = x[self.draw]
            if np.all(np.minimum(drawn, timeline.upper[t, self.draw] - drawn) < 1e-9):
                return x
        program = Program()
        x = program.add_period(timeline, t, active, weight=0)
        program.lower[x], program.upper[x], program.cost[x] = lower, upper, cost
        solution = program.solve(gap=0, mip_feasibility_tolerance=1e-8)
        if solution.status != "optimal":
            raise self._failure(solution.status)
        return solution.x[x]

    def _failure(self, status: str) -> SolverError:
        return SolverError(
            f"Case '{self.period.network.case.name}' has no dispatch ({status}), even with all "
            "load shed. Let the voltage_pu and pressure_bar limits of connected nodes overlap."
        )
