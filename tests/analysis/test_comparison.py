import csv
import io
import re

import numpy as np
import openpyxl
import pytest

from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.analysis.comparison import (
    FORMS,
    MOST,
    Findings,
    Outcome,
    enter,
    export_comparison,
    offers,
    run_comparison,
    running_contender,
    with_foresight,
)
from wwtp_sim.analysis.conditions import with_controller_at
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.plants.manresa.foresight import error_and_gradient, foresight, pose
from wwtp_sim.scenario.events import Event


def quiet(*_):
    pass


def rivals(kind):
    return [offer.tuned({}) for offer in offers(plant_of(kind)) if offer.rival]


def troubled():
    events = [
        Event(4, "setpoints.x", 2300), Event(6, "faults.storm", 80), Event(8, "faults.toxic", 30),
        Event(10, "limits.q_r_max", 700), Event(12, "limits.q_r_min", 500), Event(14, "setpoints.x", 1000),
    ]  # fmt: skip
    return load_scenario("case-c").with_settings({"duration_h": 20, "score_from_h": 2}).with_events(events)


# From an independent implementation of the plant and its adjoint.
@pytest.mark.parametrize(
    ("case", "best"), [("case-1", 1.58e5), ("case-2", 3.82e6), ("case-3", 3.83e6), ("case-c", 1.16e4)]
)
def test_foresight_finds_the_known_optima(case, best):
    assert simulate(foresight(load_scenario(case))).metrics["ise_x"] == pytest.approx(best, rel=0.02)


def test_the_adjoint_agrees_with_the_loop_and_with_differences():
    problem, (flows, _, _) = pose(troubled())
    error, gradient = error_and_gradient(flows, *problem)
    assert error == pytest.approx(simulate(troubled()).metrics["ise_x"], rel=1e-9)
    for direction in np.random.default_rng(3).normal(size=(4, len(flows))):
        up, down = (error_and_gradient(flows + step * direction, *problem)[0] for step in (0.01, -0.01))
        assert gradient @ direction == pytest.approx((up - down) / 0.02, rel=1e-3)


def test_foresight_keeps_moving_limits_and_beats_every_controller():
    best = simulate(foresight(troubled()))
    asked = np.array([event.value for event in best.scenario.events if event.key == "controller.q_r"])
    assert (asked >= best.columns["q_r_min"]).all()
    assert (asked <= best.columns["q_r_max"]).all()
    assert {700, 500} <= set(asked)
    entries, _ = enter(troubled(), rivals("manresa"))
    assert all(best.metrics["ise_x"] < simulate(entry.scenario).metrics["ise_x"] for entry in entries)


def test_foresight_ignores_what_it_says_it_ignores():
    hindered = troubled().with_settings({"limits.q_r_rate": 5, "faults.x_bias": 300})
    hindered = hindered.with_events([*hindered.events, Event(3, "faults.q_r_stuck", True)])
    errors = [simulate(foresight(scenario)).metrics["ise_x"] for scenario in (hindered, troubled())]
    assert errors[0] == pytest.approx(errors[1], rel=1e-3)
    assert "504 h" in with_foresight([], troubled().with_settings({"duration_h": 600}))[1][0]


def test_the_usual_rivals_on_case_c(tmp_path):
    case = load_scenario("case-c")
    contenders = [{"label": "=<b>Mine</b>", "scenario": case.to_dict()}, *rivals("manresa")[1:]]
    shown = run_comparison(quiet, tmp_path, case.to_dict(), contenders)
    labels, errors, multiples, *_ = zip(*shown["scores"]["rows"], strict=True)
    assert labels == ("=<b>Mine</b>", "Published PI on x", "Fair PI on x", "NMPC", "Foresight")
    known = np.array([1.163e5, 2.268e6, 1.221e5, 1.01 * 1.16e4, 1.16e4])
    assert errors == pytest.approx(known, rel=0.02)
    assert multiples == pytest.approx(known / known[-1], rel=0.03)
    lines = {plot["title"]: [series["label"] for series in plot["series"]] for plot in shown["plots"]}
    assert lines["Biomass x"] == [*labels, "Set-point"]
    assert lines["Inflow q_i"] == ["The same for all"]

    files = {form: (tmp_path / export_comparison(quiet, tmp_path, str(tmp_path), form)).read_bytes() for form in FORMS}
    assert b"<b>Mine" not in files["html"]
    assert files["html"].count(b"<a download=") == 5
    rows = [row for row in csv.DictReader(io.StringIO(files["csv"].decode("utf-8-sig"))) if "Mine" in row["controller"]]
    assert rows[0]["controller"] == "'=<b>Mine</b>"
    assert sum((float(row["x (mg/l)"]) - 1900) ** 2 for row in rows) == pytest.approx(errors[0])
    scores = openpyxl.load_workbook(io.BytesIO(files["xlsx"]))["Scores"]
    assert (scores["A2"].data_type, scores["B2"].value) == ("s", pytest.approx(errors[0]))


def test_a_saved_run_brings_its_controller_and_nothing_else():
    shared = load_scenario("case-1").with_settings(
        {"influent.pattern": "random", "seed": 7, "faults.x_noise": 9, "duration_h": 40}
    )
    shared = shared.with_events([*shared.events, Event(5, "controller.horizon", 40)])
    driving = [Event(10, "controller.kind", "manual"), Event(12, "controller.q_r", 900)]
    saved = load_scenario("case-2").with_events([*driving, Event(3, "faults.storm", 100)])
    entries, remarks = enter(
        shared, [{"label": "A", "scenario": saved.to_dict()}, rivals("manresa")[0] | {"label": "A"}]
    )
    assert [entry.label for entry in entries] == ["A", "A (2)"]
    assert "influent.pattern" in remarks[0]
    driven, preset = (simulate(entry.scenario).columns for entry in entries)
    for name in ("q_i", "s_i", "x_setpoint"):
        assert driven[name].tolist() == preset[name].tolist() == simulate(shared).columns[name].tolist()
    assert driven["x_measured"] - driven["x"] == pytest.approx(preset["x_measured"] - preset["x"], abs=1e-9)
    assert (driven["q_r"][60:] == 900).all()
    assert not [event for event in entries[1].scenario.events if event.key.startswith("controller.")]
    assert with_controller_at(saved, 11).config.controller_kind == "manual"
    assert with_controller_at(saved, 9).config.controller.horizon == 3


def test_bad_contenders_are_refused_by_name():
    case, fmbpc = load_scenario("case-c"), offers(plant_of("manresa"))[0]
    for contenders, words in [
        ([fmbpc.tuned({})], "2 to 5"),
        ([fmbpc.tuned({})] * 6, "2 to 5"),
        ([fmbpc.tuned({}), fmbpc.tuned({"horizon": 0})], "with Horizon H = 0”: controller.horizon must be"),
        ([fmbpc.tuned({}), {"label": "B", "scenario": load_scenario("bsm1").to_dict()}], "“B”: This is a run of"),
    ]:
        with pytest.raises(InputError, match=words):
            enter(case, contenders)


def test_a_run_that_stopped_early_gets_no_score():
    case = load_scenario("case-c")
    whole, part = simulate(case), simulate(case.with_settings({"duration_h": 5, "controller.horizon": 2}))
    findings = Findings(case, [Outcome("short", part, "It stopped."), Outcome("whole", whole)])
    assert set(findings.score_table().rows[0]) == {"short", None}
    assert findings.verdict() == "Only “whole” ran to the end; “short” stopped early."
    assert [series.x[-1] for series in findings.plots()[1].series] == [4.8, 165.8, 165.8]


@pytest.mark.parametrize("kind", PLANTS)
def test_every_plant_compares_its_rivals(kind, tmp_path):
    plant = plant_of(kind)
    short = load_scenario(plant.home).with_settings({"duration_h": 40 * plant.sample_h})
    shown = run_comparison(quiet, tmp_path, short.to_dict(), rivals(kind))
    rows = shown["scores"]["rows"]
    assert len(rows) == len(rivals(kind)) + (kind == "manresa")
    assert len({row[1] for row in rows}) == len(rows)
    assert np.isfinite([row[1:] for row in rows]).all()
    best = min((row for row in rows if row[0] != "Foresight"), key=lambda row: row[1])
    assert f"“{best[0]}”" in re.split(" is best | tie ", shown["verdict"])[0]
    assert len(rivals(kind)) < MOST  # the running controller needs a place too
    for form in FORMS:
        assert (tmp_path / export_comparison(quiet, tmp_path, str(tmp_path), form)).stat().st_size > 1000


@pytest.mark.parametrize(
    ("name", "settings", "label"),
    [
        ("manresa", {}, "FMBPC-CLP"),
        ("manresa", {"controller.horizon": 3}, "FMBPC-CLP with Horizon H = 3"),
        ("manresa", {"controller.horizon": 3, "controller.a_r_x": 0.5, "controller.a_r_s": 0.5}, ", your tuning"),
        ("bsm1", {}, "Benchmark PI"),
        ("pre-denitrification", {}, "Fixed DO"),
    ],
)
def test_the_running_controller_is_named_after_the_nearest_preset(name, settings, label):
    assert running_contender(load_scenario(name).with_settings(settings))["label"].endswith(f"{label} (running)")


@pytest.mark.parametrize("kind", PLANTS)
def test_the_running_controller_scores_as_its_own_run_does(kind, tmp_path):
    plant = plant_of(kind)
    short = load_scenario(plant.home).with_settings({"duration_h": 40 * plant.sample_h})
    shown = run_comparison(quiet, tmp_path, short.to_dict(), [running_contender(short.with_events([])), *rivals(kind)])
    label, error, *_ = shown["scores"]["rows"][0]
    assert error == simulate(short).metrics[plant.tracking]
    assert f"“{label}”" in shown["verdict"]
    assert not [remark for remark in shown["remarks"] if "other conditions" in remark]


def test_a_running_program_brings_its_moves_and_the_verdict_says_where_they_end(tmp_path):
    case = load_scenario("case-c").with_settings({"duration_h": 10})
    own = simulate(case, controller=lambda seen: {"q_r": 570 + 5 * (seen["x_setpoint"] - seen["x"])})
    contenders = [running_contender(own.scenario), rivals("manresa")[0]]
    shown = run_comparison(quiet, tmp_path, own.scenario.to_dict(), contenders)
    assert shown["scores"]["rows"][0][:2] == ["Your own program (running)", own.metrics["ise_x"]]
    assert "recorded moves" not in shown["verdict"]
    other = case.with_settings({"duration_h": 12, "influent.s_i": 300})
    shown = run_comparison(quiet, tmp_path, other.to_dict(), contenders)
    assert "“Your own program (running)” has no recorded moves after 10 h" in shown["verdict"]
    assert "was run under other conditions (influent.s_i)" in " ".join(shown["remarks"])


def test_a_rival_that_is_the_running_controller_stands_once():
    case = load_scenario("bsm1")
    running, retuned = (running_contender(each) for each in (case, case.with_settings({"controller.gain": 26})))
    entries, remarks = enter(case, [running, *rivals("bsm1")])
    assert [entry.label for entry in entries] == ["Benchmark PI (running)", "Fair PI", "DMC", "Fuzzy MPC"]
    assert "the same as “Benchmark PI”" in remarks[0]
    assert len(enter(case, [retuned, *rivals("bsm1")])[0]) == 5
    assert len(enter(case, [running, rivals("bsm1")[0]])[0]) == 2


def test_a_start_up_that_decides_is_told_and_set_apart(tmp_path):
    case = load_scenario("case-c")
    contenders = [rivals("manresa")[0], rivals("manresa")[2]]
    squares = [(simulate(entry.scenario).columns["x"] - 1900) ** 2 for entry in enter(case, contenders)[0]]
    whole, later = ([each[first:].sum() for each in squares] for first in (0, 83))  # a tenth of 830 samples
    assert whole[1] < whole[0]
    assert later[0] < later[1]

    shown = run_comparison(quiet, tmp_path, case.to_dict(), contenders)
    gain = f"{100 - 100 * whole[1] / whole[0]:.0f} %"
    assert shown["verdict"].startswith(f"“Fair PI on x” is best on ISE of x, {gain} below “FMBPC on x”, at the price")
    assert shown["verdict"].endswith("and after the first 16.6 h “FMBPC on x” is best.")
    assert f"“FMBPC on x” gathers {100 - 100 * later[0] / whole[0]:.0f} %" in shown["remarks"][0]
    assert [row[-1] for row in shown["scores"]["rows"][:2]] == pytest.approx(later)
    assert [series["y"][-1] for series in shown["plots"][-1]["series"]] == pytest.approx(whole, rel=1e-5)

    html, xlsx = (tmp_path / export_comparison(quiet, tmp_path, str(tmp_path), form) for form in ("html", "xlsx"))
    assert shown["verdict"] in html.read_text("utf-8")
    assert openpyxl.load_workbook(xlsx)["About"]["A2"].value == shown["verdict"]


@pytest.mark.parametrize(
    ("name", "settings"),
    [("case-c", {"score_from_h": 20}), ("reduced-asm1-free", {})],  # the second starts at rest, and steps at 1 h
)
def test_neither_hours_that_are_not_scored_nor_an_early_step_pass_for_a_start_up(name, settings, tmp_path):
    case = load_scenario(name).with_settings(settings)
    shown = run_comparison(quiet, tmp_path, case.to_dict(), rivals(case.plant.kind)[:2])
    assert "start-up" not in " ".join([shown["verdict"], *shown["remarks"]])
    assert "after" not in shown["scores"]["header"][-1]
