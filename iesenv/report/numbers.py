"""Numbers in sentences, rounded so that they say nothing false."""


def amount(value: float) -> str:
    """A cost or an energy with at least four digits, whatever the size of the case."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"


def percent(share: float, decimals: int = 1) -> str:
    """A share from 0 up, which reads as 0% or 100% only if it is that, but for rounding errors."""
    step = 0.01 / 10**decimals
    noise = 1e-9
    if noise < share < step:
        return f"<{step:.{decimals}%}"
    if 1 - step < share < 1 - noise:
        return f">{1 - step:.{decimals}%}"
    return f"{share:z.{decimals}%}"
