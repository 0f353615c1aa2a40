"""What the files of teaching share: their kinds of value, the stage, and the sentence that places a mistake."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    GetPydanticSchema,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, core_schema

from wwtp_sim.core.errors import InputError, not_a_number, quoted, unknown
from wwtp_sim.core.resources import resource
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.scenario.changes import every_setting, has_control
from wwtp_sim.scenario.events import Event, number, sample_at, time_of, with_made
from wwtp_sim.scenario.loading import from_outside
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.models import MODEL

VERSION = 1
MOST_SAMPLES = 3000  # what a live run keeps in view
MOST_ITEMS = 100
GLOSSARY_LINK = re.compile(r"\]\(#([^)\s]*)\)")
_MOST_CHARACTERS = 10_000
_EXPECTED = {  # by pydantic's type of error
    "float_type": "It must be a number",
    "int_type": "It must be a whole number",
    "bool_type": "It must be true or false",
    "dict_type": "It must be a table",
    "string_type": "Each item must be text in quotes",
    "list_type": "It must be a list",
    "too_short": "It must be a list of at least one item",
    "too_long": f"It must be a list of at most {MOST_ITEMS} items",
}


class Mistake(InputError):
    """Lies at the key that `path` leads to, from the table being checked. Without a path, in that table itself."""

    def __init__(self, sentence: object, *path: str | int) -> None:
        super().__init__(str(sentence))
        self.path = path


@contextmanager
def at(*path: str | int) -> Iterator[None]:
    """A refusal raised meanwhile lies at this path, or below it."""
    try:
        yield
    except InputError as error:
        raise Mistake(error, *path, *getattr(error, "path", ())) from None


@cache
def glossary() -> dict[str, dict[str, str]]:
    """The `title` and the `text` of each term that a text can link to, as [words](#term)."""
    return parse_toml((resource("data") / "glossary.toml").read_bytes(), "glossary.toml")["terms"]


def check_known(what: str, names: Collection[str], known: Collection[str], *path: str | int) -> None:
    for name in names:
        if name not in known:
            raise Mistake(unknown(what, name, known), *path)


def between(low: float, high: float) -> BeforeValidator:
    """Unlike pydantic's own bounds, its refusal names both."""
    return BeforeValidator(lambda value: number("It", value, low, high))


def read_by(read: Callable[[Any], object]) -> GetPydanticSchema:
    """For a type with a reader of its own, whose inside pydantic need not know."""
    return GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(read))


def text(value: object) -> str:
    if not isinstance(value, str) or len(value) > _MOST_CHARACTERS or not value.strip():
        raise InputError(f"It must be text of 1 to {_MOST_CHARACTERS} characters, not {quoted(value)}.")
    return value.strip()


def _prose(value: object) -> str:
    for term in GLOSSARY_LINK.findall(markdown := text(value)):
        if term not in glossary():
            raise unknown("glossary term", term, glossary())
    return markdown


def _table(value: object) -> dict[str, object]:
    if not isinstance(value, dict) or len(value) > MOST_ITEMS:
        raise Mistake(f"This must be a table of at most {MOST_ITEMS} keys, not {quoted(value)}.")
    return value


def _changes(table: object) -> dict[str, str | float]:
    """TOML reads a key without quotes, as in controller.kp, as a table in a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items() if isinstance(table, dict) else ():
        flat |= {f"{name}.{key}": each for key, each in value.items()} if isinstance(value, dict) else {name: value}
    if not flat or not all(isinstance(value, str | int | float) for value in flat.values()):
        raise InputError('It must read like { "controller.horizon" = 20 }.')
    return dict(sorted(flat.items(), key=lambda item: item[0] != "controller.kind"))


T = TypeVar("T")
Text = Annotated[str, read_by(text)]
Prose = Annotated[str, read_by(_prose)]
Whole = Annotated[int, BeforeValidator(lambda n: int(n) if isinstance(n, float) and n.is_integer() else n)]
Changes = Annotated[dict[str, str | float], read_by(_changes)]
Items = Annotated[list[T], Field(min_length=1, max_length=MOST_ITEMS)]
Named = Annotated[dict[str, T], BeforeValidator(_table)]


class Table(BaseModel, strict=True, defer_build=True):
    """One table of a file. Its validators settle what the file leaves open; after them, nothing changes it."""

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: object) -> object:
        check_known("key", _table(data), [field.alias or name for name, field in cls.model_fields.items()])
        return data


class Document(Table):
    """A whole file."""

    version: float

    @classmethod
    def parse(cls, data: Mapping[str, object], file_name: str) -> Self:
        # First, since a later version may have other keys.
        if data.get("version") != VERSION or data["version"] is True:
            raise InputError(f"{file_name}, key version: The file must start with the line: version = {VERSION}")
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            # What is written wrong comes before what is not yet written.
            first = min(error.errors(), key=lambda each: each["type"] == "missing")
            raise InputError(_sentence(file_name, first)) from None


class Listed(Document):
    """One that has a card on the Learn page."""

    title: Text
    summary: Text


class Stage(Table):
    """What the control room holds when a round or a shift begins: the run is paused at `start_h`."""

    scenario: Annotated[Scenario, read_by(from_outside)]
    start_h: float = 0.0
    speed: Annotated[float, between(0.001, 200)] = 0.0  # left out, the plant's own
    controls: Items[str]
    panels: list[str] = Field(default=[], max_length=MOST_ITEMS)

    @model_validator(mode="after")
    def _fit_plant(self) -> Self:
        check_known("name", self.controls, _controllable(self.scenario), "controls")
        check_known("name", self.panels, ("eigenvalues", "activations"), "panels")
        with at("start_h"):
            self.start_h = self.whole_samples(self.start_h, fewest=0)
        self.speed = self.speed or float(self.scenario.plant.speed)
        self.scenario = replace(self.scenario, description="", endless=False)
        return self

    def may_set(self, key: str) -> bool:
        """Choosing a controller, or its signals, may bring a new model with it."""
        if key != MODEL or not self.scenario.plant.identifies:
            return key in self.controls
        declared = every_setting(self.scenario.plant)
        return any(control.startswith("controller.") and declared[control].choices for control in self.controls)

    def whole_samples(self, hours: float, fewest: int) -> float:
        """A span of time, rounded up."""
        sample_h = self.scenario.plant.sample_h
        return time_of(sample_at(number("It", hours, fewest * sample_h, MOST_SAMPLES * sample_h), sample_h), sample_h)

    def varied(self, vary: Callable[[Scenario], Scenario]) -> Self:
        return self.model_copy(update={"scenario": vary(self.scenario)})

    def with_changes(self, settings: Mapping[str, object]) -> Scenario:
        """The run that follows if these settings are made at `start_h`."""
        made = [Event(self.start_h, key, value) for key, value in settings.items()]
        return self.scenario.with_events(with_made(self.scenario.config, self.scenario.events, made))


def _controllable(scenario: Scenario) -> list[str]:
    """The settings that have a control in the control room, under any of the plant's controllers."""
    declared, defaults = every_setting(scenario.plant), scenario.config.flat()
    return [key for key, setting in declared.items() if has_control(key, setting, defaults.get(key))]


def _sentence(file_name: str, error: ErrorDetails) -> str:
    """Such as `a.toml, round 1, step see, key hours: It is missing.`"""
    cause = error.get("ctx", {}).get("error", "It is missing." if error["type"] == "missing" else f"{error['msg']}.")
    if error["type"] in _EXPECTED:
        cause = f"{_EXPECTED[error['type']]}, not {not_a_number(error['input'])}."
    path = [*error["loc"], *getattr(cause, "path", ())]
    places = [file_name]
    for depth, part in enumerate(path):
        if isinstance(part, int):
            places[-1] = f"{places[-1].removesuffix('s')} {part + 1}"
        elif all(isinstance(rest, int) for rest in path[depth + 1 :]) and getattr(cause, "path", True):
            places.append(f"key {part[:60]}")
            break
        else:
            places.append(f"step {part}" if (path[0], depth) == ("rounds", 2) else part[:60])
    return f"{', '.join(places)}: {cause}"
