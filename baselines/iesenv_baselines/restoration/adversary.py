"""The middle problem of equation 41: the outcome that strains a schedule most."""

from typing import Any

import numpy as np
from scipy import sparse

from iesenv.model import Model, Variables
from iesenv.model.highs import PRECISE
from iesenv_baselines.restoration.formulation import operator
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty

#: A shortfall of this many units of power, for an hour, counts as none.
TOLERANCE = 1e-6
#: The MILP's binaries multiply a big-M, so its own tolerances must lie well below that.
_MILP_OPTIONS: dict[str, Any] = {"mip_feasibility_tolerance": 1e-8, "mip_abs_gap": TOLERANCE / 10}


class Adversary:
    """Looks for the outcome with the largest shortfall, which is convex in the outcome."""

    def __init__(self, task: Task, schedule: FirstStage, uncertainty: Uncertainty) -> None:
        self.task = task
        self.uncertainty = uncertainty
        #: The MWh of shortfall that count as none.
        self.tolerance = TOLERANCE * task.env.period.units.mw
        self._stage = operator(task, schedule, task.timeline, "shortfall")
        self._solver = self._stage.model.prepare(relaxed=True, **PRECISE)
        self._changes = uncertainty.changes(task.timeline)[task.steps] * self._stage.share

    def shortfall(self, deviation: np.ndarray) -> tuple[float, np.ndarray]:
        """The MWh that are missing in an outcome, and their gradient.

        They are infinite if the schedule's layouts have no dispatch at all.
        """
        rows = self._stage.rows
        limits = self._stage.limits(self.uncertainty.outcome(self.task.timeline, deviation)).ravel()
        self._solver.set_limits(rows.ravel(), limits, limits)
        if self._solver.rerun() != "optimal":
            return np.inf, np.zeros(len(deviation))
        return self._solver.cost, (self._solver.duals()[rows] * self._changes).sum(axis=0)

    def local_search(self) -> tuple[np.ndarray, float]:
        """A bad outcome and its shortfall, by following the gradient from vertex to vertex."""
        size = np.abs(self._changes).sum(axis=0)
        g = self.uncertainty.vertex(size)
        best = (g, self.shortfall(g)[0])
        for start in (g, np.sign(size)):
            gradient = self.shortfall(start)[1]
            reached = -np.inf
            while True:
                g = self.uncertainty.vertex(gradient)
                missing, gradient = self.shortfall(g)
                if missing <= reached + self.tolerance:
                    break
                reached = missing
                best = max(best, (g, missing), key=lambda found: found[1])
        return best

    def worst(self, time_limit: float) -> tuple[np.ndarray, float, float]:
        """The worst outcome found, its shortfall, and a proven limit on every outcome's.

        This maximises the LP's dual over the set's vertices. There g_i is 0, 1 or the budget's
        fraction, and multiplies the gain w_i = Σ_t change_it·λ_it. Slack costs 1, so |λ| ≤ 1, and
        Σ_t |change_it| is a big-M that cuts nothing off.
        """
        unit = self._stage.model.unit_mw
        dual, multipliers = _dual(self._stage.model, self._stage.rows)
        gain = (multipliers * (self._changes / unit)).sum(axis=0)
        most = np.abs(self._changes / unit).sum(axis=0)
        whole, fraction = divmod(self.uncertainty.budget, 1)
        # The values that a g_i can have besides 0, and how many of them may have each.
        levels = np.array([1.0])
        counts = np.array([whole])
        if fraction > 0:
            levels = np.append(levels, fraction)
            counts = np.append(counts, 1.0)
        parts = range(len(most))
        axes = levels, parts

        chosen = dual.variables(
            "chosen",
            *axes,
            binary=True,
            where=most > 0,
            doc="A load or source deviates by this level",
        )
        gained = dual.variables(
            "gained",
            *axes,
            upper=most,
            where=most > 0,
            doc="Its gain if it is chosen, and otherwise 0",
        )
        dual.require(
            "within_the_budget",
            chosen.sum(axis=1) <= counts,
            levels,
            doc="The deviations add up to no more than the budget (39)",
        )
        dual.require(
            "one_level",
            chosen.sum(axis=0) <= 1,
            parts,
            doc="No load or source deviates by more than its whole error (40)",
        )
        dual.require(
            "gains_if_chosen",
            gained <= most * chosen,
            *axes,
            doc="What is not chosen gains nothing",
        )
        dual.require(
            "gains_its_price",
            gained <= gain + most * (1 - chosen),
            *axes,
            doc="What is chosen gains its change times its multipliers",
        )
        dual.minimise(-levels[:, None] * gained)

        found = dual.solve(time_limit, **_MILP_OPTIONS)
        g = levels @ chosen.value(found.x).round() if len(found.x) else np.zeros(len(most))
        missing = self.shortfall(g)[0]
        # Zero is a solution of the dual, so "infeasible" is a failure and proves nothing.
        limit = np.inf if found.status == "infeasible" else -found.bound * unit
        return g, missing, max(limit, missing)


def _dual(primal: Model, equations: np.ndarray) -> tuple[Model, Variables]:
    """The dual LP, negated so as to be minimised, and the multipliers of these rows.

    It counts power in the primal's unit, so its numbers do not depend on the case's size.
    """
    matrix, low, high = primal.matrix()
    column_unit = np.where(primal.in_mw, primal.unit_mw, 1.0)
    scaled = matrix @ sparse.diags_array(column_unit)
    # Each row is divided by its largest entry. For the `equations` that is the unit of power.
    largest = abs(scaled).max(axis=1).toarray().ravel()
    row_unit = np.where(largest > 0, largest, 1.0)
    # Each column's bounds count as one more row.
    rows = sparse.vstack(
        [sparse.diags_array(1 / row_unit) @ scaled, sparse.eye_array(primal.size)], format="csr"
    )
    unit = np.append(row_unit, column_unit)
    low = np.append(low, primal.lower) / unit
    high = np.append(high, primal.upper) / unit
    equal = low == high
    numbers = range(len(low))

    dual = Model()
    from_below = dual.variables(
        "from_below",
        numbers,
        lower=np.where(equal, -np.inf, 0),
        upper=np.inf,
        where=np.isfinite(low),
        doc="The multiplier of each lower limit, or of an equation",
    )
    from_above = dual.variables(
        "from_above",
        numbers,
        lower=-np.inf,
        upper=0,
        where=np.isfinite(high) & ~equal,
        doc="The multiplier of each upper limit",
    )
    priced = (from_below + from_above) @ rows == primal.cost * column_unit / primal.unit_mw
    dual.require(
        "prices_each_column",
        priced,
        range(primal.size),
        doc="Dual feasibility: the multipliers add up to each column's cost",
    )
    dual.minimise(-from_below[from_below.free] * low[from_below.free])
    dual.minimise(-from_above[from_above.free] * high[from_above.free])
    return dual, from_below[equations]
