"""The formulation with some hours relaxed, tightened by cuts. Its optimum is the bound."""

from collections.abc import Collection

import numpy as np

from iesenv.model import Expression, Model
from iesenv_baselines.foresight.branching import CutLP, Progress
from iesenv_baselines.foresight.cuts import ZoneCuts
from iesenv_baselines.foresight.formulation import add_repairs, formulate
from iesenv_baselines.foresight.problem import Problem

_ROOT_ROUNDS = 12


class Relaxation:
    """The model in which only the hours in `exact` are whole, and its LP."""

    def __init__(self, problem: Problem, exact: Collection[int], deadline: float) -> None:
        self.problem, self.stated = problem, formulate(problem, exact)
        model, work = self.stated.model, problem.work
        gates = np.where(problem.closable, self.stated.repairs.usable.column, -1)
        ever_out = ~problem.env.network.usable(work.damaged({}).max(axis=0))
        cut_off = set(np.flatnonzero(ever_out).tolist())
        cuts = ZoneCuts(model, problem.env.period, self.stated.hours.x, gates, cut_off)
        add_repairs(repairs := Model(), problem, idling=not exact)
        self.lp = CutLP(model, cuts, repairs)
        #: The optimum of the LP relaxation, which is already a bound.
        self.bound = self.lp.solve(_ROOT_ROUNDS, deadline)
        for number, (columns, coefficients, least) in enumerate(self.lp.binding_cuts()):
            with model.scope(number):
                model.require("zone_cut", Expression(columns, coefficients, np.zeros(())) >= least)

    def choices(self, costs: np.ndarray) -> list[Progress] | None:
        """What to branch on, given each step's cost, or None if there are other binaries too."""
        hardened, begun = self.stated.hardened, self.stated.repairs.begun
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
