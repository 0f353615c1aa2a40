"""What the Manresa plant records, draws and scores."""

from operator import itemgetter

from wwtp_sim.core.metrics import Metric, mean_of
from wwtp_sim.core.signals import FALLBACK, OUTSIDE, SATURATED, Alarm, Chart, Signal
from wwtp_sim.plants.manresa.settings import FLOW, MG_L
from wwtp_sim.process.figures import effort, figure, hours_over_limit, mean_error

SIGNALS = (
    Signal("s", "Substrate s", MG_L, "Organic matter (COD) left in the reactor and the effluent.", "blue"),
    Signal("x", "Biomass x", MG_L, "Micro-organisms in the reactor.", "green", digits=0),
    Signal("q_r", "Recycle q_r", FLOW, "Sludge pumped from the settler back to the reactor.", "purple", digits=0),
    Signal("q_i", "Inflow q_i", FLOW, "Wastewater from the sewer.", "sky", digits=0),
    Signal("s_i", "Influent substrate s_i", MG_L, "Organic matter (COD) in the inflow.", "orange", digits=0),
    Signal("x_d", "Top layer x_d", MG_L, "Biomass in the settler's top layer, and so in the effluent.", digits=0),
    Signal("x_b", "Feed layer x_b", MG_L, "Biomass in the settler's middle layer.", digits=0),
    Signal("x_r", "Bottom layer x_r", MG_L, "Biomass in the recycled and the wasted sludge.", digits=0),
    Signal("c", "Oxygen c", MG_L, "Dissolved oxygen in the reactor.", digits=2),
    Signal("f_k", "Aeration f_k", "", "The share of full aeration that the oxygen loop uses.", digits=2),
    Signal("q_p", "Purge q_p", FLOW, "Sludge wasted."),
    Signal("s_setpoint", "Set-point", MG_L, "The substrate wanted.", "blue", "setpoint"),
    Signal("x_setpoint", "Set-point", MG_L, "The biomass wanted.", "green", "setpoint", 0),
    Signal("c_setpoint", "Set-point", MG_L, "The oxygen wanted.", line="setpoint"),
    Signal("s_reference", "Reference", MG_L, "The path planned toward the set-point of s.", "blue", "reference"),
    Signal("x_reference", "Reference", MG_L, "The path planned toward the set-point of x.", "green", "reference"),
    Signal("s_prediction", "Predicted s", MG_L, "The substrate expected H samples on.", "blue"),
    Signal("x_prediction", "Predicted x", MG_L, "The biomass expected H samples on.", "green", digits=0),
    Signal("q_r_min", "Minimum", FLOW, "The pump's minimum.", line="limit", digits=0),
    Signal("q_r_max", "Maximum", FLOW, "The pump's maximum.", line="limit", digits=0),
    Signal("q_r_rate", "Rate limit", FLOW, "The pump's largest change in a sample.", line="limit"),
    Signal("s_max", "Ceiling", MG_L, "The soft ceiling on the substrate.", "blue", "limit"),
    Signal("s_permit", "Permit", MG_L, "The substrate allowed in the effluent.", line="limit"),
    Signal("q_r_change", "Recycle change", FLOW, "The change in q_r since the sample before."),
    Signal("at_min", "At the minimum", "", "1 while the pump's minimum binds."),
    Signal("at_max", "At the maximum", "", "1 while the pump's maximum binds."),
    Signal("at_rate", "At the rate limit", "", "1 while the limit on the pump's change binds."),
    Signal("at_ceiling", "At the ceiling", "", "1 while the ceiling on s shapes the move."),
    Signal("q_r_steady", "Steady flow", FLOW, "The flow that holds the frozen model at the set-points.", digits=0),
    Signal("at_peak", "At the peak", "", "1 while NMPC holds the pump back, as more recycle would wash sludge out."),
    Signal("x_r_estimate", "Estimated x_r", MG_L, "The bottom layer, as NMPC's filter has it.", digits=0),
    Signal("correction", "Correction", FLOW, "What the constrained controller added to the law's flow."),
    SATURATED,
    FALLBACK,
    OUTSIDE,
    figure("sludge_age", "Sludge age", "d", "Biomass in the reactor over the biomass leaving the plant a day."),
    figure("food_to_mass", "Food to mass", "1/d", "Substrate fed a day over the biomass in the reactor.", 2),
    figure("retention", "Retention time", "h", "The reactor's volume over the inflow."),
    figure("removal", "Removal", "%", "The share of the influent's substrate that is gone from the effluent."),
    figure("recycle_ratio", "Recycle ratio", "%", "The return sludge (RAS), q_r, over the inflow.", 0),
    figure("power", "Power", "kW", "Aeration and pumping, by the formulas of BSM1."),
)

CHARTS = (
    Chart("Substrate s", ("s", "s_setpoint", "s_reference", "s_max", "s_permit"), shade="at_ceiling"),
    Chart("Biomass x", ("x", "x_setpoint", "x_reference")),
    Chart("Recycle q_r", ("q_r", "q_r_min", "q_r_max"), shade="saturated"),
    Chart("Influent", ("q_i",), right=("s_i",)),
)

ALARMS = (Alarm("s", "high", 90, 1000), Alarm("x", "low", 400, 8000), Alarm("x_d", "high", 250, 2000))


def _ise(name: str) -> Metric:
    return Metric(
        f"ise_{name}", f"ISE of {name}", "(mg/l)²", f"The sum over the samples of ({name} − its set-point)².",
        lambda c: (c[name] - c[f"{name}_setpoint"]) ** 2, "sum",
    )  # fmt: skip


METRICS = (
    _ise("s"),
    _ise("x"),
    mean_error("s", "s", MG_L),
    mean_error("x", "x", MG_L),
    effort("Pump", "q_r", "q_r", FLOW),
    hours_over_limit({"s": "s_permit"}, "The time with s above its permit."),
    Metric("energy_kwh", "Energy", "kWh", "Aeration and pumping.", itemgetter("power"), "integral", live=True),
    Metric("max_s", "Highest substrate", MG_L, "The peak of s.", itemgetter("s"), "max"),
    mean_of("s", "Mean substrate", MG_L),
    mean_of("x", "Mean biomass", MG_L, level=True),
    mean_of("q_r", "Mean recycle", FLOW, level=True),
    mean_of("q_i", "Mean inflow", FLOW, level=True),
    mean_of("s_i", "Mean influent substrate", MG_L, level=True),
)  # fmt: skip
