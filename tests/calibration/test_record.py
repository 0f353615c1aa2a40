"""Measurements are checked, and set on the run's clock, before any fit."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from tests.support.twins import PLANT, TRUE, matching, noisy, true_run
from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.analysis.calibration import checks, outcome, report
from wwtp_sim.analysis.calibration.matching import Match, named_apart, typed_match
from wwtp_sim.analysis.calibration.record import Periods, record_of, usual_matches
from wwtp_sim.analysis.influent import command_remarks
from wwtp_sim.analysis.reports.document import markup
from wwtp_sim.core.measurement import Measurement
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files.measured import read_measurements

TWIN = PLANT.with_settings(TRUE)
MARCH_H = (datetime(2024, 3, 1) - datetime(1970, 1, 1)).days * 24


def recorded(scenario, *columns, given=(), start=None):
    measured = named_apart([("file", columns)])
    return record_of(scenario, measured, usual_matches(scenario, measured, given), {}, Periods(start))


def stormy(days=12):
    time_h = np.arange(0, 24 * days, 0.5)
    flow = (
        800
        + 150 * np.sin(time_h / 3.82)
        + np.convolve(np.random.default_rng(1).normal(0, 25, len(time_h)), np.ones(30), "same")
    )
    return InfluentTable(time_h, {"q_i": flow})


def test_a_daily_composite_is_held_against_the_days_mean_by_flow(calibrate):
    run = true_run()
    day, nh4 = run["time_h"] // 24, run["effluent.NH4"]
    composite = (nh4 * run["q_e"]).groupby(day).sum() / run["q_e"].groupby(day).sum()
    assert (composite / nh4.groupby(day).mean()).min() > 1.02  # so neither a plain mean nor an instant would pass
    table = pd.DataFrame({"Date": pd.date_range("2024-03-01", periods=12), "Effluent NH4-N (mg/l)": composite})
    result, words = calibrate(TWIN, table, "--no-fit")
    assert result["held_out"]["effluent.NH4"]["rmse"] < 1e-6
    assert "taken to start on 2024-03-01" in words


def test_files_of_several_rates_and_units_are_joined(calibrate, tmp_path):
    log = noisy(true_run(), "air", noise=0)
    log = pd.DataFrame({"time_h": log["time_h"], "A": 0.25 * 24 * log["air"], "B": 0.75 * 24 * log["air"]})
    lab = noisy(true_run(), "mlss", noise=0, every=96)
    lab.assign(mlss=lab["mlss"] / 1000).rename(columns={"mlss": "TS (g/l)"}).to_csv(tmp_path / "lab.csv", index=False)
    words = ["--measured", tmp_path / "lab.csv", "--match", "air=A+B [m3/d]", "--match", "MLSS=ts", "--no-fit"]
    held_out = calibrate(TWIN, log, *words).result["held_out"]
    assert {name: scores["rmse"] for name, scores in held_out.items()} == pytest.approx({"air": 0, "mlss": 0}, abs=1e-3)


def test_an_undated_influent_is_placed_by_the_measured_flow_and_gets_the_measured_temperature():
    table = stormy()
    time_h = np.arange(37.25, 280, 1.25)
    columns = [
        Measurement("Q", MARCH_H + time_h, table.at("q_i", time_h), True, "", "flow", "inlet"),
        Measurement("T", MARCH_H + time_h, 10 + time_h / 100, True, "°C", "temperature"),
        Measurement("N", MARCH_H + time_h, 1 + np.sin(time_h) / 2, True),
    ]
    record = recorded(PLANT.with_influent(table), *columns, given=[Match("nh4", ("N",))])
    assert record.start == datetime(2024, 3, 1)
    assert record.observed[0].time_h == pytest.approx(time_h)
    assert record.scenario.config.table.at("temperature", np.array([200.0])) == pytest.approx([12])
    given = recorded(PLANT.with_influent(table), *columns, given=[Match("nh4", ("N",))], start="2024-03-02")
    assert given.observed[0].time_h == pytest.approx(time_h - 24)


def test_between_two_samples_rain_dilutes_the_sewage_and_adds_no_load():
    days = MARCH_H + 24.0 * np.arange(21)
    flow = np.where(np.isin(np.arange(21), (8, 9, 10, 11)), 1200.0, 800.0) + np.arange(21) / 1000
    record = recorded(
        PLANT,
        Measurement("Q", days, flow, True, "m³/h", "flow", "inlet"),
        Measurement("COD", days[[0, 6, 13, 20]], np.full(4, 450.0), True, "mg/l", "COD", "inlet"),
        Measurement("NH4", days, 1 + np.arange(21) / 20, True, "mg/l", "NH4", "outlet"),
    )
    run = simulate(record.scenario).table.set_index("time_h")
    assert list(run.loc[[3 * 24 + 12, 9 * 24 + 12], "influent.COD"]) == pytest.approx([450, 300], rel=0.01)
    assert run.loc[9 * 24 + 12, "q_i"] == pytest.approx(1200, rel=1e-3)


@pytest.mark.parametrize("template", ["pre-denitrification", "a2o"])
def test_the_plant_gets_the_tkn_solids_and_phosphorus_of_its_file(template):
    given = {"s_i": [500, 300], "TKN": [60, 45], "TSS": [240, 110], "TP": [9, 4]}
    columns = {name: np.repeat(values, 2).astype(float) for name, values in (given | {"q_i": [800, 800]}).items()}
    table = InfluentTable(np.array([0.0, 5, 6, 12]), columns)
    run = simulate(load_scenario(template).with_influent(table, {"duration_h": 12})).table.iloc[[0, -1]]
    for column, values in given.items():
        if column != "TP" or template == "a2o":
            assert list(run[f"influent.{column.replace('s_i', 'COD')}"]) == pytest.approx(values, rel=1e-6)


def test_frozen_and_impossible_readings_and_gaps_are_found_and_left_out():
    time_h = np.arange(500.0) + 40 * (np.arange(500) > 400)
    values = 2 + np.sin(time_h)
    values[100:140], values[[7, 300]], values[200:212] = 1.7, (-4, 9999), 2.5  # the last is too short to be frozen
    kept, found = checks.screened(Measurement("NH4", time_h, values, unit="mg/l"), "NH4", False)
    assert found == ("NH4", 500, 2, 40, 1, 41)
    assert set(time_h) - set(kept.time_h) == {7, 300, *range(100, 140)}
    lab = Measurement("NH4", 24 * np.arange(30.0), np.append(np.full(25, 0.1), [0.3, 0.5, 0.4, 0.2, 0.6]), unit="mg/l")
    assert checks.screened(lab, "NH4", False)[1].frozen == 0  # a limit of detection


def test_odd_ratios_and_flows_are_said():
    def inlet(quantity, value, place="inlet", unit="mg/l"):
        return Measurement(f"{place} {quantity}", np.arange(3.0), np.full(3, value), False, unit, quantity, place)

    found = checks.ratios([inlet("COD", 600), inlet("BOD", 100), inlet("TKN", 60), inlet("COD", 30, "outlet")], None)
    assert [(each.name, each.found, each.unusual) for each in found] == [
        ("COD to BOD", 6, True),
        ("TN to COD", 0.1, False),
    ]
    flows = [inlet("flow", 800, unit="m³/h"), inlet("flow", 600, "outlet", "m³/h")]
    assert "75 % of the inflow" in checks.flow_balance(flows)[0]


def test_the_german_export_is_matched_by_its_names_and_has_the_published_ratios(reference_data):
    path = reference_data / "exports" / "germany-daily-2016.csv"
    record = recorded(PLANT.with_settings({"influent.q_i": 384}), *read_measurements(path.read_bytes(), path.name)[0])
    means = {each.signal.name: each.values.mean() for each in record.observed}
    expected = {"effluent.COD": 37, "effluent.BOD": 5.3, "effluent.TN": 6.1, "effluent.NH4": 1.0, "mlss": 3750}
    assert means == pytest.approx(expected, rel=0.02)
    assert [each.found for each in record.ratios] == pytest.approx([2.00, 0.093, 0.72, 0.013], rel=0.02)
    assert 24 * record.scenario.config.table.mean_over_time("q_i") == pytest.approx(9219.82, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "words", "sentence"),
    [
        (lambda t: t.assign(time_h=t.time_h + 5000), [], "do not overlap in time"),
        (lambda t: t.iloc[:4], [], "too few measurements"),
        (lambda t: t.assign(mlss=t.mlss / 1000), [], r"'mlss' averages 5\.\d+ mg/l .* MLSS is from 100 .* \[g/l\]"),
        (lambda t: t.rename(columns={"mlss": "mlss (g/l)"}), [], r"5\.\d+e\+06 mg/l as read, .* correct its unit"),
        (lambda t: t.assign(air=t.air * 24), [], r"'air' averages .* Nm³/h as read, where this plant has"),
        (lambda t: t.assign(nh4=t.nh4 * 1000), [], r"'nh4' averages .* as in \[µg/l\]"),
        (lambda t: t.assign(nh4=t.nh4 / 1000), [], r"'nh4' averages .* as in \[g/l\]"),
        (lambda t: t.rename(columns={"nh4": "nh4 (kg/d)"}), [], "one like kg/d, so it cannot be nh4"),
        (lambda t: t.assign(nh4=1.5), [], "'nh4' is frozen"),
        (lambda t: t.drop(columns="air"), [], "Unknown column of numbers 'air'"),
        (None, ["--match=effluent.NH5=nh4"], "did you mean 'effluent.NH4'"),
        (None, ["--match=air=mlss"], "matched twice"),
        (None, ["--match=do=nh4 [furlongs]"], "'furlongs' of 'nh4' is not known"),
        (None, ["--match=temperature=nh4"], "only with a measured inflow"),
        (None, ["--fit=mu_a"], "did you mean 'plant.mu_a'"),
        (None, ["--fit=plant.biology"], "only a positive number"),
        (None, ["--fit=plant.mu_a=3:2"], "bounds of plant.mu_a"),
        (None, ["--fit=plant.mu_a=low"], "needs a number"),
        (None, ["--level=srt_d=nan"], "positive number"),
        (None, ["--start=March"], "The start must be an hour"),
        (None, ["--warm-up=9", "--judge-from=3"], "warm-up must end before"),
    ],
)
def test_bad_input_gets_a_sentence_and_writes_nothing(calibrate, tmp_path, change, words, sentence):
    table = noisy(true_run(), "mlss", "air", "nh4")
    with pytest.raises(InputError, match=sentence):
        calibrate(PLANT, change(table) if change else table, *matching("mlss", "air", "nh4"), *words)
    assert not (tmp_path / "fitted.toml").exists()


def test_dates_of_another_year_do_not_overlap():
    plant = PLANT.with_influent(replace(stormy(), start=datetime(2023, 3, 1)))
    with pytest.raises(InputError, match=r"from 2024-03-01 to 2024-03-05, and it from 2023-03-01 to 2023-03-13"):
        recorded(plant, Measurement("nh4", MARCH_H + np.arange(100.0), 1 + np.arange(100) / 100, True))


def test_a_suggested_column_of_no_use_is_left_out_and_names_stay_text():
    time_h = np.arange(200.0)
    good = Measurement("<b>NH4</b>", time_h, 1 + np.sin(time_h) / 2, False, "mg/l", "NH4", "outlet")
    record = recorded(PLANT, good, Measurement("<i>TS", time_h[:3], np.array([3.0, 4, 3]), quantity="MLSS"))
    page = markup(*report.blocks(outcome.compare(record)))
    assert "Left out: &#x27;&lt;i&gt;TS&#x27; has too few" in page
    assert "&lt;b&gt;NH4" in page
    assert "<b>NH4" not in page


def test_a_name_that_two_files_have_must_be_told_apart():
    column = Measurement("NH4 (mg/l)", np.arange(3.0), np.ones(3))
    measured = named_apart([("in.csv", [column]), ("out.csv", [column])])
    assert typed_match(PLANT.plant, "nh4", "out.csv: NH4", measured).columns == ("out.csv: NH4 (mg/l)",)
    with pytest.raises(InputError, match="give the whole name"):
        typed_match(PLANT.plant, "nh4", "NH4", measured)


def test_a_plant_with_no_stated_inflow_is_held_only_to_the_size_of_its_tanks():
    plant = PLANT.with_settings({"influent.q_i": "auto", "plant.tanks.aerated.volume": 90_000})
    for times, said in ((12, ""), (100, "too small for the file's flow")):
        table = replace(stormy(), columns={"q_i": times * stormy().columns["q_i"]})
        remarks = " ".join(command_remarks(plant.with_influent(table), timed=False))
        assert "usual inflow" not in remarks
        assert said in remarks if said else "too " not in remarks


def test_an_influent_file_runs_as_it_was_measured(calibrate, tmp_path):
    table = replace(stormy(), columns={"q_i": 1.3 * stormy().columns["q_i"]})
    pd.DataFrame({"time_h": table.time_h, "q_i (m3/h)": table.columns["q_i"]}).to_csv(tmp_path / "in.csv", index=False)
    record = noisy(simulate(PLANT.with_influent(table, {"influent.q_i": "auto"})).table, "air", noise=0)
    words = ["--influent", tmp_path / "in.csv", "--no-fit", *matching("air")]
    assert calibrate(PLANT, record, *words).result["held_out"]["air"]["rmse"] < 1e-3
    assert "not the flow that was measured" in calibrate(PLANT, record, *words, "--set=influent.q_i=800").words


def test_names_say_what_is_a_total_a_grab_sample_an_hours_mean_or_another_tanks(calibrate):
    run = true_run()
    hours = run.groupby(run["time_h"] // 1)
    air, first = hours["air"].mean(), hours.first()
    table = pd.DataFrame(
        {
            "time_h": first["time_h"],
            "Blower 1 air (Nm3/h)": air / 2,
            "Total air, hourly mean (scfm)": air * (293.15 / 273.15) / 60 / 0.3048**3,
            "Effluent NH4 grab (mg/l)": first["effluent.NH4"].where(first["time_h"] % 24 == 15),
            "Anoxic NO3 (mg/l)": first["anoxic.S_NO"],
            "NH4 selector (mg/l)": first["anoxic.S_NH"],
        }
    )
    held_out = calibrate(TWIN, table, "--no-fit").result["held_out"]
    expected = dict.fromkeys(["air", "effluent.NH4", "anoxic.S_NO"], 0)
    assert {name: scores["rmse"] for name, scores in held_out.items()} == pytest.approx(expected, abs=1e-6)


def test_coarse_rounding_is_not_frozen():
    daily = Measurement("MLSS", 24 * np.arange(20.0), np.repeat([3700.0, 3800, 3900], [4, 11, 5]), unit="mg/l")
    hourly = Measurement("T", np.arange(600.0), np.repeat([14.0, 13, 12, 13, 12, 11], 100), unit="°C")
    assert [checks.screened(each, "", False)[1].frozen for each in (daily, hourly)] == [0, 0]
