"""Activated Sludge Model no. 2d (Henze et al. 1999), with the errata of Hauduc et al. (2010). Units: d, mg/l."""

from typing import Any

from pydantic import create_model

from wwtp_sim.core.arrays import Array, inlined, kernel
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.process.asm1 import monod
from wwtp_sim.process.biology import Biology

COMPONENTS = {
    "S_O2": "DO",
    "S_F": "fermentable COD",
    "S_A": "acetate",
    "S_I": "soluble inert COD",
    "S_NH4": "ammonium",
    "S_N2": "nitrogen gas",
    "S_NO3": "nitrate",
    "S_PO4": "phosphate",
    "S_ALK": "alkalinity",
    "X_I": "inert solids",
    "X_S": "slowly degradable COD",
    "X_H": "heterotrophs",
    "X_PAO": "phosphorus-accumulating organisms",
    "X_PP": "polyphosphate",
    "X_PHA": "stored PHA",
    "X_AUT": "nitrifiers",
    "X_MeOH": "metal hydroxide",
    "X_MeP": "metal phosphate",
}
S_O2, S_F, S_A, S_I, S_NH4, S_N2, S_NO3, S_PO4, S_ALK = range(9)
X_I, X_S, X_H, X_PAO, X_PP, X_PHA, X_AUT, X_MEOH, X_MEP = range(9, len(COMPONENTS))
SOLUBLES, PARTICULATES = tuple(range(X_I)), tuple(range(X_I, len(COMPONENTS)))

_HYDROXIDE, _PRECIPITATE = 3.45, 4.87  # g, for a gram of phosphorus
_OXYGEN_TO_NITRIFY, _OXYGEN_IN_NITRATE = 64 / 14, 40 / 14
_N_I, _N_BIOMASS = 0.02, 0.07  # g in a gram of X_I and of biomass
_P_MATTER, _P_BIOMASS = 0.01, 0.02  # S_F, X_S and X_I hold the same

_RATE, _HALF, _SHARE = "1/d", "mg/l", ""
# name: default, label, symbol, unit, and the factor for a degree (from Reichl's WasteWater library)
_DECLARED = {
    "k_h": (3.0, "Hydrolysis", "K_h", _RATE, 1.0414),
    "eta_h": (0.6, "Anoxic hydrolysis", "η_NO3", _SHARE, 1),
    "eta_fe": (0.4, "Anaerobic hydrolysis", "η_fe", _SHARE, 1),
    "k_x": (0.1, "Hydrolysis affinity", "K_X", _SHARE, 1),
    "mu_h": (6.0, "Heterotroph growth", "μ_H", _RATE, 1.07177),
    "eta_g": (0.8, "Anoxic growth", "η_NO3", _SHARE, 1),
    "q_fe": (3.0, "Fermentation", "q_fe", _RATE, 1.07177),
    "b_h": (0.4, "Heterotroph lysis", "b_H", _RATE, 1.07177),
    "k_oh": (0.2, "Oxygen affinity, H", "K_O2", _HALF, 1),
    "k_no": (0.5, "Nitrate affinity", "K_NO3", _HALF, 1),
    "k_f": (4.0, "Substrate affinity", "K_F", _HALF, 1),
    "k_fe": (4.0, "Fermentation affinity", "K_fe", _HALF, 1),
    "k_ac": (4.0, "Acetate affinity", "K_A", _HALF, 1),
    "q_pha": (3.0, "PHA storage", "q_PHA", _RATE, 1.0414),
    "q_pp": (1.5, "Polyphosphate storage", "q_PP", _RATE, 1.0414),
    "mu_pao": (1.0, "PAO growth", "μ_PAO", _RATE, 1.0409),
    "eta_pao": (0.6, "Anoxic PAO activity", "η_NO3", _SHARE, 1),
    "b_pao": (0.2, "Lysis of PAO and their stores", "b_PAO, b_PP and b_PHA", _RATE, 1.07177),
    "k_ps": (0.2, "Phosphate affinity, storage", "K_PS", _HALF, 1),
    "k_max": (0.34, "Most polyphosphate in PAO", "K_MAX", _SHARE, 1),
    "mu_a": (1.0, "Nitrifier growth", "μ_AUT", _RATE, 1.1107),
    "b_a": (0.15, "Nitrifier lysis", "b_AUT", _RATE, 1.1161),
    "k_oa": (0.5, "Oxygen affinity, A", "K_O2", _HALF, 1),
    "k_nh": (1.0, "Ammonium affinity", "K_NH4", _HALF, 1),
    "k_pre": (1.0, "Precipitation", "k_PRE", "l/(mg·d)", 1),
    "k_red": (0.6, "Redissolution", "k_RED", _RATE, 1),
    "y_h": (0.625, "Yield of heterotrophs and PAO", "Y_H and Y_PAO", _SHARE, 1),
    "y_a": (0.24, "Nitrifier yield", "Y_A", _SHARE, 1),
    "y_po4": (0.4, "Phosphate released for PHA", "Y_PO4", _SHARE, 1),
    "y_pha": (0.2, "PHA spent on polyphosphate", "Y_PHA", _SHARE, 1),
    "f_p": (0.1, "Inert remains", "f_XI", _SHARE, 1),
    "i_nsf": (0.03, "Nitrogen in fermentable COD", "i_NSF", _SHARE, 1),
    "i_nxs": (0.04, "Nitrogen in slowly degradable COD", "i_NXS", _SHARE, 1),
}
K_H, ETA_H, ETA_FE, K_X, MU_H, ETA_G, Q_FE, B_H, K_OH, K_NO, K_F, K_FE, K_AC, Q_PHA, Q_PP, MU_PAO = range(16)
ETA_PAO, B_PAO, K_PS, K_MAX, MU_A, B_A, K_OA, K_NH, K_PRE, K_RED, Y_H, Y_A, Y_PO4, Y_PHA, F_P = range(16, 31)
I_NSF, I_NXS = range(31, len(_DECLARED))
# Half-saturations that only switch a process off when something has run out.
_K_NUTRIENT_N, _K_NUTRIENT_P, _K_ALK, _K_ALK_A, _K_STORE, _K_IPP = 0.05, 0.01, 0.1, 0.5, 0.01, 0.02


def _field(default: float, label: str, symbol: str, unit: str, _theta: float) -> Any:
    high = 4 * default if unit else min(4 * default, 1.0)
    help = f"ASM2d's {symbol}, at 20 °C."
    return float, setting(default, label, help, unit=unit, low=default / 4, high=high, section="Kinetics")


def _contents(settings: Settings) -> dict[str, dict[str, float]]:
    biomass, given = ("X_H", "X_PAO", "X_AUT"), dict(settings)
    degradable = dict.fromkeys(("S_F", "S_A", "X_S", "X_PHA"), 1.0)
    kjeldahl = {"S_NH4": 1, "S_F": given["i_nsf"], "S_I": 0.01, "X_I": _N_I, "X_S": given["i_nxs"]}
    kjeldahl |= dict.fromkeys(biomass, _N_BIOMASS)
    minerals = {"S_PO4": 1, "X_PP": 1, "X_MeP": 1 / _PRECIPITATE}
    return {
        "COD": degradable | dict.fromkeys(("S_I", "X_I", *biomass), 1.0),
        "BOD": dict.fromkeys(degradable, 0.25) | dict.fromkeys(biomass, 0.25 * (1 - given["f_p"])),
        "TSS": {"X_I": 0.75, "X_S": 0.75, "X_PHA": 0.6, "X_PP": 3.23, "X_MeOH": 1, "X_MeP": 1}
        | dict.fromkeys(biomass, 0.9),
        "NH4": {"S_NH4": 1},
        "NO3": {"S_NO3": 1},
        "TN": kjeldahl | {"S_NO3": 1},
        "TP": minerals | dict.fromkeys(("S_F", "X_I", "X_S"), _P_MATTER) | dict.fromkeys(biomass, _P_BIOMASS),
    }


ASM2D = Biology(
    label="ASM2d: carbon, nitrogen and phosphorus",
    components=COMPONENTS,
    Kinetics=create_model("Kinetics", __base__=Settings, **{name: _field(*row) for name, row in _DECLARED.items()}),
    reference_c=20.0,
    thetas={name: row[-1] for name, row in _DECLARED.items()},
    growth=("mu_h", "mu_pao", "mu_a"),
    oxygen="S_O2",
    ammonium="S_NH4",
    nitrate="S_NO3",
    nitrifiers="X_AUT",
    sludge={"X_I": 1000, "X_S": 60, "X_H": 1800, "X_PAO": 500, "X_PP": 100, "X_PHA": 20, "X_AUT": 150},
    contents=_contents,
)


@kernel
def _per(amount: float, biomass: float, half: float) -> float:
    """`monod` of an amount over a biomass, which may be gone."""
    return max(amount, 0.0) / max(half * biomass + max(amount, 0.0), 1e-30)


@inlined
def react(z: Array, at: int, p: Array, out: Array) -> None:
    """Write the net rates of the tank whose components start at `z[at]`. `p` starts with the kinetics."""
    s_f, s_a, s_po4 = max(z[at + S_F], 0.0), max(z[at + S_A], 0.0), max(z[at + S_PO4], 0.0)
    x_h, x_pao, x_aut = max(z[at + X_H], 0.0), max(z[at + X_PAO], 0.0), max(z[at + X_AUT], 0.0)
    x_pp, x_pha = max(z[at + X_PP], 0.0), max(z[at + X_PHA], 0.0)
    aerobic = monod(z[at + S_O2], p[K_OH])
    anoxic = (1 - aerobic) * monod(z[at + S_NO3], p[K_NO])
    anaerobic, buffered, phosphate = 1 - aerobic - anoxic, monod(z[at + S_ALK], _K_ALK), monod(s_po4, _K_NUTRIENT_P)
    nourished = buffered * monod(z[at + S_NH4], _K_NUTRIENT_N) * phosphate
    well_buffered = monod(z[at + S_ALK], _K_ALK_A)

    hydrolysis = p[K_H] * _per(z[at + X_S], x_h, p[K_X]) * x_h * (aerobic + p[ETA_H] * anoxic + p[ETA_FE] * anaerobic)
    fermentation = p[Q_FE] * anaerobic * monod(s_f, p[K_FE]) * buffered * x_h
    stored_pha = p[Q_PHA] * monod(s_a, p[K_AC]) * buffered * _per(x_pp, x_pao, _K_STORE) * x_pao
    nitrifiers = p[MU_A] * monod(z[at + S_O2], p[K_OA]) * monod(z[at + S_NH4], p[K_NH]) * phosphate * well_buffered
    nitrifiers *= x_aut
    precipitated = p[K_PRE] * s_po4 * max(z[at + X_MEOH], 0.0) - p[K_RED] * max(z[at + X_MEP], 0.0) * well_buffered
    # These four run on oxygen and, slower, on nitrate.
    growing, fed = p[MU_H] * nourished * x_h / max(s_f + s_a, 1e-30), _per(x_pha, x_pao, _K_STORE) * x_pao
    on_f, on_a = growing * monod(s_f, p[K_F]) * s_f, growing * monod(s_a, p[K_AC]) * s_a
    stored_pp = p[Q_PP] * monod(s_po4, p[K_PS]) * buffered * fed * _per(p[K_MAX] * x_pao - x_pp, x_pao, _K_IPP)
    pao = p[MU_PAO] * nourished * fed
    active_h, active_pao, per_yield = aerobic + p[ETA_G] * anoxic, aerobic + p[ETA_PAO] * anoxic, 1 / p[Y_H]
    demand_h, demand_pao = (per_yield - 1) * (on_f + on_a), (per_yield - 1) * pao + p[Y_PHA] * stored_pp
    lysis_h, lysis_pao, lysis_aut = p[B_H] * x_h, p[B_PAO] * buffered, p[B_A] * x_aut
    dead, nitrified = lysis_h + lysis_pao * x_pao + lysis_aut, nitrifiers / p[Y_A]

    out[at + S_F] = hydrolysis - fermentation - per_yield * active_h * on_f
    out[at + S_A] = fermentation - stored_pha + lysis_pao * x_pha - per_yield * active_h * on_a
    out[at + S_I] = 0.0
    out[at + X_I] = p[F_P] * dead
    out[at + X_S] = (1 - p[F_P]) * dead - hydrolysis
    out[at + X_H] = active_h * (on_f + on_a) - lysis_h
    out[at + X_PAO] = active_pao * pao - lysis_pao * x_pao
    out[at + X_PP] = active_pao * stored_pp - p[Y_PO4] * stored_pha - lysis_pao * x_pp
    out[at + X_PHA] = stored_pha - active_pao * (per_yield * pao + p[Y_PHA] * stored_pp) - lysis_pao * x_pha
    out[at + X_AUT] = nitrifiers - lysis_aut
    out[at + X_MEOH], out[at + X_MEP] = -_HYDROXIDE * precipitated, _PRECIPITATE * precipitated
    # The rest follows from the balances of COD, nitrogen, phosphorus and charge.
    out[at + S_O2] = nitrifiers - _OXYGEN_TO_NITRIFY * nitrified - aerobic * (demand_h + demand_pao)
    out[at + S_N2] = anoxic * (p[ETA_G] * demand_h + p[ETA_PAO] * demand_pao) * (1 / _OXYGEN_IN_NITRATE)
    out[at + S_NO3] = nitrified - out[at + S_N2]
    grown = out[at + X_H] + out[at + X_PAO] + out[at + X_AUT]
    d_f, d_s, d_i = out[at + S_F], out[at + X_S], out[at + X_I]
    out[at + S_NH4] = -nitrified - _N_BIOMASS * grown - p[I_NSF] * d_f - p[I_NXS] * d_s - _N_I * d_i
    out[at + S_PO4] = -precipitated - out[at + X_PP] - _P_BIOMASS * grown - _P_MATTER * (d_f + d_s + d_i)
    nitrogen, phosphorus = out[at + S_NH4] - out[at + S_NO3], 1.5 * out[at + S_PO4] + out[at + X_PP]
    out[at + S_ALK] = nitrogen * (1 / 14) - out[at + S_A] * (1 / 64) - phosphorus * (1 / 31)


@inlined
def fastest(z: Array, at: int, p: Array, kla: float) -> float:
    """A bound on how fast any component of that tank relaxes, in 1/d."""
    eating, nitrifying = p[MU_H] * z[at + X_H], p[MU_A] * z[at + X_AUT] / p[Y_A]
    growing = eating * monod(z[at + S_F] + z[at + S_A], min(p[K_F], p[K_AC])) + p[MU_PAO] * z[at + X_PAO]
    storing = p[Q_PP] * z[at + X_PAO]
    oxygen = ((1 / p[Y_H] - 1) * growing + p[Y_PHA] * storing) / min(p[K_OH], p[K_NO] * _OXYGEN_IN_NITRATE)
    oxygen += nitrifying * _OXYGEN_TO_NITRIFY * monod(z[at + S_NH4], p[K_NH]) / p[K_OA] + kla
    substrate = eating / p[Y_H] / min(p[K_F], p[K_AC]) + p[Q_FE] * z[at + X_H] / p[K_FE]
    substrate += p[Q_PHA] * z[at + X_PAO] / p[K_AC]
    ammonium = _N_BIOMASS * growing / _K_NUTRIENT_N + nitrifying / p[K_NH]
    phosphate = _P_BIOMASS * (growing + nitrifying) / _K_NUTRIENT_P + storing / p[K_PS]
    return max(oxygen, substrate, ammonium, phosphate + p[K_PRE] * (z[at + X_MEOH] + _HYDROXIDE * z[at + S_PO4]))
