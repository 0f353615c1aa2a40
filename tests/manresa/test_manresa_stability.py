"""Against table 8 of the stability paper, nudged runs, and the reference steady states in test_manresa_plant.py."""

import json

import numpy as np
import pytest

from tests.support.manresa import MODELS, run, scenario, stepped
from wwtp_sim.numerics.eigenvalues import read_eigenvalues
from wwtp_sim.plants.manresa import stability
from wwtp_sim.plants.manresa.rest import Loop
from wwtp_sim.plants.manresa.stability import worked_example
from wwtp_sim.simulation.loop import Simulation

STEADY = {"influent__pattern": "constant"}


def loop_of(**settings):
    return Loop.of(scenario(**STEADY | settings).config)


def nudged_response(settings, settling):
    """How x departs from an untouched run, after the real plant's bottom layer gains 0.01 mg/l."""
    runs = [Simulation(scenario(**STEADY | settings)) for _ in range(2)]
    for simulation in runs:
        for _ in range(settling):
            simulation.step()
    runs[1].state[4] += 0.01
    return np.array([runs[1].step()["x"] - runs[0].step()["x"] for _ in range(400)])


def assert_made_of(response, modes):
    """The response is a sum of these modes, and its slow end decays or grows as the largest does."""
    basis = np.array([mode for mode in modes if abs(mode) > 0.01]) ** np.arange(len(response) - 4)[:, None]
    fitted = basis @ np.linalg.lstsq(basis, response[4:].astype(complex))[0]
    assert abs(fitted - response[4:]).max() < 1e-4 * abs(response).max()
    assert response[-1] / response[-2] == pytest.approx(max(map(abs, modes)), abs=2e-5)


def test_the_worked_example_is_the_papers():
    rows = worked_example()["rows"]
    assert [int(row["eigenvalue"] * 1e4 + 1e-9) for row in rows] == [7759, 8336, 8799, 8800]
    assert [row["corner"] for row in rows[:2]] == pytest.approx([-0.8682, -3.6440], abs=1e-4)
    assert rows[2]["corner"] == pytest.approx(-51653.66, abs=0.01)
    assert worked_example()["eigenvalue"][5] == pytest.approx(rows[0]["eigenvalue"])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"using": "fm1", "controller__priority": 0, "controller__horizon": 20},
        {"using": "deep", "controller__priority": 0.5, "setpoints__s": 65},
    ],
)
def test_the_true_loops_eigenvalues_are_those_of_a_nudged_run(settings):
    settings = settings | {"controller__kind": "fmbpc"}
    found = stability.beside_the_plant(loop_of(**settings))
    settings |= {"plant__start_q_r": found["point"]["q_r"]}
    assert found["settles"]
    assert stepped(2000, **STEADY | settings)[1]["q_r"] == pytest.approx(found["point"]["q_r"], abs=0.05)
    assert_made_of(nudged_response(settings, 2000), [complex(*pair) for pair in found["plant"]["applied"]])


@pytest.mark.parametrize(
    ("settings", "which"),
    [
        ({"controller__kind": "manual"}, "open"),
        ({"controller__kind": "pi", "controller__kp": 5, "controller__ki": 1, "setpoints__x": 2000}, "applied"),
        ({"controller__kind": "pi", "controller__on": "s", "controller__kp": 20, "controller__ki": 20}, "applied"),
    ],
)
def test_the_pi_and_manual_eigenvalues_are_those_of_a_nudged_run(settings, which):
    _, row = stepped(1000, **STEADY | settings)
    assert_made_of(nudged_response(settings, 1000), read_eigenvalues(which, row))


def test_beyond_the_gain_reversal_the_model_is_stable_and_the_plant_is_not():
    found = stability.radius_map(loop_of(controller__priority=0), columns=5, rows=10)
    row = found["q_i"].index(1300)
    assert max(found["model"][row]) < 1
    assert [radius > 1 for radius in found["plant"][row]] == [q_r > 1000 for q_r in found["q_r"]]
    # The real loop does leave such a point: 2064 mg/l is also held by a recycle of about 670 m³/h.
    away = {"plant__start_q_r": 1600, "limits__q_r_max": 2000, "setpoints__x": 2063, "duration_h": 400}
    assert run(controller__priority=0, **STEADY, **away).columns["q_r"][-1] < 700


def test_the_published_eigenvalue_rises_with_the_horizon_to_the_open_loops():
    found = stability.against_horizon(loop_of(controller__priority=0))
    assert found["published"][0] == 0
    assert (np.diff(found["published"]) >= 0).all()
    assert found["published"][-1] == pytest.approx(found["open"][-1], abs=1e-6)
    assert stability.against_horizon(loop_of(using="deep"))["published"] is None


def test_the_steady_curve_shows_which_set_points_can_be_held():
    found = stability.steady_states(loop_of(setpoints__s=53.40, setpoints__x=2200, limits__q_r_max=3000))
    assert (found["peak"]["q_r"], found["peak"]["x"]) == (pytest.approx(1000, abs=30), pytest.approx(2128.3, abs=0.1))
    assert found["setpoints"]["x"]["q_r"] == []
    assert found["setpoints"]["s"]["q_r"] == [pytest.approx(670, abs=10), pytest.approx(1600, abs=5)]  # by plain_rates
    assert np.interp(300, found["q_r"], found["x"]) == pytest.approx(1556.86, rel=1e-3)


def test_a_set_point_out_of_reach_is_told():
    found = stability.beside_the_plant(loop_of(setpoints__x=2600))
    assert not found["settles"]
    assert "limit of 1600" in found["text"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        *({"using": name, "controller__horizon": 250, "controller__priority": 1} for name in MODELS),
        {"controller__kind": "pi", "limits__q_r_max": 0},
        {"influent__q_i": 5, "influent__s_i": 1, "faults__toxic": 95},
    ],
)
def test_every_result_is_plain_json(settings):
    loop = loop_of(**settings)
    results = [stability.against_horizon(loop), stability.beside_the_plant(loop), stability.steady_states(loop)]
    results.append(stability.radius_map(loop, 4, 3))
    assert json.loads(json.dumps(results, allow_nan=False)) == results
