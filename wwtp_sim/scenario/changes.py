"""Building a config from what a user wrote, and changing it key by key."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.config import GROUPS, Config
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.settings import Setting, Settings
from wwtp_sim.scenario.faults import alarm_settings, fault_settings


def group_classes(plant: Plant, controller_kind: str) -> dict[str, type[Settings]]:
    return {
        "plant": plant.Parameters,
        "influent": plant.Influent,
        "controller": plant.controller(controller_kind).Tuning,
        "setpoints": plant.Setpoints,
        "limits": plant.Limits,
        "faults": fault_settings(plant),
        "alarms": alarm_settings(plant),
    }


def declared_settings(plant: Plant, controller_kind: str) -> dict[str, Setting]:
    """Every setting of this plant and controller, by key."""
    kinds = {kind: controller.label for kind, controller in plant.controllers.items()}
    declared = {"controller.kind": Setting("Controller", "The law that sets the plant's inputs.", choices=kinds)}
    for group, settings in group_classes(plant, controller_kind).items():
        declared |= {f"{group}.{name}": setting for name, setting in settings.declared().items()}
    return declared


def every_setting(plant: Plant) -> dict[str, Setting]:
    """Under any of its controllers."""
    return {key: setting for kind in plant.controllers for key, setting in declared_settings(plant, kind).items()}


def has_control(key: str, setting: Setting, default: object) -> bool:
    """In the control room. A plant's sizes and kinetics have none, since a run with new ones starts anew."""
    steered = not key.startswith("plant.") or setting.heading or setting.choices or isinstance(default, bool)
    return bool(steered) and not setting.fixed


def default_config(plant: Plant, controller_kind: Any = None) -> Config:
    if controller_kind is None:
        controller_kind = next(iter(plant.controllers))
    groups: dict[str, Any] = {group: settings() for group, settings in group_classes(plant, controller_kind).items()}
    return Config(plant, controller_kind, nominal=groups["plant"], **groups)


def changed(config: Config, changes: Iterable[tuple[str, Any]], at_h: float | None = None) -> Config:
    """The config after these changes, made in order and checked together.

    `at_h` is the time of a change in mid-run; None changes how the run starts.
    """
    plant, kind = config.description, config.controller_kind
    edits: dict[str, dict[str, Any]] = {}
    since_h = dict(config.since_h)
    for key, value in changes:
        group, _, name = key.partition(".")
        if key == "controller.kind":
            edits["controller"] = _carried(plant, kind, edits.get(group, config.controller.plain()), value)
            kind = value
        else:
            _check_key(plant, kind, key, running=at_h is not None)
            if group not in edits:
                edits[group] = getattr(config, group).plain()
            edits[group][name] = value
        if at_h is not None:
            since_h[key] = at_h
    classes = group_classes(plant, kind)
    groups: dict[str, Any] = {group: classes[group].parse(group, values) for group, values in edits.items()}
    if at_h is None and "plant" in groups:
        groups["nominal"] = groups["plant"]
    config = replace(config, controller_kind=kind, since_h=since_h, **groups)
    if config.influent.pattern == "file" and config.table is None:
        raise InputError('influent.pattern "file" needs a file: give one with --influent, or on the page My plant.')
    plant.check(config)
    plant.controller(kind).check(config)
    return config


def started(config: Config, changes: Sequence[tuple[str, Any]]) -> Config:
    """The config for another start. Where the scenario chooses the layout, that may be another plant's."""
    plant, given = config.description, {key[6:]: value for key, value in changes if key.startswith("plant.")}
    if plant.laid_out and given:
        values = {name: given.get(name, value) for name, value in config.plant.plain().items()}
        if (new := plant.laid_out(plant.Parameters.nested(values))) is not plant:
            usual = default_config(plant, config.controller_kind).flat()
            kept = [(key, value) for key, value in config.flat().items() if value != usual[key]]
            bare = default_config(new, config.controller_kind)
            return changed(replace(bare, seed=config.seed, table=config.table, models=config.models), [*kept, *changes])
    return changed(config, changes)


def _carried(plant: Plant, kind: str, values: Mapping[str, Any], new_kind: Any) -> dict[str, Any]:
    """The values that the new kind of controller shares, and accepts."""
    tuning = plant.controller(new_kind).Tuning
    plant.controller(kind).Tuning.parse("controller", values)
    carried: dict[str, Any] = {}
    for name, value in values.items():
        with suppress(InputError):
            tuning.parse("controller", carried | {name: value})
            carried[name] = value
    return carried


def _check_key(plant: Plant, controller_kind: str, key: str, running: bool) -> None:
    group, _, name = key.partition(".")
    if key == "plant.kind":
        raise InputError("plant.kind cannot be changed: start from a scenario of the other plant.")
    if group not in GROUPS or name not in group_classes(plant, controller_kind)[group].declared():
        raise _misplaced(plant, controller_kind, key)
    if running and group_classes(plant, controller_kind)[group].declared()[name].fixed:
        raise InputError(f"{key} describes the start of a run, so it cannot change once the run is going.")


def _misplaced(plant: Plant, controller_kind: str, key: str) -> InputError:
    for owner in (plant, *(plant_of(kind) for kind in PLANTS if kind != plant.kind)):
        kinds = [kind for kind in owner.controllers if key in declared_settings(owner, kind)]
        if kinds and owner is plant:
            return InputError(f"{key} belongs to the controller {' or '.join(kinds)}, not to {controller_kind}.")
        if kinds:
            return InputError(f"{key} belongs to the {owner.kind} plant, not to {plant.kind}.")
    known = list(declared_settings(plant, controller_kind))
    group = key.partition(".")[0]
    return unknown("setting", key, [name for name in known if name.startswith(f"{group}.")] or known)
