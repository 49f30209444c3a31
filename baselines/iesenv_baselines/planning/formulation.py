"""The least annual cost of a system that rides through disasters, after Huang et al. (2022).

    minimise    Σ_i annuity_i·price_i·C_i + Σ_days weight·Σ_t cost_t                (13)
    subject to, on each normal day and in each disaster,
                balances, converters, stores, feeders and purchases                 (14)-(21), (25)
                each part within its capacity C_i                                   (22)-(24)
                feeders and pipes sized with their plants and tanks
    on each normal day,
                all load is served, and stores end the day as they began it
    in each disaster,
                failed parts carry nothing                                          (26)
                pipe content and inertia discharge like stores                      (1)-(9)
                energy not served ≤ the limit of the disaster's class               (12), (27), (28)

All but (13), (22)-(24) and (27) is the environment's own physics. The **master** chooses the
capacities. The **operator** has them given, and dispatches one disaster.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from iesenv.case import THERMAL
from iesenv.case.network import Network
from iesenv.model import Expression, Model, Variables, constant
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours, new_model
from iesenv.rules import storage
from iesenv.rules.logic import joined
from iesenv.rules.operation import add_operation
from iesenv_baselines.planning.days import NormalDay
from iesenv_baselines.planning.limits import LoadLimit
from iesenv_baselines.planning.problem import SizingProblem
from iesenv_baselines.planning.sizing import Sizing

#: Normal days and disasters share this family of constraints, and so its description.
_STARTS_AT_ITS_LEVEL = "A store starts at its initial level, in proportion to its capacity"


class SizingMaster:
    """The capacities and the normal days, and the disasters that have been included so far."""

    def __init__(self, problem: SizingProblem, included: Iterable[int] = ()) -> None:
        self.problem = problem
        sizing = problem.sizing
        self.model = model = new_model(problem.period)
        self.capacity = add_capacities(model, sizing)
        #: The hours of each day and disaster, by the last index of their names.
        self.blocks: dict[str, Hours] = {}
        model.minimise(sizing.annual_costs(problem.interest) * self.capacity)
        size_together(model, sizing, self.capacity)
        for day in problem.days:
            with model.scope(day.name):
                self.blocks[day.name] = hours = add_day(model, sizing, day, self.capacity)
                pay_for_operation(model, sizing, day, hours, self.capacity)
                serve_all_load(model, hours)
        for i in included:
            self.include(i)

    def include(self, i: int) -> None:
        """Require that disaster number `i` keeps its limits."""
        problem = self.problem
        model = self.model
        name = self.problem.disasters[i].scenario.name
        label = name if name and name not in self.blocks else f"disaster-{i}"
        with model.scope(label):
            self.blocks[label] = hours = add_disaster(model, problem, i, self.capacity)
            keep_limits(model, hours, problem.applying[i])

    def whole(self) -> Model:
        """The model, with the binaries that the search adds only once it needs them."""
        for label, hours in self.blocks.items():
            with self.model.scope(label):
                no_dumping(self.model, hours)
        return self.model


def operator(
    timeline: Timeline,
    active: np.ndarray,
    limits: Sequence[LoadLimit],
    excess: np.ndarray | float = 0.0,
) -> tuple[Model, Hours]:
    """The cheapest dispatch of a built system through a disaster, within limits + `excess`."""
    model = new_model(timeline.period)
    network = timeline.period.network
    steps = range(len(active))
    hours = add_operation(model, timeline, steps, active, storage.initial_levels(network))
    keep_limits(model, hours, limits, excess)
    return model, hours


def minimise_excess(model: Model, hours: Hours, limits: Sequence[LoadLimit]) -> Variables:
    """min Σ_k excess_k,   ENS_k ≤ ε_k + excess_k

    This checks a design. Shedding all load is a solution, so it rests on no verdict "infeasible".
    """
    excess = model.variables(
        "excess",
        [limit.name for limit in limits],
        upper=np.inf,
        in_mw=True,
        doc="How far each limit is exceeded",
    )
    keep_limits(model, hours, limits, excess)
    model.minimise(model.scale * excess)
    return excess


def add_capacities(model: Model, sizing: Sizing) -> Variables:
    """0 ≤ C ≤ C_max"""
    return model.variables(
        "capacity",
        sizing.ids,
        upper=sizing.largest,
        in_mw=True,
        doc="The MW or MWh that is built of each candidate (13)",
    )


def size_together(model: Model, sizing: Sizing, capacity: Variables) -> None:
    """C_branch = the rated flow of the device that it serves  (section IV-B)"""
    if sizing.ties:
        branch, device, ratio = map(np.array, zip(*sizing.ties, strict=True))
        names = [sizing.ids[i] for i in branch]
        model.require(
            "sized_with",
            capacity[branch] == ratio * capacity[device],
            names,
            doc="A feeder or pipe carries the rated flow of its device (section IV-B)",
        )


def add_day(model: Model, sizing: Sizing, day: NormalDay, capacity: Variables) -> Hours:
    """A normal day. Stores end it as they began, and stay above the level that a disaster finds."""
    network = sizing.period.network
    stores = network.ids[network.storages]
    cycles = sizing.refills[network.storages]
    hours, level = _add_sized(model, sizing, day.timeline, day.active, capacity)
    first = hours.stored_before[0]
    model.require(
        "starts_at_its_level", first == level, stores, where=~cycles, doc=_STARTS_AT_ITS_LEVEL
    )
    model.require(
        "ends_as_it_began",
        first == hours.stored[-1],
        stores,
        where=cycles,
        doc="A store that can charge ends a normal day as it began",
    )
    model.require(
        "keeps_its_level",
        hours.stored >= level,
        hours.steps,
        stores,
        where=cycles,
        doc="On a normal day a store stays above the level that a disaster counts on",
    )
    return hours


def pay_for_operation(
    model: Model, sizing: Sizing, day: NormalDay, hours: Hours, capacity: Variables
) -> None:
    """The second line of equation 13, with every cost that the environment charges."""
    timeline = day.timeline
    network = sizing.period.network
    model.minimise(day.weight * (timeline.cost * Variables.at(hours.x)))
    # The timeline's constant holds the curtailment penalty on all that the largest sources offer.
    penalty = np.array([source.curtailment_per_mwh for source in network.case.sources])
    unbuilt = 1 - _shares(sizing, capacity)[sizing.of_part[network.sources]]
    saved = (penalty * timeline.available.sum(axis=0) * unbuilt).sum()
    model.minimise(day.weight * (timeline.constant.sum() - saved))


def serve_all_load(model: Model, hours: Hours) -> None:
    """draw = demand"""
    network = hours.period.network
    served = hours.draw == hours.demand
    model.require(
        "serves_all_load",
        served,
        hours.steps,
        network.ids[network.loads],
        doc="No load is shed on a normal day",
    )


def add_disaster(model: Model, problem: SizingProblem, i: int, capacity: Variables) -> Hours:
    """The hours of disaster number `i` (26), which cost nothing. Stores start at their level."""
    disaster = problem.disasters[i]
    network = problem.period.network
    hours, level = _add_sized(model, problem.sizing, disaster.timeline, disaster.active, capacity)
    starts = hours.stored_before[0] == level
    model.require(
        "starts_at_its_level", starts, network.ids[network.storages], doc=_STARTS_AT_ITS_LEVEL
    )
    return hours


def keep_limits(
    model: Model,
    hours: Hours,
    limits: Sequence[LoadLimit],
    excess: Expression | np.ndarray | float = 0.0,
) -> None:
    """Σ_t α·shed_t ≤ ε + excess  (12, 27),   or on power   shed_t ≤ ε + excess in every hour."""
    if not limits:
        return
    timeline = hours.timeline
    names = [limit.name for limit in limits]
    shed = timeline.demand[hours.steps] - timeline.delivered[hours.steps] * hours.draw
    counted = shed @ np.column_stack([limit.weights for limit in limits])
    most = np.array([limit.most for limit in limits]) + excess
    if limits[0].on_power:
        model.require(
            "load_shed",
            counted <= most,
            hours.steps,
            names,
            doc="The MW shed in each hour stays within the limit of the disaster's class",
        )
    else:
        model.require(
            "energy_not_served",
            counted.sum(axis=0) <= most,
            names,
            doc="The energy not served stays within the limit of the disaster's class (12, 27)",
        )


def within_capacities(model: Model, sizing: Sizing, hours: Hours, capacity: Variables) -> None:
    """l·C / C_max ≤ x ≤ u·C / C_max  (22-24),   for the bounds l and u at the largest capacity."""
    sized = np.flatnonzero(sizing.of_column >= 0)
    columns = hours.x[:, sized]
    share = _shares(sizing, capacity)[sizing.of_column[sized]]
    if not capacity.free.any():
        model.lower[columns] *= share.constant
        model.upper[columns] *= share.constant
        return
    x = Variables.at(columns)
    lower = model.lower[columns]
    upper = model.upper[columns]
    names = [(family, *index) for family, index in sizing.period.column_names]
    axes = hours.steps, [names[j] for j in sized]
    model.require(
        "within_capacity",
        x <= upper * share,
        *axes,
        where=upper != 0,
        doc="A part runs within the capacity that is built (22-24)",
    )
    model.require(
        "within_capacity_backwards",
        x >= lower * share,
        *axes,
        where=lower != 0,
        doc="A flow against a part's direction stays within the capacity that is built (22-24)",
    )


def no_dumping(model: Model, hours: Hours) -> None:
    """A store that could gain by it does not charge while it discharges."""
    network = hours.period.network
    charging = storage.directions(model, network, hours.steps, may_dump(network))
    storage.one_direction(model, hours, charging)


def may_dump(network: Network) -> np.ndarray:
    """The stores in which wasting energy, by charging while discharging, could be of use.

    That is not so for heat and cooling, whose surplus can be vented or left unbought, unless
    leaving it unbought is fined or making it takes a drive's power.
    """
    case = network.case
    carrier = network.carrier_of
    tempting = {
        carrier(source.id) for source in case.sources if source.drive or source.curtailment_per_mwh
    }
    tempting |= {carrier(store.id) for store in case.storages if store.drive}
    harmless = set(THERMAL) - tempting
    able = [not store.is_reserve and carrier(store.id) not in harmless for store in case.storages]
    return np.asarray(storage.lossy(network) & np.array(able, dtype=bool))


def _add_sized(
    model: Model, sizing: Sizing, timeline: Timeline, active: np.ndarray, capacity: Variables
) -> tuple[Hours, Expression]:
    """Hours without cost and with free first levels, and the stores' initial MWh at their size."""
    network = sizing.period.network
    hours = add_operation(model, timeline, range(len(active)), active, 0.0, weight=0)
    first = hours.stored_before[0].column
    model.upper[first] = [store.capacity_mwh for store in network.case.storages]
    within_capacities(model, sizing, hours, capacity)
    share = _shares(sizing, capacity)[sizing.of_part[network.storages]]
    return hours, storage.initial_levels(network) * share


def _shares(sizing: Sizing, capacity: Variables) -> Expression:
    """C / C_max of each candidate, and a last entry of 1 for whatever has a fixed size."""
    return joined(capacity, constant([1.0])) * np.append(sizing.per_largest, 1.0)
