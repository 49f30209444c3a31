"""Does the intact system serve its load, and if not, which limit stops it?"""

import math
from typing import Any

import numpy as np

from iesenv.case import CARRIERS, Case
from iesenv.case.network import Network
from iesenv.engine.dispatch import Dispatcher
from iesenv.files import Record
from iesenv.model import Model, Variables
from iesenv.physics import TimelineBuilder, compile_period
from iesenv.rules.operation import add_operation
from iesenv.rules.switching import Topology

_YEAR = 8760
_DAY = 24
_TOLERANCE = 1e-6
#: For each family of columns, the field that bounds it.
_FIELDS = {
    "flow": "capacity_mw",
    "output": "capacity_mw",
    "throughput": "capacity_mw",
    "reactive_flow": "capacity_mvar",
    "reactive": "capacity_mvar",
    "voltage": "voltage_pu",
    "pressure": "pressure_bar",
}
_SQUARED = ("voltage", "pressure")


class Limit(Record):
    """A limit that has to give for all load to be served, as it stands in the worst hour."""

    part: str
    field: str
    limit: float
    needed: float


class Intact(Record):
    """The system without damage, in its normal topology and with automatic dispatch."""

    hours: int
    served: dict[str, float]
    """The share of each carrier's demand."""
    voltage_pu: dict[str, float]
    """The lowest at each energised bus."""
    worst_hour: int
    unserved_mw: dict[str, float]
    """By load, in the worst hour."""
    limits: tuple[Limit, ...] = ()
    """The smallest relative easing that serves the worst hour, largest first."""
    cut_off: tuple[str, ...] = ()
    """Loads that no such easing serves."""


def summary(case: Case) -> dict[str, Any]:
    """Counts and peak loads. Lines, transformers and ties share no branch."""
    network = Network(case)
    electric = [b for b in case.branches if network.carrier_of(b.id) == "electricity"]
    closed = [b for b in electric if not b.normally_open]
    transformers = sum(b.kind == "transformer" for b in closed)
    buses = sum(node.carrier == "electricity" for node in case.nodes)
    counts = {
        "buses": buses,
        "lines": len(closed) - transformers,
        "ties": len(electric) - len(closed),
        "transformers": transformers,
        "junctions": len(case.nodes) - buses,
        "pipes": len(case.branches) - len(electric),
    } | {name: len(getattr(case, name)) for name in ("loads", "sources", "converters", "storages")}
    peaks = {
        f"{carrier.removesuffix('ity')}_load_mw": round(
            math.fsum(x.peak_mw for x in case.loads if network.carrier_of(x.id) == carrier), 9
        )
        for carrier in CARRIERS
    }
    return {"name": case.name, "counts": counts} | peaks


def describe(case: Case) -> list[str]:
    """The summary in two lines."""
    data = summary(case)
    counts = ", ".join(f"{name} {count}" for name, count in data["counts"].items() if count)
    peaks = [f"{k.split('_')[0]} {mw:g} MW" for k, mw in data.items() if k.endswith("_mw") and mw]
    return [f"{case.name}: {counts}.", f"Peak load: {', '.join(peaks) or 'none'}."]


def check_intact(case: Case, peak_only: bool = False) -> Intact:
    """Dispatch every hour until the profiles repeat, for a day at least and a year at most.

    With `peak_only`, just the hours of each carrier's highest and lowest demand.
    """
    period = compile_period(case)
    network = period.network
    builder = TimelineBuilder(period)
    dispatcher = Dispatcher(period)
    hours = min(math.lcm(_DAY, *map(len, case.profiles.values())), _YEAR)
    usable = np.ones(len(network.parts), dtype=bool)
    layout = Topology(network).resolve(usable, network.normally_closed)
    stored = np.array([store.initial_mwh for store in case.storages])
    automatic = np.full(len(case.storages), np.nan), np.full(len(case.converters), np.nan)
    buses = np.flatnonzero((period.column("voltage")[network.nodes] >= 0) & layout.live)
    voltages = period.column("voltage")[buses]
    lowest = np.full(len(buses), np.inf)
    demand, lost = np.zeros((2, len(case.loads)))
    worst: tuple[int, np.ndarray, np.ndarray] = (0, np.zeros(len(case.loads)), stored)
    checked = _extreme_hours(case, network, hours) if peak_only else range(hours)
    day = -1
    for hour in checked:
        if hour // _DAY != day:
            day = hour // _DAY
            timeline = builder.build(_DAY, day * _DAY, event_start=_DAY)
        t = hour % _DAY
        x = dispatcher.solve(timeline, t, layout.active, stored, *automatic)
        if x is None:
            x = np.zeros(len(period.lower))  # the limits contradict each other, whatever is shed
        short = timeline.demand[t] - x[dispatcher.draw] * timeline.delivered[t]
        short[short < _TOLERANCE * timeline.demand[t] + 1e-9] = 0
        if short.sum() > worst[1].sum():
            worst = hour, short, stored
        demand = demand + timeline.demand[t]
        lost = lost + short
        stored = x[dispatcher.stored]
        lowest = np.minimum(lowest, x[voltages])
    hour, short, stored = worst
    asked, missed = (np.bincount(network.carrier[network.loads], mw) for mw in (demand, lost))
    causes = {}
    if short.any():
        causes = _causes(case, hour, layout.active, stored)
    return Intact(
        hours=len(checked),
        served={CARRIERS[c]: 1 - missed[c] / asked[c] for c in np.flatnonzero(asked)},
        voltage_pu={network.ids[b]: v**0.5 for b, v in zip(buses, lowest, strict=True) if v},
        worst_hour=hour,
        unserved_mw={case.loads[i].id: short[i] for i in np.flatnonzero(short)},
        **causes,
    )


def shortfall(intact: Intact) -> str:
    """What keeps the intact system from serving its load, in a sentence. Empty if nothing does."""
    if not intact.unserved_mw:
        return ""
    causes = [
        f"{x.field} of {x.part} is {x.limit:.4g} and would need {x.needed:.4g}"
        for x in intact.limits[:2]
    ]
    causes += [f"no supply can reach {load}" for load in intact.cut_off[:2]]
    return (
        f"Even without damage, {sum(intact.unserved_mw.values()):.4g} MW go unserved: "
        f"{'; '.join(causes) or 'supply costs more than those loads are worth'}. "
        "`iesenv check` lists every limit."
    )


def warnings_about(case: Case) -> list[str]:
    """What a user should know before agents are scored on a case."""
    return list(filter(None, [shortfall(check_intact(case, peak_only=True))]))


def _extreme_hours(case: Case, network: Network, hours: int) -> list[int]:
    demand = np.zeros((len(CARRIERS), hours))
    for load, carrier in zip(case.loads, network.carrier[network.loads], strict=True):
        demand[carrier] += load.peak_mw * np.resize(case.profiles.get(load.profile or "", 1), hours)
    return sorted({*demand.argmax(axis=1).tolist(), *demand.argmin(axis=1).tolist()})


def _causes(case: Case, hour: int, active: np.ndarray, stored: np.ndarray) -> dict[str, Any]:
    """Let each limit give, serve all that can then be served, and give as little as possible."""
    # An infeed without Mvar has no such column, and so no limit that could give.
    sources = [
        s.replace(capacity_mvar=1e-12) if s.kind == "grid" and not s.capacity_mvar else s
        for s in case.sources
    ]
    period = compile_period(case.replace(sources=sources))
    model = Model(unit_mw=period.units.mw)
    unit = period.units.mw
    network = period.network
    timeline = TimelineBuilder(period).build(1, hour, event_start=1)
    x = add_operation(model, timeline, [0], active, stored, weight=0).x[0]
    soft = np.flatnonzero(np.isin(period.family, list(_FIELDS)) & active[period.part])
    # Night is no limit of a PV plant.
    soft = soft[(model.upper[soft] > 0) | (period.upper[soft] == 0)]
    low = model.lower[soft]
    high = model.upper[soft]
    squared = np.isin(period.family[soft], _SQUARED)
    one_way = (low == 0) & ((high > 0) | (period.family[soft] != "flow"))
    price = 1 / np.maximum(high, 1e-3 * np.where(squared, 1, unit))
    names = [(family, *index) for family, index in (period.column_names[j] for j in soft)]
    under = model.variables(
        "below",
        names,
        upper=np.where(one_way, 0, np.inf),
        in_mw=~squared,
        doc="How far a variable lies below its lower limit",
    )
    over = model.variables(
        "above", names, upper=np.inf, in_mw=~squared, doc="How far it lies above its upper limit"
    )
    model.lower[soft] = -np.inf
    model.upper[soft] = np.inf
    limited = Variables.at(soft)
    model.require_limits(
        "eased_lower_limit", limited + under >= low, names, doc="{family} may go below, at a price"
    )
    model.require_limits(
        "eased_upper_limit", limited - over <= high, names, doc="{family} may go above, at a price"
    )
    below = under.column
    above = over.column
    # Open branches must not tie the voltages at their two ends once those leave their limits.
    lifted = np.char.endswith(period.family, "_release") & ~active[period.part]
    model.lower[x[lifted]] = -np.inf
    model.upper[x[lifted]] = np.inf

    draw = period.column("draw")[network.loads]
    model.cost[draw] = -1
    reached = model.solve().x[draw]
    cut_off = reached < (1 - _TOLERANCE) * model.upper[draw] - 1e-9
    model.cost[draw] = 0
    model.lower[draw] = reached * (1 - 1e-9)
    model.cost[below] = model.cost[above] = price * unit
    point = model.solve().x
    eased = price * (point[below] + point[above])
    limits = []
    for i in np.argsort(-eased, kind="stable")[: np.count_nonzero(eased > _TOLERANCE)]:
        pair = np.array([low[i] if point[below[i]] > 0 else high[i], point[soft[i]]])
        limit, needed = np.sqrt(pair.clip(0)) if squared[i] else np.abs(pair)
        part = network.ids[period.part[soft[i]]]
        field = _FIELDS[period.family[soft[i]]]
        limits.append(Limit(part=part, field=field, limit=round(limit, 9), needed=needed))
    return {"limits": limits, "cut_off": [case.loads[i].id for i in np.flatnonzero(cut_off)]}
