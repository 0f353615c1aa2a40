"""Tables and plots in the visitor's units, which they state as `with_unit` writes them, or in a column "Unit"."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wwtp_sim.analysis.reports.plot import Plot
from wwtp_sim.analysis.reports.table import Table, is_number
from wwtp_sim.core.units import WANTS_US, Shown, shown_in


def _label(label: Any) -> tuple[Any, Shown | None]:
    """As it is shown, and the way to its unit if it ends with one."""
    if not (isinstance(label, str) and (found := re.fullmatch(r"(.* )\(([^()]+)\)", label))):
        return label, None
    return f"{found[1]}({shown_in(found[2]).unit})", shown_in(found[2])


def _converted(values: Sequence[Any], ways: Sequence[Shown | None]) -> list[Any]:
    pairs = zip(values, ways, strict=True)
    return [v * way.factor + way.offset if way and way.factor != 1 and is_number(v) else v for v, way in pairs]


def table_as_shown(table: Table) -> Table:
    if not WANTS_US.get():
        return table
    (header, by_column), rows = zip(*map(_label, table.header), strict=True), []
    for row in map(list, table.rows):
        row[0], by_row = _label(row[0])
        if "Unit" in header:
            by_row = shown_in(row[header.index("Unit")])
            row[header.index("Unit")] = by_row.unit
        rows.append(_converted(row, [way or by_row for way in by_column]))
    return Table(table.title, header, rows)


def plot_as_shown(plot: Plot) -> Plot:
    if not WANTS_US.get():
        return plot
    (x_label, across), (y_label, up) = _label(plot.x_label), _label(plot.y_label)
    if up is None:
        up = shown_in(y_label)
        y_label = up.unit
    series = [
        replace(
            each,
            x=_converted(each.x, [across] * len(each.x)),
            y=_converted(each.y, [up] * len(each.y)),
            low=_converted(each.low, [up] * len(each.low)),
        )
        for each in plot.series
    ]
    return replace(plot, series=series, x_label=x_label, y_label=y_label)
