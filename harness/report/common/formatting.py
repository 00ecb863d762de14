"""Numbers as text, rounded so that they never claim more than was measured."""

import math

MISSING = "–"


def percent(share: float, decimals: int = 1) -> str:
    """A share as a percentage, without the sign. Only all reads as 100, and only none as 0."""
    if math.isnan(share):
        return MISSING
    if share in (0, 1):
        return f"{100 * share:.0f}"
    for places in range(decimals, max(decimals, 2) + 1):
        text = f"{100 * share:.{places}f}"
        if float(text) not in (0, 100):
            return text
    return ">99.99" if share > 0.5 else "<0.01"


def signed(value: float, decimals: int = 1) -> str:
    """A difference with its sign, and with up to two decimals where fewer would show zero."""
    if math.isnan(value):
        return MISSING
    for places in (decimals, max(decimals, 2)):
        if round(value, places):
            return f"{value:+.{places}f}".replace("-", "−")
    return "0.00" if value else "0"


def duration(seconds: float) -> str:
    """Seconds to two significant digits, or to the whole second from 10 up."""
    if math.isnan(seconds):
        return MISSING
    if seconds < 0.001:
        return "<0.001"
    return f"{seconds:.0f}" if seconds >= 9.95 else f"{seconds:#.2g}"


def count(number: float) -> str:
    return MISSING if math.isnan(number) else f"{number:,.0f}"
