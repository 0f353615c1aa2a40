"""What flows into a user's plant over time: the inflow, its components, its temperature, and the price of power."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.influent.weather import MEANS, WEATHERS, weather
from wwtp_sim.plants.flowsheet.settings import LABORATORY, layout_of, permits
from wwtp_sim.process.biology import CACO3_PER_MOL

_USUAL_ASM2D = {"S_F": 60, "S_A": 40, "S_I": 30, "S_NH4": 28, "S_PO4": 6, "S_ALK": 7, "X_I": 40, "X_S": 200, "X_H": 30}
_VARIES_AS = {"S_F": "S_S", "S_A": "S_S", "S_NH4": "S_NH", "S_PO4": "S_NH", "X_H": "X_BH"}  # in BSM1's weather
_CONTENT = {"cod": "COD", "tkn": "TN", "nh4": "NH4", "tss": "TSS", "tp": "TP"}
_IN_FILE = {"cod": "s_i", "tkn": "TKN", "nh4": "S_NH", "tss": "TSS", "tp": "TP"}
_LEAST_READILY = 0.02  # of the COD, however high the TSS
_USUAL_RETENTION_H = (2, 99)
_NOTICE_H, _YEAR_H = 1.0, 365 * 24.0  # rain that is chosen in mid-run starts this much later


def given(config: AnyConfig, group: str) -> dict[str, float]:
    """The numbers in one table of the influent's settings."""
    return {key.partition(".")[2]: v for key, v in config.influent if key.startswith(f"{group}.") and v is not None}


def laboratory(config: AnyConfig) -> dict[str, float]:
    return {name: value for name, value in config.influent if name in LABORATORY and value is not None}


def figures_of(config: AnyConfig, water: Mapping[str, Any]) -> dict[str, Any]:
    contents = layout_of(config).biology.contents(config.plant)
    weights = {name: contents.get(content, {}) for name, content in _CONTENT.items()}
    return {name: sum(weight * water.get(c, 0) for c, weight in each.items()) for name, each in weights.items()}


def own_water(config: AnyConfig) -> dict[str, float]:
    """The mean components that the settings give, before `strength`."""
    if components := given(config, "components"):
        return components
    usual = MEANS if layout_of(config).biology_kind == "asm1" else _USUAL_ASM2D
    water = _fractionated(config, lab, figures_of(config, usual)) if (lab := laboratory(config)) else usual
    water = {name: float(value) for name, value in water.items()}
    alkalinity = config.influent.alkalinity
    return water | {"S_ALK": usual["S_ALK"] if alkalinity is None else alkalinity / CACO3_PER_MOL}


def _fractionated(config: AnyConfig, lab: Mapping[str, Any], usual: Mapping[str, float]) -> dict[str, Any]:
    """From numbers, or columns of them. A figure that is left out keeps the usual water's ratio to the others."""
    share = {name: value / 100 for name, value in given(config, "fractions").items()}
    asm1, cod = layout_of(config).biology_kind == "asm1", lab.get("cod", usual["cod"])
    solids = {"X_I": share["inert_solids"], "X_BH" if asm1 else "X_H": share["biomass"]}
    solids["X_S"] = 1 - sum(solids.values())
    particulate = cod * (1 - share["inert_soluble"] - share["readily"])
    if "tss" in lab:
        most = cod * (1 - share["inert_soluble"] - _LEAST_READILY)
        particulate = np.minimum(lab["tss"] / figures_of(config, solids)["tss"], most)
    water = {name: particulate * part for name, part in solids.items()} | {"S_I": cod * share["inert_soluble"]}
    readily = cod - sum(water.values())
    tkn = lab.get("tkn", usual["tkn"] * (lab["nh4"] / usual["nh4"] if "nh4" in lab else cod / usual["cod"]))
    nh4 = lab.get("nh4", tkn * usual["nh4"] / usual["tkn"])
    if asm1:
        organic = tkn - nh4 - figures_of(config, water)["tkn"]
        surplus = np.clip(-organic / config.plant.i_xb, 0, water["X_BH"])  # biomass for which there is no nitrogen
        water |= {"X_BH": water["X_BH"] - surplus, "X_S": water["X_S"] + surplus, "S_S": readily, "S_NH": nh4}
        organic = np.maximum(organic, 0)
        return water | {"S_ND": organic * share["soluble_n"], "X_ND": organic * (1 - share["soluble_n"])}
    # In ASM2d the COD fixes the organic nitrogen and phosphorus, so ammonium and phosphate make up the totals.
    water |= {"S_A": readily * share["acetate"], "S_F": readily * (1 - share["acetate"])}
    organic_part, tp = figures_of(config, water), lab.get("tp", usual["tp"] * cod / usual["cod"])
    ammonium = nh4 if "nh4" in lab and "tkn" not in lab else np.maximum(tkn - organic_part["tkn"], 0)
    return water | {"S_NH4": ammonium, "S_PO4": np.maximum(tp - organic_part["tp"], 0)}


def _figures_in_file(config: AnyConfig) -> list[str]:
    """Those of a laboratory's file. One with COD and ammonium alone just scales the plant's own water."""
    columns = config.table_in_use.columns if config.table_in_use else {}
    figures = [name for name, column in _IN_FILE.items() if column in columns]
    return figures if {"tkn", "tss", "tp"} & set(figures) and not _components_in_file(config) else []


def _components_in_file(config: AnyConfig) -> bool:
    table = config.table_in_use
    return bool(table and "X_S" in table.columns and layout_of(config).biology_kind == "asm1")


def fractionates(config: AnyConfig) -> bool:
    """Whether the fractions make the water that flows in."""
    return bool(_figures_in_file(config) or (laboratory(config) and not _components_in_file(config)))


def unmet_figures(config: AnyConfig) -> list[str]:
    """A sentence on each laboratory figure that the model's water cannot have beside the others."""
    modelled = figures_of(config, own_water(config))
    why = dict.fromkeys(LABORATORY, "beside the other figures, the make-up of its organic matter allows nothing nearer")
    if layout_of(config).biology_kind == "asm2d":
        why["nh4"] = "it is what the TKN leaves over the nitrogen in the COD, which plant.i_nsf and plant.i_nxs set"
    return [
        f"The model's influent has {modelled[name]:.3g} mg/l of {_CONTENT[name].replace('TN', 'TKN')}, not {value:g}: "
        f"{why[name]}."
        for name, value in laboratory(config).items()
        if abs(modelled[name] - value) > 0.02 * value and (modelled[name] or name != "tp")
    ]


def check(config: AnyConfig) -> None:
    lab, share = laboratory(config), given(config, "fractions")
    if given(config, "components") and (lab or config.influent.alkalinity is not None):
        raise InputError("Give the water as influent.components or as laboratory figures, not as both.")
    if lab.get("nh4", 0) > lab.get("tkn", np.inf):
        raise InputError(
            f"influent.nh4 ({lab['nh4']:g}) must not be above the TKN ({lab['tkn']:g}), which includes it."
        )
    for one, other in (("readily", "inert_soluble"), ("inert_solids", "biomass")):
        if share[one] + share[other] > 100:
            raise InputError(f"influent.fractions.{one} and influent.fractions.{other} must not pass 100 % together.")


def own_flow(config: AnyConfig) -> float:
    """The mean inflow of the file, or else the plant's own, in m³/h."""
    table = config.table_in_use
    return table.mean_over_time("q_i") if table else config.influent.q_i or MEANS["q_i"]


def mean_flow(config: AnyConfig) -> float:
    """In m³/d."""
    return 24 * (config.influent.q_i or own_flow(config))


def influent(config: AnyConfig, times_h: Array) -> Array:
    table, sample_h = config.table_in_use, config.description.sample_h
    columns = {name: table.sampled(name, times_h, sample_h) for name in table.columns} if table else {}
    if config.influent.pattern in WEATHERS:
        chosen_h = config.since_h.get("influent.pattern")
        bsm1 = weather(config.influent.pattern, times_h, None if chosen_h is None else chosen_h + _NOTICE_H)
        swings = {name: values / MEANS[name] for name, values in bsm1.items() if MEANS[name]}
        columns = {"q_i": own_flow(config) * swings["q_i"]}
        for name, mean in own_water(config).items():
            columns.setdefault(name, mean * swings.get(_VARIES_AS.get(name, name), swings["S_I"]))
    return _loads(config, times_h, columns)


def mean_load(config: AnyConfig) -> Array:
    """Weighted by flow. The temperature is the file's mean, or else the year's; the price is a day's mean."""
    table = config.table_in_use
    means = {"temperature": config.plant.temperature} | (_table_means(table) if table else {})
    load = _loads(config, np.zeros(1), means)[0]
    load[-1] = _prices(config).mean()
    return load


@lru_cache(maxsize=8)
def _table_means(table: InfluentTable) -> dict[str, float]:
    water = table.at("q_i", table.time_h) * table.weights
    means = {name: float(table.at(name, table.time_h) @ water / max(water.sum(), 1e-30)) for name in table.columns}
    return means | {name: table.mean_over_time(name) for name in {"q_i", "temperature"} & means.keys()}


def _loads(config: AnyConfig, times_h: Array, columns: Mapping[str, Array | float]) -> Array:
    """What `columns` lacks follows their COD in the proportions of the plant's own water."""
    biology, plant, water = layout_of(config).biology, dict(config.plant), own_water(config)
    cod = figures_of(config, water)["cod"]
    scale = columns["s_i"] / cod if "s_i" in columns and cod else 1.0
    known = {biology.ammonium if name == "S_NH" else name: values for name, values in columns.items()}
    if config.table_in_use and biology.ammonium != "S_NH":  # ASM1's other components mean something else here
        known = {name: values for name, values in known.items() if name in (biology.ammonium, "S_ALK")}
    if figures := _figures_in_file(config):
        own = figures_of(config, water)
        lab = {"cod": cod} | ({"tss": own["tss"] * scale} if "tss" in laboratory(config) else {})
        lab |= {name: columns[_IN_FILE[name]] for name in figures}
        known |= _fractionated(config, lab, own) if cod else {}
    loads = np.empty((len(times_h), len(biology.components) + 4))
    loads[:, 0] = columns.get("q_i", own_flow(config)) * (mean_flow(config) / max(24 * own_flow(config), 1e-30))
    for place, name in enumerate(biology.components, start=1):
        mean, strength = water.get(name, 0.0), config.influent.strength / 100
        loads[:, place] = known.get(name, mean) if name == "S_ALK" else known.get(name, mean * scale) * strength
    loads[:, 1 + biology.place("X_I")] *= config.influent.inert_factor
    loads[:, -3] = 24e-3 * loads[:, 0] * loads[:, 1 + biology.place(biology.ammonium)]
    season = -np.cos(2 * np.pi * (times_h + 24 * plant["season.day"]) / _YEAR_H)
    loads[:, -2] = np.clip(columns.get("temperature", plant["temperature"] + plant["season.swing"] * season), 0, 45)
    loads[:, -1] = _prices(config)[((times_h + 1e-6) % 24).astype(int)]
    return loads


def _prices(config: AnyConfig) -> Array:
    prices = [getattr(config.plant, "tariff.price")]
    for hour in range(1, 24):
        price = getattr(config.plant, f"tariff.from_{hour:02}")
        prices.append(prices[-1] if price is None else price)
    return np.array(prices)


def file_remarks(config: AnyConfig) -> list[str]:
    if not (table := config.table_in_use):
        return []
    remarks, whole, layout = [], _components_in_file(config), layout_of(config)
    hours = 24 * sum(config.plant.volumes()) / max(mean_flow(config), 1e-9)
    if not _USUAL_RETENTION_H[0] < hours < _USUAL_RETENTION_H[1]:
        size = "small" if hours <= _USUAL_RETENTION_H[0] else "large"
        remarks.append(
            f"The tanks seem too {size} for the file's flow: they hold it for {hours:.2g} h; check its unit."
        )
    if "s_i" in table.columns and not whole:
        words = {"TKN": "TKN", "TSS": "solids"} | ({"TP": "phosphorus"} if "effluent.TP" in permits(layout) else {})
        lacking = ", ".join(word for column, word in words.items() if column not in table.columns)
        remarks.append(
            "The make-up of the file's COD is assumed, from this plant's fractions."
            + f" What the file lacks ({lacking}) follows its COD." * bool(lacking)
        )
    elif not whole:
        cod = figures_of(config, own_water(config))["cod"]
        remarks.append(f"The file has no COD, so the run uses the plant's own, {cod:.5g} mg/l.")
    return remarks + ["The file's temperature is used in place of the setting."] * ("temperature" in table.columns)


def idle(config: AnyConfig) -> dict[str, str]:
    keys, table = [f"influent.{name}" for name in config.influent.declared()], config.table_in_use
    components, lab = given(config, "components"), laboratory(config)
    reasons: dict[str, str] = {}
    if components:
        figures = (f"influent.{name}" for name in (*LABORATORY, "alkalinity"))
        reasons |= dict.fromkeys(figures, "The water is given by its components.")
    elif lab or config.influent.alkalinity is not None:
        reasons |= {key: "The water is given as laboratory figures." for key in keys if ".components." in key}
    if not fractionates(config):
        reasons |= {key: "It splits laboratory figures, and none is used." for key in keys if ".fractions." in key}
    elif "tss" in (*lab, *_figures_in_file(config)):
        reasons["influent.fractions.readily"] = "It follows from the TSS."
    if layout_of(config).biology_kind == "asm1":
        reasons["influent.tp"] = "ASM1 has no phosphorus; choose ASM2d."
    if table and "temperature" in table.columns:
        keys = ["plant.temperature", "plant.season.swing", "plant.season.day"]
        reasons |= dict.fromkeys(keys, "The influent file has its own temperature.")
    return reasons
