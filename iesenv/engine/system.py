"""A case made ready for the compiled step. All environments of one case share it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from iesenv.case import CARRIERS
from iesenv.compiled import Bundle
from iesenv.engine.observation import Observer, consecutive
from iesenv.memo import Memo
from iesenv.physics import Period, Timeline, TimelineBuilder
from iesenv.physics.timeline import Changes
from iesenv.read_only import Shared, read_only
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.catalog import MECHANISMS, RULES
from iesenv.simplex.dual import make_basis, make_lp, make_matrix, solve, suits

if TYPE_CHECKING:
    from iesenv.hazards import Scenario


class System(Shared):
    """The three bundles that a step works on: `constants`, a scenario's `tables`, an `episode`."""

    def __init__(self, period: Period) -> None:
        self.period = period
        network = period.network
        self.rules = [rule(network) for rule in RULES]
        #: The rules, and then all else that acts in a step.
        self.mechanisms = [*self.rules, *(mechanism(network) for mechanism in MECHANISMS)]
        self.builder = TimelineBuilder(period)
        self.observer = Observer(self.builder, self.mechanisms)
        #: The value of the most valuable load, by which a dispatch's costs are divided.
        self.scale = float(period.value.max())
        #: The reward is minus the cost over this: the cost of one hour without any supply at peak.
        self.cost_scale = float(period.value @ [x.peak_mw for x in network.case.loads]) or 1.0
        self.by_carrier = np.eye(len(CARRIERS))[network.carrier[network.loads]]

        #: The arrays of `info` as zeros, and where each lies in an episode's report.
        self.blanks = {key: np.zeros(len(CARRIERS)) for key in ("demand_mwh", "served_mwh")}
        for rule in self.rules:
            self.blanks |= rule.reported()
        self.told = consecutive(
            {"cost": 1, "phase": 1} | {k: len(v) for k, v in self.blanks.items()}
        )
        passive = {rule.name: rule.passive() for rule in self.rules}
        #: Where each rule's entries lie in a box action that has all controls.
        self.box = consecutive({r.name: len(r.to_box(passive[r.name])) for r in self.rules})
        action = np.zeros(max(place.stop for place in self.box.values()))
        self.command = StepCommand(given=action, action=action, **passive)

        draw = period.column("draw")[network.loads]
        preference = _preferences(period)
        #: The costs of the intact system at peak, whose basis every episode starts from.
        self.typical_cost = preference.copy()
        self.typical_cost[draw] -= period.value / self.scale
        matrix = make_matrix(period)
        self.constants = Constants(
            **_merged(each.constants(period) for each in self.mechanisms),
            **self.observer.constants(),
            **{
                name: getattr(period, name)
                for name in ("part", "lower", "upper", "off_lower", "off_upper")
            },
            told=Bundle(**{key: place.start for key, place in self.told.items()}),
            box_start=np.array([place.start for place in self.box.values()]),
            matrix=matrix,
            draw=draw,
            load_carrier=network.carrier[network.loads],
            preference=preference,
            scale=self.scale,
            cost_scale=self.cost_scale,
            unit_mw=period.units.mw,
        )
        loads = np.zeros(len(draw))
        #: An episode before its scenario is known.
        self.blank = Episode(
            **_merged(each.state() for each in self.mechanisms),
            **dict.fromkeys(("t", "phase", "event_start", "event_end", "restore_start"), 0),
            adaptive=False,
            command=self.command,
            # A search's own hour has no past, and gives every store a set-point.
            in_isolation=False,
            # The step under way: the parts that can work, those that are dispatched, and the LP.
            ready=np.ones(len(network.parts), dtype=bool),
            energised=np.zeros(len(network.parts), dtype=bool),
            lp=make_lp(period, self.typical_cost),
            basis=make_basis(matrix),
            # The step before.
            x=(period.lower + period.upper) / 2 * (period.family != "throughput"),
            demand=loads,
            served=loads,
            report=np.zeros(max(place.stop for place in self.told.values())),
            observation=np.zeros(len(self.observer.names), dtype=np.float32),
            steps_by_highs=0,
        )
        #: Whether the compiled simplex is used at all. It has no binaries.
        self.suits_simplex = False
        if not period.integer.any():
            solved = solve(matrix, self.blank.basis, self.blank.lp)
            self.suits_simplex = suits(self.blank.basis, solved)

    def tables(self, scenario: "Scenario", changes: Changes) -> Bundle:
        """What a scenario fixes for each step."""
        tables = Bundle(
            **changes._asdict(),
            **self.observer.tables(scenario, changes),
            demand_mwh=changes.demand @ self.by_carrier,
        )
        tables.lock()  # an environment shares them with its forks
        return tables

    def timeline(self, tables: Bundle) -> Timeline:
        """The timeline that some tables were made from."""
        changes = Changes(*(getattr(tables, name) for name in Changes._fields))
        timeline = changes.timeline(self.period)
        read_only([timeline.upper, timeline.cost])
        return timeline

    def episode(self, scenario: "Scenario", tables: Bundle) -> Bundle:
        """A new episode, just before its first hour is entered."""
        e = self.blank.copy()
        e.demand, e.served = tables.demand[0], tables.demand[0] * (not scenario.blackout)
        for mechanism in self.mechanisms:
            mechanism.begin(e, scenario)
        self.foresee(e, scenario)
        return e

    def foresee(self, e: Bundle, scenario: "Scenario") -> None:
        """Give an episode this scenario's future, in place of the one that it had."""
        for name in ("event_start", "event_end", "restore_start", "adaptive"):
            setattr(e, name, getattr(scenario, name))
        for mechanism in self.mechanisms:
            mechanism.foresee(e, scenario)

    def __reduce__(self) -> tuple[Any, ...]:
        return system_of, (self.period,)


_systems = Memo[System](16)


def system_of(period: Period) -> System:
    """The system of a period. It is cached and shared, and so read-only."""
    return _systems.get(period.fingerprint, lambda: read_only(System(period)))


def _merged(parts: Any) -> dict[str, Any]:
    """The rules' fields together. Two of one name are an error."""
    merged: dict[str, Any] = {}
    for fields in parts:
        merged = dict(**merged, **fields)
    return merged


def _preferences(period: Period) -> np.ndarray:
    """Tie-breakers on each column, far below any load's value, with the most valuable worth 1.

    An automatic store refills from spare energy, and discharges to save load but not to save
    purchases. Wind and sun come first. Where drops cost, it matters which of two equally valuable
    loads is cut, so the first in the case is kept.
    """
    network = period.network
    case = period.network.case
    scale = float(period.value.max())
    least = float(period.value.min()) / scale
    peaks = {name: max(values) for name, values in case.profiles.items()}
    price = max(
        (s.price_per_mwh * peaks.get(s.price_profile or "", 1) for s in case.sources), default=0
    )
    rank = 1 + np.arange(len(case.storages)) / (8 * max(len(case.storages), 1))
    preference = np.zeros(len(period.lower))
    preference[period.column("charge")[network.storages]] = -1e-4 * least * rank
    reserve = min(4 * price / scale + 1e-3 * least, 0.25 * least)
    preference[period.column("discharge")[network.storages]] = reserve * rank
    if not price:
        firm = [source.kind not in ("wind", "pv") for source in case.sources]
        preference[period.column("output")[network.sources][firm]] = 1e-6 * least
    if case.drop_hours and not case.whole_loads:
        later = np.arange(len(case.loads)) / len(case.loads)
        preference[period.column("draw")[network.loads]] = 1e-4 * later * period.value / scale
    return preference
