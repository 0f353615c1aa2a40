"""Where the plant comes to rest for each recycle flow, with the set-points on it."""

from typing import Any

from dash import html

from components.figures import OUTPUTS, axis, figure, line, marks, number
from components.widgets import hint, panel


def section(steady: dict[str, Any]) -> Any:
    load = steady["load"]
    about = (
        f"The true plant at rest, under a constant inflow of {load['q_i']:.0f} m³/h with {load['s_i']:.0f} mg/l of "
        "substrate. Grey flows lie beyond the pump's limits."
    )
    return panel(
        "Steady states",
        hint(about),
        html.Div([_curve(output, steady) for output in OUTPUTS], className="pair"),
        html.P(_together(steady), id="steady-verdict"),
    )


def _curve(output: str, steady: dict[str, Any]) -> Any:
    (title, colour), goal, flows = OUTPUTS[output], steady["setpoints"][output], steady["q_r"]
    value, (low, high) = goal["value"], steady["limits"]
    data = [
        line("At rest", flows, steady[output], colour, width=2),
        line("Set-point", [flows[0], flows[-1]], [value, value], colour, "dash", 1.2),
        marks("Reached", goal["q_r"], [value] * len(goal["q_r"]), "purple", "diamond", 10),
    ]
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": "#7d879430", "line": {"width": 0}}
    beyond = [shade | {"x0": left, "x1": right} for left, right in ((0, low), (high, flows[-1])) if left < right]
    layout = {"xaxis": axis("Recycle q_r (m³/h)"), "yaxis": axis("mg/l"), "shapes": beyond}
    if goal["q_r"]:
        words = f"The set-point of {value:g} mg/l needs a recycle of {_flows(goal)} m³/h."
    else:
        reach = f"{number(goal['least'])} to {number(goal['most'])} mg/l"
        words = f"The set-point of {value:g} mg/l is out of reach: the pump's range gives {reach}."
    return figure(f"steady-{output}", title, data, layout, words)


def _flows(goal: dict[str, Any]) -> str:
    return " or ".join(f"{flow:.0f}" for flow in goal["q_r"])


def _together(steady: dict[str, Any]) -> str:
    peak, words = steady["peak"], "One pump picks one flow for both curves, so both set-points hold only if they "
    words += "need the same flow."
    if peak["q_r"] < steady["q_r"][-1]:
        words += (
            f" The biomass peaks at {number(peak['x'])} mg/l, at {peak['q_r']:.0f} m³/h; "
            "more recycle than that lowers it again."
        )
    return words
