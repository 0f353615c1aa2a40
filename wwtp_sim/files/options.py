"""What a user can say about a file, and how the reader asks for it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from wwtp_sim.core.errors import InputError, quoted, unknown

FLOW_UNITS = ("m3/h", "m3/d", "m3/s", "l/s", "mgd")
TIME_UNITS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = ("point", "comma")


def _option(flag: str, metavar: str, help: str, default: object = None) -> Any:
    return field(default=default, metadata={"flag": flag, "metavar": metavar, "help": help})


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left at None is found in the file. A column is given by its name or its number, from 1."""

    time: str | None = _option("--time", "COLUMN", "The time column; join several with +, as in Date+Hour.")
    flow: str | None = _option("--flow", "COLUMN", "The inflow column.")
    flow_unit: str | None = _option("--flow-unit", "UNIT", f"The flow's unit: {', '.join(FLOW_UNITS)}.")
    cod: str | None = _option("--cod", "COLUMN", "The total COD column, or 'none'.")
    where: tuple[str, ...] = _option("--where", "COLUMN=VALUE", "Keep only these rows; may be repeated.", ())
    sheet: str | None = _option("--sheet", "NAME", "A workbook's sheet; join several with +, or say 'all'.")
    date_order: str | None = _option("--date-order", "ORDER", "How dates are written: dmy, mdy or ymd.")
    time_unit: str | None = _option("--time-unit", "UNIT", "The unit of a numeric time: s, min, h or d.")
    decimal: str | None = _option("--decimal", "MARK", "The decimal mark: point or comma.")
    encoding: str | None = _option("--encoding", "NAME", "The text encoding, such as cp1250.")
    start: str | None = _option("--from", "WHEN", "Begin at this date (2024-03-01 06:00) or hour (48).")
    end: str | None = _option("--to", "WHEN", "End with this date or hour.")

    def __post_init__(self) -> None:
        where = [self.where] if isinstance(self.where, str) else self.where or ()
        for condition in where if isinstance(where, list | tuple) else [where]:
            if not isinstance(condition, str) or "=" not in condition:
                raise InputError(f"--where takes COLUMN=VALUE, not {quoted(condition)}.")
        object.__setattr__(self, "where", tuple(where))
        for name, value in vars(self).items():
            if name != "where" and not isinstance(value, str | None):
                raise InputError(f"{flag(name)} takes text, not {quoted(value)}.")
        closed = {"date_order": DATE_ORDERS, "time_unit": tuple(TIME_UNITS), "decimal": DECIMAL_MARKS}
        for name, allowed in closed.items():
            if (value := getattr(self, name)) is not None:
                if value.lower() not in allowed:
                    raise unknown(f"value of {flag(name)}", value, allowed)
                object.__setattr__(self, name, value.lower())

    def refuse_without_file(self, remedy: str) -> None:
        if given := [flag(name) for name, value in vars(self).items() if value]:
            raise InputError(f"{given[0]} says how to read a file, but none is given; {remedy}.")


def flag(option: str) -> str:
    """The command line's name for a field of `ReadOptions`."""
    return str(ReadOptions.__dataclass_fields__[option].metadata["flag"])


def listed(names: Iterable[str], limit: int = 12) -> str:
    """Names from a file, for use in a sentence."""
    every = list(names)
    return ", ".join(quoted(name) for name in every[:limit]) + (", …" if len(every) > limit else "")


class AmbiguityError(InputError):
    """The file leaves a choice open. Set the field `option` of `ReadOptions` to one of `candidates`.

    For `where`, add the candidate to those already given. `question` is the message without the flag.
    """

    def __init__(self, question: str, option: str, candidates: Iterable[str]) -> None:
        self.question, self.option, self.candidates = question, option, tuple(candidates)
        super().__init__(f"{question}; choose with {flag(option)}: {listed(self.candidates)}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.option, self.candidates)
