"""Tolerances and rounding steps. They follow the case's size, from kW to GW."""

import math

import numpy as np

from iesenv.physics import Period

#: In units of power: ten times HiGHS's default feasibility tolerance.
_SOLVER_TOLERANCE = 1e-6
#: As a share of the mean load: what 32-bit actions may shed over a whole disaster.
_REPLAY_NOISE = 1e-4
#: A value that passes a whole step by less than this share of one is not rounded up for it.
_STEP_NOISE = 1e-3
#: Keeps a mean load of exactly a power of ten from being rounded down to the next one.
_LOG_NOISE = 1e-9


def tolerance(period: Period) -> float:
    """The MW or MWh by which a solver's dispatch may pass a limit, and still count as within it."""
    return _SOLVER_TOLERANCE * period.units.mw


def magnitude(period: Period) -> float:
    """The mean load, rounded down to a power of ten: 100 MW for `district-hub`.

    What a user reads is a share of this. `period.units.mw` suits a solver, but is the same for
    cases whose loads differ a thousandfold.
    """
    peaks = [load.peak_mw for load in period.network.case.loads if load.peak_mw]
    return 10.0 ** math.floor(math.log10(np.mean(peaks or [1.0])) + _LOG_NOISE)


def replay_noise(period: Period) -> float:
    """Shedding below this many MW or MWh comes from rounding the actions to 32 bits."""
    return max(_REPLAY_NOISE * magnitude(period), 10 * tolerance(period))


def rounded_up(values: np.ndarray, step: float) -> np.ndarray:
    """Up to whole steps, apart from a solver's noise."""
    counts = np.ceil(values / step - _STEP_NOISE) + 0.0  # Adding 0 turns −0 into 0.
    return np.array([tidy(count * step) for count in counts])


def shown(value: float, digits: int = 3) -> str:
    """The number with at least so many significant digits, and without an exponent."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(decimals, 0)}f}"


def tidy(value: float) -> float:
    """The number without the last digits that binary arithmetic has left in it."""
    return float(f"{value:.13g}")
