"""Vallejo and Vega (2019, 2021): fuzzy model-based predictive control (FMBPC) of the Manresa plant."""

import math
from functools import cache
from typing import Any

import numpy as np

from wwtp_sim.analysis.papers import Experiment, Finding, change, figures, run, statement
from wwtp_sim.core.arrays import Array
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.plants.manresa.identification import identify
from wwtp_sim.plants.manresa.law import published_eigenvalue
from wwtp_sim.plants.manresa.programme import STEPS
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import Result
from wwtp_sim.simulation.loop import Simulation

_INFLUENT = "The papers' influent records are not published; a stand-in is assumed."
_IDENTIFIED = "The influent and this case's model are not published; stand-ins are assumed."
_NOMINAL = {"s": 55.0, "x": 2000.0, "q_i": 1300.0, "s_i": 366.67, "q_r": 570.0, "q_r_prev": 570.0}
_PI_ON_S = {"kind": "pi", "on": "s", "kp": 1.0, "ki": 0.1}
_FAIR_PI = {"kind": "pi", "on": "x", "kp": 5.0, "ki": 1.0}


@cache
def _case(name: str, **controller: Any) -> Result:
    return run(name, controller)


def _ise(name: str, **controller: Any) -> float:
    return _case(name, **controller).metrics["ise_x"]


def _identification() -> list[Finding]:
    metrics = identify().metrics
    ours = metrics["vaf_s"], metrics["vaf_x"]
    why = "The papers' records are not published; a designed experiment is assumed, and fits x better."
    return [figures("Identified model, VAF held out: s / x", (95, 66), ours, "{:.0f} %", why)]


def _printed_models() -> list[Finding]:
    findings = []
    for name in ("fm1", "fm2"):
        rules = built_in_model(name).outputs["s"]
        point = np.array([_NOMINAL[regressor] for regressor in rules.regressors])
        local = rules.coefficients @ point + rules.offsets
        worst = local[abs(local - _NOMINAL["s"]).argmax()]
        findings.append(
            statement(
                f"Every substrate rule of {name.upper()} is plausible at the steady state", "s stays near 55",
                f"worst rule gives {worst:.3g}", 0 < worst < 2 * _NOMINAL["s"],
                "The printed coefficients, cut to three digits, are assumed; some rules do not survive that.",
                assumed=True,
            )
        )  # fmt: skip
    return findings


def _stability() -> list[Finding]:
    published = "0.7759 / 0.8336 / 0.8799"
    values = (published_eigenvalue(0.88, horizon) for horizon in (6, 10, 100))
    ours = " / ".join(f"{math.floor(1e4 * value) / 1e4:.4f}" for value in values)  # the paper cuts, and does not round
    claim = "Closed-loop eigenvalue of the worked example, H = 6 / 10 / 100"
    return [statement(claim, published, ours, ours == published, "The paper's formula gives other values.")]


def _substrate_setpoint() -> list[Finding]:
    moved = abs(run("case-c", setpoints={"s": 90}).columns["q_r"] - _case("case-c").columns["q_r"]).max()
    return [
        statement(
            "The law steers s as well as x: effect on q_r of a set-point of 90 for s", "both outputs",
            f"{moved:.1f} m³/h", bool(moved > 1),
            "Its first row involves only the biomass. The setting controller.priority gives s a say.",
        )
    ]  # fmt: skip


def _steady_cases() -> list[Finding]:
    fmbpc, pi = _case("case-c").metrics, _case("case-c", **_PI_ON_S).metrics
    case_d = change(_ise("case-d"), _ise("case-d", **_PI_ON_S))
    return [
        figures("Case C, ISE of x: FMBPC", [1.196e5], [fmbpc["ise_x"]], "{:.3g}", _INFLUENT),
        figures("Case C, ISE of x: PI on s", [4.32e6], [pi["ise_x"]], "{:.3g}", _INFLUENT),
        figures(
            "Case C, ISE of x against PI on s", [-97.2], [change(fmbpc["ise_x"], pi["ise_x"])], "{:+.1f} %", _INFLUENT
        ),
        figures(
            "Case C, ISE of s: FMBPC / PI on s", (3.98e5, 4.04e5), (fmbpc["ise_s"], pi["ise_s"]), "{:.3g}", _INFLUENT
        ),
        figures("Case D, ISE of x against PI on s", [-82], [case_d], "{:+.1f} %", _IDENTIFIED),
    ]


def _tracking() -> list[Finding]:
    def miss(name: str) -> float:
        """The rms distance of x from its reference trajectory, in % of its mean."""
        columns = _case(name).columns
        return 100 * math.sqrt(np.mean((columns["x"] - columns["x_reference"]) ** 2)) / columns["x"].mean()

    findings = []
    for label, cases, why in (("1 / 2 / 3", "123", _INFLUENT), ("A / B", "ab", _IDENTIFIED)):
        misses = [miss(f"case-{case}") for case in cases]
        ours = "rms " + " / ".join(f"{value:.1f} %" for value in misses)
        claim = f"Cases {label}: x follows its reference, within 3 %"
        findings.append(statement(claim, "closely", ours, max(misses) < 3, why, assumed=True))
    means = [_case(f"case-{case}").metrics["mean_s"] for case in "23"]
    why = "On the assumed influent, so little biomass cannot treat the load."
    return [*findings, figures("Cases 2 / 3: mean substrate, mg/l", (55, 55), means, "{:.0f}", why)]


def _against_pi() -> list[Finding]:
    cases = [f"case-{case}" for case in "123c"]
    findings = []
    for label, pi in (("the published PI on s", _PI_ON_S), ("a fair PI on x", _FAIR_PI)):
        ratios = [_ise(case) / _ise(case, **pi) for case in cases]
        lost = ", ".join(case[-1].upper() for case, ratio in zip(cases, ratios, strict=True) if ratio > 1)
        findings.append(
            statement(
                f"FMBPC beats PI: ISE of x over that of {label}, cases 1 / 2 / 3 / C", "below 1",
                " / ".join(f"{ratio:.2g}" if ratio < 0.1 else f"{ratio:.2f}" for ratio in ratios), not lost,
                f"{label[0].upper()}{label[1:]} (gains {pi['kp']:g} and {pi['ki']:g}) beats FMBPC in cases {lost}, "
                "mostly because FMBPC follows a deliberately slow reference after a step.",
            )
        )  # fmt: skip
    return findings


def _planned_flows(name: str) -> Array:
    """Every flow that the programme plans in a run. The flows applied would prove nothing, as they are clipped."""
    simulation, plans = Simulation(built_in(name)), []
    for _ in range(simulation.scenario.samples):
        failed = simulation.step()["fallback"]
        plans.append(np.full(STEPS, np.nan) if failed else simulation.controller.prediction()["q_r"][:STEPS])
    return np.array(plans)


def _constraints() -> list[Finding]:
    flows = {bound: _planned_flows(name) for name, bound in (("clp-1", 200), ("clp-2", 100))}
    inside = all(abs(planned - 570).max() < bound + 0.01 for bound, planned in flows.items())
    ours = " / ".join(f"{planned.min():.0f} to {planned.max():.0f}" for planned in flows.values())
    return [
        statement(
            "CLP 1 / 2: the programme keeps q_r in its limits, m³/h", "570 ± 200 / 570 ± 100", ours,
            inside, "The limits are assumed to hold for the real flow.", assumed=True,
        )
    ]  # fmt: skip


EXPERIMENTS: tuple[Experiment, ...] = (
    _identification, _printed_models, _stability, _substrate_setpoint,
    _steady_cases, _tracking, _against_pi, _constraints,
)  # fmt: skip
