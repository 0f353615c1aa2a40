"""A comparison as background jobs: one runs it, and another makes a file of it."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import orjson

from wwtp_sim.analysis.comparison import findings
from wwtp_sim.analysis.comparison.contest import Entry, enter, run_entries, with_foresight
from wwtp_sim.analysis.exports import small_sheet_cells, split_progress
from wwtp_sim.analysis.workload import is_long_export
from wwtp_sim.core.errors import InputError
from wwtp_sim.scenario.scenario import Scenario

Json = dict[str, Any]
_KEPT = "comparison.json"


def run_comparison(progress: Callable[..., None], folder: Path, conditions: Json, contenders: list[Json]) -> Json:
    """What the page shows. The scenarios stay in `folder`, since a run is a function of them."""
    shared = Scenario.from_dict(conditions)
    entries, remarks = enter(shared, contenders)
    progress(0, "Preparing")
    entries, caveats = with_foresight(entries, shared)
    outcomes = run_entries(entries, progress)
    scenarios = [(label, scenario.to_dict()) for label, scenario in entries]
    (folder / _KEPT).write_bytes(orjson.dumps([conditions, scenarios, remarks + caveats]))
    columns, rows = len(findings.sampled_signals(outcomes)) + 1, sum(len(o.result.columns["time_h"]) for o in outcomes)
    return {
        "cells": rows * columns + small_sheet_cells(shared),  # of its workbook
        "long_forms": [form for form in findings.FORMS if is_long_export(shared, form, columns, len(entries))],
        "summary": findings.summary(shared),
        "remarks": findings.stops(outcomes) + remarks + caveats,
        "scores": asdict(findings.score_table(outcomes)),
        "metrics": asdict(findings.all_metrics(outcomes)),
        "plots": [asdict(plot) for plot in findings.plots(outcomes, shared)],
    }


def export_comparison(progress: Callable[..., None], folder: Path, source: str, form: str) -> str:
    """Write a file of the comparison in the folder `source`, and return its name."""
    try:
        conditions, scenarios, remarks = orjson.loads((Path(source) / _KEPT).read_bytes())
    except FileNotFoundError:
        raise InputError("The server no longer holds this comparison; please run it again.") from None
    entries = [Entry(label, Scenario.from_dict(data)) for label, data in scenarios]
    replayed, written = split_progress(progress, form)
    outcomes = run_entries(entries, lambda share, _: replayed(share))
    name, content = findings.file(outcomes, Scenario.from_dict(conditions), remarks, form, written)
    (folder / name).write_bytes(content)
    return name
