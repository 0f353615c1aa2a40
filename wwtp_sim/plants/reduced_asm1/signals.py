"""What the reduced ASM1 plant records, draws and scores."""

from operator import itemgetter

from wwtp_sim.core.metrics import Metric, mean_of
from wwtp_sim.core.signals import FALLBACK, OUTSIDE, SATURATED, Alarm, Chart, Signal, tracking_signals
from wwtp_sim.plants.reduced_asm1.settings import FLOW, MG_L
from wwtp_sim.process.figures import effort, figure, hours_over_limit, mean_error

SIGNALS = (
    *tracking_signals(Signal("x", "Biomass x", MG_L, "Heterotrophic bacteria in the tank.", "green")),
    Signal("s", "Substrate s", MG_L, "Soluble organic matter (COD) in the tank and the effluent.", "blue", digits=2),
    Signal("o", "Oxygen o", MG_L, "Dissolved oxygen in the tank.", "brown", digits=2),
    Signal("q_w", "Waste flow q_w", FLOW, "Sludge taken out of the plant; more of it lowers x.", "purple"),
    Signal("q_i", "Inflow q_i", FLOW, "Wastewater from the sewer.", "sky", digits=0),
    Signal("s_i", "Influent substrate s_i", MG_L, "Organic matter (COD) in the inflow.", "orange", digits=0),
    Signal("x_i", "Influent biomass x_i", MG_L, "Bacteria in the inflow.", "green", digits=0),
    Signal("q_a", "Air flow q_a", FLOW, "The scaled air flow.", digits=2),
    Signal("q_w_min", "Minimum", FLOW, "The pump's minimum.", line="limit", digits=0),
    Signal("q_w_max", "Maximum", FLOW, "The pump's maximum.", line="limit", digits=0),
    Signal("s_permit", "Permit", MG_L, "The substrate allowed in the effluent.", line="limit"),
    Signal("q_w_change", "Waste change", FLOW, "The change in q_w since the sample before."),
    Signal("vertex", "Leading vertex", "", "The vertex with the largest weight, from 1 to 16.", digits=0),
    SATURATED,
    FALLBACK,
    OUTSIDE,
    figure("sludge_age", "Sludge age", "d", "Biomass in the tank over the biomass wasted a day."),
    figure("food_to_mass", "Food to mass", "1/d", "Substrate fed a day over the biomass in the tank.", 2),
    figure("retention", "Retention time", "h", "The tank's volume over the inflow."),
    figure("removal", "Removal", "%", "The share of the influent's substrate that is gone from the effluent."),
    figure("power", "Power", "kW", "Aeration and the waste pump, by the formulas of BSM1."),
)

CHARTS = (
    Chart("Biomass x", ("x", "x_setpoint")),
    Chart("Waste flow q_w", ("q_w", "q_w_min", "q_w_max"), shade="saturated"),
    Chart("Substrate and oxygen", ("s", "s_permit"), right=("o",)),
    Chart("Influent biomass", ("x_i",)),
    Chart("Influent", ("q_i",), right=("s_i",)),
)

ALARMS = (Alarm("s", "high", 5, 500), Alarm("o", "low", 0.5, 10), Alarm("x", "low", 1000, 8000))

METRICS = (
    mean_error("x", "x", MG_L),
    effort("Pump", "q_w", "q_w", FLOW),
    hours_over_limit({"s": "s_permit"}, "The time with s above its permit."),
    Metric("energy_kwh", "Energy", "kWh", "Aeration and pumping.", itemgetter("power"), "integral", live=True),
    Metric("hours_saturated", "On a limit", "h", "The time with q_w on a limit.", itemgetter("saturated"), "integral"),
    mean_of("x", "Mean biomass", MG_L, level=True),
    mean_of("s", "Mean substrate", MG_L),
    mean_of("q_w", "Mean waste flow", FLOW, level=True),
    mean_of("q_i", "Mean inflow", FLOW, level=True),
)  # fmt: skip
