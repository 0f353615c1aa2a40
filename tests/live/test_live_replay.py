"""However a live run is steered, it is the run of its scenario."""

import random
from contextlib import suppress

import pytest

from tests.support.live import assert_same_samples
from wwtp_sim import simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.live import requests
from wwtp_sim.live import run as live_run
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.simulation.loop import Simulation


def random_change(chance, settings):
    kind = settings["plant.kind"]
    if chance.random() < 0.25:
        return "controller.kind", chance.choice(list(plant_of(kind).controllers))
    declared = declared_settings(plant_of(kind), settings["controller.kind"])
    group = chance.choice(["controller", "controller", "setpoints", "limits", "influent", "faults", "plant", "alarms"])
    key = chance.choice([key for key in declared if key.startswith(f"{group}.")])
    setting, value = declared[key], settings[key]
    if setting.choices:
        return key, chance.choice(list(setting.choices))
    if isinstance(value, bool):
        return key, not value
    if isinstance(value, int):
        return key, value + chance.choice([-1, 1])
    if isinstance(value, float) and value:
        return key, value * chance.uniform(0.9, 1.1)
    return key, setting.low + (min(setting.high, 5000 if setting.relative else 1e99) - setting.low) * chance.uniform(
        0.3, 0.55
    )


def change_model(desk, run, chance):
    model = built_in_model("identified").to_dict()
    model["outputs"]["x"]["rules"][0]["offset"] += chance.random()
    name = desk.ask(run, requests.carry_model(name="mine", model=model))
    desk.ask(run, requests.change([["controller.kind", "fmbpc"], ["controller.model", name]]))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("kind", PLANTS)
def test_a_run_steered_at_random_equals_its_replay(new_desk, monkeypatch, kind, seed):
    monkeypatch.setattr(live_run, "_CHECKPOINT_S", 0.001)
    chance, plant, desk = random.Random(f"{kind} {seed}"), plant_of(kind), new_desk()
    run = desk.open(plant.home, speed=5 * plant.sample_h, start_h=5 * plant.sample_h)
    for action in chance.sample(["change"] * 40 + ["rewind", "step", "look_ahead", "model", "crash"] * 3, 55):
        seen = desk.poll(run)
        with suppress(InputError):  # a refusal must leave no trace either
            if action == "change":
                desk.ask(run, requests.change([random_change(chance, seen["setup"]["settings"])]))
            elif action == "rewind":
                desk.ask(run, requests.rewind(to_h=seen["state"]["clock_h"] * chance.uniform(0.6, 1)))
            elif action == "model" and kind == "manresa":
                change_model(desk, run, chance)
            elif action == "crash":
                desk = new_desk()
                assert desk.samples(run)["cursor"] >= seen["cursor"]
            elif action == "step" or (action == "look_ahead" and kind == "manresa"):
                desk.ask(run, requests.step() if action == "step" else requests.look_ahead())
            desk.ask(run, requests.pace(playing=True))
        desk.wait(chance.choice([0, 0.3, 1]))
    scenario, live = desk.ask(run, requests.replay()), desk.poll(run)
    assert len(scenario["events"]) >= 8
    result = simulate(scenario | {"score_from_h": 0})
    assert live["cursor"] == len(result.columns["time_h"]) > 30
    assert_same_samples(live["columns"], result.columns, unsent=[s.name for s in plant.signals if s.detail])
    assert live["state"]["totals"] == pytest.approx({name: result.metrics[name] for name in live["state"]["totals"]})


@pytest.mark.parametrize("kind", PLANTS)
def test_runs_that_share_a_head_start_share_nothing_else(desk, kind):
    plant = plant_of(kind)
    first, second = (desk.open(plant.home, start_h=None, speed=5 * plant.sample_h) for _ in range(2))
    desk.ask(first, requests.rewind(to_h=(desk.samples(first)["cursor"] - 3) * plant.sample_h))
    desk.ask(first, requests.change([["faults.toxic", 50]]))
    desk.ask(first, requests.pace(playing=True))
    desk.wait(1)
    third = desk.open(plant.home, start_h=None)
    expected = simulate(desk.ask(second, requests.replay())).columns
    assert desk.samples(third)["cursor"] == round(plant.head_start_h / plant.sample_h)
    for run in (second, third):
        assert_same_samples(desk.samples(run)["columns"], expected)


def test_polls_lose_and_double_no_sample(desk):
    run, chance, times, cursor = desk.open(speed=100), random.Random(3), [], 0
    for _ in range(60):
        desk.wait(chance.choice([0, 0.01, 0.4]))
        desk.samples(run, cursor)  # a reply that got lost
        reply = desk.samples(run, cursor)
        times, cursor = times + reply["columns"]["time_h"], reply["cursor"]
    assert cursor > live_run.KEPT_SAMPLES
    assert times == pytest.approx([0.2 * sample for sample in range(cursor)])
    assert desk.samples(run)["first"] > 0  # the buffer is bounded, and says where it starts


@pytest.mark.parametrize("to_h", [0, 30, 700])
def test_a_month_is_rewound_from_a_checkpoint(desk, monkeypatch, to_h):
    run = desk.open(start_h=744, playing=False)
    before = simulate(desk.ask(run, requests.replay())).columns
    steps, step = [], Simulation.step
    monkeypatch.setattr(Simulation, "step", lambda self: steps.append(self) or step(self))
    desk.ask(run, requests.rewind(to_h=to_h))
    shown = desk.poll(run)
    assert (shown["cursor"], shown["state"]["playing"]) == (to_h * 5, False)
    assert steps.count(desk.host.sessions[run].run.simulation) < 3720 / 3
    if to_h:
        assert_same_samples(shown["columns"], before, shown["first"])
    assert shown["earlier"]["x"] == before["x"][to_h * 5 : to_h * 5 + live_run.KEPT_SAMPLES].tolist()


def test_a_branch_keeps_the_weather_drops_the_moves_and_is_compared(desk):
    run = desk.open(start_h=10, speed=10)
    desk.wait(1)
    desk.ask(run, requests.change([["faults.storm", 100], ["setpoints.x", 2300]]))
    desk.wait(2)
    before = desk.samples(run)
    desk.ask(run, requests.rewind(to_h=10))
    desk.ask(run, requests.pace(playing=True))
    desk.wait(4)
    now, span = desk.poll(run), slice(50, before["cursor"])
    assert [key for _, key, _ in now["setup"]["events"]] == ["faults.storm"]
    assert now["columns"]["q_i"][span] == before["columns"]["q_i"][span]
    for future, columns in (("before", before["columns"]), ("now", now["columns"])):
        errors = [x - goal for x, goal in zip(columns["x"][span], columns["x_setpoint"][span], strict=True)]
        totals = now["state"]["comparison"][future]
        assert totals["mae_x"] == pytest.approx(sum(map(abs, errors)) / len(errors))


def test_looking_ahead_shows_what_then_happens_and_moves_nothing(desk):
    run = desk.open(start_h=5, speed=24)
    ahead = desk.ask(run, requests.look_ahead())["columns"]
    assert desk.samples(run)["cursor"] == 25
    desk.wait(2.1)
    assert ahead["x"] == desk.samples(run, 25)["columns"]["x"][:240]


def test_a_dragged_slider_leaves_one_event_a_sample(desk):
    run = desk.open(start_h=1, playing=False)
    for value in range(2000, 2050):
        assert desk.ask(run, requests.change([["setpoints.x", value]])) == 1
    assert desk.poll(run)["setup"]["events"] == [[1, "setpoints.x", 2049]]


def test_a_change_that_a_later_event_cannot_follow_is_refused_whole(desk):
    run = desk.open({"events": [{"at_h": 50, "set": "limits.q_r_max", "value": 500}]}, start_h=1)
    with pytest.raises(InputError, match=r"event at 50 h.*q_r_min"):
        desk.ask(run, requests.change([["setpoints.x", 2000], ["limits.q_r_min", 600]]))
    assert desk.poll(run)["setup"]["events"] == [[50, "limits.q_r_max", 500]]


def test_a_model_is_carried_once_and_never_replaced(desk):
    run, models = desk.open(), [built_in_model(name).to_dict() for name in ("fm1", "fm1", "fm2")]
    assert [desk.ask(run, requests.carry_model(name="a", model=model)) for model in models] == ["a", "a", "a 2"]
    assert desk.ask(run, requests.carry_model(name="fm1", model=models[2])) == "fm1 2"


def test_a_run_stops_where_its_file_ends_even_if_asked_to_open_later(desk):
    run = desk.open({"influent_data": {"time_h": [0, 5], "q_i": [1200, 1300]}}, start_h=100)
    desk.wait(1)
    assert "file ends here" in desk.poll(run)["state"]["notice"]
    assert_same_samples(desk.samples(run)["columns"], simulate(desk.ask(run, requests.replay())).columns)
    with pytest.raises(InputError, match="file ends here"):
        desk.ask(run, requests.pace(playing=True))
    desk.ask(run, requests.change([["influent.pattern", "constant"]]))
    desk.ask(run, requests.pace(playing=True))
    desk.wait(1)
    assert desk.samples(run)["cursor"] > 55
