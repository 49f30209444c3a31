"""The observation `"raw-graph"`: features by part, and the links between parts.

It holds only the case and the flat observation. `iesenv.guidance.graph` adds estimates to it.
"""

from pkgutil import resolve_name
from typing import Any, Protocol, runtime_checkable

import numpy as np
from gymnasium import spaces

from iesenv.case import CARRIERS
from iesenv.case.model import GROUPS
from iesenv.engine.system import System
from iesenv.env.actions import CONTROLS, View
from iesenv.env.features import (
    CARRIER_KINDS,
    CLOCK,
    LIMIT,
    Clock,
    carrier_kind,
    feature_space,
    flat_places,
    has_states_or_rationing,
    signed_log,
)
from iesenv.hazards import Hazard
from iesenv.rules.rule import Rule

#: The columns of `parts`: from the case, and from the flat observation. Policy files rest on their
#: order.
FIXED = (*GROUPS, *CARRIER_KINDS, "size", "worth", "tie", "forms_island")
OF_ASSETS = ("risk", "hardened", "damaged", "in_repair", "repair_hours", "queue_place")
READINGS = (*FIXED, *OF_ASSETS, "live", "state", "power", "gauge")
#: The columns of `states`, a row for each part. Only a time-coupled or rationing case has it.
STATES = ("running", "started", "sent_to", "arrives_in", "travel_hours")
#: The columns of `entries`, which has a row for each entry of the action.
ENTRY = ("control", "part", "choices", "passive", "guided")

#: A part's share of its carrier's demand is multiplied by this, so that single loads differ.
_SIZE_GAIN = 50
#: The MW that stand in for the demand of a carrier without loads.
_NO_DEMAND = 1e-9
#: Names that programs import from here, and where they are defined.
_FORWARDED = {
    "PLANNED": "iesenv.guidance.graph:PLANNED",
}


def __getattr__(name: str) -> Any:
    if name not in _FORWARDED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name(_FORWARDED[name])


@runtime_checkable
class Guided(Protocol):
    """A view whose entries are not those of the rules, and which so describes them itself."""

    def describe_entries(self, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
        """For each of its entries for a rule: the part or -1, and the usual choice."""
        ...


class RawGraphObserver:
    """Turns rows of flat observations into graphs.

    The table `parts` is filled in one gather from a *pool*: the flat observation, then the features
    that never change, then whatever a subclass adds.
    """

    #: The columns of `parts` and of `states`.
    columns: tuple[str, ...] = READINGS
    state_columns: tuple[str, ...] = STATES

    def __init__(self, system: System, view: View, hazard: Hazard, switching: bool) -> None:
        self.system = system
        self.network = system.period.network
        #: The arrays that are the same in every step.
        self.fixed = {
            "links": _links(system),
            "assets": self.network.assets.astype(np.int32),
            "entries": _entries(system, view),
            "hookups": _hookups(system),
        }
        self._clock = Clock(system)
        # The zero at the end fills the columns that a part does not have.
        self._constants = np.append(_fixed_features(system), np.float32(0))
        #: The length of the pool without a subclass's additions.
        self._raw_pool_size = len(system.observer.names) + len(self._constants)
        #: By part and column, the place in the pool.
        self._sources = self._find_sources()
        self._state_places = _state_places(system)
        self._has_states = has_states_or_rationing(self.network) or "rationing" in view.layout
        #: The largest number in an array of parts or choices.
        self._highest_index = max(len(self.network.parts), view.counts.max() + 1)
        # An array without entries is left out, as learners cannot store one.
        self.space = spaces.Dict(
            {name: space for name, space in self._spaces().items() if all(space.shape)}
        )

    def __call__(self, observations: np.ndarray) -> dict[str, np.ndarray]:
        arrays = self._part_tables(observations, additions=[])
        arrays["system"] = self._clock(observations).astype(np.float32)
        return self._completed(arrays)

    def _spaces(self) -> dict[str, spaces.Box]:
        parts = len(self.network.parts)
        found = {name: self._index_space(array.shape) for name, array in self.fixed.items()}
        found["system"] = feature_space((len(CLOCK),))
        # Copying these arrays is much of the cost of training, so they have half precision.
        found["parts"] = feature_space((parts, len(self.columns)), np.float16)
        if self._has_states:
            found["states"] = feature_space((parts, len(self.state_columns)), np.float16)
        return found

    def _index_space(self, shape: tuple[int, ...]) -> spaces.Box:
        return spaces.Box(-1, self._highest_index, shape, np.int32)

    def _part_tables(
        self, observations: np.ndarray, additions: list[np.ndarray]
    ) -> dict[str, np.ndarray]:
        """`parts`, and `states` if the case has it."""
        rows = len(observations)
        constants = np.broadcast_to(self._constants, (rows, len(self._constants)))
        pool = np.hstack([observations, constants, *additions], dtype=np.float16)
        tables = {"parts": pool.take(self._sources, axis=1)}
        if self._has_states:
            parts, columns, places = self._state_places
            shape = (rows, len(self.network.parts), len(self.state_columns))
            tables["states"] = np.zeros(shape, dtype=np.float16)
            tables["states"][:, parts, columns] = observations[:, places]
        return tables

    def _completed(self, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """These arrays and the fixed ones, as `space` has them."""
        rows = len(arrays["parts"])
        fixed = {name: array[None].repeat(rows, axis=0) for name, array in self.fixed.items()}
        every = arrays | fixed
        return {name: every[name] for name in self.space}

    def _find_sources(self) -> np.ndarray:
        """Where in the pool each entry of `parts` is taken from."""
        system = self.system
        network = self.network
        parts = len(network.parts)
        zero = self._raw_pool_size - 1
        sources = np.full((parts, len(self.columns)), zero)
        fixed = np.arange(len(system.observer.names), zero)
        sources[:, : len(FIXED)] = fixed.reshape(parts, len(FIXED))

        column = dict(zip(self.columns, sources.T, strict=True))
        for name in OF_ASSETS:
            column[name][network.assets] = flat_places(system, name)
        column["live"][:] = flat_places(system, "live")[network.node_of]
        column["state"][network.branches] = flat_places(system, "closed")
        column["state"][network.loads] = flat_places(system, "served")
        column["state"][network.storages] = flat_places(system, "stored")
        column["power"][network.loads] = flat_places(system, "demand")
        column["power"][network.sources] = flat_places(system, "available")
        # The gauges follow one another, from the flows on.
        gauged_parts = system.period.part[system.observer.gauges]
        flows = flat_places(system, "flow")
        first_gauge = flows[0] if len(flows) else 0
        column["gauge"][gauged_parts] = first_gauge + np.arange(len(gauged_parts))
        if "agreed" in system.observer.layout:  # the last hour that is agreed on
            loads = len(network.case.loads)
            column["gauge"][network.loads] = flat_places(system, "agreed")[-loads:]
        return sources


def _links(system: System) -> np.ndarray:
    """Pairs of a part, and a node that it is connected to."""
    network = system.period.network
    links = []
    for number, part in enumerate(network.parts):
        links += [(number, network.index[node]) for node in part.terminals]
    return np.array(links, dtype=np.int32)


def _state_places(system: System) -> np.ndarray:
    """For each entry of `STATES` that exists: its part, its column and its place when flat."""
    network = system.period.network
    found = []
    for column, group in enumerate(STATES):
        for place in flat_places(system, group):
            part_id = system.observer.names[place].removeprefix(f"{group}/")
            found.append((network.index[part_id], column, place))
    return np.array(found, dtype=np.intp).reshape(-1, 3).T


def _hookups(system: System) -> np.ndarray:
    """Each mobile generator's hook-ups as parts, and then -1."""
    routes = system.constants.routes
    counts = np.diff(routes.first)
    table = np.full((len(counts), counts.max(initial=0)), -1, dtype=np.int32)
    table[np.arange(table.shape[1]) < counts[:, None]] = routes.hookups
    return table


def _fixed_features(system: System) -> np.ndarray:
    """The columns `FIXED`. A size is relative to the demand for its carrier."""
    network = system.period.network
    table = np.zeros((len(network.parts), len(FIXED)), dtype=np.float32)
    column = dict(zip(FIXED, table.T, strict=True))
    for group in GROUPS:
        column[group][getattr(network, group)] = 1
    for kind, name in enumerate(CARRIER_KINDS):
        column[name][:] = carrier_kind(network) == kind

    peak_mw = [load.peak_mw for load in network.case.loads]
    demand = np.bincount(network.carrier[network.loads], peak_mw, len(CARRIERS)).clip(_NO_DEMAND)
    ratings = ("capacity_mw", "peak_mw", "power_mw")
    size = np.array([max(getattr(part, key, 0) for key in ratings) for part in network.parts])
    column["size"][:] = signed_log(_SIZE_GAIN * size / demand[network.carrier]).clip(max=LIMIT)
    column["worth"][network.loads] = system.builder.value / system.scale
    column["tie"][network.branches] = ~network.normally_closed
    formers = [part for part, _, forms in network.injections(("electricity",)) if forms]
    column["forms_island"][formers] = 1
    return table


def _entries(system: System, view: View) -> np.ndarray:
    """`ENTRY` for each entry of the action. One that is for no single part has part -1."""
    is_guided = isinstance(view, Guided)
    rows = []
    for rule in system.rules:
        if rule.name not in view.layout:
            continue
        control = CONTROLS.index(rule.name)
        choices = view.counts[view.layout[rule.name]]
        parts, passive = _describe_entries(view, rule, choices)
        for entry in zip(parts, choices, passive, strict=True):
            rows.append((control, *entry, is_guided))
    return np.array(rows, dtype=np.int32)


def _describe_entries(view: View, rule: Rule, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The part and the passive value of each entry that a view has for a rule."""
    if isinstance(view, Guided):
        return view.describe_entries(rule)
    if choices.any():  # a crew's choice is for no single part
        parts = np.full(len(choices), -1) if rule.name == "repair" else rule.chooses_for()
        return parts, np.zeros(len(choices))
    passive = rule.to_box(rule.passive())
    parts = rule.acts_on()
    entries_per_part = len(passive) // len(parts)
    kept = view.kept[rule.name]
    return parts.repeat(entries_per_part)[kept], passive[kept]
