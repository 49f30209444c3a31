"""A study's results as tables."""

import numpy as np
import pandas as pd

from iesenv.case import CARRIERS
from iesenv.errors import InputError, suggest
from iesenv_baselines.demand.costs import POWER_NOISE, reductions, subsidies
from iesenv_baselines.demand.rounding import money_decimals, mw_decimals
from iesenv_baselines.demand.scheduling import Schedule
from iesenv_baselines.demand.study import DemandStudy


def ranking_table(study: DemandStudy) -> pd.DataFrame:
    """Each branch's class, and its subsidy in both schemes and in the samples where it fails."""
    rows = []
    for place, row in enumerate(study.ranking, 1):
        paid = [
            day["subsidy"]
            for day, damaged in zip(study.sampled, study.damage, strict=True)
            if row["component"] in damaged
        ]
        rows.append(
            {
                "rank": place,
                **{key: row[key] for key in ("component", "carrier", "number", "class", "status")},
                "cost": row["cost"],
                "semi_emergency_subsidy": row["subsidy"],
                "full_emergency_subsidy": row["full_emergency"]["subsidy"],
                "sampled_failures": len(paid),
                "lowest_sampled_subsidy": min(paid, default=np.nan),
                "highest_sampled_subsidy": max(paid, default=np.nan),
            }
        )
    table = pd.DataFrame(rows)
    money = table.select_dtypes(float).columns
    return table.round(dict.fromkeys(money, money_decimals(study.normal.env.period)))


def response_table(day: Schedule) -> pd.DataFrame:
    """Who is asked to reduce how much and when: a row for each load and hour with a reduction."""
    timeline = day.env.timeline
    network = day.env.network
    steps = range(len(day.x))
    mw, mvar = reductions(timeline, steps, day.x)
    asked = mw.nonzero()
    loads = [network.case.loads[i] for i in asked[1]]
    table = pd.DataFrame(
        {
            "hour": asked[0] + day.env.scenario.start_hour,
            "load": [load.id for load in loads],
            "node": [load.node for load in loads],
            "carrier": [network.carrier_of(load.id) for load in loads],
            "demand_mw": timeline.demand[asked],
            "reduction_mw": mw[asked],
            "reduction_mvar": mvar[asked],
            "subsidy": np.add(*subsidies(timeline, steps, day.x))[asked],
        }
    )
    decimals = dict.fromkeys(table.select_dtypes(float).columns, mw_decimals(timeline.period))
    return table.round(decimals | {"subsidy": money_decimals(timeline.period) + 4})


def responses_table(study: DemandStudy, scheme: str) -> pd.DataFrame:
    """The reductions of all kept scenarios, which are numbered from 1, the most probable."""
    days = zip(study.schedules[scheme], study.reduction.weights, strict=True)
    tables = {(i, round(p, 12)): response_table(day) for i, (day, p) in enumerate(days, 1)}
    names = ["scenario", "probability"]
    return pd.concat(tables, names=names).reset_index(names).reset_index(drop=True)


def supply_table(day: Schedule, carrier: str) -> pd.DataFrame:
    """The MW that each kind of device gives to a carrier, by hour.

    Args:
        day: A schedule.
        carrier: `electricity`, `gas`, `heat` or `cooling`.

    Returns:
        A row for each hour, and a column for each kind of device. What a device takes is negative.
        With `demand response`, each row adds up to the carrier's demand.

    Raises:
        InputError: If the carrier is unknown.

    Example:
        >>> from iesenv_baselines.demand import schedule
        >>> len(supply_table(schedule("ieds-33-20", hours=range(2)), "heat"))
        2
    """
    if carrier not in CARRIERS:
        raise InputError(f"carrier: unknown '{carrier}'. {suggest(carrier, CARRIERS)}")
    timeline = day.env.timeline
    network = day.env.network
    case = day.env.case
    period = timeline.period
    nodes = network.carrier[period.row_part] == CARRIERS.index(carrier)
    gives = day.x * period.matrix[nodes & (period.row_family == "balance")].sum(axis=0)
    loads = np.array([network.carrier_of(load.id) == carrier for load in case.loads])
    columns: dict[str, np.ndarray] = {}
    for j in np.flatnonzero(np.abs(gives).max(axis=0) > POWER_NOISE * period.units.mw):
        if period.family[j] in ("output", "throughput", "charge", "discharge"):
            name = network.parts[period.part[j]].kind.replace("_", " ")  # type: ignore[attr-defined]
            name = f"{name} source" if name in CARRIERS else name
            columns[name] = columns.get(name, 0) + gives[:, j]
    asked = reductions(timeline, range(len(day.x)), day.x)[0][:, loads].sum(axis=1)
    lost = timeline.demand[:, loads].sum(axis=1) - asked - sum(columns.values())
    return pd.DataFrame(columns | {"vented or lost": lost, "demand response": asked})
