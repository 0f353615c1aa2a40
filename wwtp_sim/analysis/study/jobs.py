"""A study as background jobs: one runs it, and others read what it left, finished or not."""

import shlex
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from wwtp_sim.analysis.reports import run
from wwtp_sim.analysis.reports.document import Block, Heading, report
from wwtp_sim.analysis.reports.sheets import csv_file, xlsx_file
from wwtp_sim.analysis.reports.table import written
from wwtp_sim.analysis.study.backends import run_locally
from wwtp_sim.analysis.study.findings import Findings, View, price_labels, score_labels
from wwtp_sim.analysis.study.plan import Study, default_spread
from wwtp_sim.analysis.study.record import Record, write
from wwtp_sim.core.cores import local_cores
from wwtp_sim.core.errors import unknown
from wwtp_sim.jobs.pool import Json, Progress

FORMS = ("html", "csv", "xlsx")
_MOST_PROCESSES = 8  # of a server, whose memory the live runs need too


def run_study(progress: Progress, folder: Path, study: Json) -> None:
    plan = Study.from_dict(study)
    progress(0, f"Starting {plan.runs} runs")
    with closing(run_locally(plan, min(local_cores(), _MOST_PROCESSES), traced=True)) as outcomes:
        for done in write(folder, plan, outcomes):
            progress(done / plan.runs, f"{done} of {plan.runs} runs done")


def view_study(progress: Progress, folder: Path, source: str, view: Json) -> Json:
    """What the page shows of the study in the folder `source`."""
    findings = Findings(Record.read(Path(source)), View(**view))
    study, heat_map, trade_offs = findings.study, findings.heat_map(), findings.trade_offs()
    return {
        "summary": findings.summary(),
        "verdict": findings.verdict(),
        "heat_map": heat_map and asdict(heat_map),
        "trade_offs": trade_offs and asdict(trade_offs),
        "best": asdict(findings.best_table()),
        "bands_title": findings.bands_title(),
        "bands": [asdict(plot) for plot in findings.bands()],
        "scores": score_labels(study),
        "prices": {name: label for name, label in price_labels(study).items() if name != findings.ranked_by},
        "cells": [study.cell_name(cell.number) for cell in findings.cells],
        "worst_runs": [cell.worst_run for cell in findings.cells],
        "failed": [bool(cell.failed) for cell in findings.cells],
        "draws": study.draws,
        "view": asdict(View(findings.score, findings.against, findings.view.allowed_h, findings.chosen.number)),
    }


def export_study(progress: Progress, folder: Path, source: str, view: Json, form: str) -> str:
    """Write a file of the study in the folder `source`, and return its name."""
    findings = Findings(Record.read(Path(source)), View(**view))
    study, scenario = findings.study, findings.study.scenario
    notes = [*findings.verdict(), *findings.summary()]
    causes = [run.event_table(scenario), run.settings_table(scenario)]
    repeat = f"With its scenario saved as scenario.toml, this repeats the study: {command_line(study, findings.view)}"
    match form:
        case "csv":
            name, content = "study.csv", csv_file(findings.run_table())
        case "xlsx":
            about = run.about_table([*notes, repeat])
            tables = [findings.run_table(), findings.cell_table(), findings.best_table(), about, *causes]
            name, content = "study.xlsx", xlsx_file([*tables, run.scenario_table(scenario)], progress)
        case "html":
            blocks: list[Block] = [*notes, *filter(None, [findings.heat_map(), findings.trade_offs()])]
            blocks += [findings.best_table(), Heading(findings.bands_title()), *findings.bands(), findings.cell_table()]
            blocks += [*causes, *run.replay_blocks(scenario), repeat]
            name, content = "study-report.html", report(f"Study of {scenario.title or scenario.plant.label}", blocks)
        case _:
            raise unknown("format", form, FORMS)
    (folder / name).write_bytes(content)
    return name


def command_line(study: Study, view: View | None = None) -> str:
    """The command that repeats a study, given its scenario as a file, and ranks its cells as `view` does."""
    words = ["wwtp-sim", "study", "scenario.toml"]
    for key, values in study.sweep.items():
        words += ["--vary", f"{key}={','.join(map(written, values))}"]
    if study.draws:
        words += ["--draws", str(study.draws)]
        held = dict.fromkeys(default_spread(study.scenario, study.sweep), 0.0)
        for key, percent in (held | dict(study.spread)).items():
            words += ["--spread", f"{key}={written(percent)}"]
    if view and view.score:
        words += ["--score", view.score, "--against", view.against]
        words += ["--allowed-h", written(view.allowed_h)] * bool(view.allowed_h)
    return shlex.join([*words, "--out", "study.csv"])
