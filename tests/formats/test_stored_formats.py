"""Files that release 1.0 wrote. Every later release must open them and reach the same numbers.

Never regenerate them: a new version of a format gets a folder of its own.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.live import Clock, Desk
from wwtp_sim import simulate
from wwtp_sim.catalog import plant_of
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store
from wwtp_sim.teaching.drill import Drill, replay, yardsticks
from wwtp_sim.teaching.lesson import Lesson
from wwtp_sim.teaching.library import read_file

FOLDER = Path(__file__).parent / "v1"
RECORDED = json.loads((FOLDER / "recorded.json").read_text())
TAUGHT = json.loads((FOLDER / "taught.json").read_text())


def assert_recorded(columns, name):
    """Within what another processor's rounding can change."""
    recorded = RECORDED["last_sample"][name]
    sample = columns["time_h"].index(recorded["time_h"])
    assert {signal: columns[signal][sample] for signal in recorded} == pytest.approx(recorded, rel=1e-6)


def replayed(scenario):
    return {name: values.tolist() for name, values in simulate(scenario).columns.items()}


@pytest.fixture(autouse=True)
def _rain_that_carries_biomass(monkeypatch):
    """The Manresa samples have a storm, and release 1.0 had this wrong. With it undone, all else must be as it was."""
    monkeypatch.setitem(vars(plant_of("manresa").model), "undiluted", ("sewage",))


@pytest.fixture
def data_dir(tmp_path):
    (tmp_path / "store").mkdir()
    shutil.copy(FOLDER / "store.sqlite", tmp_path / "store/cache.db")
    return tmp_path


@pytest.mark.parametrize("kind", ["manresa", "reduced-asm1", "bsm1", "nitrogen"])
def test_a_scenario_file_replays(kind):
    assert_recorded(replayed(FOLDER / f"{kind}.toml"), kind)


def test_a_model_file_predicts_what_it_did():
    text = (FOLDER / "model.json").read_bytes()
    model, written = FuzzyModel.from_json(text), json.loads(text)
    assert model.to_dict()["outputs"] == written["outputs"]
    for output, (point, value) in RECORDED["predictions"].items():
        assert model.outputs[output].predict(point) == pytest.approx(value, rel=1e-12)


def test_a_live_run_wakes_from_the_store_and_can_be_watched(data_dir):
    desk = Desk(data_dir, Clock(), keep_days=1e6)
    assert_recorded(desk.samples(RECORDED["run"])["columns"], "manresa")
    shown = desk.poll(desk.host.records.watched(RECORDED["watch"]))
    assert (shown["state"]["playing"], shown["state"]["speed"], shown["setup"]["models"]) == (False, 4, ["mine"])


def test_a_saved_run_and_a_link_open_from_the_store(data_dir):
    runs = SavedRuns(Store(data_dir, 2**30))
    [entry] = runs.entries(RECORDED["visitor"])
    assert (entry["name"], entry["plant"]) == ("Storm, with my model", "manresa")
    for snapshot in (runs.open(RECORDED["visitor"], entry["id"]), runs.follow(RECORDED["link"])):
        assert_recorded(replayed(snapshot["scenario"] | {"duration_h": snapshot["time_h"]}), "manresa")


def test_a_lesson_file_plays():
    lesson = Lesson.parse(read_file(FOLDER / "lesson.toml"), "lesson.toml")
    rounds, verdicts, _ = zip(*lesson.play(), strict=True)
    assert all(verdict.shown for verdict in verdicts)
    measures = {name: value for verdict in verdicts for name, value in verdict.values.items()}
    assert measures == pytest.approx(TAUGHT["measures"], rel=1e-6)
    assert [(round.stage.start_h, round.stage.scenario.duration_h) for round in rounds] == [(6, 18), (18, 30), (0, 1)]
    assert (rounds[0].title, rounds[0].predict.answer, rounds[1].stage.speed) == ("Less recycle", 1, 2)
    assert list(rounds[0].texts) == ["read", "predict", "try", "see", "explain"]
    assert [target["key"] for target in rounds[2].targets()] == ["controller.kind", "controller.q_r"]


def test_a_drill_file_scores():
    drill = Drill.parse(read_file(FOLDER / "drill.toml"), "drill.toml")
    shifts = [replay(drill, "Solution", drill.solution), *yardsticks(drill)]
    assert [shift.label for shift in shifts] == list(TAUGHT["shifts"])
    for shift in shifts:
        assert {"score": shift.score, **shift.values} == pytest.approx(TAUGHT["shifts"][shift.label], rel=1e-6)
