"""What the nitrogen plant records, draws and scores."""

from operator import itemgetter

from wwtp_sim.core.metrics import Metric, mean_of
from wwtp_sim.core.signals import FALLBACK, SATURATED, Alarm, Chart, Signal, tracking_signals
from wwtp_sim.plants.nitrogen.settings import FLOW, MG_L, PER_DAY
from wwtp_sim.process.figures import effort, figure, hours_over_limit

_ENERGY = "kWh/d"
TOTAL_N_PERMIT = 18.0


SIGNALS = (
    Signal("nh_2", "Effluent ammonium", MG_L, "Ammonium nitrogen in tank 2.", "orange", digits=2),
    *tracking_signals(Signal("o_2", "Oxygen, tank 2", MG_L, "Dissolved oxygen in tank 2.", "blue", digits=2)),
    *tracking_signals(Signal("no_1", "Nitrate, tank 1", MG_L, "Nitrate nitrogen in tank 1.", "green", digits=2)),
    Signal("kla", "Aeration KLa", PER_DAY, "The oxygen transfer coefficient of tank 2.", "purple", digits=0),
    Signal("q_a", "Recycle q_a", FLOW, "Water pumped from tank 2 back to tank 1, with its nitrate.", "brown", digits=0),
    Signal("q_in", "Inflow", FLOW, "Wastewater from the sewer.", "sky", digits=0),
    Signal("s_in", "Influent substrate", MG_L, "Readily degradable COD in the inflow.", digits=0),
    Signal("nh_in", "Influent ammonium", MG_L, "Ammonium nitrogen in the inflow.", "orange"),
    Signal("nh_1", "Ammonium, tank 1", MG_L, "Ammonium nitrogen in the anoxic tank."),
    Signal("s_1", "Substrate, tank 1", MG_L, "Readily degradable COD in the anoxic tank."),
    Signal("o_1", "Oxygen, tank 1", MG_L, "Oxygen that the recycle brings; the model never consumes it.", digits=2),
    Signal("no_2", "Effluent nitrate", MG_L, "Nitrate nitrogen in tank 2."),
    Signal("s_2", "Effluent substrate", MG_L, "Readily degradable COD in tank 2.", digits=2),
    Signal("total_n", "Total nitrogen", MG_L, "Ammonium, nitrate and solids in the effluent, after the sample."),
    Signal("nh_max", "Ceiling", MG_L, "The soft ceiling on the ammonium.", "orange", "limit"),
    Signal("nh_permit", "Permit", MG_L, "The ammonium allowed in the effluent.", line="limit"),
    Signal("no_min", "Floor", MG_L, "The soft floor on the nitrate in tank 1.", "green", "limit"),
    Signal("kla_min", "Minimum", PER_DAY, "The blower's minimum.", line="limit", digits=0),
    Signal("kla_max", "Maximum", PER_DAY, "The blower's maximum.", line="limit", digits=0),
    Signal("q_a_min", "Minimum", FLOW, "The pump's minimum.", line="limit", digits=0),
    Signal("q_a_max", "Maximum", FLOW, "The pump's maximum.", line="limit", digits=0),
    Signal("total_n_max", "Total N ceiling", MG_L, "The soft ceiling on the total nitrogen.", line="limit"),
    Signal("no_max", "Nitrate ceiling", MG_L, "The soft ceiling on the effluent's nitrate.", line="limit"),
    Signal("kla_rate", "Rate limit", PER_DAY, "The blower's largest change in a sample.", line="limit"),
    Signal("q_a_rate", "Rate limit", FLOW, "The pump's largest change in a sample.", line="limit", digits=0),
    Signal("kla_change", "Aeration change", PER_DAY, "The change in KLa since the sample before."),
    SATURATED,
    FALLBACK,
    figure("aeration", "Aeration", _ENERGY, "The blower's energy at this KLa.", 0),
    figure("pumping", "Pumping", _ENERGY, "The energy of the recycle and the waste pump.", 0),
    figure("pollution", "Pollution", "kg/d", "The effluent quality index now; lower is better.", 0),
    figure("removal", "Nitrogen removal", "%", "1 − the effluent's total nitrogen over the influent's ammonium.", 0),
    figure("retention", "Retention time", "h", "The volume of both tanks over the inflow."),
    figure("recycle_ratio", "Internal recycle ratio", "%", "The internal recycle over the inflow.", 0),
)

CHARTS = (
    Chart("Effluent ammonium", ("nh_2", "nh_max", "nh_permit"), right=("total_n",)),
    Chart("Oxygen and nitrate", ("o_2", "o_2_setpoint", "no_1", "no_1_setpoint")),
    Chart("Aeration and recycle", ("kla", "kla_max"), right=("q_a",), shade="saturated"),
    Chart("Influent", ("q_in",), right=("nh_in",)),
)

ALARMS = (Alarm("nh_2", "high", 5, 50), Alarm("total_n", "high", 32, 100), Alarm("o_2", "low", 0.05, 8))

METRICS = (
    Metric("eq", "Effluent quality", "kg/d", "Mean pollution; lower is better.", itemgetter("pollution"), live=True),
    Metric("ae", "Aeration energy", _ENERGY, "The mean over the samples.", itemgetter("aeration")),
    Metric("pe", "Pumping energy", _ENERGY, "The mean over the samples.", itemgetter("pumping")),
    Metric(
        "oci", "Overall cost", _ENERGY, "Aeration plus pumping energy.",
        lambda c: c["aeration"] + c["pumping"], live=True,
    ),
    effort("Blower", "kla", "KLa", PER_DAY),
    hours_over_limit({"nh_2": "nh_permit"}, "The time with the ammonium above its permit."),
    Metric(
        "hours_over_total_n", "Total N above 18", "h", "The time with the total nitrogen above 18 mg/l.",
        lambda c: (c["total_n"] > TOTAL_N_PERMIT).astype(float), "integral",
    ),
    Metric(
        "energy_kwh", "Energy", "kWh", "Aeration and pumping.",
        lambda c: (c["aeration"] + c["pumping"]) / 24, "integral", live=True,
    ),
    Metric("max_nh_2", "Highest ammonium", MG_L, "The peak in the effluent.", itemgetter("nh_2"), "max"),
    mean_of("nh_2", "Mean ammonium", MG_L),
    mean_of("total_n", "Mean total nitrogen", MG_L),
    mean_of("o_2", "Mean oxygen", MG_L, level=True),
    mean_of("q_in", "Mean inflow", FLOW, level=True),
)  # fmt: skip
