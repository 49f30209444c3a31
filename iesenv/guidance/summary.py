"""The estimates as features: about the system, each store, and each job that a crew could take."""

from typing import Any

import numpy as np
from gymnasium import spaces

from iesenv.engine.system import System
from iesenv.guidance.estimates.advisor import Advice, Advisor, advisor_for, shortlist_places
from iesenv.guidance.estimates.rationer import PIECE_FIGURES, Rationer, Shortfall, has_plan
from iesenv.guidance.estimates.sketch import LEVELS
from iesenv.hazards import Hazard
from iesenv.rules.rule import COUNT, HOURS, Phase

#: No feature lies beyond this, either way. Nearly all lie between -1 and 1.
LIMIT = 10.0
#: The features' names. Policy files rest on their order.
CLOCK = (
    *("hours_left", "hour_sin", "hour_cos", "severity", "starts_in", "ends_in"),
    *(phase.name.lower() for phase in Phase),
    *("free_crews", "hardening_budget"),
)
SYSTEM = (
    *CLOCK,
    *("choosing", "work", "cost_to_go", "log_cost_to_go", "lost", "lost_before"),
    *("ties_gain", "balance_gain"),
)
LEVEL = (
    *("stored", "worth", "worth_below", "rate", "discharges"),
    *("reserve", "covered", "covered_below", "cover"),
)
JOB = (
    *("listed", "hours", "in_time", "starts_now", "starts_in"),
    *("regret", "radial_regret", "gain_if_first", "harm_if_last"),
)
_KINDS = ("electricity", "gas", "thermal")
SHORTAGE = tuple(f"{kind}_{x}" for kind in _KINDS for x in (*PIECE_FIGURES, "out", "mended_in"))


def box(*shape: int) -> spaces.Box:
    """The space of an array of features."""
    return spaces.Box(-LIMIT, LIMIT, shape, np.float32)


def signed_log(values: np.ndarray) -> np.ndarray:
    """About the value itself up to 1, and 1 more for each factor of e beyond, all over 4."""
    return np.sign(values) * np.log1p(np.abs(values)) / 4  # type: ignore[no-any-return]


def clock_columns(system: System) -> tuple[np.ndarray, np.ndarray]:
    """Where `CLOCK` lies in the flat observation, and what each entry is multiplied by."""
    at = system.observer.layout
    every = np.arange(len(system.observer.names))
    groups = every[at["time"]][1:], *(every[at[g]] for g in ("warning", "phase", "resources"))
    return np.concatenate(groups), np.array(
        [1, 1, 1, 1, 4, 4, *[1] * len(Phase), COUNT / 4, COUNT / 4]
    )


def state_columns(system: System) -> np.ndarray:
    """Where the flat observation has the states of units, mobile generators and crews by trade."""
    at = system.observer.layout
    every = np.arange(len(system.observer.names))
    groups = ("running", "started", "sent_to", "arrives_in", "busy_for")
    return np.concatenate([every[at.get(group, slice(0))] for group in groups])


class Summary:
    """The observation `"summary"`: those arrays and the `state_columns`, for an MLP."""

    def __init__(self, system: System, hazard: Hazard, switching: bool) -> None:
        network = system.period.network
        crews = hazard.crews
        self.system = system
        self._key = (crews, switching)
        stores = network.case.storages
        self._rationer = Rationer(self.advisor, hazard) if has_plan(network) else None
        #: Those of one observation. A case without stores has no such array.
        self.shapes = {
            "system": (len(SYSTEM),),
            **({"stores": (len(stores), LEVELS, len(LEVEL))} if stores else {}),
            "jobs": (shortlist_places(crews), len(JOB)),
            **({"shortage": (len(SHORTAGE),)} if self._rationer else {}),
        }
        self._states = state_columns(system)
        self.space = box(sum(int(np.prod(x)) for x in self.shapes.values()) + len(self._states))
        self._clock = clock_columns(system)
        self._capacity = np.array([store.capacity_mwh or 1.0 for store in stores])[:, None]
        self._loads = len(system.builder.value)
        # By carrier, each node's share of the peak demand.
        peak = np.zeros((3, network.nodes.stop))
        at = network.carrier[network.loads].clip(max=2), network.node_of[network.loads]
        np.add.at(peak, at, [load.peak_mw for load in network.case.loads])
        self._weights = peak / peak.sum(axis=1, keepdims=True).clip(min=1e-300)
        self._stake = system.builder.value * system.observer.full_scale[: self._loads]

    @property
    def advisor(self) -> Advisor:
        return advisor_for(self.system, *self._key)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        arrays = self.arrays(self.advisor.advise(observations), self.prospect(observations))
        flat = [array.reshape(len(observations), -1) for array in arrays.values()]
        return np.hstack([*flat, observations[:, self._states]])

    def prospect(self, observations: np.ndarray) -> Shortfall | None:
        """The plan for a shortage, if the case has one, with its figures scaled as features."""
        if self._rationer is None:
            return None
        found = self._rationer.prospect(self.advisor, observations)
        scale = self.system.scale
        most = self.system.constants.converter_mw.clip(min=1e-300)
        return Shortfall(
            (found.pieces / [scale, 24, 1, 0.25]).clip(-2, 2),
            found.converter_mw / most,
            (4 * found.gain / (scale * most)).clip(-2, 2),
            found.fuel_value / scale,
            found.advised,
        )

    def arrays(self, advice: Advice, prospect: Shortfall | None) -> dict[str, np.ndarray]:
        """The features of each observation that the advice is on."""
        make: dict[str, Any] = {"system": self._system, "stores": self._stores, "jobs": self._jobs}
        make["shortage"] = lambda advice: self._shortage(advice, prospect)
        found = {}
        for name, shape in self.shapes.items():
            array = found[name] = np.empty((len(advice.observations), *shape), dtype=np.float32)
            for place, column in enumerate(make[name](advice)):
                array[..., place] = column
            np.clip(array, -LIMIT, LIMIT, out=array)
        return found

    def _system(self, advice: Advice) -> list[np.ndarray]:
        seen = advice.observations
        at = self.system.observer.layout
        normal, with_ties, eased, to_go, work, free = advice.totals.T
        before = (seen[:, at["demand"]] * (1 - seen[:, at["served"]]) * self._stake).sum(axis=1)
        costs = np.array([to_go / 20, with_ties, before, normal - with_ties, 10 * eased])
        clock = seen[:, self._clock[0]] * self._clock[1]
        if self.system.period.network.case.crews:  # only those of the trade that must choose
            clock[:, CLOCK.index("free_crews")] = free / 4
        return [
            *clock.T,
            advice.shortlist[:, 0] >= 0,
            work / 24,
            to_go / (8 * self.system.cost_scale),
            *signed_log(costs * (100 / self.system.cost_scale)),
        ]

    def _stores(self, advice: Advice) -> list[np.ndarray]:
        stored = advice.observations[:, self.system.observer.layout["stored"], None]
        rate, reserve = np.moveaxis(advice.stores, -1, 0) / self._capacity
        worth = self.advisor.worth / self.advisor.worth[-1]
        cover = (stored + 0.01) / (reserve + 0.01)
        covered = np.minimum(cover, 1)
        covered_below = np.zeros(cover.shape)
        covered_below[..., 1:] = covered[..., :-1]
        return [
            *(stored, worth, np.append(0, worth[:-1]), signed_log(50 * rate), rate > 0),
            *(signed_log(10 * reserve), covered, covered_below, np.log(cover) / 4),
        ]

    def _shortage(self, advice: Advice, prospect: Any) -> np.ndarray:
        """By carrier: the pieces' figures, the faults, and the hours that the longest will take."""
        seen = advice.observations
        at = self.system.observer.layout
        network = self.system.period.network
        own = network.carrier[network.assets].clip(max=2) == np.arange(len(_KINDS))[:, None]
        own[:, network.relit] = False
        out = signed_log(4 * seen[:, at["damaged"]] @ own.T)
        hours = 4 * (seen[:, None, at["repair_hours"]] * own).max(axis=2, initial=0)
        found = np.dstack([self._weights @ prospect.pieces, 2 * out, hours])
        return found.reshape(len(seen), -1).T

    def _jobs(self, advice: Advice) -> list[np.ndarray]:
        listed = advice.shortlist >= 0
        figures = np.moveaxis(advice.jobs, -1, 0)
        hours, starts_in = figures[:2]
        left = HOURS * advice.observations[:, self.system.observer.layout["time"].start + 1, None]
        costs = signed_log(figures[2:] * (200 / self.system.cost_scale))
        times = [listed & (hours < left - 0.5), listed & (starts_in == 0), signed_log(starts_in)]
        return [listed, hours / 24, *times, *costs]
