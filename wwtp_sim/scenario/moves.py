"""What a user's program asked of the actuators, sample by sample. With it, a run replays without the program."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.errors import InputError, not_a_number, quoted, unknown
from wwtp_sim.core.plant import Plant
from wwtp_sim.scenario.events import MAX_TIME_H, number, sample_at, time_of

HOLD = "hold"  # stands for an actuator that a move left out
BLOCK = 128  # samples: a new move copies, and stores, no more than these
_FIRST = attrgetter("first")


class Block(NamedTuple):
    """The moves of consecutive samples."""

    first: int
    inputs: Mapping[str, Sequence[float | str]]  # by actuator: one at least, and all of one length

    @property
    def samples(self) -> int:
        return len(next(iter(self.inputs.values())))

    @property
    def end(self) -> int:
        return self.first + self.samples

    def column(self, name: str) -> Sequence[float | str]:
        return self.inputs.get(name) or (HOLD,) * self.samples

    def part(self, start: int, stop: int) -> "Block":
        """Counted from its first sample."""
        return Block(self.first + start, {name: values[start:stop] for name, values in self.inputs.items()})


@dataclass(frozen=True)
class Moves:
    """It never changes, and shares its blocks with the one that it was made from."""

    blocks: tuple[Block, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.blocks)

    @property
    def end(self) -> int:
        """The sample after the last move."""
        return self.blocks[-1].end if self.blocks else 0

    @property
    def samples(self) -> int:
        return sum(block.samples for block in self.blocks)

    def at(self, sample: int) -> Row:
        """Empty where none was recorded."""
        place = bisect_right(self.blocks, sample, key=_FIRST)
        if not place or sample >= (block := self.blocks[place - 1]).end:
            return {}
        asked = {name: values[sample - block.first] for name, values in block.inputs.items()}
        return {name: value for name, value in asked.items() if not isinstance(value, str)}

    def before(self, sample: int) -> "Moves":
        if sample >= self.end:
            return self
        kept = self.blocks[: bisect_left(self.blocks, sample, key=_FIRST)]
        return Moves((*kept[:-1], kept[-1].part(0, sample - kept[-1].first)) if kept else ())

    def with_move(self, sample: int, inputs: Row, plant: Plant) -> "Moves":
        """It takes the place of any from that sample on."""
        blocks = self.before(sample).blocks
        new = Block(sample, {name: (value,) for name, value in inputs.items()} or {plant.machines[0]: (HOLD,)})
        if blocks and blocks[-1].end == sample and blocks[-1].samples < BLOCK:
            return Moves((*blocks[:-1], _joined([blocks[-1], new])))
        return Moves((*blocks, new))

    def to_list(self, plant: Plant) -> list[dict[str, Any]]:
        """A table for each unbroken stretch."""
        stretches: list[list[Block]] = []
        for block in self.blocks:
            if stretches and stretches[-1][-1].end == block.first:
                stretches[-1].append(block)
            else:
                stretches.append([block])
        return [
            {"at_h": time_of(first, plant.sample_h), "inputs": {name: list(values) for name, values in inputs.items()}}
            for first, inputs in map(_joined, stretches)
        ]

    @classmethod
    def from_list(cls, data: object, plant: Plant) -> Self:
        if not isinstance(data, list):
            raise InputError("moves must be a list of tables, each with at_h and inputs.")
        blocks: list[Block] = []
        for table in data:
            whole = _parsed(table, plant)
            if blocks and whole.first < blocks[-1].end:
                raise InputError(f"The moves at {table['at_h']:g} h begin before those above them have ended.")
            blocks += [whole.part(start, start + BLOCK) for start in range(0, whole.samples, BLOCK)]
        return cls(tuple(blocks))


def checked_move(inputs: object, plant: Plant) -> Row:
    """What a program returned or sent, as plain numbers."""
    if not isinstance(inputs, Mapping):
        given = "missing (None)" if inputs is None else quoted(inputs)
        example = f'{{"{plant.machines[0]}": 100}}'
        raise InputError(f"The inputs are {given}; give numbers by actuator, as in {example}, or {{}} to keep all.")
    return {_actuator(name, plant): _finite(name, value) for name, value in inputs.items()}


def _actuator(name: object, plant: Plant) -> str:
    if not isinstance(name, str) or name not in plant.machines:
        raise unknown("actuator", name, plant.machines)
    return str(name)


def _finite(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:  # as a product of matrices leaves it
        value = value.item()
    if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
        with suppress(OverflowError):
            if math.isfinite(value := float(value)):
                return value
    given = "None, null, NaN or infinity" if value is None else "NaN" if _is_nan(value) else not_a_number(value)
    raise InputError(f"{name} must be a finite number, not {given}.")


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _joined(blocks: Sequence[Block]) -> Block:
    columns: dict[str, list[float | str]] = {name: [] for block in blocks for name in block.inputs}
    for name, values in columns.items():
        for block in blocks:
            values += block.column(name)
    return Block(blocks[0].first, {name: tuple(values) for name, values in columns.items()})


def _parsed(table: object, plant: Plant) -> Block:
    if not (isinstance(table, dict) and table.keys() == {"at_h", "inputs"} and isinstance(table["inputs"], dict)):
        raise InputError(f'Moves must read like {{ at_h = 0, inputs = {{ "{plant.machines[0]}" = [100, 110] }} }}.')
    at_h, inputs = number("The at_h of moves", table["at_h"], 0, MAX_TIME_H), table["inputs"]
    lengths = {len(values) if isinstance(values, list) else 0 for values in inputs.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError(f"The inputs of the moves at {at_h:g} h must be lists of one length, with a value a sample.")
    try:
        columns = {
            _actuator(name, plant): tuple(
                HOLD if isinstance(v, str) and v == HOLD else _finite(name, v) for v in values
            )
            for name, values in inputs.items()
        }
    except InputError as error:
        raise InputError(f"In the moves at {at_h:g} h: {error}") from None
    return Block(sample_at(at_h, plant.sample_h), columns)
