"""The oxygen model and controllers without a plant.

`RULES`, and every figure at `POINT`, come from a separate program that states the same laws. A bare inequality is a
requirement.
"""

import copy

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.plants import step_misled
from wwtp_sim.catalog import plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.clustering import two_centres
from wwtp_sim.numerics.eigenvalues import read_eigenvalues
from wwtp_sim.plants.bsm1 import controllers, fuzzy_mpc, mpc
from wwtp_sim.plants.bsm1.poles import loop_matrix
from wwtp_sim.plants.bsm1.rules import OxygenModel, Rule, fit_model, oxygen_rules
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.loop import Simulation

RULES = [
    (0.9527, 0.1079, 0.00278, -0.5188),
    (0.4177, 0.3649, 0.00815, -1.4434),
    (0.7711, 0.3689, 0.00363, -1.0567),
    (0.7955, 0.2772, 0.00318, -0.8370),
]
MODEL = OxygenModel(
    oxygen_rules([(0.726, 1.035), (1.160, 5.922)], np.array(RULES)), Rule(0.9251, 0.1055, 0.00166, -0.3970)
)
RULE = Rule(*MODEL.rules.blended(np.array([[0.9, 3.0]]))[0])
POINT = {"s_s": 0.9, "s_nh": 3.0, "s_o": 1.8, "s_o_4": 2.5, "s_no": 1.0}
KINDS = tuple(law.kind for law in plant_of("bsm1").laws)
AUTOMATIC = [kind for kind in KINDS if kind != "manual"]


@pytest.fixture
def at_point(monkeypatch):
    """Makes a run of the test model, whose plant stands at `POINT`."""
    for module in (controllers, mpc, fuzzy_mpc):
        monkeypatch.setattr(module, "shipped_model", lambda: MODEL)

    def made(kind, last=140.0, setpoint=2.0, **tuning):
        settings = {f"controller.{name}": value for name, value in tuning.items()}
        scenario = built_in("oxygen").with_settings({"controller.kind": kind, "setpoints.s_o": setpoint} | settings)
        start = scenario.plant.model.start(scenario.config)
        start.state[[scenario.plant.model.recorded[name] for name in POINT]], start.inputs[0] = [*POINT.values()], last
        return Simulation(scenario, start=start)

    return made


def running(kind, *events, name="bsm1", **settings):
    scenario = built_in(name).with_settings({"controller.kind": kind, "influent.pattern": "constant"} | settings)
    return Simulation(scenario.with_events(Event(*event) for event in events))


def rows(simulation, minutes):
    return [simulation.step() for _ in range(minutes)]


def test_c_means():
    values = np.array([1.0, 2, 3, 7, 8, 12])
    assert two_centres(values) == pytest.approx((2.0570, 9.0586), abs=1e-4)
    assert two_centres(values, 1e-10) == pytest.approx((2.0562, 9.0537), abs=1e-4)
    with pytest.raises(InputError, match="not all the same"):
        two_centres(np.ones(5))


def test_the_blend_at_the_test_point():
    activations = MODEL.rules.activations([0.9, 3])
    a, d, b, z = rule = RULE
    assert activations == pytest.approx((0.26745, 0.16978, 0.34424, 0.21853), abs=1e-4)
    assert rule == pytest.approx((0.7650, 0.2784, 0.00407, -0.9305), abs=1e-4)
    assert a * 1.8 + d * 2.5 + b * 140 + z == pytest.approx(1.7125, abs=1e-4)
    assert MODEL.rules.activations([1e9, -1e9]).tolist() == [0, 0, 1, 0]


def test_a_fit_in_which_air_lowers_the_oxygen_is_refused():
    record = dict(zip(("s_s", "s_nh", "s_o_4", "kla"), np.random.default_rng(0).uniform(size=(4, 200)), strict=True))
    with pytest.raises(InputError, match="air lowers oxygen"):
        fit_model(record | {"s_o": 2 - np.roll(record["kla"], 1)})


@pytest.mark.parametrize(
    ("kind", "tuning", "expected"),
    [
        ("fuzzy-mpc", {}, 165.34),
        ("dmc", {}, 152.63),
        ("fuzzy-mpc", {"law": "published"}, 2.07),
        ("fuzzy-mpc", {"law": "published", "input_weight": 0}, 210.61),
    ],
)
def test_first_moves(at_point, kind, tuning, expected):
    assert at_point(kind, **tuning).step()["kla"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("kind", ["fuzzy-mpc", "dmc"])
def test_a_large_error_ends_on_the_limit(at_point, kind):
    move = step_misled(at_point(kind, last=340.0, setpoint=4), {"s_o": 0.5})
    assert (move["kla"], move["saturated"], move["fallback"]) == pytest.approx((360, 1, 0), abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_move_is_what_a_second_solver_finds(at_point, seed):
    random = np.random.default_rng(seed)
    last, setpoint, oxygen, smoothing = random.uniform((0, 0.1, 0, 0), (360, 6, 5, 0.9)).tolist()
    a, d, b, z = RULE

    def path(air):
        values = [oxygen]
        for i in range(10):
            values.append(a * values[-1] + d * 2.5 + b * air[min(i, 3)] + z)
        return np.array(values)

    def cost(shares):
        misses = setpoint - smoothing ** np.arange(11) * (setpoint - oxygen) - path(360 * shares)
        return misses @ misses + 1e-4 * (np.diff(360 * shares, prepend=last) ** 2).sum()

    best = 360 * minimize(cost, np.full(4, 0.5), method="SLSQP", bounds=[(0, 1)] * 4, tol=1e-13).x
    made = at_point("fuzzy-mpc", last, setpoint, horizon=10, moves=4, smoothing=smoothing)
    assert step_misled(made, {"s_o": oxygen})["kla"] == pytest.approx(best[0], abs=0.01)
    assert made.controller.prediction()["s_o"] == pytest.approx(path(best), abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "tuning", "count", "largest"),
    [
        ("pi", {}, 2, [0.8316 + 0.0836j, 0.8316 - 0.0836j]),
        ("pi", {"gain": 200, "integral_time": 0.001}, 2, [0.4753 + 0.5387j, 0.4753 - 0.5387j]),
        ("pid", {}, 3, [0.8575 + 0.1421j, 0.8575 - 0.1421j, -0.0054]),
        ("fuzzy-mpc", {}, 3, [0.5291 + 0.1980j, 0.5291 - 0.1980j, 0.282]),
        ("dmc", {}, 25, [0.7917 + 0.2673j, 0.7917 - 0.2673j]),
    ],
)
def test_poles(at_point, kind, tuning, count, largest):
    row = at_point(kind, **tuning).step()
    poles = read_eigenvalues("applied", row)
    assert (len(poles), poles[: len(largest)]) == (count, pytest.approx(largest, abs=1e-3))
    assert read_eigenvalues("open", row) == pytest.approx([0.7650], abs=1e-4)


def test_the_pid_read_in_days_has_a_pole_far_outside(at_point):
    row = at_point("pid", ki=10 / 1440, kd=1440).step()
    assert read_eigenvalues("applied", row)[0] == pytest.approx(-6.07, abs=0.005)


@pytest.mark.parametrize(
    ("kind", "tuning"),
    [
        ("pi", {}), ("pid", {"kd": 20}), ("dmc", {"smoothing": 0.6, "horizon": 30}),
        ("fuzzy-mpc", {"smoothing": 0.6, "moves": 3}), ("fuzzy-mpc", {"law": "published", "input_weight": 1e-6}),
    ],
)  # fmt: skip
def test_the_poles_belong_to_the_law_that_runs(at_point, kind, tuning):
    """The response to a nudge in the reading is that of the linear system whose eigenvalues are shown."""
    plain, nudged = at_point(kind, **tuning), at_point(kind, **tuning)
    point = POINT | {"s_o": 2.0}
    law = plain.controller.law(RULE)
    state = np.zeros(len(law))
    for nudge in (0, 0.01, 0, -0.02, 0, 0):
        state = law @ np.append(state[:-1], nudge)
        change = step_misled(nudged, point | {"s_o": 2 + nudge})["kla"] - step_misled(plain, point)["kla"]
        assert change == pytest.approx(state[-1], abs=1e-8)


@pytest.mark.parametrize("sensors", [False, True])
def test_lags_add_their_own_poles_to_an_open_loop(sensors):
    poles = sorted(map(abs, np.linalg.eigvals(loop_matrix(np.zeros((1, 1)), 0.8, 0.004, True, sensors))), reverse=True)
    assert poles[:3] == pytest.approx([0.8, np.exp(-3.89 / 4), np.exp(-3.89 / 4)], abs=1e-6)


@pytest.mark.parametrize(("gain", "stable"), [(25, True), (50, True), (200, False)])
def test_with_slow_actuators_the_poles_foretell_the_plant(gain, stable):
    tuning = {"controller.gain": gain, "controller.integral_time": 0.002 if stable else 0.001}
    simulation = running("pi", (0.1, "setpoints.s_o", 2.1), **tuning)
    last = rows(simulation, 240)[-30:]
    assert (np.ptp([row["s_o"] for row in last]) < 0.01) == stable
    assert ("unstable" in simulation.status(last[-1])) != stable


@pytest.mark.parametrize("kind", KINDS)
def test_wild_readings_leave_the_inputs_within_limits(kind):
    simulation = running(kind, **{"limits.kla_min": 20, "limits.kla_max": 200, "limits.q_a_max": 60000})
    random = np.random.default_rng(1)
    for _ in range(200):
        inputs = step_misled(simulation, dict(zip(POINT, random.choice([0, 2, -5, 1e12], 5).tolist(), strict=True)))
        assert 20 <= inputs["kla"] <= 200
        assert 0 <= inputs["q_a"] <= 60000


@pytest.mark.parametrize("kind", ["dmc", "fuzzy-mpc"])
def test_a_failed_solve_falls_back_and_says_so(monkeypatch, kind):
    monkeypatch.setattr("wwtp_sim.plants.bsm1.mpc.solve_qp", lambda *problem: None)
    simulation = running(kind, (0, "setpoints.s_o", 6), (0, "limits.kla_max", 150))
    row = simulation.step()
    assert (row["kla"], row["fallback"]) == (150, 1)
    assert "No move could be computed" in simulation.status(row)


@pytest.mark.parametrize("first", KINDS)
@pytest.mark.parametrize("second", KINDS)
def test_a_change_of_kind_causes_no_bump(first, second):
    oxygen = 0.49094 if first == "manual" else 2
    setpoints = {"setpoints.s_o": oxygen, "setpoints.s_no": 3.662 if first == "manual" else 1}
    history = rows(running(first, (0.1, "controller.kind", second), **setpoints), 12)
    assert np.ptp([row["kla"] for row in history]) < 0.1
    assert np.ptp([row["q_a"] for row in history]) < 5


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("pi", "gain", 100),
        ("pi", "nitrate_gain", 40000),
        ("pid", "kp", 50),
        ("dmc", "horizon", 40),
        ("fuzzy-mpc", "rules", "linear"),
    ],
)
def test_a_new_tuning_causes_no_bump(kind, key, value):
    before, after = rows(running(kind, (10.5, f"controller.{key}", value), **{"influent.pattern": "dry"}), 631)[-2:]
    assert abs(after["kla"] - before["kla"]) < 2.5
    assert abs(after["q_a"] - before["q_a"]) < 500


def test_kinds_share_a_name_only_for_the_same_setting():
    declared = {}
    for kind in plant_of("bsm1").controllers.values():
        for name, setting in kind.Tuning.declared().items():
            meaning = (setting.help, setting.unit, kind.Tuning.model_fields[name].default)
            assert declared.setdefault(name, meaning) == meaning


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_continues_bit_for_bit_and_looking_changes_nothing(kind):
    simulation = running(kind, **{"plant.sensors": "realistic", "influent.pattern": "dry"})
    rows(simulation, 20)
    twin = copy.deepcopy(simulation)
    for _ in range(40):
        row = simulation.step()
        assert simulation.status(row).endswith(".")
        simulation.prediction()
        assert row == twin.step()
        assert {type(value) for value in row.values()} == {float}


@pytest.mark.parametrize("kind", ["dmc", "fuzzy-mpc"])
def test_the_prediction_comes_true(kind):
    simulation = running(kind, (24, "setpoints.s_o", 2.2), name="oxygen")
    now = rows(simulation, 1441)[-1]
    predicted = simulation.prediction()["s_o"]
    assert predicted[:2] == pytest.approx([now["s_o"], simulation.step()["s_o"]], abs=0.01)


@pytest.mark.parametrize("kind", AUTOMATIC)
def test_a_limit_does_not_wind_the_controller_up(kind):
    events = (0, "limits.kla_max", 100), (6, "limits.kla_max", 360)
    simulation = running(kind, *events)
    limited = rows(simulation, 360)[-1]
    assert "at its maximum" in simulation.status(limited)
    assert max(row["s_o"] for row in rows(simulation, 120)) < 2.6


@pytest.mark.parametrize("kind", KINDS)
def test_every_preset_runs_and_the_published_ones_say_why_they_fail(kind):
    reasons = {"DMC as published": "weigh far too much", "Fuzzy MPC as published": "penalises the air itself"}
    for preset in plant_of("bsm1").controller(kind).presets:
        simulation = running(kind, name="oxygen", **{f"controller.{k}": v for k, v in preset.settings.items()})
        history = rows(simulation, 30)
        assert {row["q_a"] for row in history} == {55338}
        assert reasons.get(preset.label, "") in simulation.status(history[-1])
        assert preset.note.startswith("Fails") == (preset.label in reasons)


def test_a_model_for_another_plant_is_warned_of():
    scenario, fuzzy = built_in("oxygen"), plant_of("bsm1").controller("fuzzy-mpc")
    assert not fuzzy.warnings(scenario.config)
    assert "Volume, tank 5" in fuzzy.warnings(scenario.with_settings({"plant.volume_5": 2000}).config)[0]
