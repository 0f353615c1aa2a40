"""Energy and effluent quality by the paper's formulas, which are those of the first BSM1."""

from typing import TypeVar

from wwtp_sim.core.arrays import Array
from wwtp_sim.plants.nitrogen.settings import Parameters

Value = TypeVar("Value", float, Array)

AERATION_SQUARE, AERATION_LINEAR = 0.4032 / 24, 7.8408  # kWh/d, for KLa in 1/d
PUMPING = 0.04  # kWh/m³
_ESCAPING = 0.0038  # the share of the biomass that leaves with the effluent


def aeration_energy(kla: Value) -> Value:
    """kWh/d."""
    return (AERATION_SQUARE * kla + AERATION_LINEAR) * kla


def pumping_energy(q_a: Value, plant: Parameters) -> Value:
    """kWh/d."""
    return PUMPING * (q_a + plant.q_w)


def effluent(nh: float, no: float, s: float, plant: Parameters) -> tuple[float, float]:
    """Total nitrogen, and the weighted sum of pollutants that the quality index counts; both in mg/l."""
    solids = _ESCAPING * (plant.x_bh + plant.x_ba)
    tss, cod, bod, kjeldahl = 0.75 * solids, s + solids, 0.25 * (s + 0.92 * solids), nh + plant.i_xb * solids
    return kjeldahl + no, 2 * tss + cod + 30 * kjeldahl + 10 * no + 2 * bod
