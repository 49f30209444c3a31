"""What the estimates know of units, mobile generators and crews by trade. `x` is their bundle."""

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, kernel
from iesenv.rules.fleet import FleetRoutes
from iesenv.rules.trades import TRADES, trade_of
from iesenv.rules.units import UnitData

#: A source's present share of its capacity is rounded to so many steps, to be remembered.
_STEPS = 8


def make_states(network: Network) -> Bundle:
    """In a case without such parts, all jobs and crews are of one trade."""
    case = network.case
    routes = FleetRoutes.of(network)
    needs = [TRADES.index(trade_of(network, part)) * bool(case.crews) for part in network.assets]
    trades = np.array([TRADES.index(crew.trade) for crew in case.crews], dtype=np.intp)
    firm = [len(case.loads) + k for k, s in enumerate(case.sources) if not s.profile]
    return Bundle(
        units=Bundle(**UnitData.of(network)._asdict()),
        routes=Bundle(**routes._asdict(), owner=routes.owner),
        by_trade=bool(case.crews),
        needs=np.array(needs, dtype=np.intp),
        crews=np.bincount(trades, minlength=len(TRADES)),
        # The sources without a profile, numbered after the loads, if their cuts are followed.
        firm=np.array(firm if case.states else [], dtype=np.intp),
    )


@kernel
def read_states(a: Bundle, seen: np.ndarray) -> None:
    """Take each generator to be where it is sent, and the firm sources' cuts to last."""
    m = a.m
    hookups = a.x.routes.hookups
    m.base_key = 0
    for k in range(len(hookups)):
        m.absent[hookups[k]] = seen[a.at.sent_to + k] == 0
        m.base_key ^= m.state_key[hookups[k]] * m.absent[hookups[k]]
    for source in range(len(a.x.firm)):
        k = a.x.firm[source]
        mw = seen[a.at.demand + k] * a.full_scale[k]
        steps = round(_STEPS * mw / m.mean[k]) if m.mean[k] > 0 else _STEPS
        m.factor[k] = steps / _STEPS
        m.base_key ^= m.state_key[a.w.first_load + k] * (steps + 1)


@kernel
def choosing_trade(a: Bundle, seen: np.ndarray) -> int:
    """The first trade that has a free crew, and more jobs waiting than such crews. Otherwise 0."""
    for trade in range(len(a.x.crews) if a.x.by_trade else 0):
        free = a.x.crews[trade]
        waiting = 0
        for asset in range(len(a.x.needs)):
            if a.x.needs[asset] == trade:
                free -= seen[a.at.in_repair + asset] > 0
                waiting += seen[a.at.queue_place + asset] > 0
        if 0 < free < waiting:
            return trade
    return 0
