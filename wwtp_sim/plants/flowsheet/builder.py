"""A user's plant as a form: the templates that it starts from, its fields, and the edits to its parts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wwtp_sim.catalog import plant_of
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError, SimulationError, quoted, unknown
from wwtp_sim.core.settings import Setting
from wwtp_sim.fuzzy.model import NO_MODEL
from wwtp_sim.plants.flowsheet import PLANT, steady, water
from wwtp_sim.plants.flowsheet.layout import PARTS, UNDERFLOW
from wwtp_sim.plants.flowsheet.pairing import CHOICES
from wwtp_sim.plants.flowsheet.questions import questions
from wwtp_sim.plants.flowsheet.settings import LABORATORY, layout_of
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.events import number
from wwtp_sim.scenario.loading import built_in, built_in_titles
from wwtp_sim.scenario.scenario import Scenario

Json = dict[str, Any]
# What a template is sized from: a label, a unit, and the range.
SIZING = {"flow": ("Mean inflow", "m³/d", 5, 1e7), "cod": ("COD", "mg/l", 50, 5000), "tkn": ("TKN", "mg/l", 5, 500)}
_COLUMNS = {
    "tanks": ("volume", "feed", "oxygen", "air", "kla", "air_max", "on_min", "off_min", "in_service"),
    "recycles": ("from", "to", "flow", "nitrate"),
    "doses": ("to", "of", "rate", "price"),
}
# The form's sections, each with a pattern of its keys. A key goes to the first that takes it.
_OPEN = {
    "Influent": r"influent\.(?!inert_factor)\w+|plant\.temperature",
    "Return and waste sludge": r"plant\.sludge\..*",
    "Settlers": r"plant\.settler\.(kind|area|depth|svi|in_service)|plant\.primary\..*",
    "Permit": r"limits\.\w+_permit",
}
_FOLDED = {
    "Assumed fractions of the influent": r"influent\.(fractions\..*|inert_factor)",
    "Ammonium-based aeration": r"controller\.cascade|setpoints\.nh4|limits\.do_setpoint_\w+",
    "Diffusers and blowers": r"plant\.air\..*",
    "Prices": r"plant\.tariff\..*",
    "Season": r"plant\.season\..*",
    "Biology: ASM1, or ASM2d for phosphorus": r"plant\.\w+",
    "Settling law": r"plant\.settler\..*",
    "The influent by its components": r"influent\.components\..*",
}
_NAMING = ("name", "from", "to", "return_to", "waste_from")


def templates() -> Json:
    usual = built_in(PLANT.home).config
    values = {"flow": round(water.mean_flow(usual)), **water.laboratory(usual)}
    return {
        "home": PLANT.home,
        "choices": {name: [title, built_in(name).description] for name, title in built_in_titles(PLANT.kind).items()},
        "sizing": [
            {"key": key, "label": about[0], "unit": about[1], "value": values[key]} for key, about in SIZING.items()
        ],
    }


def sized(template: object, sizing: Mapping[str, Any]) -> Scenario:
    """Tanks and WAS go with the load of COD, so MLSS and SRT stay; pumps and settlers go with the flow."""
    if not isinstance(template, str) or template not in built_in_titles(PLANT.kind):
        raise unknown("template", template, built_in_titles(PLANT.kind))
    scenario = built_in(template)
    flow, cod, tkn = (
        number(f"{about[0]}, in {about[1]},", sizing.get(key), *about[2:]) for key, about in SIZING.items()
    )
    usual, by_flow = water.laboratory(scenario.config), flow / water.mean_flow(scenario.config)
    by_load = by_flow * cod / usual["cod"]
    factors = {
        "volume": by_load,
        "waste": by_load,
        "rate": by_load,
        "flow": by_flow,
        "return": by_flow,
        "area": by_flow,
    }
    settings = {
        key: float(f"{value * factors[field]:.3g}")
        for key, value in scenario.config.flat().items()
        if key.startswith("plant.") and (field := key.rpartition(".")[2]) in factors
    }
    figures = {
        name: value * (tkn / usual["tkn"] if name == "nh4" else cod / usual["cod"]) for name, value in usual.items()
    }
    settings |= {f"influent.{name}": float(f"{value:.3g}") for name, value in figures.items()}
    return scenario.with_settings(settings | {"influent.q_i": flow / 24, "influent.cod": cod, "influent.tkn": tkn})


def edited(scenario: Scenario, settings: Mapping[str, Any], edit: Mapping[str, Any]) -> Scenario:
    """With these settings, and then with one part added, removed, moved up or renamed, as `edit` says."""
    biology, scenario = layout_of(scenario.config).biology_kind, scenario.with_settings(settings)
    if layout_of(scenario.config).biology_kind != biology:  # its constants have the same names, and other values
        scenario = replace(scenario, calibration=None)
    if not edit:
        return scenario
    data, action, kind = scenario.to_dict(), edit.get("action"), edit.get("part")
    if not isinstance(kind, str) or kind not in PARTS:
        raise unknown("kind of part:", kind, PARTS)
    plant = data["plant"]
    parts, tanks = plant.setdefault(kind, []), plant["tanks"]
    tanks[0]["feed"], names = 0, [part["name"] for part in parts]
    if action == "add":
        parts.append(_new_part(scenario, kind, plant))
    elif edit.get("name") not in names:
        raise InputError(f"This plant has no {PARTS[kind]} {quoted(edit.get('name'))} any more.")
    elif action == "rename":
        _rename(data, edit["name"], edit.get("to"))
    elif action == "up":
        parts.insert(max(names.index(edit["name"]) - 1, 0), parts.pop(names.index(edit["name"])))
    elif action == "remove":
        _remove(data, kind, names.index(edit["name"]))
    else:
        raise unknown("edit", action, ("add", "rename", "up", "remove"))
    tanks[0]["feed"] = "rest"
    if plant["sludge"]["waste_from"] != UNDERFLOW:
        plant["sludge"]["waste_from"] = tanks[-1]["name"]
    if kind == "tanks" and plant["sludge"]["return_to"] == names[0] and action == "up":
        plant["sludge"]["return_to"] = tanks[0]["name"]
    if action in ("rename", "remove"):
        _drop_models(data, scenario.config, set(scenario.plant.signal) - set(plant_of(PLANT.kind, plant).signal))
    return Scenario.from_dict(data)


def _new_part(scenario: Scenario, kind: str, plant: Json) -> Json:
    tanks, flow = plant["tanks"], float(f"{water.mean_flow(scenario.config):.3g}")
    taken = {part["name"].casefold() for each in PARTS for part in plant.get(each, [])}
    name = next(name for n in range(len(plant[kind]) + 1, 99) if (name := f"{PARTS[kind]} {n}") not in taken)
    if kind == "tanks":
        return {"name": name, "volume": tanks[-1]["volume"], "oxygen": 2}
    if kind == "doses":
        return {"name": name, "to": tanks[0]["name"], "of": "S_S" if plant["biology"] == "asm1" else "S_A", "rate": 0}
    if len(tanks) == 1:
        raise InputError("A recycle needs two tanks; add one first.")
    return {"name": name, "from": tanks[-1]["name"], "to": tanks[0]["name"], "flow": flow}


def _rename(data: Json, old: str, new: Any) -> None:
    plant = data["plant"]
    for table in (plant["sludge"], *(part for kind in PARTS for part in plant.get(kind, []))):
        table.update({key: new for key in _NAMING if table.get(key) == old})
    for group in ("controller", "limits", "faults"):
        for key in _keys_of(data[group], old):
            data[group][f"{new}{key.removeprefix(old)}"] = data[group].pop(key)
    for key in _choices_of(data, old):
        data["controller"][key] = f"{new}{data['controller'][key].removeprefix(old)}"


def _remove(data: Json, kind: str, place: int) -> None:
    """What led to a tank, or from it, goes to its neighbour."""
    plant = data["plant"]
    if kind == "tanks" and len(plant[kind]) == 1:
        raise InputError("A plant needs at least one tank.")
    name = plant[kind].pop(place)["name"]
    for group in ("controller", "limits", "faults"):
        data[group] = {key: value for key, value in data[group].items() if key not in _keys_of(data[group], name)}
    if _choices_of(data, name):  # all go back to their defaults, since one alone might clash with the others
        data["controller"] = {key: value for key, value in data["controller"].items() if key not in CHOICES}
    if kind == "tanks":
        _rename(data, name, plant[kind][min(place, len(plant[kind]) - 1)]["name"])
        for looped in [each for each in plant.get("recycles", []) if each["from"] == each["to"]]:
            _remove(data, "recycles", plant["recycles"].index(looped))


def _choices_of(data: Json, name: str) -> list[str]:
    """FMBPC's outputs and inputs that belong to this part."""
    return [key for key in CHOICES if data["controller"].get(key, "").rpartition(".")[0] == name]


def _drop_models(data: Json, config: AnyConfig, gone: set[str]) -> None:
    """Those that read a signal which is gone can serve no more. The live run then identifies another."""
    for name, model in config.models.items():
        if gone.intersection(model.signals):
            del data["models"][name]
            if data["controller"].get("model") == name:
                data["controller"]["model"] = NO_MODEL


def _keys_of(group: Json, name: str) -> list[str]:
    return [key for key in group if key.rpartition(".")[0] == name]


def view(scenario: Scenario) -> Json:
    """The type `View` of assets/js/plant/index.js."""
    config: AnyConfig = scenario.config
    plant = scenario.plant
    declared, values, idle = declared_settings(plant, config.controller_kind), config.flat(), plant.idle(config)
    own = water.figures_of(config, water.own_water(config))
    automatic = plant.automatic(config) | {f"influent.{name}": own[name] or None for name in LABORATORY}
    automatic |= {f"influent.components.{name}": value for name, value in water.own_water(config).items()}
    automatic[f"plant.tanks.{layout_of(config).names[0]}.feed"] = config.plant.feeds()[0]

    def field(key: str) -> Json:
        return _field(key, declared.pop(key), values[key]) | {"idle": idle.get(key), "automatic": automatic.get(key)}

    def row(kind: str, name: str) -> Json:
        keys = (f"limits.{name}.{c}" if c == "air_max" else f"plant.{kind}.{name}.{c}" for c in _COLUMNS[kind])
        return {"name": name, "fields": [field(key) for key in keys]}

    parts = [
        {"kind": kind, "one": one, "rows": [row(kind, part.name) for part in getattr(layout_of(config), kind)]}
        for kind, one in PARTS.items()
    ]
    sections = [
        {"title": title, "open": title in _OPEN, "fields": [field(k) for k in list(declared) if re.fullmatch(keys, k)]}
        for title, keys in (_OPEN | _FOLDED).items()
    ]
    try:
        signals = steady.at_rest(config)
        remarks = steady.remarks(config, signals)
    except SimulationError as error:
        signals, remarks = {}, [str(error)]
    return {
        "parts": parts,
        "sections": sections,
        "diagram": plant.diagram._asdict(),
        "signals": {s.name: vars(s) | {"value": signals.get(s.name)} for s in plant.signals if not s.detail},
        "figures": [*plant.board, "power", "cost"],
        "permits": {name: getattr(config.limits, permit) for name, permit in plant.permits.items()},
        "remarks": remarks,
        "questions": [
            {"key": key, "label": q.label, "fields": [_field(name, *field) for name, field in q.fields.items()]}
            for key, q in questions(config).items()
        ],
    }


def _field(key: str, about: Setting, value: Any) -> Json:
    choices = None if about.choices is None else list(about.choices.items())
    traits = {"label": about.label, "help": about.help, "unit": about.unit, "blank": about.blank}
    return {"key": key, "value": value, "choices": choices, **traits}
