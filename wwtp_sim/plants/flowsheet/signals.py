"""What a user's plant records, draws, scores and warns of."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.metrics import Metric, mean_of
from wwtp_sim.core.signals import FALLBACK, OUTSIDE, Alarm, Chart, Colour, Signal, Trouble
from wwtp_sim.plants.flowsheet.layout import Layout
from wwtp_sim.plants.flowsheet.settings import AIR, ALKALINITY, FLOW, MASS, MG_L, PERMITS, limits, permits
from wwtp_sim.process.figures import figure, hours_over_limit

_COLOURS: dict[str, Colour] = {"NH4": "brown", "TN": "green", "TP": "purple", "TSS": "orange"}
_LOW_ALKALINITY, _FAILING_TSS = 50.0, 40.0  # mg/l, the first as CaCO₃; rules of thumb
OUTSIDE_ITS_DATA = Trouble(
    "the plant is outside the data behind the fuzzy model, so its predictions are a guess",
    lambda c: c.get("outside_model", 0 * c["mlss"]) > 0,
)


def _tank_signals(layout: Layout, name: str) -> list[Signal]:
    biology, signals = layout.biology, []
    for component, what in biology.components.items():
        shown = component in (biology.oxygen, biology.ammonium, biology.nitrate)
        unit, label = "mol/m³" if component == "S_ALK" else MG_L, f"{what[0].upper()}{what[1:]}, {name}"
        signals.append(Signal(f"{name}.{component}", label, unit, f"The tank's {what}.", "blue", detail=not shown))
    return [
        *signals,
        Signal(f"{name}.TSS", f"TSS, {name}", MG_L, "The tank's suspended solids.", digits=0, detail=True),
        Signal(f"{name}.air", f"Air, {name}", AIR, "The air blown into the tank, at 0 °C and 1 atm.", digits=0),
    ]


def _stream_signals(layout: Layout) -> list[Signal]:
    signals = [Signal("effluent.NO3", "Effluent nitrate", MG_L, "As nitrogen, with nitrite.")]
    for name, limit in permits(layout).items():
        what, colour = PERMITS[short := name.removeprefix("effluent.")][0], _COLOURS.get(short, "grey")
        digits = 2 if short in ("NH4", "TP") else 1
        signals.append(Signal(name, f"Effluent {what}", MG_L, "With what is in its solids.", colour, digits=digits))
        signals.append(Signal(limit, "Permit", MG_L, f"The {what} allowed in the effluent.", colour, "limit"))
    raw = {"COD": "COD", "NH4": "ammonium", "TKN": "TKN", "TSS": "solids"}
    raw |= {"TP": "phosphorus"} if "effluent.TP" in permits(layout) else {}
    help = "Before any primary settler."
    return signals + [Signal(f"influent.{name}", f"Influent {what}", MG_L, help) for name, what in raw.items()]


def signals(layout: Layout) -> tuple[Signal, ...]:
    money, probed = layout.money, layout.names[layout.probed]
    blanket = (
        Signal(
            "blanket", "Sludge blanket", "m", "Its height over the floor, at half the feed's solids.", "brown", digits=2
        ),
        Signal("blanket_share", "Settler fill", "%", "The blanket's height over the settler's depth.", digits=0),
    )
    listed = [
        *_stream_signals(layout),
        Signal("mlss", "MLSS", MG_L, "Suspended solids, as the mean of the tanks in service.", "purple", digits=0),
        Signal("srt_d", "SRT", "d", "Solids in the tanks over those leaving a day, in WAS and effluent."),
        Signal("srt_mean", "SRT, running mean", "d", "Over about half a day; the wasting loop reads it."),
        Signal("ras", "RAS", FLOW, "Return sludge.", digits=0),
        Signal("was", "WAS", FLOW, "Waste sludge."),
        Signal("do", "DO", MG_L, f"Dissolved oxygen in {probed}.", "blue", digits=2),
        Signal(
            "do_setpoint",
            "DO set-point",
            MG_L,
            f"The cascade's or FMBPC's, or else that of {probed}.",
            "blue",
            "setpoint",
        ),
        Signal("nh4", "Ammonium probe", MG_L, f"Ammonium in {probed}; the cascade reads it.", "purple", digits=2),
        Signal(
            "nh4_setpoint", "Set-point", MG_L, "The ammonium that the cascade or FMBPC aims for.", "brown", "setpoint"
        ),
        Signal("nh4_reference", "Reference", MG_L, "FMBPC's way to the ammonium's set-point.", "brown", "reference"),
        Signal("no3", "Held nitrate", MG_L, "The nitrate that FMBPC holds, as its sensor reads it.", "sky", digits=2),
        Signal("no3_setpoint", "Set-point", MG_L, "The nitrate that FMBPC aims for.", "sky", "setpoint"),
        Signal("no3_reference", "Reference", MG_L, "FMBPC's way to the nitrate's set-point.", "sky", "reference"),
        *blanket * layout.layered,
        Signal("air", "All air", AIR, "Into all tanks together.", "grey", digits=0),
        Signal("q_i", "Inflow", "m³/h", "Wastewater from the sewer.", "sky", digits=0),
        Signal("nh4_load", "Ammonium load", MASS, "The inflow times its ammonium.", "brown", digits=0),
        Signal("q_e", "Effluent flow", "m³/h", "The inflow less the WAS.", digits=0),
        Signal("temperature", "Water temperature", "°C", "In all tanks.", "orange"),
        Signal("price", "Price of power", f"{money}/kWh", "The tariff at this hour.", digits=3),
        Signal("primary_kg_d", "Primary sludge", MASS, "Solids that the primary settlers remove.", digits=0),
        Signal("nitrifiers", "Nitrifiers", MG_L, "Their COD, as the mean of the tanks."),
        figure("wasted_kg_d", "Solids wasted", MASS, "In the WAS.", 0),
        figure("solids_kg", "Solids in the plant", "kg", "In the tanks and the settlers in service.", 0),
        figure("ras_tss", "RAS solids", MG_L, "Suspended solids of the settlers' underflow.", 0),
        figure("return_ratio", "RAS ratio", "%", "The RAS over the inflow.", 0),
        figure("food_to_mass", "Food to mass", "1/d", "BOD5 fed to the tanks a day, over their solids.", 2),
        figure("alkalinity", "Lowest alkalinity", ALKALINITY, "In any tank.", 0),
        figure("oxygen_kg_d", "Oxygen uptake", MASS, "What the biology uses.", 0),
        figure("blower_power", "Blower power", "kW", "For all the air."),
        figure("power", "Power", "kW", "Blowers, pumps and mixers."),
        figure("cost", "Running cost", f"{money}/d", "Power, doses and the disposal of sludge.", 0),
        FALLBACK,
        OUTSIDE,
        Signal("nh4_limited", "Ammonium's input limited", "", "1 while FMBPC's input for it rests on a limit."),
        Signal("no3_limited", "Nitrate's input limited", "", "1 while FMBPC's input for it rests on a limit."),
        *(signal for name in layout.names for signal in _tank_signals(layout, name)),
    ]
    for name, *_ in layout.recycles:
        listed.append(Signal(f"{name}.flow", f"Recycle, {name}", FLOW, "Mixed liquor pumped.", digits=0))
        listed.append(
            Signal(f"{name}.nitrate", f"Nitrate probe, {name}", MG_L, "Where the zone that it feeds ends.", "sky")
        )
    listed += [Signal(f"{name}.rate", f"Dose, {name}", MASS, "What is dosed.", digits=0) for name, *_ in layout.doses]
    for name, about in limits(layout).declared().items():
        if not name.endswith("_permit"):
            listed.append(Signal(name, about.label, about.unit, about.help, line="limit", digits=0, detail=True))
    return tuple(listed)


def charts(layout: Layout) -> tuple[Chart, ...]:
    probed, limit = layout.tanks[layout.probed], permits(layout)
    nutrients = [name for name in ("effluent.NH4", "effluent.TN", "effluent.TP") if name in limit]
    oxygen = (f"{probed.name}.{layout.biology.oxygen}", *["do_setpoint"] * probed.looped)
    solids = Chart("Effluent solids", ("effluent.TSS", "tss_permit"))
    left, right = {"effluent.NH4": ("nh4_reference",)}, {"effluent.TN": ("no3", "no3_reference")}  # under FMBPC
    titles = {name: f"Effluent {PERMITS[name.removeprefix('effluent.')][0]}" for name in nutrients}
    return (
        *(Chart(titles[name], (name, limit[name], *left.get(name, ())), right.get(name, ())) for name in nutrients),
        *[solids] * layout.layered,
        Chart("DO and air", oxygen, right=("air",)),
        Chart("Sludge", ("mlss",), right=("blanket" if layout.layered else "srt_d",)),
        Chart("Influent", ("q_i",), right=("temperature",)),
    )


def alarms(layout: Layout) -> tuple[Alarm, ...]:
    settler = Alarm("effluent.TSS", "high", 30, 1000), Alarm("blanket_share", "high", 70, 100)
    effluent = Alarm("effluent.NH4", "high", 8, 200), Alarm("effluent.TN", "high", 25, 500)
    return Alarm("do", "low", 0.2, 8), *effluent, Alarm("mlss", "high", 7000, 20_000), *settler * layout.layered


def washed_out(c: Mapping[str, Any]) -> Any:
    return (c["nitrifiers"] < 0.001 * c["mlss"]) & (c["effluent.NH4"] > 1)


def troubles(layout: Layout) -> tuple[Trouble, ...]:
    failing = Trouble(
        "the settlers are failing: they cannot hold the sludge back, and it leaves with the effluent",
        lambda c: c["effluent.TSS"] > _FAILING_TSS,
    )
    effect = "ASM1 ignores that, so its nitrification is too hopeful" if layout.biology_kind == "asm1" else "dose some"
    return (
        *[failing] * layout.layered,
        Trouble(
            "the nitrifiers are washed out: they grow more slowly than sludge leaves, so ammonium passes", washed_out
        ),
        Trouble(
            f"the alkalinity is exhausted (below {_LOW_ALKALINITY:g} mg/l as CaCO₃), so the pH would fall; {effect}",
            lambda c: c["alkalinity"] < _LOW_ALKALINITY,
        ),
        Trouble(
            "the water has too little nitrogen for the sludge to grow; ASM1 goes on, and its ammonium is negative",
            lambda c: c["effluent.NH4"] < -0.01,
        ),
        OUTSIDE_ITS_DATA,
    )


def _pollution(c: Columns) -> Array:
    nitrate, kjeldahl = c["effluent.NO3"], c["effluent.TN"] - c["effluent.NO3"]
    units = 2 * c["effluent.TSS"] + c["effluent.COD"] + 30 * kjeldahl + 10 * nitrate + 2 * c["effluent.BOD"]
    return units * c["q_e"] * 24e-3


def metrics(layout: Layout) -> tuple[Metric, ...]:
    limit, money = permits(layout), layout.money

    def effluent(name: str, what: str) -> Metric:
        help, short = "In the effluent, weighted by its flow.", name.removeprefix("effluent.")
        return Metric(f"mean_{short.lower()}", f"Mean {what}", MG_L, help, itemgetter(name), weight="q_e")

    def total(name: str, label: str, unit: str, help: str, signal: str, per_hour: float) -> Metric:
        return Metric(name, label, unit, help, lambda c: c[signal] * per_hour, "integral", live=name != "sludge_kg")

    return (
        *(effluent(name, PERMITS[name.removeprefix("effluent.")][0]) for name in limit),
        effluent("effluent.NO3", "nitrate"),
        Metric("peak_nh4", "Peak ammonium", MG_L, "In the effluent.", itemgetter("effluent.NH4"), "max", live=True),
        Metric("eqi", "Effluent quality", MASS, "BSM1's index of the pollution discharged, EQI.", _pollution),
        hours_over_limit(limit, "The time above any permit."),
        total("energy_kwh", "Energy", "kWh", "Blowers, pumps and mixers.", "power", 1),
        total("money", "Cost", money, "Power, doses and the disposal of sludge.", "cost", 1 / 24),
        total("sludge_kg", "Solids wasted", "kg", "In the WAS.", "wasted_kg_d", 1 / 24),
        Metric(
            "effort", "Blower effort", AIR, "The sum of the sizes of all changes in the air.",
            lambda c: abs(np.diff(c["air"], prepend=c["air"][0])), "sum",
        ),
        mean_of("mlss", "Mean MLSS", MG_L, level=True),
        mean_of("srt_d", "Mean SRT", "d", level=True),
        mean_of("air", "Mean air", AIR, level=True),
        mean_of("q_i", "Mean inflow", "m³/h", level=True),
    )  # fmt: skip
