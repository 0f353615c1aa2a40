"""What settlers take: the state point of a secondary one, and the removal of a primary one."""

import math

from numba.extending import register_jitable

_PARTICULATE_COD = 0.85  # its share in raw sewage, as in BSM2


def daigger(svi: float) -> tuple[float, float]:
    """v0 in m/h and k in m³/kg, of the zone settling speed v0·exp(−k·X). Daigger (1995)."""
    return math.exp(1.871), 0.1646 + 0.001586 * svi


def measur(svi: float) -> tuple[float, float]:
    return 18.2 * math.exp(-0.00602 * svi), 0.351 + 0.00058 * svi


def ekama(diluted_svi: float) -> tuple[float, float]:
    speed_over_k = 67.9 * math.exp(-0.016 * 0.67 * diluted_svi)
    k = 0.88 - 0.393 * math.log10(speed_over_k)
    return k * speed_over_k, k


CORRELATIONS = {"Daigger": daigger, "MEASUR": measur, "Ekama and Marais": ekama}


def greatest_flow(v_0: float, k: float, solids: float, area: float, underflow: float) -> float:
    """The most effluent, in m³/d, at which a settler fed this many kg/m³ neither overflows nor fills up."""
    from scipy.special import lambertw  # slow to import

    speed, drawn = 24 * v_0, underflow / area
    clarified = area * speed * math.exp(-k * solids)
    if drawn >= speed / math.e**2:  # the flux then has no minimum
        return clarified
    if drawn <= 0:
        return 0.0
    limiting = (1 - float(lambertw(-math.e * drawn / speed, -1).real)) / k
    flux = limiting * (speed * math.exp(-k * limiting) + drawn)
    return max(min(clarified, flux * area / solids - underflow), 0.0) if solids < limiting else clarified


@register_jitable
def primary_removal(retention_min: float) -> float:
    """The share of the particulates, after Otterpohl and Freund."""
    cod_removed = 0.65 * (2.88 * _PARTICULATE_COD - 0.118) * (1.45 + 6.15 * math.log(max(retention_min, 1e-9)))
    return min(max(cod_removed / _PARTICULATE_COD / 100, 0.0), 1.0)
