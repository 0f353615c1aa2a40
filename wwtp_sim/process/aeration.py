"""From the air that a blower gives to the oxygen that dissolves, and the power that it takes.

Air is in Nm³, at 0 °C and 1 atm. docs/methods/flowsheet.md gives each formula's source.
"""

import math

from numba.extending import register_jitable

KLA_THETA = 1.024  # for each degree
_AIR_KG, _OXYGEN_SHARE, _HEAT_CAPACITY = 1.293, 0.2315, 1.005  # kg in an Nm³; by mass; kJ/(kg·K)
_ATMOSPHERE_M, _LOSSES_M, _INTAKE_K = 10.33, 1.0, 293.15  # of water; the losses and the intake are assumed


@register_jitable
def saturation(celsius: float) -> float:
    """Of oxygen, in mg/l, as in BSM2."""
    t = (celsius + 273.15) / 100
    return 0.9997743214 * (8 / 10.5) * 6791.5 * 56.12 * math.exp(-66.7354 + 87.4755 / t + 24.4526 * math.log(t))


def transfer(efficiency: float, alpha: float) -> float:
    """KLa at 15 °C times the volume, in m³/d, for one Nm³/h.

    At 20 °C and without DO, the water takes up the share alpha × efficiency (in %) of the oxygen blown in.
    """
    return 24_000 * _AIR_KG * _OXYGEN_SHARE * efficiency / 100 * alpha / saturation(20.0) * KLA_THETA**-5


def blower_kw(depth: float, efficiency: float) -> float:
    """For one Nm³/h, compressed adiabatically to this depth of water."""
    pressure = 1 + (depth + _LOSSES_M) / _ATMOSPHERE_M
    return _AIR_KG * _HEAT_CAPACITY * _INTAKE_K * (pressure ** (2 / 7) - 1) / (efficiency / 100) / 3600
