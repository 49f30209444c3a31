"""The search for the best plan and the highest bound, as steps that take turns.

With logging at the level DEBUG, each step that had anything to do is reported.
"""

import logging
import time
from collections.abc import Callable

from iesenv_baselines.hindsight.search_state import SearchState
from iesenv_baselines.hindsight.steps.beam import BeamSteps
from iesenv_baselines.hindsight.steps.lp import LPSteps
from iesenv_baselines.hindsight.steps.primal import PrimalSteps
from iesenv_baselines.hindsight.steps.radial import RadialSteps

logger = logging.getLogger(__name__)


class Search:
    """Works on a state until its gap is closed, time is up, or nothing is left to try."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._lp = LPSteps(state)
        self._beam = BeamSteps(state, self._lp)
        self._radial = RadialSteps(state, self._lp, self._beam)
        self._primal = PrimalSteps(state)

    def run(self) -> None:
        """The algorithm. Each stage does nothing once the gap is closed or time is up."""
        state = self._state

        # 1. The LP relaxation gives a first bound, and the duals that the dynamic programme needs.
        self._take(self._lp.add_cuts)

        # 2. Heuristics and bounds take turns, each using what the others have found.
        self._take_turns()
        if not (state.gap_is_closed or state.plans.made):
            self._take(state.realise_next)  # even if time is up, since it is the first plan

        # 3. Branching: on the schedule, and in a small case on the switches too.
        self._take(self._lp.branch)
        self._take(self._lp.make_hours_exact)

        # 4. The turns again, with what seemed to promise too little.
        state.thorough = True
        self._beam.widening = True
        self._take_turns()

    def _take_turns(self) -> None:
        """Repeat the quick steps, and now and then the slow one, until none has anything to do."""
        state = self._state
        quick_steps = (
            self._primal.anneal,  # a better schedule
            self._beam.narrow_pass,  # a better schedule, and often the bound
            self._primal.realise,  # a plan from a schedule
            self._radial.lift_prices,  # higher prices where the plan costs more than its schedule
            self._lp.add_cuts,  # a higher bound, and better duals
        )
        while state.goes_on:
            busy = False
            for step in quick_steps:
                if state.goes_on:
                    busy |= self._take(step)
            if state.goes_on and (not busy or time.monotonic() > self._beam.next_wide_pass):
                busy |= self._take(self._beam.wide_pass)
            if not busy:
                return

    def _take(self, step: Callable[[], bool | None]) -> bool:
        """Run a step and report it. One that is run only once need not say whether it was busy."""
        state = self._state
        busy = step()
        if busy is not False:
            logger.debug(
                "%s: %.1f s left, bound %.6g, schedule %.6g, plan %.6g",
                step.__name__,
                state.clock.left,
                state.bound,
                state.schedules.best.cost,
                state.plans.best.cost,
            )
        return bool(busy)
