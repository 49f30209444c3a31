"""How many decimals a figure keeps. That follows the case's size, from kW to GW."""

import math

from iesenv.physics import Period


def money_decimals(period: Period) -> int:
    """Two for a feeder of a few MW, with loads worth some thousands a MWh."""
    return -math.floor(math.log10(period.cost_floor / 20))


def money_format(period: Period) -> str:
    """The format of an amount that is shown, which has two decimals fewer."""
    return f",.{max(money_decimals(period) - 2, 0)}f"


def mw_decimals(period: Period) -> int:
    """Six for such a feeder."""
    return 6 - math.floor(math.log10(period.units.mw))
