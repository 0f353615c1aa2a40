"""Many runs in one worker: pace, sleep, capacity, and failures that stay where they are."""

import threading
import time

import pytest

from tests.support.live import assert_same_samples
from wwtp_sim import simulate
from wwtp_sim.core.errors import Refusal, SimulationError
from wwtp_sim.live import requests
from wwtp_sim.plants.bsm1 import start
from wwtp_sim.process import train
from wwtp_sim.simulation.alarms import Alarms
from wwtp_sim.storage.runs import watch_token


def refused(status, action, *arguments, **keywords):
    with pytest.raises(Refusal) as refusal:
        action(*arguments, **keywords)
    assert refusal.value.status == status
    return str(refusal.value)


def test_steering_costs_a_run_none_of_its_pace(desk):
    run = desk.open(speed=2)
    for turn in range(40):
        desk.wait(0.23)
        desk.clock.now += 0.02
        desk.ask(run, requests.change([["setpoints.x", 2000 + turn]]))
    desk.wait(0)
    assert desk.poll(run)["state"]["clock_h"] == pytest.approx(20, abs=0.21)


def test_the_clock_and_the_values_move_in_real_time(desk):
    run = desk.open(speed=1 / 3600, start_h=1)
    first = desk.poll(run)["state"]
    desk.wait(36)
    later = desk.poll(run)["state"]
    assert later["clock_h"] - first["clock_h"] == pytest.approx(0.01)
    assert later["between"]["x"] != first["between"]["x"]


def test_a_run_that_gets_too_few_turns_falls_behind_and_says_so(desk):
    run = desk.open(speed=200)
    for _ in range(3):
        desk.clock.now += 2
        desk.host.pace(desk.host.sessions[run])
    assert desk.poll(run)["state"]["behind"]


def test_an_idle_run_sleeps_leaves_memory_and_wakes_where_it_stood(new_desk):
    desk = new_desk(idle_s=2)
    run = desk.open(speed=2)
    desk.ask(run, requests.change([["setpoints.x", 2100]]))
    desk.wait(10)
    dozing = desk.samples(run)
    assert 15 <= dozing["cursor"] <= 21
    desk.wait(30)
    assert not desk.host.sessions
    assert desk.poll(run)["busy"]
    woken = desk.samples(run)
    assert 15 <= woken["cursor"] - dozing["cursor"] <= 21
    assert_same_samples(dozing["columns"], woken["columns"])
    desk.wait(1)
    assert desk.samples(run)["cursor"] > woken["cursor"]


def test_an_endless_replay_holds_few_requests_and_can_be_replaced(desk):
    run = desk.open(start_h=1e6, second_a_slice=0.1)
    desk.do_chores()
    assert 0 < desk.poll(run)["share"] < 0.1
    waiting = [desk.begin(run, requests.samples(after=0)) for _ in range(8)]
    assert [next(work) for work in waiting] == [False] * 8
    assert "being replayed" in refused(503, next, desk.begin(run, requests.samples(after=0)))
    desk.ask(run, requests.load(scenario="case-1", start_h=2))
    assert [desk.finish(work)["cursor"] for work in waiting] == [10] * 8
    desk.do_chores()
    assert not desk.host.tasks


def test_a_replay_that_nobody_waits_for_rests_and_leaves_the_memory(new_desk):
    desk = new_desk(idle_s=5)
    desk.open(start_h=1e6, second_a_slice=0.1)
    assert desk.do_chores()
    desk.wait(6)
    assert not desk.do_chores()
    desk.wait(60)
    desk.do_chores()
    assert not desk.host.tasks


@pytest.mark.parametrize(("error", "words"), [(SimulationError("x is lost."), "x is lost"), (KeyError(), "internal")])
def test_a_failed_run_stops_alone_and_can_be_mended(new_desk, monkeypatch, error, words):
    def watch(alarms, seen, row, time_h):
        if row["retention"] == pytest.approx(7000 / row["q_i"]):
            raise error  # with the state already changed
        sound(alarms, seen, row, time_h)

    sound, desk = Alarms.watch, new_desk()
    monkeypatch.setattr(Alarms, "watch", watch)
    doomed, other = desk.open({"events": [{"at_h": 2, "set": "plant.volume", "value": 7000}]}), desk.open()
    desk.wait(0.5)
    desk.samples(doomed)
    restarted = new_desk()  # its replay runs into the failure
    restarted.samples(doomed)
    assert words in restarted.poll(doomed)["state"]["notice"]
    desk.wait(1.5)
    stopped = desk.poll(doomed)
    assert (stopped["cursor"], stopped["state"]["playing"]) == (10, False)
    assert words in stopped["state"]["notice"]
    assert desk.samples(other)["cursor"] == 20
    desk.ask(doomed, requests.change([["plant.volume", 7100]]))
    desk.ask(doomed, requests.pace(playing=True))
    desk.wait(1)
    mended = desk.samples(doomed)
    assert mended["cursor"] > 15
    assert_same_samples(mended["columns"], simulate(desk.ask(doomed, requests.replay())).columns)


def test_a_run_that_crashed_just_before_its_end_still_stops_there(new_desk):
    desk = new_desk()
    run = desk.open({"duration_h": 3})
    desk.wait(1)
    desk.samples(run)
    restarted = new_desk()
    restarted.samples(run)
    restarted.wait(2)
    assert restarted.samples(run)["cursor"] == 15


def test_only_runs_left_for_long_are_swept(desk, monkeypatch):
    old, open_ = desk.open(), desk.open()
    token, now = watch_token(old), time.time()
    monkeypatch.setattr(time, "time", lambda: now + 31 * 86400)
    recent = desk.open()
    desk.host.records.sweep(30, lambda run: run == open_)
    refused(404, desk.host.records.position, old)
    refused(404, desk.host.records.watched, token)
    assert all(desk.host.records.scenario(run) for run in (open_, recent))


def test_a_slow_start_holds_up_no_other_and_says_if_it_found_no_rest(desk, monkeypatch):
    def settle(plant, state, load, p, loops):
        if p[train.Q_WASTE] == 0:
            assert let_go.wait(120)
            return state, False
        return sound(plant, state, load, p, loops)

    let_go, sound = threading.Event(), start.settle
    monkeypatch.setattr(start, "settle", settle)
    slow = desk.begin(
        "slow", requests.create({"plant": {"kind": "bsm1", "q_w": 0}, "influent": {"pattern": "constant"}})
    )
    for _ in range(100):
        next(slow)
        time.sleep(0.005)
    for plant in ({}, {"q_w": 386}):
        assert desk.poll(desk.open({"plant": {"kind": "bsm1", **plant}}))["setup"]["warnings"] == []
    let_go.set()
    desk.finish(slow)
    assert "No steady state was found" in desk.poll("slow")["setup"]["warnings"][0]
