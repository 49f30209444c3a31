"""What the agent sees: one flat vector in [0, 1], with a name for every entry."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from iesenv.compiled import clear, copy_into, kernel
from iesenv.engine.bundles import ScenarioTables
from iesenv.hazards import Scenario
from iesenv.hazards.phase import Phase
from iesenv.memo import Memo
from iesenv.physics.timeline import Changes, TimelineBuilder
from iesenv.read_only import Shared
from iesenv.rules.bundles import Constants, Episode, ObservationOffsets
from iesenv.rules.rule import HOURS, Mechanism

#: How far ahead the observation shows each profile.
FORECAST_HOURS = (1, 2, 4, 8)
_HOURS_PER_DAY = 24
#: An entry of 1 is so many times a load's or a source's usual peak, which a hazard may raise.
_HEADROOM = 2
#: Readings of the last step's solution, each scaled to its range.
_GAUGES = ("flow", "throughput", "voltage", "pressure")
#: The groups in their released order. Any others come after them.
_RELEASED_GROUPS = (
    "time",
    "warning",
    "forecast",
    "demand",
    "available",
    "phase",
    "resources",
    "risk",
    "hardened",
    "damaged",
    "repair_hours",
    "in_repair",
    "queue_place",
    "closed",
    "live",
    "stored",
    "served",
    *_GAUGES,
)


class Observer(Shared):
    """The observation's layout, and its entries that belong to no rule.

    It reads the scenario's warning, and its present step only.
    """

    def __init__(self, builder: TimelineBuilder, rules: Sequence[Mechanism]) -> None:
        self.builder = builder
        period = builder.period
        self.network = period.network
        case = self.network.case

        gauges = {name: np.flatnonzero(period.family == name) for name in _GAUGES}
        #: The columns that the gauges read.
        self.gauges = np.concatenate(list(gauges.values()))
        groups: dict[str, list[str]] = {group: [] for group in _RELEASED_GROUPS}
        for observed in (self._common_entries(gauges), *(rule.observed() for rule in rules)):
            for group, entries in observed.items():
                groups.setdefault(group, []).extend(entries)
        #: Each entry's name, as GROUP/ENTRY.
        self.names = [f"{group}/{entry}" for group, entries in groups.items() for entry in entries]
        self._places = consecutive({group: len(entries) for group, entries in groups.items()})
        #: Where each group lies. An empty one is listed only if it was released so.
        self.layout = {
            group: place
            for group, place in self._places.items()
            if group in _RELEASED_GROUPS or groups[group]
        }

        peaks = {name: max(values) for name, values in case.profiles.items()}
        peak_mw = [load.peak_mw * peaks.get(load.profile or "", 1) for load in case.loads]
        for source in case.sources:
            peak_mw.append(source.capacity_mw * peaks.get(source.profile or "", 1))
        #: The MW that a demand or an available power of 1 stands for.
        self.full_scale = _HEADROOM * np.array(peak_mw)
        self._per_full_scale = _inverse(self.full_scale)
        self._per_profile_peak = _inverse(np.array(list(peaks.values())))
        self._clocks = Memo[np.ndarray](_HOURS_PER_DAY)

    def _common_entries(self, gauges: dict[str, np.ndarray]) -> dict[str, list[str]]:
        """The names of the entries that belong to no rule, by group."""
        network = self.network
        ids = network.ids
        profiles = network.case.profiles
        groups = {
            "time": ["elapsed", "left", "hour_sin", "hour_cos"],
            "warning": ["severity", "starts_in", "ends_in"],
            "forecast": [f"{name}+{hours}h" for hours in FORECAST_HOURS for name in profiles],
            "demand": ids[network.loads],
            "available": ids[network.sources],
            "phase": [phase.name.lower() for phase in Phase],
            "risk": list(network.asset_index),
            "served": ids[network.loads],
        }
        for name, columns in gauges.items():
            groups[name] = [ids[part] for part in self.builder.period.part[columns]]
        return groups

    @property
    def space(self) -> spaces.Box:
        """A new observation space."""
        return spaces.Box(0, 1, (len(self.names),), np.float32)

    def constants(self) -> dict[str, Any]:
        """What `observe_common` and the rules read from the system."""
        period = self.builder.period
        low = period.lower[self.gauges]
        high = period.upper[self.gauges]
        starts = {group: place.start for group, place in self._places.items()}
        return {
            "seen": ObservationOffsets(**starts),
            "gauges": self.gauges,
            "gauge_zero": low,
            "gauge_gain": _inverse(high - low),
        }

    def tables(self, scenario: Scenario, changes: Changes) -> dict[str, np.ndarray]:
        """The fields `timed` and `risk` of `ScenarioTables`."""
        start_hour = scenario.start_hour
        horizon = scenario.horizon
        clock = self._clocks.get((start_hour, horizon), lambda: self._clock(start_hour, horizon))
        timed = clock.copy()
        timed[:, self.layout["warning"]] = _warning_entries(scenario)
        power = timed[:, self.layout["demand"].start :]
        mw = np.concatenate([changes.demand, changes.available], axis=1)
        power[:-1] = mw * self._per_full_scale
        power[-1] = power[-2]  # the last observation has no hour of its own
        np.maximum(timed, 0, out=timed)
        np.minimum(timed, 1, out=timed)

        warned = scenario.warning.risk
        at_risk = [self.network.asset_index[name] for name in warned]
        risk = np.zeros(len(self.network.assets), dtype=np.float32)
        risk[at_risk] = list(warned.values())
        return {"timed": timed, "risk": risk}

    def _clock(self, start_hour: int, horizon: int) -> np.ndarray:
        """The table `timed` with only the time and the forecasts, which many scenarios share."""
        t = np.arange(horizon + 1)
        timed = np.zeros((horizon + 1, self.layout["available"].stop))
        angle = (start_hour + t) * (2 * np.pi / _HOURS_PER_DAY)
        time = [
            t / horizon,
            (horizon - t) / HOURS,
            (1 + np.sin(angle)) / 2,
            (1 + np.cos(angle)) / 2,
        ]
        timed[:, self.layout["time"]] = np.column_stack(time)
        profiles = self.builder.profiles(start_hour, horizon + 1 + FORECAST_HOURS[-1])
        profiles = profiles[:, :-1] * self._per_profile_peak  # the last column is all ones
        forecasts = [profiles[hours : hours + len(t)] for hours in FORECAST_HOURS]
        timed[:, self.layout["forecast"]] = np.hstack(forecasts)
        return timed.astype(np.float32)


def _warning_entries(scenario: Scenario) -> np.ndarray:
    """By step: the latest warning's severity, and the time until its start and its end."""
    warning = scenario.warning
    entries = np.empty((scenario.horizon + 1, 3))
    entries[:] = (warning.severity, warning.start, warning.end)
    for update in scenario.updates:
        entries[update.step :] = (update.severity, update.start, update.end)
    t = np.arange(len(entries))
    entries[:, 1:] = (entries[:, 1:] - t[:, None]) / HOURS
    return entries


@kernel
def observe_common(
    constants: Constants, tables: ScenarioTables, episode: Episode, out: np.ndarray
) -> None:
    """Write the entries that belong to no rule, and zeros for the others."""
    clear(out)
    copy_into(out, tables.timed[episode.t])
    out[constants.seen.phase + episode.phase] = 1.0
    copy_into(out[constants.seen.risk :], tables.risk)
    served = out[constants.seen.served :]
    for load in range(len(episode.served)):
        demand = episode.demand[load]
        served[load] = min(episode.served[load] * (1 / demand), 1.0) if demand > 0 else 0.0
    gauges = out[constants.seen.flow :]  # the gauges' groups follow each other
    for k in range(len(constants.gauges)):
        reading = (episode.x[constants.gauges[k]] - constants.gauge_zero[k]) * constants.gauge_gain[
            k
        ]
        gauges[k] = min(max(reading, 0.0), 1.0)


def consecutive(sizes: dict[str, int]) -> dict[str, slice]:
    """The slice of each name, if blocks of these sizes follow each other."""
    stops = np.cumsum(list(sizes.values()), dtype=int).tolist()
    return {name: slice(stop - sizes[name], stop) for name, stop in zip(sizes, stops, strict=True)}


def _inverse(values: np.ndarray) -> np.ndarray:
    """1 over each value, and 0 for 0."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)
