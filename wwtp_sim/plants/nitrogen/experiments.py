"""El Bahja, Vega and Tadeo (2022): economic MPC in two layers against one, in the second week of storm weather."""

from functools import cache

from wwtp_sim.analysis.papers import Experiment, Finding, OwnResult, change, figures, listed, run, statement
from wwtp_sim.plants.nitrogen.equations import constants, solids_nitrogen
from wwtp_sim.plants.nitrogen.settings import Parameters
from wwtp_sim.process.asm1 import OXYGEN_IN_NITRATE

_PAPER, _SCENARIO, _SCORED_H = "El Bahja 2022", "nitrogen-storm", 168
_RIVAL = "The biomass, and the rival's set-points and weights, are not published; BSM1's are assumed."
# The label, the figure of one layer and of two, and what explains a difference.
_TABLE_5 = {
    "oci": ("Overall cost, kWh/d", 1870.90, 1592.10, _RIVAL),
    "ae": ("Aeration, kWh/d", 1449.40, 1190.40, _RIVAL),
    "pe": ("Pumping, kWh/d", 421.55, 401.64, "With less air, the assumed 1 mg/l of anoxic nitrate takes more recycle."),
    "eq": ("Effluent quality, kg/d", 5897.0, 5845.0, "The assumed rival spends air to keep the ammonium far lower."),
}


@cache
def _scores(kind: str, objective: str = "cost") -> dict[str, float]:
    """The reading that favours the paper: the cost of its equation 6, and of table 4 only what can be kept."""
    return run(_SCENARIO, {"kind": kind, "objective": objective}).metrics


def least_total_nitrogen(plant: Parameters) -> float:
    """A floor on the steady effluent at the usual load, whatever the inputs and the rates of growth.

    All of the COD denitrifies, all of the ammonium is nitrified, and the biomass grown on both takes up its share.
    """
    denitrified = plant.start_s_in * (1 - plant.y_h) / OXYGEN_IN_NITRATE
    grown = plant.y_h * plant.start_s_in + plant.y_a * plant.start_nh_in
    return plant.start_nh_in - denitrified - plant.i_xb * grown + solids_nitrogen(constants(plant))


def _table_5() -> list[Finding]:
    one, two = _scores("one-layer"), _scores("two-layer")
    extra = change(two["oci"], one["oci"])
    findings = [
        statement(
            "Two layers cost less than one, with the objective of eq. 6 (the next row judges by how much)",
            f"{_PAPER}, §8 and §9",
            "less",
            f"{'less' if extra < 0 else 'more'} ({extra:+.1f} %)",
            extra < 0,
            _RIVAL,
        )
    ]
    for name, (label, first, second, why) in _TABLE_5.items():
        published, ours = ((a, b, change(b, a)) for a, b in ((first, second), (one[name], two[name])))
        claim, form = f"{label}: one layer / two", "{:.0f} / {:.0f} ({:+.1f} %)"
        findings.append(figures(claim, f"{_PAPER}, table 5", published, ours, form, why))
    return findings


def _limits() -> list[Finding]:
    table_4 = run("nitrogen-published").metrics
    ammonium = 100 * _scores("two-layer")["hours_over_limit"] / _SCORED_H
    total = 100 * table_4["hours_over_total_n"] / _SCORED_H
    return [
        statement(
            "Ammonium stays under 4 mg/l, with only a ceiling of 3.5 in the plan", f"{_PAPER}, §8, fig. 7a",
            "most of the time", f"above for {ammonium:.0f} % of the time", ammonium < 50,
            "The soft ceiling and its penalty are assumed.",
        ),
        statement(
            "Total nitrogen stays under 18 mg/l, with the limits of table 4 in the plan", f"{_PAPER}, §8, fig. 7b",
            "most of the time", f"above for {total:.0f} % of the time", total < 50,
            f"At BSM1's mean dry load the model's carbon leaves at least {least_total_nitrogen(Parameters()):.1f} mg/l "
            "under any controller. The weather, the biomass and the softening of the limits are assumed.",
        ),
    ]  # fmt: skip


def _own() -> list[OwnResult]:
    two = _scores("two-layer")
    lean = run(_SCENARIO, {"kind": "one-layer", "energy_weight": 0.0}, setpoints={"o_2": 1.0}).metrics
    gradient = _scores("two-layer", "gradient")
    free, calm = (run("nitrogen", tuning).metrics for tuning in ({}, {"state_rate": 1}))
    return [
        OwnResult(
            "Two layers against oxygen held at 1 mg/l: overall cost, and the ammonium's peak",
            f"{change(two['oci'], lean['oci']):+.1f} %; {two['max_nh_2']:.1f} against {lean['max_nh_2']:.1f} mg/l",
            "The rival's set-point decides the saving. Against this one, two layers buy a lower peak.",
        ),
        OwnResult(
            "Two layers with the squared gradient of eq. 9, against one layer: overall cost / aeration / pumping",
            listed((change(gradient[name], _scores("one-layer")[name]) for name in ("oci", "ae", "pe")), "{:+.1f} %"),
            "The gradient puts no price on the recycle, so our assumed weights decide it. The claims use eq. 6.",
        ),
        OwnResult(
            "Eq. 6's bound on the trajectory's rate, at 1 mg/l per h, against none: overall cost of three days",
            f"{change(calm['oci'], free['oci']):+.1f} %",
            "The paper gives no value for the bound.",
        ),
    ]


EXPERIMENTS: tuple[Experiment, ...] = (_table_5, _limits, _own)
