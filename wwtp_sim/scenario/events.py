"""Timed changes of one setting each."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, takewhile
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import InputError, not_a_number, quoted, unknown
from wwtp_sim.scenario.changes import changed

MAX_EVENTS = 10_000
MAX_TIME_H = 1e8
_SETPOINTS, _PREVIEW = "setpoints.", "controller.preview"


class Event(NamedTuple):
    at_h: float
    key: str
    value: Any

    def to_dict(self) -> dict[str, Any]:
        return {"at_h": self.at_h, "set": self.key, "value": self.value}


class Unplanned(Event):
    """One that nobody knew of before its time, so no preview shows it."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"planned": False}


def sample_at(time_h: float, sample_h: float) -> int:
    """The first sample at or after a time. The margin absorbs the rounding of a written time."""
    return math.ceil(time_h / sample_h - 1e-4)


def time_of(sample: int, sample_h: float) -> float:
    return round(sample * sample_h * 1e9) / 1e9


def times_of(first: int, count: int, sample_h: float) -> Array:
    return np.rint(np.arange(first, first + count) * sample_h * 1e9) / 1e9


def number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {not_a_number(value)}.")
    return float(value)


def parse_event(data: Any) -> Event:
    fields = ("at_h", "set", "value")
    if isinstance(data, dict):
        for name in data.keys() - {*fields, "planned"}:
            raise unknown("key in an event:", name, (*fields, "planned"))
    if not isinstance(data, dict) or fields - data.keys() or not isinstance(data["set"], str):
        raise InputError('An event must read like { at_h = 30, set = "setpoints.x", value = 2200 }.')
    if not isinstance(data["value"], str | int | float):
        raise InputError(f"The value for {quoted(data['set'])} must be a number, a word, true or false.")
    if not isinstance(planned := data.get("planned", True), bool):
        raise InputError(f"An event's planned must be true or false, not {quoted(planned)}.")
    return (Event if planned else Unplanned)(
        number("An event's at_h", data["at_h"], 0, MAX_TIME_H), data["set"], data["value"]
    )


def in_order(events: Iterable[Event]) -> tuple[Event, ...]:
    """Events of one time keep the order in which they were given."""
    ordered = tuple(sorted(events, key=lambda event: event.at_h))
    if len(ordered) > MAX_EVENTS:
        raise InputError(f"A scenario may hold at most {MAX_EVENTS} events; start a new run to go on.")
    return ordered


def by_sample(events: Iterable[Event], sample_h: float) -> Iterator[tuple[int, list[Event]]]:
    """Each sample that has any of these ordered events, with its own."""
    for sample, together in groupby(events, lambda event: sample_at(event.at_h, sample_h)):
        yield sample, list(together)


def with_made(config: Config, events: Sequence[Event], made: Sequence[Event]) -> tuple[Event, ...]:
    """A scenario's events, and those made while it ran. Under a preview, a replay must not foresee the latter."""
    if getattr(config.controller, "preview", False) or any(e.key == _PREVIEW for e in (*events, *made)):
        made = [Unplanned(*event) if event.key.startswith(_SETPOINTS) else event for event in made]
    return in_order((*events, *made))


def planned_setpoints(coming: Iterable[Event], now: int, samples: int, sample_h: float) -> list[tuple[int, str, Any]]:
    """The changes within so many samples from now: in how many, of which set-point, and to what."""
    soon = takewhile(lambda event: sample_at(event.at_h, sample_h) <= now + samples, coming)
    return [
        (sample_at(event.at_h, sample_h) - now, event.key.removeprefix(_SETPOINTS), event.value)
        for event in soon
        if event.key.startswith(_SETPOINTS) and not isinstance(event, Unplanned)
    ]


def after_events(config: Config, events: Sequence[Event], sample_h: float) -> Config:
    """The config once these events have happened. Those that share a sample are checked together."""
    for sample, together in by_sample(events, sample_h):
        at_h = time_of(sample, sample_h)
        try:
            config = changed(config, [(event.key, event.value) for event in together], at_h)
        except InputError as error:
            raise InputError(f"In the event at {at_h:g} h: {error}") from None
    return config
