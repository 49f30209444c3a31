"""The second stage: dispatch under a fixed schedule, and the outcome that strains it most."""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from iesenv.env.actions import Command
from iesenv.errors import SolverError
from iesenv.physics import Program, Timeline
from iesenv.physics.highs import OPTIMAL, run
from iesenv_baselines.restoration.task import Schedule, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty, uncertain_columns

#: A shortfall of this many MWh counts as none.
TOLERANCE = 1e-6
#: (Share of an hour's discharge, reward) of what each store keeps against the rounding of
#: set-points. Where little is spare, all stores get the first before any gets the second.
_CUSHIONS = ((5e-7, 1.0), (2e-5, 1e-2))


class Recourse:
    """An LP in which the outcome appears only on the right-hand side:

    draw + short − over = pickup·demand(g),   output + short − over = available(g)

    A source's `short` is curtailment and is free. All other slack is shortfall, at 1 a MWh.
    """

    def __init__(self, task: Task, schedule: Schedule) -> None:
        self.task, self.schedule = task, schedule
        env, timeline = task.env, task.divisible(task.timeline)
        self.program = program = Program()
        active = np.array([layout.active for layout in task.layouts(schedule.switching)])
        steps = zip(task.steps, active, strict=True)
        self.x = np.array([program.add_period(timeline, t, on, weight=0) for t, on in steps])
        program.link_storage(timeline, self.x, env.state.stored)
        charge = self.x[:, env.dispatcher.charge[task.lossy]]
        discharge = self.x[:, env.dispatcher.discharge[task.lossy]]
        program.upper[np.where(schedule.charging, discharge, charge)] = 0

        self._columns = uncertain_columns(timeline)
        moved = self.x[:, self._columns]
        self._share = np.hstack([schedule.pickup, active[:, env.network.sources]])
        program.upper[moved] = np.where(self._share > 0, np.inf, 0)
        self._is_load = np.arange(moved.size) % moved.shape[1] < len(env.case.loads)
        self._short = program.add_columns(moved.size, upper=np.inf, cost=self._is_load)
        self._over = program.add_columns(moved.size, upper=np.inf, cost=1)
        self._rows = np.arange(program.rows, program.rows + moved.size)
        limits = self._limits(timeline)
        program.add_rows(limits, limits, (moved.ravel(), 1), (self._short, 1), (self._over, -1))
        self._solver: highspy.Highs | None = None

    def _limits(self, outcome: Timeline) -> np.ndarray:
        return np.ravel(outcome.upper[self.task.steps][:, self._columns] * self._share)

    def _solve(self, limits: np.ndarray) -> highspy.Highs:
        if self._solver is None:
            self._solver = self.program.solver(primal_feasibility_tolerance=1e-9)
        for row, limit in zip(self._rows.tolist(), limits.tolist(), strict=True):
            self._solver.changeRowBounds(row, limit, limit)
        if (status := run(self._solver)) != OPTIMAL:
            found = self._solver.modelStatusToString(status)
            raise SolverError(f"The dispatch of case '{self.task.env.case.name}' is: {found}.")
        return self._solver


class Operator(Recourse):
    """Serves what is picked up, or else the most valuable of it, and keeps the stores full."""

    def __init__(self, task: Task, schedule: Schedule, priced: bool = False) -> None:
        super().__init__(task, schedule)
        program, env = self.program, task.env
        scale, stored = env.dispatcher.scale, self.x[:, env.dispatcher.stored].ravel()
        program.upper[self._over] = 0
        # Of equally valuable load, the latest is given up.
        value = np.outer(1 - 1e-4 * np.linspace(0, 1, len(task.steps)), env.builder.value).ravel()
        program.cost[self._short[self._is_load]] = 1e3 * value / value.min()
        if priced:
            program.cost[self.x] = task.timeline.cost[task.steps] / scale
        program.cost[stored] -= 1e-6
        power = np.tile([store.power_mw for store in env.case.storages], len(task.steps))
        kept = [program.add_columns(len(stored), 0, x * power, -gain) for x, gain in _CUSHIONS]
        program.add_rows(-np.inf, 0, (stored, -1), *((columns, 1) for columns in kept))

    def commands(self, outcome: Timeline) -> list[Command]:
        """The command of each step in this outcome. Whole loads that do not fit are left off."""
        env, limits = self.task.env, self._limits(outcome)
        kept = np.ones(len(limits), dtype=bool)
        while True:
            values = np.array(self._solve(limits * kept).getSolution().col_value)
            short = values[self._short] * self._is_load * kept
            if short.max() <= TOLERANCE / 100 or not env.case.whole_loads:
                break
            kept[short.argmax()] = False
        pickup = self.schedule.pickup * kept.reshape(len(self.x), -1)[:, : len(env.case.loads)]
        schedule = replace(self.schedule, pickup=pickup)
        return [schedule.command(env, row, x) for row, x in enumerate(values[self.x])]


class Adversary(Recourse):
    """Looks for the outcome with the largest shortfall, which is convex in the outcome."""

    def __init__(self, task: Task, schedule: Schedule, uncertainty: Uncertainty) -> None:
        super().__init__(task, schedule)
        self.uncertainty = uncertainty
        self._changes = uncertainty.changes(task.timeline)[task.steps] * self._share

    def shortfall(self, g: np.ndarray) -> tuple[float, np.ndarray]:
        """The MWh that are missing in an outcome, and their gradient."""
        solver = self._solve(self._limits(self.uncertainty.outcome(self.task.timeline, g)))
        duals = np.array(solver.getSolution().row_dual)[self._rows].reshape(self._changes.shape)
        return solver.getObjectiveValue(), (duals * self._changes).sum(axis=0)

    def climb(self) -> tuple[np.ndarray, float]:
        """A bad outcome and its shortfall, by following the gradient from vertex to vertex."""
        size = np.abs(self._changes).sum(axis=0)
        g = self.uncertainty.vertex(size)
        best = (g, self.shortfall(g)[0])
        for start in (g, np.sign(size)):
            gradient, reached = self.shortfall(start)[1], -np.inf
            while True:
                g = self.uncertainty.vertex(gradient)
                missing, gradient = self.shortfall(g)
                if missing <= reached + TOLERANCE:
                    break
                reached = missing
                best = max(best, (g, missing), key=lambda found: found[1])
        return best

    def worst(self, time_limit: float) -> tuple[np.ndarray, float, float]:
        """The worst outcome found, its shortfall, and a proven limit on every outcome's.

        This maximises the LP's dual over the set's vertices. There g_i is 0, 1 or the budget's
        fraction, and multiplies w_i = Σ_t change_it·λ_it. Slack costs 1, so |λ| ≤ 1, and
        Σ_t |change_it| is a big-M that cuts nothing off.
        """
        dual, multipliers = _dual(self.program)
        prices = multipliers[self._rows].reshape(self._changes.shape)
        size = np.abs(self._changes).sum(axis=0)
        parts = np.flatnonzero(size)
        whole, fraction = divmod(self.uncertainty.budget, 1)
        levels = [(1.0, whole)] + [(fraction, 1.0)] * (fraction > 0)
        chosen = dual.add_columns(len(levels) * len(parts), integer=True).reshape(len(levels), -1)
        for (level, count), picks in zip(levels, chosen, strict=True):
            dual.add_row(0, count, (picks, 1))
            product = dual.add_columns(len(parts), 0, size[parts], -level)
            dual.add_rows(-np.inf, 0, (product, 1), (picks, -size[parts]))
            terms = [(p[parts], -c[parts]) for p, c in zip(prices, self._changes, strict=True)]
            dual.add_rows(-np.inf, size[parts], (product, 1), (picks, size[parts]), *terms)
        dual.add_rows(0, 1, *((picks, 1) for picks in chosen))
        solution = dual.solve(
            time_limit, mip_feasibility_tolerance=1e-8, mip_abs_gap=TOLERANCE / 10
        )
        if solution.status == "infeasible":
            raise SolverError("HiGHS found no worst outcome for a schedule.")
        g = np.zeros(len(size))
        if len(solution.x):
            g[parts] = [level for level, _ in levels] @ solution.x[chosen].round()
        missing = self.shortfall(g)[0]
        return g, missing, max(-solution.bound, missing)


def _dual(primal: Program) -> tuple[Program, np.ndarray]:
    """The dual LP, negated so as to be minimised, and the multiplier of each equation."""
    matrix, low, high = primal.matrix()
    matrix = sparse.vstack([matrix, sparse.eye_array(primal.size)], format="csr")
    low, high = np.concatenate([low, primal.lower]), np.concatenate([high, primal.upper])
    dual, equal = Program(), low == high
    below, above = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high) & ~equal)
    multipliers = np.full(len(low), -1)
    multipliers[below] = dual.add_columns(
        len(below), np.where(equal[below], -np.inf, 0), np.inf, -low[below]
    )
    dual.add_columns(len(above), -np.inf, 0, -high[above])
    transposed = matrix[np.concatenate([below, above])].T
    dual.add_matrix(primal.cost, primal.cost, transposed, np.arange(dual.size))
    return dual, multipliers
