"""What BSM1 records and draws."""

from wwtp_sim.core.signals import FALLBACK, SATURATED, Alarm, Chart, Signal
from wwtp_sim.plants.bsm1.settings import FLOW, MG_L, TRANSFER
from wwtp_sim.process.figures import figure

SIGNALS = (
    Signal("s_o", "Oxygen, tank 5", MG_L, "Dissolved oxygen in the last tank.", "blue", digits=2),
    Signal("s_no", "Nitrate, tank 2", MG_L, "Nitrate nitrogen at the end of the unaerated zone.", "green", digits=2),
    Signal("kla", "Air, tank 5", TRANSFER, "The oxygen transfer coefficient KLa of the last tank.", "purple", digits=0),
    Signal("q_a", "Internal recycle", FLOW, "Nitrate-rich liquor pumped from tank 5 to tank 1.", "purple", digits=0),
    Signal("q_i", "Inflow", "m³/h", "Wastewater from the sewer.", "sky", digits=0),
    Signal("s_i", "Influent COD", MG_L, "Organic matter in the inflow.", "orange", digits=0),
    Signal("s_nh_i", "Influent ammonium", MG_L, "Ammonium nitrogen in the inflow.", "orange"),
    Signal("s_o_4", "Oxygen, tank 4", MG_L, "What flows into the last tank; fuzzy MPC reads it.", digits=2),
    Signal("s_s", "Substrate, tank 5", MG_L, "Readily degradable COD; in practice no probe measures it.", digits=2),
    Signal("s_nh", "Ammonium, tank 5", MG_L, "Ammonium nitrogen in the last tank.", digits=2),
    Signal("tss", "Solids, tank 5", MG_L, "Suspended solids of the mixed liquor.", digits=0),
    Signal("tss_r", "Solids, return", MG_L, "Suspended solids of the returned and the wasted sludge.", digits=0),
    Signal("q_e", "Effluent flow", "m³/h", "The inflow less the waste sludge.", digits=0),
    Signal("s_nh_e", "Effluent ammonium", MG_L, "Ammonium nitrogen that leaves the plant.", "brown", digits=2),
    Signal("s_no_e", "Effluent nitrate", MG_L, "Nitrate and nitrite nitrogen that leaves the plant."),
    Signal("n_tot_e", "Effluent nitrogen", MG_L, "Kjeldahl and nitrate nitrogen together.", "grey"),
    Signal("tss_e", "Effluent solids", MG_L, "Suspended solids that escape the settler."),
    Signal("cod_e", "Effluent COD", MG_L, "All organic matter that leaves the plant."),
    Signal("bod_e", "Effluent BOD5", MG_L, "The part of it that decays in five days."),
    Signal("iq", "Influent quality", "kg/d", "Pollution units that come in.", digits=0),
    Signal("eq", "Effluent quality", "kg/d", "Pollution units that leave.", digits=0),
    Signal("aeration", "Aeration", "kWh/d", "Energy for the air of all tanks.", digits=0),
    Signal("pumping", "Pumping", "kWh/d", "Energy for both recycles and the waste sludge.", digits=0),
    Signal("sludge", "Sludge made", "kg/d", "Solids wasted, plus the growth of the plant's stock.", digits=0),
    Signal("cost", "Cost index", "points", "Energy in kWh/d, plus 5 × sludge and 3 × carbon in kg/d.", digits=0),
    Signal("kla_change", "Air change", TRANSFER, "The change in KLa since the sample before."),
    Signal("s_o_setpoint", "Set-point", MG_L, "The oxygen wanted.", "blue", "setpoint", 2),
    Signal("s_no_setpoint", "Set-point", MG_L, "The nitrate wanted.", "green", "setpoint", 2),
    Signal("kla_min", "Minimum", TRANSFER, "The blower's minimum.", line="limit", digits=0),
    Signal("kla_max", "Maximum", TRANSFER, "The blower's maximum.", line="limit", digits=0),
    Signal("q_a_min", "Minimum", FLOW, "The pump's minimum.", line="limit", digits=0),
    Signal("q_a_max", "Maximum", FLOW, "The pump's maximum.", line="limit", digits=0),
    Signal("s_nh_permit", "Ammonium permit", MG_L, "The ammonium allowed in the effluent.", "brown", "limit"),
    Signal("n_tot_permit", "Nitrogen permit", MG_L, "The total nitrogen allowed in the effluent.", line="limit"),
    Signal("tss_permit", "Solids permit", MG_L, "The solids allowed in the effluent.", line="limit"),
    Signal("cod_permit", "COD permit", MG_L, "The COD allowed in the effluent.", line="limit"),
    Signal("bod_permit", "BOD5 permit", MG_L, "The BOD5 allowed in the effluent.", line="limit"),
    SATURATED,
    FALLBACK,
    figure("sludge_age", "Sludge age", "d", "Solids in the five tanks over the solids leaving the plant a day."),
    figure("food_to_mass", "Food to mass", "1/d", "BOD5 fed a day over the solids in the five tanks.", 2),
    figure("retention", "Retention time", "h", "The volume of the five tanks over the inflow."),
    figure("removal", "Removal", "%", "The share of the influent's COD that is gone from the effluent."),
    figure("recycle_ratio", "Internal recycle ratio", "%", "The internal recycle over the inflow.", 0),
    figure("power", "Power", "kW", "Aeration, pumping and mixing.", 0),
)

CHARTS = (
    Chart("Oxygen, tank 5", ("s_o", "s_o_setpoint")),
    Chart("Air, tank 5", ("kla", "kla_min", "kla_max"), shade="saturated"),
    Chart("Nitrate and recycle", ("s_no", "s_no_setpoint"), right=("q_a",)),
    Chart("Effluent ammonium", ("s_nh_e", "s_nh_permit")),
    Chart("Effluent nitrogen", ("n_tot_e", "n_tot_permit")),
    Chart("Influent", ("q_i",), right=("s_nh_i",)),
)

ALARMS = (
    Alarm("s_o", "low", 0.2, 6),
    Alarm("s_nh_e", "high", 12, 50),
    Alarm("n_tot_e", "high", 25, 80),
    Alarm("tss_e", "high", 30, 200),
)
