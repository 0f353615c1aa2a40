"""The benchmark's composite variables and indices (2008 definitions), and the operator's figures, for one sample."""

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.numerics.ode import compile_equations
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.process import asm1, train
from wwtp_sim.process.asm1 import S_I, S_ND, S_NH, S_NO, S_S, X_BA, X_BH, X_I, X_ND, X_P, X_S
from wwtp_sim.process.figures import (
    MIXED_BELOW_KLA,
    MIXER_KW_PER_M3,
    OXYGEN_PER_KWH,
    RECYCLE_ENERGY,
    RETURN_ENERGY,
    WASTE_ENERGY,
    ratio,
)

NAMES = (
    "s_i", "s_nh_i", "q_e", "s_nh_e", "s_no_e", "n_tot_e", "tss_e", "cod_e", "bod_e", "tss", "tss_r",
    "iq", "eq", "aeration", "pumping", "sludge", "cost",
    "power", "sludge_age", "food_to_mass", "retention", "removal", "recycle_ratio",
)  # fmt: skip
_BOD_IN_EFFLUENT, _BOD_IN_INFLUENT = 0.25, 0.65


@kernel
def _composites(c: Array, at: int, bod_share: float, p: Array) -> tuple[float, float, float, float]:
    """COD, BOD5, Kjeldahl nitrogen and the pollution units of the 13 components that start at `c[at]`."""
    tss, biomass = train.solids(c, at, p), c[at + X_BH] + c[at + X_BA]
    cod = c[at + S_I] + c[at + S_S] + tss / asm1.TSS_PER_COD
    bod = bod_share * (c[at + S_S] + c[at + X_S] + (1 - p[asm1.F_P]) * biomass)
    tkn = c[at + S_NH] + c[at + S_ND] + c[at + X_ND] + p[asm1.I_XB] * biomass
    tkn += p[asm1.I_XP] * (c[at + X_I] + c[at + X_P])
    return cod, bod, tkn, 2 * tss + cod + 30 * tkn + 10 * c[at + S_NO] + 2 * bod


@kernel
def _tank_totals(p: Array) -> tuple[float, float, float]:
    """The volume, and the energy for aeration and for mixing in kWh/d."""
    total = aeration = mixing = 0.0
    for tank in range(eq.TANKS):
        volume, air = p[train.VOLUME + tank], p[train.KLA + tank]
        total += volume
        aeration += p[train.SATURATION] / OXYGEN_PER_KWH * volume * air
        mixing += 24 * MIXER_KW_PER_M3 * volume * (air < MIXED_BELOW_KLA)
    return total, aeration, mixing


@kernel
def _report(z: Array, inputs: Array, load: Array, p: Array, later: Array, out: Array) -> None:
    """The signals of `NAMES`."""
    q_a = inputs[1]
    q_i, q_w, effluent = 24 * load[0], p[train.Q_WASTE], train.outlet(z, p, 0)
    q_e, tss, tss_e, tss_r = q_i - q_w, train.solids(z, eq.LAST_TANK, p), z[eq.SOLIDS], z[eq.DISSOLVED - 1]
    cod_i, bod_i, _, units_i = _composites(load, 1, _BOD_IN_INFLUENT, p)
    cod, bod, tkn, units = _composites(effluent, 0, _BOD_IN_EFFLUENT, p)
    volume, aeration, mixing = _tank_totals(p)
    pumping = RECYCLE_ENERGY * q_a + RETURN_ENERGY * p[train.Q_RETURN] + WASTE_ENERGY * q_w
    energy = aeration + pumping + mixing
    in_tanks, in_settler = train.held(z, p)
    after = train.held(later, p)
    sludge = ((after[0] + after[1] - in_tanks - in_settler) / eq.SAMPLE_D + q_w * tss_r) / 1000
    cost = energy + 5 * sludge + 3 * p[train.DOSE] / 1000
    values = (
        cod_i, load[1 + S_NH], q_e / 24, effluent[S_NH], effluent[S_NO], tkn + effluent[S_NO], tss_e, cod, bod,
        tss, tss_r, units_i * q_i / 1000, units * q_e / 1000, aeration, pumping, sludge, cost, energy / 24,
        ratio(in_tanks, q_w * tss_r + q_e * tss_e), ratio(q_i * bod_i, in_tanks), ratio(24 * volume, q_i),
        ratio(100 * (cod_i - cod), cod_i), ratio(100 * q_a, q_i),
    )  # fmt: skip
    for i in range(len(values)):
        out[i] = values[i]


EQUATIONS = compile_equations(eq.slope, eq.longest_step, _report, eq.SAMPLE_D, prepare=eq.prepare)
