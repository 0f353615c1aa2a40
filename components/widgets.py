"""Small parts that the pages share."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html

from wwtp_sim.analysis.reports.table import Table, is_number, shown

GRAPH_CONFIG: Any = {"showSendToCloud": False, "displaylogo": False, "displayModeBar": False, "responsive": True}
# The style sheet colours text and grid lines, so a figure follows the theme without being redrawn.
FIGURE_LAYOUT: dict[str, Any] = {
    "paper_bgcolor": "rgba(0,0,0,0)",
    "plot_bgcolor": "rgba(0,0,0,0)",
    "font": {"family": "Inter, system-ui, sans-serif", "size": 11},
    "hoverlabel": {"bgcolor": "#1d242c", "font": {"color": "#fff"}, "namelength": 32},
    "margin": {"l": 52, "r": 12, "t": 8, "b": 36},
}


def tagged(component: Any, attributes: dict[str, Any], *children: Any, **properties: Any) -> Any:
    """A component with data- and aria- attributes, whose names are no Python identifiers."""
    return component(*children, **attributes, **properties)


def icon(name: str) -> Any:
    return tagged(html.I, {"aria-hidden": "true"}, className=f"bi bi-{name}")


def button(id: str, label: str, main: bool = False, **properties: Any) -> Any:
    """`main` marks the one action that a panel is for."""
    return html.Button(label, id=id, className="btn btn-primary" if main else "btn tool", **properties)


def icon_button(id: str, symbol: str, label: str) -> Any:
    return tagged(html.Button, {"aria-label": label}, icon(symbol), id=id, title=label, className="btn tool")


def tool_button(id: str, symbol: str, label: str, help: str) -> Any:
    return html.Button([icon(symbol), html.Span(label)], id=id, title=help, className="btn tool")


def hidden_label(text: str, target: str) -> Any:
    return html.Label(text, htmlFor=target, className="visually-hidden")


def script_menu(id: str, options: list[Any]) -> Any:
    """A menu whose value Dash knows nothing of, so that a script can own it."""
    return html.Select(options, id=id, className="form-select form-select-sm", disable_n_clicks=True)


def panel(title: str, *children: Any, **properties: Any) -> Any:
    return html.Section([html.H2(title), *children], className="panel", **properties)


def caution(*children: Any) -> Any:
    return dbc.Alert(list(children), color="warning", className="py-2 my-2")


def refusal(error: Exception | str) -> Any:
    """A message in the page. It is text, whatever the user typed into it."""
    return caution(str(error))


def graph(figure: dict[str, Any], label: str, height: int = 300, **properties: Any) -> Any:
    """`figure` is a plain dict of `data` and `layout`; `label` says what it shows, for screen readers."""
    figure = figure | {"layout": FIGURE_LAYOUT | figure.get("layout", {})}
    plot = dcc.Graph(figure=figure, config=GRAPH_CONFIG, style={"height": height}, **properties)
    return tagged(html.Div, {"aria-label": label}, plot, role="img")


def chart(markup: str, id: str) -> Any:
    """A figure of `reports.svg`."""
    return tagged(html.Div, {"data-chart": markup}, id=id, disable_n_clicks=True)


def table_view(table: Table, **properties: Any) -> Any:
    numeric = [any(map(is_number, column)) for column in zip(table.header, *table.rows, strict=True)]

    def row(cell: Any, values: Any) -> Any:
        pairs = zip(values, numeric, strict=True)
        return html.Tr([cell(shown(value), className="number" if right else None) for value, right in pairs])

    parts = [html.Thead(row(html.Th, table.header)), html.Tbody([row(html.Td, values) for values in table.rows])]
    frame = {"role": "group", "tabIndex": 0, "className": "table-responsive"}  # so that keys can scroll it
    return tagged(html.Div, {"aria-label": table.title}, dbc.Table(parts, size="sm"), **frame, **properties)
