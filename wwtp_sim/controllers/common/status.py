"""Parts of the status sentences that hold for any plant."""

import math
from collections.abc import Mapping

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.eigenvalues import read_eigenvalues


def unstable(row: Row, beyond: float = 1.002) -> bool:
    """The margin lets pass a mode that takes over 500 samples to grow threefold."""
    return max(map(abs, read_eigenvalues("applied", row)), default=0) > beyond


def machine_fault(row: Row, machines: Mapping[str, str]) -> str | None:
    """A sentence on the first machine that misses its command by over 1 %. `machines` names each input's."""
    for name, machine in machines.items():
        if abs(row.get(f"{name}_command", math.nan) - row[name]) > 0.01 * abs(row[name]) + 1e-6:
            return f"The {machine} does not deliver what it is asked for."
    return None


def roughly(value: float, digits: int = 2) -> str:
    """Rounded to significant digits: 2128 reads 2100."""
    return f"{float(f'{value:.{digits}g}'):g}"


def unfollowed(*setpoints: str) -> dict[str, str]:
    """A manual controller's idle keys."""
    return {f"setpoints.{name}": "In manual, nothing follows it." for name in setpoints}
