"""The estimates as features: about the system, each store, and each job that a crew could take."""

import math
from collections.abc import Sequence

import numpy as np

from iesenv.engine.system import System
from iesenv.env.actions import View
from iesenv.env.features import (
    CARRIER_KINDS,
    CLOCK,
    LIMIT,
    USUAL_COUNT,
    Clock,
    carrier_kind,
    feature_space,
    flat_places,
    signed_log,
)
from iesenv.guidance.estimates.advisor import Advice, Advisor, advisor_for, shortlist_places
from iesenv.guidance.estimates.rationer import PIECE_FIGURES, Rationer, Shortfall, has_plan
from iesenv.guidance.estimates.tree_model import LEVELS
from iesenv.hazards import Hazard
from iesenv.rules.rule import HOURS

__all__ = ["CLOCK", "JOB", "LEVEL", "LIMIT", "SHORTAGE", "SYSTEM", "Summary"]

#: The features' names: of the system, of a store at a level, of a job, and of a shortage. Policy
#: files rest on their order.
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
_OF_A_CARRIER = (*PIECE_FIGURES, "out", "mended_in")
SHORTAGE = tuple(f"{kind}_{figure}" for kind in CARRIER_KINDS for figure in _OF_A_CARRIER)
#: The groups of the flat observation that `"summary"` ends with, as they are.
_STATE_GROUPS = ("running", "started", "sent_to", "arrives_in", "busy_for")

# These only bring each feature's usual values near 1. Policy files rest on them.
#: Hours: of work and of a shortage, of blackout in `cost_to_go`, and of which `log_cost_to_go` is
#: the mean.
_DAY = 24
_BLACKOUT_HOURS = 8
_HOURS_TO_GO = 20
#: Factors on costs, as shares of an hour of blackout: the system's, and a job's.
_SYSTEM_COST_GAIN = 100
_JOB_COST_GAIN = 200
#: A further factor on what branch exchange saves.
_BALANCE_GAIN = 10
#: Factors on a store's MW and on its reserve, as shares of its capacity.
_RATE_GAIN = 50
_RESERVE_GAIN = 10
#: Added to a store's share and to its reserve's, so that their ratio is 1 if both are zero.
_COVER_OFFSET = 0.01
#: The logarithm of that ratio is divided by this.
_COVER_RANGE = 4
#: The factor on the plan's stored share and converters' gains, and on the faults and their hours.
_SHORTAGE_GAIN = 4
#: A further factor on the logarithm of those faults.
_LOG_FAULTS_GAIN = 2
#: The plan's figures are clipped to this, either way.
_PLAN_LIMIT = 2
#: Stands in for a divisor of zero.
_TINY = 1e-300


class Summary:
    """The observation `"summary"`: the arrays of `shapes` and the parts' states, for an MLP."""

    def __init__(self, system: System, view: View, hazard: Hazard, switching: bool) -> None:
        network = system.period.network
        stores = network.case.storages
        self.system = system
        self._crews = hazard.crews
        self._switching = switching
        self._rationer = Rationer(self.advisor, hazard) if has_plan(network) else None
        #: The arrays of one observation.
        self.shapes: dict[str, tuple[int, ...]] = {"system": (len(SYSTEM),)}
        if stores:
            self.shapes["stores"] = (len(stores), LEVELS, len(LEVEL))
        self.shapes["jobs"] = (shortlist_places(hazard.crews), len(JOB))
        if self._rationer:
            self.shapes["shortage"] = (len(SHORTAGE),)
        self._state_places = np.concatenate([flat_places(system, name) for name in _STATE_GROUPS])
        features = sum(math.prod(shape) for shape in self.shapes.values())
        self.space = feature_space((features + len(self._state_places),))

        self._clock = Clock(system)
        self._capacity = np.array([store.capacity_mwh or 1.0 for store in stores])[:, None]
        #: By load, the cost of an hour in which a demand that reads 1 goes unserved.
        self._stake = system.builder.value * system.observer.full_scale[: len(network.case.loads)]
        kind = carrier_kind(network)
        peak = np.zeros((len(CARRIER_KINDS), network.nodes.stop))
        peak_mw = [load.peak_mw for load in network.case.loads]
        np.add.at(peak, (kind[network.loads], network.node_of[network.loads]), peak_mw)
        #: By kind of carrier: each node's share of the peak demand, and which assets are its own.
        self._node_weights = peak / peak.sum(axis=1, keepdims=True).clip(min=_TINY)
        self._own_assets = kind[network.assets] == np.arange(len(CARRIER_KINDS))[:, None]
        self._own_assets[:, network.relit] = False

    @property
    def advisor(self) -> Advisor:
        return advisor_for(self.system, self._crews, self._switching)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        arrays = self.arrays(self.advisor.advise(observations), self.prospect(observations))
        flat = [array.reshape(len(observations), -1) for array in arrays.values()]
        return np.hstack([*flat, observations[:, self._state_places]])

    def prospect(self, observations: np.ndarray) -> Shortfall | None:
        """The plan for a shortage, if the case has one, with its figures scaled as features."""
        if self._rationer is None:
            return None
        plan = self._rationer.prospect(self.advisor, observations)
        top_value = self.system.scale
        rated_mw = self.system.constants.converter_mw.clip(min=_TINY)
        pieces = plan.pieces / [top_value, _DAY, 1, 1 / _SHORTAGE_GAIN]
        gain = _SHORTAGE_GAIN * plan.gain / (top_value * rated_mw)
        return Shortfall(
            pieces=pieces.clip(-_PLAN_LIMIT, _PLAN_LIMIT),
            converter_mw=plan.converter_mw / rated_mw,
            gain=gain.clip(-_PLAN_LIMIT, _PLAN_LIMIT),
            fuel_value=plan.fuel_value / top_value,
            advised=plan.advised,
        )

    def arrays(self, advice: Advice, prospect: Shortfall | None) -> dict[str, np.ndarray]:
        """The features of each observation that the advice is on."""
        columns: dict[str, Sequence[np.ndarray]] = {"system": self._system(advice)}
        if "stores" in self.shapes:
            columns["stores"] = self._stores(advice)
        columns["jobs"] = self._jobs(advice)
        if prospect:
            columns["shortage"] = self._shortage(advice, prospect)
        arrays = {}
        for name, shape in self.shapes.items():
            array = np.empty((len(advice.observations), *shape), dtype=np.float32)
            for place, column in enumerate(columns[name]):
                array[..., place] = column
            arrays[name] = np.clip(array, -LIMIT, LIMIT, out=array)
        return arrays

    def _system(self, advice: Advice) -> list[np.ndarray]:
        """The columns `SYSTEM`."""
        observations = advice.observations
        layout = self.system.observer.layout
        cost_scale = self.system.cost_scale
        lost_normal, lost, strain_eased, cost_to_go, work_hours, free_crews = advice.totals.T
        clock = self._clock(observations)
        if self.system.period.network.case.crews:  # only those of the trade that must choose
            clock[:, CLOCK.index("free_crews")] = free_crews / USUAL_COUNT
        unserved = observations[:, layout["demand"]] * (1 - observations[:, layout["served"]])
        lost_before = (unserved * self._stake).sum(axis=1)
        ties_gain = lost_normal - lost
        balance_gain = _BALANCE_GAIN * strain_eased
        costs = np.array([cost_to_go / _HOURS_TO_GO, lost, lost_before, ties_gain, balance_gain])
        choosing = advice.shortlist[:, 0] >= 0
        return [
            *clock.T,
            choosing,
            work_hours / _DAY,
            cost_to_go / (_BLACKOUT_HOURS * cost_scale),
            *signed_log(costs * (_SYSTEM_COST_GAIN / cost_scale)),
        ]

    def _stores(self, advice: Advice) -> list[np.ndarray]:
        """The columns `LEVEL`, by observation, store and level."""
        stored = advice.observations[:, self.system.observer.layout["stored"], None]
        rate, reserve = np.moveaxis(advice.stores, -1, 0) / self._capacity
        value = self.advisor.worth
        worth = value / value[-1]
        worth_below = np.append(0, worth[:-1])
        discharges = rate > 0
        cover = (stored + _COVER_OFFSET) / (reserve + _COVER_OFFSET)
        covered = np.minimum(cover, 1)
        covered_below = np.zeros(cover.shape)
        covered_below[..., 1:] = covered[..., :-1]
        return [
            stored,
            worth,
            worth_below,
            signed_log(_RATE_GAIN * rate),
            discharges,
            signed_log(_RESERVE_GAIN * reserve),
            covered,
            covered_below,
            np.log(cover) / _COVER_RANGE,
        ]

    def _jobs(self, advice: Advice) -> list[np.ndarray]:
        """The columns `JOB`, by observation and place in the shortlist."""
        listed = advice.shortlist >= 0
        figures = np.moveaxis(advice.jobs, -1, 0)
        hours, starts_in = figures[:2]
        costs = signed_log(figures[2:] * (_JOB_COST_GAIN / self.system.cost_scale))
        time_left = advice.observations[:, self.system.observer.layout["time"].start + 1, None]
        # Hours are whole, so half of one absorbs the observation's rounding.
        in_time = listed & (hours < HOURS * time_left - 0.5)
        starts_now = listed & (starts_in == 0)
        return [listed, hours / _DAY, in_time, starts_now, signed_log(starts_in), *costs]

    def _shortage(self, advice: Advice, prospect: Shortfall) -> list[np.ndarray]:
        """By carrier: the pieces' figures, the faults, and the hours that the longest will take."""
        observations = advice.observations
        layout = self.system.observer.layout
        pieces = self._node_weights @ prospect.pieces
        faults = _SHORTAGE_GAIN * observations[:, layout["damaged"]] @ self._own_assets.T
        repair_hours = observations[:, None, layout["repair_hours"]] * self._own_assets
        mended_in = _SHORTAGE_GAIN * repair_hours.max(axis=2, initial=0)
        by_carrier = np.dstack([pieces, _LOG_FAULTS_GAIN * signed_log(faults), mended_in])
        return list(by_carrier.reshape(len(observations), -1).T)
