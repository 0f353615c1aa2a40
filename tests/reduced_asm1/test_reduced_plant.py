"""Expected values come from a separate computation of the paper's equations, or from a second solver."""

from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support.plants import advanced, slope_at
from wwtp_sim import simulate
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.plants.reduced_asm1 import equations
from wwtp_sim.plants.reduced_asm1.rules import REGRESSORS, premises, vertex_rules
from wwtp_sim.plants.reduced_asm1.settings import Parameters
from wwtp_sim.scenario.loading import load_scenario

P = equations.constants(Parameters())
RULES = vertex_rules(Parameters())
POINT = {"x": 1400.0, "s": 2.0, "o": 3.0, "q_w": 40.0, "q_a": 0.8, "q_i": 900.0, "s_i": 250.0, "x_i": 40.0}
DRIVE = ("q_w", "q_a", "q_i", "s_i", "x_i")


def point_of(row):
    p = equations.constants(Parameters(q_a=float(row["q_a"])))
    return equations.EQUATIONS, [row[name] for name in "xso"], [row["q_w"]], [row[name] for name in DRIVE[2:]], p


def slope(row):
    return slope_at(*point_of(row))


def fuzzy_slope(row):
    regressors = np.array([row[name] for name in REGRESSORS])
    return [rules.predict(regressors, premises(Parameters(), row)) for rules in RULES.values()]


def written_out(_, state, q_w, q_a, q_i, s_i, x_i):
    x, s, o = state
    growth, d = 4 / 24 * s / (10 + s) * o / (0.2 + o) * x, q_i / 6000
    return [
        growth - 0.3 / 24 * x - 2.1 / 1.13 * x * q_w / 6000 + d * x_i,
        d * (s_i - s) + 0.92 * 0.3 / 24 * x - growth / 0.67,
        -d * o + 2.3 * q_a * (10 - o) - 0.33 / 0.67 * growth,
    ]


def manual(duration_h=1, **groups):
    plant = {"kind": "reduced-asm1", **groups.pop("plant", {})}
    controller = {"kind": "manual", **groups.pop("controller", {})}
    return load_scenario({"duration_h": duration_h, "plant": plant, "controller": controller, **groups})


def test_derivative_and_one_sample():
    assert slope(POINT) == pytest.approx([7.613201, -1.115423, -5.527090], abs=1e-5)
    assert advanced(*point_of(POINT)) == pytest.approx([1400.075151, 1.990308, 2.945751], abs=1e-5)


def test_steady_states():
    steady = equations.steady_state(22.5, np.array([750.0, 200, 30]), P)
    assert steady == pytest.approx([1733.805, 1.235484, 3.390175], rel=1e-5)
    first = simulate(manual(0.01)).table.iloc[0]
    assert list(first[["x", "s", "o", "q_w"]]) == pytest.approx([1520, 1.336744, 3.726491, 27.82444], rel=1e-6)


def test_a_tank_without_oxygen_stays_physical():
    changes = {"plant.q_a": 0.1, "influent.q_i": 1000, "influent.s_i": 400}
    events = [{"at_h": 0, "set": key, "value": value} for key, value in changes.items()]
    table = simulate(manual(9, events=events)).table
    exact = solve_ivp(
        written_out, (0, 8.99), [1520, 1.336744, 3.726491], "Radau", args=(27.82444, 0.1, 1000, 400, 30), rtol=1e-8
    )
    assert table.o.min() > 0
    assert table.o.iloc[-1] == pytest.approx(0.0044, abs=1e-4)
    assert list(table.iloc[-1][["x", "s", "o"]]) == pytest.approx(exact.y[:, -1], rel=1e-5)


@pytest.fixture(scope="module")
def table():
    return simulate("reduced-asm1").table


def test_a_second_solver_gives_the_same_run(table):
    state = table.loc[0, ["x", "s", "o"]].to_numpy(float)
    for drive in table[list(DRIVE)].to_numpy()[:450]:
        state = solve_ivp(written_out, (0, 0.01), state, "DOP853", args=tuple(drive), rtol=1e-10, atol=1e-10).y[:, -1]
    assert state == pytest.approx(table.loc[450, ["x", "s", "o"]].to_numpy(float), abs=1e-5)


def test_cod_is_conserved(table):
    """Oxygen is negative COD. What is stored came in, and did not leave as effluent, waste or inert remains."""
    held, stored = table.iloc[:-1], (table.x + table.s - table.o).to_numpy()
    x, s, o = ((table[name].to_numpy()[1:] + table[name].to_numpy()[:-1]) / 2 for name in "xso")
    fed = held.q_i / 6000 * (held.s_i + held.x_i)
    lost = held.q_i / 6000 * (s - o) + 2.1 / 1.13 * x * held.q_w / 6000 + 0.08 * 0.3 / 24 * x + 2.3 * (10 - o)
    assert stored[-1] - stored[0] == pytest.approx(0.01 * (fed - lost).sum(), abs=1e-6 * 0.01 * fed.sum())


def test_memberships_and_weights():
    point, (low, high) = premises(Parameters(), POINT), RULES["x"].ranges.T
    assert (point - low) / (high - low) == pytest.approx([0.53125, 0.75, 0.25, 1 / 3])
    weights = RULES["x"].activations(point)
    assert weights[[3, 11, 0, 15]] == pytest.approx([0.199219, 0.175781, 0.033203, 0.058594], abs=1e-5)
    assert list(np.argsort(-weights)[:2]) == [3, 11]
    assert RULES["x"].breakpoints[0, :, 1] == pytest.approx([0.25, 1000 / 6000, 2, 1800])
    assert RULES["x"].breakpoints[15, :, 1] == pytest.approx([0.05, 0.1, 0.4, 1200])


def test_the_fuzzy_model_is_exact_inside_its_bounds():
    low, high = [1200, 1, 1, 0, 0.4, 600, 50, 0], [1800, 3, 8, 150, 2, 1000, 400, 100]
    for values in np.random.default_rng(0).uniform(low, high, (200, 8)):
        row = dict(zip(POINT, values, strict=True))
        assert fuzzy_slope(row) == pytest.approx(slope(row), abs=1e-9)


def test_the_fuzzy_model_is_rough_outside():
    row = POINT | {"s": 10.0}
    assert (slope(row)[0], fuzzy_slope(row)[0]) == pytest.approx((80.52987, 29.48820), abs=1e-5)


def test_operators_figures(table):
    first = table.iloc[0]
    assert first.sludge_age == pytest.approx(4.8347, rel=1e-4)  # 6000 m³ / (1.8584 × 27.824 m³/h × 24)
    assert first.food_to_mass == pytest.approx(3600 / 9120, rel=1e-5)  # kg a day over kg
    assert (first.retention, first.removal) == pytest.approx((6000 / 750, 100 - 1.336744 / 2), rel=1e-5)
    assert first.power == pytest.approx(6000 * 2.3 * 10 / 1800 + 0.05 * 27.824, rel=1e-4)  # BSM1's formulas


@pytest.mark.parametrize("plant", [{"volume": 9000}, {"b_h": 0.6, "y_h": 0.5}, {"start_q_w": 0}, {"q_a": 0.05}])
def test_a_changed_plant_starts_at_rest(plant):
    states = simulate(manual(0.5, plant=plant)).table[["x", "s", "o"]].to_numpy()
    assert states[-1] == pytest.approx(states[0], rel=1e-8)
    assert abs(states[0, 0] - 1520) > 10


def test_states_stay_physical_at_the_corners_of_the_sliders():
    corners = product((0, 300), (0.1, 3), (300, 1500), (50, 500), (0, 100))
    for drive in corners:
        *_, inputs, load, p = point_of(POINT | dict(zip(DRIVE, drive, strict=True)))
        state = np.array([1520, 1.3, 3.7])
        for _ in range(1000):
            state = advanced(equations.EQUATIONS, state, inputs, load, p)
            assert 0 < min(state) <= max(state) < 1e4


def test_a_runaway_state_is_named():
    scenario = load_scenario("reduced-asm1").with_settings(
        {"limits.q_w_min": -10_000, "faults.x_freeze": True, "faults.x_bias": -200}
    )
    with pytest.raises(SimulationError, match=r"stopped at .* h: x left its physical range"):
        simulate(scenario)


def test_poison_stops_growth():
    assert simulate(manual(faults={"toxic": 90})).table.s.iloc[-1] > 10


def test_a_file_is_used_as_it_is_unless_scaled():
    data = InfluentTable(np.array([0.0, 1.0]), {"q_i": np.array([600.0, 1000.0]), "X_BH": np.array([10.0, 20.0])})
    scenario = manual().with_influent(data)
    assert list(simulate(scenario).table.loc[50, ["q_i", "s_i", "x_i"]]) == pytest.approx([800, 200, 15])
    assert simulate(scenario.with_settings({"influent.q_i": 400})).table.q_i[0] == pytest.approx(300)
    assert "no COD" in scenario.plant.file_remarks(scenario.config)[0]


def test_a_setting_of_another_plant_is_named():
    with pytest.raises(InputError, match=r"limits\.nh_max belongs to the nitrogen plant"):
        manual(limits={"nh_max": 3})
