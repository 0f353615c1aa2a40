"""Inflow and substrate over time."""

from wwtp_sim.core.arrays import Array
from wwtp_sim.influent.levels import at_levels, since_onset
from wwtp_sim.influent.patterns import SHAPES, Shape, wave
from wwtp_sim.plants.manresa.equations import SAMPLE_H
from wwtp_sim.plants.manresa.settings import ManresaConfig

_NOMINAL_Q_I, _NOMINAL_S_I, _WEAK_S_I = 1300.0, 366.67, 230.0


def own_means(config: ManresaConfig) -> tuple[float, float]:
    """The mean inflow and substrate of the pattern or the file, before any scaling."""
    plant, table, pattern = config.plant, config.table, config.influent.pattern
    if pattern == "file" and table is not None:
        s_i = table.mean_over_time("s_i", SAMPLE_H) if "s_i" in table.columns else plant.start_s_i
        return table.mean_over_time("q_i"), s_i
    return plant.start_q_i, plant.start_s_i * (_WEAK_S_I / _NOMINAL_S_I if pattern == "pattern-b" else 1)


def influent(config: ManresaConfig, times_h: Array) -> Array:
    """The last column is the share of the inflow that is sewage: rain carries no biomass."""
    own = dict(zip(("q_i", "s_i"), own_means(config), strict=True))
    return at_levels(config, times_h, own, _shape, {"q_i": "q_i", "s_i": "s_i"})


def file_remarks(config: ManresaConfig) -> list[str]:
    if config.table is None or "s_i" in config.table.columns:
        return []
    return [f"The file has no COD, so the run uses the plant's own, {config.plant.start_s_i:g} mg/l."]


def _shape(config: ManresaConfig, t: Array) -> Shape:
    """Patterns A and B stand in for the papers' two records, which are not published."""
    pattern = config.influent.pattern
    if pattern == "pattern-a":
        flow, substrate = 200 * wave(t, 24) + 60 * wave(t, 7.3, 1), 70 * wave(t, 24, 2) + 25 * wave(t, 5.1)
        return flow / _NOMINAL_Q_I, substrate / _NOMINAL_S_I
    if pattern == "pattern-b":
        flow, substrate = 150 * wave(t, 24) + 50 * wave(t, 9.7, 3), 40 * wave(t, 24, 3) + 15 * wave(t, 6.1)
        return flow / _NOMINAL_Q_I, substrate / _WEAK_S_I
    return SHAPES[pattern][1](t, since_onset(config, t), config.seed)
