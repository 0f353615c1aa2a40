"""A setting is declared once. Validation, controls and the reference page all read that declaration."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wwtp_sim.core.errors import InputError, not_a_number, quoted, unknown


@dataclass(frozen=True, eq=False)
class Setting:
    label: str
    help: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    step: float | None = None  # of the slider; a typed value may lie between steps
    slider: tuple[float, float] | None = None  # the slider's range, where the allowed one is too wide to drag
    log: bool = False  # a logarithmic slider
    choices: Mapping[str, str] | None = None  # value: label
    names_model: bool = False  # besides the choices, any model that the scenario carries
    blank: str | None = None  # the word that stands for None, such as "off"
    word: str | None = None  # another word that it takes, such as "hold"
    follows: str | None = None  # the signal that a blank control shows
    section: str = ""  # a rarely used setting folds away under this heading
    fixed: bool = False  # cannot change once the run has started
    relative: bool = False  # its size goes with the plant's, so the slider is fitted to the value in force
    heading: str = ""  # the control room lists it there, and not with its group; and even if it is the plant's
    operated: bool = False  # of the plant's group, and yet an operator's move

    def allowed(self, annotation: object) -> str:
        """What may be entered, in words."""
        if self.choices is not None:
            return "one of " + ", ".join(self.choices)
        if annotation is bool:
            return "true or false"
        number = "a whole number" if annotation is int else "a number"
        words = f"{number} from {self.low:g} to {self.high:g} {self.unit}".rstrip()
        return words + "".join(f', or "{word}"' for word in (self.blank, self.word) if word)


def setting(default: Any, label: str, help: str, **traits: Any) -> Any:
    """Declare a field of a `Settings` class. `traits` are the other fields of `Setting`."""
    declared = Setting(label, help, **traits)
    field: Any = Field(default) if declared.word else Field(default, ge=declared.low, le=declared.high)
    field.metadata.append(declared)
    return field


class Settings(BaseModel):
    """One group of settings. An instance is valid and never changes."""

    model_config = ConfigDict(
        frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True, protected_namespaces=()
    )

    def __deepcopy__(self, memo: object = None) -> Self:
        return self

    def check(self) -> None:
        """Raise `InputError` if values that are each allowed do not fit together."""

    @classmethod
    @lru_cache(maxsize=2048)  # each layout of a plant has classes of its own
    def declared(cls) -> dict[str, Setting]:
        fields = cls.model_fields.items()
        return {name: next(m for m in field.metadata if isinstance(m, Setting)) for name, field in fields}

    @classmethod
    def parse(cls, group: str, values: Mapping[str, Any]) -> Self:
        """Build the group from what a user wrote. What is left out takes its default."""
        cleaned = {name: cls._clean(group, name, value) for name, value in values.items()}
        try:
            settings = cls.model_validate(cleaned)
        except ValidationError as error:
            name = str(error.errors()[0]["loc"][0])
            raise cls._refusal(group, name, values[name]) from None
        settings.check()
        return settings

    def plain(self) -> dict[str, Any]:
        """The values as a user writes them."""
        declared = self.declared()
        return {name: declared[name].blank if value is None else value for name, value in self.__dict__.items()}

    @classmethod
    def flattened(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        """The values of a scenario's table by name. That of a table within it is `TABLE.NAME`."""
        flat = dict(table)
        for _ in range(2):  # no key lies deeper
            for name in [name for name, value in flat.items() if isinstance(value, dict)]:
                if flat[name] and name not in cls.declared():
                    flat |= {f"{name}.{key}": value for key, value in flat.pop(name).items()}
                elif any(known.startswith(f"{name}.") for known in cls.declared()):
                    del flat[name]
        return flat

    @classmethod
    def nested(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """The table that a scenario file holds for these values."""
        return dict(values)

    @classmethod
    def _clean(cls, group: str, name: str, value: Any) -> Any:
        declared = cls.declared().get(name)
        if declared is None:
            raise unknown("setting", f"{group}.{name}", (f"{group}.{known}" for known in cls.declared()))
        if declared.blank is not None and value == declared.blank:
            return None
        beyond = isinstance(value, int | float) and not (declared.low or 0) <= value <= (declared.high or 0)
        if declared.word and beyond:  # pydantic cannot bound a number that may also be a word
            raise cls._refusal(group, name, value)
        if declared.choices is not None and not declared.names_model and value not in list(declared.choices):
            raise cls._refusal(group, name, value)
        if cls.model_fields[name].annotation is int and isinstance(value, float) and value.is_integer():
            return int(value)
        return value

    @classmethod
    def _refusal(cls, group: str, name: str, value: Any) -> InputError:
        allowed = cls.declared()[name].allowed(cls.model_fields[name].annotation)
        given = not_a_number(value) if cls.declared()[name].choices is None else quoted(value)
        return InputError(f"{group}.{name} must be {allowed}, not {given}.")


def check_order(settings: Settings, group: str, low: str, high: str) -> None:
    """Refuse a minimum above its maximum."""
    minimum, maximum = getattr(settings, low), getattr(settings, high)
    if minimum > maximum:
        raise InputError(f"{group}.{low} ({minimum:g}) must not be above {group}.{high} ({maximum:g}).")
