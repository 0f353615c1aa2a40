"""A scenario: all that decides a run."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

import tomli_w

from wwtp_sim.catalog import DEFAULT_KIND, plant_of
from wwtp_sim.core.config import GROUPS, Config
from wwtp_sim.core.controller import External
from wwtp_sim.core.errors import InputError, is_text, quoted, unknown
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.fuzzy.model import RESERVED_NAMES, FuzzyModel
from wwtp_sim.scenario.calibration import Calibration
from wwtp_sim.scenario.changes import default_config, started
from wwtp_sim.scenario.events import Event, after_events, in_order, number, parse_event, sample_at, time_of
from wwtp_sim.scenario.moves import Moves

VERSION = 1
MAX_SAMPLES = 5_000_000
MAX_MODELS = 20
_TOP_KEYS = ("title", "description", "duration_h", "score_from_h", "endless", "seed")
_KEYS = ("version", *_TOP_KEYS, *GROUPS, "events", "moves", "influent_data", "models", "calibration")


@dataclass(frozen=True, eq=False)
class Scenario:
    """Get one from `load_scenario`. It never changes: each `with_` method returns a new, checked one."""

    config: Config  # at the start, before any event
    duration_h: float
    events: tuple[Event, ...] = ()
    title: str = ""
    description: str = ""
    score_from_h: float = 0.0
    endless: bool = False  # a live run goes on past duration_h
    calibration: Calibration | None = None
    moves: Moves = field(default=Moves(), repr=False)  # they act only while the controller is `external`

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def plant(self) -> Plant:
        return self.config.description

    @property
    def samples(self) -> int:
        return sample_at(self.duration_h, self.plant.sample_h)

    @property
    def controller_kinds(self) -> set[str]:
        """The one at the start, and each that an event hands over to."""
        return {self.config.controller_kind, *(e.value for e in self.events if e.key == "controller.kind")}

    def config_at(self, time_h: float) -> Config:
        """After the events up to this time, and at it."""
        return after_events(self.config, [e for e in self.events if e.at_h <= time_h], self.plant.sample_h)

    def external_spans(self) -> list[range]:
        """The samples that are a user's program's to move, whatever the duration."""
        kinds = {0: self.config.controller_kind}
        kinds |= {sample_at(e.at_h, self.plant.sample_h): e.value for e in self.events if e.key == "controller.kind"}
        return [range(start, stop) for start, stop in pairwise([*kinds, sys.maxsize]) if kinds[start] == External.kind]

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """Start differently: `{"controller.horizon": 20, "duration_h": 48}`."""
        return self._started_with(settings).with_events(self.events)

    def with_events(self, events: Iterable[Event]) -> Self:
        """Replace all events."""
        ordered = in_order(events)
        after_events(self.config, ordered, self.plant.sample_h)
        return replace(self, events=ordered)

    def with_influent(self, table: InfluentTable, settings: Mapping[str, Any] | None = None) -> Self:
        """Run on a measured influent. `settings` are checked together with it."""
        carrying = replace(self, config=replace(self.config, table=table))
        return carrying.with_settings({"influent.pattern": "file", **(settings or {})})

    def with_model(self, name: str, model: FuzzyModel) -> Self:
        """Carry a fuzzy model, which `controller.model` can then name."""
        models = {**self.config.models, name: model}
        if len(models) > MAX_MODELS or not (name and is_text(name, 1000)):
            raise InputError(f"A scenario may carry {MAX_MODELS} models, with names of 1 to 1000 characters.")
        return replace(self, config=replace(self.config, models=models))

    def carrying(self, model: FuzzyModel, name: str) -> tuple[Self, str]:
        """With the model under this name, or the next free one. A name in use keeps its model, as the past needs it."""
        carried = self.config.models
        for free in (name, *(f"{name} {copy}" for copy in range(2, MAX_MODELS + 3))):
            if free in carried and carried[free].to_dict() == model.to_dict():
                return self, free
            if free not in (*carried, *RESERVED_NAMES):
                break
        return self.with_model(free, model), free

    def to_dict(self) -> dict[str, Any]:
        """Every setting is written out, so a later change of a default cannot alter the run."""
        config = self.config
        data: dict[str, Any] = {"version": VERSION}
        data |= {key: config.seed if key == "seed" else getattr(self, key) for key in _TOP_KEYS}
        data["events"] = [event.to_dict() for event in self.events]
        data |= {group: getattr(config, group).nested(getattr(config, group).plain()) for group in GROUPS}
        data["plant"] = {"kind": config.plant_kind} | data["plant"]
        data["controller"] = {"kind": config.controller_kind} | data["controller"]
        if self.moves:
            data["moves"] = self.moves.to_list(self.plant)
        if self.calibration:
            data["calibration"] = self.calibration.to_dict()
        if config.models:
            data["models"] = {name: model.to_dict() for name, model in config.models.items()}
        if config.table is not None:
            data["influent_data"] = config.table.to_dict()
        return data

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Never opens a file, so it is safe for what arrives over HTTP."""
        groups = _groups(data)
        plant = plant_of(str(groups["plant"].pop("kind", DEFAULT_KIND)), groups["plant"])
        config = default_config(plant, groups["controller"].pop("kind", None))
        flat = {group: getattr(config, group).flattened(groups[group]) for group in GROUPS}
        settings = {f"{group}.{name}": value for group in GROUPS for name, value in flat[group].items()}
        for key, value in settings.items():
            if value is None:  # which is also what NaN becomes in JSON, so it must not pass for "off"
                raise InputError(f"{quoted(key)} must have a value, not null or NaN; or leave it out.")
        if "influent_data" in data:
            config = replace(config, table=InfluentTable.from_dict(data["influent_data"]))
            settings.setdefault("influent.pattern", "file")
        calibration = Calibration.from_dict(data["calibration"]) if "calibration" in data else None
        moves = Moves.from_list(data.get("moves", []), plant)
        scenario = cls(config, plant.duration_h, calibration=calibration, moves=moves)
        for name, model in groups["models"].items():
            scenario = scenario.with_model(name, FuzzyModel.from_dict(model))
        events = data.get("events", [])
        if not isinstance(events, list):
            raise InputError("events must be a list of tables, each with at_h, set and value.")
        settings |= {key: data[key] for key in _TOP_KEYS if key in data}
        return scenario._started_with(settings).with_events(map(parse_event, events))

    def _started_with(self, settings: Mapping[str, Any]) -> Self:
        top = {key: self._top_value(key, value) for key, value in settings.items() if key in _TOP_KEYS}
        rest = [(key, value) for key, value in settings.items() if key not in _TOP_KEYS]
        for key, _ in rest:
            if "." not in key:
                meant = [name for name in self.config.flat() if name.endswith(f".{key}")]
                raise unknown("setting", key, meant or [*_TOP_KEYS, *(f"{group}.…" for group in GROUPS)])
        rest.sort(key=lambda change: change[0] != "controller.kind")
        config = replace(self.config, seed=top.pop("seed", self.config.seed))
        return replace(self, config=started(config, rest), **top)

    def _top_value(self, key: str, value: Any) -> Any:
        sample_h = self.plant.sample_h
        if key in ("duration_h", "score_from_h"):
            shortest = min(sample_h, time_of(1, sample_h)) if key == "duration_h" else 0
            return number(key, value, shortest, MAX_SAMPLES * sample_h)
        if key == "seed":
            if not number(key, value, 0, 2**32 - 1).is_integer():
                raise InputError(f"seed must be a whole number, not {quoted(value)}.")
            return int(value)
        if key == "endless" and not isinstance(value, bool):
            raise InputError(f"endless must be true or false, not {quoted(value)}.")
        if key != "endless" and not is_text(value, 2000):
            raise InputError(f"{key} must be text of at most 2000 characters.")
        return value


def _groups(data: Any) -> dict[str, dict[str, Any]]:
    """Check the outline of a scenario, and copy its tables."""
    if not isinstance(data, dict):
        raise InputError("A scenario must be a built-in name or a table of settings.")
    version = data.get("version", VERSION)
    if isinstance(version, str):
        raise InputError(f"version must be the number {VERSION}, without quotes, not the text {quoted(version)}.")
    if version != VERSION or isinstance(version, bool):
        raise InputError(f"This release reads scenarios of version {VERSION}, not {quoted(version)}.")
    for key in data:
        if key not in _KEYS:
            raise unknown("scenario key", key, _KEYS)
    for group in (*GROUPS, "models"):
        if not isinstance(data.get(group, {}), dict):
            raise InputError(f"{group} must be a table of settings, not {quoted(data[group])}.")
        if data.get(group, {}).get("kind", "") is None:
            raise InputError(f"'{group}.kind' must have a value, not null or NaN; or leave it out.")
    return {group: dict(data.get(group, {})) for group in (*GROUPS, "models")}
