"""The orders of repair that have been tried, each priced by its relaxed dispatch."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from iesenv.case import CARRIERS
from iesenv.physics import Timeline
from iesenv.physics.period import GAS_LAWS, LAWS, POWER_LAWS
from iesenv_baselines.hindsight.bounds.damage_prices import StatePrices
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import Relaxed, relaxed_dispatch
from iesenv_baselines.hindsight.bounds.storage_prices import Valuations
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.ordering import along_paths
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import contract

#: The LPs that a state's search over radial topologies takes at most, unless it is given time.
#: It gets fewer if they have more rows and columns than this.
_EFFORT = 2000
_USUAL_SIZE = 800


class Schedules:
    """Also holds the smallest model that has priced the best of them rightly.

    That `timeline` has one node for each zone, but keeps every branch whose rating has mattered.
    """

    def __init__(self, problem: Problem, clock: TimeLimit) -> None:
        self._clock = clock
        self.problem, self.best = _with_laws(problem, along_paths(problem), clock)
        self._kept = self.problem.threatened | self._congested(self.best)
        if problem.env.case.states:  # that search dispatches no other order in full
            self._kept[problem.env.network.branches] |= ~problem.env.network.normally_closed
        self.valuations = Valuations(self.problem)
        self._contract()
        #: Prices from `trees`, once they are worth finding for every state.
        self.radial: StatePrices | None = None
        #: By when each job is back. All but the best are dispatched in the small model.
        self.tried = {self.key(self.best.order, []): self.best}

    def key(self, order: list[int], hardened: list[int]) -> bytes:
        """The same for all decisions under which each job is back at the same time."""
        return self.problem.back(order, hardened).tobytes()

    def consider(self, order: list[int], hardened: list[int]) -> Relaxed:
        """Price these decisions, unless that has been done."""
        if (key := self.key(order, hardened)) not in self.tried:
            found = relaxed_dispatch(self.problem, order, hardened, self._clock.last, self.timeline)
            self.tried[key] = found
            if found.cost < self.best.cost - self.problem.env.period.cost_floor:
                self.best = min(self.best, self.in_full(found), key=lambda relaxed: relaxed.cost)
        return self.tried[key]

    def in_full(self, found: Relaxed) -> Relaxed:
        """The same decisions, dispatched with every branch. Those that matter are kept from now."""
        if found.whole:
            return found
        full = relaxed_dispatch(self.problem, found.order, found.hardened, self._clock.last)
        self.tried[self.key(full.order, full.hardened)] = full
        missed = self._congested(full) & ~self._kept
        if missed.any() and self.problem.gap_between(full.cost, found.cost) > self.problem.gap / 10:
            self._kept = self._kept | missed
            self._contract()
        return full

    def least(self, found: Relaxed) -> float:
        """What a schedule costs at least, by all that is known of its states' prices."""
        out = self.problem.out(self.problem.back(found.order, found.hardened))
        end = self._clock.end
        numbers = {*self.valuations.lifted, *[0] * bool(self.radial)}
        return float(
            np.nanmax([found.cost, *(self.fine.along(n, out, end).sum() for n in numbers)])
        )

    def most_promising(self, among: Iterable[Relaxed], cutoff: float) -> Relaxed | None:
        """The schedule with the lowest `least`, if that is below `cutoff`."""
        best = None
        for found in sorted(among, key=lambda found: found.cost):
            if found.cost < cutoff and (least := self.least(found)) < cutoff:
                best = found
                cutoff = least
        return best

    def topologies(self, found: Relaxed) -> dict[int, np.ndarray]:
        """The closed branches that the search over trees has for each new state of a schedule."""
        problem = self.problem
        number = self.valuations.near(found.values)
        hints = {}
        out = problem.out(problem.back(found.order, found.hardened))
        changed = np.diff(np.c_[out, problem.kinds], axis=0, prepend=-1).any(axis=1)
        for row in np.flatnonzero(changed).tolist():
            if self.radial and self._clock.left > 0:
                hints[problem.steps[row]] = self.radial.search(
                    number, problem.steps[row], out[row]
                )[1]
        return hints

    def _congested(self, found: Relaxed) -> np.ndarray:
        return np.asarray(found.congestion > self.problem.gap / 10 * found.cost)

    def floor(self) -> float:
        """A weak bound that is quick to find: crews for every job, and stores that never empty."""
        problem = self.problem
        # Under a law, a branch that is mended can cost more.
        if np.isin(self.timeline.period.row_family, LAWS).any():
            return -np.inf
        back = problem.soonest * (not problem.may_harden)
        return float(
            np.nan_to_num(
                self.prices.along(0, problem.out(back), self._clock.last).sum(), nan=-np.inf
            )
        )

    @property
    def fine(self) -> StatePrices:
        """The best prices there are."""
        return self.radial or self.prices

    def trees(self, tolerance: float) -> StatePrices | None:
        """Prices that search the radial topologies, unless the case is beyond that search."""
        problem = self.problem
        env = self.problem.env
        plain = not (env.topology.stepwise or env.dispatcher.protection.trippable.any())
        if not (plain and env.case.power_flow == "lindistflow" and "switching" in env.controls):
            return None
        timeline = self._small([law for law in problem.dropped if law not in POWER_LAWS])
        effort = _EFFORT * min(_USUAL_SIZE / sum(timeline.period.matrix.shape), 1) ** 2
        return StatePrices(problem, timeline, self.valuations, max(round(effort), 10), tolerance)

    def _contract(self) -> None:
        self.timeline = self._small(self.problem.dropped)
        self.prices = StatePrices(self.problem, self.timeline, self.valuations)

    def _small(self, dropped: Sequence[str]) -> Timeline:
        problem = self.problem
        network = self.problem.env.network
        laws = {"electricity": POWER_LAWS, "gas": GAS_LAWS}
        lawful = [CARRIERS.index(name) for name, rows in laws.items() if rows[0] not in dropped]
        kept = self._kept | ~problem.closable | np.isin(network.carrier, lawful)
        lossy = np.array([branch.kind == "feeder" for branch in network.case.branches], dtype=bool)
        merged = ~(kept[network.branches] | lossy)
        apart = problem.threatened | network.case.whole_loads
        return contract(problem.tight, merged, apart, dropped)


def _with_laws(problem: Problem, order: list[int], clock: TimeLimit) -> tuple[Problem, Relaxed]:
    """The problem with the laws that need no binaries, if they bind, and this order's dispatch."""
    env = problem.env
    found = relaxed_dispatch(problem, order, [], clock.last)
    # A law says nothing at a branch that may be open, and segments would need binaries.
    unsure = env.network.carrier[env.network.branches][problem.unsure[env.network.branches]]
    if CARRIERS.index("gas") in unsure or env.topology.stepwise or env.period.integer.any():
        return problem, found
    dropped = POWER_LAWS if CARRIERS.index("electricity") in unsure else ()
    if not np.isin(env.period.row_family, list({*problem.dropped} - {*dropped})).any():
        return problem, found
    raised = relaxed_dispatch(tighter := replace(problem, dropped=dropped), order, [], clock.last)
    binds = problem.gap_between(raised.cost, found.cost) > problem.gap / 2
    return (tighter, raised) if binds else (problem, found)
