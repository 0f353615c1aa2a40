"""A live run gets its fuzzy model from a job, while the loops go on."""

import time

import numpy as np
import pytest

from tests.support.flowsheets import one_tank
from tests.support.live import assert_same_samples
from wwtp_sim import load_scenario, simulate
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.jobs.pool import Pool
from wwtp_sim.live import requests
from wwtp_sim.teaching.assignment import read

PLANT = one_tank(14) | {"endless": True, "setpoints": {"nh4": 0.7}}


@pytest.fixture(scope="module")
def identifier():
    yield (pool := Pool(1))
    pool.close()


@pytest.fixture
def desk(new_desk, identifier):
    """One process serves all these tests."""
    (desk := new_desk()).host.identifier = identifier
    return desk


def change(desk, run, key, value):
    desk.ask(run, requests.change([[key, value]]))


def await_model(desk, run):
    while desk.host.tasks:
        desk.do_chores(), time.sleep(0.01)
    return desk.poll(run)["state"]["identifying"]


def assert_replays(desk, run):
    scenario = load_scenario(desk.ask(run, requests.replay()))
    assert_same_samples(desk.samples(run)["columns"], simulate(scenario).columns)
    return scenario


def test_the_loops_go_on_until_the_model_is_there_and_every_replay_does_the_same(desk):
    run = desk.open(PLANT)
    change(desk, run, "controller.kind", "fmbpc"), change(desk, run, "controller.horizon", 12), desk.wait(1)
    assert desk.poll(run)["state"]["identifying"] == {"share": 0, "failure": ""}
    assert set(desk.samples(run)["columns"]["do_setpoint"]) == {2}
    assert not assert_replays(desk, run).config.models
    assert await_model(desk, run) is None
    desk.wait(2)
    assert desk.samples(run)["columns"]["do_setpoint"][-1] < 1.9
    scenario = assert_replays(desk, run)

    again = desk.open(scenario.to_dict())
    for _ in range(5):
        desk.wait(0.5)
        assert desk.poll(again)["state"]["identifying"] is None
    assert_same_samples(desk.samples(again)["columns"], simulate(scenario).columns)

    desk.ask(run, requests.rewind(to_h=1))
    assert desk.poll(run)["setup"]["settings"]["controller.model"] == "none"
    await_model(desk, run)
    assert desk.poll(run)["setup"]["settings"]["controller.model"] == "Identified"


def test_a_scenario_that_asks_for_a_model_opens_as_on_the_command_line(desk):
    asking = PLANT | {"controller": {"kind": "fmbpc"}, "duration_h": 8}
    run = desk.open(asking, start_h=8, playing=False)
    assert_same_samples(desk.samples(run)["columns"], simulate(asking).columns)
    step = desk.ask(run, requests.respond_to_step("nh4"))
    assert (step["output"], step["now"]["coincidence"]) == ("effluent.NH4", 20 * 6)
    assert not step["now"]["limited"]
    assert step["now"]["output"][-1] == pytest.approx(step["step"], rel=0.1)
    change(desk, run, "setpoints.nh4", 9)
    assert desk.ask(run, requests.respond_to_step("nh4"))["now"]["limited"]


def test_a_failure_is_shown_and_tried_again_only_after_a_change(desk):
    run = desk.open(PLANT | {"models": {f"{n}": built_in_model("fm1").to_dict() for n in range(20)}})
    change(desk, run, "controller.kind", "fmbpc")
    failure = await_model(desk, run)["failure"]
    desk.wait(1)
    assert "may carry 20 models" in failure
    assert desk.poll(run)["state"]["identifying"]["failure"] == failure
    change(desk, run, "controller.horizon", 12)
    assert desk.poll(run)["state"]["identifying"]["failure"] == ""


def test_a_student_who_may_choose_the_controller_may_have_its_model(desk):
    task = {"version": 1, "title": "Air", "task": "Save air.", "metric": "energy_kwh", "controls": ["controller.kind"]}
    assignment = read(task | {"scenario": PLANT | {"endless": False, "duration_h": 12}}, "air.toml")
    run = desk.open(assignment.scenario.to_dict())
    change(desk, run, "controller.kind", "fmbpc"), await_model(desk, run), desk.wait(5)
    (energy,), _ = assignment.mark([load_scenario(desk.ask(run, requests.replay()))])
    assert energy == pytest.approx(np.sum(desk.samples(run)["columns"]["power"]) / 12)
