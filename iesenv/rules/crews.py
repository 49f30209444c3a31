"""Crews: each free one takes the waiting job of highest priority, and works on it to its end.

Damage shows before the step that it affects. A repair of d steps that starts in step t puts the
part back for step t + d.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, copy_into, entry, kernel
from iesenv.model import Model, Variables, constant
from iesenv.physics import Period
from iesenv.rules.logic import all_of
from iesenv.rules.rule import COUNT, HOURS, Phase, Rule

if TYPE_CHECKING:
    from iesenv.hazards import Scenario


class Crews(Rule):
    """The command holds each asset's priority. In the discrete view each crew names an asset."""

    name = "repair"

    def acts_on(self) -> np.ndarray:
        return self.network.assets

    def passive(self) -> np.ndarray:
        return np.zeros(len(self.network.assets))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        return wanted.clip(-1, 1)

    def choices(self, crews: int) -> tuple[int, int]:
        return min(crews, len(self.network.assets)), len(self.network.assets) + 1

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        first = np.argsort(-wanted, kind="stable")[:entries]
        return np.where(wanted[first] > 0, first + 1, 0)

    def constants(self, period: Period) -> dict[str, Any]:
        asset, part = _dependence(self.network)
        return {"needed_asset": asset, "needing_part": part, "by_trade": bool(self.case.crews)}

    def state(self) -> dict[str, Any]:
        numbers = np.zeros(len(self.network.assets), dtype=np.intp)
        return {
            "crews": 0,
            "damaged": numbers > 0,
            "usable": np.ones(len(self.network.parts), dtype=bool),
            # The first `waiting` of the queue have no crew yet. They are in order of failure.
            "queue": numbers,
            "waiting": 0,
            # For each asset under repair, the step at which it is back. Otherwise 0.
            "back_at": numbers,
            # Unknown to the operator: the assets that fail, and when, and each repair's steps.
            "failing": numbers,
            "fails_at": numbers,
            "repair_steps": numbers,
        }

    def begin(self, e: Bundle, scenario: "Scenario") -> None:
        e.crews = self.network.crew_count(scenario.crews)

    def foresee(self, e: Bundle, scenario: "Scenario") -> None:
        e.fails_at = -1
        e.repair_steps = 0
        for k, damage in enumerate(scenario.damage):
            asset = e.failing[k] = self.network.asset_index[damage.part]
            e.fails_at[k] = damage.step
            e.repair_steps[asset] = damage.repair_steps

    def observed(self) -> dict[str, list[str]]:
        groups = ("damaged", "repair_hours", "in_repair", "queue_place")
        return {"resources": ["free_crews"]} | {
            group: list(self.network.asset_index) for group in groups
        }

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        copy_into(c.repair, values)

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        for asset in range(len(c.repair)):
            c.repair[asset] = 0.0
        named = 0
        for crew in range(len(picks)):
            asset = int(picks[crew]) - 1
            if asset >= 0 and not c.repair[asset]:
                named += 1
                c.repair[asset] = named
        for asset in range(len(c.repair)):
            if c.repair[asset]:
                c.repair[asset] = 1 - (c.repair[asset] - 1) / named

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        choices = len(e.queue) + 1
        for crew in range(min(free_crews(e), len(allowed) // choices)):
            for place in range(e.waiting):
                allowed[crew * choices + 1 + e.queue[place]] = True

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        for _ in range(0 if s.by_trade else min(free_crews(e), e.waiting)):
            asset = _take_job(e.queue, e.waiting, e.command.repair)
            e.waiting = e.waiting - 1
            e.back_at[asset] = e.t + e.repair_steps[asset]

    @staticmethod
    @kernel
    def enter(s: Bundle, e: Bundle) -> None:
        changed = broken = False
        for asset in range(len(e.damaged)):
            if 0 < e.back_at[asset] <= e.t:
                e.back_at[asset] = 0
                e.damaged[asset] = False
                changed = True
        for k in range(len(e.failing)):
            asset = e.failing[k]
            if e.fails_at[k] == e.t and not e.hardened[asset]:
                break_down(e, asset)
                changed = True
        if changed:
            for part in range(len(e.usable)):
                e.usable[part] = True
            for k in range(len(s.needed_asset)):
                e.usable[s.needing_part[k]] &= not e.damaged[s.needed_asset[k]]
        if e.t >= e.restore_start:
            for asset in range(len(e.damaged)):
                broken |= e.damaged[asset]
            e.phase = Phase.RESTORE.value if broken else Phase.RECOVERED.value
        elif e.t >= e.event_start:
            e.phase = Phase.EVENT.value if e.t < e.event_end else Phase.DEGRADED.value

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        out[s.seen.resources] = min(free_crews(e) / COUNT, 1.0)
        for asset in range(len(e.damaged)):
            if e.damaged[asset]:
                out[s.seen.damaged + asset] = 1.0
            if e.back_at[asset]:
                out[s.seen.in_repair + asset] = 1.0
                out[s.seen.repair_hours + asset] = min((e.back_at[asset] - e.t) / HOURS, 1.0)
        for place in range(e.waiting):
            asset = e.queue[place]
            out[s.seen.queue_place + asset] = 1 / (1 + place)
            if e.phase >= Phase.RESTORE:
                out[s.seen.repair_hours + asset] = min(e.repair_steps[asset] / HOURS, 1.0)


@entry
def free_crews(e: Bundle) -> int:
    """The crews that can start a job in this step."""
    busy = 0
    for asset in range(len(e.back_at)):
        busy += e.back_at[asset] > 0
    return e.crews - busy if e.phase >= Phase.RESTORE else 0  # type: ignore[no-any-return]


@kernel
def break_down(e: Bundle, asset: int) -> None:
    """Mark an asset as damaged, and put it at the end of the queue."""
    e.damaged[asset] = True
    # The queue has a place for each asset. Only an edited state can have one in it twice.
    if e.waiting < len(e.queue):
        e.queue[e.waiting] = asset
        e.waiting += 1


@kernel
def _take_job(queue: np.ndarray, waiting: int, priority: np.ndarray) -> int:
    """Take the job of highest priority out of the queue, and of equal ones the first."""
    best = 0
    for place in range(1, waiting):
        if priority[queue[place]] > priority[queue[best]]:
            best = place
    return remove_job(queue, waiting, best)


@kernel
def remove_job(queue: np.ndarray, waiting: int, chosen: int) -> int:
    """Take the job at this place out of the queue."""
    job = queue[chosen]
    for place in range(chosen, waiting - 1):
        queue[place] = queue[place + 1]
    return job  # type: ignore[no-any-return]


@entry
def schedule(w: Bundle) -> None:
    """Play the crews' rule through all steps, and write when each repair starts."""
    waiting = failed = 0
    for t in range(w.first, len(w.free)):
        while failed < len(w.assets) and w.fails[failed] <= t:
            if not w.spared[w.assets[failed]]:
                w.queue[waiting] = w.assets[failed]
                waiting = waiting + 1
            failed += 1
        for _ in range(min(w.free[t], waiting)):
            asset = _take_job(w.queue, waiting, w.priority)
            w.start[asset] = t
            waiting = waiting - 1
            for busy in range(t, min(t + w.repair_steps[asset], len(w.free))):
                w.free[busy] -= 1


def _dependence(network: Network) -> np.ndarray:
    """Two rows: an asset, and a part that is out of service while it is damaged."""
    pairs = [(asset, part) for asset, parts in enumerate(network.dependants) for part in parts]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


class Outage(NamedTuple):
    """Damage that no crew has started on."""

    asset: int
    fails: int
    repair_steps: int


@dataclass(frozen=True)
class Workload:
    """The repairs that lie ahead, and the crews for them."""

    network: Network
    steps: range
    crews: int
    #: The first step at which a crew may start.
    restore_start: int
    #: For each asset that is under repair already, the step at which it is back.
    under_way: Mapping[int, int]
    #: In order of failure.
    outages: tuple[Outage, ...]

    def free_crews(self, t: int) -> int:
        """The crews that are not still on a job that is under way now."""
        return self.crews - sum(done > t for done in self.under_way.values())

    def starts(self, order: Sequence[int] = (), hardened: Collection[int] = ()) -> dict[int, int]:
        """When each repair starts, if these assets come first and those do not fail."""
        w = self.unscheduled.copy()
        w.priority[list(order)] = np.arange(len(order), 0, -1)
        w.spared[list(hardened)] = True
        schedule(w)
        starts = zip(w.assets.tolist(), w.start[w.assets].tolist(), strict=True)
        return {asset: t for asset, t in starts if t >= 0}

    @cached_property
    def unscheduled(self) -> Bundle:
        assets, fails, length = np.array(self.outages, dtype=np.intp).reshape(-1, 3).T
        each = np.zeros(len(self.network.assets), dtype=np.intp)
        repair_steps = each.copy()
        repair_steps[assets] = length
        free = np.array([self.free_crews(t) for t in range(self.steps.stop)])
        given = {"assets": assets, "fails": fails, "repair_steps": repair_steps, "free": free}
        found = {"queue": assets, "priority": each * 0.0, "spared": each > 0, "start": each - 1}
        return Bundle(first=self.restore_start, **given, **found)

    def damaged(self, starts: Mapping[int, int], hardened: Collection[int] = ()) -> np.ndarray:
        """Which assets are out in each step, given when the repairs start."""
        stop = self.steps.stop
        out = np.zeros((stop, len(self.network.assets)), dtype=bool)
        for asset, done in self.under_way.items():
            out[:done, asset] = True
        for asset, fails, repair_steps in self.outages:
            if asset not in hardened:
                out[fails : starts.get(asset, stop) + repair_steps, asset] = True
        return out[self.steps]

    def usable(self, order: Sequence[int] = (), hardened: Collection[int] = ()) -> np.ndarray:
        """Which parts can work in each step, under that order of repairs."""
        damaged = self.damaged(self.starts(order, hardened), hardened)
        asset, part = _dependence(self.network)
        usable = np.ones((len(damaged), len(self.network.parts)), dtype=bool)
        step, pair = np.nonzero(damaged[:, asset])
        usable[step, part[pair]] = False
        return usable


# The same rule as constraints.


class Repairs(NamedTuple):
    """0-1 variables, one row for each step."""

    #: For each outage: a crew has started on it, in this step or before, and it is mended.
    begun: Variables
    done: Variables
    #: For each part: nothing that it depends on is damaged.
    usable: Variables
    #: The model's row that limits the number of crews, or −1.
    staffing: np.ndarray


def send_crews(
    model: Model, work: Workload, hardened: Variables, chosen: bool, idling: bool = False
) -> Repairs:
    """The crews' rule as constraints.

    Args:
        model: What they are added to.
        work: The repairs.
        hardened: For each outage, whether hardening prevents it.
        chosen: Whether the operator chooses the order. Otherwise it is that of failure.
        idling: Let a crew wait while there is work, which is a relaxation and quicker to solve.
    """
    network = work.network
    steps = work.steps
    assets = np.array([outage.asset for outage in work.outages], dtype=np.intp)
    jobs = [network.ids[part] for part in network.assets[assets]]
    t = np.array(steps)[:, None]
    # Relighting takes crews away at times that the model does not know.
    diverted = bool(len(network.relit))
    chosen = chosen or diverted
    idling = idling or diverted
    earliest, latest = _windows(work, hardened.free | diverted, chosen)
    open_ = (earliest <= t) & (t < latest)
    begun = model.variables("begun", steps, jobs, binary=True, where=open_, otherwise=t >= latest)
    done = _done(work, begun)
    working = (begun - done).sum(axis=1)
    free = np.array([work.free_crews(t) for t in steps])

    model.require("stays_begun", begun[:-1] <= begun[1:], steps[1:], jobs, where=open_[1:])
    staffing = model.require("enough_crews", working <= free, steps)
    due = (earliest <= t) & (begun.constant == 0)
    waiting = 1 - begun - hardened
    if not idling:
        all_busy = working[:, None] >= free[:, None] * waiting
        model.require("no_crew_idles", all_busy, steps, jobs, where=due & (free > 0)[:, None])
    if not chosen:
        first, second = np.triu_indices(len(jobs), 1)
        pairs = [(jobs[i], jobs[j]) for i, j in zip(first, second, strict=True)]
        in_order = begun[:, second] <= 1 - waiting[:, first]
        model.require("in_order_of_failure", in_order, steps, pairs)
    return repairs_of(model, work, begun, hardened)._replace(staffing=staffing)


def _done(work: Workload, begun: Variables) -> Variables:
    length = np.array([outage.repair_steps for outage in work.outages], dtype=np.intp)
    row = np.arange(len(work.steps))[:, None] - length
    return begun[row.clip(min=0), np.arange(len(length))].where(row >= 0, constant(0.0))


def repairs_of(model: Model, work: Workload, begun: Variables, hardened: Variables) -> Repairs:
    """What follows from the repairs' starts: a part is out from its failure until it is mended."""
    network = work.network
    steps = work.steps
    done = _done(work, begun)
    assets, fails, _ = np.array(work.outages, dtype=np.intp).reshape(-1, 3).T
    jobs = [network.ids[p] for p in network.assets[assets]]
    struck = np.array(steps)[:, None] >= fails
    model.require("mends_only_damage", begun[-1] + hardened <= 1, jobs, where=hardened.free)
    spared = model.variables("intact", steps, jobs, where=struck & hardened.free)
    model.require("intact_if_spared", spared == done + hardened, steps, jobs, where=spared.free)
    intact = spared.where(spared.free, done).where(struck, constant(1.0))
    every = constant(~work.damaged({}, assets.tolist())).replaced(np.s_[:, assets], intact)
    asset, part = _dependence(network)
    usable = all_of(model, "usable", every[:, asset], part, steps, network.ids)
    return Repairs(begun, done, usable, np.full(len(steps), -1))


def _windows(
    work: Workload, preventable: np.ndarray, chosen: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last step at which each repair can start. The horizon means never."""
    assets, fails, length = np.array(work.outages, dtype=np.intp).reshape(-1, 3).T
    stop = work.steps.stop
    if not work.crews or not (chosen or preventable.any()):
        starts = work.starts()
        fixed = np.array([starts.get(asset, stop) for asset in assets.tolist()], dtype=np.intp)
        return fixed, fixed
    earliest = np.maximum(work.restore_start, fails)
    # No crew idles, so a job waits only while all of them work on others.
    total = length.sum() + sum(max(end - work.restore_start, 0) for end in work.under_way.values())
    return earliest, np.where(preventable, stop, earliest + (total - length) // work.crews)
