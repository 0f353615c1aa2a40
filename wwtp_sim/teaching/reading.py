"""Reading a teacher's file, so that each mistake is reported with its place."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from wwtp_sim.catalog import controller_classes
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.events import number, sample_at, time_of
from wwtp_sim.scenario.loading import from_outside
from wwtp_sim.scenario.scenario import Scenario

VERSION = 1
MOST_SAMPLES = 3000  # what a live run keeps in view
PANELS = ("eigenvalues", "activations")
_MOST_ITEMS, _MOST_CHARACTERS = 100, 10_000
_REQUIRED: Any = object()


class Part:
    """One table of the file. `keys` are those it may have; None allows any."""

    def __init__(self, data: Any, place: str, keys: Iterable[str] | None = None) -> None:
        if not isinstance(data, dict) or len(data) > _MOST_ITEMS:
            raise InputError(f"{place}: This must be a table of at most {_MOST_ITEMS} keys, not {quoted(data)}.")
        self.data: dict[str, Any] = data
        self.place = place
        for key in data:
            if keys is not None and key not in keys:
                raise InputError(f"{place}: {unknown('key', key, keys)}")

    @classmethod
    def file(cls, data: Any, name: str, keys: Iterable[str]) -> "Part":
        version = cls(data, name).data.get("version")
        if version != VERSION or isinstance(version, bool):
            raise InputError(f"{name}, key version: The file must start with the line: version = {VERSION}")
        return cls(data, name, ("version", *keys))

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def mistake(self, key: str, sentence: object) -> InputError:
        return InputError(f"{self.place}, key {key[:60]}: {sentence}")

    @contextmanager
    def reading(self, key: str, default: Any = _REQUIRED) -> Iterator[Any]:
        """The key's value. A refusal raised meanwhile gets the key's place."""
        if key not in self.data and default is _REQUIRED:
            raise self.mistake(key, "It is missing.")
        try:
            yield self.data.get(key, default)
        except InputError as error:
            raise self.mistake(key, error) from None

    def text(self, key: str, default: Any = _REQUIRED) -> str:
        with self.reading(key, default) as value:
            if not isinstance(value, str) or len(value) > _MOST_CHARACTERS or (key in self and not value.strip()):
                raise InputError(f"It must be text of 1 to {_MOST_CHARACTERS} characters, not {quoted(value)}.")
            return value.strip()

    def number(self, key: str, low: float, high: float, default: Any = _REQUIRED) -> float:
        with self.reading(key, default) as value:
            return number("It", value, low, high)

    def whole(self, key: str, low: int, high: int, default: Any = _REQUIRED) -> int:
        value = self.number(key, low, high, default)
        if not value.is_integer():
            raise self.mistake(key, f"It must be a whole number, not {value:g}.")
        return int(value)

    def hours(self, key: str, scenario: Scenario, fewest: int = 0) -> float:
        """A span of time, rounded up to whole samples."""
        sample_h = scenario.plant.sample_h
        hours = self.number(key, fewest * sample_h, MOST_SAMPLES * sample_h, _REQUIRED if fewest else 0)
        return time_of(sample_at(hours, sample_h), sample_h)

    def items(self, key: str, default: Any = _REQUIRED) -> list[Any]:
        with self.reading(key, default) as value:
            if not isinstance(value, list) or not (default is _REQUIRED) <= len(value) <= _MOST_ITEMS:
                raise InputError(f"It must be a list of 1 to {_MOST_ITEMS} items, not {quoted(value)}.")
            return value

    def words(self, key: str, known: Iterable[str] | None = None, default: Any = _REQUIRED) -> tuple[str, ...]:
        words = self.items(key, default)
        for word in words:
            if not isinstance(word, str):
                raise self.mistake(key, f"Each item must be text in quotes, not {quoted(word)}.")
            if known is not None and word not in known:
                raise self.mistake(key, unknown("name", word, known))
        return tuple(words)

    def part(self, key: str, keys: Iterable[str] | None = None, called: str = "") -> "Part":
        return Part(self.data.get(key, {}), f"{self.place}, {called or key[:60]}", keys)

    def parts(self, key: str, called: str, keys: Iterable[str], default: Any = _REQUIRED) -> list["Part"]:
        items = enumerate(self.items(key, default), 1)
        return [Part(item, f"{self.place}, {called} {count}", keys) for count, item in items]

    def scenario(self, key: str) -> Scenario:
        with self.reading(key) as source:
            return from_outside(source)

    def settings(self, key: str) -> dict[str, Any]:
        """Values by key. TOML reads a key without quotes, as in controller.kp, as a table in a table."""
        flat: dict[str, Any] = {}
        with self.reading(key) as table:
            for name, value in table.items() if isinstance(table, dict) else ():
                inner = {f"{name}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {name: value}
                flat |= inner
            if not flat or not all(isinstance(value, str | int | float) for value in flat.values()):
                raise InputError('It must read like { "controller.horizon" = 20 }.')
        return dict(sorted(flat.items(), key=lambda item: item[0] != "controller.kind"))


def setting_keys(scenario: Scenario) -> list[str]:
    """Those that have a control in the control room, under any of the plant's controllers."""
    kind, defaults = scenario.config.plant_kind, scenario.config.flat()
    declared = {
        key: setting for law in controller_classes(kind) for key, setting in declared_settings(kind, law).items()
    }
    return [
        key
        for key, setting in declared.items()
        if not setting.fixed and (not key.startswith("plant.") or setting.choices or isinstance(defaults[key], bool))
    ]
