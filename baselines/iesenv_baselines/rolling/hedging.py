"""The rolling planner in a case with states, where it is a local search over LPs and no MILP."""

from collections.abc import Iterator

import numpy as np

from iesenv import arguments
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.expectation import latest_forecast
from iesenv.rules.command import Command
from iesenv.rules.fleet import DEPOT, FleetRoutes
from iesenv.rules.units import UnitData
from iesenv_baselines.hindsight.commitment.decisions import IDLING, dispatch_command
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.plan import require_running
from iesenv_baselines.rolling.futures import HELD, Future, Intent
from iesenv_baselines.rolling.present import PresentHour

#: So many futures are drawn for each that is kept.
_DRAWS = 3
#: Each future holds an LP of all hours, so many more would exhaust the memory.
_MOST_FUTURES = 1000
#: A change must save this share of an hour's total blackout.
_WORTH_IT = 2e-3
#: When a crew is free, so many other jobs are tried for it.
_JOBS = 4


class Hedging:
    """Plans in a mild, a middling and a hard future, or in as many as are asked for.

    Units, generators and crews are decided by trying changes in the middle one. The hour's dispatch
    values stored energy at the mean of what it is worth in each.
    """

    def __init__(self, env: DisasterEnv, futures: int) -> None:
        env = unwrap(env)
        futures = arguments.count("futures", futures, high=_MOST_FUTURES)
        self.env = env
        self._futures = [Future(env) for _ in range(futures)]
        self._units = UnitData.of(env.network)
        self._routes = FleetRoutes.of(env.network)
        self._middle = self._futures[futures // 2]
        self._news: object = None
        self._hour = PresentHour(env)
        self._best = Intent([], np.zeros(0), np.zeros(0))

    def command(self, believed: Problem, order: list[int]) -> tuple[Command, list[int]]:
        """The present step's command, and the order of repairs as the trials have left it."""
        env = require_running(self.env)
        state = env.state
        news = latest_forecast(env), state.damaged.tobytes(), state.phase
        is_news = news != self._news
        self._news = news
        if is_news:
            self._imagine()
        intent = self._decide(order, is_news)
        values = []
        for future in self._futures:
            future.cost(intent)
            values.append(future.energy_values())
        ready = self._middle.ready(intent)[:1]
        limits = np.array(self._middle.unit_limits(intent, ready[:, self._units.parts]))[:, 0]
        switching, x = self._hour.best(believed, ready[0], np.mean(values, axis=0), limits)
        command = dispatch_command(env, believed.timeline, state.t, x, switching)
        converters = env.network.units - env.network.converters.start
        command.coupling[converters] = command.coupling[converters].clip(min=IDLING) * intent.wanted
        command.fleet[intent.sent_to[intent.sent_to != DEPOT]] = 1
        command.repair_in_order(intent.order)
        return command, intent.order

    def _imagine(self) -> None:
        """Draw futures from the present hour, and keep some that are evenly spread in shortage."""
        drawn = [self.env.imagine(seed) for seed in range(_DRAWS * len(self._futures))]
        drawn.sort(key=lambda twin: twin.tables.demand.sum() - twin.tables.available.sum())
        for future, twin in zip(self._futures, drawn[_DRAWS // 2 :: _DRAWS], strict=True):
            future.imagine(twin)

    def _decide(self, order: list[int], is_news: bool) -> Intent:
        """Go on as before, but for each change that saves enough in the middle future."""
        env = self.env
        state = self.env.state
        wanted = state.running | (state.warm_hours > 0) | ("coupling" not in env.controls)
        sent = state.sent_to.copy()
        if (
            "fleet" in env.controls
        ):  # at any hook-up, a generator is of use sooner than in its depot
            sent = np.where(sent == DEPOT, self._routes.first[1:] - 1, sent)
        self._best = Intent(order, wanted, sent)
        lowest = self._middle.cost(self._best)
        trials = {"coupling": self._other_units(np.isfinite(lowest)), "repair": self._other_jobs()}
        trials |= {"fleet": self._other_places()} if is_news and state.damaged.any() else {}
        for control, changes in trials.items():
            for change in changes if control in env.controls else ():
                if (cost := self._middle.cost(change)) < lowest - _WORTH_IT * env.cost_scale:
                    self._best = change
                    lowest = cost
        return self._best

    def _other_units(self, can_hold: bool) -> Iterator[Intent]:
        """Stop a unit that is down to its minimum, or start one that is used once it is free."""
        units = self._units
        mw = self._middle.throughput()
        for k, part in enumerate(units.parts):
            wanted = self._best.wanted
            start = units.start_hours[k]
            if wanted[k]:
                first = 0 if self.env.state.running[k] else start
                due = not can_hold or (mw[first : first + HELD, k] < 1.01 * units.minimum[k]).any()
            else:
                due = mw[start + HELD : start + 2 * HELD, k].any()
            if due and self.env.state.usable[part]:
                yield self._best._replace(wanted=wanted ^ (units.parts == part))

    def _other_jobs(self) -> Iterator[Intent]:
        """Put a job first, if a crew of its trade is free for it."""
        env = self.env
        state = self.env.state
        order = self._best.order
        if env.free_crews:
            needs = state.roster.needs
            roster = state.roster
            free = roster.trade[roster.free_at <= state.t]
            jobs = [a for a in order if not env.case.crews or needs[a] in free]
            for asset in jobs[1 : 1 + _JOBS]:
                others = (other for other in self._best.order if other != asset)
                yield self._best._replace(order=[asset, *others])

    def _other_places(self) -> Iterator[Intent]:
        """Send a generator that is parked to another of its hook-ups."""
        state = self.env.state
        for hookup, generator in enumerate(self._routes.owner):
            sent = self._best.sent_to.copy()
            if state.arrives_at[generator] <= state.t and hookup != sent[generator]:
                sent[generator] = hookup
                yield self._best._replace(sent_to=sent)
