"""Crews by trade, who travel. A case that lists its crews has these in place of a number of them.

Of the waiting jobs for which a crew of the right trade is free, the one of highest priority goes to
the nearest such crew, and so on. The crew drives there in a straight line, which takes whole hours,
does the repair, and stays until its next job.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from iesenv.case import CARRIERS, Converter
from iesenv.case.limits import MAX_HOURS
from iesenv.case.network import Network
from iesenv.case.parts import THERMAL, Trade
from iesenv.compiled import Bundle, entry, kernel
from iesenv.model import Model, Variables, constant
from iesenv.rules.crews import Repairs, Workload, free_crews, remove_job, repairs_of
from iesenv.rules.device_bundles import Roster
from iesenv.rules.logic import incidence
from iesenv.rules.rule import HOURS, Mechanism

TRADES: tuple[str, ...] = get_args(Trade)
_BY_CARRIER = {"electricity": "line", "gas": "gas", "heat": "heat", "cooling": "heat"}


def trade_of(network: Network, part: int) -> str:
    """The trade that mends a part. A plant that gives heat or cooling is the heat crews'."""
    device = network.parts[part]
    given = device.outputs if isinstance(device, Converter) else ()
    thermal = any(network.carrier_of(node) in THERMAL for node in given)
    return "heat" if thermal else _BY_CARRIER[CARRIERS[network.carrier[part]]]


class Trades(Mechanism):
    """The `repair` control gives the priorities."""

    def state(self) -> dict[str, Any]:
        network = self.network
        crews = self.case.crews
        assets = network.assets if crews else network.assets[:0]
        roster = Roster(
            trade=np.array([TRADES.index(crew.trade) for crew in crews], dtype=np.intp),
            speed=np.array([crew.speed_kmh for crew in crews], dtype=float),
            # Where each crew is or drives to, and the step from which it is free.
            place=np.array([crew.depot for crew in crews], dtype=float).reshape(-1, 2),
            free_at=np.zeros(len(crews), dtype=np.intp),
            needs=np.array([TRADES.index(trade_of(network, part)) for part in assets], np.intp),
            site=network.positions[assets] if crews else np.zeros((0, 2)),
        )
        return {"roster": roster}

    def observed(self) -> dict[str, list[str]]:
        crews = [crew.id for crew in self.case.crews]
        return {"busy_for": crews, "travel_hours": list(self.network.asset_index) if crews else []}

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        if len(e.roster.trade) and e.waiting and free_crews(e):
            e.waiting = send_out(
                e.roster, e.t, e.queue, e.waiting, e.command.repair, e.repair_steps, e.back_at
            )

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        r = e.roster
        for crew in range(len(r.trade)):
            out[s.seen.busy_for + crew] = min(max(r.free_at[crew] - e.t, 0) / HOURS, 1.0)
        for place in range(e.waiting if len(r.trade) else 0):
            hours = _nearest(r, e.queue[place], np.inf)[1]
            out[s.seen.travel_hours + e.queue[place]] = min(hours / HOURS, 1.0)


@entry
def travel_steps(east_km: float, north_km: float, speed_kmh: float) -> int:
    """The whole hours that a drive takes."""
    hours = math.hypot(east_km, north_km) / speed_kmh
    return math.ceil(hours - 1e-9) if hours < MAX_HOURS else MAX_HOURS


@kernel
def _nearest(r: Bundle, asset: int, t: float) -> tuple[int, int]:
    """The nearest crew of a job's trade that is free at `t`, or −1, and its hours to get there."""
    chosen = -1
    least = 2**30
    for crew in range(len(r.trade)):
        if r.trade[crew] == r.needs[asset] and r.free_at[crew] <= t:
            east = r.site[asset][0] - r.place[crew][0]
            north = r.site[asset][1] - r.place[crew][1]
            hours = travel_steps(east, north, r.speed[crew])
            if hours < least:
                chosen = crew
                least = hours
    return chosen, least


@entry
def send_out(
    r: Bundle,
    t: int,
    queue: np.ndarray,
    waiting: int,
    priority: np.ndarray,
    repair_steps: np.ndarray,
    back_at: np.ndarray,
) -> int:
    """Send the free crews to jobs, write when those are back, and return how many still wait."""
    while True:
        best = -1
        for place in range(waiting):
            higher = best < 0 or priority[queue[place]] > priority[queue[best]]
            if higher and _nearest(r, queue[place], float(t))[0] >= 0:
                best = place
        if best < 0:
            return waiting
        asset = remove_job(queue, waiting, best)
        waiting = waiting - 1
        crew, hours = _nearest(r, asset, float(t))
        r.free_at[crew] = back_at[asset] = t + hours + repair_steps[asset]
        r.place[crew][0] = r.site[asset][0]
        r.place[crew][1] = r.site[asset][1]


@dataclass(frozen=True)
class TradeWork(Workload):
    """The repairs that lie ahead of crews by trade. A repair starts when its crew arrives."""

    #: As it stands now.
    roster: Bundle

    def starts(self, order: Sequence[int] = (), hardened: Collection[int] = ()) -> dict[int, int]:
        w = self.unscheduled.copy()
        roster = self.roster.copy()
        waiting = 0
        w.priority[list(order)] = np.arange(len(order), 0, -1)
        coming = [outage for outage in self.outages if outage.asset not in hardened]
        for t in range(self.restore_start, self.steps.stop if self.crews else 0):
            while coming and coming[0].fails <= t:
                w.queue[waiting] = coming.pop(0).asset
                waiting = waiting + 1
            waiting = send_out(roster, t, w.queue, waiting, w.priority, w.repair_steps, w.start)
        return {a: int(w.start[a]) - steps for a, _, steps in self.outages if w.start[a] >= 0}


# The same rule as constraints.


def _drive(start: np.ndarray, end: np.ndarray, speed_kmh: float) -> int:
    return travel_steps(end[0] - start[0], end[1] - start[1], speed_kmh)


def send_trades(model: Model, work: TradeWork, hardened: Variables) -> Repairs:
    """The crews as a flow through time and between sites.

    `gone` says that a crew has left a place for a job, in a step or before. Then

        begun_job,t = Σ gone_place,job,t−travel
        Σ_job gone_place,job,t ≤ is there and free at t

    This lets a crew wait while there is work, and lets any crew of the trade take any job.
    Between jobs, each drives as fast as the fastest of its trade.
    """
    network = work.network
    steps = work.steps
    r = work.roster
    assets, fails, length = np.array(work.outages, dtype=np.intp).reshape(-1, 3).T
    jobs = [network.ids[part] for part in network.assets[assets]]
    t = np.array(steps)[:, None]
    crews = range(len(r.trade) if work.crews else 0)
    # The places are those of the crews now, and then the jobs.
    places = [*(network.case.crews[c].id for c in crews), *jobs]
    trips = [
        (c, job, _drive(r.place[c], r.site[assets[job]], r.speed[c]))
        for c in crews
        for job in np.flatnonzero(r.needs[assets] == r.trade[c])
    ]
    fastest = {r.trade[c]: r.speed[r.trade == r.trade[c]].max() for c in crews}
    trips += [
        (len(crews) + a, b, _drive(r.site[assets[a]], r.site[assets[b]], fastest[trade]))
        for a, trade in enumerate(r.needs[assets])
        for b in np.flatnonzero(r.needs[assets] == trade)
        if a != b and trade in fastest
    ]
    origin, job, hours = np.array(trips, dtype=np.intp).reshape(-1, 3).T
    known = np.maximum(work.restore_start, fails)
    free_at = np.append(r.free_at[: len(crews)], known + length)
    labels = [(places[a], jobs[b]) for a, b in zip(origin, job, strict=True)]
    may_leave = t >= np.maximum(known[job], free_at[origin])
    gone = model.variables("gone", steps, labels, where=may_leave)
    row = t - steps.start - hours
    arrived = gone[row.clip(min=0), np.arange(len(job))].where(row >= 0, constant(0.0))
    into = incidence(job, len(jobs))
    begun = model.variables("begun", steps, jobs, binary=True, where=arrived.free @ into > 0)
    repairs = repairs_of(model, work, begun, hardened)

    model.require("stays_gone", gone[:-1] <= gone[1:], steps[1:], labels, where=may_leave[:-1])
    model.require("begins_on_arrival", begun == arrived @ into, steps, jobs, where=begun.free)
    free = constant(np.ones((len(steps), len(places)))).replaced(
        np.s_[:, len(crews) :], repairs.done
    )
    model.require("leaves_once_free", gone @ incidence(origin, len(places)) <= free, steps, places)
    return repairs
