"""A user's program moves a live run one sample at a time."""

import random
import time

import numpy as np
import pytest

from tests.support.live import assert_same_samples
from wwtp_sim import InputError, SimulationError, load_scenario, simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.errors import Refusal
from wwtp_sim.live import program, requests
from wwtp_sim.live import run as live_run
from wwtp_sim.scenario.moves import BLOCK
from wwtp_sim.storage.store import Store, pack

OWN = load_scenario("case-c").with_settings({"controller.kind": "external", "faults.x_noise": 20})


def proportional(seen):
    return {"q_r": 570 + 5 * (seen["x_setpoint"] - seen["x"])}


def drive(desk, run, samples):
    reply = desk.ask(run, program.look())
    for _ in range(samples):
        reply = desk.ask(run, program.move(proportional(reply["seen"])))
    return reply


def stage(desk, run):
    return desk.host.sessions[run].program()["stage"]


def test_lock_step_gives_the_numbers_of_the_same_function_and_ends_with_the_scenario(desk):
    short = OWN.with_settings({"duration_h": 30})
    run = desk.open(short.to_dict())
    assert drive(desk, run, 149)["done"] is False
    assert desk.ask(run, program.look()) == desk.ask(run, program.look())
    last = drive(desk, run, 1)
    assert (last["done"], last["seen"]["time_h"], stage(desk, run)) == (True, 30, "ended")
    assert_same_samples(desk.samples(run)["columns"], simulate(short, controller=proportional).columns)
    with pytest.raises(InputError, match="reached its end"):
        drive(desk, run, 1)
    desk.ask(run, requests.pace(playing=True))
    assert drive(desk, run, 1)["seen"]["time_h"] == 30.2


def test_a_silent_program_holds_its_own_run_alone_even_across_a_restart(new_desk):
    desk = new_desk()
    planned = {"events": [{"at_h": 1, "set": "controller.kind", "value": "external"}]}
    runs = [desk.open(OWN.to_dict(), start_h=None), desk.open(planned), desk.open("case-c")]
    drive(desk, runs[0], 3)
    assert desk.host.sessions[runs[0]].program()["moving"]
    for _ in range(2):
        assert [desk.samples(run)["cursor"] for run in runs[:1]] == [3]
        desk.samples(runs[1]), desk.samples(runs[2]), desk.wait(5)
        first, second, other = (desk.poll(run) for run in runs)
        assert (first["cursor"], second["cursor"], other["cursor"] > 40) == (3, 5, True)
        assert (second["state"]["clock_h"], second["state"]["behind"]) == (pytest.approx(0.8), False)
        assert (stage(desk, runs[0]), desk.host.sessions[runs[0]].program()["moving"]) == ("waiting", False)
        desk = new_desk()


@pytest.mark.parametrize("kind", PLANTS)
def test_a_run_moved_and_steered_at_random_equals_its_replay(new_desk, monkeypatch, kind):
    monkeypatch.setattr(live_run, "_CHECKPOINT_S", 0.001)
    home, chance, desk = load_scenario(plant_of(kind).home), random.Random(kind), new_desk()
    plant, sensor, shown = home.plant, next(iter(home.plant.sensors)), {}
    run = desk.open(plant.home, speed=5 * plant.sample_h, start_h=5 * plant.sample_h)
    desk.ask(run, requests.change([(f"faults.{sensor}_noise", plant.sensors[sensor] / 100)]))
    rest = {name: desk.samples(run)["columns"][name][0] for name in plant.machines}
    for action in chance.sample(["move"] * 10 + ["rewind", "step", "crash", "switch", "bias", "copy"] * 3, 28):
        now = desk.poll(run)
        if action == "move":
            desk.ask(run, requests.change([("controller.kind", "external")]))
            reply, first = desk.ask(run, program.look()), desk.samples(run)["cursor"]
            for sample in range(first, first + chance.choice([1, 20, 60])):
                shown[sample] = reply["seen"][sensor]
                inputs = {name: flow * chance.uniform(0.8, 1.2) for name, flow in rest.items() if chance.random() < 0.7}
                if (reply := desk.ask(run, program.move(inputs)))["done"]:  # in a copy, a later switch is planned
                    break
        elif action == "rewind":
            sample = max(int(now["cursor"] * chance.uniform(0.7, 1)), 7)
            desk.ask(run, requests.rewind(to_h=round(min(sample, now["cursor"]) * plant.sample_h, 9)))
            shown = {at: value for at, value in shown.items() if at < sample}
        elif action == "crash":
            desk = new_desk()
            assert desk.samples(run)["cursor"] >= now["cursor"]
        elif action == "copy":
            snapshot = desk.ask(run, requests.snapshot())
            run = desk.open(snapshot["scenario"], speed=snapshot["speed"], start_h=snapshot["time_h"])
        elif action == "step":
            desk.ask(run, requests.step())
        else:
            change = ("controller.kind", "manual") if action == "switch" else (f"faults.{sensor}_bias", chance.random())
            desk.ask(run, requests.change([change]))
        desk.ask(run, requests.pace(playing=True))
        desk.wait(chance.choice([0, 0.3, 1]))
    result, live = simulate(desk.ask(run, requests.replay())), desk.samples(run)
    assert live["cursor"] == len(result.columns["time_h"])
    assert_same_samples(live["columns"], result.columns)
    assert result.scenario.moves.samples == len(shown) > 50
    assert shown == {sample: result.columns[f"{sensor}_measured"][sample] for sample in shown}


def test_a_change_between_a_look_and_its_move_is_seen_and_counts(desk):
    run = desk.open(OWN.with_settings({"faults.x_noise": 0}).to_dict())
    before = drive(desk, run, 5)["seen"]
    desk.ask(run, requests.change([("setpoints.x", 2000), ("faults.x_bias", 100), ("limits.q_r_max", 50)]))
    assert desk.ask(run, program.look())["seen"] == before | {"x_setpoint": 2000, "x": before["x"] + 100}
    desk.ask(run, program.move({"q_r": 900}))
    assert desk.samples(run, 5)["columns"]["q_r"] == [50]


def test_a_bad_move_names_its_sample_and_changes_nothing(desk):
    run = desk.open(OWN.to_dict())
    before = drive(desk, run, 10)
    for inputs in (None, [570], {"qr": 1}, {"q_r": None}, {"q_r": "1"}):
        with pytest.raises(InputError, match=r"^At sample 10 \(2 h\): ") as refusal:
            desk.ask(run, program.move(inputs))
        assert desk.host.sessions[run].program()["refused"] == str(refusal.value)
    assert desk.ask(run, program.look()) == before
    drive(desk, run, 1)
    assert desk.host.sessions[run].program()["refused"] == ""


def test_only_an_external_run_takes_moves_and_a_planned_switch_ends_them(desk):
    handing_back = OWN.to_dict() | {"events": [{"at_h": 1, "set": "controller.kind", "value": "pi"}]}
    run = desk.open(handing_back)
    assert drive(desk, run, 5)["done"]
    for request in (program.look(), program.move({})):
        with pytest.raises(InputError, match=r'under the controller pi; .* "external"'):
            desk.ask(run, request)
    desk.wait(1)
    assert desk.samples(run)["cursor"] > 10


def test_a_move_that_ruins_the_plant_is_told_and_can_be_taken_back(desk):
    ruinous = {"controller": {"kind": "external"}, "plant": {"kind": "nitrogen"}, "duration_h": 500}
    run = desk.open(ruinous | {"events": [{"at_h": 1, "set": "influent.nh_in", "value": 1}]})
    with pytest.raises(SimulationError, match="left its physical range"):
        [desk.ask(run, program.move({})) for _ in range(1000)]
    cursor = desk.samples(run)["cursor"]
    assert desk.ask(run, program.look())["seen"]["time_h"] == 0.25 * cursor
    desk.ask(run, requests.rewind(to_h=0.5))
    assert desk.ask(run, program.move({"kla": 100}))["seen"]["time_h"] == 0.75


def test_recorded_moves_play_at_the_runs_pace_until_a_rewind_drops_the_later_ones(new_desk):
    desk, recorded = new_desk(), simulate(OWN.with_settings({"duration_h": 40}), controller=proportional)
    run = desk.open(recorded.scenario.with_settings({"duration_h": 166}).to_dict(), speed=10)
    assert stage(desk, run) == "replaying"
    desk.wait(9)
    assert (desk.samples(run)["cursor"], stage(desk, run)) == (200, "waiting")
    desk.ask(run, requests.rewind(to_h=10))
    assert desk.poll(run)["earlier"]["q_r"] == recorded.columns["q_r"][50:].tolist()
    desk = new_desk()
    desk.ask(run, requests.pace(playing=True))
    desk.wait(2)
    assert (desk.samples(run)["cursor"], stage(desk, run)) == (50, "waiting")
    assert len(set(desk.ask(run, requests.look_ahead())["columns"]["q_r"])) == 1
    desk.ask(run, requests.load(start_h=40))
    assert_same_samples(new_desk().samples(run)["columns"], recorded.columns)


def test_choosing_a_controller_drops_the_moves_that_were_still_to_be_replayed(desk):
    run = desk.open(simulate(OWN, controller=proportional).scenario.to_dict(), start_h=2)
    desk.ask(run, requests.change([("controller.kind", "external")]))
    desk.wait(1)
    assert (desk.samples(run)["cursor"], stage(desk, run)) == (10, "waiting")


def test_the_baseline_of_a_switch_is_the_controller_before_and_a_program_has_none(desk):
    run = desk.open("case-c", start_h=4, playing=False)
    desk.poll(run)
    desk.ask(run, requests.change([("controller.kind", "external")]))
    drive(desk, run, 30)
    np.testing.assert_array_equal(desk.poll(run)["columns"]["x_baseline"][20:], simulate("case-c").columns["x"][20:50])
    desk.ask(run, requests.change([("setpoints.x", 2000)]))
    assert desk.poll(run)["state"]["baseline"] is None
    desk.ask(run, requests.change([("controller.kind", "pi")]))
    assert desk.ask(run, requests.respond_to_step("x"))["before"] is None


def test_a_move_stores_no_more_after_many_than_after_few_and_all_go_with_the_run(new_desk, monkeypatch):
    desk, written, store_set = new_desk(), [], Store.set
    many = simulate(OWN.with_settings({"duration_h": 0.2 * 30 * BLOCK}), controller=proportional).scenario
    run = desk.open(many.with_settings({"endless": True}).to_dict(), start_h=many.duration_h)
    drive(desk, run, 1)

    def counting(store, key, record):
        written.append(0 if key.startswith("checkpoint:") else len(pack(record)))
        store_set(store, key, record)

    monkeypatch.setattr(Store, "set", counting)
    reply = drive(desk, run, 2 * BLOCK)
    assert sum(written) / (2 * BLOCK) < 20 * BLOCK
    desk = new_desk()
    assert desk.ask(run, program.look()) == reply
    monkeypatch.setattr(time, "time", lambda: 1e12)
    desk.host.records.sweep(1, lambda _: False)
    assert desk.host.records.store.keys("") == []


def test_a_move_that_cannot_be_stored_or_does_not_fit_is_not_made(desk, monkeypatch):
    monkeypatch.setattr(live_run, "MOST_MOVED", 2 * BLOCK)
    run = desk.open(OWN.to_dict())
    reply = drive(desk, run, BLOCK)
    with monkeypatch.context() as patch:
        patch.setattr(desk.host.records.store, "quota_bytes", 1)
        with pytest.raises(Refusal, match="quota"):
            drive(desk, run, 1)
    assert (desk.ask(run, program.look()), desk.host.records.position(run).sample) == (reply, BLOCK)
    with pytest.raises(InputError, match="holds about 256 moves"):
        drive(desk, run, BLOCK + 1)
    assert desk.samples(run)["cursor"] == 2 * BLOCK
