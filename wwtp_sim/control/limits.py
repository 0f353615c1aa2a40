"""The one limiter. Its functions run as they are in Python, and are compiled into a kernel that calls them."""

import math

from numba.extending import register_jitable

_TOUCHING = 1e-7  # of the maximum: a solver's answer lies this near a limit that binds


@register_jitable
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@register_jitable
def window(last: float, low: float, high: float, rate: float) -> tuple[float, float]:
    """Where the next value may lie. A minimum or maximum that has just moved wins over the rate limit."""
    return clip(last - rate, low, high), clip(last + rate, low, high)


@register_jitable
def limited(
    wanted: float, last: float, low: float, high: float, rate: float, supply: float
) -> tuple[float, bool, bool, bool]:
    """The command, and whether it is at the minimum, at the maximum, and on any limit.

    The supply wins over all, unless a minimum below 0 has given up on physics, as one paper's experiment does.
    """
    supply = supply if low >= 0 else math.inf
    least, most = window(last, low, high, rate)
    command, near = min(clip(wanted, least, most), supply), _TOUCHING * (1 + abs(high))
    free = least + near < wanted < min(most, supply) - near
    return command, command <= low + near, command >= min(high, supply) - near, not free
