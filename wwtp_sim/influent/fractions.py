"""The ASM1 components that a plant's export lacks, from what it has, in the proportions of BSM1's constant influent."""

from collections.abc import Callable

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.table import COD_PARTS, InfluentTable
from wwtp_sim.influent.weather import MEANS

ORGANIC_N = ("S_ND", "X_ND")
_BOUND_N = {"X_BH": 0.08, "X_BA": 0.08, "X_I": 0.06, "X_P": 0.06}  # g N in a g of COD
USUAL_COD = float(np.sum([MEANS[name] for name in COD_PARTS]))
_USUAL_ORGANIC_N = sum(MEANS[name] for name in ORGANIC_N)
_USUAL_TKN = MEANS["S_NH"] + _USUAL_ORGANIC_N + sum(share * MEANS[name] for name, share in _BOUND_N.items())


def component(table: InfluentTable, name: str, read: Callable[[str], Array]) -> Array:
    """`read` gives a column of the table."""
    if name in table.columns:
        return read(name)
    if "TKN" in table.columns and name == "S_NH":
        return read("TKN") * (MEANS[name] / _USUAL_TKN)
    if "TKN" in table.columns and name in ORGANIC_N:
        bound = sum(share * component(table, part, read) for part, share in _BOUND_N.items())
        organic = np.maximum(read("TKN") - component(table, "S_NH", read) - bound, 0)
        return organic * (MEANS[name] / _USUAL_ORGANIC_N)
    if "s_i" in table.columns and name != "S_ALK":
        return read("s_i") * (MEANS[name] / USUAL_COD)
    return np.full_like(read("q_i"), MEANS[name])


def on_ammonium(table: InfluentTable, own: float) -> list[str]:
    """What is assumed of it. `own` is the plant's level, in mg/l."""
    if "S_NH" in table.columns:
        return []
    assumed = f"the plant's own, {own:.4g} mg/l"
    if "TKN" in table.columns:
        assumed = f"{100 * MEANS['S_NH'] / _USUAL_TKN:.0f} % of its TKN"
    elif "s_i" in table.columns:
        assumed = f"{100 * MEANS['S_NH'] / USUAL_COD:.1f} mg/l for every 100 mg/l of its COD"
    return [f"The file has no ammonium, so it is assumed to be {assumed}."]
