"""The Plotly figures that callbacks draw, and the tables of numbers beside them."""

from textwrap import wrap
from typing import Any

from dash import dcc, html

from components.widgets import hint, tagged
from wwtp_sim.analysis.reports.plot import COLOURS

OUTPUTS = {"s": ("Substrate s", "blue"), "x": ("Biomass x", "green")}
_CONFIG: Any = {"showSendToCloud": False, "displaylogo": False, "displayModeBar": False, "responsive": True}
# The style sheet colours text and grid lines, so a figure follows the theme without being redrawn.
_LAYOUT: dict[str, Any] = {
    "paper_bgcolor": "rgba(0,0,0,0)",
    "plot_bgcolor": "rgba(0,0,0,0)",
    "font": {"family": "Inter, system-ui, sans-serif", "size": 11},
    "hoverlabel": {"bgcolor": "#1d242c", "font": {"color": "#fff"}, "namelength": 32},
    "margin": {"l": 52, "r": 12, "t": 8, "b": 36},
}
# Hung from the figure's top: set on the axes, it slides over the curves when the window is resized.
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top", "traceorder": "normal"}
_TITLE_LETTERS = 30  # of a line of an axis title, so that it fits a phone


def axis(label: str, **properties: Any) -> dict[str, Any]:
    title = {"text": "<br>".join(wrap(label, _TITLE_LETTERS)), "standoff": 6}
    look = {"title": title, "zeroline": False, "automargin": True, "ticklabelstandoff": 3, "minexponent": 4}
    return look | properties


def line(name: str, x: Any, y: Any, colour: str, dash: str = "solid", width: float = 1.6) -> dict[str, Any]:
    style = {"color": COLOURS[colour], "dash": dash, "width": width}
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": style}


def marks(name: str, x: Any, y: Any, colour: str, symbol: str, size: int = 9) -> dict[str, Any]:
    style = {"color": COLOURS[colour], "symbol": symbol, "size": size, "line": {"width": 1.5 * ("open" in symbol)}}
    return {"name": name, "x": x, "y": y, "mode": "markers", "marker": style}


def graph(data: list[Any], layout: dict[str, Any], label: str, height: int) -> Any:
    """`label` says what it shows, for screen readers."""
    plot = dcc.Graph(figure={"data": data, "layout": _LAYOUT | layout}, config=_CONFIG, style={"height": height})
    return tagged(html.Div, {"aria-label": label}, plot, role="img")


def figure(name: str, title: str, data: list[Any], layout: dict[str, Any], *notes: Any, height: int = 270) -> Any:
    plot = graph(data, {"legend": _LEGEND} | layout, title, height)
    words = [hint(note) if isinstance(note, str) else note for note in notes]
    return tagged(html.Div, {"data-figure": name}, [html.H3(title), plot, *words], className="figure-block")


def number(value: float | None, form: str = ".4g") -> str:
    return "–" if value is None else format(value, form).replace("-", "−")


def table(head: list[str], rows: list[list[str]], style: str = "numbers") -> Any:
    body = [html.Tr([html.Th(row[0], scope="row"), *map(html.Td, row[1:])]) for row in rows]
    parts = [html.Thead(html.Tr([html.Th(title, scope="col") for title in head])), html.Tbody(body)]
    return html.Table(parts, className=f"table table-sm {style}")
