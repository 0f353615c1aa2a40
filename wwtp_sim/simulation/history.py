"""The numbered samples of a run. The columns may change on the way, as with a new controller."""

from array import array
from collections import deque
from dataclasses import dataclass, field
from itertools import chain, count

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
        block = self._block_for(tuple(row), 1)
        block.values.fromlist(list(row.values()))
        block.rows += 1
        self.end += 1

    def extend(self, columns: Columns) -> None:
        table = np.array(list(columns.values()), dtype=float).T
        block = self._block_for(tuple(columns), len(table))
        block.values.frombytes(table.tobytes())
        block.rows += len(table)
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
        if start >= stop:
            return {"time_h": np.empty(0)}
        blocks = [block for block in self._blocks if block.first < stop and start < block.first + block.rows]
        layouts = dict.fromkeys(block.names for block in blocks)
        names = tuple(dict.fromkeys(chain(*layouts))) if len(layouts) > 1 else blocks[0].names
        table, places = np.full((len(names), stop - start), np.nan), dict(zip(names, count()))
        for block in blocks:
            low, high, width = max(start, block.first), min(stop, block.first + block.rows), len(block.names)
            values = block.values[(low - block.first) * width : (high - block.first) * width]
            rows = slice(None) if block.names == names else [places[name] for name in block.names]
            table[rows, low - start : high - start] = np.frombuffer(values).reshape(-1, width).T
        return dict(zip(names, table, strict=True))

    def _block_for(self, names: tuple[str, ...], rows: int) -> _Block:
        blocks = self._blocks
        if blocks and blocks[-1].rows + rows <= _BLOCK_ROWS and blocks[-1].names == names:
            return blocks[-1]
        blocks.append(_Block(self.end, names))
        self.names.update(names)
        while self._capacity and len(self._blocks) > 1 and self.end - self._blocks[1].first >= self._capacity:
            self._blocks.popleft()
            self.first = self._blocks[0].first
        return blocks[-1]
