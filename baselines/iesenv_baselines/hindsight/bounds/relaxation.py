"""The relaxation of the whole episode, and its LP.

**What it relaxes.** In each hour that is not named as exact, every usable switch is closed, the
problem's dropped flow laws are left out, and a store may charge while it discharges. Unless all
hours are exact, dropping a load costs nothing extra (see `formulate`). The timeline may be a
contracted one (see `zones.py`). In the LP, all binaries may be fractional too.

**Why it is a bound.** Each of these adds solutions or lowers their cost. To close a switch would
not, if that imposed its law. But a part that may be off (`Problem.unsure`) gets the ranges of both
its states, so a closed switch may also act as an open one. The rows that are added, those of
`feeding.py`, zone cuts and lifts, hold in every episode. So every episode remains a solution, at no
more than its own cost.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import sparse

from iesenv.model import Expression, Model
from iesenv.physics import Timeline
from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.bounds.branching import Choice, CutLP
from iesenv_baselines.hindsight.bounds.cuts import ZoneCuts, has_small_sources
from iesenv_baselines.hindsight.bounds.dynamic_programme import Duals
from iesenv_baselines.hindsight.bounds.feeding import add_feeding
from iesenv_baselines.hindsight.bounds.storage_prices import EarlyLift, with_storage_prices
from iesenv_baselines.hindsight.formulation import add_repairs, formulate
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import Zones

#: In branching, even the cheapest hour weighs this share of the range of the hours' costs, and this
#: share of the cost floor if there is no range. Otherwise some binaries would never be chosen.
_LEAST_WEIGHT_SHARE = 0.03
_LEAST_WEIGHT = 1e-9


class Relaxation:
    """The model of a timeline in which only the hours in `exact` are exact, and its LP."""

    def __init__(self, problem: Problem, timeline: Timeline, exact: Collection[int] = ()) -> None:
        self.problem = problem
        self.timeline = timeline
        self.formulation = formulate(replace(problem, timeline=timeline), exact)
        model = self.formulation.model
        hours = self.formulation.hours
        active = self.formulation.active

        real = Zones.of(timeline.period, problem.closable, problem.threatened)
        reactive = Zones.of(timeline.period, problem.closable, problem.threatened, reactive=True)
        add_feeding(model, hours, real, active, self.formulation.commitment.starting)
        cuts = []
        for name, zones in (("real", real), ("reactive", reactive)):
            if has_small_sources(zones, timeline):
                with model.scope(name):
                    cuts.append(ZoneCuts(model, hours, zones, active))

        repairs = Model()
        add_repairs(repairs, problem, idling=not exact)
        time_coupled = Need.COMMITMENT in problem.env.system.needs
        self.lp = CutLP(model, hours, cuts, None if time_coupled else repairs)

    def duals(self) -> Duals:
        """The duals of the LP's last optimum, for a problem in which nothing is left to harden."""
        problem = self.problem
        model = self.formulation.model
        repairs = self.formulation.repairs
        begun = repairs.begun
        row_duals = self.lp.duals[: model.rows]

        values = -row_duals[model.rows_of("level_carries_over")]
        values = values.reshape(len(problem.steps) - 1, len(problem.env.case.storages))
        # Each hour's plane passes through the price that the hour has in the LP's solution.
        priced = with_storage_prices(problem, self.timeline, values)
        prices = priced.costs(problem.steps, self.lp.values[self.formulation.hours.x])
        relief, is_back = self._relief(row_duals)
        plane = prices + (relief * is_back).sum(axis=1)

        staffed = repairs.staffing >= 0
        wage = np.where(staffed, -np.append(row_duals, 0)[repairs.staffing], 0).clip(min=0)
        never = np.ones(begun.shape[1], dtype=bool)
        allowed = np.vstack([begun.possible, never])
        # A job that must have begun by one step cannot start in the next.
        allowed[1:] &= begun.constant == 0
        return Duals(values, plane, relief, wage, allowed)

    def _relief(self, row_duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By step and outage: what its being back saves, and how far it is back in the LP."""
        model = self.formulation.model
        begun = self.formulation.repairs.begun
        matrix = model.matrix()[0]
        # But for the crews' own rows, each `begun` stands only in the hour when its job is back.
        # So its reduced cost without those rows is its effect on that hour.
        other_columns = ~np.isin(np.arange(model.size), begun.column)
        crews_own = (abs(matrix) @ other_columns) == 0
        effect = self.lp.reduced_costs + matrix.T @ (row_duals * crews_own)
        effect = np.append(effect, 0)[begun.column]  # a constant has the column -1
        has_begun = begun.value(self.lp.values)
        relief = np.zeros(begun.shape)
        is_back = np.zeros(begun.shape)
        for job, outage in enumerate(self.problem.work.outages):
            length = outage.repair_steps
            in_time = max(len(self.problem.steps) - length, 0)
            relief[length:, job] = -effect[:in_time, job]
            is_back[length:, job] = has_begun[:in_time, job]
        return relief, is_back

    def add_lift(self, lift: EarlyLift) -> None:
        """Add the cut that a step has at least the lift's price, whatever the schedule."""
        timeline = with_storage_prices(self.problem, self.timeline, lift.values)
        t = self.problem.steps[lift.row]
        model = self.formulation.model
        columns = self.formulation.hours.x[lift.row]
        coefficients = timeline.cost[t] / model.scale
        cut = sparse.csr_array(
            (coefficients, columns, [0, len(columns)]), shape=(1, model.size), copy=True
        )
        cut.eliminate_zeros()
        limit = (lift.price - timeline.constant[t]) / model.scale
        self.lp.add(cut, np.array([limit]))

    def branching_choices(self, costs: np.ndarray) -> list[Choice] | None:
        """What to branch on, given each step's cost, or None if there are other binaries too."""
        model = self.formulation.model
        hardened = self.formulation.hardened
        begun = self.formulation.repairs.begun
        # By step, and in a last place for a job that is back after the episode.
        weight = np.append(costs - costs.min(), 0) + _LEAST_WEIGHT_SHARE * np.ptp(costs)
        weight += _LEAST_WEIGHT * model.floor
        all_steps = weight.sum(keepdims=True)
        choices = [Choice(column, all_steps) for column in hardened.column[hardened.free, None]]
        for job, outage in enumerate(self.problem.work.outages):
            rows = np.flatnonzero(begun.free[:, job])
            back = (rows + outage.repair_steps).clip(max=len(costs))
            choices.append(Choice(begun.column[rows, job], weight[back]))
        binaries = sum(len(choice.columns) for choice in choices)
        return choices if binaries == model.integer.sum() else None

    def with_cuts(self) -> Model:
        """The model with the cuts that bind in the LP, for a search by HiGHS."""
        model = self.formulation.model
        rows, limits = self.lp.binding_cuts()
        for number, limit in enumerate(limits):
            row = rows[[number]]
            terms = Expression(row.indices, row.data, np.zeros(()))
            with model.scope(number):
                model.require("zone_cut", terms >= limit, doc="A cut that every episode satisfies.")
        return model
