"""Matoug and Khadir (2017): GPC and adaptive GPC on a Takagi-Sugeno model of the reduced ASM1."""

from functools import cache
from typing import Any

import numpy as np

from wwtp_sim.analysis.papers import Experiment, Finding, change, figures, run, statement
from wwtp_sim.plants.reduced_asm1 import equations
from wwtp_sim.plants.reduced_asm1.controllers import FAIR
from wwtp_sim.plants.reduced_asm1.influent import LOADS
from wwtp_sim.plants.reduced_asm1.rules import REGRESSORS, premises, vertex_rules
from wwtp_sim.plants.reduced_asm1.settings import Parameters

_SCENARIOS = ("reduced-asm1", "reduced-asm1-disturbed")
# Table 2, nominal and disturbed. The PID's two entries are swapped back, as the paper's text demands.
_PUBLISHED = {
    "ts-gpc": (4.5967, 4.8307),
    "ts-agpc": (4.3898, 127.5360),
    "ts-agpc2": (4.3898, 4.6243),
    "pid": (2.8917, 214.1286),
}
_SIGNALS = "The set-points, loads and limits are assumed; the paper only plots them."
_FORM = "How the model is turned into increments is not published, and is assumed."


@cache
def _mae(kind: str, **tuning: Any) -> tuple[float, ...]:
    return tuple(run(scenario, {"kind": kind, **tuning}).metrics["mae_x"] for scenario in _SCENARIOS)


def _model() -> list[Finding]:
    result = run(_SCENARIOS[1])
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
    claim = "The 16-vertex model follows the plant"
    return [statement(claim, "MSE 0.1614", ours, exact, "The premises' bounds are assumed.", assumed=True)]


def _table() -> list[Finding]:
    return [
        figures(f"MAE of {kind.upper()}, nominal / disturbed", published, _mae(kind), "{:.2f}", _SIGNALS)
        for kind, published in _PUBLISHED.items()
    ]


def _ranking() -> list[Finding]:
    gpc, agpc, agpc2 = (_mae(kind) for kind in ("ts-gpc", "ts-agpc", "ts-agpc2"))
    their_gpc, their_agpc, their_agpc2, _ = _PUBLISHED.values()
    held = _mae("ts-agpc", form="held")[1] / _mae("ts-gpc", form="held")[1]
    gains = -change(agpc[0], gpc[0]), -change(agpc2[1], gpc[1])
    their_gains = -change(their_agpc[0], their_gpc[0]), -change(their_agpc2[1], their_gpc[1])
    return [
        statement(
            "TS-GPC keeps tracking when disturbed: MAE up by under 25 %",
            f"{change(*their_gpc[::-1]):+.0f} %", f"{change(*gpc[::-1]):+.0f} %",
            gpc[1] < 1.25 * gpc[0], _SIGNALS, assumed=True,
        ),
        statement(
            "TS-AGPC collapses when disturbed: MAE over TS-GPC's",
            f"{their_agpc[1] / their_gpc[1]:.0f} times", f"{agpc[1] / gpc[1]:.1f} times; held form {held:.1f}",
            max(agpc[1] / gpc[1], held) > 10, _FORM, assumed=True,
        ),
        statement(
            "Lead over TS-GPC of TS-AGPC, nominal / TS-AGPC2, disturbed",
            "{:.1f} % / {:.1f} %".format(*their_gains), "{:z.1f} % / {:z.1f} %".format(*gains),
            min(gains) > 2, _FORM, assumed=True,
        ),
    ]  # fmt: skip


def _pid() -> list[Finding]:
    stuck = 100 * run(_SCENARIOS[1], {"kind": "pid"}).columns["saturated"].mean()
    fair = _mae("pid", **FAIR)
    variants = [_mae(kind, **form) for kind in ("ts-gpc", "ts-agpc", "ts-agpc2") for form in ({}, {"form": "held"})]
    best = np.min(variants, axis=0)
    return [
        statement(
            "The published PID sticks on its limits when disturbed", "yes", f"{stuck:.0f} % of the time",
            stuck > 50, _SIGNALS, assumed=True,
        ),
        statement(
            "No PID tuning matches GPC: MAE, disturbed", "none does", f"fair PID {fair[1]:.2f}, best GPC {best[1]:.2f}",
            bool((fair > best).all()),
            f"A fair PI (gains {FAIR['kp']:g} and {FAIR['ki']:g}, with anti-windup) beats every GPC variant at the "
            "published horizon; the published PID fails by windup.",
        ),
    ]  # fmt: skip


EXPERIMENTS: tuple[Experiment, ...] = (_model, _table, _ranking, _pid)
