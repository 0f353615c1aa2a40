"""Expected values come from a separate computation of the paper's equations, or from a second solver."""

from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from tests.support.plants import advanced, slope_at
from wwtp_sim import simulate
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.numerics.ode import NO_LOOPS
from wwtp_sim.plants.nitrogen import equations
from wwtp_sim.plants.nitrogen.equations import EQUATIONS, INPUTS, LOADS, NH_2, NO_1, O_2, STATES
from wwtp_sim.plants.nitrogen.settings import Parameters
from wwtp_sim.scenario.loading import load_scenario

P = equations.constants(Parameters())
LOAD, USUAL = np.array([18446, 69.5, 31.56]), np.array([10_000.0, 100.0])
POINT = np.array([15, 2, 5, 0.5, 3, 12, 1, 1.5])
REST = np.array([18.58709, 2.10889, 4.58108, 0.87407, 0.83153, 19.29026, 0.02306, 2.48637])


def written_out(_, state, q_a, kla, q, s_in, nh_in):
    nh1, no1, s1, o1, nh2, no2, s2, o2 = state
    f = q + q_a
    r21 = 4 * s1 / (10 + s1) * 0.2 / (0.2 + o1) * no1 / (0.5 + no1) * 0.8 * 2550
    r12 = 4 * s2 / (10 + s2) * o2 / (0.2 + o2) * 2550
    r32 = 0.5 * nh2 / (1 + nh2) * o2 / (0.4 + o2) * 150
    return [
        (q * nh_in + q_a * nh2 - f * nh1) / 2000 - 0.08 * r21,
        (q_a * no2 - f * no1) / 2000 - r21 * 0.33 / (2.86 * 0.67),
        (q * s_in + q_a * s2 - f * s1) / 2000 - r21 / 0.67,
        (q_a * o2 - f * o1) / 2000,
        f * (nh1 - nh2) / 3999 - 0.08 * r12 - (0.08 + 1 / 0.24) * r32,
        f * (no1 - no2) / 3999 + r32 / 0.24,
        f * (s1 - s2) / 3999 - r12 / 0.67,
        f * (o1 - o2) / 3999 - r12 * 0.33 / 0.67 - r32 * (4.57 - 0.24) / 0.24 + kla * (8 - o2),
    ]


def implicit(state, inputs, load):
    return solve_ivp(written_out, (0, 1 / 96), state, "LSODA", args=(*inputs, *load), rtol=1e-9, atol=1e-11).y[:, -1]


def manual(duration_h=6, **groups):
    plant = {"kind": "nitrogen", **groups.pop("plant", {})}
    return load_scenario({"duration_h": duration_h, "plant": plant, "controller": {"kind": "manual"}, **groups})


def test_derivative_and_one_sample():
    slope = slope_at(EQUATIONS, POINT, [20_000, 120], LOAD, P)
    expected = [-17.0043, -25.5150, -373.0483, 5.3885, -138.6732, 88.8939, -1182.7113, -433.7914]
    assert slope == pytest.approx(expected, abs=1e-3)
    after = advanced(EQUATIONS, POINT, [20_000, 120], LOAD, P)
    assert after == pytest.approx([14.8977, 2.0014, 3.1593, 0.5358, 2.3149, 12.7669, 0.0230, 1.4582], abs=1e-3)


def test_the_steady_state_and_its_figures():
    first = simulate(manual(0.25)).table.iloc[0]
    assert list(first[list(STATES)]) == pytest.approx(REST, abs=1e-3)
    more_air = simulate(manual(0.25, plant={"start_kla": 200})).metrics["ae"]
    assert first.pollution == pytest.approx(5033.5, abs=0.5)
    assert (first.aeration, first.pumping, more_air) == pytest.approx((952.08, 415.4, 2240.16))
    assert first.total_n == pytest.approx(0.8315 + 19.2903 + 0.8208, abs=1e-3)
    by_hand = 100 * (1 - (0.8315 + 19.2903 + 0.8208) / 31.56), 24 * 5999 / 18446, 100 * 10_000 / 18446
    assert (first.removal, first.retention, first.recycle_ratio) == pytest.approx(by_hand, abs=0.01)
    rates = np.sort(np.linalg.eigvals(EQUATIONS.jacobian(REST, USUAL, LOAD, P)[:8, :8]).real)
    assert rates[[0, -1]] == pytest.approx([-1410.1, -3.869], rel=1e-3)


@pytest.mark.parametrize(("state", "value", "inputs"), [(O_2, 2, (8446.7, 91.135)), (NH_2, 3.5, (10697.7, 62.823))])
def test_the_inputs_that_hold_a_steady_state(state, value, inputs):
    def miss(held):
        rest = REST.copy()
        assert EQUATIONS.settle(rest, held.astype(float), LOAD, P, NO_LOOPS)
        return rest[[NO_1, state]] - (1, value)

    found = fsolve(miss, (9000, 70), epsfcn=1e-8)
    assert found == pytest.approx(inputs, rel=1e-3)


def test_a_second_solver_gives_the_same_run():
    table = simulate("nitrogen").table
    states = table[list(STATES)].to_numpy()
    state = states[120]
    for sample in range(120, 170):  # through the storm
        state = implicit(state, table.loc[sample, list(INPUTS)], table.loc[sample, list(LOADS)])
        assert state == pytest.approx(states[sample + 1], abs=1e-3)


@pytest.mark.parametrize(("first", "second"), [((10_000.0, 0.0), (10_000.0, 200.0)), ((0.0, 20.0), (92_400.0, 60.0))])
def test_a_second_solver_agrees_when_oxygen_and_nitrate_run_out_and_return(first, second):
    ours = theirs = REST
    for inputs in [first] * 12 + [second] * 12:
        ours, theirs = advanced(EQUATIONS, ours, inputs, LOAD, P), implicit(theirs, inputs, LOAD)
        assert ours == pytest.approx(theirs, abs=2e-3)


def test_cod_and_nitrogen_are_conserved():
    """The COD balance gives the nitrogen gas formed; with that, the nitrogen balance must close too."""
    low, high = [0, 0, 5000, 20, 15], [90_000, 200, 60_000, 150, 60]
    random = np.random.default_rng(0)
    for q_a, kla, q, s_in, nh_in in random.uniform(low, high, (100, 5)):
        state = random.uniform(0, [30, 10, 30, 2, 20, 25, 5, 6])
        slope = slope_at(EQUATIONS, state, [q_a, kla], [q, s_in, nh_in], P)
        supplied = q * (np.array([nh_in, 0, s_in, 0]) - state[4:]) + [0, 0, 0, 3999 * kla * (8 - state[7])]
        nh, no, s, o = supplied - 2000 * slope[:4] - 3999 * slope[4:]  # g/d that the bacteria take
        biomass = 0.67 * s + 3999 * 150 * 0.5 * state[4] / (1 + state[4]) * state[7] / (0.4 + state[7])
        # Nitrate counts as −4.57 g of COD for a g of nitrogen, the gas as −1.71, and oxygen as −1.
        gas = (biomass - s + o + 4.57 * no) / 1.71
        assert gas > 0
        assert nh + no == pytest.approx(0.08 * biomass + gas, rel=1e-9)


def test_states_stay_physical_at_the_corners_of_the_sliders():
    for q_a, kla, *load in product((0.0, 1e5), (0.0, 360.0), (8000.0, 40_000.0), (20.0, 150.0), (15.0, 60.0)):
        path = equations.predict(REST, np.tile([q_a, kla], (96, 1)), np.array(load), P)
        assert -1e-9 < path.min() < path.max() < 200


@pytest.mark.parametrize("plant", [{"volume_2": 8000}, {"x_ba": 100, "mu_a": 0.3}, {"start_kla": 0, "start_q_a": 0}])
def test_a_changed_plant_starts_at_rest(plant):
    states = simulate(manual(plant=plant)).table[list(STATES)].to_numpy()
    assert states[-1] == pytest.approx(states[0], abs=1e-6)
    assert abs(states[0] - REST).max() > 0.1


def test_the_storm_of_the_short_scenario():
    scenario = load_scenario("nitrogen")
    load = scenario.plant.model.influent(scenario.config, np.array([36.0]))[0]
    assert load == pytest.approx([58708.96, 33.4054, 15.1694], rel=5e-6)


def test_wet_weather_chosen_in_mid_run_comes_soon():
    events = [{"at_h": 6, "set": "influent.pattern", "value": "storm"}]
    assert simulate(manual(18, influent={"pattern": "dry"}, events=events)).table.q_in.max() > 50_000


def test_poison_stops_nitrification():
    assert simulate(manual(faults={"toxic": 80})).table.nh_2.iloc[-1] > 10


def test_a_state_out_of_range_is_named():
    with pytest.raises(SimulationError, match=r"nh_\d left its physical range .* too little ammonium"):
        simulate(manual(48, influent={"nh_in": 1, "s_in": 400}))
    with pytest.raises(InputError, match="no steady state"):
        simulate(manual(plant={"start_nh_in": 5, "start_s_in": 400}))


def test_a_file_is_used_as_it_is_unless_scaled():
    columns = {"q_i": np.array([600.0, 1000.0]), "S_S": np.array([50.0, 70.0]), "S_NH": np.array([20.0, 40.0])}
    scenario = manual(1).with_influent(InfluentTable(np.array([0.0, 1.0]), columns))
    assert list(simulate(scenario).table.loc[2, list(LOADS)]) == pytest.approx([19_200, 60, 30])
    assert simulate(scenario.with_settings({"influent.nh_in": 45})).table.nh_in[0] == pytest.approx(30)


@pytest.mark.parametrize(
    ("given", "fed", "said"),
    [
        ({}, [55, 25], "the plant's own"),
        ({"s_i": 2 * 381.19}, [2 * 69.5, 2 * 31.56], "assumed to be 18 %"),
        ({"S_S": 60, "TKN": 54.4256}, [60, 31.56], "58 % of its TKN"),
    ],
)
def test_what_a_file_lacks_is_assumed_and_told(given, fed, said):
    table = InfluentTable(np.array([0.0, 9.0]), {key: np.full(2, 1.0 * v) for key, v in {"q_i": 700, **given}.items()})
    scenario = manual(plant={"start_s_in": 55, "start_nh_in": 25}).with_influent(table)
    assert scenario.plant.model.influent(scenario.config, np.zeros(1))[0] == pytest.approx([16_800, *fed])
    assert said in " ".join(scenario.plant.file_remarks(scenario.config))


def test_a_setting_of_another_plant_is_named():
    with pytest.raises(InputError, match=r"limits\.q_w_max belongs to the reduced-asm1 plant"):
        manual(limits={"q_w_max": 100})
