"""Makes a case's `Equipment`: its units, mobile generators, crews by trade and firm sources."""

import numpy as np

from iesenv.case.network import Network
from iesenv.guidance.estimates.bundles import Equipment
from iesenv.rules.fleet import routes_of
from iesenv.rules.trades import TRADES, trade_of
from iesenv.rules.units import units_of


def make_equipment(network: Network) -> Equipment:
    """In a case without such parts, the arrays are empty and all jobs are of trade 0."""
    case = network.case
    units = units_of(network)
    routes = routes_of(network)
    trade_needed = np.zeros(len(network.assets), dtype=np.intp)
    if case.crews:
        trade_needed[:] = [TRADES.index(trade_of(network, part)) for part in network.assets]
    trade_of_crew = np.array([TRADES.index(crew.trade) for crew in case.crews], dtype=np.intp)
    firm = [len(case.loads) + i for i, source in enumerate(case.sources) if not source.profile]
    return Equipment(
        unit_part=units.parts,
        unit_starts_from=units.starts_from,
        unit_minimum=units.minimum,
        unit_ramp=units.ramp,
        generators=routes.generators,
        first_hookup=routes.first,
        hookups=routes.hookups,
        hookup_owner=routes.owner,
        by_trade=bool(case.crews),
        trade_needed=trade_needed,
        trade_crews=np.bincount(trade_of_crew, minlength=len(TRADES)),
        firm_sources=firm if case.states else [],
    )
