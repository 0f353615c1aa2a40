"""Oxygen control on BSM1, against a separate program that runs the same experiments. The paper prints no figures."""

import numpy as np
import pytest

from wwtp_sim.plants.bsm1.experiments import identify_oxygen, step_response
from wwtp_sim.plants.bsm1.mpc import STEP_GAIN, STEP_POLE
from wwtp_sim.plants.bsm1.rules import shipped_model
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate_briefly as simulate
from wwtp_sim.simulation.loop import Simulation

HAND_OVER_H = 160
TUNINGS = {
    "pi": {"kind": "pi"},
    "medium pi": {"kind": "pi", "gain": 50},
    "fast pi": {"kind": "pi", "gain": 200, "integral_time": 0.001},
    "pid": {"kind": "pid"},
    "dmc": {"kind": "dmc"},
    "fuzzy": {"kind": "fuzzy-mpc"},
    "slow fuzzy": {"kind": "fuzzy-mpc", "bias_gain": 0.2},
    "one rule": {"kind": "fuzzy-mpc", "rules": "linear"},
    "published dmc": {"kind": "dmc", "move_weight": 1},
    "published fuzzy": {"kind": "fuzzy-mpc", "law": "published"},
}
# IAE, ISE and the largest error in dry weather; the IAE with noise.
DRY = {
    "pi": (0.244, 0.0208, 0.218, 0.308),
    "medium pi": (0.122, 0.00523, 0.112, 0.268),
    "fast pi": (0.0153, 8.2e-5, 0.014, 0.598),
    "pid": (0.212, 0.0158, 0.192, 0.300),
    "dmc": (0.177, 0.0109, 0.159, 0.293),
    "fuzzy": (0.0148, 9.7e-5, 0.020, 0.425),
    "slow fuzzy": (0.0237, 2.8e-4, 0.038, 0.273),
    "one rule": (0.0189, 1.3e-4, 0.020, 0.636),
    "published dmc": (5.68, 7.68, 2.50, 5.68),
    "published fuzzy": (13.7, 26.8, 1.98, 13.7),
}
# IAE, overshoot in % and minutes to settle.
STEP = {
    "pi": (0.00255, 6.8, 26),
    "medium pi": (0.00166, 11.3, 18),
    "fast pi": (0.00114, 47.5, 13),
    "pid": (0.00304, 17.1, 27),
    "dmc": (0.00121, 1.4, 6),
    "fuzzy": (0.00107, 0.3, 7),
    "slow fuzzy": (0.00108, 0.2, 7),
    "one rule": (0.00180, 0.0, 15),
    "published dmc": (0.0543, 0, None),
    "published fuzzy": (0.617, 0, None),
}


def tuned(scenario, name):
    return built_in(scenario).with_settings({f"controller.{key}": value for key, value in TUNINGS[name].items()})


def in_dry_weather(name, table):
    """Up to the day before the scored week, any law that holds the oxygen leaves one plant, and the PI is quickest."""
    if name.startswith("published"):
        return tuned("oxygen", name).with_influent(table)
    events = [Event(HAND_OVER_H, f"controller.{key}", value) for key, value in TUNINGS[name].items()]
    return tuned("oxygen", "pi").with_influent(table).with_events(events)


def test_the_shipped_model_is_the_one_identified(official):
    model, fuzzy, linear = identify_oxygen(official("dry"))
    assert model.rules.breakpoints[[0, -1], :, 1].T.ravel() == pytest.approx((0.726, 1.035, 1.160, 5.922), rel=0.02)
    assert (*fuzzy[:2], *linear[:2]) == pytest.approx((0.0148, 0.0985, 0.0391, 0.382), rel=0.1)
    assert (fuzzy.fit, linear.fit) == pytest.approx((82, 31), abs=3)
    shipped = shipped_model()
    np.testing.assert_allclose(shipped.rules.coefficients, model.rules.coefficients, rtol=1e-3)
    np.testing.assert_allclose([shipped.rules.offsets, shipped.linear], [model.rules.offsets, model.linear], rtol=1e-3)
    np.testing.assert_allclose(shipped.rules.breakpoints[:, :, 1], model.rules.breakpoints[:, :, 1], rtol=1e-4)


def test_four_rules_beat_one_in_synthetic_weather_too():
    _, fuzzy, linear = identify_oxygen()
    assert fuzzy.free_run_rmse < linear.free_run_rmse / 3


@pytest.mark.parametrize("name", TUNINGS)
def test_dry_weather(official, name):
    metrics = simulate(in_dry_weather(name, official("dry"))).metrics
    iae, ise, largest, _ = DRY[name]
    assert metrics["iae_o"] == pytest.approx(iae, rel=0.05)
    assert (metrics["ise_o"], metrics["max_error_o"]) == pytest.approx((ise, largest), rel=0.1)
    assert metrics["mean_q_a"] == 55338
    if name != "published dmc":
        assert metrics["mean_kla"] == pytest.approx(5 if name == "published fuzzy" else 147.4, abs=0.5)


@pytest.mark.parametrize("name", TUNINGS)
def test_dry_weather_with_noise(official, name):
    simulation, errors = Simulation(in_dry_weather(name, official("dry")), False), []
    while simulation.sample < 60 * HAND_OVER_H and simulation.stretch(60 * HAND_OVER_H - simulation.sample):
        pass
    read, draw = simulation.sensors.read, pow(16807, simulation.sample, 2**31 - 1)  # the other program's generator
    simulation.sensors.read = lambda *given: (seen := read(*given)) | {"s_o": seen["s_o"] + noise}
    for _ in range(simulation.sample, 20160):
        draw = 16807 * draw % (2**31 - 1)
        noise = 0.1 * 12**0.5 * (draw / (2**31 - 1) - 0.5)
        errors.append(abs(2 - simulation.step()["s_o"]))
    assert sum(errors[-10080:]) / 1440 == pytest.approx(DRY[name][3], rel=0.05)


@pytest.mark.parametrize("name", TUNINGS)
def test_a_step_in_the_set_point(name):
    result, (iae, overshoot, minutes) = simulate(tuned("oxygen-step", name)), STEP[name]
    assert result.metrics["iae_o"] == pytest.approx(iae, rel=0.05)
    assert step_response(result.columns) == pytest.approx((overshoot, minutes), abs=2)


@pytest.mark.parametrize(
    ("name", "delay", "overshoot"),
    [("fast pi", 1, None), ("fuzzy", 2, None), ("pi", 2, 18), ("dmc", 2, 34), ("slow fuzzy", 2, 46)],
)
def test_delay_upsets_the_aggressive_tunings(name, delay, overshoot):
    result = simulate(tuned("oxygen-step", name).with_settings({"faults.s_o_delay_h": delay / 60}))
    ours, minutes = step_response(result.columns)
    assert (minutes is None) == (overshoot is None)
    if overshoot:
        assert ours == pytest.approx(overshoot, abs=2)


def test_the_pid_read_in_days_jumps_between_the_limits():
    gains = {"controller.ki": 10 / 1440, "controller.kd": 1440, "duration_h": 2}
    assert set(abs(np.diff(simulate(tuned("oxygen-step", "pid").with_settings(gains)).columns["kla"][60:]))) == {360}


def test_dmcs_step_response_is_the_plants():
    scenario = tuned("oxygen-step", "pi").with_settings({"plant.start": "protocol", "duration_h": 0.4})
    rest = Simulation(scenario).step()["kla"]
    nudged = scenario.with_events([Event(0, "controller.kind", "manual"), Event(0, "controller.kla", rest + 5)])
    response = (simulate(nudged).columns["s_o"] - 2) / 5
    assert response == pytest.approx(STEP_GAIN * (1 - STEP_POLE ** np.arange(24)), abs=0.001)
