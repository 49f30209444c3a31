"""The steps of the dynamic programme: narrow passes for schedules, wide ones for the bound.

Both kinds prove a bound, whether or not they are `proving`, and `_run_pass` takes it.
"""

import math
import time

from iesenv_baselines.hindsight.bounds.dynamic_programme import BeamResult, Duals, beam_search
from iesenv_baselines.hindsight.search_state import SearchState
from iesenv_baselines.hindsight.steps.lp import LPSteps

#: The schedules that a narrow pass keeps: few enough to run one whenever more is known.
_NARROW_WIDTH = 1000
#: Each wide pass is so many times as wide as the last, so all earlier ones are cheap beside it.
_WIDENING_FACTOR = 3
#: The numbers that the widest beam may hold, which limits its memory. A schedule takes one for each
#: job, two for each valuation, and about so many more.
_MOST_NUMBERS = 3e7
_FURTHER_NUMBERS = 10
#: With more ways to choose the first jobs, branch and cut does more for the bound.
_MOST_FIRST_CHOICES = 20_000
#: A pass is sized for this share of the time left, since one that is cut short proves little.
_FITTING_SHARE = 0.9
#: After a pass of more than so many seconds, the other steps get this share of its time.
_LONG_PASS_SECONDS = 0.5
_PAUSE_SHARE = 0.5
#: Widening goes on while a pass closes this share of the gap, or takes less than this share of the
#: time limit. After that the time is better spent on branching.
_USEFUL_GAIN = 0.02
_CHEAP_PASS_SHARE = 0.03
#: A wide pass stops this share of the gap short of the best schedule, to leave out its many ties.
_TIE_GAP_SHARE = 0.2
#: If a schedule costs more than its total by this share of the gap, the valuations do not suit it.
_MISPRICED_GAP_SHARE = 0.25


class BeamSteps:
    """Each kind of pass runs only when more is known than at its last, or it can be wider."""

    def __init__(self, state: SearchState, lp: LPSteps) -> None:
        self._state = state
        self._lp = lp
        jobs = len(state.problem.work.outages)
        crews = state.problem.work.crews
        #: Whether wide passes promise anything.
        self.widening = math.comb(jobs, min(crews, jobs // 2)) < _MOST_FIRST_CHOICES
        #: When the other steps have had their turn.
        self.next_wide_pass = 0.0
        self._width = _NARROW_WIDTH
        self._seconds_per_width = 0.0
        #: The inputs of the last narrow pass, and of the last wide one that could be no wider.
        self._narrow_inputs: object = None
        self._wide_inputs: object = None

    def _inputs(self) -> object:
        """A value that changes whenever a pass would have more to go on."""
        schedules = self._state.schedules
        return (
            len(self._lp.root_bounds),
            len(schedules.storage_prices.in_use),
            schedules.storage_prices.lifts.count,
            schedules.prices,
            schedules.best_prices,
        )

    def narrow_pass(self) -> bool:
        """A quick pass, which can afford to try to close the gap altogether."""
        state = self._state
        duals = self._lp.duals
        if duals is None or self._narrow_inputs == self._inputs():
            return False
        state.schedules.storage_prices.learn(state.schedules.best)
        self._narrow_inputs = self._inputs()
        cutoff = state.plans.best_prospect(state.schedules)
        self._run_pass(duals, cutoff, _NARROW_WIDTH, proving=False)
        return True

    def wide_pass(self) -> bool:
        """A pass that is wider than the last that was too narrow, as far as time allows."""
        state = self._state
        duals = self._lp.duals
        inputs = self._inputs()
        if duals is None or not self.widening or self._wide_inputs == inputs:
            return False
        width = self._affordable_width()
        began = time.monotonic()
        bound_before = state.bound
        prospect = state.plans.best_prospect(state.schedules)
        cutoff = min(state.cutoff, prospect - _TIE_GAP_SHARE * state.problem.gap * abs(prospect))
        result = self._run_pass(duals, cutoff, width, proving=True)

        seconds = time.monotonic() - began
        self._seconds_per_width = seconds / width if result.too_narrow else 0.0
        self.next_wide_pass = 0.0
        if seconds > _LONG_PASS_SECONDS:
            self.next_wide_pass = time.monotonic() + _PAUSE_SHARE * seconds
        if result.too_narrow and width == self._width:
            self._width *= _WIDENING_FACTOR
            useful = state.bound - bound_before > _USEFUL_GAIN * (state.cutoff - bound_before)
            cheap = seconds < _CHEAP_PASS_SHARE * state.clock.limit
            self.widening = useful or cheap or state.thorough
        else:
            self._wide_inputs = inputs
        return True

    def _affordable_width(self) -> int:
        state = self._state
        valuations = len(state.schedules.storage_prices.in_use)
        numbers_each = len(state.problem.jobs) + 2 * valuations + _FURTHER_NUMBERS
        by_memory = _MOST_NUMBERS / numbers_each
        by_time = _FITTING_SHARE * state.clock.left / max(self._seconds_per_width, 1e-12)
        return int(max(min(self._width, by_memory, by_time), 1))

    def _run_pass(self, duals: Duals, cutoff: float, width: int, proving: bool) -> BeamResult:
        """Run a pass, and take its bound and its best schedule."""
        state = self._state
        schedules = state.schedules
        problem = state.problem
        prices = (schedules.prices, schedules.best_prices)
        result = beam_search(problem, prices, duals, cutoff, width, state.clock.end, proving)
        state.raise_bound(result.bound)
        if result.order is not None:
            schedule = schedules.consider(result.order, [])
            mispricing = problem.gap_between(schedule.cost, result.total)
            if mispricing > problem.gap * _MISPRICED_GAP_SHARE:
                schedules.storage_prices.learn(schedule, exactly=True)
        return result
