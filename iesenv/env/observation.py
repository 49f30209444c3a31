"""What the agent sees: one flat vector in [0, 1], with a name for every entry."""

import numpy as np
from gymnasium import spaces

from iesenv.env.state import Phase, State
from iesenv.hazards import Scenario
from iesenv.physics import Timeline, TimelineBuilder

FORECAST_HOURS = (1, 2, 4, 8)
#: Durations are shown as a share of this many hours, and saturate there.
HOURS = 48.0
#: Crews and the hardening budget are shown as a share of this number.
COUNT = 10.0


class Observer:
    """Fills the observation. It reads the scenario's warning, and its present step only."""

    def __init__(self, builder: TimelineBuilder) -> None:
        self.builder = builder
        period = builder.period
        self.network = network = period.network
        case, ids = network.case, network.ids
        assets = list(network.asset_index)
        # Readings of the last step: (name, columns), each scaled to its range.
        gauges = {name: np.flatnonzero(period.family == name) for name in ("flow", "throughput")}
        gauges |= {name: np.flatnonzero(period.family == name) for name in ("voltage", "pressure")}
        groups = {
            "time": ["elapsed", "left", "hour_sin", "hour_cos"],
            "warning": ["severity", "starts_in", "ends_in"],
            "forecast": [f"{name}+{h}h" for h in FORECAST_HOURS for name in case.profiles],
            "demand": ids[network.loads],
            "available": ids[network.sources],
            "phase": [phase.name.lower() for phase in Phase],
            "resources": ["free_crews", "hardening_budget"],
            "risk": assets,
            "hardened": assets,
            "damaged": assets,
            "repair_hours": assets,
            "in_repair": assets,
            "queue_place": assets,
            "closed": ids[network.branches],
            "live": ids[network.nodes],
            "stored": ids[network.storages],
            "served": ids[network.loads],
        } | {name: [ids[part] for part in period.part[at]] for name, at in gauges.items()}
        self.names = [f"{group}/{entry}" for group, entries in groups.items() for entry in entries]
        stops = np.cumsum([len(entries) for entries in groups.values()]).tolist()
        self.layout = {
            group: slice(stop - len(entries), stop)
            for (group, entries), stop in zip(groups.items(), stops, strict=True)
        }
        self.space = spaces.Box(0, 1, (len(self.names),), np.float32)

        #: The columns that the last entries read.
        self.gauges = np.concatenate(list(gauges.values()))
        low, high = period.lower[self.gauges], period.upper[self.gauges]
        self._zero = np.append(np.zeros(len(case.storages) + len(case.loads)), low)
        capacities = [store.capacity_mwh for store in case.storages]
        self._fixed_gain = _inverse(
            np.concatenate([capacities, np.ones(len(case.loads)), high - low])
        )
        tops = {name: max(values) for name, values in case.profiles.items()}
        sizes = [x.peak_mw * tops.get(x.profile or "", 1) for x in case.loads]
        sizes += [s.capacity_mw * tops.get(s.profile or "", 1) for s in case.sources]
        #: The MW that a demand or an available power of 1 stands for.
        self.full_scale = 2 * np.array(sizes)
        self._per_size = _inverse(self.full_scale)
        self._per_top = _inverse(np.array(list(tops.values())))

    def start(self, scenario: Scenario, timeline: Timeline) -> None:
        """Prepare what depends on time alone."""
        horizon, warning = scenario.horizon, scenario.warning
        t = np.arange(horizon + 1)
        present = np.minimum(t, horizon - 1)
        angle = (scenario.start_hour + t) * (2 * np.pi / 24)
        ahead = self.builder.profiles(scenario.start_hour, horizon + 1 + FORECAST_HOURS[-1])
        ahead = ahead[:, :-1] * self._per_top
        self._timed = (
            np.column_stack(
                [
                    t / horizon,
                    (horizon - t) / HOURS,
                    (1 + np.sin(angle)) / 2,
                    (1 + np.cos(angle)) / 2,
                    np.full(len(t), warning.severity),
                    (warning.start - t) / HOURS,
                    (warning.end - t) / HOURS,
                    *(ahead[h : h + len(t)] for h in FORECAST_HOURS),
                    np.hstack([timeline.demand, timeline.available])[present] * self._per_size,
                ]
            )
            .clip(0, 1)
            .astype(np.float32)
        )
        self._gain = np.tile(self._fixed_gain, (len(t), 1))
        loads = len(self.network.case.storages) + np.arange(len(self.network.case.loads))
        self._gain[:, loads] = _inverse(timeline.demand[np.maximum(t - 1, 0)])
        self._blank = np.zeros(len(self.names), dtype=np.float32)
        at_risk = [self.network.asset_index[name] for name in warning.risk]
        self._blank[self.layout["risk"]][at_risk] = list(warning.risk.values())
        self._shown: tuple[object, object, np.ndarray] = (None, None, self._blank)

    def observe(self, state: State, free_crews: int) -> np.ndarray:
        """A fresh observation."""
        layout, t = self.layout, state.t
        situation = (state.phase, free_crews, state.budget_left, *state.waiting, -1, *state.jobs)
        if state.layout is not self._shown[0] or situation != self._shown[1] or state.phase == 0:
            self._shown = state.layout, situation, self._describe(state, free_crews)
        out = self._shown[2].copy()
        out[: layout["phase"].start] = self._timed[t]
        for asset, done in state.jobs.items():
            out[layout["repair_hours"].start + asset] = min((done - t) / HOURS, 1)
        readings = np.concatenate((state.stored, state.served, state.x[self.gauges]))
        readings -= self._zero
        readings *= self._gain[t]
        np.minimum(np.maximum(readings, 0.0, out=readings), 1.0, out=readings)
        out[layout["stored"].start :] = readings
        return out

    def _describe(self, state: State, free_crews: int) -> np.ndarray:
        """The entries that change only when something happens."""
        out, layout = self._blank.copy(), self.layout
        out[layout["phase"].start + state.phase] = 1
        out[layout["resources"].start] = free_crews / COUNT
        out[layout["resources"].start + 1] = state.budget_left / COUNT
        out[layout["hardened"]] = state.hardened
        out[layout["damaged"]] = state.damaged
        hours, queue = layout["repair_hours"].start, layout["queue_place"].start
        for place, asset in enumerate(state.waiting):
            out[queue + asset] = 1 / (1 + place)
            out[hours + asset] = state.repair_steps.get(asset, 0) / HOURS
        for asset in state.jobs:
            out[layout["in_repair"].start + asset] = 1
        out[layout["closed"]] = state.layout.active[self.network.branches]
        out[layout["live"]] = state.layout.live
        return np.minimum(out, 1, out=out)  # type: ignore[no-any-return]


def _inverse(values: np.ndarray) -> np.ndarray:
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)
