"""Scenarios from the built-in set, from TOML text and from files."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from wwtp_sim.core.errors import unknown
from wwtp_sim.core.resources import resource
from wwtp_sim.files.text import read_bytes
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.fuzzy.model import RESERVED_NAMES, FuzzyModel
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.scenario.typed import read_scenario_file

ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]


@cache
def built_in_files() -> dict[str, Path]:
    """By name. Each plant's scenarios are in a folder named after it."""
    return {path.stem: path for path in sorted((resource("data") / "scenarios").glob("*/*.toml"))}


@cache
def built_in(name: str) -> Scenario:
    if name not in built_in_files():
        raise unknown("scenario", name, built_in_files())
    return Scenario.from_dict(parse_toml(built_in_files()[name].read_bytes(), name))


@cache
def built_in_titles(plant_kind: str) -> dict[str, str]:
    """The plant's scenarios, the one named after it first."""
    paths = [path for path in built_in_files().values() if path.parent.name == plant_kind]
    paths.sort(key=lambda path: (path.stem != plant_kind, path.stem))
    return {path.stem: parse_toml(path.read_bytes(), path.stem)["title"] for path in paths}


def from_outside(source: Any) -> Scenario:
    """A built-in name or a table of settings from someone who may not name a file on this machine."""
    return built_in(source) if isinstance(source, str) else Scenario.from_dict(source)


def load_scenario(source: ScenarioSource) -> Scenario:
    """A scenario from a built-in name, the path of a TOML file, or a mapping laid out like such a file."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _with_model_files(dict(source), Path())
    path = Path(source)
    if isinstance(source, str) and (source in built_in_files() or not (path.suffix or os.path.exists(path))):
        return built_in(source)
    return read_scenario_file(read_bytes(path), path.name, lambda data: _with_model_files(data, path.parent))


def with_model_file(scenario: Scenario, name: Any) -> Scenario:
    """Carry the model file that a value of `controller.model` names, if it names one."""
    if not _is_file(name, scenario.config.models):
        return scenario
    return scenario.with_model(name, FuzzyModel.from_json(read_bytes(Path(name))))


def _is_file(name: Any, carried: Mapping[str, Any]) -> bool:
    if not isinstance(name, str) or name in (*RESERVED_NAMES, *carried):
        return False
    return bool(Path(name).suffix) or os.path.exists(name)


def _with_model_files(data: dict[str, Any], folder: Path) -> Scenario:
    controller, events, models = data.get("controller"), data.get("events"), data.get("models", {})
    names: list[Any] = [controller.get("model")] if isinstance(controller, dict) else []
    if isinstance(events, list):
        names += [e.get("value") for e in events if isinstance(e, dict) and e.get("set") == "controller.model"]
    if isinstance(models, dict):
        files = [name for name in names if _is_file(name, models)]
        read = {name: FuzzyModel.from_json(read_bytes(folder / name)).to_dict() for name in files}
        data = data | {"models": models | read}
    return Scenario.from_dict(data)
