"""The rolling planner in a time-coupled case, where it is a local search over LPs and no MILP."""

import numpy as np

from iesenv import arguments
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.expectation import latest_forecast
from iesenv.rules.command import Command
from iesenv.rules.fleet import DEPOT
from iesenv_baselines.hindsight.commitment.decisions import IDLING, dispatch_command
from iesenv_baselines.hindsight.commitment.schedule import Availability, Schedule, default_hookups
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.plan import require_running
from iesenv_baselines.rolling.futures import HELD_HOURS, Future
from iesenv_baselines.rolling.present import PresentHour, UnitLimits

#: So many futures are drawn for each that is kept. More spreads them more evenly.
_DRAWS = 3
#: Each future holds an LP of all hours, so many more would exhaust the memory.
_MOST_FUTURES = 1000
#: A change must save this share of an hour's total blackout, since a future is only a guess.
_LEAST_SAVING = 2e-3
#: When a crew is free, so many other jobs are tried for it. Each costs an LP.
_OTHER_JOBS = 4
#: A unit below this multiple of its minimum runs only because it must.
_AT_MINIMUM = 1.01


class Hedging:
    """Plans in a mild, a middling and a hard future, or in as many as are asked for.

    Units, generators and crews are decided by trying changes in the middle one. The hour's dispatch
    values stored energy at the mean of what it is worth in each.
    """

    def __init__(self, env: DisasterEnv, futures: int) -> None:
        env = unwrap(env)
        futures = arguments.count("futures", futures, high=_MOST_FUTURES)
        self.env = env
        self._availability = Availability(env)
        self._futures = [Future(self._availability) for _ in range(futures)]
        self._middle = self._futures[futures // 2]
        self._present = PresentHour(env)
        #: What the operator knew when the futures were imagined.
        self._known: object = None

    def command(self, believed: Problem, order: list[int]) -> tuple[Command, list[int]]:
        """The present step's command, and the order of repairs as the trials have left it."""
        env = require_running(self.env)
        state = env.state
        known = (latest_forecast(env), state.damaged.tobytes(), state.phase)
        is_news = known != self._known
        if is_news:
            self._known = known
            self._imagine()
        schedule = self._choose_schedule(order, is_news)
        prices = self._storage_prices(schedule)
        return self._present_command(believed, schedule, prices), schedule.order

    def _imagine(self) -> None:
        """Draw futures from the present hour, and keep some that are evenly spread in shortage."""
        drawn = [self.env.imagine(seed) for seed in range(_DRAWS * len(self._futures))]
        drawn.sort(key=lambda twin: twin.tables.demand.sum() - twin.tables.available.sum())
        for future, twin in zip(self._futures, drawn[_DRAWS // 2 :: _DRAWS], strict=True):
            future.imagine(twin)

    def _choose_schedule(self, order: list[int], is_news: bool) -> Schedule:
        """Go on as before, but for each change that saves enough in the middle future."""
        env = self.env
        trials = _Trials(self._middle, self._availability, order)
        if "coupling" in env.controls:
            trials.try_units()
        if "repair" in env.controls and env.free_crews:
            trials.try_jobs()
        if "fleet" in env.controls and is_news and env.state.damaged.any():
            trials.try_hookups()
        return trials.best

    def _storage_prices(self, schedule: Schedule) -> np.ndarray:
        """What a MWh in each store is worth after this hour, as a mean over the futures."""
        prices = []
        for future in self._futures:
            future.cost(schedule)
            prices.append(future.lp.storage_prices())
        return np.mean(prices, axis=0)

    def _present_command(
        self, believed: Problem, schedule: Schedule, prices: np.ndarray
    ) -> Command:
        """Switch and dispatch the present hour, and give the schedule's orders for it."""
        env = self.env
        units = self._availability.units
        ready = self._availability.ready(self._middle.problem(), schedule)
        floor, ceiling = self._middle.unit_limits(schedule, ready[:, units.parts])
        closed, x = self._present.best(believed, ready[0], prices, UnitLimits(floor[0], ceiling[0]))
        command = dispatch_command(env, believed.timeline, env.state.t, x, closed)
        shares = command.coupling[units.converter].clip(min=IDLING)
        command.coupling[units.converter] = np.where(schedule.wanted[0], shares, 0.0)
        goals = schedule.sent_to[0]
        command.fleet[goals[goals != DEPOT]] = 1
        command.repair_in_order(schedule.order)
        return command


class _Trials:
    """One hour's local search in one future. It starts from going on as before.

    In its schedules each generator stays where it is sent. A unit that is not wanted now is wanted
    again after `HELD_HOURS`.
    """

    def __init__(self, future: Future, availability: Availability, order: list[int]) -> None:
        env = future.env
        state = env.state
        self.env = env
        self._future = future
        self._units = availability.units
        self._routes = availability.routes
        steps = env.scenario.horizon - state.t
        wanted = np.ones((steps, len(state.running)), dtype=bool)
        if "coupling" in env.controls:
            wanted[:HELD_HOURS] = state.running | (state.warm_hours > 0)
        hookups = default_hookups(env) if "fleet" in env.controls else state.sent_to
        self.best = Schedule(order, [], wanted, np.tile(hookups, (steps, 1)))
        self._lowest = future.cost(self.best)

    def try_units(self) -> None:
        """Stop a unit that is down to its minimum, or start one that is used once it is free.

        This reads the dispatch of the first schedule, so it must come before the other trials.
        """
        state = self.env.state
        units = self._units
        mw = self._future.lp.throughput()
        would_trip = not np.isfinite(self._lowest)
        for unit, part in enumerate(units.parts):
            start_hours = units.start_hours[unit]
            is_wanted = self.best.wanted[0, unit]
            if is_wanted:
                first = 0 if state.running[unit] else start_hours
                held_mw = mw[first : first + HELD_HOURS, unit]
                is_promising = would_trip or (held_mw < _AT_MINIMUM * units.minimum[unit]).any()
            else:
                first = HELD_HOURS + start_hours
                is_promising = mw[first : first + HELD_HOURS, unit].any()
            if is_promising and state.usable[part]:
                wanted = self.best.wanted.copy()
                wanted[:HELD_HOURS, unit] = not is_wanted
                self._try(self.best._replace(wanted=wanted))

    def try_jobs(self) -> None:
        """Put another job first, if a crew of its trade is free for it."""
        state = self.env.state
        jobs = self.best.order
        if self.env.case.crews:
            roster = state.roster
            free_trades = roster.trade[roster.free_at <= state.t]
            jobs = [asset for asset in jobs if roster.needs[asset] in free_trades]
        for asset in jobs[1 : 1 + _OTHER_JOBS]:
            others = [other for other in self.best.order if other != asset]
            self._try(self.best._replace(order=[asset, *others]))

    def try_hookups(self) -> None:
        """Send a generator that is not driving to another of its hook-ups."""
        state = self.env.state
        for hookup, generator in enumerate(self._routes.owner):
            has_arrived = state.arrives_at[generator] <= state.t
            if has_arrived and hookup != self.best.sent_to[0, generator]:
                sent_to = self.best.sent_to.copy()
                sent_to[:, generator] = hookup
                self._try(self.best._replace(sent_to=sent_to))

    def _try(self, schedule: Schedule) -> None:
        cost = self._future.cost(schedule)
        if cost < self._lowest - _LEAST_SAVING * self.env.cost_scale:
            self.best = schedule
            self._lowest = cost
