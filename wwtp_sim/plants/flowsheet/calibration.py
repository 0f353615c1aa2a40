"""What is measured in a user's plant, and which constants practitioners fit to it, in their order."""

from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.measurement import UNBOUNDED, Measurement, Quantity, Stage
from wwtp_sim.files import names
from wwtp_sim.plants.flowsheet import water
from wwtp_sim.plants.flowsheet.settings import layout_of

_IN_EFFLUENT: tuple[Quantity, ...] = ("NH4", "NO3", "TN", "TP", "COD", "BOD", "TSS")
_IN_INFLUENT: tuple[Quantity, ...] = ("COD", "TKN", "NH4", "TSS", "TP")


def quantities(config: AnyConfig) -> dict[str, Quantity]:
    layout = layout_of(config)
    found: dict[str, Quantity] = {"q_i": "flow", "temperature": "temperature"}
    found |= {f"influent.{name}": name for name in _IN_INFLUENT} | {f"effluent.{name}": name for name in _IN_EFFLUENT}
    found |= {"mlss": "MLSS", "ras_tss": "MLSS", "nh4": "NH4", "do": "DO", "air": "air"}
    found |= dict.fromkeys(("wasted_kg_d", "was", "srt_d", "blower_power", "power", "blanket"), "")
    for name in layout.names:
        found |= {f"{name}.{layout.biology.ammonium}": "NH4", f"{name}.{layout.biology.nitrate}": "NO3"}
        found |= {f"{name}.{layout.biology.oxygen}": "DO", f"{name}.S_PO4": "PO4", f"{name}.air": "air"}
    return {name: quantity for name, quantity in found.items() if name in config.description.signal}


def signal_of(config: AnyConfig, column: Measurement) -> str:
    """A probe that names no tank hangs at the end of the aeration. DO is the loops' own; air needs a unit."""
    layout, quantity = layout_of(config), column.quantity
    if quantity in ("temperature", "MLSS") or (quantity == "air" and column.unit):
        return quantity.lower()
    if column.place == "inlet":
        return {"flow": "q_i", "TN": "influent.TKN"}.get(quantity, f"influent.{quantity}")
    if column.place == "outlet":
        return f"effluent.{quantity}"
    component = {"NH4": layout.biology.ammonium, "NO3": layout.biology.nitrate}.get(quantity)
    named = [tank for tank in layout.names if f" {names.words(tank)} " in f" {names.words(column.name)} "]
    if named := [tank for tank in named if len(tank) > 2]:  # the N of NH4-N names no tank
        return f"{max(named, key=len)}.{component}" if component else ""
    if not component or column.name in names.UNAERATED:
        return ""
    return "nh4" if quantity == "NH4" else f"{layout.names[layout.probed]}.{component}"


def stages(config: AnyConfig) -> list[Stage]:
    """After Rieger et al. (2012): sludge first, as all else depends on it, and influent fractions before rates."""
    layout, kinds = layout_of(config), quantities(config)

    def measuring(*wanted: Quantity) -> tuple[str, ...]:
        return tuple(name for name, quantity in kinds.items() if quantity in wanted and "influent." not in name)

    fractions = water.fractionates(config)
    inert = {"influent.fractions.inert_solids": (3, 70)} if fractions else {"influent.inert_factor": UNBOUNDED}
    sludge = (*measuring("MLSS"), *(f"{name}.TSS" for name in layout.names), "wasted_kg_d", "was", "srt_d")
    nitrification = dict.fromkeys(("plant.mu_a", "plant.k_nh", "plant.k_oa", "plant.b_a"), UNBOUNDED)
    denitrification = {"plant.eta_g": (0.2, 1), "plant.k_oh": UNBOUNDED, "influent.fractions.readily": (4, 45)}
    phosphorus = {"plant.k_pre": UNBOUNDED} if any(dose.of in ("iron", "X_MeOH") for dose in layout.doses) else {}
    phosphorus |= {"plant.q_pp": UNBOUNDED, "influent.fractions.acetate": (5, 90), "plant.y_po4": (0.3, 0.6)}
    return [
        Stage("Sludge production", sludge, inert),
        Stage("Effluent solids", ("effluent.TSS",), {"plant.settler.f_ns": UNBOUNDED} if layout.layered else {}),
        Stage("Effluent COD", ("effluent.COD",), {"influent.fractions.inert_soluble": (1, 20)}),
        Stage("Nitrification", measuring("NH4"), nitrification),
        Stage("Denitrification", measuring("NO3", "TN"), denitrification),
        Stage("Phosphorus", measuring("TP", "PO4"), phosphorus),
        Stage("Oxygen transfer", (*measuring("air", "DO"), "blower_power", "power"), {"plant.air.alpha": UNBOUNDED}),
    ]


def operating_values(config: AnyConfig) -> list[str]:
    """Settings that a user may not know, and so may want fitted too."""
    recycles = [f"plant.recycles.{recycle.name}.flow" for recycle in layout_of(config).recycles]
    return ["plant.sludge.waste", *recycles, "plant.air.efficiency", "setpoints.nh4", "controller.nh4_gain"]
