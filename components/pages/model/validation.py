"""The model against the plant on held-out data, and the clusters behind its rules."""

from typing import Any

from dash import MATCH, Input, Output, State, ctx, dcc, html

from components.callbacks import callback
from components.figures import OUTPUTS, axis, figure, line, marks, number, table
from components.job_panel import finished
from components.pages.read_options import remarks
from components.widgets import caution, field, hint, panel, refusal, select
from wwtp_sim.analysis.reports.plot import COLOURS
from wwtp_sim.fuzzy.describe import symbol

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
_VAF = (
    "VAF is the share of the plant's variance that the model accounts for: 100 % is perfect, and below 0 is worse "
    "than a constant. One step starts from the measured values at each sample, which flatters any model of a slow "
    "plant. A free run feeds on its own predictions, as a controller's look ahead does."
)


def section(result: dict[str, Any], identified: dict[str, Any] | None, job_id: str | None) -> Any:
    trial = identified or result.get("trial")
    if not trial:
        return panel("Model against plant", refusal(result["trial_refusal"]))
    scores, shown = trial["metrics"], trial["held_out"]
    rows = [
        [title, *(f"{_percent(scores[f'vaf{kind}_{output}'])} %" for kind in ("_one_step", ""))]
        for output, (title, _) in OUTPUTS.items()
    ]
    count, drawn = scores["held_out_samples"], len(shown["time_h"])
    data = f"On {count} held-out samples" if identified else f"On a fresh experiment of {count} samples on the plant"
    data += f"; the first {drawn} are drawn." if drawn < count else "."
    vaf = [table(["VAF", "One step", "Free run"], rows), hint(f"{data} {_VAF}")]
    parts = [
        html.Div(vaf, id="model-vaf", className="pair"),
        caution(remarks(identified["remarks"])) if identified and identified["remarks"] else None,
        html.Div([_held_out(output, shown) for output in OUTPUTS], className="pair"),
    ]
    if not identified:
        invitation = hint("Identify a model to see the clusters that its rules come from.")
        return panel("Model against plant", *parts, invitation)
    clusters = [_cluster_controls(output, identified["clusters"][output]) for output in OUTPUTS]
    about = "Each point is a sample that was fitted, marked by its strongest rule. The numbers stand at the centres."
    return [
        panel("Model against plant", *parts),
        panel(
            "Clusters",
            hint(about),
            html.Div(clusters, className="pair"),
            dcc.Store(id="clusters-job", data=job_id),
        ),
    ]


@callback(
    Output({"clusters": MATCH, "part": "plot"}, "children"),
    Input({"clusters": MATCH, "part": "across"}, "value"),
    Input({"clusters": MATCH, "part": "up"}, "value"),
    State("clusters-job", "data"),
    prevent_initial_call=False,
)
def draw(across: str, up: str, job_id: str) -> Any:
    output, result = ctx.outputs_list["id"]["clusters"], finished(job_id)
    if not result:
        return refusal("The server no longer holds these samples; identify the model again.")
    return _clusters(output, result["clusters"][output], across, up)


def _percent(value: float | None) -> str:
    return "below −1000" if value is not None and value < -1000 else number(value, ".2f")


def _held_out(output: str, shown: dict[str, Any]) -> Any:
    (title, colour), curves, time_h = OUTPUTS[output], shown[output], shown["time_h"]
    data = [
        line("Plant", time_h, curves["plant"], colour, width=2.4),
        line("One step", time_h, curves["one_step"], "grey", "dot", 1),
        line("Free run", time_h, curves["free_run"], "orange", width=1.1),
    ]
    known = [value for value in curves["plant"] if value is not None]
    low, high, width = min(known), max(known), max(known) - min(known)
    # A free run that diverges must not flatten the plant's curve.
    known += [value for value in curves["free_run"] if value is not None and low - width < value < high + width]
    span = [min(known) - 0.05 * width, max(known) + 0.05 * width]
    return figure(f"held-out-{output}", title, data, {"xaxis": axis("Time (h)"), "yaxis": axis("mg/l", range=span)})


def _label(output: str, name: str) -> str:
    if name == "next":
        return f"{output}(k+1) (mg/l)"
    return f"{symbol(name)} ({'m³/h' if name.startswith('q_') else 'mg/l'})"


def _cluster_controls(output: str, clusters: dict[str, Any]) -> Any:
    names = [*clusters["points"], "next"]
    options = {name: _label(output, name) for name in names}
    across = next((name for name in ({"s": "s_i", "x": "q_r"}[output], "q_r") if name in names), names[0])
    selects = [
        field(label, select({"clusters": output, "part": way}, options, value))
        for label, way, value in (("Across", "across", across), ("Up", "up", "next"))
    ]
    return html.Div([html.Div(id={"clusters": output, "part": "plot"}), html.Div(selects, className="fields")])


def _clusters(output: str, clusters: dict[str, Any], across: str, up: str) -> Any:
    values, centres, colours = clusters["points"] | {"next": clusters["next"]}, clusters["centres"], list(COLOURS)
    numbers, data = range(1, len(centres["next"]) + 1), []
    for rule in numbers:
        x, y = ([v for v, r in zip(values[name], clusters["rule"], strict=True) if r == rule] for name in (across, up))
        colour, symbol = colours[(rule - 1) % len(colours)], _SYMBOLS[(rule - 1) % len(_SYMBOLS)]
        data.append(marks(str(rule), x, y, colour, symbol, 5) | {"opacity": 0.65})
    badge = {"size": 17, "line": {"width": 1}}
    labels = {"text": list(map(str, numbers)), "textfont": {"size": 10, "weight": 700}, "showlegend": False}
    data.append(
        {"name": "Centres", "x": centres[across], "y": centres[up], "mode": "markers+text", "marker": badge} | labels
    )
    layout = {"xaxis": axis(_label(output, across)), "yaxis": axis(_label(output, up))}
    return figure(f"clusters-{output}", f"Clusters of {output}", data, layout, height=320)
