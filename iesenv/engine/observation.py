"""What the agent sees: one flat vector in [0, 1], with a name for every entry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from iesenv.compiled import Bundle, clear, copy_into, kernel
from iesenv.memo import Memo
from iesenv.physics.timeline import Changes, TimelineBuilder
from iesenv.read_only import Shared
from iesenv.rules.rule import HOURS, Mechanism, Phase

if TYPE_CHECKING:
    from iesenv.hazards import Scenario

FORECAST_HOURS = (1, 2, 4, 8)
#: Readings of the last step's solution, each scaled to its range.
_GAUGES = ("flow", "throughput", "voltage", "pressure")
#: The groups in their released order. Any others come after them.
_ORDER = (
    *("time", "warning", "forecast", "demand", "available", "phase", "resources", "risk"),
    *("hardened", "damaged", "repair_hours", "in_repair", "queue_place", "closed", "live"),
    *("stored", "served", *_GAUGES),
)


class Observer(Shared):
    """The observation's layout, and its entries that belong to no rule.

    It reads the scenario's warning, and its present step only.
    """

    def __init__(self, builder: TimelineBuilder, rules: Sequence[Mechanism]) -> None:
        self.builder = builder
        period = builder.period
        self.network = network = period.network
        case = network.case
        ids = network.ids
        gauges = {name: np.flatnonzero(period.family == name) for name in _GAUGES}
        own = {
            "time": ["elapsed", "left", "hour_sin", "hour_cos"],
            "warning": ["severity", "starts_in", "ends_in"],
            "forecast": [f"{name}+{h}h" for h in FORECAST_HOURS for name in case.profiles],
            "demand": ids[network.loads],
            "available": ids[network.sources],
            "phase": [phase.name.lower() for phase in Phase],
            "risk": list(network.asset_index),
            "served": ids[network.loads],
        } | {name: [ids[part] for part in period.part[at]] for name, at in gauges.items()}
        groups: dict[str, list[str]] = {group: [] for group in _ORDER}
        for observed in (own, *(rule.observed() for rule in rules)):
            for group, entries in observed.items():
                groups[group] = groups.get(group, []) + entries
        self.names = [f"{group}/{entry}" for group, entries in groups.items() for entry in entries]
        self._places = consecutive({group: len(entries) for group, entries in groups.items()})
        self.layout = {
            name: at for name, at in self._places.items() if name in _ORDER or groups[name]
        }

        #: The columns that the gauges read.
        self.gauges = np.concatenate(list(gauges.values()))
        tops = {name: max(values) for name, values in case.profiles.items()}
        sizes = [x.peak_mw * tops.get(x.profile or "", 1) for x in case.loads]
        sizes += [s.capacity_mw * tops.get(s.profile or "", 1) for s in case.sources]
        #: The MW that a demand or an available power of 1 stands for.
        self.full_scale = 2 * np.array(sizes)
        self._per_size = _inverse(self.full_scale)
        self._per_top = _inverse(np.array(list(tops.values())))
        self._clocks = Memo[np.ndarray](24)

    @property
    def space(self) -> spaces.Box:
        """A new observation space."""
        return spaces.Box(0, 1, (len(self.names),), np.float32)

    def constants(self) -> dict[str, Any]:
        """What `observe_common` and the rules read from the system."""
        period = self.builder.period
        low = period.lower[self.gauges]
        high = period.upper[self.gauges]
        seen = Bundle(**{group: place.start for group, place in self._places.items()})
        return {
            "seen": seen,
            "gauges": self.gauges,
            "gauge_zero": low,
            "gauge_gain": _inverse(high - low),
        }

    def tables(self, scenario: "Scenario", changes: Changes) -> dict[str, np.ndarray]:
        """The entries that depend on time alone, one row for each step, and the warned risks."""
        warning = scenario.warning
        layout = self.layout
        t = np.arange(scenario.horizon + 1)
        when = scenario.start_hour, scenario.horizon
        timed = self._clocks.get(when, lambda: self._clock(*when)).copy()
        issued = [(0, warning.severity, warning.start, warning.end)]
        issued += [(x.step, x.severity, x.start, x.end) for x in scenario.updates]
        known = np.array(issued)
        known = known[np.searchsorted(known[:, 0], t, side="right") - 1]
        timed[:, layout["warning"]] = np.c_[known[:, 1], (known[:, 2:] - t[:, None]) / HOURS]
        power = timed[:, layout["demand"].start :]
        power[:-1] = np.concatenate([changes.demand, changes.available], axis=1) * self._per_size
        power[-1] = power[-2]
        risk = np.zeros(len(self.network.assets), dtype=np.float32)
        risk[[self.network.asset_index[name] for name in warning.risk]] = list(
            warning.risk.values()
        )
        return {"timed": np.minimum(np.maximum(timed, 0, out=timed), 1, out=timed), "risk": risk}

    def _clock(self, start_hour: int, horizon: int) -> np.ndarray:
        """That table with only the time and the forecasts, which many scenarios share."""
        t = np.arange(horizon + 1)
        timed = np.zeros((horizon + 1, self.layout["available"].stop))
        angle = (start_hour + t) * (2 * np.pi / 24)
        time = [
            t / horizon,
            (horizon - t) / HOURS,
            (1 + np.sin(angle)) / 2,
            (1 + np.cos(angle)) / 2,
        ]
        ahead = self.builder.profiles(start_hour, horizon + 1 + FORECAST_HOURS[-1])
        ahead = ahead[:, :-1] * self._per_top
        timed[:, self.layout["time"]] = np.column_stack(time)
        timed[:, self.layout["forecast"]] = np.hstack(
            [ahead[h : h + len(t)] for h in FORECAST_HOURS]
        )
        return timed.astype(np.float32)


@kernel
def observe_common(s: Bundle, p: Bundle, e: Bundle, out: np.ndarray) -> None:
    """Write the entries that belong to no rule, and zeros for the others."""
    clear(out)
    copy_into(out, p.timed[e.t])
    out[s.seen.phase + e.phase] = 1.0
    copy_into(out[s.seen.risk :], p.risk)
    served = out[s.seen.served :]
    gauges = out[s.seen.flow :]
    for k in range(len(e.served)):
        served[k] = min(e.served[k] * (1 / e.demand[k]), 1.0) if e.demand[k] > 0 else 0.0
    for k in range(len(s.gauges)):
        gauges[k] = min(max((e.x[s.gauges[k]] - s.gauge_zero[k]) * s.gauge_gain[k], 0.0), 1.0)


def consecutive(sizes: dict[str, int]) -> dict[str, slice]:
    """Where each of these lies, if they follow each other."""
    stops = np.cumsum(list(sizes.values()), dtype=int).tolist()
    return {name: slice(stop - sizes[name], stop) for name, stop in zip(sizes, stops, strict=True)}


def _inverse(values: np.ndarray) -> np.ndarray:
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)
