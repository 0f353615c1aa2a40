"""A row for each rule: its sets with the operating point on them, its words and its equation.

It draws a `Description` of `wwtp_sim.fuzzy.describe`, whatever the plant. The sets are shapes of the style
sheet, since a hundred small plots would take seconds to draw.
"""

from typing import Any

from dash import ALL, Input, Output, ctx, html, no_update

from components.callbacks import callback
from components.widgets import hint, icon, tagged
from wwtp_sim.analysis.identification import rule_view
from wwtp_sim.analysis.reports.plot import COLOURS
from wwtp_sim.analysis.reports.table import number
from wwtp_sim.fuzzy.describe import Position

_ABOUT = (
    "A shape is a fuzzy set: its height is the membership, from 0 to 1, over the range in the column's head. The "
    "upright line is where the plant stands now. A rule's activation is the product of its memberships, scaled so "
    "that all sum to 1, and the model blends the equations in those shares."
)


def section(description: dict[str, Any], doubts: list[str]) -> Any:
    """`doubts` are flags beyond those that the rules carry."""
    groups = [_group(index, group) for index, group in enumerate(description["groups"])]
    return [hint(_ABOUT), *map(_flag, doubts), *groups]


@callback(
    Output("model-rules", "style"),
    Output({"premise-now": ALL, "group": ALL}, "children"),
    Output({"activation": ALL, "group": ALL}, "children"),
    Output({"strongest": ALL}, "children"),
    Input("model-samples", "data"),
    Input("model-subject", "data"),
)
def locate(samples: Any, subject: Any) -> Any:
    if not subject:
        return no_update
    positions = _positions(subject, samples)
    shown = [[output["id"] for output in outputs] for outputs in ctx.outputs_list[1:]]
    premises = {(g, i): value for g, at in enumerate(positions) for i, value in enumerate(at.premises)}
    activations = {(g, i): value for g, at in enumerate(positions) for i, value in enumerate(at.activations)}
    style = {f"--now-{g}-{i}": f"{value:.6g}" for (g, i), value in premises.items()}
    style |= {f"--activation-{g}-{i}": f"{value:.3f}" for (g, i), value in activations.items()}
    return (
        style | {"--marked": str(int(bool(positions)))},
        [f"now {number(premises.get((id['group'], id['premise-now'])))}" * bool(positions) for id in shown[0]],
        [number(activations.get((id["group"], id["activation"])), ".2f") for id in shown[1]],
        [_strongest(positions[id["strongest"]]) if positions[id["strongest"] :] else "" for id in shown[2]],
    )


def _strongest(position: Position) -> str:
    share = max(position.activations)
    return f" Rule {position.activations.index(share) + 1} is the strongest now, at {100 * share:.0f} %."


def _positions(subject: Any, samples: Any) -> list[Position]:
    """None while the tab runs another plant, or has no sample yet."""
    try:
        if samples["plant"] != subject["plant"]["kind"]:
            return []
        columns = {name: [float(v) for v in values if v is not None] for name, values in samples["columns"].items()}
        return rule_view(subject).locate(columns)
    except (LookupError, TypeError, ValueError):
        return []


def _flag(text: str) -> Any:
    return html.Div([icon("exclamation-triangle"), f" {text}"], className="rule-flag")


def _group(index: int, group: dict[str, Any]) -> Any:
    premises = group["premises"]
    head = [html.Th("Rule", scope="col"), *(_premise(index, i, premise) for i, premise in enumerate(premises))]
    rows = [_rule(index, i, rule, premises) for i, rule in enumerate(group["rules"])]
    style = {"--colour": COLOURS[group["colour"]], "minWidth": 130 + 96 * len(premises)}
    grid = html.Table([html.Thead(html.Tr([*head, html.Th("Activation", scope="col")])), *rows], style=style)
    title = f"{group['title']}: {len(rows)} rule{'s' * (len(rows) > 1)}"
    scroller = tagged(html.Div, {"aria-label": title}, grid, className="rules", tabIndex=0, role="group")
    return html.Div([html.H3(title), scroller])


def _premise(group: int, index: int, premise: dict[str, Any]) -> Any:
    span = [html.Span(number(premise[end])) for end in ("low", "high")]
    parts = [
        html.Div([premise["label"], " ", html.Span(premise["unit"], className="unit")]),
        html.Div(id={"premise-now": index, "group": group}, className="now"),
        html.Div(span, className="span"),
    ]
    return html.Th(parts, scope="col")


def _rule(group: int, index: int, rule: dict[str, Any], premises: list[dict[str, Any]]) -> Any:
    sets = [_set(f"--now-{group}-{i}", *each) for i, each in enumerate(zip(premises, rule["sets"], strict=True))]
    activation = html.Td(
        id={"activation": index, "group": group},
        className="activation",
        style={"--share": f"var(--activation-{group}-{index}, 0)"},
    )
    words: list[Any] = [f"{rule['words']}, then", *map(html.Code, rule["equations"]), *map(_flag, rule["flags"])]
    return html.Tbody(
        [
            html.Tr([html.Th(index + 1, scope="rowgroup", rowSpan=2), *sets, activation]),
            html.Tr(html.Td(html.Div(words), colSpan=len(premises) + 1, className="words")),
        ]
    )


def _set(now: str, premise: dict[str, Any], memberships: list[float]) -> Any:
    low, width, last = premise["low"], premise["high"] - premise["low"], len(memberships) - 1
    outline = ", ".join(f"{100 * i / last:.1f}% {100 * (1 - value):.0f}%" for i, value in enumerate(memberships))
    style = {"--shape": f"polygon(0 100%, {outline}, 100% 100%)", "--at": f"calc((var({now}, 0) - {low}) / {width})"}
    return html.Td(className="set", style=style)
