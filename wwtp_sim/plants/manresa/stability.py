"""What can be said of the stability and the reach of the Manresa loop. Each result is plain JSON.

A number that cannot be computed is None. All eigenvalues are per sample.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.plants.manresa.equations import steady_curve
from wwtp_sim.plants.manresa.law import published_eigenvalue
from wwtp_sim.plants.manresa.rest import Loop, Rest
from wwtp_sim.plants.manresa.rules import input_ranges

_LONGEST_HORIZON = 250
# The worked example of Vallejo and Vega (2021).
A = np.array([[0.8, 0.77], [0.0, 0.88]])
B = np.array([[0.9, 0.57], [0.81, 0.0]])  # its columns are for the flow and for the flow before
# By horizon: the eigenvalue, cut to four digits, and the upper right entry. The first entry's sign is restored.
_PRINTED = {6: (0.7759, -0.8682), 10: (0.8336, -3.6440), 100: (0.8799, -51653.66), 1000: (0.8800, None)}


def against_horizon(loop: Loop) -> dict[str, Any]:
    """The frozen model where the loop rests: for each of `horizons`, the largest size in each set of eigenvalues.

    `published` is None for a model that does not have the published form.
    """
    rest, horizons = Rest(loop, loop.resting_flow()[0]), list(range(1, _LONGEST_HORIZON + 1))
    sets = [rest.model_eigenvalues(horizon) for horizon in horizons]
    radii = {str(which): [_radius(each[which]) for each in sets] for which in sets[0]}
    return {"point": _point(rest), "horizon": loop.horizon, "horizons": horizons, "published": None, **radii}


def beside_the_plant(loop: Loop) -> dict[str, Any]:
    """Eigenvalues as [re, im], the largest first, of the frozen `model` and of the true linearised `plant`.

    Each has the sets `open` and `applied`; the model may have `published` too. `radius` holds their largest sizes.
    """
    q_r, settles = loop.resting_flow()
    rest, goal = Rest(loop, q_r), loop.config.setpoints
    closed = rest.loop_eigenvalues(np.array([goal.s, goal.x]) if settles else None)
    both: dict[str, Any] = {"model": rest.model_eigenvalues(loop.horizon)}
    both["plant"] = {"open": rest.plant_eigenvalues(), "applied": closed}
    pairs = {side: {which: _pairs(values) for which, values in sets.items()} for side, sets in both.items()}
    radius = {side: {which: _radius(values) for which, values in sets.items()} for side, sets in both.items()}
    text = _verdict(q_r, settles, radius["plant"]["applied"])
    return pairs | {"radius": radius, "point": _point(rest), "settles": settles, "text": text}


def radius_map(loop: Loop, columns: int = 24, rows: int = 13) -> dict[str, Any]:
    """The closed loop's spectral radius for the `model` and the true `plant`, a row for each `q_i`, over `q_r`.

    At each point the plant is at rest and on its set-points. `outside` marks those beyond the model's data.
    """
    ranges = input_ranges(loop.config.plant)
    recycles = np.linspace(*ranges["q_r"], columns).tolist()
    inflows = np.linspace(min(ranges["q_i"][0], loop.q_i), max(ranges["q_i"][1], loop.q_i), rows).tolist()
    rests = [[Rest(replace(loop, q_i=q_i), q_r) for q_r in recycles] for q_i in inflows]
    return {
        "q_r": recycles,
        "q_i": inflows,
        "model": [[_radius(rest.model_eigenvalues(loop.horizon)["applied"]) for rest in row] for row in rests],
        "plant": [[_radius(rest.loop_eigenvalues()) for rest in row] for row in rests],
        "outside": [[bool(rest.outside) for rest in row] for row in rests],
        "point": _point(Rest(loop, loop.resting_flow()[0])),
    }


def steady_states(loop: Loop) -> dict[str, Any]:
    """Steady `s` and `x` against `q_r`, the `peak` of x, and by output the `setpoints` with the flows that hold them.

    A set-point's `q_r` lists only flows within the `limits`, so it is empty if the set-point is out of reach.
    """
    limits, usual_top = loop.config.limits, input_ranges(loop.config.plant)["q_r"][1]
    low, high = limits.q_r_min, limits.q_r_max
    recycles = np.union1d(1.25 * max(high, usual_top) * np.linspace(0, 1, 161) ** 2, [low, high])
    curves = dict(zip("sx", steady_curve(loop.config.constants, recycles, loop.q_i, loop.s_i).T, strict=True))
    allowed, peak, setpoints = (low <= recycles) & (recycles <= high), np.nan_to_num(curves["x"]).argmax(), {}
    for output, curve in curves.items():
        value, flows = getattr(loop.config.setpoints, output), recycles[allowed]
        gaps = curve[allowed] - value
        crossed = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
        holding = [flows[i] + (flows[i + 1] - flows[i]) * gaps[i] / (gaps[i] - gaps[i + 1] or 1) for i in crossed]
        span = {"least": _number(curve[allowed].min()), "most": _number(curve[allowed].max())}
        setpoints[output] = {"value": value, "q_r": list(map(float, holding)), **span}
    return {
        "q_r": recycles.tolist(),
        **{output: list(map(_number, curve)) for output, curve in curves.items()},
        "peak": {"q_r": recycles.item(peak)} | {output: _number(curve[peak]) for output, curve in curves.items()},
        "setpoints": setpoints,
        "limits": [low, high],
        "load": {"q_i": loop.q_i, "s_i": loop.s_i},
    }


def worked_example() -> dict[str, Any]:
    """The published loop of one frozen model: `a`, `b`, a row for each printed H, and the `eigenvalue` by H."""
    rows = []
    for horizon, (eigenvalue, corner) in _PRINTED.items():
        loop = _published_loop(horizon)
        row = {"horizon": horizon, "matrix": loop.tolist(), "eigenvalue": loop.item(1, 1), "corner": loop.item(0, 1)}
        rows.append(row | {"printed_eigenvalue": eigenvalue, "printed_corner": corner})
    horizons = list(range(1, _LONGEST_HORIZON + 1))
    curve = [published_eigenvalue(A.item(1, 1), horizon) for horizon in horizons]
    return {"a": A.tolist(), "b": B.tolist(), "rows": rows, "horizons": horizons, "eigenvalue": curve}


def _published_loop(horizon: int) -> Array:
    """A − B M⁻¹ Aᴴ. M is nearly singular but triangular, and substitution solves it without loss."""
    power, earlier = np.eye(2), np.zeros((2, 2))
    for _ in range(horizon - 1):
        power, earlier = power @ A, earlier + power
    m, ahead = power @ B + earlier @ B @ [[1, 0], [1, 0]], power @ A
    flow = ahead[1] / m[1, 0]
    return A - B @ [flow, (ahead[0] - m[0, 0] * flow) / m[0, 1]]


def _verdict(q_r: float, settles: bool, radius: float | None) -> str:
    if radius is None:
        return "The law has no usable solution here, so the true loop has no eigenvalues to show."
    if not settles:
        return (
            f"At this load the pump runs into its limit of {q_r:g} m³/h, which opens the loop; "
            "the eigenvalues are those of a loop with its set-points moved there and no limit."
        )
    outcome = "small upsets die out" if radius < 1 else "a small upset grows, so it will not stay there"
    return f"The true loop rests at a recycle of {q_r:.0f} m³/h with a spectral radius of {radius:.4f}: {outcome}."


def _point(rest: Rest) -> dict[str, float | None]:
    s, x = map(_number, rest.state[:2])
    return {"s": s, "x": x, "q_r": rest.q_r, "q_i": rest.loop.q_i, "s_i": rest.loop.s_i}


def _pairs(values: Iterable[complex]) -> list[list[float]]:
    finite = (value for value in values if math.isfinite(abs(value)))
    return [[value.real, value.imag] for value in sorted(finite, key=abs, reverse=True)]


def _radius(values: Iterable[complex]) -> float | None:
    return _number(max(map(abs, values), default=math.nan))


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
