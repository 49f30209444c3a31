"""The observation `"graph"`: the raw graph, with the estimates as further columns and arrays."""

from functools import partial

import numpy as np
from gymnasium import spaces

from iesenv.attacker.hazard import Attacks
from iesenv.attacker.sets import INTENSITIES, AttackSet
from iesenv.engine.system import System
from iesenv.env.actions import View
from iesenv.env.features import feature_space
from iesenv.env.graph import READINGS, STATES, RawGraphObserver
from iesenv.guidance.estimates.protection import protect
from iesenv.guidance.estimates.rationer import PIECE_FIGURES, Shortfall
from iesenv.guidance.summary import Summary
from iesenv.hazards import Hazard
from iesenv.hazards.phase import Phase
from iesenv.memo import Memo
from iesenv.rules.rule import COUNT, HOURS

#: The further columns of `parts`, and of `states`. Policy files rest on their order.
ESTIMATES = ("short", "closed_with_ties", "closed_if_balanced", "protected")
PLANNED = (*PIECE_FIGURES, "throughput", "gain", "fuel_value", "advised")

#: The observation holds each risk in single precision. Rounding to so many digits undoes that,
#: which must not push an attack out of the set.
_RISK_DIGITS = 6
#: The last plans for hardening. Each takes a search, and is needed in every step of a warning.
_hardening_plans = Memo[np.ndarray](64)


class EstimateGraphObserver(RawGraphObserver):
    """Adds `ESTIMATES`, `PLANNED`, the arrays of `Summary`, and the shortlist of jobs as parts."""

    columns = (*READINGS, *ESTIMATES)
    state_columns = (*STATES, *PLANNED)

    def __init__(self, system: System, view: View, hazard: Hazard, switching: bool) -> None:
        self.summary = Summary(system, view, hazard, switching)
        super().__init__(system, view, hazard, switching)
        self._can_harden = isinstance(hazard, Attacks) and "hardening" in view.layout
        #: By asset its part, and -1 for the asset -1 of an empty place in the shortlist.
        self._part_of_asset = np.append(self.fixed["assets"], np.int32(-1))

    def __call__(self, observations: np.ndarray) -> dict[str, np.ndarray]:
        prospect = self.summary.prospect(observations)
        advice = self.summary.advisor.advise(observations)
        arrays = self.summary.arrays(advice, prospect)
        arrays["shortlist"] = self._part_of_asset[advice.shortlist]
        protected = self._protected(advice.observations)
        estimates = [advice.short.clip(0, 1), advice.with_ties, advice.balanced, protected]
        arrays |= self._part_tables(observations, additions=estimates)
        if prospect:
            self._write_planned(arrays["states"][..., len(STATES) :], prospect)
        return self._completed(arrays)

    def _spaces(self) -> dict[str, spaces.Box]:
        found = super()._spaces()
        for name, shape in self.summary.shapes.items():
            found[name] = feature_space(shape)
        places, _ = self.summary.shapes["jobs"]
        found["shortlist"] = self._index_space((places,))
        return found

    def _find_sources(self) -> np.ndarray:
        """The pool goes on with the first estimate by node, and then each other one by branch."""
        network = self.network
        sources = super()._find_sources()
        sources[:, self.columns.index("short")] = self._raw_pool_size + network.node_of
        start = self._raw_pool_size + network.nodes.stop
        for name in ESTIMATES[1:]:
            stop = start + len(network.ends)
            sources[network.branches, self.columns.index(name)] = np.arange(start, stop)
            start = stop
        return sources

    def _write_planned(self, table: np.ndarray, prospect: Shortfall) -> None:
        """Fill the columns `PLANNED`, by observation and part."""
        network = self.network
        hookups = self.system.constants.routes.hookups
        table[..., : len(PIECE_FIGURES)] = prospect.pieces.astype(np.float16)[:, network.node_of]
        table[:, network.converters, PLANNED.index("throughput")] = prospect.converter_mw
        table[:, network.converters, PLANNED.index("gain")] = prospect.gain
        table[:, hookups, PLANNED.index("fuel_value")] = prospect.fuel_value
        table[:, hookups, PLANNED.index("advised")] = prospect.advised

    def _protected(self, observations: np.ndarray) -> np.ndarray:
        """The branches that the estimate would harden against a warned attack, while it can."""
        protected = np.zeros((len(observations), len(self.network.ends)), dtype=bool)
        if not self._can_harden:
            return protected
        layout = self.system.observer.layout
        for row, observation in enumerate(observations):
            _, budget_left = observation[layout["resources"]]
            if not (observation[layout["phase"]][Phase.PREPARE] and budget_left):
                continue
            severity, starts_in, _ = observation[layout["warning"]]
            time_left = observation[layout["time"]][1]
            risk = observation[layout["risk"]]
            budget = round(float(COUNT * budget_left + observation[layout["hardened"]].sum()))
            hours = round(HOURS * float(time_left - starts_in))
            key = (self.system.period.fingerprint, budget, hours, float(severity), risk.tobytes())
            search = partial(self._plan_hardening, budget, hours, float(severity), risk)
            protected[row] = _hardening_plans.get(key, search)
        return protected

    def _plan_hardening(
        self, budget: int, hours: int, severity: float, risk: np.ndarray
    ) -> np.ndarray:
        """The branches to harden, if the attack's damage lasts for so many hours."""
        network = self.network
        first = self.system.constants.first_branch_asset
        branches = slice(first, first + len(network.ends))

        def costs(broken: np.ndarray) -> np.ndarray:
            out = np.zeros((len(broken), len(network.assets)), dtype=bool)
            out[:, branches] = broken
            return self.summary.advisor.hourly_costs(out, max(hours, 1))

        chances = risk[branches].astype(float).round(_RISK_DIGITS)
        intensity = INTENSITIES[max(round(severity * len(INTENSITIES)), 1)]
        return protect(costs, AttackSet.weighted(network, chances, intensity.threshold), budget)
