"""The shedding that an operator must expect by the time a notice has run out."""

from functools import lru_cache

import numpy as np

from iesenv.engine.dispatch import Dispatcher
from iesenv.engine.system import System
from iesenv.hazards.imagination import MEMORY
from iesenv.rules.command import Command
from iesenv.rules.rule import COUNT, HOURS

#: So many draws of further damage are tried. Each costs one dispatch.
_DRAWS = 12
#: Once an event has begun, the observation does not tell its length. It is taken to be at least so.
_USUAL_EVENT_HOURS = 6
#: Shares are rounded to so many digits, which removes the solver's noise.
_SHARE_DIGITS = 6
_HOURS_A_DAY = 24

#: The groups of a flat observation, by name.
Groups = dict[str, np.ndarray]


def expected_cuts(
    system: System,
    observation: np.ndarray,
    command: Command,
    demand: np.ndarray | float = 1.0,
    risk: float = 0.0,
) -> np.ndarray:
    """The share of each load that the dispatch would shed in that hour.

    It counts on the repairs that are due by then, and on the forecast.

    Args:
        system: Of a case with a `notice`.
        observation: The flat one.
        command: The present step's. Its switches are kept, and free crews follow its priorities.
        demand: What each load's forecast is multiplied by.
        risk: What the warned chance of further damage is multiplied by. Above 0, it tries some
            draws of that damage, and gives the shares that cost least on average if agreed on.
    """
    network = system.period.network
    notice = network.case.notice
    hours_ahead = notice.hours if notice else 0
    seen = {name: observation[entries] for name, entries in system.observer.layout.items()}
    hour = _hour_of_day(seen)
    errors = _forecast_errors(system, seen, hour, hours_ahead)
    errors[: len(network.case.loads)] *= demand
    timeline = system.builder.build(1, hour + hours_ahead, errors=errors)

    damaged = seen["damaged"] > 0
    still_out = damaged & ~_mended(seen, command.repair, hours_ahead)
    branch_is_out = ~network.usable(damaged)[network.branches]
    wanted = command.switching | (branch_is_out & network.normally_closed)
    stored = seen["stored"] * [store.capacity_mwh for store in network.case.storages]
    live = np.ones(network.nodes.stop, dtype=bool)
    automatic = Command.passive(network).coupling
    # A dispatcher without a past chooses the same among equally valuable loads every time.
    dispatcher = _dispatcher(system).for_search()
    demanded = timeline.upper[0][dispatcher.draw]
    cuts = []
    for failing in _further_damage(seen, hours_ahead, risk):
        usable = network.usable(still_out | failing)
        _, x = dispatcher.settle(
            timeline, 0, usable, wanted, live, stored, command.storage, automatic
        )
        cuts.append(1 - _ratio(x[dispatcher.draw], demanded))
    # A further share is worth agreeing on if its chance of being shed is above 1 / factor.
    factor = notice.unannounced_factor if notice else 1
    best = np.quantile(cuts, 1 - 1 / factor, axis=0, method="inverted_cdf")
    return np.asarray(best.round(_SHARE_DIGITS).clip(0, 1))


def _ratio(actual: np.ndarray, full: np.ndarray) -> np.ndarray:
    """One over the other, and 1 where the second is zero."""
    return np.divide(actual, full, out=np.ones(len(full)), where=full > 0)


def _hour_of_day(seen: Groups) -> int:
    """The observation has the hour's sine and cosine, scaled to lie from 0 to 1."""
    sine, cosine = 2 * seen["time"][2:4] - 1
    angle = float(np.arctan2(sine, cosine))
    return round(angle * _HOURS_A_DAY / (2 * np.pi)) % _HOURS_A_DAY


def _further_damage(seen: Groups, hours_ahead: int, risk: float) -> np.ndarray:
    """Draws of the assets that fail in so many hours, or just one in which none does."""
    assets = len(seen["risk"])
    starts_in, ends_in = np.rint(HOURS * seen["warning"][1:3])
    exposed_hours = min(hours_ahead + 1, ends_in) - max(starts_in, 1)
    shortest_event = 1 if starts_in else _USUAL_EVENT_HOURS
    share = risk * exposed_hours / max(ends_in - starts_in, shortest_event)
    if share <= 0:
        return np.zeros((1, assets), dtype=bool)
    draws = np.random.default_rng(0).random((_DRAWS, assets))
    return np.asarray(draws < share * seen["risk"])


@lru_cache(maxsize=8)
def _dispatcher(system: System) -> Dispatcher:
    return Dispatcher(system.period)


def _mended(seen: Groups, priorities: np.ndarray, hours_ahead: int) -> np.ndarray:
    """The assets that are back in so many hours, if each crew goes on by the same priorities."""
    hours = np.rint(HOURS * seen["repair_hours"])
    in_repair = seen["in_repair"] > 0
    mended = in_repair & (hours <= hours_ahead)
    free_crews = round(COUNT * float(seen["resources"][0]))
    free_in = list(hours[in_repair]) + [0] * free_crews
    if not free_in:
        return mended
    waiting = np.flatnonzero((seen["queue_place"] > 0) & (hours > 0)).tolist()
    waiting.sort(key=lambda asset: (-priorities[asset], -seen["queue_place"][asset]))
    for asset in waiting:
        crew = int(np.argmin(free_in))
        free_in[crew] += hours[asset]
        mended[asset] = free_in[crew] <= hours_ahead
    return mended


def _forecast_errors(system: System, seen: Groups, hour: int, hours_ahead: int) -> np.ndarray:
    """Each load and source over its MW on the profiles' first day. A daily one's error fades."""
    case = system.period.network.case
    usual = system.builder.changes(1, hour)
    now = np.append(seen["demand"], seen["available"]) * system.observer.full_scale
    errors = _ratio(now, np.append(usual.demand, usual.available))
    names = [load.profile for load in case.loads] + [source.profile for source in case.sources]
    daily = [len(case.profiles.get(name or "", ())) <= _HOURS_A_DAY for name in names]
    return np.asarray(1 + (errors - 1) * np.where(daily, MEMORY**hours_ahead, 1.0))
