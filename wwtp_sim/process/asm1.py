"""Activated Sludge Model no. 1 (Henze et al. 1987), with the constants of BSM1 at 15 °C. Units: d, mg/l.

The rate kernels take plain numbers, so a plant with fewer components, or other units of time, can use them too.
"""

from typing import Any

from wwtp_sim.core.arrays import Array, inlined, kernel
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.core.table import ASM1_COMPONENTS
from wwtp_sim.process.biology import Biology

S_I, S_S, X_I, X_S, X_BH, X_BA, X_P, S_O, S_NO, S_NH, S_ND, X_ND, S_ALK = range(len(ASM1_COMPONENTS))
SOLUBLES, PARTICULATES = (S_I, S_S, S_O, S_NO, S_NH, S_ND, S_ALK), (X_I, X_S, X_BH, X_BA, X_P, X_ND)
COMPONENTS = {
    "S_I": "soluble inert COD",
    "S_S": "readily degradable COD",
    "X_I": "inert solids",
    "X_S": "slowly degradable COD",
    "X_BH": "heterotrophs",
    "X_BA": "nitrifiers",
    "X_P": "inert remains",
    "S_O": "DO",
    "S_NO": "nitrate",
    "S_NH": "ammonium",
    "S_ND": "soluble organic nitrogen",
    "X_ND": "particulate organic nitrogen",
    "S_ALK": "alkalinity",
}

# Oxygen equivalents of a gram of nitrogen, rounded as in the benchmark, whose results depend on it.
OXYGEN_TO_NITRIFY, OXYGEN_IN_NITRATE = 4.57, 2.86
TSS_PER_COD = 0.75

# name: default, label, help, unit, low, high
_DECLARED = {
    "mu_h": (4.0, "Heterotroph growth", "Their fastest growth, μ_H.", "1/d", 1, 8),
    "k_s": (10.0, "Substrate affinity", "Heterotrophs grow at half speed at this substrate, K_S.", "mg/l", 3, 100),
    "k_oh": (0.2, "Oxygen affinity, H", "Heterotrophs breathe at half speed at this oxygen, K_OH.", "mg/l", 0.1, 1),
    "k_no": (0.5, "Nitrate affinity", "Denitrification is at half speed at this nitrate, K_NO.", "mg/l", 0.1, 2),
    "b_h": (0.3, "Heterotroph decay", "The share that dies in a day, b_H.", "1/d", 0.05, 1),
    "eta_g": (0.8, "Anoxic growth", "Growth on nitrate over growth on oxygen, η_g.", "", 0, 1),
    "eta_h": (0.8, "Anoxic hydrolysis", "Hydrolysis on nitrate over hydrolysis on oxygen, η_h.", "", 0, 1),
    "mu_a": (0.5, "Nitrifier growth", "The autotrophs' fastest growth, μ_A; it falls in winter.", "1/d", 0.1, 1.5),
    "k_nh": (1.0, "Ammonium affinity", "Nitrifiers grow at half speed at this ammonium, K_NH.", "mg/l", 0.2, 5),
    "k_oa": (0.4, "Oxygen affinity, A", "Nitrifiers grow at half speed at this oxygen, K_OA.", "mg/l", 0.1, 2),
    "b_a": (0.05, "Nitrifier decay", "The share that dies in a day, b_A.", "1/d", 0.01, 0.3),
    "k_a": (0.05, "Ammonification", "How fast organic nitrogen becomes ammonium, k_a.", "l/(mg·d)", 0.01, 0.2),
    "k_h": (3.0, "Hydrolysis", "The fastest breakdown of slow substrate, k_h.", "1/d", 0.5, 6),
    "k_x": (0.1, "Hydrolysis affinity", "It is at half speed at this X_S / X_BH, K_X.", "", 0.01, 0.5),
    "y_h": (0.67, "Heterotroph yield", "Biomass made of a gram of substrate, Y_H.", "", 0.4, 0.8),
    "y_a": (0.24, "Nitrifier yield", "Biomass made of a gram of nitrogen, Y_A.", "", 0.1, 0.4),
    "f_p": (0.08, "Inert remains", "The share of dead biomass that stays inert, f_P.", "", 0, 0.25),
    "i_xb": (0.08, "Nitrogen in biomass", "Grams of nitrogen in a gram of its COD, i_XB.", "", 0.04, 0.1),
    "i_xp": (0.06, "Nitrogen in remains", "Grams of nitrogen in a gram of inert COD, i_XP.", "", 0, 0.1),
}
MU_H, K_S, K_OH, K_NO, B_H, ETA_G, ETA_H, MU_A, K_NH, K_OA = range(10)
B_A, K_A, K_H, K_X, Y_H, Y_A, F_P, I_XB, I_XP = range(10, len(_DECLARED))


def kinetic(name: str) -> Any:
    """The declaration of one constant, for a plant's settings: `mu_h: float = kinetic("mu_h")`."""
    default, label, help, unit, low, high = _DECLARED[name]
    return setting(default, label, help, unit=unit, low=low, high=high, section="Kinetics")


class Kinetics(Settings):
    mu_h: float = kinetic("mu_h")
    k_s: float = kinetic("k_s")
    k_oh: float = kinetic("k_oh")
    k_no: float = kinetic("k_no")
    b_h: float = kinetic("b_h")
    eta_g: float = kinetic("eta_g")
    eta_h: float = kinetic("eta_h")
    mu_a: float = kinetic("mu_a")
    k_nh: float = kinetic("k_nh")
    k_oa: float = kinetic("k_oa")
    b_a: float = kinetic("b_a")
    k_a: float = kinetic("k_a")
    k_h: float = kinetic("k_h")
    k_x: float = kinetic("k_x")
    y_h: float = kinetic("y_h")
    y_a: float = kinetic("y_a")
    f_p: float = kinetic("f_p")
    i_xb: float = kinetic("i_xb")
    i_xp: float = kinetic("i_xp")


def _contents(kinetics: Any) -> dict[str, dict[str, float]]:
    """The composites of BSM1, with its BOD5 of an effluent."""
    biomass, inert = ("X_BH", "X_BA"), ("X_I", "X_P")
    nitrogen = dict.fromkeys(("S_NH", "S_NO", "S_ND", "X_ND"), 1.0)
    return {
        "COD": dict.fromkeys(("S_I", "S_S", "X_S", *biomass, *inert), 1.0),
        "BOD": {"S_S": 0.25, "X_S": 0.25} | dict.fromkeys(biomass, 0.25 * (1 - kinetics.f_p)),
        "TSS": dict.fromkeys(("X_S", *biomass, *inert), TSS_PER_COD),
        "NH4": {"S_NH": 1},
        "NO3": {"S_NO": 1},
        "TN": nitrogen | dict.fromkeys(biomass, kinetics.i_xb) | dict.fromkeys(inert, kinetics.i_xp),
    }


_AT_10_C = {"mu_h": 3.0, "b_h": 0.2, "mu_a": 0.3, "b_a": 0.03, "k_h": 2.5, "k_a": 0.04}  # BSM2's
ASM1 = Biology(
    label="ASM1: carbon and nitrogen",
    components=COMPONENTS,
    Kinetics=Kinetics,
    reference_c=15.0,
    thetas={name: (_DECLARED[name][0] / cold) ** (1 / 5) for name, cold in _AT_10_C.items()},
    growth=("mu_h", "mu_a"),
    oxygen="S_O",
    ammonium="S_NH",
    nitrate="S_NO",
    nitrifiers="X_BA",
    sludge={"X_I": 1000, "X_S": 60, "X_BH": 2500, "X_BA": 200, "X_P": 500, "X_ND": 4},
    contents=_contents,
)


@kernel
def monod(concentration: float, half: float) -> float:
    """From 0 to 1. A negative concentration counts as none."""
    present = max(concentration, 0.0)
    return present / (half + present)


@kernel
def inhibition(concentration: float, half: float) -> float:
    """From 1 to 0."""
    return 1.0 - monod(concentration, half)


@kernel
def aerobic_growth(mu_h: float, s_s: float, k_s: float, s_o: float, k_oh: float) -> float:
    """Of heterotrophs on oxygen, for each unit of their biomass."""
    return mu_h * monod(s_s, k_s) * monod(s_o, k_oh)


@kernel
def anoxic_growth(
    mu_h: float, s_s: float, k_s: float, s_o: float, k_oh: float, s_no: float, k_no: float, eta_g: float
) -> float:
    """Of heterotrophs on nitrate, for each unit of their biomass."""
    return mu_h * monod(s_s, k_s) * inhibition(s_o, k_oh) * monod(s_no, k_no) * eta_g


@kernel
def nitrifier_growth(mu_a: float, s_nh: float, k_nh: float, s_o: float, k_oa: float) -> float:
    """Of autotrophs, for each unit of their biomass."""
    return mu_a * monod(s_nh, k_nh) * monod(s_o, k_oa)


@inlined
def react(z: Array, at: int, p: Array, out: Array) -> None:
    """Write the net rates of the tank whose 13 components start at `z[at]`. `p` starts with the kinetics."""
    s_s, s_o, s_no = z[at + S_S], z[at + S_O], z[at + S_NO]
    x_s, x_bh, x_ba = max(z[at + X_S], 0.0), max(z[at + X_BH], 0.0), max(z[at + X_BA], 0.0)
    aerobic = x_bh * aerobic_growth(p[MU_H], s_s, p[K_S], s_o, p[K_OH])
    anoxic = x_bh * anoxic_growth(p[MU_H], s_s, p[K_S], s_o, p[K_OH], s_no, p[K_NO], p[ETA_G])
    nitrifiers = x_ba * nitrifier_growth(p[MU_A], z[at + S_NH], p[K_NH], s_o, p[K_OA])
    decay_h, decay_a = p[B_H] * x_bh, p[B_A] * x_ba
    ammonified = p[K_A] * max(z[at + S_ND], 0.0) * x_bh
    acceptors = monod(s_o, p[K_OH]) + p[ETA_H] * inhibition(s_o, p[K_OH]) * monod(s_no, p[K_NO])
    hydrolysis = p[K_H] * x_bh / max(p[K_X] * x_bh + x_s, 1e-30) * acceptors
    freed_cod, freed_nitrogen = hydrolysis * x_s, hydrolysis * max(z[at + X_ND], 0.0)

    per_yield, decay = 1 / p[Y_H], decay_h + decay_a
    nitrified = nitrifiers / p[Y_A]
    denitrified = anoxic * (per_yield - 1) * (1 / OXYGEN_IN_NITRATE)
    ammonium = ammonified - p[I_XB] * (aerobic + anoxic + nitrifiers) - nitrified
    out[at + S_I] = out[at + X_I] = 0.0
    out[at + S_S] = freed_cod - (aerobic + anoxic) * per_yield
    out[at + X_S] = (1 - p[F_P]) * decay - freed_cod
    out[at + X_BH] = aerobic + anoxic - decay_h
    out[at + X_BA] = nitrifiers - decay_a
    out[at + X_P] = p[F_P] * decay
    out[at + S_O] = nitrifiers - aerobic * (per_yield - 1) - OXYGEN_TO_NITRIFY * nitrified
    out[at + S_NO] = nitrified - denitrified
    out[at + S_NH] = ammonium
    out[at + S_ND] = freed_nitrogen - ammonified
    out[at + X_ND] = (p[I_XB] - p[F_P] * p[I_XP]) * decay - freed_nitrogen
    out[at + S_ALK] = (ammonium - nitrified + denitrified) * (1 / 14)


@inlined
def fastest(z: Array, at: int, p: Array, kla: float) -> float:
    """A bound on how fast any component of that tank relaxes, in 1/d: nearly always the oxygen of one that has none."""
    eating, nitrifying = p[MU_H] * z[at + X_BH] / p[Y_H], p[MU_A] * z[at + X_BA] / p[Y_A]
    oxygen = eating * (1 - p[Y_H]) * monod(z[at + S_S], p[K_S]) / min(p[K_OH], p[K_NO] * OXYGEN_IN_NITRATE)
    oxygen += nitrifying * OXYGEN_TO_NITRIFY * monod(z[at + S_NH], p[K_NH]) / p[K_OA] + kla
    return max(oxygen, eating / p[K_S], nitrifying / p[K_NH], p[K_A] * z[at + X_BH])
