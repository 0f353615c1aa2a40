"""An uploaded influent file: what was understood of it, and a table small enough for a live run."""

import math
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.text import read_bytes

MOST_ROWS, MOST_NUMBERS = 100_000, 300_000  # of a live scenario, which is stored and copied whole
TABLE_FILE = "table.json"
_PLOTTED_PARTS = 1000


def read_upload(
    progress: Callable[..., None], folder: Path, path: str, name: str, options: dict[str, Any]
) -> dict[str, Any]:
    """A job. The result has the file's `outline`, and one of `question`, `error` and `reading`.

    With a reading, the table for the run lies in `folder`, as `TABLE_FILE`.
    """
    from wwtp_sim.files.influent import read_influent  # pandas, which the web process does without
    from wwtp_sim.files.outline import outline

    result: dict[str, Any] = {"name": name}
    try:
        data, asked = read_bytes(path), ReadOptions(**options)
        progress(0.1, "Looking at the columns")
        result["outline"] = asdict(outline(data, name, asked))
        progress(0.4, "Reading the rows")
        reading = read_influent(data, name, asked)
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
        "dated": reading.start is not None,
        "curves": {c: _curve(table, c, reading.start) for c in ("q_i", "s_i", "S_NH") if c in table.columns},
    }
    return result


def question(error: AmbiguityError) -> dict[str, Any]:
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
    remark = (
        f"A live run holds at most {most:,} rows of such a file, so its {rows:,} rows are averaged over "
        f"{minutes:.4g} min each, which can move their means; choose a shorter period to keep every row."
    )
    return InfluentTable(time_h - time_h[0], columns, table.name), [remark]


def _means(values: Array, stretch: np.ndarray) -> Array:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):  # a stretch without a value stays a gap
        return np.bincount(stretch, np.where(known, values, 0)) / np.bincount(stretch, known)


def _curve(table: InfluentTable, column: str, start: datetime | None) -> dict[str, list[Any]]:
    """To draw: the lowest and highest value of each part, so that no peak is lost."""
    values = table.columns[column]
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) > 2 * _PLOTTED_PARTS:
        parts = np.array_split(rows, _PLOTTED_PARTS)
        extremes = [part[pick(values[part])] for part in parts for pick in (np.argmin, np.argmax)]
        rows = np.unique([rows[0], *extremes, rows[-1]])
    times = table.time_h[rows]
    if start is not None:
        times = (np.datetime64(start, "s") + (times * 3600).round().astype("timedelta64[s]")).astype(str)
    return {"time": times.tolist(), "values": values[rows].tolist()}
