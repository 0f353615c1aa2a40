"""The compiled balances against conservation laws, and against a second statement of the model under SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support.plants import advanced, slope_at
from wwtp_sim.influent.weather import weather
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.plants.bsm1.indices import EQUATIONS
from wwtp_sim.plants.bsm1.influent import CONSTANT, LOADS
from wwtp_sim.plants.bsm1.settings import Parameters
from wwtp_sim.plants.bsm1.start import stored_states
from wwtp_sim.process.train import outlet

VOLUMES = np.array([1000, 1000, 1333, 1333, 1333])
SOLUBLE, SOLID_COD = [0, 1, 7, 8, 9, 10, 12], [2, 3, 4, 5, 6]
Q_R, Q_W, AREA, LAYER_HEIGHT = 18446, 385, 1500, 0.4
P = eq.constants(Parameters(actuator_lag=False))

Y_H, Y_A, F_P, I_XB, I_XP = 0.67, 0.24, 0.08, 0.08, 0.06
DENITRIFIED, RELEASED = (1 - Y_H) / (2.86 * Y_H), I_XB - F_P * I_XP
# A row for each process; the columns are S_I S_S X_I X_S X_BH X_BA X_P S_O S_NO S_NH S_ND X_ND S_ALK.
PETERSEN = np.array([
    [0, -1 / Y_H, 0, 0, 1, 0, 0, -(1 - Y_H) / Y_H, 0, -I_XB, 0, 0, -I_XB / 14],
    [0, -1 / Y_H, 0, 0, 1, 0, 0, 0, -DENITRIFIED, -I_XB, 0, 0, (DENITRIFIED - I_XB) / 14],
    [0, 0, 0, 0, 0, 1, 0, -(4.57 - Y_A) / Y_A, 1 / Y_A, -I_XB - 1 / Y_A, 0, 0, -I_XB / 14 - 1 / (7 * Y_A)],
    [0, 0, 0, 1 - F_P, -1, 0, F_P, 0, 0, 0, 0, RELEASED, 0],
    [0, 0, 0, 1 - F_P, 0, -1, F_P, 0, 0, 0, 0, RELEASED, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, -1, 0, 1 / 14],
    [0, 1, 0, -1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, -1, 0],
])  # fmt: skip


def processes(tanks):
    _, s_s, _, x_s, x_bh, x_ba, _, s_o, s_no, s_nh, s_nd, x_nd, _ = np.maximum(tanks, 0).T
    aerobic, anoxic = s_o / (0.2 + s_o), 0.2 / (0.2 + s_o) * s_no / (0.5 + s_no)
    growth = 4 * s_s / (10 + s_s) * x_bh
    nitrifying = 0.5 * s_nh / (1 + s_nh) * s_o / (0.4 + s_o) * x_ba
    hydrolysis = 3 * (x_s / x_bh) / (0.1 + x_s / x_bh) * (aerobic + 0.8 * anoxic) * x_bh
    rates = growth * aerobic, 0.8 * growth * anoxic, nitrifying, 0.3 * x_bh, 0.05 * x_ba, 0.05 * s_nd * x_bh
    return np.column_stack([*rates, hydrolysis, hydrolysis * x_nd / x_s])


def parts(z):
    return z[:65].reshape(5, 13), z[65:75], z[75:145].reshape(10, 7)


def second_model(_, z, load, kla, q_a):
    (tanks, tss, dissolved), q_i = parts(z), 24 * load[0]
    feed = 0.75 * tanks[4, SOLID_COD].sum()
    underflow = tanks[4] * tss[9] / feed
    underflow[SOLUBLE] = dissolved[9]
    q = q_i + q_a + Q_R
    inlets = np.vstack([(q_i * load[1:] + q_a * tanks[4] + Q_R * underflow) / q, tanks[:4]])
    in_tanks = q * (inlets - tanks) / VOLUMES[:, None] + processes(tanks) @ PETERSEN
    in_tanks[:, 7] += np.array([0, 0, 240, 240, kla]) * (8 - tanks[:, 7])

    layers, up, down = np.column_stack([tss, dissolved]), (q_i - Q_W) / AREA, (Q_R + Q_W) / AREA
    fed = (up + down) * (np.append(feed, tanks[4, SOLUBLE]) - layers[4])
    carried = np.vstack([up * np.diff(layers[:5], axis=0), fed, -down * np.diff(layers[4:], axis=0)])
    excess = tss - 0.00228 * feed
    free = np.clip(474 * (np.exp(-0.000576 * excess) - np.exp(-0.00286 * excess)), 0, 250) * tss
    sinking = np.where((np.arange(9) < 4) & (tss[1:] <= 3000), free[:-1], np.minimum(free[:-1], free[1:]))
    carried[:, 0] -= np.diff(sinking, prepend=0, append=0)
    return np.concatenate([in_tanks.ravel(), carried[:, 0] / LAYER_HEIGHT, carried[:, 1:].ravel() / LAYER_HEIGHT])


def slope(z, load, kla, q_a, p=P):
    return slope_at(EQUATIONS, z, [kla, q_a], load, p)


def random_case(seed):
    random = np.random.default_rng(seed)
    z = stored_states()["open-warm"] * random.uniform(0.3, 2, eq.SIZE)
    z[65:75] = np.exp(random.uniform(1, 9.3, 10))  # reaches every branch of the settling law
    return z, CONSTANT * random.uniform(0.3, 3, 14), random.uniform(0, 360), random.uniform(0, 92230)


@pytest.mark.parametrize("seed", range(10))
def test_the_slopes_equal_those_of_the_second_model(seed):
    z, *inputs = random_case(seed)
    assert slope(z, *inputs)[:145] == pytest.approx(second_model(0, z, *inputs), rel=1e-9, abs=1e-7)


def test_a_second_solver_follows_the_first_storm():
    z = stored_states()["open-warm"].copy()
    theirs, storm = z[:145].copy(), weather("storm", np.arange(211, 215, 0.5))
    for n, load in enumerate(np.column_stack([storm[name] for name in LOADS])):
        inputs = (load, 40.0 + 40 * n, 90_000.0 - 10_000 * n)
        theirs = solve_ivp(second_model, (0, 1 / 48), theirs, "LSODA", args=inputs, rtol=1e-7, atol=1e-8).y[:, -1]
        z = advanced(EQUATIONS, z, inputs[1:], load, P, samples=30)
        assert z[:145] == pytest.approx(theirs, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_oxygen_demand_is_conserved_in_any_state(seed):
    z, load, kla, q_a = random_case(seed)
    dosed = eq.constants(Parameters(actuator_lag=False, carbon=2.0))
    demand = np.array([1, 1, 1, 1, 1, 1, 1, -1, -4.57, 0, 0, 0, 0])
    tanks, (d_tanks, d_tss, d_dissolved) = parts(z)[0], parts(slope(z, load, kla, q_a, dosed))
    stored = VOLUMES @ d_tanks @ demand + AREA * LAYER_HEIGHT * (d_tss / 0.75 + d_dissolved @ demand[SOLUBLE]).sum()
    q_i = 24 * load[0]
    carried = (q_i * load[1:] - (q_i - Q_W) * outlet(z, P, 0) - Q_W * outlet(z, P, 9)) @ demand + 2 * 400_000
    aerated = VOLUMES * np.array([0, 0, 240, 240, kla]) @ (8 - tanks[:, 7])
    gas = DENITRIFIED * VOLUMES @ processes(tanks)[:, 1]
    assert stored == pytest.approx(carried - aerated + (4.57 - 2.86) * gas, rel=1e-9)


@pytest.mark.parametrize("name", ["open-steady", "closed-steady"])
def test_nitrogen_leaves_as_water_sludge_or_gas(name):
    z, nitrogen = stored_states()[name], np.array([0, 0, I_XP, 0, I_XB, I_XB, I_XP, 0, 1, 1, 1, 1, 0])
    leaving = ((18446 - Q_W) * outlet(z, P, 0) + Q_W * outlet(z, P, 9)) @ nitrogen
    gas = DENITRIFIED * VOLUMES @ processes(parts(z)[0])[:, 1]
    assert leaving + gas == pytest.approx(18446 * CONSTANT[1:] @ nitrogen, rel=1e-6)


def test_the_air_makes_nine_tenths_of_a_step_in_four_minutes():
    z = advanced(
        EQUATIONS, stored_states()["open-steady"], [184, 55338], CONSTANT, eq.constants(Parameters()), samples=4
    )
    assert z[eq.AIR_LAG + 1] == pytest.approx(84 + 0.9 * 100, abs=0.1)  # the benchmark's definition
