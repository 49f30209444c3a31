"""The observation as a graph: features by part, and the links between parts."""

from collections.abc import Callable

import numpy as np
from gymnasium import spaces

from iesenv.attacker.sets import INTENSITIES, AttackSet
from iesenv.case.model import GROUPS
from iesenv.engine.system import System
from iesenv.env.actions import CONTROLS, View
from iesenv.guidance.estimates.advisor import Advice
from iesenv.guidance.estimates.protection import protect
from iesenv.guidance.estimates.rationer import PIECE_FIGURES, Shortfall, has_plan
from iesenv.guidance.guided import GuidedView
from iesenv.guidance.summary import CLOCK, LIMIT, Summary, box, clock_columns, signed_log
from iesenv.hazards import Hazard
from iesenv.hazards.attack import Attacks
from iesenv.memo import Memo
from iesenv.rules.rule import COUNT, HOURS, Phase

#: The columns of `parts`: from the case, from the flat observation, and from the estimates.
#: Policy files rest on their order.
FIXED = (*GROUPS, "electricity", "gas", "thermal", "size", "worth", "tie", "forms_island")
OF_ASSETS = ("risk", "hardened", "damaged", "in_repair", "repair_hours", "queue_place")
READINGS = (*FIXED, *OF_ASSETS, "live", "state", "power", "gauge")
ESTIMATES = ("short", "closed_with_ties", "closed_if_balanced", "protected")
#: The columns of `states`, which only a case with states or rationing has. Its rows are the parts.
STATES = ("running", "started", "sent_to", "arrives_in", "travel_hours")
PLANNED = (*PIECE_FIGURES, "throughput", "gain", "fuel_value", "advised")
#: The columns of `entries`, which has a row for each entry of the action.
ENTRY = ("control", "part", "choices", "passive", "guided")

_FOR_NO_PART = ("switching", "hardening")
_BY_CARRIER = ("rationing", "agreement")
_plans = Memo[np.ndarray](64)


class GraphObserver:
    """The observations `"graph"` and, without `estimates`, `"raw-graph"`."""

    def __init__(
        self, system: System, view: View, hazard: Hazard, switching: bool, estimates: bool
    ) -> None:
        self.system, self.network = system, (network := system.period.network)
        self.summary = Summary(system, hazard, switching) if estimates else None
        self.columns = (*READINGS, *(ESTIMATES if estimates else ()))
        self._attacked = isinstance(hazard, Attacks) and "hardening" in view.layout
        self._clock, self._constants, self._sources = clock_columns(system), *self._wiring()
        links = [(p, network.index[n]) for p, x in enumerate(network.parts) for n in x.terminals]
        #: The arrays that are the same in every step.
        self.fixed = {
            "links": np.array(links, dtype=np.int32),
            "assets": network.assets.astype(np.int32),
            "entries": _entries(system, view),
            "hookups": _hookups(system),
        }
        shapes = self.summary.shapes if self.summary else {"system": (len(CLOCK),)}
        found = {name: box(*shape) for name, shape in shapes.items()}
        # Copying this array is much of the cost of training, so it has half precision.
        found["parts"] = spaces.Box(-LIMIT, LIMIT, self._sources.shape, np.float16)
        self._shown = _state_places(system)
        if has_plan(network) or "rationing" in view.layout:
            shape = len(network.parts), len(STATES) + len(PLANNED) * estimates
            found["states"] = spaces.Box(-LIMIT, LIMIT, shape, np.float16)
        numbers = {name: array.shape for name, array in self.fixed.items()}
        numbers |= {"shortlist": shapes["jobs"][:1]} if self.summary else {}
        most = max(len(network.parts), view.counts.max() + 1)
        found |= {name: spaces.Box(-1, most, shape, np.int32) for name, shape in numbers.items()}
        # An array without entries is left out, as learners cannot store one.
        self.space = spaces.Dict({name: x for name, x in found.items() if all(x.shape)})

    def __call__(self, observations: np.ndarray) -> dict[str, np.ndarray]:
        rows = len(observations)
        pool = [observations, np.broadcast_to(self._constants, (rows, len(self._constants)))]
        prospect = self.summary.prospect(observations) if self.summary else None
        if self.summary:
            advice = self.summary.advisor.advise(observations)
            found = self.summary.arrays(advice, prospect)
            found["shortlist"] = np.append(self.fixed["assets"], np.int32(-1))[advice.shortlist]
            pool += [advice.short.clip(0, 1), advice.with_ties, advice.balanced]
            pool += [self._protected(advice)]
        else:
            found = {"system": (observations[:, self._clock[0]] * self._clock[1]).astype("f4")}
        found["parts"] = np.hstack(pool, dtype=np.float16).take(self._sources, axis=1)
        if "states" in self.space.spaces:
            found["states"] = self._states(observations, prospect)
        found |= {name: array[None].repeat(rows, axis=0) for name, array in self.fixed.items()}
        return {name: found[name] for name in self.space}

    def _states(self, observations: np.ndarray, prospect: Shortfall | None) -> np.ndarray:
        network = self.network
        (parts, columns, places) = self._shown
        table = np.zeros((len(observations), *self.space["states"].shape), dtype=np.float16)  # type: ignore[misc]
        table[:, parts, columns] = observations[:, places]
        if prospect:
            planned = table[..., len(STATES) :]
            hookups = self.system.constants.routes.hookups
            planned[..., : len(PIECE_FIGURES)] = prospect.pieces.astype(np.float16)[
                :, network.node_of
            ]
            planned[:, network.converters, -4:-2] = np.stack(prospect[1:3], axis=-1)
            planned[:, hookups, -2:] = np.stack(prospect[3:], axis=-1)
        return table

    def _wiring(self) -> tuple[np.ndarray, np.ndarray]:
        """The features that never change, and where each entry of `parts` is taken from.

        That is a place in a row of the flat observation, those constants and the estimates.
        """
        network = self.network
        observer = self.system.observer
        period = self.system.period
        constants = _fixed(self.system).ravel()
        first = len(observer.names)
        constants = np.append(constants, np.float32(0))
        sources = np.full((len(network.parts), len(self.columns)), first + len(constants) - 1)
        sources[:, : len(FIXED)] = first + np.arange(len(constants) - 1).reshape(-1, len(FIXED))
        at = {name: np.arange(first)[place] for name, place in observer.layout.items()}
        column = dict(zip(self.columns, sources.T, strict=True))
        for name in OF_ASSETS:
            column[name][network.assets] = at[name]
        column["live"][:] = at["live"][network.node_of]
        for group, name in (("branches", "closed"), ("loads", "served"), ("storages", "stored")):
            column["state"][getattr(network, group)] = at[name]
        column["power"][network.loads] = at["demand"]
        column["power"][network.sources] = at["available"]
        column["gauge"][period.part[observer.gauges]] = at["flow"][:1].sum() + np.arange(
            len(observer.gauges)
        )
        if "agreed" in at:  # the last hour that is agreed on
            column["gauge"][network.loads] = at["agreed"][-len(network.case.loads) :]
        if self.summary:
            column["short"][:] = first + len(constants) + network.node_of
            start = first + len(constants) + network.nodes.stop
            branches = len(network.ends)
            for k, name in enumerate(ESTIMATES[1:]):
                column[name][network.branches] = start + k * branches + np.arange(branches)
        return constants, sources

    def _protected(self, advice: Advice) -> np.ndarray:
        """The branches that the estimate would harden against a warned attack, while it can."""
        at = self.system.observer.layout
        found = np.zeros(advice.balanced.shape, dtype=bool)
        for row, seen in zip(found, advice.observations if self._attacked else (), strict=False):
            if seen[at["phase"]][Phase.PREPARE] and seen[at["resources"]][1]:
                budget = round(float(COUNT * seen[at["resources"]][1] + seen[at["hardened"]].sum()))
                hours = round(HOURS * float(seen[at["time"]][1] - seen[at["warning"]][1]))
                given = (budget, hours, float(seen[at["warning"]][0]), seen[at["risk"]].tobytes())
                key = self.system.period.fingerprint, *given
                row[:] = _plans.get(key, self._planner(budget, hours, seen))
        return found

    def _planner(self, budget: int, hours: int, seen: np.ndarray) -> Callable[[], np.ndarray]:
        at = self.system.observer.layout
        network = self.network
        first = self.system.constants.first_branch_asset
        branches = slice(first, first + len(network.ends))

        def costs(broken: np.ndarray) -> np.ndarray:
            assert self.summary
            out = np.zeros((len(broken), len(network.assets)), dtype=bool)
            out[:, branches] = broken
            return self.summary.advisor.hourly_costs(out, max(hours, 1))

        # The observation rounds each risk, which must not push an attack out of the set.
        chances = seen[at["risk"]][branches].astype(float).round(6)
        level = max(round(float(seen[at["warning"]][0]) * len(INTENSITIES)), 1)
        attacks = AttackSet.weighted(network, chances, INTENSITIES[level].threshold)
        return lambda: protect(costs, attacks, budget)


def _state_places(system: System) -> np.ndarray:
    """For each entry of `STATES` that exists: its part, its column and its place when flat."""
    network = system.period.network
    names = system.observer.names
    found = [
        (network.index[names[place].removeprefix(f"{group}/")], column, place)
        for column, group in enumerate(STATES)
        for place in range(len(names))[system.observer.layout.get(group, slice(0))]
    ]
    return np.array(found, dtype=np.intp).reshape(-1, 3).T


def _hookups(system: System) -> np.ndarray:
    """Each mobile generator's hook-ups as parts, and then -1."""
    routes = system.constants.routes
    counts = np.diff(routes.first)
    table = np.full((len(counts), counts.max(initial=0)), -1, dtype=np.int32)
    table[np.arange(table.shape[1]) < counts[:, None]] = routes.hookups
    return table


def _fixed(system: System) -> np.ndarray:
    """The columns `FIXED`. A size is relative to the demand for its carrier."""
    network = system.period.network
    loads = system.period.network.case.loads
    table = np.zeros((len(network.parts), len(FIXED)), dtype=np.float32)
    column = dict(zip(FIXED, table.T, strict=True))
    for group in GROUPS:
        column[group][getattr(network, group)] = 1
    table[np.arange(len(table)), FIXED.index("electricity") + network.carrier.clip(max=2)] = 1
    demand = np.bincount(network.carrier[network.loads], [x.peak_mw for x in loads], 4)
    keys = ("capacity_mw", "peak_mw", "power_mw")
    size = np.array([max(getattr(part, key, 0) for key in keys) for part in network.parts])
    column["size"][:] = signed_log(50 * size / demand.clip(1e-9)[network.carrier]).clip(max=LIMIT)
    column["worth"][network.loads] = system.builder.value / system.scale
    column["tie"][network.branches] = ~network.normally_closed
    column["forms_island"][[p for p, _, forms in network.injections(("electricity",)) if forms]] = 1
    return table


def _entries(system: System, view: View) -> np.ndarray:
    """`ENTRY` for each entry of the action. One that is for no single part has part -1.

    Where the guided view plans for a shortage, `passive` is the choice that follows the plan.
    """
    rows = []
    guided = isinstance(view, GuidedView)
    for rule in (rule for rule in system.rules if rule.name in view.layout):
        choices = view.counts[view.layout[rule.name]]
        parts = rule.acts_on()
        if not choices.any():
            passive = rule.to_box(rule.passive())
            kept = view.kept[rule.name]
            parts = parts.repeat(len(passive) // len(parts))[kept]
            passive = passive[kept]
        else:
            by_part = rule.name != "repair" and not (guided and rule.name in _FOR_NO_PART)
            parts = rule.chooses_for() if by_part else np.full(len(choices), -1)
            if guided and rule.name in _BY_CARRIER:  # its first load stands for it
                parts = parts[np.unique(system.period.network.carrier[parts], return_index=True)[1]]
            usual = view.as_planned if isinstance(view, GuidedView) else np.zeros(view.size)
            passive = usual[view.layout[rule.name]]
        rows += [
            (CONTROLS.index(rule.name), *x, guided)
            for x in zip(parts, choices, passive, strict=True)
        ]
    return np.array(rows, dtype=np.int32)
