"""The inflow and its 13 components over time."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.table import ASM1_COMPONENTS, InfluentTable
from wwtp_sim.influent.weather import MEANS, weather
from wwtp_sim.plants.bsm1.settings import Bsm1Config

LOADS = ("q_i", *ASM1_COMPONENTS)
CONSTANT = np.array([MEANS[name] for name in LOADS])
_COD = [LOADS.index(name) for name in ("S_I", "S_S", "X_I", "X_S", "X_BH", "X_BA", "X_P")]
_ORGANIC = [*_COD, LOADS.index("S_ND"), LOADS.index("X_ND")]
_SCALED = {"q_i": [0], "s_i": _ORGANIC, "s_nh_i": [LOADS.index("S_NH")]}
_NOTICE_H = 1.0  # rain that is chosen in mid-run starts this much later


def influent(config: Bsm1Config, times_h: Array) -> Array:
    settings, table = config.influent, config.table_in_use
    if table is not None:
        loads = _from_table(table, lambda name: table.sampled(name, times_h, config.description.sample_h))
    elif settings.pattern == "constant":
        loads = np.tile(CONSTANT, (len(times_h), 1))
    else:
        chosen_h = config.since_h.get("influent.pattern")
        columns = weather(settings.pattern, times_h, None if chosen_h is None else chosen_h + _NOTICE_H)
        loads = np.column_stack([columns[name] for name in LOADS])
    for name, own in own_means(config).items():
        if getattr(settings, name) is not None and own > 0:
            loads[:, _SCALED[name]] *= getattr(settings, name) / own
    return loads


def own_means(config: Bsm1Config) -> dict[str, float]:
    """The mean inflow, COD and ammonium of dry weather or of the file, before any scaling."""
    table = config.table_in_use
    mean = CONSTANT if table is None else _table_mean(table)
    return {"q_i": float(mean[0]), "s_i": float(mean[_COD].sum()), "s_nh_i": float(mean[LOADS.index("S_NH")])}


def mean_load(loads: Array, shares: Array | float) -> Array:
    """The mean flow, and the concentrations weighted by flow. `shares` is that of the time that each row stands for."""
    water = loads[:, 0] * shares
    return np.append(water.sum(), water @ loads[:, 1:] / max(water.sum(), 1e-30))


def idle(config: Bsm1Config) -> dict[str, str]:
    whole = config.influent.pattern == "file" and not missing_components(config)
    return {"influent.split_cod": "The file has all 13 components."} if whole else {}


def file_remarks(config: Bsm1Config) -> list[str]:
    missing = ", ".join(missing_components(config))
    return [f"The file lacks {missing}, so these are assumed in the benchmark's proportions."] * bool(missing)


def missing_components(config: Bsm1Config) -> list[str]:
    table = config.table_in_use
    return [] if table is None else [name for name in ASM1_COMPONENTS if name not in table.columns]


def check_file(config: Bsm1Config) -> None:
    table, missing = config.table_in_use, ", ".join(missing_components(config))
    if table is None or not missing:
        return
    if "s_i" not in table.columns:
        raise InputError(
            f"The influent file lacks {missing}, which the bsm1 plant needs, and has no COD (s_i) to derive them from."
        )
    if not config.influent.split_cod:
        raise InputError(
            f"The influent file lacks {missing}, which the bsm1 plant needs; add those columns, or set "
            "influent.split_cod to true to derive them from the COD in the benchmark's proportions."
        )


def _from_table(table: InfluentTable, read: Callable[[str], Array]) -> Array:
    def column(name: str) -> Array:
        if name in table.columns:
            return read(name)
        if name == "S_ALK":
            return np.full_like(read("q_i"), MEANS[name])
        return read("s_i") * (MEANS[name] / CONSTANT[_COD].sum())

    return np.column_stack([column(name) for name in LOADS])


@lru_cache(maxsize=8)
def _table_mean(table: InfluentTable) -> Array:
    return mean_load(_from_table(table, lambda name: table.at(name, table.time_h)), table.weights)
