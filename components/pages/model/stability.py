"""Eigenvalues: against the horizon, over the operating range, and the true plant's beside the model's."""

import math
from typing import Any

from dash import html

from components.figures import axis, figure, line, marks, number, table
from components.widgets import hint, panel
from wwtp_sim.analysis.reports.plot import COLOURS

_SETS = {
    "open": ("Open loop", "grey", "dot"),
    "published": ("Closed loop, as published", "orange", "dash"),
    "applied": ("Closed loop, as applied", "blue", "solid"),
}
_ANGLES = [math.pi * i / 90 for i in range(181)]
_SCALE = [[0, COLOURS["blue"]], [0.4999, "#dfeaf6"], [0.5, "#f8e3bd"], [1, "#b36b00"]]
_COLOUR_BAR = {"thickness": 10, "outlinewidth": 0}


def section(loop: dict[str, Any]) -> Any:
    beside, point = loop["beside"], loop["beside"]["point"]
    setting = (
        f"For the FMBPC law with this model, H = {loop['horizon']['horizon']} and priority {loop['priority']:g}, at an "
        f"inflow of {point['q_i']:.0f} m³/h with {point['s_i']:.0f} mg/l. The spectral radius is the size of the "
        "largest eigenvalue, per sample; below 1, a small upset dies out."
    )
    proof = html.P([html.Strong("What this proves, and what it does not. "), loop["caveat"]])
    return panel(
        "Stability",
        hint(setting),
        proof,
        html.Div([_plane(beside), _radii(beside)], className="pair"),
        html.Div([_against_horizon(loop["horizon"]), _example(loop["example"])], className="pair"),
        html.Div(
            [_map(loop["map"], "model", "fuzzy model"), _map(loop["map"], "plant", "true plant")], className="pair"
        ),
        hint(
            "At each point of a map the plant rests on its set-points. Blue is stable, and amber, with a cross, is "
            "not; a dot marks a point beyond the model's data. The diamond is where the loop comes to rest. Where the "
            "two maps disagree, trust the plant's: past the biomass's peak, more recycle has the opposite effect."
        ),
    )


def _plane(beside: dict[str, Any]) -> Any:
    def poles(name: str, pairs: list[list[float]], *style: Any) -> dict[str, Any]:
        return marks(name, [re for re, _ in pairs], [im for _, im in pairs], *style)

    circle = line("Unit circle", list(map(math.cos, _ANGLES)), list(map(math.sin, _ANGLES)), "grey", width=1)
    data = [
        circle | {"showlegend": False, "hoverinfo": "skip"},
        poles("Model, open", beside["model"]["open"], "grey", "circle-open", 11),
        poles("Model, closed", beside["model"]["applied"], "blue", "square-open", 11),
        poles("Plant, open", beside["plant"]["open"], "brown", "cross", 7),
        poles("Plant, closed", beside["plant"]["applied"], "green", "x", 8),
    ]
    layout = {"xaxis": axis("Real part"), "yaxis": axis("Imaginary part", scaleanchor="x")}
    return figure("eigenvalues", "The true plant beside the fuzzy model", data, layout, height=320)


def _radii(beside: dict[str, Any]) -> Any:
    model, plant = beside["radius"]["model"], beside["radius"]["plant"]
    rows = [
        [label, number(model[which], ".5g"), number(plant.get(which), ".5g")]
        for which, (label, *_) in _SETS.items()
        if which in model
    ]
    about = (
        "The model is frozen at the point of rest, and knows only s and x. The true plant is linearised there with its "
        "settler and the whole controller, so it has more eigenvalues, and slower ones. “As published” is the "
        "papers' closed-loop matrix; “as applied” is the loop that the controller really closes."
    )
    parts = [table(["Spectral radius", "Fuzzy model", "True plant"], rows), html.P(beside["text"])]
    parts += [
        hint(f"Closed-loop eigenvalues of the {whose}: {_listed(beside[side]['applied'])}.")
        for side, whose in (("model", "fuzzy model"), ("plant", "true plant"))
    ]
    return html.Div([*parts, hint(about)], id="model-radii", className="align-self-center")


def _listed(pairs: list[list[float]]) -> str:
    """A complex pair stands once."""
    upper = [(round(re, 4) + 0.0, round(im, 4)) for re, im in pairs if round(im, 4) >= 0]
    return ", ".join(number(re, ".5g") + (f" ± {im:.4g}i" if im else "") for re, im in upper) or "none"


def _against_horizon(radii: dict[str, Any]) -> Any:
    data = [
        line(label, radii["horizons"], radii[which], colour, dash)
        for which, (label, colour, dash) in _SETS.items()
        if radii[which]
    ]
    horizon = radii["horizon"]
    data.append(marks(f"H = {horizon}", [horizon], [radii["applied"][horizon - 1]], "blue", "diamond", 10))
    top = min(max((value for trace in data for value in trace["y"] if value is not None), default=1), 2)
    layout = {"xaxis": _horizon_axis(), "yaxis": axis("Spectral radius", range=[0, max(top, 1) + 0.05])}
    words = "The frozen model where the loop rests. With a stable model, a long horizon leads back to the open loop."
    return figure("horizon", "Eigenvalue against H", data, layout, words)


def _horizon_axis() -> dict[str, Any]:
    return axis("Horizon H (samples)", type="log", tickvals=[1, 2, 5, 10, 20, 50, 100, 250, 1000])


def _example(example: dict[str, Any]) -> Any:
    rows = example["rows"]
    curve = [*example["horizons"], rows[-1]["horizon"]], [*example["eigenvalue"], rows[-1]["eigenvalue"]]
    printed = [row["horizon"] for row in rows], [row["printed_eigenvalue"] for row in rows]
    data = [
        line("Computed", *curve, "orange", "dash"),
        marks("Printed in the paper", *printed, "grey", "circle-open"),
    ]
    cells = [[str(row["horizon"]), f"{row['eigenvalue']:.6f}", f"{row['printed_eigenvalue']:.4f}"] for row in rows]
    words = (
        f"Vallejo and Vega (2021) freeze one model, with A = {example['a']} and B = {example['b']}. Their closed loop "
        "has this eigenvalue and 0; the paper cuts it after four digits."
    )
    layout = {"xaxis": _horizon_axis(), "yaxis": axis("Eigenvalue", range=[0, 1.05])}
    return figure(
        "example", "The paper's worked example", data, layout, words, table(["H", "Computed", "Printed"], cells)
    )


def _map(radii: dict[str, Any], side: str, whose: str) -> Any:
    cells = [
        (q_r, q_i, radii[side][row][column], radii["outside"][row][column])
        for row, q_i in enumerate(radii["q_i"])
        for column, q_r in enumerate(radii["q_r"])
    ]

    def marked(name: str, chosen: list[Any], symbol: str, size: int) -> dict[str, Any]:
        style = {"symbol": symbol, "size": size, "color": "#1d242c", "line": {"color": "#fff", "width": 0.5}}
        x, y = [cell[0] for cell in chosen], [cell[1] for cell in chosen]
        return {"name": name, "x": x, "y": y, "mode": "markers", "marker": style, "hoverinfo": "skip"}

    # The colours span the stable cells, so that one wild value cannot wash out the rest.
    known = [radius for _, _, radius, _ in cells if radius is not None]
    reach = max((1 - radius for radius in known if radius < 1), default=0.01)
    heat = {"type": "heatmap", "name": "radius", "x": radii["q_r"], "y": radii["q_i"], "z": radii[side]}
    scale = {"zmin": 1 - reach, "zmax": 1 + reach, "colorscale": _SCALE, "colorbar": _COLOUR_BAR}
    data = [
        heat | scale | {"hovertemplate": "q_r %{x:.0f}, q_i %{y:.0f} m³/h: %{z:.5f}<extra></extra>"},
        marked("Beyond the data", [cell for cell in cells if cell[3]], "circle", 4),
        marked("Unstable", [cell for cell in cells if (cell[2] or 0) >= 1], "x", 7),
        marked("At rest", [(radii["point"]["q_r"], radii["point"]["q_i"])], "diamond", 12),
    ]
    layout = {"xaxis": axis("Recycle q_r (m³/h)"), "yaxis": axis("Inflow q_i (m³/h)"), "showlegend": False}
    stable = sum(radius < 1 for radius in known)
    words = f"Stable at {stable} of {len(cells)} points" + (
        f"; radius {min(known):.4f} to {max(known):.4f}." if known else "."
    )
    return figure(f"map-{side}", f"Spectral radius, closed loop: {whose}", data, layout, words)
