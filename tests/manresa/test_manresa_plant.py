"""The reference values come from a separate computation of the papers' equations, with the assumed purge."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.manresa import plain_rates
from tests.support.manresa import run, stepped
from tests.support.plants import advanced, slope_at
from wwtp_sim.plants.manresa.equations import EQUATIONS, at_rest, constants, reach
from wwtp_sim.plants.manresa.settings import Parameters

P = constants(Parameters())
FLOWS = [900], [1500, 400, 1]
START = np.array([55.01, 2000, 80, 600, 6000, 2, 0.3, 0])
SLUDGE = ("s", "x", "x_d", "x_b", "x_r")


def test_the_derivative_is_the_reference_one():
    rates = slope_at(EQUATIONS, [70, 1900, 90, 650, 5500, 2, 0.3, 0], *FLOWS, P)
    assert rates[:5] == pytest.approx([3.1077, 106.337, 15.5512, 77.4836, -408.0354], rel=2e-5)
    assert rates[5] == pytest.approx(0.7 * 0.3 * 6 - 1e-4 * 0.1824 * 1900**2 / 370 - 2400 * 2 / 7268)


@pytest.mark.parametrize(
    ("hours", "expected"),
    [(2.0, (65.401, 2113.57, 118.828, 821.79, 5309.30)), (24.0, (67.018, 2084.08, 147.161, 930.29, 5116.14))],
)
def test_a_step_response_is_the_reference_one(hours, expected):
    rest = at_rest(P, 570.0, 1300.0, 366.67).state
    assert advanced(EQUATIONS, rest, *FLOWS, P, samples=round(5 * hours))[:5] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("q_r", "s", "x"),
    [
        (100.0, 139.05, 705.73), (300.0, 69.66, 1556.86), (570.0, 55.01, 2000), (775.0, 52.45, 2103.91),
        (1000.0, 51.88, 2128.25), (1600.0, 53.40, 2064.19), (3000.0, 57.97, 1891.84),
    ],
)  # fmt: skip
def test_steady_states_are_the_reference_ones(q_r, s, x):
    assert at_rest(P, q_r, 1300.0, 366.67).state[:2] == pytest.approx((s, x), rel=1e-4)


@pytest.mark.parametrize("q_r_max", [1600.0, 50_000.0])
def test_the_reach_finds_the_peak_of_the_biomass_in_any_range(q_r_max):
    assert reach(P, 0.0, q_r_max, 1300.0, 370.0).most_x == pytest.approx(
        at_rest(P, 1000.0, 1300.0, 370.0).state[1], rel=1e-3
    )


def test_a_run_starts_at_rest_on_the_round_state():
    columns = run(controller__kind="manual", influent__pattern="constant", duration_h=24).columns
    for name, value in zip((*SLUDGE, "c"), START[:6], strict=True):
        assert columns[name] == pytest.approx(value, rel=1e-4)


def test_other_parameters_start_from_their_own_steady_state():
    columns = run(controller__kind="manual", influent__pattern="constant", plant__volume=4000, plant__q_p=20).columns
    assert abs(columns["x"][0] - 2000) > 100
    assert all(columns[name] == pytest.approx(columns[name][0], rel=1e-8) for name in SLUDGE)


@pytest.mark.parametrize(
    ("q_r", "q_i", "s_i", "tolerance"),
    [(900, 1500, 400, 5e-6), (1600, 1800, 520, 2e-5), (0, 400, 50, 1e-4), (3000, 2600, 800, 1e-4), (570, 400, 1, 1e-3)],
)
def test_the_kernel_agrees_with_a_stiff_solver(q_r, q_i, s_i, tolerance):
    times, state, states = 0.2 * np.arange(1, 121), START, []
    for _ in times:
        state = advanced(EQUATIONS, state, [q_r], [q_i, s_i, 1], P)
        states.append(state[:5])
    exact = solve_ivp(plain_rates, (0, 24.01), START[:5], "LSODA", times, args=(q_r, q_i, s_i), rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(states, exact.y.T, rtol=tolerance)


def test_without_reactions_the_sludge_is_conserved():
    p = constants(Parameters(k_d=0.0, k_c=0.0), toxic=100)
    for state in START * np.random.default_rng(0).uniform(0.3, 2, (20, 8)):
        rates = slope_at(EQUATIONS, state, *FLOWS, p)
        stored = 7268 * rates[1] + 2770.9 * rates[2:5] @ [2, 1.5, 1]
        assert stored == pytest.approx(1500 * 80 - (1500 - 36.487) * state[2] - 36.487 * state[4])


@pytest.mark.parametrize(
    ("pattern", "q_i", "s_i"),
    [
        ("pattern-a", 1500 + 60 * np.sin(2 * np.pi * 5 / 7.3), 366.67 + 35 * 3**0.5 + 25 * np.sin(2 * np.pi * 6 / 5.1)),
        ("pattern-b", 1450 + 50 * np.sin(2 * np.pi * 3 / 9.7), 230 + 20 * 2**0.5 + 15 * np.sin(2 * np.pi * 6 / 6.1)),
    ],
)
def test_the_stand_in_patterns_at_six_hours(pattern, q_i, s_i):
    _, row = stepped(31, influent__pattern=pattern)
    assert (row["q_i"], row["s_i"]) == pytest.approx((q_i, s_i))


def test_the_oxygen_loop_holds_its_set_point_and_affects_nothing_else():
    usual, rich = run(duration_h=48).columns, run(duration_h=48, events=[(10, "setpoints.c", 3)]).columns
    assert usual["c"] == pytest.approx(2, abs=0.1)
    assert rich["c"][100:] == pytest.approx(3, abs=0.1)
    assert rich["x"] == pytest.approx(usual["x"], rel=1e-9)


def test_the_operators_figures_by_hand():
    _, row = stepped(1, controller__kind="manual", influent__pattern="constant")
    # The air replaces what the biomass breathes and what the flow carries off: 0.2055 + 0.5146 mg/l an hour.
    aeration = (0.2055 + 0.5146) / (0.7 * (8 - 2))
    expected = {
        "sludge_age": 14_536 / (5254.1 + 2425.9),  # kg held over kg a day in the purge and the effluent
        "food_to_mass": 11_440 / 14_536,
        "retention": 5.591,
        "removal": 85.0,
        "recycle_ratio": 43.85,
        "f_k": aeration,
        "power": 8 * 7268 * 0.7 * aeration / 1800 + 0.008 * 570 + 0.05 * 36.487,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=2e-4)
