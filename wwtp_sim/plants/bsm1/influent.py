"""The inflow and its 13 components over time."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.table import ASM1_COMPONENTS, COD_PARTS, InfluentTable
from wwtp_sim.influent.fractions import ORGANIC_N, USUAL_COD, component, on_ammonium
from wwtp_sim.influent.weather import MEANS, weather
from wwtp_sim.plants.bsm1.settings import Bsm1Config

LOADS = ("q_i", *ASM1_COMPONENTS)
CONSTANT = np.array([MEANS[name] for name in LOADS])
_COD = [LOADS.index(name) for name in COD_PARTS]
_ORGANIC = [*_COD, *map(LOADS.index, ORGANIC_N)]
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
    return {"influent.split_cod": "What a file lacks is always filled in."}


def file_remarks(config: Bsm1Config) -> list[str]:
    if (table := config.table_in_use) is None:
        return []
    remarks, lacking = [], {name for name in ASM1_COMPONENTS if name not in table.columns}
    if unsplit := [name for name in COD_PARTS if name in lacking and MEANS[name]]:
        readily, slowly = (100 * MEANS[name] / USUAL_COD for name in ("S_S", "X_S"))
        remarks.append(
            f"The file has no COD, so the run uses the plant's own, {USUAL_COD:.4g} mg/l."
            if "s_i" not in table.columns
            else f"The COD is assumed to split as in the benchmark's sewage: {readily:.0f} % readily degradable, "
            f"{slowly:.0f} % slowly degradable, and the rest inert or biomass."
            if "S_S" in unsplit
            else "The fractions of the COD that the file lacks are assumed as in the benchmark's sewage."
        )
    remarks += on_ammonium(table, MEANS["S_NH"])
    if lacking & set(ORGANIC_N):
        how = "what the ammonium leaves of the TKN" if "TKN" in table.columns else "as in the benchmark's sewage"
        remarks.append(f"Organic nitrogen is assumed to be {how}.")
    if "S_ALK" in lacking:
        remarks.append(f"The alkalinity is assumed to be {50 * MEANS['S_ALK']:g} mg/l as CaCO₃.")
    if any(not MEANS[name] for name in lacking):
        remarks.append("Unless the file gives them, the sewage is assumed to bring no oxygen, nitrate or nitrifiers.")
    return remarks


def _from_table(table: InfluentTable, read: Callable[[str], Array]) -> Array:
    read = cache(read)
    return np.column_stack([component(table, name, read) for name in LOADS])


@lru_cache(maxsize=8)
def _table_mean(table: InfluentTable) -> Array:
    return mean_load(_from_table(table, lambda name: table.at(name, table.time_h)), table.weights)
