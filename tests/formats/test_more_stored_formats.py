"""What users can store besides the files of release 1.0. The numbers are those that were recorded with each sample.

Never regenerate them: a new version of a format gets a folder of its own.
"""

import json
import tomllib
from pathlib import Path

import pytest

from tests.support.live import Clock, Desk
from wwtp_sim import load_scenario, simulate
from wwtp_sim.analysis.conditions import other_fits, trust
from wwtp_sim.live import requests
from wwtp_sim.storage.assignments import Assignments, Who, id_of
from wwtp_sim.storage.backup import restore
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store
from wwtp_sim.teaching import assignment, marks

FOLDER = Path(__file__).parent / "v1-more"
RECORDED = json.loads((FOLDER / "recorded.json").read_text())
STUDENT = "Zoë Núñez"


def assert_recorded(columns, name):
    """Within what another processor's rounding can change."""
    recorded = RECORDED["last_sample"][name]
    assert {signal: columns[signal][-1] for signal in recorded} == pytest.approx(recorded, rel=1e-6)


def leaves(data, path=()):
    if not isinstance(data, dict | list):
        return {path: data if data == data else "a gap"}
    parts = data.items() if isinstance(data, dict) else enumerate(data)
    return {where: leaf for key, part in parts for where, leaf in leaves(part, (*path, key)).items()}


@pytest.fixture
def data_dir(tmp_path):
    restore(tmp_path, FOLDER / "store.sqlite")
    return tmp_path


@pytest.mark.parametrize("name", RECORDED["last_sample"])
def test_a_scenario_file_opens_whole_and_replays(name):
    scenario, written = load_scenario(FOLDER / f"{name}.toml"), (FOLDER / f"{name}.toml").read_text("utf-8")
    assert leaves(tomllib.loads(written)).items() <= leaves(tomllib.loads(scenario.to_toml())).items()
    assert_recorded(simulate(scenario).columns, name)


def test_a_fit_still_holds_for_its_plant():
    scenario = load_scenario(FOLDER / "calibrated.toml")
    assert trust(scenario).startswith(scenario.calibration.verdict)
    assert len(other_fits(scenario)) == len(scenario.calibration.fits) - 1 > 0


@pytest.mark.parametrize("kind", RECORDED["assignments"])
def test_a_hand_in_file_gets_the_mark_that_it_got(kind):
    row = marks.grade_file(assignment.read_file(FOLDER / f"assignment-{kind}.toml"), FOLDER / f"hand-in-{kind}.toml")
    assert (row.name, row.namesake, row.predictions[0]) == (STUDENT, 2, kind == "lesson")
    assert row.figures == pytest.approx(RECORDED["assignments"][kind]["figures"], rel=1e-6)


@pytest.mark.parametrize("name", RECORDED["runs"])
def test_a_live_run_wakes_from_the_store(data_dir, name):
    assert_recorded(Desk(data_dir, Clock(), keep_days=1e6).samples(RECORDED["runs"][name])["columns"], name)


def test_a_shift_wakes_with_its_secret_kept(data_dir):
    desk = Desk(data_dir, Clock(), keep_days=1e6)
    desk.ask(RECORDED["shift"], requests.step())
    assert desk.poll(RECORDED["shift"])["setup"]["secret"]


def test_a_saved_plant_and_a_link_with_moves_open_from_the_store(data_dir):
    runs = SavedRuns(Store(data_dir, 2**30))
    snapshots = {"asm1": runs.open(RECORDED["visitor"], RECORDED["saved"]), "moves": runs.follow(RECORDED["link"])}
    for name, snapshot in snapshots.items():
        assert_recorded(simulate(snapshot["scenario"] | {"duration_h": snapshot["time_h"]}).columns, name)


@pytest.mark.parametrize(("kind", "recorded"), RECORDED["assignments"].items())
def test_a_class_opens_from_the_store_and_is_marked_as_it_was(data_dir, kind, recorded):
    stored, who = Assignments(Store(data_dir, 2**30)), Who(id_of(recorded["results"]), id_of(recorded["student"]))
    student, given = stored.student(who), assignment.read(stored.data(who.assignment), "stored")
    assert (stored.name(who), student.counted["figures"]) == (STUDENT, recorded["figures"])
    assert list(stored.roster(who.assignment).values()) == [given.seed_of(STUDENT, namesake) for namesake in (1, 2)]
    assert ((who, 2) in stored.unmarked()) == (kind == "scenario")
    runs = stored.work(who, student.last["number"])
    assert marks.mark_runs(given.for_seed(student.seed), runs).figures == pytest.approx(recorded["figures"], rel=1e-6)
    assert kind != "lesson" or stored.rounds(who) == runs
