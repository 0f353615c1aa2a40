"""The numbered samples of a run. The columns may change on the way, as with a new controller."""

from array import array
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from wwtp_sim.core.arrays import Array, Columns, Row

_BLOCK_ROWS = 256


@dataclass
class _Block:
    first: int
    names: tuple[str, ...]
    rows: int = 0
    values: array = field(default_factory=lambda: array("d"))


class History:
    """Holds the samples numbered from `first` up to, not including, `end`."""

    def __init__(self, first: int = 0, capacity: int | None = None) -> None:
        self.first = self.end = first
        self.names: set[str] = set()  # of every column that it has ever held
        self._capacity = capacity
        self._blocks: deque[_Block] = deque()

    def append(self, row: Row) -> None:
        names = tuple(row)
        blocks = self._blocks
        if not blocks or blocks[-1].rows >= _BLOCK_ROWS or blocks[-1].names != names:
            self._add(_Block(self.end, names))
        block = blocks[-1]
        block.values.fromlist(list(row.values()))
        block.rows += 1
        self.end += 1

    def extend(self, columns: Columns) -> None:
        table = np.column_stack(list(columns.values()))
        self._add(_Block(self.end, tuple(columns), len(table), array("d", table.tobytes())))
        self.end += len(table)

    def truncate(self, end: int) -> None:
        """Forget the samples from `end` on."""
        while self._blocks and self._blocks[-1].first >= end:
            self._blocks.pop()
        if self._blocks:
            block = self._blocks[-1]
            block.rows = min(block.rows, end - block.first)
            del block.values[block.rows * len(block.names) :]
        self.first, self.end = min(self.first, end), end

    def read(self, start: int = 0, stop: int | None = None) -> dict[str, Array]:
        """The samples held in this range, by column. A column is NaN where it was not recorded."""
        start, stop = max(start, self.first), self.end if stop is None else min(stop, self.end)
        columns: dict[str, Array] = {}
        for block in self._blocks:
            low, high = max(start, block.first), min(stop, block.first + block.rows)
            if low >= high:
                continue
            width = len(block.names)
            values = block.values[(low - block.first) * width : (high - block.first) * width]
            part = np.frombuffer(values).reshape(-1, width).T
            if high - low == stop - start:
                return dict(zip(block.names, part.copy(), strict=True))
            for name, column in zip(block.names, part, strict=True):
                if name not in columns:
                    columns[name] = np.full(stop - start, np.nan)
                columns[name][low - start : high - start] = column
        return columns or {"time_h": np.empty(0)}

    def _add(self, block: _Block) -> None:
        self._blocks.append(block)
        self.names.update(block.names)
        while self._capacity and len(self._blocks) > 1 and self.end - self._blocks[1].first >= self._capacity:
            self._blocks.popleft()
            self.first = self._blocks[0].first
