"""Crews: each free one takes the waiting job of highest priority, and works on it to its end.

Damage shows before the step that it affects. A repair of d steps that starts in step t puts the
part back for step t + d.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, clear, copy_into, entry, kernel
from iesenv.compiled.fields import Bools, Floats, Ints
from iesenv.hazards import Scenario
from iesenv.hazards.phase import Phase
from iesenv.model import Model, Variables, constant
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.logic import all_of
from iesenv.rules.rule import COUNT, HOURS, Rule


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
        """Choice 0 names no asset, and choice k names asset k − 1."""
        assets = len(self.network.assets)
        return min(crews, assets), assets + 1

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        first = np.argsort(-wanted, kind="stable")[:entries]
        return np.where(wanted[first] > 0, first + 1, 0)

    def constants(self, period: Period) -> dict[str, Any]:
        asset, part = _dependence(self.network)
        return {"needed_asset": asset, "needing_part": part, "by_trade": bool(self.case.crews)}

    def state(self) -> dict[str, Any]:
        assets = len(self.network.assets)
        zeros = np.zeros(assets, dtype=np.intp)
        return {
            "crews": 0,
            "damaged": np.zeros(assets, dtype=bool),
            "usable": np.ones(len(self.network.parts), dtype=bool),
            "queue": zeros,
            "waiting": 0,
            "back_at": zeros,
            "failing": zeros,
            "fails_at": zeros,
            "repair_steps": zeros,
        }

    def begin(self, episode: Episode, scenario: Scenario) -> None:
        episode.crews = self.network.crew_count(scenario.crews)

    def foresee(self, episode: Episode, scenario: Scenario) -> None:
        episode.fails_at[:] = -1
        episode.repair_steps[:] = 0
        for k, damage in enumerate(scenario.damage):
            asset = self.network.asset_index[damage.part]
            episode.failing[k] = asset
            episode.fails_at[k] = damage.step
            episode.repair_steps[asset] = damage.repair_steps

    def observed(self) -> dict[str, list[str]]:
        groups = {"resources": ["free_crews"]}
        for group in ("damaged", "repair_hours", "in_repair", "queue_place"):
            groups[group] = list(self.network.asset_index)
        return groups

    @staticmethod
    @kernel
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        copy_into(command.repair, values)

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        # Number the named assets from 1, then turn the numbers into priorities that fall from 1.
        clear(command.repair)
        named = 0
        for crew in range(len(picks)):
            asset = int(picks[crew]) - 1
            if asset >= 0 and not command.repair[asset]:
                named += 1
                command.repair[asset] = named
        for asset in range(len(command.repair)):
            if command.repair[asset]:
                command.repair[asset] = 1 - (command.repair[asset] - 1) / named

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        choices = len(episode.queue) + 1
        entries = len(allowed) // choices
        for crew in range(min(free_crews(episode), entries)):
            for place in range(episode.waiting):
                allowed[crew * choices + 1 + episode.queue[place]] = True

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        if constants.by_trade:  # `Trades` sends those crews
            return
        for _ in range(min(free_crews(episode), episode.waiting)):
            asset = _take_job(episode.queue, episode.waiting, episode.command.repair)
            episode.waiting -= 1
            episode.back_at[asset] = episode.t + episode.repair_steps[asset]

    @staticmethod
    @kernel
    def enter(constants: Constants, episode: Episode) -> None:
        any_repaired = _finish_repairs(episode)
        any_failed = _suffer_failures(episode)
        if any_repaired or any_failed:
            _update_usable(constants, episode)
        _update_phase(episode)

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        out[constants.seen.resources] = min(free_crews(episode) / COUNT, 1.0)
        for asset in range(len(episode.damaged)):
            if episode.damaged[asset]:
                out[constants.seen.damaged + asset] = 1.0
            if episode.back_at[asset]:
                hours_left = episode.back_at[asset] - episode.t
                out[constants.seen.in_repair + asset] = 1.0
                out[constants.seen.repair_hours + asset] = min(hours_left / HOURS, 1.0)
        for place in range(episode.waiting):
            asset = episode.queue[place]
            out[constants.seen.queue_place + asset] = 1 / (1 + place)
            if episode.phase >= Phase.RESTORE:
                hours_needed = episode.repair_steps[asset]
                out[constants.seen.repair_hours + asset] = min(hours_needed / HOURS, 1.0)


@kernel
def _finish_repairs(episode: Episode) -> bool:
    """Put back the assets whose repairs have ended. True if there are any."""
    found = False
    for asset in range(len(episode.damaged)):
        if 0 < episode.back_at[asset] <= episode.t:
            episode.back_at[asset] = 0
            episode.damaged[asset] = False
            found = True
    return found


@kernel
def _suffer_failures(episode: Episode) -> bool:
    """Break the assets that fail in this step and are not hardened. True if there are any."""
    found = False
    for k in range(len(episode.failing)):
        asset = episode.failing[k]
        if episode.fails_at[k] == episode.t and not episode.hardened[asset]:
            break_down(episode, asset)
            found = True
    return found


@kernel
def _update_usable(constants: Constants, episode: Episode) -> None:
    for part in range(len(episode.usable)):
        episode.usable[part] = True
    for k in range(len(constants.needed_asset)):
        episode.usable[constants.needing_part[k]] &= not episode.damaged[constants.needed_asset[k]]


@kernel
def _update_phase(episode: Episode) -> None:
    if episode.t >= episode.restore_start:
        any_damaged = False
        for asset in range(len(episode.damaged)):
            any_damaged |= episode.damaged[asset]
        episode.phase = Phase.RESTORE.value if any_damaged else Phase.RECOVERED.value
    elif episode.t >= episode.event_start:
        episode.phase = Phase.EVENT.value if episode.t < episode.event_end else Phase.DEGRADED.value


@entry
def free_crews(episode: Episode) -> int:
    """The crews that can start a job in this step."""
    if episode.phase < Phase.RESTORE:
        return 0
    busy = 0
    for asset in range(len(episode.back_at)):
        if episode.back_at[asset] > 0:
            busy += 1
    return episode.crews - busy


@kernel
def break_down(episode: Episode, asset: int) -> None:
    """Mark an asset as damaged, and put it at the end of the queue."""
    episode.damaged[asset] = True
    # The queue has a place for each asset. Only an edited state can have one in it twice.
    if episode.waiting < len(episode.queue):
        episode.queue[episode.waiting] = asset
        episode.waiting += 1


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
    return job


# The same rule for all steps at once, without the dispatch.


class CrewSchedule(Bundle):
    """What `schedule` reads and writes. It uses up `free`, so give it a copy or refill that."""

    #: The first step at which a crew may start.
    first: int
    #: By outage, in order of failure: its asset, and the step at which that fails.
    assets: Ints
    fails: Ints
    #: By asset: the steps that its repair takes.
    repair_steps: Ints
    #: By step: the crews that have no job.
    free: Ints
    #: Room for the assets that wait for a crew.
    queue: Ints
    #: By asset: its priority, and whether hardening spares it.
    priority: Floats
    spared: Bools
    #: By asset: the step at which its repair starts. It is given as −1, which stays if none does.
    start: Ints


@entry
def schedule(crews: CrewSchedule) -> None:
    """Play the crews' rule through all steps, and write when each repair starts."""
    horizon = len(crews.free)
    waiting = 0
    next_outage = 0
    for t in range(crews.first, horizon):
        while next_outage < len(crews.assets) and crews.fails[next_outage] <= t:
            asset = crews.assets[next_outage]
            next_outage += 1
            if not crews.spared[asset]:
                crews.queue[waiting] = asset
                waiting += 1
        for _ in range(min(crews.free[t], waiting)):
            asset = _take_job(crews.queue, waiting, crews.priority)
            waiting -= 1
            crews.start[asset] = t
            for busy_step in range(t, min(t + crews.repair_steps[asset], horizon)):
                crews.free[busy_step] -= 1


def _dependence(network: Network) -> np.ndarray:
    """Two rows: an asset, and a part that is out of service while it is damaged."""
    pairs = [(asset, part) for asset, parts in enumerate(network.dependants) for part in parts]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


class Outage(NamedTuple):
    """Damage that no crew has started on."""

    asset: int
    #: The step at which it fails.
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
        crews = self.unscheduled.copy()
        crews.priority[list(order)] = np.arange(len(order), 0, -1)
        crews.spared[list(hardened)] = True
        schedule(crews)
        starts = zip(crews.assets.tolist(), crews.start[crews.assets].tolist(), strict=True)
        return {asset: t for asset, t in starts if t >= 0}

    @cached_property
    def unscheduled(self) -> CrewSchedule:
        """These repairs for `schedule`, with equal priorities and nothing hardened."""
        assets, fails, durations = _outage_columns(self)
        count = len(self.network.assets)
        repair_steps = np.zeros(count, dtype=np.intp)
        repair_steps[assets] = durations
        return CrewSchedule(
            first=self.restore_start,
            assets=assets,
            fails=fails,
            repair_steps=repair_steps,
            free=np.array([self.free_crews(t) for t in range(self.steps.stop)]),
            queue=assets,
            priority=np.zeros(count),
            spared=np.zeros(count, dtype=bool),
            start=np.full(count, -1),
        )

    def damaged(self, starts: Mapping[int, int], hardened: Collection[int] = ()) -> np.ndarray:
        """Which assets are out in each step, given when the repairs start."""
        stop = self.steps.stop
        out = np.zeros((stop, len(self.network.assets)), dtype=bool)
        for asset, done in self.under_way.items():
            out[:done, asset] = True
        for asset, fails, repair_steps in self.outages:
            if asset not in hardened:
                back_at = starts.get(asset, stop) + repair_steps
                out[fails:back_at, asset] = True
        return out[self.steps]

    def usable(self, order: Sequence[int] = (), hardened: Collection[int] = ()) -> np.ndarray:
        """Which parts can work in each step, under that order of repairs."""
        damaged = self.damaged(self.starts(order, hardened), hardened)
        asset, part = _dependence(self.network)
        usable = np.ones((len(damaged), len(self.network.parts)), dtype=bool)
        step, pair = np.nonzero(damaged[:, asset])
        usable[step, part[pair]] = False
        return usable


def _outage_columns(work: Workload) -> np.ndarray:
    """Three rows: each outage's asset, its step of failure, and the steps of its repair."""
    return np.array(work.outages, dtype=np.intp).reshape(-1, 3).T


# The same rule as constraints.


class Repairs(NamedTuple):
    """0-1 variables, one row for each step."""

    #: For each outage: a crew has started on it, in this step or before, and it is mended.
    begun: Variables
    done: Variables
    #: For each part: nothing that it depends on is damaged.
    usable: Variables
    #: By step: the model's row that limits the number of crews, or −1.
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
    assets, _, _ = _outage_columns(work)
    jobs = [network.ids[part] for part in network.assets[assets]]
    t = np.array(steps)[:, None]
    # Relighting takes crews away at times that the model does not know.
    diverted = bool(len(network.relit))
    chosen = chosen or diverted
    idling = idling or diverted
    earliest, latest = _windows(work, hardened.free | diverted, chosen)
    in_window = (earliest <= t) & (t < latest)
    begun = model.variables(
        "begun",
        steps,
        jobs,
        binary=True,
        where=in_window,
        otherwise=t >= latest,
        doc="1 if a repair has started, in this hour or before.",
    )
    done = _done(work, begun)
    working = (begun - done).sum(axis=1)
    free = np.array([work.free_crews(step) for step in steps])

    model.require(
        "stays_begun",
        begun[:-1] <= begun[1:],
        steps[1:],
        jobs,
        where=in_window[1:],
        doc="A repair that has started stays started.",
    )
    staffing = model.require(
        "enough_crews",
        working <= free,
        steps,
        doc="No more repairs are under way than there are crews.",
    )
    waiting = 1 - begun - hardened
    if not idling:
        may_wait = (earliest <= t) & (begun.constant == 0)
        all_busy = working[:, None] >= free[:, None] * waiting
        model.require(
            "no_crew_idles",
            all_busy,
            steps,
            jobs,
            where=may_wait & (free > 0)[:, None],
            doc="A job waits only while all crews are busy.",
        )
    if not chosen:
        first, second = np.triu_indices(len(jobs), 1)
        pairs = [(jobs[i], jobs[j]) for i, j in zip(first, second, strict=True)]
        in_order = begun[:, second] <= 1 - waiting[:, first]
        model.require(
            "in_order_of_failure",
            in_order,
            steps,
            pairs,
            doc="No repair starts while an earlier failure waits.",
        )
    return repairs_of(model, work, begun, hardened)._replace(staffing=staffing)


def _done(work: Workload, begun: Variables) -> Variables:
    """done_t = begun_(t − repair steps)"""
    _, _, durations = _outage_columns(work)
    start_row = np.arange(len(work.steps))[:, None] - durations
    begun_then = begun[start_row.clip(min=0), np.arange(len(durations))]
    return begun_then.where(start_row >= 0, constant(0.0))


def repairs_of(model: Model, work: Workload, begun: Variables, hardened: Variables) -> Repairs:
    """What follows from the repairs' starts: a part is out from its failure until it is mended."""
    network = work.network
    steps = work.steps
    done = _done(work, begun)
    assets, fails, _ = _outage_columns(work)
    jobs = [network.ids[part] for part in network.assets[assets]]
    struck = np.array(steps)[:, None] >= fails
    model.require(
        "mends_only_damage",
        begun[-1] + hardened <= 1,
        jobs,
        where=hardened.free,
        doc="A hardened asset is not repaired.",
    )
    spared = model.variables(
        "intact",
        steps,
        jobs,
        where=struck & hardened.free,
        doc="1 if an asset that was struck can work.",
    )
    model.require(
        "intact_if_spared",
        spared == done + hardened,
        steps,
        jobs,
        where=spared.free,
        doc="An asset that was struck works if it is repaired or hardened.",
    )
    intact = spared.where(spared.free, done).where(struck, constant(1.0))

    # The other assets are out only while a repair that is under way lasts.
    others_intact = ~work.damaged({}, hardened=assets.tolist())
    all_assets = constant(others_intact).replaced(np.s_[:, assets], intact)
    asset, part = _dependence(network)
    usable = all_of(
        model,
        "usable",
        all_assets[:, asset],
        part,
        steps,
        network.ids,
        doc="1 if nothing that a part depends on is damaged.",
    )
    return Repairs(begun, done, usable, np.full(len(steps), -1))


def _windows(
    work: Workload, preventable: np.ndarray, chosen: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last step at which each repair can start. The horizon means never."""
    assets, fails, durations = _outage_columns(work)
    stop = work.steps.stop
    if not work.crews or not (chosen or preventable.any()):
        starts = work.starts()
        fixed = np.array([starts.get(asset, stop) for asset in assets.tolist()], dtype=np.intp)
        return fixed, fixed
    earliest = np.maximum(work.restore_start, fails)
    # No crew idles, so a job waits only while all of them work on others.
    under_way = sum(max(end - work.restore_start, 0) for end in work.under_way.values())
    other_work = durations.sum() + under_way - durations
    latest = earliest + other_work // work.crews
    return earliest, np.where(preventable, stop, latest)
