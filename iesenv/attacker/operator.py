"""The lower level: the least cost of a day in the normal topology, given the attack."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iesenv.attacker.sets import Attack
from iesenv.errors import SolverError
from iesenv.hazards.scenario import Scenario
from iesenv.physics import Period, Program, TimelineBuilder
from iesenv.physics.cycling import solve_without_cycling
from iesenv.physics.highs import OPTIMAL, PRECISE, rerun
from iesenv.rules.switching import Layout, Topology


class Dispatch(NamedTuple):
    """The cost of some hours, and their solutions, one row each."""

    cost: float
    x: np.ndarray


class Resolver:
    """A linear program that is solved again and again, each time from the last basis."""

    def __init__(self, program: Program) -> None:
        self.scale, self._solver = program.scale, program.solver(relaxed=True, **PRECISE)

    def bound(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def price(self, columns: np.ndarray, cost: np.ndarray) -> None:
        self._solver.changeColsCost(len(columns), columns.astype(np.int32), cost / self.scale)

    def solve(self) -> float:
        """The least cost, or infinity if there is no solution."""
        if rerun(self._solver) != OPTIMAL:
            return np.inf
        return float(self._solver.getObjectiveValue() * self.scale)

    def values(self) -> np.ndarray:
        return np.array(self._solver.getSolution().col_value)


class Operator:
    """Prices attacks. All branches of an attack break at the event, and none is repaired."""

    def __init__(self, period: Period, day: Scenario) -> None:
        self.period, self.day = period, day
        self.network = network = period.network
        builder = TimelineBuilder(period)
        self.timeline = builder.build(day.horizon, day.start_hour, day.event_start, day.factors)
        self.topology = Topology(network)
        self.intact = self.topology.resolve(self._usable(()), network.normally_closed)
        #: The hours from the event on.
        self.after = slice(day.event_start, day.horizon)
        #: The value of the most valuable load, and of all the day's demand.
        self.scale = float(builder.value.max())
        self.at_stake = max(float(self.timeline.demand.sum(axis=0) @ builder.value), 1.0)
        self.linear = not (network.case.whole_loads or period.integer.any())
        self.charge, self.discharge, self.stored = (
            period.column(family)[network.storages] for family in ("charge", "discharge", "stored")
        )
        #: The storage decisions before the event, as an index into the day's solution.
        self._prepared = (slice(day.event_start), np.concatenate([self.charge, self.discharge]))
        self._brackets: dict[Attack, tuple[float, float]] = {}
        self._estimates: dict[Attack, float] = {}

    def _usable(self, attack: Attack) -> np.ndarray:
        network = self.network
        damaged = np.isin(network.assets, np.array(attack, dtype=int) + network.branches.start)
        return network.usable(damaged)

    def layout(self, attack: Attack, live_before: np.ndarray | None = None) -> Layout:
        """The topology that the attack leaves."""
        closed = self.network.normally_closed
        return self.topology.resolve(self._usable(attack), closed, live_before)

    def _active(self, attack: Attack) -> np.ndarray:
        """The active parts in each hour."""
        layout, rows = self.intact, []
        for t in range(self.day.horizon):
            if self.topology.stepwise or t == self.day.event_start:
                layout = self.layout(attack if t >= self.day.event_start else (), layout.live)
            rows.append(layout.active)
        return np.array(rows)

    def _program(self, active: np.ndarray) -> tuple[Program, np.ndarray]:
        program = Program(self.scale)
        x = np.array([program.add_period(self.timeline, t, on) for t, on in enumerate(active)])
        initial = [store.initial_mwh for store in self.network.case.storages]
        program.link_storage(self.timeline, x, initial)
        return program, x

    def _exactly(self, program: Program, x: np.ndarray) -> Dispatch:
        found = solve_without_cycling(program, x[:, self.charge], x[:, self.discharge])
        if found.status != "optimal":
            raise SolverError(
                f"Case '{self.network.case.name}' has no dispatch, even with all load shed. "
                "Let the voltage_pu and pressure_bar limits of connected nodes overlap."
            )
        return self._priced(found.x[x])

    def _priced(self, x: np.ndarray) -> Dispatch:
        hours = slice(len(x))
        cost = (self.timeline.cost[hours] * x).sum() + self.timeline.constant[hours].sum()
        return Dispatch(float(cost) if abs(cost) > 1e-10 * self.at_stake else 0.0, x)

    @cached_property
    def _whole_day(self) -> tuple[Resolver, np.ndarray, np.ndarray, np.ndarray]:
        program, x = self._program(self._active(()))
        return Resolver(program), x, program.lower[x], program.upper[x]

    def _linearly(self, attack: Attack, blind: bool = False) -> tuple[float, Dispatch | None]:
        """The cost if stores could cycle, and a dispatch in which each keeps its net direction."""
        resolver, columns, lower, upper = self._whole_day
        wanted = self.period.bounds(self._active(attack), self.timeline.upper)
        first = self.period.family == "stored_before"
        wanted[0][0, first], wanted[1][0, first] = lower[0, first], upper[0, first]
        if blind:
            prepared = self._prepared
            wanted[0][prepared] = wanted[1][prepared] = self.precaution.x[prepared]
        least = None
        while True:
            moved = (wanted[0] != lower) | (wanted[1] != upper)
            lower[:], upper[:] = wanted
            resolver.bound(columns[moved], lower[moved], upper[moved])
            if (cost := resolver.solve()) == np.inf:
                return least or 0.0, None
            least = cost if least is None else least
            x = resolver.values()[columns]
            charge, discharge = x[:, self.charge], x[:, self.discharge]
            hours, stores = np.nonzero(np.minimum(charge, discharge) > 1e-8)
            if not len(hours):
                return least, self._priced(x)
            lesser = np.where(charge < discharge, self.charge, self.discharge)
            wanted[1][hours, lesser[hours, stores]] = 0

    def dispatch(self, attack: Attack, blind: bool = False) -> Dispatch:
        """The best day. As in the paper, the hours before the event are planned for the attack.

        A `blind` operator cannot know it, and spends those hours on the precaution.
        """
        least, found = self._linearly(attack, blind) if self.linear else (0.0, None)
        if found is None or found.cost > least + 1e-10 * self.at_stake:
            program, x = self._program(self._active(attack))
            if blind:
                fixed = x[self._prepared]
                program.lower[fixed] = program.upper[fixed] = self.precaution.x[self._prepared]
            found = self._exactly(program, x)
        if not blind:
            self._brackets[attack] = (found.cost, found.cost)
        return found

    def cost(self, attack: Attack, above: float = -np.inf) -> float:
        """The cost of the best day, or any lower figure if that cost is not over `above`."""
        if attack not in self._brackets:
            least, found = self._linearly(attack) if self.linear else (0.0, None)
            self._brackets[attack] = (least, found.cost if found else np.inf)
        low, high = self._brackets[attack]
        if high <= low + 1e-10 * self.at_stake:
            return high
        return low if high <= above else self.dispatch(attack).cost

    def _before_event(self, reward: np.ndarray, weight: float) -> Dispatch:
        """The hours before the event, with their cost weighted and each MWh stored rewarded."""
        program, x = self._program(self._active(())[: self.day.event_start])
        program.cost[:] *= weight
        program.cost[x[-1, self.stored]] -= reward
        return self._exactly(program, x)

    @cached_property
    def precaution(self) -> Dispatch:
        """The hours before the event for an operator who cannot know the attack.

        A stored MWh counts as a quarter of the least valuable load, so the stores are filled from
        whatever is spare.
        """
        if not self.day.event_start:
            return Dispatch(0.0, np.zeros((0, len(self.period.lower))))
        least = min(load.value_per_mwh for load in self.network.case.loads)
        return self._before_event(np.full(len(self.stored), 0.25 * least), 1.0)

    def levels(self, before: Dispatch) -> np.ndarray:
        """The MWh in each store after these hours."""
        initial = np.array([store.initial_mwh for store in self.network.case.storages])
        return np.maximum(before.x[-1, self.stored], 0) if len(before.x) else initial

    @cached_property
    def ceiling(self) -> float:
        """A cost that no attack goes above: all load shed, and everything bought regardless."""
        timeline, after = self.timeline, self.after
        bought = (timeline.cost[after].clip(min=0) * timeline.upper[after]).sum()
        return float(self.precaution.cost + timeline.constant[after].sum() + bought)

    @cached_property
    def _mean_hour(self) -> tuple[Resolver, np.ndarray]:
        """One hour with the mean bounds and the lowest costs of those from the event on.

        The mean of any feasible hours is feasible in it, so it never costs more than they do.
        """
        timeline, stores = self.timeline, self.network.case.storages
        hours, program = self.day.horizon - self.day.event_start, Program(self.scale)
        mean = replace(timeline, upper=timeline.upper[self.after].mean(axis=0)[None])
        x = program.add_period(mean, 0, self.intact.active, None, 0, ["storage_balance"])
        program.cost[x] = hours * timeline.cost[self.after].min(axis=0)
        program.offset = timeline.constant[self.after].sum()
        fullest = self.levels(self.precaution).copy()
        if self.day.event_start:
            program.offset += self._before_event(np.zeros(len(stores)), 1.0).cost
            for k, store in enumerate(stores):
                if fullest[k] < store.capacity_mwh - 1e-9:
                    reward = self.scale * (np.arange(len(stores)) == k)
                    fullest[k] = self.levels(self._before_event(reward, 0.0))[k]
        for k, store in enumerate(stores):
            drawn = (x[self.discharge[k]], hours / store.discharge_efficiency)
            added = (x[self.charge[k]], -hours * store.charge_efficiency)
            program.add_row(-np.inf, fullest[k], drawn, added)
        return Resolver(program), mean.upper[0]

    def estimate(self, attack: Attack) -> float:
        """A cost that the best day does not go below, from one mean hour."""
        if self.topology.stepwise:  # the hours differ in topology, and have no mean
            return self.cost(attack)
        if attack not in self._estimates:
            resolver, upper = self._mean_hour
            bounds = self.period.bounds(self.layout(attack).active, upper)
            resolver.bound(np.arange(len(upper)), *bounds)
            self._estimates[attack] = max(resolver.solve(), 0.0)
        return self._estimates[attack]
