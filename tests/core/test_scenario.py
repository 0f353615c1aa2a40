import json
import tomllib

import numpy as np
import pandas as pd
import pytest

from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.scenario.loading import built_in_files, from_outside

EXAMPLE = """
version = 1
duration_h = 40
plant = { kind = "manresa" }
influent = { pattern = "pattern-a" }
controller = { kind = "fmbpc", model = "fm1", horizon = 6, a_r_s = 0.76, a_r_x = 0.96, priority = 0 }
setpoints = { s = 55, x = 1800 }
limits = { q_r_min = 0, q_r_max = 1600 }
events = [{ at_h = 30, set = "setpoints.x", value = 2200 }]
"""


def event(at_h, key, value):
    return {"at_h": at_h, "set": key, "value": value}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_runs_however_windows_saved_it(tmp_path, encoding):
    path = tmp_path / "plant.toml"
    path.write_bytes(f"# Kläranlage, m³/h{EXAMPLE}".replace("\n", "\r\n").encode(encoding))
    table = simulate(path).table
    assert table.x_setpoint.tolist() == [1800] * 150 + [2200] * 50
    assert table.x.tolist() == simulate("case-1").table.x[:200].tolist()


@pytest.mark.parametrize("name", built_in_files())
def test_each_built_in_scenario_survives_export(name):
    scenario = load_scenario(name)
    short = scenario.with_settings({"duration_h": 30 * scenario.plant.sample_h})
    again = load_scenario(tomllib.loads(short.to_toml()))
    assert again.to_dict() == short.to_dict()
    pd.testing.assert_frame_equal(simulate(again).table, simulate(short).table, check_exact=True)


def test_data_and_models_travel_with_the_export(tmp_path):
    (tmp_path / "own.json").write_text(built_in_model("fm2").to_json())
    (tmp_path / "s.toml").write_text('duration_h = 20\ncontroller = { model = "own.json", priority = 0 }')
    table = InfluentTable(np.array([0.0, 10, 20]), {"q_i": np.array([1000, np.nan, 1400])})
    scenario = load_scenario(tmp_path / "s.toml").with_influent(table)
    (tmp_path / "own.json").unlink()
    replay = simulate(from_outside(tomllib.loads(scenario.to_toml()))).table
    assert replay.q_i.to_numpy() == pytest.approx(1000 + 20 * replay.time_h)
    assert set(replay.s_i) == {366.67}
    assert replay.q_r.tolist() == simulate(scenario.with_settings({"controller.model": "fm2"})).table.q_r.tolist()


def test_a_new_kind_keeps_the_settings_that_both_share():
    tuned = load_scenario("case-d").with_settings({"controller.a_r_x": 0.5})
    flat = tuned.with_settings({"controller.form": "regulating", "controller.kind": "fmbpc-clp"}).config.flat()
    assert [flat[f"controller.{name}"] for name in ("horizon", "a_r_x", "form")] == [180, 0.5, "regulating"]


def test_events_of_one_sample_are_checked_together():
    events = [event(1, "limits.q_r_min", 1700), event(1, "limits.q_r_max", 1800)]
    assert simulate({"duration_h": 2, "events": events}).table.q_r[5:].between(1700, 1800).all()


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"controler": {}}, "did you mean 'controller'"),
        ({"controller": {"horizn": 3}}, "did you mean 'controller.horizon'"),
        ({"controller": {"horizon": 251}}, "a whole number from 1 to 250 samples, not 251"),
        ({"controller": {"horizon": 2.5}}, "a whole number"),
        ({"controller": {"horizon": True}}, "a whole number"),
        ({"setpoints": {"x": float("nan")}}, "setpoints.x must be a number from .* not nan"),
        ({"setpoints": {"x": "2000"}}, "setpoints.x must be a number"),
        ({"limits": {"q_r_min": 900, "q_r_max": 800}}, "q_r_min .900. must not be above limits.q_r_max .800."),
        ({"limits": {"q_w_max": 100}}, "belongs to the reduced-asm1 plant"),
        ({"controller": {"kp": 2}}, "belongs to the controller pi, not to fmbpc"),
        ({"controller": {"kind": "ts-gpc"}}, "fmbpc, fmbpc-clp, pi, nmpc, manual"),
        ({"plant": {"kind": "manressa"}}, "did you mean 'manresa'"),
        ({"influent": {"pattern": "file"}}, "needs a file"),
        ({"version": 2}, "version 1, not 2"),
        ({"duration_h": 0}, "duration_h must be a number from 0.2"),
        ({"events": [event(-1, "setpoints.x", 1)]}, "at_h must be a number from 0"),
        ({"events": [event(3, "setpoints.x", 1)]}, "event at 3 h: setpoints.x must be"),
        ({"events": [event(3, "plant.start_q_r", 1)]}, "cannot change once the run is going"),
        ({"events": [{"at_h": 3}]}, "An event must read like"),
    ],
)
def test_bad_input_gets_one_sentence(scenario, words):
    with pytest.raises(InputError, match=words) as refusal:
        load_scenario(scenario)
    assert "\n" not in str(refusal.value)


def test_a_scenario_from_outside_opens_no_file(tmp_path):
    model, scenario = tmp_path / "model.json", tmp_path / "scenario.toml"
    model.write_text(json.dumps(built_in_model("fm1").to_dict()))
    scenario.write_text(EXAMPLE)
    for source in (
        str(scenario),
        {"controller": {"model": str(model)}},
        {"events": [event(1, "controller.model", str(model))]},
    ):
        load_scenario(source)
        with pytest.raises(InputError, match="Unknown"):
            from_outside(source)
