"""What can be set on a user's plant. Each layout has groups of its own, with a key for each of its parts."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import create_model

from wwtp_sim.core.config import AnyConfig, InfluentSettings
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.settings import Settings, check_order, setting
from wwtp_sim.influent.weather import WEATHERS
from wwtp_sim.plants.flowsheet.layout import (
    BIOLOGIES,
    CURRENCIES,
    PARTS,
    SETTLERS,
    UNDERFLOW,
    Layout,
    completed,
    dosable,
)
from wwtp_sim.process import train

MG_L, FLOW, AIR, MASS, ALKALINITY = "mg/l", "m³/d", "Nm³/h", "kg/d", "mg/l CaCO₃"
SAMPLE_MIN, BSM1_SVI, MOST_FLOW = 5, 175.0, 1e8
# By effluent figure: what it is called, and BSM1's limit. That of phosphorus is assumed.
PERMITS = {
    "NH4": ("ammonium", 4.0),
    "TN": ("total nitrogen", 18.0),
    "TP": ("total phosphorus", 2.0),
    "TSS": ("solids", 30.0),
    "COD": ("COD", 100.0),
    "BOD": ("BOD5", 10.0),
}
LABORATORY = {
    "cod": ("COD", "All organic matter.", 20_000),
    "tkn": ("TKN", "Ammonium and organic nitrogen.", 2000),
    "nh4": ("Ammonium", "As nitrogen.", 2000),
    "tss": ("TSS", "It sets how much of the COD is particulate.", 20_000),
    "tp": ("Total phosphorus", "Only ASM2d uses it.", 500),
}
Fields = dict[str, Any]


class Nesting(Settings):
    """A file holds `TABLE.KEY` in a table, and `LIST.NAME.KEY` in a list of named tables."""

    @classmethod
    def nested(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in values.items():
            head, _, rest = key.partition(".")
            if head in PARTS:
                name, _, field = rest.rpartition(".")
                table.setdefault(head, {}).setdefault(name, {"name": name})[field] = value
            elif rest:
                table.setdefault(head, {})[rest] = value
            else:
                table[key] = value
        return {key: list(value.values()) if key in PARTS else value for key, value in table.items()}


class Parameters(Nesting):
    layout: ClassVar[Layout]

    @classmethod
    def flattened(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        table = dict(completed(table))
        if any("feed" in tank for tank in table["tanks"]):  # shares that are given must sum to 1 by themselves
            table["tanks"] = [{"feed": 0} | tank for tank in table["tanks"]]
        for key in PARTS.keys() & table.keys():
            for part in table.pop(key):
                table |= {f"{key}.{part['name']}.{field}": value for field, value in part.items() if field != "name"}
        return super().flattened(table)

    def of(self, part: str, name: str, key: str) -> Any:
        return getattr(self, f"{part}.{name}.{key}")

    def by_tank(self, key: str) -> list[Any]:
        return [self.of("tanks", name, key) for name in self.layout.names]

    def volumes(self) -> list[float]:
        """In service."""
        return [volume * share for volume, share in zip(*map(self.by_tank, ("volume", "in_service")), strict=True)]

    def feeds(self) -> list[float]:
        first, *others = self.by_tank("feed")
        return [max(1 - sum(others), 0.0) if first is None else first, *others]

    def check(self) -> None:
        values = dict(self)
        if abs(sum(self.feeds()) - 1) > 2e-3:  # thirds may be written 0.333
            raise InputError(f"The tanks' shares of the influent (feed) must sum to 1, not {sum(self.feeds()):.4g}.")
        if not any(self.volumes()):
            raise InputError("At least one tank must stay in service.")
        if values["sludge.srt"] is not None and values["sludge.mlss"] is not None:
            raise InputError("The wasting can hold plant.sludge.srt or plant.sludge.mlss, not both; turn one off.")
        for key in (f"tanks.{name}.{each}" for name in self.layout.names for each in ("on_min", "off_min")):
            if values[key] % SAMPLE_MIN:
                raise InputError(f"plant.{key} must be a multiple of {SAMPLE_MIN} min, not {values[key]:g}.")


class Influent(InfluentSettings, Nesting):
    pass


class Limits(Settings):
    def check(self) -> None:
        for low in (name for name in self.declared() if name.endswith("_min")):
            if getattr(self, high := f"{low[:-4]}_max") is not None:
                check_order(self, "limits", low, high)


class Setpoints(Settings):
    nh4: float = setting(
        1.5, "Ammonium set-point", "The cascade holds it in the last tank with a DO loop, and FMBPC in the effluent.",
        unit=MG_L, low=0.1, high=30, slider=(0.2, 8), step=0.1, heading="Air",
    )  # fmt: skip
    no3: float = setting(
        1.0, "Nitrate set-point", "FMBPC holds it, usually where the unaerated zone ends.",
        unit=MG_L, low=0.05, high=50, slider=(0.2, 8), step=0.1, heading="Sludge and flows",
    )  # fmt: skip


def layout_of(config: AnyConfig) -> Layout:
    return config.plant.layout


def number(default: float | None, label: str, help: str, unit: str, low: float, high: float, **traits: Any) -> Any:
    """A field for `create_model`. One without a default is blank, and called off unless `traits` say otherwise."""
    traits = ({"blank": "off"} if default is None else {}) | traits
    declared = setting(
        default if default is None else float(default), label, help, unit=unit, low=low, high=high, **traits
    )
    return float | None if "blank" in traits else float, declared


def _structure(default: str, label: str, help: str, choices: Mapping[str, str], section: str = "") -> Any:
    return str, setting(default, label, help, choices=choices, section=section, fixed=True)


def _tank_choice(layout: Layout, tank: int, label: str, help: str) -> Any:
    return _structure(layout.names[tank], label, help, {name: name for name in layout.names})


def _operated(heading: str, section: str = "", **traits: Any) -> dict[str, Any]:
    return {"heading": heading, "section": section, "operated": True} | traits


def _in_service(label: str, what: str, low: float = 0.0) -> Any:
    help = f"The share of {what} in use."
    return number(1, label, help, "", low, 1, step=0.05, **_operated("Plant", "In service"))


def _tank(layout: Layout, k: int) -> Fields:
    name, aerated, looped = layout.tanks[k]
    rest = {"blank": "rest"} if k == 0 else {}
    fixed_air = _operated("Air", "" if aerated and not looped else "Other air", relative=True, follows=f"{name}.air")
    return {
        "volume": number(1000, f"Volume, {name}", "Of all its lanes together; it is fully mixed.", "m³", 0.01, 1e7),
        "feed": number(None if rest else 0, f"Feed share, {name}", "Its share of the influent.", "", 0, 1, **rest),
        "oxygen": number(
            None, f"DO, {name}", "A loop holds this set-point; off leaves the tank to its fixed air.", MG_L, 0, 8,
            slider=(0.2, 4), step=0.1, **_operated("Air", "" if looped else "Other air"),
        ),
        "air": number(None, f"Fixed air, {name}", "It counts without a DO set-point.", AIR, 0, MOST_FLOW, **fixed_air),
        "kla": number(0, f"Fixed KLa, {name}", "At 15 °C; a DO set-point or fixed air comes first.", "1/d", 0, 2000),
        "on_min": number(60, f"Air on, {name}", "A timer's aerated time.", "min", 5, 1440, slider=(5, 240), step=5,
                         **_operated("Air", "Timers")),
        "off_min": number(0, f"Air off, {name}", "Its pause; 0 is no timer.", "min", 0, 1440, slider=(0, 240), step=5,
                          **_operated("Air", "Timers")),
        "in_service": _in_service(f"In service, {name}", "its lanes"),
    }  # fmt: skip


def _recycle(layout: Layout, n: int) -> Fields:
    name, source, target = layout.recycles[n]
    held = "A loop holds it with this flow, at the end of the unaerated zone that the recycle feeds."
    return {
        "from": _tank_choice(layout, source, f"From, {name}", "The tank that it draws from."),
        "to": _tank_choice(layout, target, f"To, {name}", "The tank that it leads to."),
        "flow": number(0, f"Recycle, {name}", "Mixed liquor pumped.", FLOW, 0, MOST_FLOW,
                       **_operated("Sludge and flows", relative=True)),
        "nitrate": number(None, f"Nitrate set-point, {name}", held, MG_L, 0.05, 20, slider=(0.2, 5), step=0.1,
                          **_operated("Sludge and flows", "Loops")),
    }  # fmt: skip


def _dose(layout: Layout, n: int) -> Fields:
    name, target, of = layout.doses[n]
    amount = "Carbon counts as COD, and alkalinity as CaCO₃."
    return {
        "to": _tank_choice(layout, target, f"To, {name}", "The tank that gets it."),
        "of": _structure(of, f"Of, {name}", "What is dosed.", dosable(layout.biology)),
        "rate": number(0, f"Dose, {name}", amount, MASS, 0, 1e7, **_operated("Sludge and flows", relative=True)),
        "price": number(0.5, f"Price, {name}", "The default is assumed.", f"{layout.money}/kg", 0, 1e6),
    }


def _sludge(layout: Layout) -> Fields:
    main, loop = _operated("Sludge and flows", relative=True), _operated("Sludge and flows", "Loops")
    last = layout.names[-1]
    sources = {UNDERFLOW: "The settlers' underflow", last: last}
    return {
        "return": number(18_446, "RAS", "Return sludge, from the settlers.", FLOW, 0, MOST_FLOW, **main),
        "return_ratio": number(None, "RAS paced at", "Of the inflow; it then sets the RAS.", "%", 1, 500,
                               slider=(20, 200), step=5, follows="return_ratio", **loop),
        "return_to": _tank_choice(layout, layout.return_to, "RAS goes to", "The tank that gets it."),
        "waste": number(385, "WAS", "Waste sludge; more of it shortens the SRT.", FLOW, 0, MOST_FLOW, **main),
        "srt": number(None, "Waste to an SRT of", "A loop then sets the WAS.", "d", 0.5, 200,
                      slider=(3, 30), step=0.5, follows="srt_d", **loop),
        "mlss": number(None, "Waste to an MLSS of", "A loop then sets the WAS.", MG_L, 200, 20_000,
                       slider=(1500, 6000), step=50, follows="mlss", **loop),
        "waste_from": _structure(last if layout.waste_from_tank else UNDERFLOW, "WAS comes from",
                                 "The underflow, or the last tank.", sources),
    }  # fmt: skip


def _settler(layout: Layout) -> Fields:
    svi = f"Sludge with a higher one settles worse; {BSM1_SVI:g} gives BSM1's settler."
    return {
        "kind": _structure("layers" if layout.layered else "ideal", "Model", "Only layers can fail.", SETTLERS),
        "area": number(1500, "Area", "Of all secondary settlers together.", "m²", 0.1, 1e7),
        "depth": number(4, "Depth", "From the weir to the floor.", "m", 1, 12),
        "svi": number(BSM1_SVI, "SVI", svi, "ml/g", 40, 400, step=5, heading="Plant", section="Water and sludge"),
        "in_service": _in_service("In service, settlers", "the secondary settlers", 0.01),
    } | {name: (float, train.settling(name, "Settling law")) for name in train.SETTLING}


def _tariff(layout: Layout) -> Fields:
    unit, assumed = f"{layout.money}/kWh", "The default is assumed."
    later = "It holds until the next hour that has a price."
    return {
        "currency": _structure(layout.currency, "Currency", "Only its sign changes.", CURRENCIES),
        "price": number(0.15, "Electricity", f"From midnight. {assumed}", unit, 0, 1e6),
        "sludge": number(300, "Sludge disposal", f"Of dry solids. {assumed}", f"{layout.money}/t", 0, 1e9),
    } | {
        f"from_{hour:02}": number(
            None, f"From {hour:02}:00", later, unit, 0, 1e6, blank="same", section="Price by hour"
        )
        for hour in range(1, 24)
    }


def parameters(layout: Layout) -> type[Parameters]:
    biologies, assumed = {kind: each.label for kind, each in BIOLOGIES.items()}, "The default is assumed."
    groups = {
        **{f"tanks.{name}": _tank(layout, k) for k, name in enumerate(layout.names)},
        **{f"recycles.{each.name}": _recycle(layout, n) for n, each in enumerate(layout.recycles)},
        **{f"doses.{each.name}": _dose(layout, n) for n, each in enumerate(layout.doses)},
        "sludge": _sludge(layout),
        "settler": _settler(layout),
        "primary": {
            "volume": number(0, "Primary settlers", "Their volume; 0 is none.", "m³", 0, 1e7),
            "in_service": _in_service("In service, primary settlers", "the primary settlers"),
        },
        "air": {
            "efficiency": number(28, "Transfer efficiency", f"SOTE, in clean water. {assumed}", "%", 2, 70),
            "alpha": number(0.6, "Alpha factor", f"Transfer in sludge over that in water. {assumed}", "", 0.1, 1.2),
            "depth": number(4.5, "Diffuser depth", f"Below the surface. {assumed}", "m", 0.5, 20),
            "blower_efficiency": number(65, "Blower efficiency", f"From wire to air. {assumed}", "%", 10, 100),
        },
        "season": {
            "swing": number(0, "Seasonal swing", "The water is this much colder in winter, and warmer in summer.",
                            "K", 0, 15),
            "day": number(0, "Start of the run", "Days since the coldest of the year.", "d", 0, 365),
        },
        "tariff": _tariff(layout),
    }  # fmt: skip
    fields = {
        "biology": _structure(layout.biology_kind, "Biology", "ASM2d adds phosphorus.", biologies),
        "temperature": number(
            15, "Water temperature", "The year's mean, if it has a season. An influent file's own comes first.",
            "°C", 1, 40, slider=(5, 30), step=0.5, heading="Plant",
        ),
    }  # fmt: skip
    fields |= {f"{group}.{name}": field for group, named in groups.items() for name, field in named.items()}
    made: Any = create_model("Parameters", __base__=(Parameters, layout.biology.Kinetics), **fields)
    made.layout = layout
    return made


def influent(layout: Layout) -> type[Influent]:
    def share(default: float, label: str, help: str) -> Any:
        return number(default, label, help, "%", 0, 95, section="Composition")

    patterns = {"constant": "Constant"} | WEATHERS | {"file": "From a file"}
    timing = "Rain and storms come on day 8, or an hour after they are chosen."
    water = {"blank": "auto", "section": "Laboratory figures", "relative": True}
    asm1 = layout.biology_kind == "asm1"
    fields = {
        "pattern": (str, setting("constant", "Weather", timing, choices=patterns)),
        "q_i": number(None, "Mean inflow", "In dry weather; auto is BSM1's, or the file's own.", "m³/h", 0.01, 1e6,
                      blank="auto", relative=True),
        "strength": number(100, "Strength", "Scales every concentration but the alkalinity.", "%", 1, 1000,
                           slider=(50, 200), step=5),
        **{
            name: number(None, label, help, MG_L, 1e-3, high, follows=f"influent.{name.upper()}", **water)
            for name, (label, help, high) in LABORATORY.items()
        },
        "alkalinity": number(None, "Alkalinity", "Auto is 350.", ALKALINITY, 0, 20_000, **water),
        "inert_factor": number(1, "Inert solids, times", "More stand in for grit and chemical sludge.", "", 0.1, 20,
                               log=True, section="Composition"),
        # The defaults are those of the biology's usual water.
        "fractions.inert_soluble": share(7.87 if asm1 else 7.5, "Soluble inert", "Of the COD; it passes through."),
        "fractions.readily": share(18.23 if asm1 else 25, "Readily degradable", "Of the COD, unless the TSS is given."),
        "fractions.inert_solids": share(18.18 if asm1 else 14.8, "Inert solids", "Of the particulate COD."),
        "fractions.biomass": share(10 if asm1 else 11.1, "Biomass", "Of the particulate COD."),
        **(
            {"fractions.soluble_n": share(39.6, "Dissolved organic N", "Of the degradable organic nitrogen.")}
            if asm1
            else {"fractions.acetate": share(40, "Acetate", "Of the readily degradable COD.")}
        ),
    }  # fmt: skip
    for name, what in layout.biology.components.items():
        unit, help = "mol/m³" if name == "S_ALK" else MG_L, f"The influent's {what}; 0 if only others are given."
        fields[f"components.{name}"] = number(None, name, help, unit, 0, 1e5, blank="auto", section="Composition")
    return create_model("Influent", __base__=Influent, **fields)


def permits(layout: Layout) -> dict[str, str]:
    """The effluent's signals, each with the name of its limit."""
    modelled = layout.biology.contents(layout.biology.Kinetics())
    return {f"effluent.{figure}": f"{figure.lower()}_permit" for figure in PERMITS if figure in modelled}


def limits(layout: Layout) -> type[Limits]:
    fields: Fields = {}
    for signal, name in permits(layout).items():
        what, usual = PERMITS[signal.removeprefix("effluent.")]
        label, help = f"{what[0].upper()}{what[1:]}", "Effluent above this is out of permit; no loop sees it."
        fields[name] = number(usual, label, help, MG_L, 0.01, 1000, blank="off", relative=True, section="Permit")
    clamp = {"step": 0.1, "section": "DO set-point"}
    fields["do_setpoint_min"] = number(
        0.5, "Lowest DO set-point", "The cascade or FMBPC asks for no less.", MG_L, 0, 8, **clamp
    )
    fields["do_setpoint_max"] = number(
        3, "Highest DO set-point", "The cascade or FMBPC asks for no more.", MG_L, 0, 8, **clamp
    )
    machine = {"relative": True, "section": "Blowers and pumps"}
    for name in layout.names:
        air = {"follows": f"{name}.air", **machine}
        fields[f"{name}.air_min"] = number(0, f"Least air, {name}", "As for mixing.", AIR, 0, MOST_FLOW, **air)
        fields[f"{name}.air_max"] = number(None, f"Most air, {name}", "The blowers' limit.", AIR, 0, MOST_FLOW, **air)
    pumps = {f"{each.name}.flow": f"recycle, {each.name}" for each in layout.recycles} | {"ras": "RAS", "was": "WAS"}
    for name, what in pumps.items():
        pump = {"follows": name, **machine}
        fields[f"{name}_max"] = number(None, f"Most {what}", "The pumps' limit.", FLOW, 0, MOST_FLOW, **pump)
    return create_model("Limits", __base__=Limits, **fields)
