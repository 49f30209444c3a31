"""The schedule that is nearest to a solution of the relaxation, which may be fractional."""

import numpy as np

from iesenv.rules import fleet, units
from iesenv_baselines.hindsight.commitment.schedule import Schedule, simple_schedule
from iesenv_baselines.hindsight.formulation import Formulation

#: A generator that is split between hook-ups goes where it is used most. Its active power counts
#: as 1. Reactive power counts for less, and merely being parked only breaks ties.
_REACTIVE_WEIGHT = 0.3
_PARKED_WEIGHT = 0.02
#: Stands in for a capacity of zero, by which a flow cannot be divided.
_TINY_MW = 1e-300
#: Where a generator was before its first stop.
_NOWHERE = -1


def rounded_schedule(formulation: Formulation, x: np.ndarray) -> Schedule:
    """Units run where they are more than half on, and generators go where they are used most."""
    problem = formulation.problem
    env = problem.env
    order, hardened = formulation.decisions(x)
    on = formulation.on.value(x) > 0.5
    wanted = units.wanted_for(units.units_of(env.network), on)

    routes = fleet.routes_of(env.network)
    use = _use_of_hookups(formulation, x, routes.hookups)
    soonest = fleet.hours_to_reach(routes, env.state)
    sent_to = simple_schedule(problem, order).sent_to
    for generator in range(len(routes.generators)):
        own = routes.hookups_of(generator)
        parked = best_route(use[:, own], routes.hours[own, own], soonest[own])
        # Going backwards, each step is left with the hook-up at which it is next parked.
        for row in np.flatnonzero(parked.any(axis=1))[::-1]:
            sent_to[: row + 1, generator] = own.start + parked[row].argmax()
    return Schedule(order, hardened, wanted, sent_to)


def _use_of_hookups(formulation: Formulation, x: np.ndarray, hookups: np.ndarray) -> np.ndarray:
    """By step and hook-up: how much the solution uses it."""
    parked = formulation.parked.value(x)
    if np.allclose(parked, parked.round()):
        return parked
    hours = formulation.hours
    capacity = hours.period.upper[hours.period.column("flow")[hookups]].clip(min=_TINY_MW)
    active = abs(hours.family("flow", hookups).value(x))
    reactive = abs(hours.family("reactive_flow", hookups).value(x))
    return _PARKED_WEIGHT * parked + active / capacity + _REACTIVE_WEIGHT * reactive / capacity


def best_route(worth: np.ndarray, hours: np.ndarray, soonest: np.ndarray) -> np.ndarray:
    """By step and place, where to be parked for the greatest total `worth`: a dynamic programme.

    `hours` are those of each drive, and `soonest` is when each place can first be reached.
    """
    steps, places = worth.shape
    # From being parked at the row's place to being parked at the column's, so many steps pass.
    gap = 1 + np.where(np.eye(places, dtype=bool), 0, hours)
    origins = np.arange(places)[:, None]
    # Of the best route that is parked at this place in this step: its worth, and its stop before.
    total = np.full(worth.shape, -np.inf)
    came_from = np.full(worth.shape, _NOWHERE)
    for t in range(steps):
        by_origin = np.where(t >= gap, total[t - gap.clip(max=t), origins], -np.inf)
        best = by_origin.max(axis=0)
        came_from[t] = np.where(best >= 0, by_origin.argmax(axis=0), _NOWHERE)
        total[t] = np.where(t >= soonest, best.clip(min=0) + worth[t], -np.inf)

    parked = np.zeros(worth.shape, dtype=bool)
    t = steps - 1
    place = int(total[-1].argmax())
    while place != _NOWHERE and np.isfinite(total[t, place]):
        parked[t, place] = True
        origin = came_from[t, place]
        t -= gap[origin, place]
        place = origin
    return parked
