"""The formulation with some hours relaxed, tightened by cuts. Its optimum is the bound."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import sparse

from iesenv.model import Expression, Model
from iesenv.physics import Timeline
from iesenv_baselines.hindsight.bounds.branching import CutLP, Progress
from iesenv_baselines.hindsight.bounds.cuts import ZoneCuts, has_small_sources
from iesenv_baselines.hindsight.bounds.dynamic_programme import Guide
from iesenv_baselines.hindsight.bounds.feeding import add_feeding
from iesenv_baselines.hindsight.bounds.storage_prices import valued
from iesenv_baselines.hindsight.formulation import add_repairs, formulate
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import Zones


class Relaxation:
    """The model of a timeline in which only the hours in `exact` are whole, and its LP."""

    def __init__(self, problem: Problem, timeline: Timeline, exact: Collection[int] = ()) -> None:
        self.problem = problem
        self.timeline = timeline
        self.stated = stated = formulate(replace(problem, timeline=timeline), exact)
        active = stated.active
        cuts = []
        for reactive in (False, True):
            zones = Zones.of(timeline.period, problem.closable, problem.threatened, reactive)
            if not reactive:
                add_feeding(stated.model, stated.hours, zones, active, stated.commitment.starting)
            if has_small_sources(zones, timeline):
                with stated.model.scope("reactive" if reactive else "real"):
                    cuts.append(ZoneCuts(stated.model, stated.hours, zones, active))
        add_repairs(repairs := Model(), problem, idling=not exact)
        self.lp = CutLP(
            stated.model, stated.hours, cuts, None if problem.env.case.states else repairs
        )

    def guide(self) -> Guide:
        """The duals of the LP's last optimum, for a problem in which nothing is left to harden."""
        problem = self.problem
        stated = self.stated
        lp = self.lp
        model = stated.model
        begun = stated.repairs.begun
        count = len(problem.steps)
        duals = lp.duals[: model.rows]
        matrix = model.matrix()[0]
        values = -duals[model.rows_of("level_carries_over")]
        values = values.reshape(count - 1, len(problem.env.case.storages))
        # But for the crews' own rows, each `begun` stands only in the hour when its job is back.
        crews_own = abs(matrix) @ ~np.isin(np.arange(model.size), begun.column) == 0
        hourly = np.append(lp.reduced_costs + matrix.T @ (duals * crews_own), 0)[begun.column]
        relief, back = np.zeros((2, *begun.shape))
        for job, (_, _, length) in enumerate(problem.work.outages):
            relief[length:, job] = -hourly[: max(count - length, 0), job]
            back[length:, job] = begun.value(lp.values)[: max(count - length, 0), job]
        prices = valued(problem, self.timeline, values).costs(
            problem.steps, lp.values[stated.hours.x]
        )
        rows = stated.repairs.staffing
        allowed = np.vstack([begun.possible, np.ones(begun.shape[1], dtype=bool)])
        allowed[1:] &= begun.constant == 0
        wage = np.where(rows >= 0, -np.append(duals, 0)[rows], 0).clip(min=0)
        return Guide(values, prices + (relief * back).sum(axis=1), relief, wage, allowed)

    def add_lift(self, values: np.ndarray, row: int, price: float) -> None:
        """Add that a step has at least this price under a valuation, whatever the schedule."""
        timeline = valued(self.problem, self.timeline, values)
        t = self.problem.steps[row]
        model = self.stated.model
        columns = self.stated.hours.x[row]
        entries = timeline.cost[t] / model.scale, columns, [0, len(columns)]
        cut = sparse.csr_array(entries, shape=(1, model.size), copy=True)
        cut.eliminate_zeros()
        self.lp.add(cut, np.array([(price - timeline.constant[t]) / model.scale]))

    def choices(self, costs: np.ndarray) -> list[Progress] | None:
        """What to branch on, given each step's cost, or None if there are other binaries too."""
        hardened = self.stated.hardened
        begun = self.stated.repairs.begun
        worth = np.append(costs - costs.min(), 0) + 0.03 * np.ptp(costs)
        worth += 1e-9 * self.stated.model.floor
        found = [
            (column, worth.sum(keepdims=True)) for column in hardened.column[hardened.free, None]
        ]
        for job, outage in enumerate(self.problem.work.outages):
            open_ = np.flatnonzero(begun.free[:, job])
            back = (open_ + outage.repair_steps).clip(max=len(costs))
            found.append((begun.column[open_, job], worth[back]))
        count = sum(len(columns) for columns, _ in found)
        return found if count == self.stated.model.integer.sum() else None

    def with_cuts(self) -> Model:
        """The model with the cuts that bind in the LP, for a search by HiGHS."""
        model = self.stated.model
        (rows, limits) = self.lp.binding_cuts()
        for number, limit in enumerate(limits):
            row = rows[[number]]
            with model.scope(number):
                model.require("zone_cut", Expression(row.indices, row.data, np.zeros(())) >= limit)
        return model
