"""The model against the plant on held-out data, and the clusters behind its rules."""

from itertools import cycle
from typing import Any

from dash import MATCH, Input, Output, State, ctx, dcc, html

from components.callbacks import callback
from components.job_panel import finished
from components.pages.read_options import remarks
from components.widgets import caution, field, hint, refusal, rendered, select
from wwtp_sim.analysis.reports.document import Note, SideBySide, markup
from wwtp_sim.analysis.reports.plot import COLOURS, Plot, Series, Style
from wwtp_sim.analysis.reports.table import Table, number, with_unit
from wwtp_sim.catalog import plant_of
from wwtp_sim.core.signals import Signal
from wwtp_sim.fuzzy.describe import symbol
from wwtp_sim.fuzzy.rules import signal_and_lag

Signals = dict[str, Signal]
_MARKERS: tuple[Style, ...] = ("points", "crosses")  # so that neighbours differ in more than their colour
_VAF = (
    "VAF is the share of the plant's variance that the model accounts for: 100 % is perfect, and below 0 is worse "
    "than a constant. One step starts from the measured values at each sample, which flatters any model of a slow "
    "plant. A free run feeds on its own predictions, as a controller's look ahead does."
)


def section(result: dict[str, Any], identified: dict[str, Any] | None, job_id: str | None) -> Any:
    trial = identified or result.get("trial")
    if not trial:
        return refusal(result["trial_refusal"])
    scores, shown, outputs = trial["metrics"], trial["held_out"], result["subject"]["model"]["outputs"]
    signals = _signals(result["subject"]["plant"])
    rows = [
        [signals[output].label, *(f"{_percent(scores[f'vaf{kind}_{output}'])} %" for kind in ("_one_step", ""))]
        for output in outputs
    ]
    count, drawn = scores["held_out_samples"], len(shown["time_h"])
    data = f"On {count} held-out samples" if identified else f"On a fresh experiment of {count} samples on the plant"
    data += f"; the first {drawn} are drawn." if drawn < count else "."
    vaf = SideBySide([[Table("", ["VAF", "One step", "Free run"], rows)], [Note(f"{data} {_VAF}")]])
    parts = [
        rendered(markup(vaf), id="model-vaf"),
        caution(remarks(identified["remarks"])) if identified and identified["remarks"] else None,
        rendered(markup(SideBySide([[_held_out(signals[output], shown)] for output in outputs])), id="model-held-out"),
    ]
    if not identified:
        invitation = hint("Identify a model to see the clusters that its rules come from.")
        return [*parts, invitation]
    clusters = html.Div([_cluster_controls(signals, *at) for at in identified["clusters"].items()], className="pair")
    about = "Each point is a sample that was fitted, marked by its strongest rule. The numbers stand at the centres, "
    about += "or above each other where those are close."
    source = dcc.Store(id="clusters-job", data=job_id)
    return [*parts, html.H3("Clusters"), hint(about), clusters, source]


def finding(result: dict[str, Any], identified: dict[str, Any] | None) -> str:
    """The fit in a sentence, by the sterner of the two tests."""
    trial = identified or result.get("trial")
    if not trial:
        return result["trial_refusal"]
    scores = {name: trial["metrics"][f"vaf_{name}"] for name in result["subject"]["model"]["outputs"]}
    shares = " and ".join(
        f"{f'{vaf:.1f} %' if (vaf or 0) > 0 else 'none'} of the variance of {name}" for name, vaf in scores.items()
    )
    return f"Running free on {'held-out data' if identified else 'a fresh experiment'}, it accounts for {shares}."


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
    plot = _clusters(_signals(result["plant"]), output, result["clusters"][output], across, up)
    return rendered(markup(plot), id=f"clusters-{output}")


def _signals(table: dict[str, Any]) -> Signals:
    return plant_of(table["kind"], table).signal


def _percent(value: float | None) -> str:
    return "below −1000" if value is not None and value < -1000 else number(value, ".2f")


def _held_out(signal: Signal, shown: dict[str, Any]) -> Plot:
    curves = shown[signal.name]
    known = [value for value in curves["plant"] if value is not None]
    low, high = 2 * min(known) - max(known), 2 * max(known) - min(known)

    def curve(label: str, key: str, colour: str, style: Style = "solid") -> Series:
        """A free run that diverges must not flatten the plant's curve."""
        near = [value if value is not None and low <= value <= high else None for value in curves[key]]
        return Series(label, shown["time_h"], near, colour, style)

    series = [curve("Plant", "plant", signal.colour), curve("One step", "one_step", "grey", "dot")]
    return Plot(signal.label, signal.unit, [*series, curve("Free run", "free_run", "orange")])


def _label(signals: Signals, output: str, name: str) -> str:
    words, signal = (f"{output}(k+1)", output) if name == "next" else (symbol(name), signal_and_lag(name)[0])
    return with_unit(words, signals[signal].unit)


def _cluster_controls(signals: Signals, output: str, clusters: dict[str, Any]) -> Any:
    names = [*clusters["points"], "next"]
    options = {name: _label(signals, output, name) for name in names}
    # Against its own past an output only lies along a diagonal.
    across = next((name for name in reversed(names[:-1]) if not signal_and_lag(name)[1] and name != output), names[0])
    selects = [
        field(label, select({"clusters": output, "part": way}, options, value))
        for label, way, value in (("Across", "across", across), ("Up", "up", "next"))
    ]
    return html.Div([html.Div(id={"clusters": output, "part": "plot"}), html.Div(selects, className="fields")])


def _clusters(signals: Signals, output: str, clusters: dict[str, Any], across: str, up: str) -> Plot:
    values, centres = clusters["points"] | {"next": clusters["next"]}, clusters["centres"]
    rules, series = range(1, len(centres["next"]) + 1), []
    for rule, colour, marker in zip(rules, cycle(COLOURS), cycle(_MARKERS)):
        x, y = ([v for v, r in zip(values[name], clusters["rule"], strict=True) if r == rule] for name in (across, up))
        series.append(Series(str(rule), x, y, colour, marker))
    series.append(Series("Centres", centres[across], centres[up], style="named", names=list(map(str, rules))))
    return Plot(f"Clusters of {output}", _label(signals, output, up), series, _label(signals, output, across))
