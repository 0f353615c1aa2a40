"""The benchmark's reference results (Alex et al. 2008), and the oxygen control of Yang et al. (2014).

The official weather is used if WWTP_REFERENCE_DATA names a folder with bsm1/dry.csv, rain.csv and storm.csv.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.analysis.papers import Experiment, Finding, run, statement
from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.text import read_bytes
from wwtp_sim.influent.weather import WEATHERS
from wwtp_sim.plants.bsm1.rules import OxygenModel, fit_model, premises_of
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate

_TOLERANCE = 0.005  # the benchmark is fully specified, so its figures are held closer than a paper's
_OPEN_EQI = {"dry": 6690.11, "rain": 8951.33, "storm": 8197.72}
_OPEN_DRY = {"ae": 3341.39, "pe": 388.17, "oci": 16148.01}
_CLOSED = {
    "dry": {"eqi": 6123.02, "ae": 3698.34, "oci": 16382.40},
    "rain": {"eqi": 8184.73, "ae": 3671.35, "oci": 15984.55},
    "storm": {"eqi": 7220.72, "ae": 3720.92, "oci": 17253.57},
}
_SYNTHETIC = "Synthetic weather stands in for the official files, which have no open licence."
_HISTORY = "The protocol's warm-up is assumed; the published figure is met only if the rain file is run first."
_ADAPTED = "KLa is assumed as the input, since the paper's input would have to be twelve times saturation."

_FAIR_PI = {"kind": "pi", "gain": 50}
_FAST_PI = {"kind": "pi", "gain": 200, "integral_time": 0.001}
_GOLDEN_SHARE, _HOLD_H = 0.618034, 0.5


class Accuracy(NamedTuple):
    one_step_rmse: float
    free_run_rmse: float  # with the model's own oxygen fed back
    fit: float  # of the free run, in %


class OxygenIdentification(NamedTuple):
    model: OxygenModel
    fuzzy: Accuracy
    linear: Accuracy


def identify_oxygen(table: InfluentTable | None = None) -> OxygenIdentification:
    """A week to fit and a week to test, under a PI whose set-point jumps. Without a table the weather is synthetic."""
    scenario = built_in("oxygen").with_settings({"controller.kind": "pi"})
    jumps = range(round(scenario.duration_h / _HOLD_H))
    events = [Event(n * _HOLD_H, "setpoints.s_o", 1 + 2 * (_GOLDEN_SHARE * (n + 1) % 1)) for n in jumps]
    record = simulate((scenario if table is None else scenario.with_influent(table)).with_events(events)).columns
    half = scenario.samples // 2
    model = fit_model({name: values[: half + 1] for name, values in record.items()})
    held_out = {name: values[half:] for name, values in record.items()}
    fuzzy = _accuracy(held_out, model.rules.blended(premises_of(held_out)))
    return OxygenIdentification(model, fuzzy, _accuracy(held_out, np.tile(model.linear, (len(held_out["s_o"]), 1))))


def _accuracy(record: Columns, rules: Array) -> Accuracy:
    a, d, b, z = rules.T
    oxygen, driven = record["s_o"], d * record["s_o_4"] + b * record["kla"] + z
    free = oxygen.copy()
    for k in range(len(free) - 1):
        free[k + 1] = a[k] * free[k] + driven[k]
    one_step, free_run = (a * oxygen + driven)[:-1] - oxygen[1:], (free - oxygen)[1:]
    one_step_rmse, free_run_rmse = (float(np.sqrt(np.mean(error**2))) for error in (one_step, free_run))
    return Accuracy(one_step_rmse, free_run_rmse, 100 * (1 - free_run_rmse / float(oxygen[1:].std())))


def official(weather: str) -> InfluentTable | None:
    folder = os.environ.get("WWTP_REFERENCE_DATA")
    if not folder or not (path := Path(folder) / "bsm1" / f"{weather}.csv").is_file():
        return None
    return read_influent(read_bytes(path), path.name, ReadOptions()).table


def step_response(columns: Columns) -> tuple[float, int | None]:
    """Of the scenario oxygen-step: the overshoot in %, and the minutes to stay within 5 % of the step, if it does."""
    setpoints = columns["s_o_setpoint"]
    excess = (columns["s_o"] - setpoints)[setpoints == setpoints[-1]] / (setpoints[-1] - setpoints[0])
    minutes = int(np.flatnonzero(abs(excess) > 0.05).max(initial=-1)) + 1
    return max(100 * float(excess.max()), 0.0), minutes if minutes < len(excess) - 60 else None


def _scores(name: str, weather: str, settings: dict[str, Any] | None = None) -> dict[str, float]:
    scenario, table = built_in(name).with_settings({"influent.pattern": weather} | (settings or {})), official(weather)
    return simulate(scenario if table is None else scenario.with_influent(table)).metrics


def _compared(claim: str, published: Sequence[float], ours: Sequence[float], why: str, form: str = "{:.0f}") -> Finding:
    theirs, mine = (" / ".join(map(form.format, values)) for values in (published, ours))
    return statement(claim, theirs, mine, np.allclose(ours, published, rtol=_TOLERANCE), why, assumed=bool(why))


def _source(weather: str) -> tuple[str, str]:
    """The weather's name, and the assumption that comes with it."""
    return (f"synthetic {weather}", _SYNTHETIC) if official(weather) is None else (f"official {weather}", "")


def _weathers() -> list[str]:
    """Synthetic rain and storms could meet the published figures only by chance, so they are not compared."""
    return [weather for weather in WEATHERS if weather == "dry" or official(weather) is not None]


def _steady_states() -> list[Finding]:
    settings = {"influent.pattern": "constant", "duration_h": 1}
    fixed, held = (simulate(built_in(name).with_settings(settings)).columns for name in ("bsm1-open-loop", "bsm1"))
    return [
        _compared(
            "BSM1 at rest, open loop: effluent NH₄ / NO₃ / TSS", (1.7333, 10.4152, 12.4969),
            [fixed[name][-1] for name in ("s_nh_e", "s_no_e", "tss_e")], "", "{:.3f}",
        ),
        _compared(
            "BSM1 at rest, PI: effluent NH₄ / NO₃ / recycle", (0.6719, 13.5243, 16485.61),
            [held[name][-1] for name in ("s_nh_e", "s_no_e", "q_a")], "", "{:.5g}",
        ),
    ]  # fmt: skip


def _open_loop() -> list[Finding]:
    findings = []
    for weather in _weathers():
        (name, why), scores = _source(weather), _scores("bsm1-open-loop", weather)
        history = _HISTORY if weather == "storm" else ""
        findings.append(_compared(f"Open loop, {name}: EQI", [_OPEN_EQI[weather]], [scores["eqi"]], why or history))
        if weather == "dry":
            ours = [scores[index] for index in _OPEN_DRY]
            findings.append(_compared(f"Open loop, {name}: AE / PE / OCI", list(_OPEN_DRY.values()), ours, why))
    return findings


def _closed_loop() -> list[Finding]:
    findings = []
    for weather in _weathers():
        published = _CLOSED[weather]
        (name, why), scores = _source(weather), _scores("bsm1", weather, {"plant.sensors": "realistic"})
        ours = [scores[index] for index in published]
        findings.append(_compared(f"Both PI loops, {name}: EQI / AE / OCI", list(published.values()), ours, why))
    return findings


def _oxygen_model() -> list[Finding]:
    found = identify_oxygen(official("dry"))
    ours = f"fit {found.fuzzy.fit:.0f} %; one rule, {found.linear.fit:.0f} %"
    claim = f"Four fuzzy rules predict the oxygen ({_source('dry')[0]})"
    return [statement(claim, "closely", ours, found.fuzzy.fit > max(75, found.linear.fit), _ADAPTED, assumed=True)]


def _oxygen_steps() -> list[Finding]:
    def against(kind: str, label: str) -> Finding:
        overshoot, minutes = step_response(run("oxygen-step", {"kind": kind}).columns)
        ours = f"{fuzzy[0]:.1f} % and {fuzzy[1]} min, against {overshoot:.1f} % and {minutes} min"
        holds = fuzzy[0] < overshoot and (fuzzy[1] or np.inf) < (minutes or np.inf)
        why = "With the same move weight, which is assumed, the two nearly tie."
        return statement(f"Fuzzy MPC overshoots less and settles sooner than {label}", "yes", ours, holds, why, True)

    fuzzy = step_response(run("oxygen-step").columns)
    reached = run("oxygen-step", {"law": "published"}).columns["s_o"][-1]
    why = "Its law penalises the input itself, so it gives up the set-point to save air."
    claim = "The published fuzzy MPC holds the oxygen at 2.5 mg/l"
    tracking = statement(claim, "yes", f"it ends at {reached:.2f} mg/l", abs(reached - 2.5) < 0.1, why)
    return [against("pid", "PID"), against("dmc", "DMC"), tracking]


def _oxygen_against_pi() -> list[Finding]:
    def against(label: str, fuzzy: dict[str, Any], pi: dict[str, Any], noise: float, why: str) -> Finding:
        ours, theirs = (
            _scores("oxygen", "dry", {f"controller.{k}": v for k, v in tuning.items()} | {"faults.s_o_noise": noise})
            for tuning in (fuzzy, pi)
        )
        claim = f"Fuzzy MPC clearly beats {label} ({_source('dry')[0]}): IAE"
        figures = f"{ours['iae_o']:.3g} against {theirs['iae_o']:.3g}"
        return statement(
            claim, "only its PID is tried", figures, ours["iae_o"] < 0.8 * theirs["iae_o"], why, assumed=True
        )

    return [
        against("a fast PI", {}, _FAST_PI, 0, "The paper tries one weak PID; a PI retuned here does about as well."),
        against("a fair PI under noise", {"bias_gain": 0.2}, _FAIR_PI, 0.1, "A fair PI is as good under this noise."),
    ]  # fmt: skip


EXPERIMENTS: tuple[Experiment, ...] = (
    _steady_states, _open_loop, _closed_loop, _oxygen_model, _oxygen_steps, _oxygen_against_pi,
)  # fmt: skip
