"""A measured influent for a live run: reading an uploaded file, and scaling it to the present plant."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from wwtp_sim.analysis.reports.plot import Plot, Series, line, rounded
from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.table import COD_PARTS, InfluentTable
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.influent.weather import MEANS, weather
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.scenario import MAX_SAMPLES, Scenario

MOST_ROWS, MOST_NUMBERS = 100_000, 300_000  # of a live scenario, which is stored and copied whole
TABLE_FILE = "table.json"
SCALINGS = {"none": "As measured", "flow": "Flow, to the plant's size", "all": "Flow and concentrations"}
_PLOTTED = {
    "q_i": ("Inflow", "m³/h", "sky"),
    "s_i": ("COD", "mg/l", "orange"),
    "S_NH": ("Ammonium", "mg/l", "brown"),
    "TKN": ("TKN", "mg/l", "brown"),
    "TSS": ("TSS", "mg/l", "purple"),
    "TP": ("Total phosphorus", "mg/l", "green"),
    "temperature": ("Water temperature", "°C", "green"),
}
_FEW_POINTS = 150  # are drawn as dots too, since lab values lie far apart
FAR_INFLOW = 1.5  # a mean flow further than this factor from the plant's usual one gets a remark
_MAY_BE_UNUSED = {"S_NH": "ammonium", "TKN": "TKN", "TSS": "TSS", "TP": "phosphorus", "temperature": "temperature"}
_OTHER_MEANS = {"q_i": "flow", "s_i": "COD"}


@dataclass(frozen=True)
class Fit:
    """How a file suits a plant. Without a `scenario`, `refusal` says why."""

    scenario: Scenario | None
    remarks: list[str]
    refusal: str


def read_upload(progress: Progress, folder: Path, path: str, name: str, options: Json) -> Json:
    """A job. The result has the file's `outline`, and one of `question`, `error` and `reading`.

    With a reading, the table for the run lies in `folder`, as `TABLE_FILE`.
    """
    from wwtp_sim.files.influent import influent_of  # pandas, which the web process does without
    from wwtp_sim.files.outline import outline_of
    from wwtp_sim.files.source import parse_upload

    result: Json = {"name": name}
    try:
        asked = ReadOptions(**options)
        progress(0.1, "Looking at the columns")
        source = parse_upload(Path(path), name, asked.encoding)
        result["outline"] = asdict(outline_of(source, asked))
        progress(0.4, "Reading the rows")
        reading = influent_of(source, asked)
    except AmbiguityError as error:
        return result | {"question": question(error)}
    except InputError as error:
        return result | {"error": str(error)}
    table, averaged = bounded(reading.table)
    (folder / TABLE_FILE).write_bytes(orjson.dumps(table.to_dict()))
    result["reading"] = {
        "remarks": [*reading.remarks, *averaged],
        "choices": asdict(reading.choices),
        "rows": len(table.time_h),
        "plots": {c: asdict(_plot(table, c, table.start)) for c in _PLOTTED if c in table.columns},
    }
    return result


def question(error: AmbiguityError) -> Json:
    return {"text": error.question, "option": error.option, "candidates": error.candidates[:200]}


def bounded(table: InfluentTable) -> tuple[InfluentTable, list[str]]:
    """The table, averaged over equal stretches of time if it is too long, and a remark if it was."""
    rows, most = len(table.time_h), min(MOST_ROWS, MOST_NUMBERS // (len(table.columns) + 1))
    if rows <= most:
        return table, []
    minutes = table.time_h[-1] * 60 / (most - 1)
    minutes = math.ceil(minutes) if minutes > 1 else math.ceil(minutes * 60) / 60
    stretch = np.unique(np.floor(table.time_h * 60 / minutes + 1e-6), return_inverse=True)[1]
    time_h = _means(table.time_h, stretch)
    columns = {name: _means(values, stretch) for name, values in table.columns.items()}
    start = table.start and table.start + timedelta(hours=time_h.item(0))
    remark = (
        f"A live run holds at most {most:,} rows of such a file, so its {rows:,} rows are averaged over "
        f"{minutes:.4g} min each, which can move their means; choose a shorter period to keep every row."
    )
    return InfluentTable(time_h - time_h[0], columns, table.name, start), [remark]


def fit(present: Scenario, table: InfluentTable, scaling: str = "none") -> Fit:
    if scaling not in SCALINGS:
        raise unknown("scaling", scaling, SCALINGS)
    plant, usual = present.plant, _usual_levels(present)
    flow = next(iter(usual))
    settings: dict[str, Any] = {
        key: level if scaling == "all" or (scaling, key) == ("flow", flow) else "auto" for key, level in usual.items()
    }
    settings |= {
        "title": f"Your influent: {table.name}",
        "description": "The plant on a measured influent.",
        "duration_h": min(max(table.span_h, plant.sample_h), MAX_SAMPLES * plant.sample_h),
        "score_from_h": 0,
        "endless": False,
    }
    try:
        scenario = present.with_influent(table, settings)
    except InputError as error:
        return Fit(None, [], str(error))
    own, unit = plant.automatic(scenario.config)[flow], _unit(scenario, flow)
    if scaling != "none" and own > 0:
        others = " Each concentration is scaled to the plant's usual mean too." * (scaling == "all")
        others = others and (others if len(usual) > 1 else " This plant takes the concentrations as measured.")
        size = [f"The flow is multiplied by {usual[flow] / own:.3g}, to a mean of {usual[flow]:.5g} {unit}.{others}"]
    else:
        size = _on_size(own, usual[flow], unit, "scale the flow") * has_usual_inflow(present)
    remarks = plant.file_remarks(scenario.config) + size + _on_unused(scenario, table)
    if scenario.duration_h < table.span_h:
        remarks.append(f"The file covers {table.span_h:.6g} h, more than the longest run of this plant.")
    return Fit(scenario, remarks + _on_means(scenario, table), "")


def command_remarks(scenario: Scenario, timed: bool) -> list[str]:
    """What a command says of how the scenario's file suits its plant and, if it is `timed`, its length."""
    plant, config = scenario.plant, scenario.config
    remarks = plant.file_remarks(config)
    if (table := config.table_in_use) is None:
        return remarks
    flow, usual = next(iter(_usual_levels(scenario).items()))
    own, level, unit = plant.automatic(config)[flow], config.flat()[flow], _unit(scenario, flow)
    if level in (None, "auto"):
        remarks += _on_size(own, usual, unit, f"scale it with --set {flow}={usual:.5g}") * has_usual_inflow(scenario)
    elif own > 0:
        remarks.append(
            f"The flow is multiplied by {level / own:.3g}, to scale it to a mean of {level:.5g} {unit}; "
            f"--set {flow}=auto runs it as measured."
        )
    if timed and scenario.duration_h + plant.sample_h < table.time_h[-1]:
        most_h = math.floor(min(table.span_h, MAX_SAMPLES * plant.sample_h))
        whole = f"{table.span_h / 24:.4g} days" if table.span_h >= 48 else f"{table.span_h:.4g} h"
        more = f"--set duration_h={most_h} runs {'more' if most_h + 1 <= table.span_h else 'all'} of it, and "
        remarks.append(
            f"The run uses only the first {scenario.duration_h:g} h of the file's {whole}; "
            f"{more * (most_h > scenario.duration_h)}--from starts it later."
        )
    return remarks + _on_unused(scenario, table)


def has_usual_inflow(scenario: Scenario) -> bool:
    """A plant that its user lays out has none of its own, unless the scenario states one."""
    config = scenario.config
    return not scenario.plant.laid_out or config.flat()[next(iter(scenario.plant.automatic(config)))] != "auto"


def sketch(name: str, span_h: float, means: Mapping[str, float]) -> InfluentTable:
    """Two rows with a table's length and means, enough to ask a plant whether it takes these columns."""
    return InfluentTable(np.array([0, span_h / 2]), {key: np.full(2, mean) for key, mean in means.items()}, name)


def example_file(present: Scenario) -> bytes:
    """A synthetic week with a storm, at the plant's size, as a spreadsheet in much of Europe would save it."""
    times_h = np.arange(0, 168, 0.25)
    loads, (flow, usual) = weather("storm", times_h, onset_h=58), next(iter(_usual_levels(present).items()))
    per_hour = 24 if _unit(present, flow) == "m³/d" else 1
    columns = {"Inflow (l/s)": loads["q_i"] * usual / per_hour / MEANS["q_i"] / 3.6}
    columns["COD (mg/l)"] = np.sum([loads[name] for name in COD_PARTS], axis=0)
    lines = ["A synthetic example: a week with two storms", ";".join(["Time", *columns])]
    for hours, row in zip(times_h.tolist(), np.column_stack(list(columns.values())), strict=True):
        moment = datetime(2024, 5, 13) + timedelta(hours=hours)
        lines.append(";".join([f"{moment:%d.%m.%Y %H:%M}", *(f"{value:.1f}".replace(".", ",") for value in row)]))
    return "\r\n".join([*lines, ""]).encode()


def _means(values: Array, stretch: np.ndarray) -> Array:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):  # a stretch without a value stays a gap
        return np.bincount(stretch, np.where(known, values, 0)) / np.bincount(stretch, known)


def _plot(table: InfluentTable, column: str, start: datetime | None) -> Plot:
    (label, unit, colour), known = _PLOTTED[column], ~np.isnan(table.columns[column])
    times, values = table.time_h[known], table.columns[column][known]
    few = len(times) < _FEW_POINTS
    series = (
        Series(label, times.tolist(), rounded(values), colour, "joined") if few else line(label, times, values, colour)
    )
    # Gaps at the file's ends give every column the same stretch of time.
    series = replace(series, x=[0.0, *series.x, table.time_h.item(-1)], y=[None, *series.y, None])
    return Plot(label, unit, [series], "Time" if start else "Time (h)", start=start.isoformat() if start else "")


def _usual_levels(present: Scenario) -> dict[str, float]:
    """The plant's own mean loads, the flow first, by the keys of the settings that scale an influent."""
    config = changed(replace(present.config, table=None), [("influent.pattern", "constant")])
    return present.plant.automatic(config)


def _unit(scenario: Scenario, key: str) -> str:
    return scenario.plant.Influent.declared()[key.removeprefix("influent.")].unit


def _uses(scenario: Scenario, column: str) -> bool:
    config = changed(scenario.config, [(key, "auto") for key in scenario.plant.automatic(scenario.config)])
    ones = dict.fromkeys(config.table.columns if config.table else (), 1.0)
    probes = (replace(config, table=sketch("", 1, ones | {column: value})) for value in (1.0, 20.0))
    one, other = (scenario.plant.model.influent(probe, np.zeros(1)) for probe in probes)
    return not np.array_equal(one, other)


def _on_unused(scenario: Scenario, table: InfluentTable) -> list[str]:
    ignored = [
        what for column, what in _MAY_BE_UNUSED.items() if column in table.columns and not _uses(scenario, column)
    ]
    return [f"This plant does not use the file's {what}." for what in ignored]


def _on_means(scenario: Scenario, table: InfluentTable) -> list[str]:
    """The levels that the control room will show, and why they differ from the reader's plain means."""
    settings, declared = scenario.config.influent, scenario.plant.Influent.declared()
    own = {key.removeprefix("influent."): mean for key, mean in scenario.plant.automatic(scenario.config).items()}

    def written(name: str, value: float) -> str:
        return f"{float(f'{value:.4g}'):.10g} {declared[name].unit}"  # as the control room rounds

    levels = [f"“{declared[name].label}” {written(name, getattr(settings, name) or own[name])}" for name in own]
    remarks = [f"The control room will show {', '.join(levels)}."]
    for name, what in _OTHER_MEANS.items():
        if name in own and name in table.columns:
            mean, plain = written(name, own[name]), written(name, table.mean(name))
            over_time = written(name, table.mean_over_time(name, scenario.plant.sample_h))
            how = "over time" + ", and weighted by flow" * (mean != over_time)
            remarks += [f"The file's {what} values average {plain}; {how}, this plant gets {mean}."] * (mean != plain)
    return remarks


def _on_size(own: float, usual: float, unit: str, scale: str) -> list[str]:
    if usual / FAR_INFLOW <= own <= usual * FAR_INFLOW:
        return []
    return [
        f"The file's mean flow, {own:.5g} {unit}, is {own / usual:.3g} times this plant's usual inflow, "
        f"{usual:.5g} {unit}; {scale}, or enter your own plant's parameters."
    ]
