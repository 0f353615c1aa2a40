"""What the Model page says of a model on this plant: its fit, the steady states, and the loop's stability."""

from typing import Any

import numpy as np

from wwtp_sim.analysis.reports.document import Block, Note, SideBySide
from wwtp_sim.analysis.reports.plot import HeatMap, Plot, Series, Style, unit_circle
from wwtp_sim.analysis.reports.table import Table, number
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.signals import Signal
from wwtp_sim.fuzzy.identification import trial
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.plants.manresa import stability
from wwtp_sim.plants.manresa.identification import excite
from wwtp_sim.plants.manresa.rest import Loop
from wwtp_sim.plants.manresa.rules import other_plant_warning

AT_ANY_LOAD = True
_TRIAL_SAMPLES = 1500
_RECYCLE, _HORIZON = "Recycle q_r (m³/h)", "Horizon H (samples)"
_SETS: dict[str, tuple[str, str, Style]] = {
    "open": ("Open loop", "grey", "dot"),
    "published": ("Closed loop, as published", "orange", "dash"),
    "applied": ("Closed loop, as applied", "blue", "solid"),
}
_SIDES = {"model": "fuzzy model", "plant": "true plant"}
_CAVEAT = (
    "Eigenvalues inside the unit circle show only that small upsets around one point of rest die out, at a constant "
    "load and while no limit binds. Those of the frozen fuzzy model prove nothing about the plant, and neither set "
    "covers large moves."
)
_BESIDE = (
    "The model is frozen at the point of rest, and knows only s and x. The true plant is linearised there with its "
    "settler and the whole controller, so it has more eigenvalues, and slower ones. “As published” is the "
    "papers' closed-loop matrix; “as applied” is the loop that the controller really closes."
)
_MAPS = (
    "At each point of a map the plant rests on its set-points. Blue is stable, and amber, with a cross, is "
    "not; a dot marks a point beyond the model's data. The loop comes to rest nearest the framed cell. Where the "
    "two maps disagree, trust the plant's: past the biomass's peak, more recycle has the opposite effect."
)


def examine(config: AnyConfig, model: FuzzyModel, row: Row, progress: Progress) -> Json:
    """The model's `trial` on a fresh experiment, and `sections` on its loop, with their `findings` in a sentence each.

    The loop is at the load of `row`, or else at the mean.
    """
    result: Json = {"warning": other_plant_warning(model, config.plant)}
    progress(0.3, "Trying the model on the plant")
    result |= trial(model, lambda seed: excite(config.plant, _TRIAL_SAMPLES, seed))
    progress(0.6, "Finding eigenvalues")
    loop = Loop.of(config, model, row.get("q_i"), row.get("s_i"))
    steady, beside = stability.steady_states(loop), stability.beside_the_plant(loop)
    reach = "; ".join(f"{name} = {goal['value']:g} mg/l {_reach(goal)}" for name, goal in steady["setpoints"].items())
    result["findings"] = {
        "Set-points": f"At a steady inflow of {loop.q_i:.0f} m³/h with {loop.s_i:.0f} mg/l, {reach}.",
        "Stability": f"{beside['text']} That is for FMBPC with H = {loop.horizon} and priority {loop.priority:g}.",
    }
    return result | {"sections": {"Steady states": _steady_states(loop, steady), "Stability": _stability(loop, beside)}}


def _steady_states(loop: Loop, steady: Json) -> list[Block]:
    about = (
        f"The true plant at rest, under a constant inflow of {loop.q_i:.0f} m³/h with {loop.s_i:.0f} mg/l of substrate."
    )
    words = "One pump picks one flow for both curves, so both set-points hold only if they need the same flow."
    if (peak := steady["peak"])["q_r"] < steady["q_r"][-1]:
        words += f" The biomass peaks at {number(peak['x'])} mg/l, at {peak['q_r']:.0f} m³/h; "
        words += "more recycle than that lowers it again."
    curves = [_steady_curve(loop.config.description.signal[name], steady) for name in steady["setpoints"]]
    return [Note(about), SideBySide(curves), words]


def _steady_curve(signal: Signal, steady: Json) -> list[Block]:
    goal, flows, curve = steady["setpoints"][signal.name], steady["q_r"], steady[signal.name]
    value, (low, high) = goal["value"], steady["limits"]
    allowed = [each if low <= flow <= high else None for flow, each in zip(flows, curve, strict=True)]
    series = [
        Series("Beyond limits", flows, curve, "grey", "dot"),
        Series("At rest", flows, allowed, signal.colour),
        Series("Set-point", [flows[0], flows[-1]], [value, value], signal.colour, "dash"),
        Series("Reached", goal["q_r"], [value] * len(goal["q_r"]), "purple", "large"),
    ]
    return [Plot(signal.label, signal.unit, series, _RECYCLE), Note(f"The set-point of {value:g} mg/l {_reach(goal)}.")]


def _reach(goal: Json) -> str:
    if goal["q_r"]:
        return f"needs a recycle of {' or '.join(f'{flow:.0f}' for flow in goal['q_r'])} m³/h"
    return f"is out of reach: the pump's range gives {number(goal['least'])} to {number(goal['most'])} mg/l"


def _stability(loop: Loop, beside: Json) -> list[Block]:
    setting = (
        f"For the FMBPC law with this model, H = {loop.horizon} and priority {loop.priority:g}, at an "
        f"inflow of {loop.q_i:.0f} m³/h with {loop.s_i:.0f} mg/l. The spectral radius is the size of the "
        "largest eigenvalue, per sample; below 1, a small upset dies out."
    )
    radii = stability.radius_map(loop)
    return [
        Note(setting),
        _CAVEAT,
        SideBySide([[_plane(beside)], _radii(beside)]),
        SideBySide([_against_horizon(stability.against_horizon(loop)), _example(stability.worked_example())]),
        SideBySide([_map(radii, side) for side in _SIDES]),
        Note(_MAPS),
    ]


def _plane(beside: Json) -> Plot:
    def poles(side: str, which: str) -> list[complex]:
        return [complex(*pair) for pair in beside[side][which]]

    return unit_circle(
        "The true plant beside the fuzzy model",
        ("Model, open", poles("model", "open"), "grey", "large"),
        ("Model, closed", poles("model", "applied"), "blue", "crosses"),
        ("Plant, open", poles("plant", "open"), "orange", "rings"),
        ("Plant, closed", poles("plant", "applied"), "green", "points"),
    )


def _radii(beside: Json) -> list[Block]:
    model, plant = beside["radius"]["model"], beside["radius"]["plant"]
    rows = [
        [_SETS[each][0], number(model[each], ".5g"), number(plant.get(each), ".5g")] for each in _SETS if each in model
    ]
    listed = [
        f"Closed-loop eigenvalues of the {whose}: {_listed(beside[side]['applied'])}." for side, whose in _SIDES.items()
    ]
    table = Table("", ["Spectral radius", "Fuzzy model", "True plant"], rows)
    return [table, beside["text"], *map(Note, listed), Note(_BESIDE)]


def _listed(pairs: list[list[float]]) -> str:
    """A complex pair stands once."""
    upper = [(round(re, 4) + 0.0, round(im, 4)) for re, im in pairs if round(im, 4) >= 0]
    return ", ".join(number(re, ".5g") + (f" ± {im:.4g}i" if im else "") for re, im in upper) or "none"


def _against_horizon(radii: Json) -> list[Block]:
    def drawn(values: list[Any]) -> list[float | None]:
        return [value if (value or 0) <= 2 else None for value in values]

    series = [
        Series(label, radii["horizons"], drawn(radii[name]), colour, style)
        for name, (label, colour, style) in _SETS.items()
        if radii[name]
    ]
    horizon = radii["horizon"]
    series.append(Series("Stable below", [1, radii["horizons"][-1]], [1, 1], "brown", "dashdot"))
    series.append(Series(f"H = {horizon}", [horizon], drawn([radii["applied"][horizon - 1]]), "blue", "large"))
    words = "The frozen model where the loop rests; a radius above 2 is left out. "
    words += "With a stable model, a long horizon leads back to the open loop."
    return [Plot("Eigenvalue against H", "Spectral radius", series, _HORIZON, log_x=True), Note(words)]


def _example(example: Json) -> list[Block]:
    horizons, computed, printed = (
        [row[key] for row in example["rows"]] for key in ("horizon", "eigenvalue", "printed_eigenvalue")
    )
    series = [
        Series(
            "Computed", example["horizons"] + horizons[-1:], example["eigenvalue"] + computed[-1:], "orange", "dash"
        ),
        Series("Printed in the paper", horizons, printed, "grey", "rings"),
    ]
    words = (
        f"Vallejo and Vega (2021) freeze one model, with A = {example['a']} and B = {example['b']}. Their closed loop "
        "has this eigenvalue and 0; the paper cuts it after four digits."
    )
    rows = [
        [str(h), f"{ours:.6f}", f"{theirs:.4f}"] for h, ours, theirs in zip(horizons, computed, printed, strict=True)
    ]
    plot = Plot("The paper's worked example", "Eigenvalue", series, _HORIZON, log_x=True)
    return [plot, Note(words), Table("", ["H", "Computed", "Printed"], rows)]


def _map(radii: Json, side: str) -> list[Block]:
    values = np.array(radii[side], dtype=float)
    signs = np.char.add(np.where(values >= 1, "×", ""), np.where(radii["outside"], "•", "")).tolist()
    column, row = (int(abs(np.array(radii[name]) - radii["point"][name]).argmin()) for name in ("q_r", "q_i"))
    across, up = ([f"{flow:.0f}" for flow in radii[name]] for name in ("q_r", "q_i"))
    title, rest = f"Spectral radius, closed loop: {_SIDES[side]}", column * len(up) + row
    heat = HeatMap(title, _RECYCLE, "Inflow q_i (m³/h)", across, up, radii[side], rest, threshold=1, signs=signs)
    span = f"; radius {np.nanmin(values):.4f} to {np.nanmax(values):.4f}" if np.isfinite(values).any() else ""
    return [heat, Note(f"Stable at {(values < 1).sum()} of {values.size} points{span}.")]
