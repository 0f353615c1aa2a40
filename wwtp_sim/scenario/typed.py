"""A scenario file as its writer meant it: in any letter case, and with numbers in quotes."""

import re
from collections.abc import Callable, Container
from typing import Any

from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.config import GROUPS
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.settings import Settings
from wwtp_sim.files.text import decode
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.fuzzy.model import RESERVED_NAMES
from wwtp_sim.scenario.changes import every_setting
from wwtp_sim.scenario.scenario import Scenario

Build = Callable[[dict[str, Any]], Scenario]
_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII)
_AS_WRITTEN = ("title", "description", "models", "influent_data", "calibration", "moves")
_NAMING = ("name", "from", "to", "of", "return_to", "waste_from")  # their values name a part or a component
_MOST_SEARCHED_BYTES, _MOST_SUSPECTS = 100_000, 30


def read_scenario_file(data: bytes, name: str, build: Build = Scenario.from_dict) -> Scenario:
    """If `build` refuses the file's tables, its sentence gains the line at fault."""
    tables = parse_toml(data, name)
    if not tables:
        raise InputError(f"{name} is empty; a scenario starts with the line: version = 1")
    try:
        return build(_as_meant(tables))
    except InputError as error:
        line = len(data) <= _MOST_SEARCHED_BYTES and _line_at_fault(decode(data).split("\n"), str(error), build)
        raise InputError(f"{name}, line {line}: {error}" if line else str(error)) from None


def _as_meant(tables: dict[str, Any]) -> dict[str, Any]:
    """Every key and every choice is in lower case, and no choice is a number, but for a plant's parts and signals."""
    meant = _lowered(tables)
    models = meant["models"] if isinstance(meant.get("models"), dict) else {}
    for key, content in meant.items():
        if key == "events" and isinstance(content, list):
            meant[key] = [_event(event, models) if isinstance(event, dict) else event for event in content]
        elif key not in _AS_WRITTEN and isinstance(content, dict):
            meant[key] = {name: _setting(f"{key}.{name}", value, models) for name, value in _lowered(content).items()}
        elif key not in _AS_WRITTEN:
            meant[key] = _value(content)
    table = meant.get("plant")
    if isinstance(table, dict) and table.get("kind") in list(PLANTS) and plant_of(table["kind"]).laid_out:
        _respell(meant, table)
    return meant


def _respell(meant: dict[str, Any], table: dict[str, Any]) -> None:
    """Write a part as its `name` does, and a component as its model does, wherever a value or a key names one."""
    inner = [each for value in table.values() for each in (value if isinstance(value, list) else [value])]
    inner = [each for each in inner if isinstance(each, dict)]
    names = {each["name"].lower(): each["name"] for each in inner if isinstance(each.get("name"), str)}
    for each in inner:
        for key in (key for key in _NAMING[1:] if isinstance(each.get(key), str)):
            word = each[key].lower()
            each[key] = names.get(word, word) if key != "of" else each[key] if "_" in word else word
    declared = every_setting(plant_of(table["kind"], table))
    spelt = {key.lower(): key for key in declared}

    def chosen(key: str, value: Any) -> Any:
        choices = (declared[spelt[key]].choices or ()) if key in spelt else ()
        return next((choice for choice in choices if choice.lower() == value), value)

    for group in (group for group in GROUPS if group != "plant" and isinstance(meant.get(group), dict)):
        flat = {f"{group}.{name}": value for name, value in Settings.flattened(meant[group]).items() if value != {}}
        meant[group] = {spelt.get(key, key).partition(".")[2]: chosen(key, value) for key, value in flat.items()}
    for event in meant["events"] if isinstance(meant.get("events"), list) else ():
        if isinstance(event, dict) and isinstance(event.get("set"), str):
            event |= {"value": chosen(event["set"], event["value"])} if "value" in event else {}
            event["set"] = spelt.get(event["set"], event["set"])


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if (name := key.strip().lower()) in lowered:
            raise InputError(f"{quoted(key)} is given twice, in different letter case; keep one.")
        lowered[name] = value
    return lowered


def _event(event: dict[str, Any], models: Container[str]) -> dict[str, Any]:
    parts = _lowered(event)
    key = _value(parts.get("set"))
    return {part: _setting(key, value, models) if part == "value" else _value(value) for part, value in parts.items()}


def _setting(key: Any, value: Any, models: Container[str]) -> Any:
    """The name of a user's own model, or of its file, stays as it is."""
    names_model = key == "controller.model" and isinstance(value, str)
    own = names_model and (value in models or _value(value) not in RESERVED_NAMES)
    return value if own else _value(value)


def _value(value: Any) -> Any:
    if isinstance(value, list):
        return [_value(each) if isinstance(each, dict) else each for each in value]
    if isinstance(value, dict):
        return {
            key: v if key in _NAMING or isinstance(v, list | dict) else _value(v) for key, v in _lowered(value).items()
        }
    if not isinstance(value, str):
        return value
    word = value.strip().lower().replace("−", "-")
    if _NUMBER.fullmatch(word):
        return int(word) if word.lstrip("+-").isdigit() else float(word)
    return {"true": True, "false": False}.get(word, word)


def _line_at_fault(lines: list[str], sentence: str, build: Build) -> int | None:
    """tomllib keeps no places. So of the lines most like the sentence, take the first whose absence changes it."""
    said = _words(re.split(r"; (?:known|did you)", sentence)[0])
    likeness = {at: len(said & _words(line.partition("#")[0])) for at, line in enumerate(lines)}
    # Headings come last, since the absence of one changes nearly every sentence.
    suspects = sorted(filter(likeness.get, likeness), key=lambda at: ("=" not in lines[at], -likeness[at]))
    for at in suspects[:_MOST_SUSPECTS]:
        try:
            rest = parse_toml("\n".join(lines[:at] + lines[at + 1 :]).encode(), "")
        except InputError:
            continue
        try:
            build(_as_meant(rest))
        except InputError as error:
            if str(error) == sentence:
                continue
        return at + 1
    return None


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d]\w*|\d+(?:\.\d+)?", text.lower()))
