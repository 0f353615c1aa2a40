"""El Bahja, Vega and Tadeo (2022): economic MPC in two layers against one, in the second week of storm weather."""

from functools import cache

from wwtp_sim.analysis.papers import Experiment, Finding, change, figures, run, statement

_SCENARIO, _SCORED_H = "nitrogen-storm", 168
# Table 5.
_ONE = {"ae": 1449.40, "pe": 421.55, "eq": 5897.0, "oci": 1870.90}
_TWO = {"ae": 1190.40, "pe": 401.64, "eq": 5845.0, "oci": 1592.10}
_RIVAL = "The rival's set-points are not published; BSM1's 2 mg/l of oxygen is assumed."
_LEVEL = "The biomass, the kinetics and the set-points are not published; those of BSM1 are assumed."


@cache
def _scores(kind: str) -> dict[str, float]:
    return run(_SCENARIO, {"kind": kind}).metrics


def _levels() -> list[Finding]:
    one, two = _scores("one-layer"), _scores("two-layer")
    labels = {"ae": "Aeration, kWh/d", "pe": "Pumping, kWh/d", "eq": "Effluent quality, kg/d"}
    return [
        figures(f"{label}: one layer / two", (_ONE[name], _TWO[name]), (one[name], two[name]), "{:.0f}", _LEVEL)
        for name, label in labels.items()
    ]


def _savings() -> list[Finding]:
    one, two = _scores("one-layer"), _scores("two-layer")

    def saving(name: str, label: str, why: str) -> Finding:
        changes = [change(_TWO[name], _ONE[name])], [change(two[name], one[name])]
        return figures(f"{label}, two layers against one", *changes, "{:+.1f} %", why)

    costs = (f"{second['oci']:.0f} against {first['oci']:.0f}" for first, second in ((_ONE, _TWO), (one, two)))
    ammonium, total = (100 * two[name] / _SCORED_H for name in ("hours_over_limit", "hours_over_total_n"))
    return [
        statement("Two layers cost less than one, kWh/d", next(costs), next(costs), two["oci"] < one["oci"], _RIVAL),
        saving("oci", "Overall cost", _RIVAL),
        saving("ae", "Aeration", _RIVAL),
        saving("pe", "Pumping", "With less air, it takes more recycle to hold the nitrate in tank 1."),
        saving("eq", "Effluent quality", "The saving comes from letting the ammonium rise to its limit."),
        statement(
            "Ammonium stays under 4 mg/l", "nearly always", f"above for {ammonium:.0f} % of the time",
            ammonium < 5, "The soft ceiling and its penalty are assumed.", assumed=True,
        ),
        statement(
            "Total nitrogen stays under 18 mg/l", "mostly", f"above for {total:.0f} % of the time",
            total < 50, "Without hydrolysis the model has too little carbon to denitrify that far.",
        ),
    ]  # fmt: skip


def _fair_rival() -> list[Finding]:
    two = _scores("two-layer")
    lean = run(_SCENARIO, {"kind": "one-layer", "energy_weight": 0.0}, setpoints={"o_2": 1.0}).metrics
    why = (
        "The rival's set-point decides the saving. Against this fair one, what two layers buy is the ammonium's peak: "
        f"{two['max_nh_2']:.1f} against {lean['max_nh_2']:.1f} mg/l."
    )
    changes = [change(_TWO["oci"], _ONE["oci"])], [change(two["oci"], lean["oci"])]
    return [figures("Overall cost, against oxygen held at 1 mg/l", *changes, "{:+.1f} %", why)]


EXPERIMENTS: tuple[Experiment, ...] = (_levels, _savings, _fair_rival)
