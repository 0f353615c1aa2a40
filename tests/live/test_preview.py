"""A controller with a preview knows what the scenario has planned, and never the operator's next move."""

import pytest

from tests.support.live import assert_same_samples
from wwtp_sim import simulate
from wwtp_sim.live import requests
from wwtp_sim.teaching.schema import Stage


@pytest.mark.parametrize("from_the_start", [True, False])
def test_no_replay_foresees_a_slider(desk, new_desk, from_the_start):
    planned = [{"at_h": 12, "set": "setpoints.x", "value": 1600}]
    live = desk.open({"controller": {"kind": "nmpc", "preview": from_the_start}, "events": planned}, speed=2, start_h=1)
    changes = [["controller.preview", True]] * (not from_the_start) + [["setpoints.x", 1800], ["setpoints.x", 2100]]
    for change in changes:
        desk.ask(live, requests.change([change]))
        desk.wait(1.5)
    desk.wait(3)
    desk.ask(live, requests.pace(playing=False))
    shown, replay = desk.samples(live)["columns"], desk.ask(live, requests.replay())
    assert shown["x"][59] < 2000  # the planned step was foreseen
    assert_same_samples(shown, simulate(replay).columns)
    copy = desk.open(replay, start_h=replay["duration_h"])
    desk.ask(copy, requests.rewind(to_h=3.6))
    assert_same_samples(desk.samples(copy)["columns"], shown)
    foreseen = replay | {"events": [event | {"planned": True} for event in replay["events"]]}
    assert simulate(foreseen).columns["x"].tolist() != shown["x"]
    assert_same_samples(new_desk().samples(live)["columns"], shown)  # after a crash


def test_without_a_preview_a_sliders_event_is_written_as_released(desk):
    live = desk.open({"controller": {"kind": "nmpc"}}, start_h=1)
    desk.ask(live, requests.change([["setpoints.x", 1800]]))
    assert desk.ask(live, requests.replay())["events"] == [{"at_h": 1, "set": "setpoints.x", "value": 1800}]


def test_a_lesson_does_not_foresee_what_its_student_is_to_do():
    start = {"controller": {"kind": "nmpc", "preview": True}, "duration_h": 2}
    stage = Stage.model_validate({"scenario": start, "start_h": 2, "controls": ["setpoints.x"]})
    tried, untouched = (simulate(stage.with_changes(each)).columns["q_r"] for each in ({"setpoints.x": 1500}, {}))
    assert tried.tolist() == untouched.tolist()
