"""Merit order: the dispatch buys no energy for a load that is worth less than that energy costs.

A model of least cost keeps to that by itself, unless it pays for drops or for unannounced shedding.
The dispatch sees neither cost, so such a model would serve loads that the environment sheds.

Split a network's flows into paths. A path from a source to a load that is worth less than the
source's price could be emptied at a gain, so the dispatch has none. For each worth w, then,

    Σ draw of the loads worth at most w ≤ Σ all that feeds the network, but sources dearer than w

A path can be emptied only if the loads are divisible, and nothing but the balances ties the flows.
Where voltages, angles, pressures or reactive power do, no constraint is added.
"""

import numpy as np

from iesenv.case import CARRIERS
from iesenv.model import Expression, Model
from iesenv.physics import Period, Timeline
from iesenv.physics.hours import Hours

#: A source is dearer than a load if it is so by this share of the most valuable load's value,
#: which is more than the dispatch's tie-breakers add up to.
_CLEARLY = 1e-3


def keep_merit_order(model: Model, hours: Hours, dispatched: Timeline) -> bool:
    """Add the constraint, with the prices that the dispatch sees, wherever a source is too dear.

    Returns:
        Whether any is. Then even a lossless store must be held to one direction, or it would pass
        the dear energy on within the hour.
    """
    period = hours.period
    case = period.network.case
    if case.whole_loads or not (case.drop_hours or case.notice):
        return False
    rows_before = model.rows
    margin = _CLEARLY * period.value.max()
    for number, carrier in enumerate(CARRIERS):
        feeds = _feeds(period, number)
        if feeds is None:
            continue
        is_source = (period.family == "output") & (feeds > 0)
        is_load = (period.family == "draw") & (period.network.carrier[period.part] == number)
        for t, columns in zip(hours.steps, hours.x, strict=True):
            cost = dispatched.cost[t]
            for level, worth in enumerate(np.unique(-cost[is_load])):
                too_dear = is_source & (cost > feeds * worth + margin)
                if not too_dear.any():
                    break
                supply = np.where(too_dear, 0.0, feeds)
                draw = np.where(is_load & (-cost <= worth), 1.0, 0.0)
                factors = supply - draw
                used = np.flatnonzero(factors)
                spare = Expression(columns[used], factors[used], np.zeros(()))
                with model.scope(f"{carrier}-{t}-{level}"):
                    model.require(
                        "merit_order",
                        spare >= 0,
                        doc="Loads up to some worth draw nothing from sources that are dearer.",
                    )
    return model.rows > rows_before


def _feeds(period: Period, carrier: int) -> np.ndarray | None:
    """The MW that one unit of each column feeds into a network, or None if the rule may fail."""
    balances = period.row_family == "balance"
    balances &= period.network.carrier[period.row_part] == carrier
    in_balances = abs(period.matrix).T @ balances > 0
    in_other_rows = abs(period.matrix).T @ ~balances > 0
    is_flow = np.char.endswith(period.family, "flow")
    on_paths = in_balances & (is_flow | np.isin(period.family, ("draw", "output")))
    is_tied = on_paths & (in_other_rows | (period.lower > 0))
    may_reverse = in_balances & ~is_flow & (period.lower < 0)
    if not in_balances.any() or is_tied.any() or may_reverse.any():
        return None
    fed_mw = period.matrix.maximum(0).T @ balances
    return np.where(is_flow, 0.0, fed_mw)
