"""A local search over schedules: make one random change, and keep it if it saves something."""

import time
from collections.abc import Iterator

import numpy as np

from iesenv.physics import Timeline
from iesenv_baselines.hindsight.commitment.schedule import Availability, Schedule
from iesenv_baselines.hindsight.commitment.warm_lp import ScheduleLP
from iesenv_baselines.hindsight.problem import Problem

#: The search ends after so many changes in a row that save nothing, for each job.
#: More finds rarer savings, and takes longer.
_PATIENCE = 25
#: A unit or a generator has a choice in every hour, so it counts as so many jobs.
_DEVICE_WEIGHT = 2
#: Added to the odds of each kind of change, so that their sum is never zero.
_LEAST_ODDS = 1e-9
#: The hours by which a start, a stop or a drive is moved. Short moves are the likeliest to pay.
_SHIFTS = (1, 1, 2, 3, 6)


class LocalSearch:
    """Prices each schedule by an LP of this timeline.

    In it every usable switch is closed, and units keep their minimum but may ramp freely.
    """

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        self.problem = problem
        self.availability = Availability(problem.env)
        self._timeline = timeline
        self._lp = ScheduleLP(problem.env, timeline, keep_stores_full=False)
        self._cost_by_ready: dict[bytes, float] = {}
        self._rng = np.random.default_rng(0)

    def cost(self, schedule: Schedule, deadline: float) -> float:
        """Infinite if a unit cannot hold its minimum, or if time runs out."""
        ready = self.availability.ready(self.problem, schedule)
        key = ready.tobytes()
        if key not in self._cost_by_ready:
            active = self.availability.active(self.problem, ready)
            cost = self._lp.price(self._timeline, active, self._floors(active), deadline=deadline)
            if cost is None:
                return np.inf
            self._cost_by_ready[key] = cost
        return self._cost_by_ready[key]

    def improve(self, start: Schedule, deadline: float) -> Schedule:
        """The cheapest schedule that is found from this one."""
        best = start
        lowest = self.cost(best, deadline)
        if not np.isfinite(lowest):
            stopped = self._with_units_stopped(start)
            best = min(stopped, key=lambda schedule: self.cost(schedule, deadline))
            lowest = self.cost(best, deadline)

        devices = start.wanted.shape[1] + start.sent_to.shape[1]
        patience = _PATIENCE * (len(start.order) + _DEVICE_WEIGHT * devices)
        least_saving = self.problem.env.period.cost_floor
        failures = 0
        while failures < patience and time.monotonic() < deadline:
            trial = self._neighbour(best)
            cost = self.cost(trial, deadline)
            if cost < lowest - least_saving:
                best = trial
                lowest = cost
                failures = 0
            else:
                failures += 1
        return best

    def _floors(self, active: np.ndarray) -> np.ndarray:
        """By step and unit: its minimum if it runs now and in the next hour, and otherwise 0."""
        units = self.availability.units
        on = active[:, units.parts]
        floors = np.zeros(on.shape)
        floors[:-1] = np.where(on[:-1] & on[1:], units.minimum, 0.0)
        return floors

    def _with_units_stopped(self, schedule: Schedule) -> Iterator[Schedule]:
        """One unit, or all, stay off from the first damage or from now on."""
        first_damage = self._event_rows(schedule)[1]
        each_and_all = [*range(schedule.wanted.shape[1]), slice(None)]
        for start in (first_damage, 0):
            for stopped in each_and_all:
                wanted = schedule.wanted.copy()
                wanted[start:, stopped] = False
                yield schedule._replace(wanted=wanted)

    def _event_rows(self, schedule: Schedule) -> np.ndarray:
        """The rows at which something fails or is back, with the first row and the end."""
        problem = self.problem
        steps = np.concatenate([problem.fails, problem.back(schedule.order, schedule.hardened)])
        rows = (steps - problem.steps.start).clip(0, len(problem.steps))
        return np.unique([0, *rows, len(problem.steps)])

    # The changes.

    def _neighbour(self, schedule: Schedule) -> Schedule:
        """A random change to the order of repairs, to one unit, or to one generator."""
        changes = (self._change_order, self._change_unit, self._change_generator)
        weights = np.array(
            [
                max(len(schedule.order) - 1, 0),
                _DEVICE_WEIGHT * schedule.wanted.shape[1],
                _DEVICE_WEIGHT * schedule.sent_to.shape[1],
            ]
        )
        odds = weights + _LEAST_ODDS
        kind = self._rng.choice(len(changes), p=odds / odds.sum())
        return changes[kind](schedule) if weights[kind] else schedule

    def _change_order(self, schedule: Schedule) -> Schedule:
        """Swap two jobs, or move one to the other's place."""
        order = schedule.order.copy()
        first, second = self._rng.choice(len(order), 2, replace=False)
        if self._toss():
            order[first] = schedule.order[second]
            order[second] = schedule.order[first]
        else:
            order.insert(second, order.pop(first))
        return schedule._replace(order=order)

    def _change_unit(self, schedule: Schedule) -> Schedule:
        """Move one of a unit's starts or stops, or else start or stop it for a span of hours."""
        wanted = schedule.wanted.copy()
        requests = wanted[:, self._rng.integers(wanted.shape[1])]
        if not self._maybe_shift(requests):
            span = self._random_span(schedule, requests)
            requests[span] = not requests[span.start]
        return schedule._replace(wanted=wanted)

    def _change_generator(self, schedule: Schedule) -> Schedule:
        """Move one of a generator's drives, or else send it somewhere for a span of hours."""
        sent_to = schedule.sent_to.copy()
        generator = int(self._rng.integers(sent_to.shape[1]))
        requests = sent_to[:, generator]
        if not self._maybe_shift(requests):
            span = self._random_span(schedule, requests)
            hookups = self.availability.routes.hookups_of(generator)
            requests[span] = self._rng.integers(hookups.start, hookups.stop)
        return schedule._replace(sent_to=sent_to)

    def _maybe_shift(self, requests: np.ndarray) -> bool:
        """At even odds, move a change in a device's requests by a few hours. True if it did."""
        change_rows = _change_rows(requests)
        if not (len(change_rows) and self._toss()):
            return False
        row = self._rng.choice(change_rows)
        hours = self._rng.choice(_SHIFTS)
        if self._toss():
            requests[max(row - hours, 0) : row] = requests[row]
        else:
            requests[row : row + hours] = requests[row - 1]
        return True

    def _random_span(self, schedule: Schedule, requests: np.ndarray) -> slice:
        """Rows that mostly begin and end at an event, or where the device's requests change."""
        steps = len(requests)
        anywhere = self._rng.integers(steps, size=2)
        rows = np.concatenate([self._event_rows(schedule), _change_rows(requests), anywhere])
        start, stop = np.sort(self._rng.choice(rows, 2))
        start -= self._rng.integers(2)  # an hour early, since a start-up or a drive takes time
        return slice(min(max(start, 0), steps - 1), stop)

    def _toss(self) -> bool:
        return self._rng.random() < 0.5


def _change_rows(requests: np.ndarray) -> np.ndarray:
    """The rows in which a device is asked for something else than in the row before."""
    return 1 + np.flatnonzero(requests[1:] != requests[:-1])
