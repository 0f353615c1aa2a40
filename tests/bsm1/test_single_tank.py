"""The tank of Yang et al. (2014), against a second solver, its equations solved by hand, and a separate program."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from tests.bsm1.test_bsm1_equations import PETERSEN, processes
from wwtp_sim.plants.bsm1.rules import oxygen_rules
from wwtp_sim.plants.bsm1.single_tank import INFLOW, Tank, dmc, free_run_vaf, fuzzy_mpc, pid
from wwtp_sim.process.asm1 import S_O, X_BA

TABLE_2 = np.array([30, 69.5, 51.2, 202.32, 2000, 60, 10, 2, 10, 31.56, 6.95, 10.59, 7])
DILUTION = 18446 / 1333


def with_oxygen(oxygen):
    return np.where(np.arange(13) == S_O, oxygen, TABLE_2)


@pytest.mark.parametrize("kla", [0, 240])
def test_a_second_solver_follows_equation_1(kla):
    def slope(_, state):
        air = kla * (8 - state) * (np.arange(13) == S_O)
        return processes(state[None])[0] @ PETERSEN + DILUTION * (TABLE_2 - state) + air

    exact = solve_ivp(slope, (0, 1 / 12), TABLE_2, "LSODA", rtol=1e-8, atol=1e-10).y[:, -1]
    assert Tank(60, kla).after(INFLOW, INFLOW, 2) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(("oxygen_in", "oxygen", "digit"), [(2, 0.002, 0.001), (98.7, 2, 0.02), (101.3, 2.5, 0.02)])
def test_the_oxygen_at_rest_is_the_separate_programs(oxygen_in, oxygen, digit):
    assert Tank(60).uncontrolled(oxygen_in)[S_O] == pytest.approx(oxygen, abs=digit / 2)


def test_the_record_has_the_variances_of_section_3_2():
    record = Tank(1).record(seed=0, oxygen_in=100, samples=2000)
    variances = [record[f"{name}_in"].var() for name in ("s_s", "s_nh", "s_o", "x_ba", "x_bh")]
    assert variances == pytest.approx([30, 20, 2, 30, 0], rel=0.1)


def test_the_nitrifiers_rules_are_equation_5_solved_over_a_sample():
    """With next to no oxygen they only decay, at 0.05 /d, and wash through."""
    rate = DILUTION + 0.05
    kept = np.exp(-rate * 15 / 1440)
    coefficients = Tank(15).identify()["x_ba"].coefficients
    assert coefficients == pytest.approx(np.tile([kept, (1 - kept) * DILUTION / rate], (4, 1)), abs=1e-3)


def test_the_validation_tells_the_right_model_from_that_of_another_tank():
    record = Tank(15).record(seed=1)
    assert min(free_run_vaf(Tank(15).identify(), record)) > 90 > max(free_run_vaf(Tank(1, 240).identify(), record))


@pytest.mark.parametrize(("setpoint", "h"), [(2.0, 0.718), (2.5, 0.685)])
def test_the_fuzzy_law_minimises_the_papers_cost(setpoint, h):
    a, c, d, z = rule = 0.5, -0.01, 0.1, -3.0
    law = fuzzy_mpc(oxygen_rules([(1, 2), (1, 2)], np.tile(rule, (4, 1))), setpoint)
    first, second = with_oxygen(1.0), with_oxygen(1.5)
    miss = 1.5 - (a * 1.0 + c * first[X_BA] + d * law(first) + z)
    free = a * 1.5 + c * second[X_BA] + z + h * miss
    assert law(second) == pytest.approx(minimize_scalar(lambda u: 60 * (setpoint - free - d * u) ** 2 + 0.1 * u**2).x)


def test_the_printed_signs_add_the_models_constant():
    law = fuzzy_mpc(oxygen_rules([(1, 2), (1, 2)], np.tile([0.5, 0, 0.1, -3], (4, 1))), 2.0, printed_signs=True)
    assert law(with_oxygen(1.0)) == pytest.approx(60 * 0.1 * (2 - 0.5 - 3) / (60 * 0.1**2 + 0.1))


def test_the_first_moves_of_pid_and_dmc():
    assert pid(2.5)(with_oxygen(2.0)) == pytest.approx(2 + (2.6 + 10 + 1) * 0.5)
    response = 0.2 * (1 - 0.7 ** np.arange(1, 24))
    effects = np.column_stack([response[:15], np.append(0, response[:14])])
    moves = np.linalg.lstsq(np.vstack([effects, np.eye(2)]), np.append(np.full(15, 0.5), [0, 0]))[0]
    assert dmc(response, 2.5)(with_oxygen(2.0)) == pytest.approx(2 + moves[0])


def test_pid_and_dmc_have_integral_action():
    tank = Tank(15)
    ends = [tank.oxygen_under(law, 48)[-1] for law in (pid(2.5), dmc(tank.step_response(100), 2.5))]
    assert ends == pytest.approx([2.5, 2.5], abs=1e-3)
