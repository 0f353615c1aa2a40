"""The library's plots and tables in a page. A report draws the same data."""

from html import escape
from textwrap import wrap
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from components.widgets import graph, tagged
from wwtp_sim.analysis.reports.plot import COLOURS, HEAT_SCALE, HeatMap, Plot, Series, log_ticks
from wwtp_sim.analysis.reports.table import Table, brief, is_number, shown

# Hung from the figure's top: set on the axes, it slides over the curves when the window is resized.
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top", "traceorder": "normal"}
_MOST_LABELLED_COLUMNS, _MOST_LABELLED_ROWS = 10, 16
_TITLE_LETTERS, _LETTER_PX = 30, 8  # of a line of an axis title, so that it fits a phone


def plot_view(plot: Plot, height: int = 230, **properties: Any) -> Any:
    scattered = any(series.names for series in plot.series)
    traces = [trace for series in plot.series for trace in _traces(series)]
    layout = {
        "xaxis": axis(plot.x_label) | _scale(plot.log_x, [s.x for s in plot.series]) | {"hoverformat": ".2f"},
        "yaxis": axis(plot.y_label) | _scale(plot.log_y, [s.y for s in plot.series]),
        "showlegend": True,
        "legend": LEGEND,
        "hovermode": "closest" if scattered else "x",
        "shapes": [_mark(at) for at in plot.marks[:200]],
    }
    height += 12 * max(len(plot.series) - 3, 0)  # for the legend's further lines
    label = f"{plot.title}: {', '.join(series.label for series in plot.series)}"
    return html.Div([html.H3(plot.title), graph({"data": traces, "layout": layout}, label, height, **properties)])


def heat_map_view(heat: HeatMap, chosen: tuple[int, int], **properties: Any) -> Any:
    """`chosen` is the column and the row that get a frame. The axes count cells, so that any values fit."""
    columns, rows, shares = range(len(heat.x)), range(len(heat.y)), heat.shares()
    words = [[_text(f"{heat.x_label} {x}, {heat.y_label} {y}").rstrip(", ") for x in heat.x] for y in heat.y]
    trace = {
        "type": "heatmap", "z": shares, "zmin": 0, "zmax": 1, "xgap": 1, "ygap": 1, "showscale": False,
        "colorscale": [[place / (len(HEAT_SCALE) - 1), colour] for place, colour in enumerate(HEAT_SCALE)],
        "text": [list(map(brief, row)) for row in heat.values],
        "customdata": words,
        "hovertemplate": "%{customdata}<br>%{text}<extra></extra>",
    }  # fmt: skip
    if len(columns) <= _MOST_LABELLED_COLUMNS and len(rows) <= _MOST_LABELLED_ROWS:
        trace["texttemplate"] = "%{text}"
    column, row = chosen
    frame = {"type": "rect", "x0": column - 0.5, "x1": column + 0.5, "y0": row - 0.5, "y1": row + 0.5}
    cells = {"showgrid": False, "fixedrange": True, "ticks": ""}
    layout = {
        "xaxis": axis(heat.x_label) | cells | {"tickvals": list(columns), "ticktext": list(map(_text, heat.x))},
        "yaxis": axis(heat.y_label) | cells | {"tickvals": list(rows), "ticktext": list(map(_text, heat.y))},
        "shapes": [frame | {"line": {"color": COLOURS["orange"], "width": 3}}],
    }
    height = max(
        min(70 + 70 * len(rows), 310), 22 * len(rows), 70 + _LETTER_PX * min(len(heat.y_label), _TITLE_LETTERS)
    )
    return html.Div([html.H3(heat.title), graph({"data": [trace], "layout": layout}, heat.title, height, **properties)])


def table_view(table: Table, **properties: Any) -> Any:
    numeric = [any(map(is_number, column)) for column in zip(table.header, *table.rows, strict=True)]

    def row(cell: Any, values: Any) -> Any:
        pairs = zip(values, numeric, strict=True)
        return html.Tr([cell(shown(value), className="number" if right else None) for value, right in pairs])

    parts = [html.Thead(row(html.Th, table.header)), html.Tbody([row(html.Td, values) for values in table.rows])]
    frame = {"role": "group", "tabIndex": 0, "className": "table-responsive"}  # so that keys can scroll it
    return tagged(html.Div, {"aria-label": table.title}, dbc.Table(parts, size="sm"), **frame, **properties)


def axis(label: str, **properties: Any) -> dict[str, Any]:
    title = {"text": "<br>".join(map(_text, wrap(label, _TITLE_LETTERS))), "standoff": 6}
    return {
        "title": title,
        "zeroline": False,
        "automargin": True,
        "ticklabelstandoff": 3,
        "minexponent": 4,
    } | properties


def _text(words: str) -> str:
    """Plotly reads a little HTML in its texts."""
    return escape(words, quote=False)


def _scale(log: bool, series: list[Any]) -> dict[str, Any]:
    if not log:
        return {}
    values = [value for part in series for value in part if value]
    ticks = log_ticks(min(values) / 2, max(values) * 2)
    return {"type": "log", "tickvals": ticks, "ticktext": list(map(brief, ticks))}


def _mark(at: float) -> dict[str, Any]:
    look = {"color": COLOURS["grey"], "width": 2}
    return {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 0.05, "line": look}


def _traces(series: Series) -> list[dict[str, Any]]:
    colour = COLOURS[series.colour]
    trace = {"type": "scatter", "name": _text(series.label), "x": series.x, "y": series.y}
    if series.style == "band":
        edge = trace | {"mode": "lines", "line": {"width": 0, "color": colour}, "legendgroup": trace["name"]}
        return [edge | {"y": series.low, "showlegend": False}, edge | {"fill": "tonexty", "fillcolor": f"{colour}40"}]
    if series.style in ("points", "large"):
        marker = {"color": colour, "size": 11 if series.style == "large" else 6}
        hover = {
            "text": list(map(_text, series.names)),
            "hovertemplate": "%{text}<br>%{x:.4g}, %{y:.4g}<extra></extra>",
        }
        return [trace | {"mode": "markers", "marker": marker} | hover]
    dash = {"dash": "7px,4px", "dot": "2px,3px", "dashdot": "9px,3px,2px,3px"}.get(series.style, "solid")
    return [trace | {"mode": "lines", "line": {"color": colour, "dash": dash, "width": 1.6}}]
