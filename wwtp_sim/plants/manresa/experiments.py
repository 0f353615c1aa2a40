"""Vallejo and Vega (2019, 2021): fuzzy model-based predictive control (FMBPC) of the Manresa plant."""

import math
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from wwtp_sim.analysis.papers import Experiment, Finding, OwnResult, change, figures, listed, run, statement
from wwtp_sim.core.arrays import Array
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.plants.manresa.identification import identify
from wwtp_sim.plants.manresa.law import published_eigenvalue
from wwtp_sim.simulation.batch import Result

_LAW, _STABILITY, _CONSTRAINTS = "Vallejo 2019", "Vallejo 2021 (Processes)", "Vallejo 2021 (RIAI)"
_INFLUENT = "The influent records are not published; a stand-in is assumed."
_IDENTIFIED = "Neither the influent nor this case's whole model is published; stand-ins are assumed."
_STEADY_FLOW = "The influent, and the steady state from which the increments count, are assumed."
_NOMINAL = {"s": 55.0, "x": 2000.0, "q_i": 1300.0, "s_i": 366.67, "q_r": 570.0, "q_r_prev": 570.0}
_PI_ON_S, _PI_ON_X = ({"kind": "pi", "on": on, "kp": 1.0, "ki": 0.1} for on in "sx")
_FAIR_PI = {"kind": "pi", "on": "x", "kp": 5.0, "ki": 1.0}
# By case and output: the ISE under FMBPC, and under the PI on s.
_TABLE_11 = {
    ("c", "x"): (1.1959e5, 4.3241e6),
    ("d", "x"): (1.2063e6, 6.7338e6),
    ("c", "s"): (3.9824e5, 4.0415e5),
    ("d", "s"): (3.9619e5, 4.0415e5),
}
_SUB_CASES = {"a": 200, "b": 100, "c": 5}  # table 1: the bound on the increment, in m³/h
_CLOSELY = 3  # %, rms: our reading of what the papers only plot


@cache
def _case(name: str, **controller: Any) -> Result:
    return run(name, controller)


def _ise(case: str, **controller: Any) -> float:
    return _case(f"case-{case}", **controller).metrics["ise_x"]


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2))


def _follows(label: str, source: str, scenarios: list[str], why: str) -> Finding:
    runs = [_case(name).columns for name in scenarios]
    misses = [100 * _rms(columns["x"] - columns["x_reference"]) / columns["x"].mean() for columns in runs]
    claim = f"{label}: x follows its reference trajectory, which we take as within {_CLOSELY} %"
    return statement(claim, source, "closely", f"{listed(misses, '{:.1f}')} %, rms", max(misses) < _CLOSELY, why)


def reference_gains(model: str, horizon: int) -> Array:
    """P₁₀ Mₐ⁻¹ of equation 36, as printed: the flow for each mg/l of the references of s and x, at the usual rest."""
    rows = []
    for rules in built_in_model(model).outputs.values():
        point = np.array([[_NOMINAL[name] for name in rules.regressors]])
        blend = dict(zip(rules.regressors, rules.blended(point)[0], strict=False))
        rows.append([blend.get(name, 0.0) for name in ("s", "x", "q_r", "q_r_prev")])
    a, b = np.hsplit(np.array(rows), 2)
    powers = [np.linalg.matrix_power(a, n) for n in range(horizon)]
    return np.linalg.inv(powers[-1] @ b + np.sum(powers[:-1], axis=0) @ b @ [[1, 0], [1, 0]])[0]


def _model_and_law() -> list[Finding]:
    fit, (of_s, of_x) = identify().metrics, reference_gains("fm1", 6)
    return [
        figures(
            "Case D's model, VAF on held-out data: s / x", f"{_LAW}, §3.5.2, fig. 10",
            (95, 66), (fit["vaf_s"], fit["vaf_x"]), "{:.0f} %",
            "The records are not published; a designed experiment is assumed, and fits x better.",
        ),
        statement(
            "The law brings both outputs to their references: flow for each mg/l of that of s / x",
            f"{_LAW}, §4.2.2, eqs 33 to 36", "both count", f"{listed((of_s, of_x), '{:z.2f}')} m³/h, with FM1",
            abs(of_s) > 1e-6 * abs(of_x),
            "In the papers' models x depends on neither s nor the last flow, so s drops out of equation 36 on any "
            "influent. It can still stay near a set-point that suits the biomass's.", own_terms=True,
        ),
    ]  # fmt: skip


def _constant_setpoints() -> list[Finding]:
    findings = [_follows("Cases A / B", f"{_LAW}, §5.2.1, figs 14 and 17", ["case-a", "case-b"], _IDENTIFIED)]
    shares = [100 * _ise(case) / _ise(case, **_PI_ON_S) for case in "cd"]
    findings.append(
        statement(
            "Cases C / D: FMBPC holds x far better than the PI on s, which we take as under half its ISE",
            f"{_LAW}, §5.2.2 and §6", "yes", f"{listed(shares, '{:.2g}')} % of it", max(shares) < 50, _IDENTIFIED,
        )
    )  # fmt: skip
    for (case, output), published in _TABLE_11.items():
        ours = [_case(f"case-{case}", **pi).metrics[f"ise_{output}"] for pi in ({}, _PI_ON_S)]
        findings.append(
            figures(
                f"Case {case.upper()}, ISE of {output}: FMBPC / PI on s", f"{_LAW}, table 11",
                (*published, change(*published)), (*ours, change(*ours)), "{:.3g} / {:.3g} ({:+.1f} %)",
                _INFLUENT if case == "c" else _IDENTIFIED,
            )
        )  # fmt: skip
    return findings


def _stability() -> list[Finding]:
    published = "0.7759 / 0.8336 / 0.8799"
    values = (published_eigenvalue(0.88, horizon) for horizon in (6, 10, 100))
    ours = listed((math.floor(1e4 * value) / 1e4 for value in values), "{:.4f}")  # the paper cuts, and does not round
    claim, source = "Closed-loop eigenvalue of the worked example, H = 6 / 10 / 100", f"{_STABILITY}, §6.1, table 8"
    return [statement(claim, source, published, ours, ours == published, "Its formula gives others.", own_terms=True)]


def _moving_setpoints() -> list[Finding]:
    def mean_s(case: str, **controller: Any) -> float:
        return _case(f"case-{case}", **controller).metrics["mean_s"]

    means = mean_s("2", **_PI_ON_S), mean_s("2"), mean_s("3")
    return [
        _follows("Cases 1 / 2 / 3", f"{_STABILITY}, §6.2, figs 5, 8 and 11", ["case-1", "case-2", "case-3"], _INFLUENT),
        statement(
            "Little biomass raises s, and more so at full load: mean in test 2a / case 2 / case 3",
            f"{_STABILITY}, §6.2.2 and §6.2.3", "rising", f"{listed(means, '{:.0f}')} mg/l",
            all(first < second for first, second in pairwise(means)), _INFLUENT,
        ),
    ]  # fmt: skip


def _against_pi() -> list[Finding]:
    def lower(claim: str, where: str, first: float, second: float, why: str, form: str = "{:.3g}") -> Finding:
        ours = f"{form} against {form}".format(first, second)
        return statement(claim, f"{_STABILITY}, {where}", "yes", ours, first < second, why)

    by_eye = f"{_INFLUENT} The paper judges by its plots; the ISE also counts the slow reference trajectory as error."
    tests = {"1a": "§6.2.1, fig. 6", "1b": "§6.2.1, fig. 7", "2a": "§6.2.2, fig. 9", "2b": "§6.2.3, fig. 10"}
    findings = []
    for test, where in tests.items():
        case, pi = test[0], _PI_ON_S if test[1] == "a" else _PI_ON_X
        claim = f"Test {test}: FMBPC tracks x better than the paper's PI on {pi['on']}: ISE"
        findings.append(lower(claim, where, _ise(case), _ise(case, **pi), by_eye))
    harder = "The influent is assumed, and so are the harder gains, 5 and 1."
    ises = [_ise("1", **pi) for pi in (_FAIR_PI, _PI_ON_X)]
    swings = [_case("case-1", **pi).columns["s"].std() for pi in (_PI_ON_X, _FAIR_PI)]
    return [
        *findings,
        lower("Case 1: a harder PI on x tracks x better than the paper's: ISE", "§6.2.1", ises[0], ises[1], harder),
        lower(
            "Case 1: s varies less under the paper's PI on x than under a harder one: standard deviation", "§6.2.1",
            swings[0], swings[1], harder, "{:.1f}",
        ),
    ]  # fmt: skip


def _constraints() -> list[Finding]:
    runs = {case + sub: _case(f"clp-{case}{sub}").columns for case in "12" for sub in _SUB_CASES}
    increments = {name: abs(columns["q_r"] - columns["q_r_steady"]) for name, columns in runs.items()}
    beyond = {name: values - _SUB_CASES[name[1]] for name, values in increments.items()}
    saturated = [[100 * float((beyond[case + sub] > -0.01).mean()) for sub in _SUB_CASES] for case in "12"]
    apart = [100 * _rms(runs[f"{c}c"]["q_r"] - runs[f"{c}a"]["q_r"]) / runs[f"{c}a"]["q_r"].mean() for c in "12"]
    source = f"{_CONSTRAINTS}, §5"
    return [
        statement(
            "Sub-cases 1a to 2c: the corrections keep the increment within its bounds",
            f"{source}, table 1, figs 4 and 5", f"within {listed(_SUB_CASES.values(), '{}')} m³/h in both cases",
            f"at most {listed((values.max() for values in increments.values()), '{:.0f}')}",
            all(values.max() < 0.01 for values in beyond.values()), _STEADY_FLOW,
        ),
        statement(
            "The narrower the bounds, the longer the increment rests on them: a / b / c",
            f"{source}, figs 4 and 5", "rising",
            "; ".join(f"case {n}, {listed(shares, '{:.1f}')} %" for n, shares in enumerate(saturated, start=1)),
            all(a <= b < c for a, b, c in saturated), _STEADY_FLOW,
        ),
        statement(
            "Cases 1 / 2: the flow is much the same in each sub-case, which we take as within 10 %", source, "similar",
            f"c is {listed(apart, '{:.0f}')} % from a, rms", max(apart) < 10,
            f"{_STEADY_FLOW} With the assumed purge, case 1's 2200 mg/l cannot be held, and the flow climbs.",
        ),
        _follows("Sub-cases 1a / 2b", f"{source}, figs 4b and 5b", ["clp-1a", "clp-2b"], _STEADY_FLOW),
    ]  # fmt: skip


def _one_step_error(case: str, model: str) -> float:
    """The median error of the printed substrate rules along a run, in mg/l."""
    columns, rules = _case(f"case-{case}").columns, built_in_model(model).outputs["s"]
    columns = {**columns, "q_r_prev": np.roll(columns["q_r"], 1)}
    points = np.column_stack([columns[name][1:-1] for name in rules.regressors])
    return float(np.median(abs([rules.predict(point) for point in points] - columns["s"][2:])))


def _own() -> list[OwnResult]:
    wider = [run("case-c", pi, influent={"amplitude": 2}).metrics["ise_s"] for pi in ({}, _PI_ON_S)]
    apart = abs(_case("clp-2c", paradigm="open-loop").columns["q_r"] - _case("clp-2c").columns["q_r"]).max()
    return [
        OwnResult(
            "FMBPC against a retuned PI on x (gains 5 and 1): ratio of the ISE of x, cases 1 / 2 / 3 / C",
            listed((_ise(case) / _ise(case, **_FAIR_PI) for case in "123c"), "{:.2f}"),
            "After a step, most of FMBPC's error is its own slow reference trajectory.",
        ),
        OwnResult(
            "Case C with the influent's swings doubled, ISE of s: FMBPC / PI on s", listed(wider, "{:.3g}"),
            "The stand-in decides the levels, so meeting a printed one would prove little.",
        ),
        OwnResult(
            "The printed substrate rules, median error one sample ahead: FM1 in case 1 / FM2 in case 2",
            f"{listed((_one_step_error('1', 'fm1'), _one_step_error('2', 'fm2')), '{:.2g}')} mg/l",
            "Far from its own data a single rule may give absurd values; what counts is the blend.",
        ),
        OwnResult(
            "Sub-case 2c by the open-loop paradigm: largest difference in the flow", f"{apart:.3f} m³/h",
            "The two paradigms pose one problem in different unknowns.",
        ),
    ]  # fmt: skip


EXPERIMENTS: tuple[Experiment, ...] = (
    _model_and_law, _constant_setpoints, _stability, _moving_setpoints, _against_pi, _constraints, _own,
)  # fmt: skip
