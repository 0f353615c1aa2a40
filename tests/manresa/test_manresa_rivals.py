"""The PI's feedforward, NMPC, and the preview of set-points."""

import json

import numpy as np
import pytest

from tests.support.manresa import run, scenario, stepped
from tests.support.plants import step_misled
from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.numerics.eigenvalues import read_eigenvalues
from wwtp_sim.plants.manresa import nmpc
from wwtp_sim.plants.manresa.controllers import Pi
from wwtp_sim.simulation.batch import simulate_briefly
from wwtp_sim.simulation.checkpoint import checkpoint, resumed
from wwtp_sim.simulation.loop import Simulation

# Computed apart from the project: foresight's ISE of x, and the peak of the steady biomass at the usual load.
FORESIGHT = {"case-1": 1.58e5, "case-2": 3.82e6, "case-3": 3.83e6, "case-c": 1.16e4}
PEAK_X, PEAK_Q_R = 2128.25, 1000
NMPC, STEADY = {"controller__kind": "nmpc"}, {"influent__pattern": "constant"}
PI = {"controller__kind": "pi", "controller__kp": 5, "controller__ki": 1}


def brief(*arguments, **settings):
    return simulate_briefly(scenario(*arguments, **settings))


def multiple(case, events=(), **settings):
    result = brief(case, events, **settings)
    assert not result.columns["fallback"].any()
    return result.metrics["ise_x"] / FORESIGHT[case]


def test_feedforward_alone_keeps_the_usual_ratio_of_the_flows():
    settings = PI | {"controller__kp": 0, "controller__ki": 0, "controller__feedforward": 1.5}
    stepwise, stretched = run("case-c", duration_h=24, **settings), brief("case-c", duration_h=24, **settings)
    q_i, q_r = stepwise.columns["q_i"], stepwise.columns["q_r"]
    assert q_r == pytest.approx(775 + 1.5 * 570 / 1300 * (q_i - q_i[0]))
    assert stretched.columns["q_r"].tolist() == q_r.tolist()


def test_feedforward_goes_by_the_sensor():
    settings = PI | {"controller__feedforward": 1, "faults__q_i_freeze": True, "duration_h": 24}
    frozen, without = (brief("case-c", **settings | more).columns for more in ({}, {"controller__feedforward": 0}))
    assert frozen["q_r"].tolist() == without["q_r"].tolist()


def test_the_preset_gains_by_its_feedforward_at_no_more_effort_than_nmpc():
    [preset] = [each for each in Pi.presets if each.settings.get("feedforward")]
    settings = PI | {f"controller__{name}": value for name, value in preset.settings.items()}
    assert multiple("case-c", **settings) < 0.75 * multiple("case-c", **settings | {"controller__feedforward": 0})
    assert brief("case-c", **settings).metrics["effort"] < brief("case-c", **NMPC).metrics["effort"]


@pytest.mark.parametrize(
    ("case", "blind", "previewing"),
    [("case-1", 2.6, 1.1), ("case-2", 2.1, 1.1), ("case-3", 2.1, 1.1), ("case-c", 1.15, 1.15)],
)
def test_nmpc_comes_close_to_foresight(case, blind, previewing):
    assert 0.99 < multiple(case, **NMPC) < blind
    assert 0.99 < multiple(case, controller__preview=True, **NMPC) < previewing


@pytest.mark.parametrize(
    ("events", "settings"),
    [
        ([], {"faults__x_noise": 10, "faults__s_noise": 2, "faults__q_i_noise": 30}),
        ([], {"influent__s_i": 440, "faults__s_i_bias": -73}),
        ([], {"faults__q_i_bias": -200}),
        ([(20, "faults.toxic", 40)], {}),
        ([(20, "plant.volume", 6000)], {}),
    ],
)
def test_under_noise_and_a_wrong_model_it_beats_what_fmbpc_does_without(events, settings):
    assert multiple("case-c", events, **NMPC, **settings) < 4  # FMBPC has 10


def test_it_knows_nothing_of_the_plant_that_its_sensors_do_not_show():
    readings = {"s": 55.0, "x": 1950.0, "q_i": 1300.0, "s_i": 360.0}
    upsets = [(0.2, "faults.toxic", 80), (0.2, "plant.volume", 3000), (0.2, "influent.q_i", 2000)]
    calm, upset = (Simulation(scenario(events=events, **NMPC)) for events in ([], upsets))
    assert [step_misled(calm, readings)["q_r"] for _ in range(20)] == [
        step_misled(upset, readings)["q_r"] for _ in range(20)
    ]


@pytest.mark.parametrize(("fault", "value"), [("q_r_strength", 35), ("x_bias", 200), ("toxic", 30), ("bulking", 10)])
def test_a_lasting_fault_leaves_no_offset(fault, value):
    columns = brief("case-c", [(5, f"faults.{fault}", value)], duration_h=100, **NMPC, **STEADY).columns
    assert columns.get("x_measured", columns["x"])[-1] == pytest.approx(1900, abs=1)


def test_after_a_takeover_the_filter_finds_the_bottom_layer():
    settings = {"controller__kind": "manual", "controller__q_r": 200, "duration_h": 72}
    columns = brief("case-c", [(48, "controller.kind", "nmpc")], **settings).columns
    errors = abs(columns["x_r_estimate"] / columns["x_r"] - 1)
    assert errors[240] > 0.3
    assert errors[-1] < 0.05


def test_a_setpoint_out_of_reach_leaves_the_plant_at_its_peak():
    simulation, row = stepped(2000, "case-c", setpoints__x=3000, **NMPC, **STEADY)
    assert (row["x"], row["q_r"]) == (pytest.approx(PEAK_X, abs=1), pytest.approx(PEAK_Q_R, rel=0.02))
    assert simulation.status(row).startswith("NMPC holds the pump back")
    assert "above what this load allows" in simulation.status(row)


def test_bulking_moves_the_peak_and_the_pump_with_it():
    events, settings = [(5, "faults.bulking", 30)], STEADY | {"duration_h": 200}
    held, chased = (brief("case-c", events, **settings, **law).columns for law in (NMPC, PI))
    assert chased["q_r"][-1] == 1600
    assert held["q_r"][-1] < 1100
    assert held["x"][-1] > chased["x"][-1] + 30


def test_a_plant_of_ten_times_the_size_runs_alike():
    usual = scenario("case-1", duration_h=40, **NMPC)
    keys = ("plant.volume", "plant.area", "plant.q_p", "plant.start_q_i", "plant.start_q_r", "limits.q_r_max")
    large = usual.with_settings({key: 10 * usual.config.flat()[key] for key in keys})
    assert simulate_briefly(large).columns["x"] == pytest.approx(simulate_briefly(usual).columns["x"], rel=1e-5)


def test_the_plan_keeps_the_rate_limit_and_comes_true():
    simulation, row = stepped(2, "case-c", setpoints__x=1700, limits__q_r_rate=20, **NMPC, **STEADY)
    plan = simulation.controller.prediction()
    assert abs(np.diff(plan["q_r"])).max() == pytest.approx(20)
    moves = [(0.2 * k, "controller.q_r", q_r) for k, q_r in enumerate([row["q_r"] + 20, *plan["q_r"].tolist()])]
    by_hand = run("case-c", moves, controller__kind="manual", duration_h=0.2 * len(moves), **STEADY)
    assert plan["x"] == pytest.approx(by_hand.columns["x"][1:], rel=1e-6)


def test_a_failed_solve_follows_the_last_plan_and_says_so(monkeypatch):
    simulation, _ = stepped(3, "case-c", **NMPC)
    plan = simulation.prediction()["q_r"]
    with monkeypatch.context() as patch:
        patch.setattr(nmpc, "solve_qp", lambda *_: None)
        rows = [simulation.step() for _ in range(3)]
    assert [row["q_r"] for row in rows] == pytest.approx(plan[1:4], rel=0.01)
    assert all(row["fallback"] for row in rows)
    assert "failed" in simulation.status(rows[-1])
    assert not simulation.step()["fallback"]


def test_a_filter_that_has_overflowed_starts_anew():
    simulation, _ = stepped(3, "case-c", **NMPC)
    simulation.controller.estimator.covariance[0, 0] = np.inf
    assert [simulation.step() for _ in range(40)][-1]["x"] == pytest.approx(1900, abs=2)


def test_the_slowest_eigenvalue_is_the_pace_at_which_the_settler_comes_to_rest():
    columns = run("case-c", duration_h=120, **NMPC, **STEADY).columns
    changes = np.diff(columns["x_r"])
    slowest = read_eigenvalues("applied", {name: values[-1] for name, values in columns.items()})[0]
    assert 1 - slowest.real == pytest.approx(1 - changes[-1] / changes[-2], rel=0.02)


def test_a_preview_shows_planned_setpoints_and_nothing_else():
    def flows(events):
        start = {"controller": {"kind": "nmpc", "preview": True}, "duration_h": 6, "events": events}
        return simulate(load_scenario(start).to_dict()).columns["q_r"].tolist()

    step = {"at_h": 6, "set": "setpoints.x", "value": 1500}
    assert flows([step])[:10] == flows([])[:10]  # it lies beyond the horizon of 4 h
    assert flows([step])[-1] == 0
    assert flows([step | {"planned": False}]) == flows([step | {"set": "influent.q_i"}]) == flows([])
    with pytest.raises(InputError, match="planned must be true or false"):
        flows([step | {"planned": 0}])


def test_a_checkpoint_within_a_preview_goes_on_bit_for_bit():
    original, _ = stepped(145, "case-1", controller__preview=True, **NMPC)
    twin = resumed(original.scenario, json.loads(json.dumps(checkpoint(original))))
    for _ in range(3):
        np.testing.assert_equal(twin.step(), row := original.step())
    assert twin.status(row).endswith("a set-point of 2200 mg/l.")
