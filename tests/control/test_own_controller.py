"""A user's function as the controller, on every plant: what it sees, what it can do, and the replay of its moves."""

import json
import math
import random
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from tests.support.server import ROOT
from wwtp_sim import InputError, Scenario, SimulationError, load_scenario, simulate
from wwtp_sim.analysis.conditions import anew, with_controller_of, with_tuning
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.scenario.events import MAX_EVENTS, Event
from wwtp_sim.scenario.loading import built_in_titles
from wwtp_sim.scenario.moves import Moves
from wwtp_sim.simulation.loop import Simulation

HOMES = [plant_of(kind).home for kind in PLANTS if kind != "flowsheet"] + list(built_in_titles("flowsheet"))
DAY = load_scenario("case-c").with_settings({"duration_h": 24})


def proportional(seen):
    return {"q_r": 570 + 5 * (seen["x_setpoint"] - seen["x"])}


def faulty(name, samples=60):
    """Every sensor is noisy, and more goes wrong on the way."""
    home = load_scenario(name)
    plant, first = home.plant, next(iter(home.plant.sensors))
    noise = {f"faults.{sensor}_noise": span / 100 for sensor, span in plant.sensors.items()}
    setpoint, value = next(iter(home.config.setpoints))
    changes = [(f"faults.{first}_bias", plant.sensors[first] / 10), (f"setpoints.{setpoint}", 0.9 * value)]
    changes += [(f"faults.{first}_delay_h", 3 * plant.sample_h), ("faults.storm", 50), (f"faults.{first}_freeze", True)]
    events = [Event((8 * n + 5) * plant.sample_h, *change) for n, change in enumerate(changes)]
    return home.with_events(events).with_settings(noise | {"duration_h": samples * plant.sample_h})


@pytest.mark.parametrize("name", HOMES)
def test_it_sees_the_faulty_sensors_alone_and_its_run_replays_without_it(name, tmp_path):
    scenario, chance, shown = faulty(name), random.Random(name), []
    plant, rest = scenario.plant, Simulation(scenario).actuators.position

    def control(seen):
        shown.append(dict(seen))
        seen.clear()
        return {each: rest[each] * chance.uniform(0.8, 1.2) for each in plant.machines if chance.random() < 0.6}

    result = simulate(scenario, controller=control)
    recorded = {sensor: f"{sensor}_measured" for sensor in plant.sensors} | {"time_h": "time_h"}
    recorded |= {f"{each}_setpoint": f"{each}_setpoint" for each, _ in scenario.config.setpoints}
    assert shown == [{key: result.columns[column][n] for key, column in recorded.items()} for n in range(60)]
    (tmp_path / "run.toml").write_text(result.scenario.to_toml(), encoding="utf-8")
    sent = json.loads(json.dumps(result.scenario.to_dict(), allow_nan=False))
    for source in (result.scenario, tmp_path / "run.toml", sent):
        np.testing.assert_equal(simulate(source).columns, result.columns)
    assert load_scenario(sent).to_dict() == sent


def test_a_move_acts_in_its_own_sample_as_the_hand_does():
    ours = simulate(DAY, controller=proportional).columns
    np.testing.assert_array_equal(ours["q_r"], np.clip(570 + 5 * (1900 - ours["x"]), 0, 1600))
    turns = [Event(at_h, "controller.q_r", flow) for at_h, flow in zip(ours["time_h"], ours["q_r"], strict=True)]
    by_hand = simulate(with_tuning(DAY, "manual", {}).with_events(turns)).columns
    np.testing.assert_array_equal(by_hand["x"], ours["x"])


def test_it_cannot_pass_a_limit_and_what_it_leaves_out_stays():
    limited = DAY.with_settings({"limits.q_r_min": 300, "limits.q_r_max": 800, "limits.q_r_rate": 100})
    moves = iter([{"q_r": 1e300}, {}, *[{"q_r": 10**9}] * 3, *[{"q_r": np.array([[-5.0]])}] * 115])
    flows = simulate(limited, controller=lambda seen: next(moves)).columns["q_r"]
    assert flows[:11].tolist() == pytest.approx([670, 670, 770, 800, 800, 700, 600, 500, 400, 300, 300], abs=1)


def _raising(seen):
    return {"q_r": 1 / 0}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (lambda seen: None, "The inputs are missing"),
        (lambda seen: 570.0, 'as in {"q_r": 100}'),
        (lambda seen: {"qr": 5}, "Unknown actuator 'qr'; did you mean 'q_r'"),
        (lambda seen: {"q_r": np.float64("nan")}, "q_r must be a finite number, not NaN"),
        (lambda seen: {"q_r": -math.inf}, "not -inf"),
        (lambda seen: {"q_r": 10**400}, "not a huge number"),
        (lambda seen: {"q_r": "570"}, "not the text '570'"),
        (lambda seen: {"q_r": True}, "not True"),
        (lambda seen: {"q_r": None}, "not None"),
        (lambda seen: {"q_r": np.ones(2)}, "not array"),
        (lambda seen: {"q_r": 1j}, "not 1j"),
        (lambda seen: seen["x_r"], "It sees s, x, q_i, s_i, time_h, s_setpoint"),
        (lambda seen: sys.exit(3), "SystemExit: 3"),
        (_raising, f"division by zero (test_own_controller.py, line {_raising.__code__.co_firstlineno + 1})"),
    ],
)
def test_a_failure_names_its_sample_and_cause_and_keeps_the_run(bad, cause):
    with pytest.raises(SimulationError, match=r"^At sample 15 \(3 h\): ") as stopped:
        simulate(DAY, controller=lambda seen: bad(seen) if seen["time_h"] >= 3 else proportional(seen))
    assert cause in str(stopped.value)
    kept, whole = stopped.value.result, simulate(DAY, controller=proportional)
    np.testing.assert_equal(kept.columns, {name: values[:15] for name, values in whole.columns.items()})
    np.testing.assert_equal(simulate(kept.scenario).columns, kept.columns)


def test_progress_is_still_the_second_argument_and_a_controller_is_a_function():
    shares = []
    simulate("case-c", shares.append, controller=proportional)
    assert 0 < max(shares) < 1
    with pytest.raises(InputError, match="must be a function"):
        simulate(DAY, controller="pi")


def test_it_replaces_a_controller_and_its_retuning_unless_the_scenario_says_when():
    retuned = DAY.with_events([Event(2, "controller.horizon", 20), Event(4, "controller.kind", "pi")])
    assert simulate(retuned, controller=proportional).metrics == simulate(DAY, controller=proportional).metrics
    shared, times = DAY.with_events([Event(2, "controller.kind", "external"), Event(3, "controller.kind", "pi")]), []
    result = simulate(shared, controller=lambda seen: times.append(seen["time_h"]) or {"q_r": 900})
    assert times == [2, 2.2, 2.4, 2.6, 2.8]
    assert result.columns["q_r"][:15].tolist() == [*simulate(DAY).columns["q_r"][:10], *[900] * 5]


def test_more_moves_fit_than_events():
    long = DAY.with_settings({"duration_h": 0.2 * 3 * MAX_EVENTS})
    result = simulate(long, controller=proportional)
    assert simulate(tomllib.loads(result.scenario.to_toml())).metrics == result.metrics


def test_old_moves_drive_no_other_run_silently():
    recorded = simulate(DAY, controller=proportional)
    assert not recorded.warning
    assert "moves" not in DAY.to_dict()
    assert "do not answer a change" in simulate(recorded.scenario.with_settings({"faults.storm": 50})).warning
    assert "They end at 24 h" in simulate(recorded.scenario.with_settings({"duration_h": 30})).warning
    assert "No program is connected" in simulate(with_tuning(recorded.scenario, "external", {})).warning
    assert not anew(recorded.scenario.to_dict()).moves
    assert simulate(with_controller_of(DAY, recorded.scenario)).metrics == recorded.metrics
    assert simulate(recorded.scenario, controller=lambda seen: {}).columns["q_r"].std() == 0
    rival = simulate(with_tuning(DAY, "pi", {})).metrics
    assert simulate(recorded.scenario.with_settings({"controller.kind": "pi"})).metrics == rival
    with pytest.raises(InputError, match="A study cannot ask your own program"):
        Study(recorded.scenario, draws=2)


@pytest.mark.parametrize("seed", range(4))
def test_moves_hold_what_a_plain_dictionary_would(seed):
    plant, chance, moves, plain, sample = plant_of("bsm1"), random.Random(seed), Moves(), {}, 0
    for _ in range(700):
        sample = max(sample + chance.choices([1, 40, -30, -128], [300, 1, 1, 1])[0], 0)
        inputs = {name: chance.random() for name in plant.machines if chance.random() < 0.5}
        moves = moves.with_move(sample, inputs, plant)
        plain = {at: move for at, move in plain.items() if at < sample} | {sample: inputs}
    for each in (moves, Moves.from_list(moves.to_list(plant), plant)):
        assert (each.end, each.samples) == (sample + 1, len(plain))
        assert [each.at(n) for n in range(sample + 9)] == [plain.get(n, {}) for n in range(sample + 9)]


@pytest.mark.parametrize(
    ("moves", "cause"),
    [
        ({"q_r": [1]}, "a list of tables"),
        ([{"at_h": 0}], "must read like"),
        ([{"at_h": -1, "inputs": {"q_r": [1]}}], "at_h of moves"),
        ([{"at_h": 0, "inputs": {}}], "lists of one length"),
        ([{"at_h": 0, "inputs": {"q_r": 5}}], "lists of one length"),
        ([{"at_h": 0, "inputs": {"kla": [1]}}], "Unknown actuator 'kla'"),
        ([{"at_h": 0, "inputs": {"q_r": [1, math.nan]}}], "not NaN"),
        ([{"at_h": 0, "inputs": {"q_r": [1, 2]}}, {"at_h": 0.2, "inputs": {"q_r": [1]}}], "begin before"),
    ],
)
def test_damaged_moves_are_refused(moves, cause):
    with pytest.raises(InputError, match=cause):
        Scenario.from_dict({"moves": moves})


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "wwtp_sim", *arguments], cwd=ROOT, capture_output=True, text=True)


def test_the_command_runs_a_file_and_keeps_what_it_did_before_it_failed(tmp_path):
    (tmp_path / "gains.py").write_text("KP = 5\n")
    lines = ["from gains import KP", "def control(seen):", "    print('thinking')", "    assert seen['time_h'] < 24"]
    (tmp_path / "p.py").write_text("\n".join([*lines, "    return {'q_r': 570 + KP * (1900 - seen['x'])}"]))
    run = ("run", "case-c", "--controller", tmp_path / "p.py", "--json")
    expected = simulate(DAY, controller=proportional).metrics
    assert json.loads(command(*run, "--set", "duration_h=24").stdout) == expected
    failed = command(*run, "--out", tmp_path / "run.csv", "--save", tmp_path / "run.toml")
    assert failed.returncode == 1
    assert failed.stderr.endswith("At sample 120 (24 h): The controller raised AssertionError (p.py, line 4).\n")
    assert len((tmp_path / "run.csv").read_text().splitlines()) == 121
    assert simulate(tmp_path / "run.toml").metrics == expected


@pytest.mark.parametrize(
    ("source", "cause"),
    [("def control(:", "line 1"), ("x = 1", "must define the function"), ("\nimport absent_", r"\(p.py, line 2\)")],
)
def test_a_file_that_gives_no_function_is_refused(source, cause, tmp_path, monkeypatch):
    from wwtp_sim.cli.run import _control_in

    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "p.py").write_text(source)
    with pytest.raises(InputError, match=cause):
        _control_in(tmp_path / "p.py")
