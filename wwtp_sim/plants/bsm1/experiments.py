"""The benchmark's reference results (Alex et al. 2008), and the oxygen control of Yang et al. (2014).

The official weather is used if WWTP_REFERENCE_DATA names a folder with bsm1/dry.csv, rain.csv and storm.csv.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.analysis.papers import Experiment, Finding, OwnResult, figures, listed, run, statement
from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.text import read_bytes
from wwtp_sim.influent.weather import WEATHERS
from wwtp_sim.plants.bsm1.rules import OxygenModel, fit_model, premises_of
from wwtp_sim.plants.bsm1.single_tank import CORRECTIONS, Tank, dmc, free_run_vaf, fuzzy_mpc, pid
from wwtp_sim.process.asm1 import S_O
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate_briefly

_TOLERANCE = 0.005  # the benchmark is fully specified, so its figures are held closer than a paper's
_OPEN_SOURCE, _CLOSED_SOURCE = "Alex 2008, appendix 4", "Alex 2008, appendix 5"
# EQI, AE and OCI.
_OPEN = {
    "dry": (6690.11, 3341.39, 16148.01),
    "rain": (8951.33, 3341.39, 15734.61),
    "storm": (8197.72, 3341.39, 17007.01),
}
_CLOSED = {
    "dry": (6123.02, 3698.34, 16382.40),
    "rain": (8184.73, 3671.35, 15984.55),
    "storm": (7220.72, 3720.92, 17253.57),
}
_OUR_FAULT = "The benchmark is fully specified, so this points to an error of ours."
_SYNTHETIC = "Synthetic weather stands in for the official files, which have no open licence."
_HISTORY = "The protocol's warm-up is assumed; the published figure is met only if the rain file is run first."
_READINGS = "The sample time and the model are not published; 1 to 60 min are tried, with models of two records."

_SAMPLES_MIN = (1, 5, 15, 60)
_WORKING_OXYGEN = 100  # mg/l in the single tank's inflow, which holds it near the set-points
_model_of = cache(Tank.identify)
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
    record = simulate_briefly(
        (scenario if table is None else scenario.with_influent(table)).with_events(events)
    ).columns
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


@cache
def _read(path: Path) -> InfluentTable:
    return read_influent(read_bytes(path), path.name, ReadOptions()).table


def official(weather: str) -> InfluentTable | None:
    folder = os.environ.get("WWTP_REFERENCE_DATA")
    if not folder or not (path := Path(folder) / "bsm1" / f"{weather}.csv").is_file():
        return None
    return _read(path)


def step_response(columns: Columns) -> tuple[float, int | None]:
    """Of the scenario oxygen-step: the overshoot in %, and the minutes to stay within 5 % of the step, if it does."""
    setpoints = columns["s_o_setpoint"]
    return _transient(columns["s_o"][setpoints == setpoints[-1]], setpoints[0], setpoints[-1], 1)


def _transient(oxygen: Array, start: float, setpoint: float, sample_min: int) -> tuple[float, int | None]:
    excess = (oxygen - setpoint) / (setpoint - start)
    minutes = sample_min * (int(np.flatnonzero(abs(excess) > 0.05).max(initial=-1)) + 1)
    return max(100 * float(excess.max()), 0.0), minutes if minutes < sample_min * len(excess) - 60 else None


def _told(transients: Iterable[tuple[float, int | None]]) -> str:
    return " / ".join("never settles" if took is None else f"{over:.1f} % and {took} min" for over, took in transients)


def _scores(name: str, weather: str, settings: dict[str, Any] | None = None) -> dict[str, float]:
    scenario, table = built_in(name).with_settings({"influent.pattern": weather} | (settings or {})), official(weather)
    return simulate_briefly(scenario if table is None else scenario.with_influent(table)).metrics


def _weather_name(weather: str) -> str:
    return f"{'synthetic' if official(weather) is None else 'official'} {weather}"


def _steady_states() -> list[Finding]:
    settings = {"influent.pattern": "constant", "duration_h": 1}
    fixed, held = (simulate_briefly(built_in(n).with_settings(settings)).columns for n in ("bsm1-open-loop", "bsm1"))
    return [
        figures(
            "At rest, open loop: effluent NH₄ / NO₃ / TSS", _OPEN_SOURCE, (1.7333, 10.4152, 12.4969),
            [fixed[name][-1] for name in ("s_nh_e", "s_no_e", "tss_e")], "{:.3f}", _OUR_FAULT, _TOLERANCE,
        ),
        figures(
            "At rest, both PI loops: effluent NH₄ / NO₃ / recycle", _CLOSED_SOURCE, (0.6719, 13.5243, 16485.61),
            [held[name][-1] for name in ("s_nh_e", "s_no_e", "q_a")], "{:.4f} / {:.3f} / {:.0f}",
            _OUR_FAULT, _TOLERANCE,
        ),
    ]  # fmt: skip


def _indices(
    label: str, source: str, name: str, published: Mapping[str, Sequence[float]], sensors: str
) -> list[Finding]:
    """Synthetic rain and storms could meet the published figures only by chance, so they are not compared."""
    findings = []
    for weather in (weather for weather in WEATHERS if weather == "dry" or official(weather) is not None):
        scores = _scores(name, weather, {"plant.sensors": sensors})
        why = _SYNTHETIC if official(weather) is None else _HISTORY if sensors == "ideal" else _OUR_FAULT
        claim, ours = f"{label}, {_weather_name(weather)}: EQI / AE / OCI", [scores[i] for i in ("eqi", "ae", "oci")]
        findings.append(figures(claim, source, published[weather], ours, "{:.0f}", why, _TOLERANCE))
    return findings


def _open_loop() -> list[Finding]:
    return _indices("Open loop", _OPEN_SOURCE, "bsm1-open-loop", _OPEN, "ideal")


def _closed_loop() -> list[Finding]:
    return _indices("Both PI loops", _CLOSED_SOURCE, "bsm1", _CLOSED, "realistic")


def _span(values: Sequence[float]) -> str:
    return f"{min(values):z.2f} to {max(values):z.2f}"


def _ends(setpoint: float, kla: float, identified_at: Sequence[float], printed_signs: bool = False) -> list[float]:
    """Where the published fuzzy MPC leaves the oxygen, under each reading of the paper."""
    tanks = [Tank(minutes, kla) for minutes in _SAMPLES_MIN]
    models = [(tank, _model_of(tank, oxygen_in)["s_o"]) for tank in tanks for oxygen_in in identified_at]
    return [tank.oxygen_under(fuzzy_mpc(rules, setpoint, printed_signs), 12)[-1] for tank, rules in models]


def _single_tank() -> list[Finding]:
    fits = np.min([free_run_vaf(_model_of(tank, 2), tank.record(seed=1)) for tank in map(Tank, _SAMPLES_MIN)], axis=0)
    findings = [
        statement(
            f"Single tank: four rules predict the {words}, which we take as a VAF over 90 %",
            f"Yang 2014, §3.2, {figure}", "closely", f"{fit:.1f} % at the worst sample time", fit > 90, _READINGS,
        )
        for words, figure, fit in zip(("oxygen", "nitrifiers"), ("fig. 2", "fig. 3"), fits, strict=True)
    ]  # fmt: skip
    for setpoint, h in CORRECTIONS.items():
        ends = [end for signs in (False, True) for end in _ends(setpoint, 0, (2, _WORKING_OXYGEN), signs)]
        findings.append(
            statement(
                f"Single tank: fuzzy MPC with h = {h} holds the oxygen at {setpoint:g} mg/l", "Yang 2014, §3.4, fig. 6",
                "yes", f"it ends at {max(ends):.2f} mg/l at most", any(abs(end / setpoint - 1) < 0.05 for end in ends),
                f"The law puts a price on the inflow's oxygen, of which this tank needs 100 mg/l. {_READINGS}",
            )
        )  # fmt: skip
    tank = Tank(15)
    laws = (
        fuzzy_mpc(_model_of(tank, _WORKING_OXYGEN)["s_o"], 2.5),
        pid(2.5),
        dmc(tank.step_response(_WORKING_OXYGEN), 2.5),
    )
    fuzzy, *rivals = transients = [_transient(tank.oxygen_under(law), 0, 2.5, tank.minutes) for law in laws]
    return [
        *findings,
        statement(
            "Single tank: fuzzy MPC overshoots less and settles sooner: it / PID / DMC", "Yang 2014, §3.4, figs 4 to 6",
            "yes", _told(transients),
            all(fuzzy[0] <= over and (fuzzy[1] or np.inf) < (took or np.inf) for over, took in rivals),
            "The sample time is not published; 15 min is assumed.",
        ),
    ]  # fmt: skip


def _aerated_tank() -> list[OwnResult]:
    return [
        OwnResult(
            "Yang's tank with BSM1's KLa of 240 /d, which the paper does not print: the oxygen without control / "
            "under its fuzzy MPC at 2 / at 2.5, in mg/l",
            " / ".join([f"{Tank(60, 240).uncontrolled()[S_O]:.2f}", *(_span(_ends(r, 240, [2])) for r in CORRECTIONS)]),
            "This tank rests between the two set-points, so the authors may have used it.",
        )
    ]


def _adapted_to_bsm1() -> list[OwnResult]:
    def iae(tuning: dict[str, Any], noise: float) -> float:
        settings = {f"controller.{name}": value for name, value in tuning.items()} | {"faults.s_o_noise": noise}
        return _scores("oxygen", "dry", settings | {"duration_h": 48, "score_from_h": 24})["iae_o"]

    weather, found = _weather_name("dry"), identify_oxygen(official("dry"))
    steps = [step_response(run("oxygen-step", {"kind": kind}).columns) for kind in ("fuzzy-mpc", "pid", "dmc")]
    return [
        OwnResult(
            f"Yang's rules adapted to tank 5, {weather}: fit of four rules / of one",
            listed((found.fuzzy.fit, found.linear.fit), "{:.0f} %"), "KLa is the input here.",
        ),
        OwnResult(
            "A step in tank 5, overshoot and settling: adapted fuzzy MPC / PID / DMC", _told(steps),
            "The two predictive laws have the same horizons and move weight.",
        ),
        OwnResult(
            f"One day, {weather}, IAE: adapted fuzzy MPC / a fast PI",
            listed((iae({}, 0), iae(_FAST_PI, 0)), "{:.2g}"), "Only fuzzy MPC is told the load.",
        ),
        OwnResult(
            "The same with a noisy probe: adapted fuzzy MPC with h = 0.2 / a fair PI",
            listed((iae({"bias_gain": 0.2}, 0.1), iae(_FAIR_PI, 0.1)), "{:.2g}"), "The noise is 0.1 mg/l.",
        ),
    ]  # fmt: skip


EXPERIMENTS: tuple[Experiment, ...] = (
    _steady_states, _open_loop, _closed_loop, _single_tank, _aerated_tank, _adapted_to_bsm1,
)  # fmt: skip
