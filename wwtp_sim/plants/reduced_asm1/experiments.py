"""Matoug and Khadir (2017): GPC and adaptive GPC on a Takagi-Sugeno model of the reduced ASM1."""

from functools import cache
from itertools import groupby
from typing import Any

import numpy as np

from wwtp_sim.analysis.papers import Experiment, Finding, change, figures, listed, run, statement
from wwtp_sim.plants.reduced_asm1 import equations
from wwtp_sim.plants.reduced_asm1.controllers import FAIR
from wwtp_sim.plants.reduced_asm1.influent import LOADS
from wwtp_sim.plants.reduced_asm1.rules import REGRESSORS, premises, vertex_rules
from wwtp_sim.plants.reduced_asm1.settings import Parameters
from wwtp_sim.simulation.batch import Result

_SCENARIOS = ("reduced-asm1", "reduced-asm1-disturbed")
_PAPER = "Matoug 2017"
# Undisturbed and disturbed. The PID's two entries are exchanged, as the paper's text demands.
_TABLE_2 = {"ts-gpc": (4.5967, 4.8307), "ts-agpc": (4.3898, 127.5360), "ts-agpc2": (4.3898, 4.6243)}
_PID = (2.8917, 214.1286)
_SIGNALS = "The set-points, loads and limits are assumed; the paper only plots them."
_FORM = "How the model is turned into increments is not published, and is assumed."


@cache
def _runs(kind: str, **tuning: Any) -> list[Result]:
    return [run(scenario, {"kind": kind, **tuning}) for scenario in _SCENARIOS]


def _mae(kind: str, **tuning: Any) -> list[float]:
    return [result.metrics["mae_x"] for result in _runs(kind, **tuning)]


def _model() -> list[Finding]:
    result = _runs("ts-gpc")[1]
    plant, slope, worst = Parameters(**dict(result.scenario.config.plant)), np.empty(3), 0.0
    model, p = vertex_rules(plant), equations.constants(plant)
    for sample in range(0, len(result.columns["x"]), 10):
        row = {name: float(values[sample]) for name, values in result.columns.items()}
        state, inputs, load = (np.array([row[name] for name in names]) for names in (equations.STATES, ["q_w"], LOADS))
        p[equations.Q_A] = row["q_a"]
        equations.slope(state, inputs, load, p, slope)
        regressors, at = np.array([row[name] for name in REGRESSORS]), np.array(premises(plant, row))
        worst = max(worst, abs([rules.predict(regressors, at) for rules in model.values()] - slope).max())
    exact = bool(worst < 1e-9)
    ours = "exact" if exact else f"off by {worst:.2g} mg/l an hour"
    claim, source = "The 16-vertex model follows the plant", f"{_PAPER}, §3.5, fig. 3"
    return [statement(claim, source, "MSE 0.1614", ours, exact, "The premises' bounds are assumed.")]


def _leading_vertices() -> list[int]:
    """In their order, under TS-AGPC without disturbances."""
    return [
        int(vertex)
        for vertex, _ in groupby(
            run(_SCENARIOS[0], {"kind": "ts-agpc"}, plant={"premise_bounds": "extremes"}).columns["vertex"]
        )
    ]


def _vertices() -> list[Finding]:
    ours = _leading_vertices()
    return [
        statement(
            "The leading vertices without disturbances, with the bounds of lemma 1", f"{_PAPER}, §6, fig. 8",
            "5, 6 and 2 among them", ", ".join(map(str, ours)), {5, 6, 2} <= set(ours),
            "The numbering is the paper's. Its run has high growth and air flow, and our assumed one has both low.",
        )
    ]  # fmt: skip


def _table_2() -> list[Finding]:
    source = f"{_PAPER}, table 2"
    findings = [
        figures(f"MAE of {kind.upper()}: undisturbed / disturbed", source, published, _mae(kind), "{:.2f}", _SIGNALS)
        for kind, published in _TABLE_2.items()
    ]
    pid = run("reduced-asm1-no-limits").metrics["mae_x"], _mae("pid")[1]
    claim = "MAE of the PID: undisturbed and without limits / disturbed and with them"
    limited = _mae("pid")[0]
    return [
        *findings,
        figures(claim, f"{source}, entries exchanged; figs 15 and 16", _PID, pid, "{:.2f}", _SIGNALS),
        statement(
            "Limits make the undisturbed PID far worse: MAE without / with", f"{_PAPER}, §6, fig. 15", "yes",
            listed((pid[0], limited), "{:.2f}"), limited > 2 * pid[0], _SIGNALS,
        ),
    ]  # fmt: skip


def _ranking() -> list[Finding]:
    gpc, agpc, agpc2 = map(_mae, _TABLE_2)
    their_gpc, their_agpc, their_agpc2 = _TABLE_2.values()
    held = _mae("ts-agpc", form="held")[1] / _mae("ts-gpc", form="held")[1]
    gains = -change(agpc[0], gpc[0]), -change(agpc2[1], gpc[1])
    their_gains = -change(their_agpc[0], their_gpc[0]), -change(their_agpc2[1], their_gpc[1])
    return [
        statement(
            "TS-GPC keeps tracking when disturbed, which we take as an MAE up by under 25 %", f"{_PAPER}, §6, fig. 12",
            f"{change(*their_gpc[::-1]):+.0f} %", f"{change(*gpc[::-1]):+.0f} %", gpc[1] < 1.25 * gpc[0], _SIGNALS,
        ),
        statement(
            "TS-AGPC fails when disturbed: MAE over TS-GPC's", f"{_PAPER}, §6, fig. 10, table 2",
            f"{their_agpc[1] / their_gpc[1]:.0f} times", f"{agpc[1] / gpc[1]:.1f} times; held form {held:.1f}",
            max(agpc[1] / gpc[1], held) > 10, _FORM,
        ),
        statement(
            "Lead over TS-GPC of TS-AGPC, undisturbed / of TS-AGPC2, disturbed", f"{_PAPER}, §6, table 2",
            listed(their_gains, "{:.1f} %"), listed(gains, "{:z.1f} %"), min(gains) > 2, _FORM,
        ),
    ]  # fmt: skip


def _pid() -> list[Finding]:
    stuck = 100 * _runs("pid")[1].columns["saturated"].mean()
    limited, fair = _mae("pid")[0], _mae("pid", **FAIR)[0]
    best = min(_mae(kind, **form)[0] for kind in _TABLE_2 for form in ({}, {"form": "held"}))
    return [
        statement(
            "The PID sticks on its limits when disturbed", f"{_PAPER}, §6, fig. 14", "yes",
            f"{stuck:.0f} % of the time", stuck > 50, _SIGNALS,
        ),
        statement(
            "Undisturbed and with limits, GPC beats the paper's PID: MAE", f"{_PAPER}, §6, fig. 13", "yes",
            f"{best:.2f} against {limited:.2f}", best < limited, _SIGNALS,
        ),
        statement(
            "Undisturbed, GPC beats a PID of any tuning: MAE", f"{_PAPER}, §6, fig. 13", "yes",
            f"{best:.2f} against {fair:.2f}", best < fair,
            f"On the assumed signals and limits, a PI with anti-windup (gains {FAIR['kp']:g} and {FAIR['ki']:g}) "
            "beats the best GPC at the published horizon.",
        ),
    ]  # fmt: skip


EXPERIMENTS: tuple[Experiment, ...] = (_model, _vertices, _table_2, _ranking, _pid)
