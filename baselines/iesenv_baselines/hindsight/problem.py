"""The rest of an episode as an optimisation problem: what is known, and what may be relaxed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.engine.course import Outlook
from iesenv.env.core import DisasterEnv
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv.physics import Timeline, relative_gap
from iesenv.physics.period import LAWS
from iesenv.rules import agreement
from iesenv.rules.crews import Outage, Workload
from iesenv.rules.needs import Need
from iesenv.rules.storage import with_direction_limits
from iesenv.rules.trades import TradeWork
from iesenv_baselines.plan import require_running

#: No repair counts as longer, so that sums of repair times stay far within 64 bits.
_LONGEST_REPAIR = 10**9


@dataclass(frozen=True)
class Problem:
    """What is taken as known. The environment supplies the present state and the rules.

    A *job* is the repair of one asset. It is *out* from the step at which the asset fails until the
    step at which it is *back*. Arrays by job are in the order of `jobs`.
    """

    env: DisasterEnv
    #: The demands, limits and costs of each step.
    timeline: Timeline
    #: The outages, and the crews that mend them.
    work: Workload
    #: The families of rows that relaxations leave out. `SchedulePool` takes laws off this list if
    #: they bind and need no binaries. It has nothing to do with *drops*, which are those of loads.
    dropped: tuple[str, ...] = LAWS
    #: Whether relaxed dispatches stop units in an island that nothing can form.
    islanding: bool = False
    #: The relative gap at which a search for the plan may end.
    gap: float = 0.0
    #: With a notice: `timeline` without its surcharges, which the dispatch does not see.
    dispatched: Timeline | None = None

    @classmethod
    def expecting(
        cls, env: DisasterEnv, timeline: Timeline, restore_start: int, outages: Sequence[Outage]
    ) -> "Problem":
        """The problem of someone who expects this timeline and these repairs."""
        state = env.state
        scenario = env.scenario
        steps = range(state.t, scenario.horizon)
        first = max(restore_start, state.t)
        # Crews beyond one for each asset change nothing, and would spoil the models' scaling.
        crews = min(env.network.crew_count(scenario.crews), len(env.network.assets))
        outages = [
            outage._replace(repair_steps=min(outage.repair_steps, _LONGEST_REPAIR))
            for outage in outages
        ]
        under_way = dict(state.jobs)
        work: Workload
        if env.case.crews:
            roster = state.roster.copy()
            work = TradeWork(env.network, steps, crews, first, under_way, tuple(outages), roster)
        else:
            work = Workload(env.network, steps, crews, first, under_way, tuple(outages))
        return cls(env, timeline, work)

    @classmethod
    def clairvoyant(cls, env: DisasterEnv) -> "Problem":
        """The problem of someone who knows the whole scenario."""
        state = env.state
        scenario = env.scenario
        problem = cls.expecting(env, env.timeline, scenario.restore_start, _true_outages(env))
        if not env.case.notice:
            return problem
        chosen = "agreement" in env.controls
        shares = agreement.settled_shares(env.period, problem.steps, state.agreed, chosen)
        dispatched = agreement.with_reductions(env.timeline, state.t, shares)
        charged = agreement.with_surcharges(dispatched, state.t, shares)
        return replace(problem, timeline=charged, dispatched=dispatched)

    @property
    def steps(self) -> range:
        return self.work.steps

    @property
    def half_gap(self) -> float:
        """Half the gap is for the choice of a schedule, and half for making a plan of it."""
        return self.gap / 2

    def gap_between(self, cost: float, bound: float) -> float:
        """The relative gap, with this case's floor."""
        return relative_gap(cost, bound, self.env.period.cost_floor)

    def starts(self, order: Sequence[int], hardened: Collection[int] = ()) -> dict[int, int]:
        """When each repair starts under these priorities, as far as they can be given."""
        return self.work.starts(order if "repair" in self.env.controls else (), hardened)

    def usable(self, order: Sequence[int] = (), hardened: Collection[int] = ()) -> np.ndarray:
        """Which parts can work in each step, under these priorities."""
        return self.work.usable(order if "repair" in self.env.controls else (), hardened)

    def islanded(self, active: np.ndarray) -> np.ndarray:
        """Each step's active parts, less the devices in an island that nothing can form."""
        topology = self.env.topology
        active = active.copy()
        if not topology.followers:
            return active
        for on in active:
            live = topology.resolve(on, on[self.env.network.branches]).live
            on[[part for part, node in topology.followers if not live[node]]] = False
        return active

    def back(self, order: Sequence[int], hardened: Collection[int] = ()) -> np.ndarray:
        """The step at which each job is back under these priorities, or 0 if it never fails."""
        starts = self.starts(order, hardened)
        stop = self.steps.stop
        ends = [
            0 if asset in hardened else min(starts.get(asset, stop) + length, stop)
            for asset, _, length in self.work.outages
        ]
        return np.array([*ends, *self.work.under_way.values()], dtype=np.intp)

    def out(self, back: np.ndarray) -> np.ndarray:
        """Which jobs are out in each step, given when they are back."""
        t = np.array(self.steps)[:, None]
        return np.asarray((self.fails <= t) & (t < back))

    @cached_property
    def jobs(self) -> list[int]:
        """The assets of the outages, and then those that are under repair."""
        return [outage.asset for outage in self.work.outages] + list(self.work.under_way)

    @cached_property
    def fails(self) -> np.ndarray:
        """The step from which each job is out."""
        steps = [outage.fails for outage in self.work.outages]
        return np.array(steps + [0] * len(self.work.under_way), dtype=np.intp)

    @cached_property
    def soonest(self) -> np.ndarray:
        """The step at which each job would be back if there were crews for all."""
        work = self.work
        ends = [max(work.restore_start, fails) + length for _, fails, length in work.outages]
        return np.array([*ends, *work.under_way.values()], dtype=np.intp)

    @property
    def may_harden(self) -> bool:
        """Whether it is still time to harden, and a budget is left."""
        env = self.env
        state = env.state
        return (
            "hardening" in env.controls and state.phase == Phase.PREPARE and state.budget_left > 0
        )

    @property
    def first_repair(self) -> int:
        """The first step whose damage depends on the order of repairs."""
        return int(self.soonest[: len(self.work.outages)].min(initial=self.steps.stop))

    @cached_property
    def threatened(self) -> np.ndarray:
        """The parts that may be out at some time."""
        network = self.env.network
        parts = ~network.usable(np.isin(np.arange(len(network.assets)), self.jobs))
        parts[network.branches] |= network.hookups
        parts[network.units] = True
        return parts

    @cached_property
    def tight(self) -> Timeline:
        """The timeline with further rows that every episode satisfies, for the LPs."""
        return replace(self.timeline, period=with_direction_limits(self.timeline.period))

    @cached_property
    def kinds(self) -> np.ndarray:
        """For each step, a number that it shares with all whose dispatch is the same problem."""
        if self.env.case.storages or Need.COMMITMENT in self.env.system.needs:
            return np.arange(len(self.steps))
        timeline = self.timeline
        numbers = dict[bytes, int]()
        hours = np.c_[timeline.upper, timeline.cost, timeline.constant][self.steps]
        return np.array([numbers.setdefault(hour.tobytes(), len(numbers)) for hour in hours])

    def outlook(self, usable: np.ndarray, wanted: np.ndarray | None = None) -> Outlook:
        """The steps to come with these usable parts, by default in the normal topology."""
        env = self.env
        state = env.state
        if wanted is None:
            wanted = np.tile(env.network.normally_closed, (len(usable), 1))
        return Outlook(
            env.dispatcher,
            self.timeline,
            self.steps,
            usable,
            wanted,
            state.layout.live,
            state.stored,
            had=state.had,
            dispatched=self.dispatched,
        )

    def costs(self, x: np.ndarray) -> np.ndarray:
        """What the model charges for each step of a dispatch, drops included."""
        return self.outlook(self.usable()).costs(x)

    @cached_property
    def closable(self) -> np.ndarray:
        """All parts, less the ties if there is no control to close them."""
        network = self.env.network
        parts = np.ones(len(network.parts), dtype=bool)
        parts[network.branches] = (
            network.normally_closed | network.hookups | ("switching" in self.env.controls)
        )
        return parts

    @cached_property
    def unsure(self) -> np.ndarray:
        """The parts that may be off although they are usable and closable.

        A relaxation that does not follow the topology must allow both of their states.
        """
        env = self.env
        topology = env.topology
        parts = env.dispatcher.protection.trippable.copy()
        parts[[part for part, _ in topology.followers]] = True
        opens = env.network.switchable if "switching" in env.controls else topology.refusable
        parts[env.network.branches] |= opens | env.network.hookups | topology.stepwise
        return parts


def _true_outages(env: DisasterEnv) -> list[Outage]:
    """The scenario's outages that no crew has begun and no hardening prevents, in order of time."""
    state = env.state
    network = env.network
    outages = []
    for damage in sorted(env.scenario.damage, key=lambda damage: damage.step):
        asset = network.asset_index[damage.part]
        is_to_come = damage.step > state.t and not state.hardened[asset]
        if asset in state.waiting or is_to_come:
            outages.append(Outage(asset, damage.step, damage.repair_steps))
    # Gas loads that have lost pressure wait for a crew too.
    for asset in state.waiting:
        if asset in network.relit:
            hours = network.repair_hours(network.parts[network.assets[asset]])
            outages.append(Outage(asset, state.t, int(hours)))
    return sorted(outages, key=lambda outage: outage.fails)


def foreseen(env: gym.Env[Any, Any]) -> Problem:
    """The rest of the episode as someone knows it who has read the scenario, on a fork."""
    twin = require_running(env).fork()
    if twin.scenario.adaptive and twin.state.t < twin.scenario.event_start:
        raise InputError(
            "This scenario's damage is not chosen yet, so hindsight cannot know it. "
            "Use iesenv_baselines.reference(env), or call hindsight once the event has begun."
        )
    return Problem.clairvoyant(twin)
