import csv
import io
import os
import re
import shlex
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy import stats

from tests.support.server import ROOT
from wwtp_sim import InputError, SimulationError, load_scenario, simulate
from wwtp_sim.analysis.conditions import with_tuning
from wwtp_sim.analysis.reports.run import metrics_of
from wwtp_sim.analysis.study import backends, record
from wwtp_sim.analysis.study.backends import compute, pack
from wwtp_sim.analysis.study.cells import Cell, front, summarise, wilson
from wwtp_sim.analysis.study.findings import Findings, View, score_labels
from wwtp_sim.analysis.study.jobs import FORMS, command_line, export_study, view_study
from wwtp_sim.analysis.study.plan import Study, default_spread, example_sweep, suggested_values
from wwtp_sim.analysis.study.record import Outcome
from wwtp_sim.analysis.workload import most_runs
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.cli.study import _plan
from wwtp_sim.scenario.changes import declared_settings

DAY = load_scenario("case-c").with_settings({"duration_h": 24})


def stored(study, folder):
    list(record.write(folder, study, (compute(pack(study, traced=True), run) for run in range(study.runs))))
    return record.Record.read(folder)


def test_runs_count_through_the_cells_and_share_their_draws():
    sweep = {"controller.horizon": [3, 6], "controller.a_r_x": [0.5, 0.7, 0.9]}
    study = Study(DAY, sweep, 2, {"plant.mu": 10})
    assert [tuple(study.label(run).values()) for run in range(study.runs)] == list(product(*sweep.values(), [1, 2]))
    growth = [study.settings(run)["plant.mu"] for run in range(study.runs)]
    assert growth == growth[:2] * 6
    assert growth[0] != growth[1]
    larger = Study(DAY, {}, 50, {"influent.q_i": 20, "plant.mu": 10})
    assert [larger.settings(run)["plant.mu"] for run in range(2)] == growth[:2]
    assert Study(DAY.with_settings({"seed": 1}), {}, 2, {"plant.mu": 10}).settings(0)["plant.mu"] not in growth


def test_draws_are_even_independent_and_inside_the_allowed_range():
    spread = {"plant.mu": 10, "influent.q_i": 20, "controller.a_r_x": 50, "controller.horizon": 50}
    draws = [Study(DAY, {}, 400, spread).settings(run) for run in range(400)]
    mu, q_i, a_r, horizon, seeds = (np.array([draw[key] for draw in draws]) for key in (*spread, "seed"))
    assert stats.kstest(mu / 0.1824, stats.uniform(0.9, 0.2).cdf).pvalue > 0.01
    assert stats.kstest(q_i / 1300, stats.uniform(0.8, 0.4).cdf).pvalue > 0.01
    assert abs(np.corrcoef(mu, q_i)[0, 1]) < 0.15
    assert a_r.max() == 0.999
    assert set(horizon) == set(range(3, 10))
    assert len(set(seeds)) == 400


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "needs a setting to vary"),
        ({"draws": -1}, "whole number"),
        ({"draws": 2.5}, "whole number"),
        ({"sweep": {"controller.horizn": [1]}}, "did you mean 'controller.horizon'"),
        ({"sweep": {"controller.kp": [1]}}, "belongs to the controller pi"),
        ({"sweep": {"plant.kind": ["bsm1"]}}, "cannot be changed"),
        ({"sweep": {"title": ["a"]}}, "cannot be varied"),
        ({"sweep": {"plant.mu": [0.1, ""]}}, "needs values"),
        ({"sweep": {"plant.mu": [float("nan")]}}, "finite"),
        ({"sweep": {"seed": [10**30]}}, "finite"),
        ({"sweep": {"plant.mu": [0.1]}, "draws": 2, "spread": {"plant.mu": 5}}, "both varied and drawn"),
        ({"draws": 2, "spread": {"limits.s_max": 5}}, "is 'off'"),
        ({"draws": 2, "spread": {"plant.muu": 5}}, "did you mean 'plant.mu'"),
        ({"draws": 2, "spread": {"plant.mu": 500}}, "from 0 to 100"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Study(DAY, **arguments)


def test_a_key_that_does_little_gets_a_remark():
    first, second = Study(load_scenario("case-1"), {"setpoints.x": [1700], "limits.s_max": [70]}).remarks()
    assert first.startswith("limits.s_max has no effect")
    assert second == "setpoints.x is varied only until 30 h, when an event sets it."


@pytest.mark.parametrize(
    ("error", "words"), [(SimulationError("x left."), "x left."), (KeyError("/a/path"), "(KeyError).")]
)
def test_a_failed_run_is_a_row_that_says_why(monkeypatch, error, words):
    def fail(_):
        raise error

    monkeypatch.setattr(backends, "simulate_briefly", fail)
    failed = compute(pack(Study(DAY, {"controller.horizon": [4]}), traced=False), 0)
    assert failed.row["controller.horizon"] == 4
    assert failed.row["error"].endswith(words)
    assert not failed.refused


def test_the_findings_are_those_of_plain_runs(tmp_path):
    study = Study(DAY, {"controller.horizon": [3, 0, 12], "controller.a_r_x": [0.5, 0.96]}, 8, default_spread(DAY))
    findings = Findings(stored(study, tmp_path), View(allowed_h=1.0, cell=5))
    results = [simulate(study.scenario_of(run)) for run in range(40, 48)]
    assert {(r.scenario.config.controller.horizon, r.scenario.config.controller.a_r_x) for r in results} == {(12, 0.96)}

    heat = findings.heat_map()
    assert (heat.x, heat.y) == (["3", "0", "12"], ["0.5", "0.96"])
    assert heat.values[1][1:] == [None, pytest.approx(np.mean([result.metrics["ise_x"] for result in results]))]
    over = [0.2 * (result.columns["s"] > 80).sum() for result in results]
    violations = sum(hours > 1.1 for hours in over)
    assert 0 < violations < 8
    assert f"({violations} of 8 draws" in findings.verdict()[-1]
    assert findings.chosen.worst_run == 40 + np.argmax(over)
    assert "Failed runs: 16" in findings.summary()[-1]

    everything, middle, median, *_ = findings.bands()[0].series
    substrate = np.array([result.columns["s"] for result in results])
    assert everything.x == pytest.approx(results[0].columns["time_h"])
    assert everything.y == pytest.approx(substrate.max(axis=0), rel=1e-5)
    assert middle.low == pytest.approx(np.quantile(substrate, 0.05, axis=0), rel=1e-5)
    assert median.y == pytest.approx(np.median(substrate, axis=0), rel=1e-5)


def made_up(kind, draws=0, **columns):
    """A study of the seeds 1, 2, 3… whose runs have these figures."""
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    seeds = list(range(1, 1 + len(rows) // max(draws, 1)))
    study = Study(load_scenario(plant_of(kind).home).with_settings({"duration_h": 1}), {"seed": seeds}, draws)
    return record.Record(study, [Outcome({"hours_over_limit": 0.0, "effort": 1.0} | row) for row in rows])


LESS_IS_BETTER = (
    r"mean_(nh4|no3|tn|tss|cod|bod)|peak_nh4|money|sludge_kg|"
    r"(ise|iae|mae|max|p95|hours|days|violations)_.+|effort|energy_kwh|eqi?|[apm]e|sp|oci"
    r"|mean_(s|nh_2|total_n|.+_e)"
)
NEITHER_IS_BETTER = r"mean_(x|o_2|kla|q_.+|s_i|mlss|srt_d|air)|iqi"


@pytest.mark.parametrize("kind", PLANTS)
def test_every_figure_ranks_the_cells_or_says_why_not(kind):
    tracking = plant_of(kind).tracking
    for score, label in score_labels(made_up(kind, effort=[1]).study).items():
        findings = Findings(made_up(kind, **{tracking: [1, 3, 2]} | {score: [7, 9, 5]}), View(score))
        headline, table = findings.verdict()[0], findings.best_table()
        assert headline.startswith(f"{metrics_of(plant_of(kind))[score].label} is least with seed = 3: 5")
        if re.fullmatch(LESS_IS_BETTER, score):
            assert (findings.chosen.number, findings.trade_offs().y_label) == (2, label)
            assert (table.rows[0][0], table.rows[0][table.header.index(label)]) == (3, 5)
        else:
            assert re.fullmatch(NEITHER_IS_BETTER, score), f"which way is {score} better?"
            assert re.search("most with seed = 2: 9.*Neither way is better", headline)
            assert findings.chosen.number == 0


def test_equal_cells_are_called_equal_and_a_figure_is_not_traded_against_itself():
    cells = made_up(
        "manresa", ise_x=[1, 2, 3], effort=[9, 8, 7], hours_over_limit=[0.3, 0.1 + 0.2, 4], mean_q_i=[5] * 3
    )
    tied = Findings(cells, View("hours_over_limit"))
    assert "least in 2 of 3 cells alike: 0.3 h. Among these, Pump effort is least with seed = 2." in tied.verdict()[0]
    assert (tied.chosen.number, [row[0] for row in tied.best_table().rows]) == (1, [2, 3])
    assert "is the same in every cell: 5 m³/h" in Findings(cells, View("mean_q_i")).verdict()[0]
    effort = Findings(cells, View("effort", "effort"))
    assert effort.trade_offs().x_label.startswith("ISE of x")
    assert [row[0] for row in effort.best_table().rows] == [3, 2, 1]


def test_with_draws_the_best_cell_and_the_safest_are_told_apart():
    cells = made_up(
        "manresa", 2, ise_x=[1, 1, 5, 5, 9, 9], mean_s=[6, 6, 1, 3, 7, 7], hours_over_limit=[2, 2, 2, 0, 0, 0]
    )
    by_mean, by_chance = Findings(cells, View("mean_s")), Findings(cells, View("chance"))
    assert (by_mean.chosen.number, by_chance.chosen.number) == (1, 2)
    assert by_mean.verdict()[1] == "No cell had fewer violations than seed = 3."
    assert by_mean.verdict()[2].startswith("Chance of a violation with seed = 2: 50 %")
    assert by_chance.verdict()[0].startswith("Chance of a violation is least with seed = 3: 0 %")


def test_the_page_its_downloads_and_their_command_rank_alike(tmp_path):
    scenario, setpoints = load_scenario("bsm1").with_settings({"duration_h": 12}), [2, 3, 1]
    runs = [simulate(scenario.with_settings({"setpoints.s_o": oxygen})) for oxygen in setpoints]
    ammonium = [np.average(run.columns["s_nh_e"], weights=run.columns["q_e"]) for run in runs]
    assert np.argmin(ammonium) == 1 == np.argmax([run.metrics["iae_o"] for run in runs])
    headline = f"Mean ammonium is least with Set-point: Oxygen, tank 5 = 3: {ammonium[1]:.4g} mg/l."

    stored(Study(scenario, {"setpoints.s_o": setpoints}), tmp_path)
    shown = view_study(print, tmp_path, str(tmp_path), {"score": "mean_s_nh_e", "against": "oci"})
    assert (shown["verdict"][0].startswith(headline), shown["view"]["cell"]) == (True, 1)
    report, book = (tmp_path / export_study(print, tmp_path, str(tmp_path), shown["view"], f) for f in ("html", "xlsx"))
    assert headline in report.read_text("utf-8")
    sheets = load_workbook(book)
    assert sheets["About"]["A2"].value.startswith(headline)
    assert [cell.value for cell in sheets["Best trade offs"]["A"][1:]] == [3, 2, 1]

    (tmp_path / "scenario.toml").write_text(scenario.to_toml(), "utf-8")
    words = shlex.split(sheets["About"]["A"][-1].value.partition("wwtp-sim ")[2])
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    printed = subprocess.check_output([sys.executable, "-m", "wwtp_sim", *words], cwd=tmp_path, env=environment)
    assert printed.decode().startswith(headline)
    assert re.findall(r"^  .+ = (\d)", printed.decode(), re.MULTILINE) == ["3", "2", "1"]


def test_a_lost_plant_is_a_violation_and_a_refused_run_is_not():
    rows = [
        {"hours_over_limit": 0.0, "ise_x": 2.0},
        {"error": "lost"},
        {"error": "refused"},
        {"hours_over_limit": 0.0, "ise_x": 4.0},
    ]
    outcomes = [Outcome(row, row.get("error") == "refused") for row in rows]
    (cell,) = summarise(record.Record(Study(DAY, draws=4), outcomes), 0)
    assert (cell.violations, cell.tried, cell.failed, cell.scores["ise_x"], cell.worst_run) == (1, 3, 2, 3.0, 1)


def test_the_interval_of_a_chance_is_wilson_s():
    for hits, tries in [(0, 10), (3, 7), (200, 200)]:
        interval = stats.binomtest(hits, tries).proportion_ci(method="wilson")
        assert wilson(hits, tries) == pytest.approx((100 * interval.low, 100 * interval.high), abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_front_holds_exactly_the_unbeaten(seed):
    points = np.random.default_rng(seed).integers(0, 12, (40, 2))
    cells = [Cell(n, 1, 0, 1, 0, {"a": a, "b": b}, n) for n, (a, b) in enumerate(points)]
    unbeaten = {tuple(p) for p in points if not any((q <= p).all() and (q < p).any() for q in points)}
    assert [tuple(cell.scores.values()) for cell in front(cells, "a", "b")] == sorted(unbeaten)


def test_a_study_cut_off_in_mid_row_keeps_its_finished_rows(tmp_path):
    stored(Study(DAY, {"controller.horizon": [12, 3, 6]}, 2, {"plant.mu": 5}), tmp_path)
    path = tmp_path / "rows.jsonl"
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:4])[:-20])
    shown = view_study(print, tmp_path, str(tmp_path), {})
    assert shown["summary"][0].startswith("The first 3 of 6 runs")
    assert shown["heat_map"]["values"][0][2] is None
    assert [row[0] for row in shown["best"]["rows"]] == [12]  # a cell with half its draws is not ranked
    content = (tmp_path / export_study(print, tmp_path, str(tmp_path), {}, "csv")).read_text("utf-8-sig")
    assert [row["controller.horizon (samples)"] for row in csv.DictReader(io.StringIO(content))] == ["12", "12", "3"]
    path.write_bytes(b"")
    with pytest.raises(InputError, match="No run"):
        view_study(print, tmp_path, str(tmp_path), {})


def test_a_study_whose_runs_all_failed_still_reports(tmp_path):
    stored(Study(DAY, {"controller.model": ["<i>", "=1"]}, 2), tmp_path)
    shown = view_study(print, tmp_path, str(tmp_path), {})
    assert (shown["verdict"], shown["bands"], shown["trade_offs"]) == ([], [], None)
    assert b"<i>" not in (tmp_path / export_study(print, tmp_path, str(tmp_path), {}, "html")).read_bytes()


def test_the_command_in_a_report_repeats_the_study():
    study = Study(
        DAY, {"limits.q_r_rate": ["off", 12.5], "faults.x_freeze": [True]}, 3, {"plant.mu": 2.5, "plant.area": 4}
    )
    words = shlex.split(command_line(study))
    flags = list(zip(words[3::2], words[4::2], strict=True))
    vary, spread = ([value for flag, value in flags if flag == name] for name in ("--vary", "--spread"))
    assert _plan(DAY, vary, int(dict(flags)["--draws"]), spread).to_dict() == study.to_dict()


@pytest.mark.parametrize("kind", PLANTS)
def test_every_example_and_suggestion_is_allowed(kind):
    home = load_scenario(plant_of(kind).home)
    for law in plant_of(kind).laws:
        scenario = with_tuning(home, law.kind, {})
        study = Study(scenario, example_sweep(scenario))
        assert 1 < study.runs <= most_runs(scenario)
        for run in range(study.runs):
            study.scenario_of(run)
    for key, setting in declared_settings(plant_of(kind), home.config.controller_kind).items():
        values = suggested_values(home, key)
        assert len(values) > 1
        assert setting.low is None or setting.low <= min(values) < max(values) <= setting.high


@pytest.mark.parametrize("kind", PLANTS)
def test_every_plant_has_uncertain_parameters_and_reports_them(kind, tmp_path):
    plant = plant_of(kind)
    short = load_scenario(plant.home).with_settings({"duration_h": 20 * plant.sample_h})
    spread = default_spread(short)
    assert {key.partition(".")[0] for key in spread} == {"plant", "influent"}
    first, second = stored(Study(short, draws=2, spread=spread), tmp_path).outcomes
    assert first.row[plant.tracking] != second.row[plant.tracking]
    assert view_study(print, tmp_path, str(tmp_path), {"score": "chance"})["bands"]
    for form in FORMS:
        assert (tmp_path / export_study(print, tmp_path, str(tmp_path), {}, form)).stat().st_size > 300


@pytest.mark.parametrize(("kinds", "drawn"), [(["loops"], False), (["loops", "fmbpc"], True)])
def test_a_signal_has_bands_only_of_the_runs_that_record_it(kinds, drawn, tmp_path):
    scenario = load_scenario("pre-denitrification").with_settings({"duration_h": 3})
    stored(Study(scenario, {"controller.kind": kinds, "influent.cod": [400, 500]}), tmp_path)
    bands = {plot.title: plot for plot in Findings(record.Record.read(tmp_path), View(cell=0)).bands()}
    assert ("Held nitrate" in bands) == drawn
    assert all(np.isfinite(plot.series[0].y).all() for plot in bands.values())


def test_the_limit_on_a_study_falls_with_its_cost():
    def most(name, samples, **settings):
        scenario = load_scenario(name)
        return most_runs(scenario.with_settings({"duration_h": samples * scenario.plant.sample_h} | settings))

    assert most("manresa", 830) == 5000
    assert most("nitrogen", 830) < most("manresa", 8300) < 1000
    assert most("manresa", 830, **{"controller.kind": "nmpc"}) < 2000
