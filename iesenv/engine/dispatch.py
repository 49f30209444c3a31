"""The dispatch of one step: follow the set-points, then shed the least valuable load."""

import copy

import numpy as np

from iesenv.engine.hot_solver import HotSolver
from iesenv.engine.segments import solve_segmented
from iesenv.model import Model
from iesenv.physics import Period, Timeline
from iesenv.physics.hours import add_hours
from iesenv.rules.pickup import choices, serve
from iesenv.rules.protection import Protection
from iesenv.rules.switching import Layout, Topology

#: The reward for each MW of a set-point followed, with the most valuable load worth 1.
FOLLOW = 1e3
#: A load that lacks less than this many units of power counts as whole. Rounded set-points can
#: leave a store that a plan empties exactly a little short.
_WHOLE = 5e-7


class Dispatcher:
    """Turns set-points into the bounds and costs of a period, and solves it."""

    def __init__(self, period: Period) -> None:
        self.period = period
        network, case = period.network, period.network.case
        self.draw = period.column("draw")[network.loads]
        self.throughput = period.column("throughput")[network.converters]
        self.charge, self.discharge, self._before, self.stored = (
            period.column(family)[network.storages]
            for family in ("charge", "discharge", "stored_before", "stored")
        )
        self.topology = Topology(network)
        self.protection, value = Protection(period, self.topology), period.value
        #: The value of the most valuable load, by which all costs are divided.
        self.scale = float(value.max())
        # Tie-breakers, far below any load's value. An automatic store refills from spare energy,
        # and discharges to save load but not to save purchases. Wind and sun come first.
        least = float(value.min()) / self.scale
        price = max(
            (
                source.price_per_mwh * max(case.profiles.get(source.price_profile or "", (1,)))
                for source in case.sources
            ),
            default=0,
        )
        rank = 1 + np.arange(len(case.storages)) / (8 * max(len(case.storages), 1))
        self._preference = np.zeros(len(period.lower))
        self._preference[self.charge] = -1e-4 * least * rank
        reserve = min(4 * price / self.scale + 1e-3 * least, 0.25 * least)
        self._preference[self.discharge] = reserve * rank
        if not price:
            firm = [source.kind not in ("wind", "pv") for source in case.sources]
            self._preference[period.column("output")[network.sources][firm]] = 1e-6 * least
        self._stores = [
            (
                int(b),
                int(c),
                int(d),
                s.power_mw,
                s.initial_mwh,
                1 - s.self_discharge_per_h,
                s.charge_efficiency,
            )
            for b, c, d, s in zip(
                self._before, self.charge, self.discharge, case.storages, strict=True
            )
        ]
        self._converters = [
            (int(u), c.capacity_mw) for u, c in zip(self.throughput, case.converters, strict=True)
        ]
        self._discrete = case.whole_loads or bool(period.integer.any())
        self._linear = HotSolver(period, self._typical_cost(value))
        # What the last call derived from its timeline and from its active parts.
        self._timeline: Timeline | None = None
        self._active = b""

    def _typical_cost(self, value: np.ndarray) -> np.ndarray:
        cost = self._preference.copy()
        cost[self.draw] = -value / self.scale
        return cost

    def storage_shares(self, x: np.ndarray) -> np.ndarray:
        """The storage set-points that a solution amounts to."""
        power = np.array([store.power_mw or 1.0 for store in self.period.network.case.storages])
        return np.clip((x[self.discharge] - x[self.charge]) / power, -1, 1)

    def coupling_shares(self, x: np.ndarray) -> np.ndarray:
        """The converters' set-points that a solution amounts to."""
        capacity = np.array([capacity or 1.0 for _, capacity in self._converters])
        return np.clip(x[self.throughput] / capacity, 0, 1)

    def forget(self) -> None:
        """Start the next solve as a new object would."""
        self._linear.forget()

    def __copy__(self) -> "Dispatcher":
        twin = object.__new__(Dispatcher)
        twin.__dict__.update(self.__dict__, _linear=copy.copy(self._linear))
        return twin

    def settle(
        self,
        timeline: Timeline,
        t: int,
        usable: np.ndarray,
        wanted: np.ndarray,
        live_before: np.ndarray,
        *set_points: np.ndarray | None,
    ) -> tuple[Layout, np.ndarray]:
        """The layout and the solution of an hour, for the branches wanted closed.

        `set_points` are the last arguments of `solve`, from the stores' levels on.
        """

        def dispatch(layout: Layout) -> np.ndarray | None:
            return self.solve(timeline, t, self.topology.energised(layout), *set_points)  # type: ignore[arg-type]

        if (x := dispatch(layout := self.topology.resolve(usable, wanted, live_before))) is None:
            return self.protection.resolve(usable, wanted, live_before, dispatch)
        return layout, x

    def solve(
        self,
        timeline: Timeline,
        t: int,
        active: np.ndarray,
        stored: np.ndarray,
        storage: np.ndarray,
        coupling: np.ndarray,
        pickup: np.ndarray | None = None,
    ) -> np.ndarray | None:
        """The period's solution, if it has one. Set-points are shares, and NaN is automatic."""
        period, noise = self.period, 1e-9 * self.period.units.mw
        if timeline is not self._timeline:
            self._timeline, self._costs = timeline, timeline.cost / self.scale + self._preference
        if (key := active.tobytes()) != self._active:
            self._active, self._on = key, active[period.part]
            self._lower = np.where(self._on, period.lower, period.off_lower)
        lower, cost = self._lower.copy(), self._costs[t].copy()
        upper = np.where(self._on, timeline.upper[t], period.off_upper)
        if pickup is not None:
            upper[self.draw[~pickup]] = 0
        automatic = []
        for store, level, share in zip(
            self._stores, stored.tolist(), storage.tolist(), strict=True
        ):
            before, charge, discharge, power, normal, kept, efficiency = store
            lower[before] = upper[before] = level
            if share != share:
                if (room := max(normal - kept * level, 0) / efficiency) < upper[charge]:
                    upper[charge] = room
                automatic.append((charge, discharge))
            else:
                used, idle = (discharge, charge) if share > 0 else (charge, discharge)
                upper[used], upper[idle] = min(upper[used], abs(share) * power), 0
                cost[used] = -FOLLOW
        for (column, capacity), share in zip(self._converters, coupling.tolist(), strict=True):
            if share == share:
                upper[column], cost[column] = min(upper[column], share * capacity), -FOLLOW
        while True:
            if self._discrete:
                x = self._solve_discrete(timeline, t, active, lower, upper, cost)
            else:
                x = self._linear.solve(lower, upper, cost)
            if x is None:
                return None
            # A store that both charges and discharges is dumping energy. Keep its net direction.
            cycling = [c if x[c] < x[d] else d for c, d in automatic if x[d] > noise < x[c]]
            if not cycling:
                return np.minimum(np.maximum(x, lower), upper)  # type: ignore[no-any-return]
            upper = upper.copy()
            upper[cycling] = 0

    def _solve_discrete(
        self,
        timeline: Timeline,
        t: int,
        active: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        cost: np.ndarray,
    ) -> np.ndarray | None:
        network, unit = self.period.network, self.period.units.mw
        if not self.period.integer.any():
            if (x := self._linear.solve(lower, upper, cost)) is None:
                return None
            drawn = x[self.draw]
            if np.all(np.minimum(drawn, timeline.upper[t, self.draw] - drawn) < _WHOLE * unit):
                return x
        model = Model(unit_mw=unit)
        hour = add_hours(model, timeline, [t], active, weight=0)
        model.lower[:], model.upper[:], model.cost[:] = lower, upper, cost
        if network.case.whole_loads:
            serve(model, hour, choices(model, network, [t]))
        tolerance = _WHOLE if network.case.whole_loads else 1e-8
        solution = solve_segmented(model, hour, gap=0, mip_feasibility_tolerance=tolerance)
        return solution.x[hour.x[0]] if solution.status == "optimal" else None
