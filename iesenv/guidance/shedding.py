"""The shedding that an operator must expect by the time a notice has run out."""

from functools import lru_cache

import numpy as np

from iesenv.engine.dispatch import Dispatcher
from iesenv.engine.system import System
from iesenv.hazards.imagination import MEMORY
from iesenv.rules.command import Command
from iesenv.rules.rule import COUNT, HOURS

_DRAWS = 12
_USUAL_EVENT_H = 6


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
    passive = Command.passive(system.period.network)
    seen = {name: observation[at] for name, at in system.observer.layout.items()}
    ahead = network.case.notice.hours if network.case.notice else 0
    out = (seen["damaged"] > 0) > _mended(seen, command.repair, ahead)
    hour = round(float(np.arctan2(*(2 * seen["time"][2:4] - 1))) * 12 / np.pi) % 24
    errors = _errors(system, seen, hour, ahead)
    errors[: len(network.case.loads)] *= demand
    timeline = system.builder.build(1, hour + ahead, errors=errors)

    was_out = ~network.usable(seen["damaged"] > 0)[network.branches]
    wanted = command.switching | (was_out & network.normally_closed)
    stored = seen["stored"] * [store.capacity_mwh for store in network.case.storages]
    live = np.ones(network.nodes.stop, dtype=bool)
    whole = timeline.upper[0]
    # A dispatcher without a past chooses the same among equally valuable loads every time.
    dispatcher = _dispatcher(system).for_search()
    cuts = []
    for hit in _further_damage(seen, ahead, risk):
        switches = network.usable(out | hit), wanted, live
        _, x = dispatcher.settle(timeline, 0, *switches, stored, command.storage, passive.coupling)
        served = x[dispatcher.draw]
        most = whole[dispatcher.draw]
        cuts.append(1 - np.divide(served, most, out=np.ones(len(most)), where=most > 0))
    # A further share is worth agreeing on if its chance of being shed is above 1 / factor.
    factor = network.case.notice.unannounced_factor if network.case.notice else 1
    best = np.quantile(cuts, 1 - 1 / factor, axis=0, method="inverted_cdf")
    return np.asarray(best.round(6).clip(0, 1))


def _further_damage(seen: dict[str, np.ndarray], ahead: int, risk: float) -> np.ndarray:
    """Draws of the assets that fail in so many hours, or just one in which none does."""
    starts_in, ends_in = np.rint(HOURS * seen["warning"][1:3])
    exposed = min(ahead + 1, ends_in) - max(starts_in, 1)
    # Once an event has begun, the observation no longer tells its length.
    share = risk * exposed / max(ends_in - starts_in, 1 if starts_in else _USUAL_EVENT_H)
    if share <= 0:
        return np.zeros((1, len(seen["risk"])), dtype=bool)
    draws = np.random.default_rng(0).random((_DRAWS, len(seen["risk"])))
    return np.asarray(draws < share * seen["risk"])


@lru_cache(maxsize=8)
def _dispatcher(system: System) -> Dispatcher:
    return Dispatcher(system.period)


def _mended(seen: dict[str, np.ndarray], priorities: np.ndarray, ahead: int) -> np.ndarray:
    """The assets that are back in so many hours, if each crew goes on by the same priorities."""
    hours = np.rint(HOURS * seen["repair_hours"])
    mended = seen["in_repair"] > 0
    free_in = [*hours[mended], *[0] * round(COUNT * float(seen["resources"][0]))]
    mended &= hours <= ahead
    waiting = np.flatnonzero((seen["queue_place"] > 0) & (hours > 0)).tolist()
    waiting.sort(key=lambda asset: (-priorities[asset], -seen["queue_place"][asset]))
    for asset in waiting if free_in else ():
        crew = int(np.argmin(free_in))
        free_in[crew] += hours[asset]
        mended[asset] = free_in[crew] <= ahead
    return mended


def _errors(system: System, seen: dict[str, np.ndarray], hour: int, ahead: int) -> np.ndarray:
    """Each load and source over its MW on the profiles' first day. A daily one's error fades."""
    case = system.period.network.case
    usual = system.builder.changes(1, hour)
    now = np.append(seen["demand"], seen["available"]) * system.observer.full_scale
    forecast = np.append(usual.demand, usual.available)
    errors = np.divide(now, forecast, out=np.ones(len(now)), where=forecast > 0)
    names = [x.profile for x in case.loads] + [x.profile for x in case.sources]
    daily = [len(case.profiles.get(name or "", ())) <= 24 for name in names]
    return np.asarray(1 + (errors - 1) * np.where(daily, MEMORY**ahead, 1.0))
