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

from iesenv.case import CARRIERS, Case, Converter
from iesenv.case.limits import MAX_HOURS
from iesenv.case.network import Network
from iesenv.case.parts import THERMAL, Trade
from iesenv.compiled import entry, kernel
from iesenv.model import Model, Variables, constant
from iesenv.rules.bundles import Constants, Episode
from iesenv.rules.crews import Repairs, Workload, free_crews, remove_job, repairs_of
from iesenv.rules.device_bundles import Roster
from iesenv.rules.logic import incidence
from iesenv.rules.needs import Need
from iesenv.rules.rule import HOURS, Mechanism

TRADES: tuple[str, ...] = get_args(Trade)
_BY_CARRIER = {"electricity": "line", "gas": "gas", "heat": "heat", "cooling": "heat"}
#: A drive that passes a whole number of hours by less than this does so only by rounding.
_ROUNDING_HOURS = 1e-9
#: The hours to a job that no crew can take. It is more than any drive takes.
_NEVER = 2**30


def trade_of(network: Network, part: int) -> str:
    """The trade that mends a part. A plant that gives heat or cooling is the heat crews'."""
    device = network.parts[part]
    outputs = device.outputs if isinstance(device, Converter) else ()
    if any(network.carrier_of(node) in THERMAL for node in outputs):
        return "heat"
    return _BY_CARRIER[CARRIERS[network.carrier[part]]]


class Trades(Mechanism):
    """The `repair` control gives the priorities."""

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        return {"crews": Need.COMMITMENT} if case.crews else {}

    def state(self) -> dict[str, Any]:
        network = self.network
        crews = self.case.crews
        assets = network.assets if crews else network.assets[:0]
        roster = Roster(
            trade=np.array([TRADES.index(crew.trade) for crew in crews], dtype=np.intp),
            speed=np.array([crew.speed_kmh for crew in crews], dtype=float),
            place=np.array([crew.depot for crew in crews], dtype=float).reshape(-1, 2),
            free_at=np.zeros(len(crews), dtype=np.intp),
            needs=np.array([TRADES.index(trade_of(network, part)) for part in assets], np.intp),
            site=network.positions[assets] if crews else np.zeros((0, 2)),
        )
        return {"roster": roster}

    def observed(self) -> dict[str, list[str]]:
        crews = [crew.id for crew in self.case.crews]
        assets = list(self.network.asset_index) if crews else []
        return {"busy_for": crews, "travel_hours": assets}

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        if len(episode.roster.trade) and episode.waiting and free_crews(episode):
            episode.waiting = send_out(
                episode.roster,
                episode.t,
                episode.queue,
                episode.waiting,
                episode.command.repair,
                episode.repair_steps,
                episode.back_at,
            )

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        roster = episode.roster
        if len(roster.trade) == 0:
            return
        for crew in range(len(roster.trade)):
            busy_hours = max(roster.free_at[crew] - episode.t, 0)
            out[constants.seen.busy_for + crew] = min(busy_hours / HOURS, 1.0)
        for place in range(episode.waiting):
            asset = episode.queue[place]
            _, hours = _nearest(roster, asset, np.inf)  # whether it is free or not
            out[constants.seen.travel_hours + asset] = min(hours / HOURS, 1.0)


@entry
def travel_steps(east_km: float, north_km: float, speed_kmh: float) -> int:
    """The whole hours that a drive takes."""
    hours = math.hypot(east_km, north_km) / speed_kmh
    return math.ceil(hours - _ROUNDING_HOURS) if hours < MAX_HOURS else MAX_HOURS


@kernel
def _nearest(roster: Roster, asset: int, t: float) -> tuple[int, int]:
    """The nearest crew of a job's trade that is free at `t`, or −1, and its hours to get there."""
    nearest = -1
    least_hours = _NEVER
    for crew in range(len(roster.trade)):
        if roster.trade[crew] == roster.needs[asset] and roster.free_at[crew] <= t:
            east = roster.site[asset][0] - roster.place[crew][0]
            north = roster.site[asset][1] - roster.place[crew][1]
            hours = travel_steps(east, north, roster.speed[crew])
            if hours < least_hours:
                nearest = crew
                least_hours = hours
    return nearest, least_hours


@kernel
def _next_job(roster: Roster, t: int, queue: np.ndarray, waiting: int, priority: np.ndarray) -> int:
    """The place in the queue of the job of highest priority that has a free crew, or −1."""
    best = -1
    for place in range(waiting):
        if best < 0 or priority[queue[place]] > priority[queue[best]]:
            crew, _ = _nearest(roster, queue[place], float(t))
            if crew >= 0:
                best = place
    return best


@entry
def send_out(
    roster: Roster,
    t: int,
    queue: np.ndarray,
    waiting: int,
    priority: np.ndarray,
    repair_steps: np.ndarray,
    back_at: np.ndarray,
) -> int:
    """Send the free crews to jobs, write when those are back, and return how many still wait."""
    while True:
        place = _next_job(roster, t, queue, waiting, priority)
        if place < 0:
            return waiting
        asset = remove_job(queue, waiting, place)
        waiting -= 1
        crew, hours = _nearest(roster, asset, float(t))
        back_at[asset] = t + hours + repair_steps[asset]
        roster.free_at[crew] = back_at[asset]
        roster.place[crew][0] = roster.site[asset][0]
        roster.place[crew][1] = roster.site[asset][1]


# The same rule over the hours to come, for planners.


@dataclass(frozen=True)
class TradeWork(Workload):
    """The repairs that lie ahead of crews by trade. A repair starts when its crew arrives."""

    #: The crews as they stand in the present step.
    roster: Roster

    def starts(self, order: Sequence[int] = (), hardened: Collection[int] = ()) -> dict[int, int]:
        if not self.crews:
            return {}
        assets = len(self.network.assets)
        priority = np.zeros(assets)
        priority[list(order)] = np.arange(len(order), 0, -1)
        repair_steps = np.zeros(assets, dtype=np.intp)
        for outage in self.outages:
            repair_steps[outage.asset] = outage.repair_steps

        roster = self.roster.copy()
        back_at = np.full(assets, -1, dtype=np.intp)
        queue = np.zeros(len(self.outages), dtype=np.intp)
        waiting = 0
        coming = [outage for outage in self.outages if outage.asset not in hardened]
        for t in range(self.restore_start, self.steps.stop):
            while coming and coming[0].fails <= t:
                queue[waiting] = coming.pop(0).asset
                waiting += 1
            if waiting:
                waiting = send_out(roster, t, queue, waiting, priority, repair_steps, back_at)
        return {
            outage.asset: int(back_at[outage.asset]) - outage.repair_steps
            for outage in self.outages
            if back_at[outage.asset] >= 0
        }


# The same rule as constraints.


def earlier(variables: Variables, hours: np.ndarray) -> Variables:
    """For each step and column, the variable of that column's `hours` before, or else 0."""
    rows = np.arange(len(variables.column))[:, None] - hours
    shifted = variables[rows.clip(min=0), np.arange(len(hours))]
    return shifted.where(rows >= 0, constant(0.0))


def _hours_between(start: np.ndarray, end: np.ndarray, speed_kmh: float) -> int:
    return travel_steps(end[0] - start[0], end[1] - start[1], speed_kmh)


def _trips(roster: Roster, crews: int, assets: np.ndarray) -> np.ndarray:
    """Each drive that a crew may make, as a row of its origin, its job and its hours.

    The jobs are numbered as in `assets`. The origins are the crews' places, and then the jobs.
    """
    needs = roster.needs[assets]
    sites = roster.site[assets]
    trips = []
    for crew in range(crews):
        for job in np.flatnonzero(needs == roster.trade[crew]):
            hours = _hours_between(roster.place[crew], sites[job], roster.speed[crew])
            trips.append((crew, job, hours))
    for done, trade in enumerate(needs):
        if trade not in roster.trade[:crews]:
            continue
        fastest = roster.speed[roster.trade == trade].max()
        for job in np.flatnonzero(needs == trade):
            if job != done:
                trips.append((crews + done, job, _hours_between(sites[done], sites[job], fastest)))
    return np.array(trips, dtype=np.intp).reshape(-1, 3)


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
    crews = len(work.roster.trade) if work.crews else 0
    assets, fails, repair_steps = np.array(work.outages, dtype=np.intp).reshape(-1, 3).T
    jobs = [network.ids[part] for part in network.assets[assets]]
    places = [crew.id for crew in network.case.crews[:crews]] + jobs
    origin, job, hours = _trips(work.roster, crews, assets).T
    trips = [(places[start], jobs[end]) for start, end in zip(origin, job, strict=True)]

    known_at = np.maximum(work.restore_start, fails)
    free_at = np.append(work.roster.free_at[:crews], known_at + repair_steps)
    may_leave = np.array(steps)[:, None] >= np.maximum(known_at[job], free_at[origin])
    gone = model.variables(
        "gone", steps, trips, where=may_leave, doc="1 once a crew has left the place for the job."
    )
    arrived = earlier(gone, hours)
    by_job = incidence(job, len(jobs))
    begun = model.variables(
        "begun",
        steps,
        jobs,
        binary=True,
        where=arrived.free @ by_job > 0,
        doc="1 once a crew has begun the repair.",
    )
    repairs = repairs_of(model, work, begun, hardened)

    model.require(
        "stays_gone",
        gone[:-1] <= gone[1:],
        steps[1:],
        trips,
        where=may_leave[:-1],
        doc="A crew that has left for a job does not turn back.",
    )
    model.require(
        "begins_on_arrival",
        begun == arrived @ by_job,
        steps,
        jobs,
        where=begun.free,
        doc="A repair begins when its crew arrives.",
    )
    everywhere = constant(np.ones((len(steps), len(places))))
    has_free_crew = everywhere.replaced(np.s_[:, crews:], repairs.done)
    model.require(
        "leaves_once_free",
        gone @ incidence(origin, len(places)) <= has_free_crew,
        steps,
        places,
        doc="At most one crew leaves a place, and it leaves a job only once that is done.",
    )
    return repairs
