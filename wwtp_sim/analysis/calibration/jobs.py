"""The jobs behind the tab Fit. They import pandas and SciPy late, as the web process does without them."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from wwtp_sim.analysis.conditions import anew
from wwtp_sim.analysis.influent import bounded, question
from wwtp_sim.analysis.reports.document import markup
from wwtp_sim.core.codec import encode
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.resources import resource
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.scenario.changes import declared_settings

if TYPE_CHECKING:
    from wwtp_sim.core.measurement import Measurement

EXAMPLE, SCENARIO_FILE = resource("data") / "examples" / "synthetic-plant.csv", "fitted.json"
_MOST_COLUMNS = 400


class _Choice(BaseModel):
    signal: str
    columns: list[str]
    unit: str = ""
    suggested: bool = False


class _Order(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    matches: list[_Choice]
    fit: list[str] | None = None  # empty: as the measurements suggest
    levels: dict[str, float] = {}
    start: str = ""


def _read(file: Json) -> tuple["list[Measurement]", tuple[str, ...]]:
    from wwtp_sim.files.measured import measurements_of
    from wwtp_sim.files.source import parse_upload

    options = file["options"]
    if not (isinstance(options, dict) and options.keys() <= {option.name for option in fields(ReadOptions)}):
        raise InputError("The options of a file must be those of the reader.")
    asked = ReadOptions(**options)
    return measurements_of(parse_upload(Path(file["path"]), file["name"], asked.encoding), asked)


def survey(progress: Progress, folder: Path, present: Json, files: list[Json]) -> Json:
    """The type `Survey` of assets/js/plant/columns.js; or the reader's `question` on one of the files."""
    from wwtp_sim.analysis.calibration import constants, matching, record

    scenario, read = anew(present), []
    for place, file in enumerate(files):
        try:
            read.append(_read(file))
        except AmbiguityError as error:
            return {"question": question(error) | {"file": place}}
    measured = matching.named_apart((file["name"], columns) for file, (columns, _) in zip(files, read, strict=True))
    if len(measured) > _MOST_COLUMNS:
        raise InputError(f"The files have {len(measured)} columns of numbers; the page takes {_MOST_COLUMNS}.")
    config, plant = scenario.config, scenario.plant
    matches = {name: match for match in record.usual_matches(scenario, measured) for name in match.columns}
    declared, idle = declared_settings(plant, config.controller_kind), config.idle()
    stages = {stage.name: list(stage.constants) for stage in constants.stages(config)}
    stages |= {"Operation": own.operating_values(config)} if (own := matching.practice(plant)) else {}
    return {
        "remarks": [remark for _, remarks in read for remark in remarks],
        "columns": [
            {"name": name, "count": len(column.values), "median": float(np.median(column.values)), "unit": column.unit}
            | ({"signal": matches[name].signal, "taken": matches[name].unit} if name in matches else {})
            for name, column in measured.items()
        ],
        "signals": [
            {"name": name, "label": signal.label, "unit": signal.unit, "drives": name in matching.DRIVERS}
            for name, signal in ((name, plant.signal[name]) for name in matching.quantities(config))
        ],
        "constants": {
            stage: [[key, declared[key].label] for key in keys if key in declared and key not in idle]
            for stage, keys in stages.items()
        },
    }


def calibrate(progress: Progress, folder: Path, present: Json, files: list[Json], order: Json) -> Json:
    """Markup for the page, and a report. A fit leaves its scenario in `folder`, as `SCENARIO_FILE`."""
    from wwtp_sim.analysis.calibration import matching, outcome, record, report

    try:
        asked = _Order.model_validate(order)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{quoted(first['input'])} will not do for {(first['loc'] or ['an order'])[-1]}: {first['msg'].lower()}."
        ) from None
    progress(0.0, "Reading the files")
    measured = matching.named_apart((file["name"], _read(file)[0]) for file in files)
    matches = [matching.Match(m.signal, tuple(m.columns), m.unit, m.suggested) for m in asked.matches if m.columns]
    data = record.record_of(anew(present), measured, matches, asked.levels, record.Periods(asked.start))
    if table := data.scenario.config.table_in_use:
        table, averaged = bounded(table)
        data.scenario = data.scenario.with_influent(table, {"duration_h": min(data.scenario.duration_h, table.span_h)})
        data.remarks += averaged
    found = outcome.compare(data) if asked.fit is None else outcome.calibrate(data, dict.fromkeys(asked.fit), progress)
    if found.fit:
        (folder / SCENARIO_FILE).write_bytes(encode(found.scenario.to_dict()))
    blocks = report.blocks(found)
    return {"markup": markup(*blocks), "report": report.printable(found, blocks).decode()}
