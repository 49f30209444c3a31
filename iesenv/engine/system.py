"""A case made ready for the compiled step. All environments of one case share it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from iesenv.case import CARRIERS
from iesenv.engine.bundles import ScenarioTables
from iesenv.engine.observation import Observer, consecutive
from iesenv.hazards import Scenario
from iesenv.memo import Memo
from iesenv.physics import Period, Timeline, TimelineBuilder
from iesenv.physics.timeline import Changes
from iesenv.read_only import Shared, read_only
from iesenv.rules.bundles import Constants, Episode, ReportOffsets, StepCommand
from iesenv.rules.catalog import MECHANISMS, RULES, needs_by_option
from iesenv.rules.drops import has_partial_drops
from iesenv.rules.needs import Need
from iesenv.simplex.bundles import make_basis, make_lp, make_matrix
from iesenv.simplex.dual import solve, suits

#: The systems that are kept. More save rebuilding one when cases alternate, and take memory.
_CACHED_SYSTEMS = 16

# Tie-breakers, as shares of the least valuable load's value. They must stay well below 1.
#: The reward for charging a store, so that spare energy refills it.
_REFILL_REWARD = 1e-4
#: Discharging costs so many times the dearest purchase, and this much more, but at most that much.
_DISCHARGE_OVER_PRICE = 4
_DISCHARGE_MARGIN = 1e-3
_MOST_DISCHARGE_COST = 0.25
#: The cost of a source other than wind and sun, where no price tells them apart.
_FIRM_SOURCE_COST = 1e-6
#: The share by which the stores' tie-breakers grow from the first to the last, so that none tie.
_STORE_SPREAD = 1 / 8
#: The share of its own value by which the last load is worth less than an equal first one.
_LOAD_SPREAD = 1e-4


class System(Shared):
    """The three bundles that a step works on: `constants`, a scenario's `tables`, an `episode`."""

    def __init__(self, period: Period) -> None:
        self.period = period
        network = period.network
        self.rules = [rule(network) for rule in RULES]
        #: The rules, and then all else that acts in a step.
        self.mechanisms = [*self.rules, *(mechanism(network) for mechanism in MECHANISMS)]
        #: What whoever plans for this case must model.
        self.needs = Need.NOTHING
        for need in needs_by_option(network.case).values():
            self.needs |= need
        self.builder = TimelineBuilder(period)
        self.observer = Observer(self.builder, self.mechanisms)
        #: The value of the most valuable load, by which a dispatch's costs are divided.
        self.scale = float(period.value.max())
        #: The reward is minus the cost over this: the cost of one hour without any supply at peak.
        peak_mw = [load.peak_mw for load in network.case.loads]
        self.cost_scale = float(period.value @ peak_mw) or 1.0
        #: The matrix that sums the loads' MW by carrier.
        self.by_carrier = np.eye(len(CARRIERS))[network.carrier[network.loads]]

        #: The arrays of `info`, as zeros.
        self.blanks = {key: np.zeros(len(CARRIERS)) for key in ("demand_mwh", "served_mwh")}
        for rule in self.rules:
            self.blanks |= rule.reported()
        lengths = {key: len(blank) for key, blank in self.blanks.items()}
        #: Where each number or array of `info` lies in `Episode.report`.
        self.told = consecutive({"cost": 1, "phase": 1} | lengths)

        passive = {rule.name: rule.passive() for rule in self.rules}
        entries = {rule.name: len(rule.to_box(passive[rule.name])) for rule in self.rules}
        #: Where each rule's entries lie in a box action that has all controls.
        self.box = consecutive(entries)
        action = np.zeros(sum(entries.values()))
        #: The passive command.
        self.command = StepCommand(given=action, action=action, **passive)
        #: The controls that have anything to act on in this case.
        self.controls_with_entries = tuple(rule.name for rule in self.rules if len(rule.passive()))

        self.constants = self._constants()
        #: The costs of the intact system at peak, whose basis every episode starts from.
        self.typical_cost = self.constants.preference.copy()
        self.typical_cost[self.constants.draw] -= period.value / self.scale
        #: An episode before its scenario is known.
        self.blank = self._blank_episode()
        #: Whether the compiled simplex is used at all. It has no binaries.
        self.suits_simplex = False
        if not period.integer.any():
            solved = solve(self.constants.matrix, self.blank.basis, self.blank.lp)
            self.suits_simplex = suits(self.blank.basis, solved)

    def _constants(self) -> Constants:
        period = self.period
        network = period.network
        return Constants(
            **_merged(mechanism.constants(period) for mechanism in self.mechanisms),
            **self.observer.constants(),
            matrix=make_matrix(period),
            part=period.part,
            lower=period.lower,
            upper=period.upper,
            off_lower=period.off_lower,
            off_upper=period.off_upper,
            preference=_preferences(period),
            scale=self.scale,
            cost_scale=self.cost_scale,
            unit_mw=period.units.mw,
            box_start=np.array([place.start for place in self.box.values()]),
            told=ReportOffsets(**{key: place.start for key, place in self.told.items()}),
            draw=period.column("draw")[network.loads],
            load_carrier=network.carrier[network.loads],
        )

    def _blank_episode(self) -> Episode:
        period = self.period
        parts = len(period.network.parts)
        loads = len(period.network.case.loads)
        # Before the first step the gauges read the middle of their ranges, and converters stand.
        middle = (period.lower + period.upper) / 2
        return Episode(
            **_merged(mechanism.state() for mechanism in self.mechanisms),
            t=0,
            phase=0,
            event_start=0,
            event_end=0,
            restore_start=0,
            adaptive=False,
            command=self.command,
            in_isolation=False,
            ready=np.ones(parts, dtype=bool),
            energised=np.zeros(parts, dtype=bool),
            lp=make_lp(period, self.typical_cost),
            basis=make_basis(self.constants.matrix),
            x=np.where(period.family == "throughput", 0.0, middle),
            demand=np.zeros(loads),
            served=np.zeros(loads),
            report=np.zeros(max(place.stop for place in self.told.values())),
            observation=np.zeros(len(self.observer.names), dtype=np.float32),
            steps_by_highs=0,
        )

    def tables(self, scenario: Scenario, changes: Changes) -> ScenarioTables:
        """What a scenario fixes for each step."""
        tables = ScenarioTables(
            **changes._asdict(),
            **self.observer.tables(scenario, changes),
            demand_mwh=changes.demand @ self.by_carrier,
        )
        tables.lock()  # an environment shares them with its forks
        return tables

    def timeline(self, tables: ScenarioTables) -> Timeline:
        """The timeline that some tables were made from."""
        changes = Changes(*(getattr(tables, name) for name in Changes._fields))
        timeline = changes.timeline(self.period)
        read_only([timeline.upper, timeline.cost])
        return timeline

    def episode(self, scenario: Scenario, tables: ScenarioTables) -> Episode:
        """A new episode, just before its first hour is entered."""
        episode = self.blank.copy()
        episode.demand[:] = tables.demand[0]
        episode.served[:] = 0.0 if scenario.blackout else tables.demand[0]
        for mechanism in self.mechanisms:
            mechanism.begin(episode, scenario)
        self.foresee(episode, scenario)
        return episode

    def foresee(self, episode: Episode, scenario: Scenario) -> None:
        """Give an episode this scenario's future, in place of the one that it had."""
        episode.event_start = scenario.event_start
        episode.event_end = scenario.event_end
        episode.restore_start = scenario.restore_start
        episode.adaptive = scenario.adaptive
        for mechanism in self.mechanisms:
            mechanism.foresee(episode, scenario)

    def __reduce__(self) -> tuple[Any, ...]:
        return system_of, (self.period,)


_systems = Memo[System](_CACHED_SYSTEMS)


def system_of(period: Period) -> System:
    """The system of a period. It is cached and shared, and so read-only."""
    return _systems.get(period.fingerprint, lambda: read_only(System(period)))


def _merged(field_sets: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The mechanisms' fields together. Two of one name are a TypeError."""
    merged: dict[str, Any] = {}
    for fields in field_sets:
        merged = dict(**merged, **fields)
    return merged


def _preferences(period: Period) -> np.ndarray:
    """Tie-breakers on each column, far below any load's value, with the most valuable worth 1.

    An automatic store refills from spare energy, and discharges to save load but not to save
    purchases. Wind and sun come first. Where drops cost, it matters which of two equally valuable
    loads is cut, so the first in the case is kept.
    """
    network = period.network
    case = network.case
    scale = float(period.value.max())
    least_value = float(period.value.min()) / scale
    peaks = {name: max(values) for name, values in case.profiles.items()}
    prices = [
        source.price_per_mwh * peaks.get(source.price_profile or "", 1) for source in case.sources
    ]
    dearest = max(prices, default=0)
    preference = np.zeros(len(period.lower))

    stores = len(case.storages)
    spread = 1 + _STORE_SPREAD * np.arange(stores) / max(stores, 1)
    above_purchases = _DISCHARGE_OVER_PRICE * dearest / scale + _DISCHARGE_MARGIN * least_value
    discharge_cost = min(above_purchases, _MOST_DISCHARGE_COST * least_value)
    preference[period.column("charge")[network.storages]] = -_REFILL_REWARD * least_value * spread
    preference[period.column("discharge")[network.storages]] = discharge_cost * spread

    if not dearest:
        is_firm = [source.kind not in ("wind", "pv") for source in case.sources]
        firm_output = period.column("output")[network.sources][is_firm]
        preference[firm_output] = _FIRM_SOURCE_COST * least_value
    if has_partial_drops(case):
        place_in_case = np.arange(len(case.loads)) / len(case.loads)
        draw = period.column("draw")[network.loads]
        preference[draw] = _LOAD_SPREAD * place_in_case * period.value / scale
    return preference
