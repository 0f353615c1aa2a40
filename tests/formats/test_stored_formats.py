"""Files that release 1.0 wrote. Every later release must open them and reach the same numbers.

Never regenerate them: a new version of a format gets a folder of its own.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.live import Clock, Desk
from wwtp_sim import simulate
from wwtp_sim.catalog import PLANT_KINDS
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store

FOLDER = Path(__file__).parent / "v1"
RECORDED = json.loads((FOLDER / "recorded.json").read_text())


def assert_recorded(columns, name):
    """Within what another processor's rounding can change."""
    recorded = RECORDED["last_sample"][name]
    sample = columns["time_h"].index(recorded["time_h"])
    assert {signal: columns[signal][sample] for signal in recorded} == pytest.approx(recorded, rel=1e-6)


def replayed(scenario):
    return {name: values.tolist() for name, values in simulate(scenario).columns.items()}


@pytest.fixture
def data_dir(tmp_path):
    (tmp_path / "store").mkdir()
    shutil.copy(FOLDER / "store.sqlite", tmp_path / "store/cache.db")
    return tmp_path


@pytest.mark.parametrize("kind", PLANT_KINDS)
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
