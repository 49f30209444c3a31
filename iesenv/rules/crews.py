"""Crews: each free one takes the waiting job of highest priority, and works on it to its end."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.case.network import Network
from iesenv.model import Model, Variables, constant
from iesenv.rules.logic import all_of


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
        rank = {asset: i for i, asset in enumerate(order)}
        queue = sorted(
            (outage for outage in self.outages if outage.asset not in hardened),
            key=lambda outage: rank.get(outage.asset, len(rank)),
        )
        starts: dict[int, int] = {}
        ends: list[int] = []
        for t in range(self.restore_start, self.steps.stop):
            free = self.free_crews(t) - sum(end > t for end in ends)
            for outage in [o for o in queue if o.fails <= t][:free]:
                queue.remove(outage)
                starts[outage.asset] = t
                ends.append(t + outage.repair_steps)
        return starts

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
        return np.array([self.network.usable(out) for out in damaged])


class Repairs(NamedTuple):
    """0-1 variables, one row for each step."""

    #: For each outage: a crew has started on it, in this step or before.
    begun: Variables
    #: For each part: nothing that it depends on is damaged.
    usable: Variables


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
    network, steps = work.network, work.steps
    assets, fails, length = np.array(work.outages, dtype=np.intp).reshape(-1, 3).T
    jobs = [network.ids[part] for part in network.assets[assets]]
    t = np.array(steps)[:, None]
    earliest, latest = _windows(work, hardened.free, chosen)
    open_ = (earliest <= t) & (t < latest)
    begun = model.variables("begun", steps, jobs, binary=True, where=open_, otherwise=t >= latest)
    back = t - length - steps.start
    done = begun[back.clip(min=0), np.arange(len(jobs))].where(back >= 0, constant(0.0))
    working, free = (begun - done).sum(axis=1), np.array([work.free_crews(t) for t in steps])

    model.require("stays_begun", begun[:-1] <= begun[1:], steps[1:], jobs, where=open_[1:])
    model.require("enough_crews", working <= free, steps)
    model.require("mends_only_damage", begun[-1] + hardened <= 1, jobs, where=hardened.free)
    due, waiting = (earliest <= t) & (begun.constant == 0), 1 - begun - hardened
    if not idling:
        all_busy = working[:, None] >= free[:, None] * waiting
        model.require("no_crew_idles", all_busy, steps, jobs, where=due & (free > 0)[:, None])
    if not chosen:
        first, second = np.triu_indices(len(jobs), 1)
        pairs = [(jobs[i], jobs[j]) for i, j in zip(first, second, strict=True)]
        in_order = begun[:, second] <= 1 - waiting[:, first]
        model.require("in_order_of_failure", in_order, steps, pairs)

    struck = t >= fails
    spared = model.variables("intact", steps, jobs, where=struck & hardened.free)
    model.require("intact_if_spared", spared == done + hardened, steps, jobs, where=spared.free)
    intact = spared.where(spared.free, done).where(struck, constant(1.0))
    every = constant(~work.damaged({}, assets.tolist())).replaced(np.s_[:, assets], intact)
    needs = [(a, part) for a, parts in enumerate(network.dependants) for part in parts]
    asset, part = np.array(needs, dtype=np.intp).reshape(-1, 2).T
    return Repairs(begun, all_of(model, "usable", every[:, asset], part, steps, network.ids))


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
