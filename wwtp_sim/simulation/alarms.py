"""Alarms on what the instruments read, with a dead band, and the breaches of a permit that raised none."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from wwtp_sim.core.arrays import Columns, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.plant import Plant

KEPT = 100


@dataclass
class Raised:
    name: str
    at_h: float
    limit: float
    cleared_h: float | None = None


@dataclass(frozen=True)
class Breach:
    """A true value went above its permit while no alarm on it was active."""

    signal: str
    at_h: float
    permit: float
    alarm_limit: float | None


class Alarms:
    memory = ("log", "active", "breaches", "over")

    def __init__(self, plant: Plant) -> None:
        self._declared = plant.alarms
        self.active: dict[str, Raised] = {}
        self.log: deque[Raised] = deque(maxlen=KEPT)
        self.breaches: deque[Breach] = deque(maxlen=KEPT)
        self._permits = plant.permits
        self.over: dict[str, bool] = {}  # whether each signal is above its permit

    def configure(self, config: Config, time_h: float) -> None:
        self._band = config.alarms.dead_band / 100
        self._watched = []
        for alarm in self._declared:
            limit = getattr(config.alarms, alarm.name)
            if limit is not None:
                self._watched.append((alarm.name, alarm.signal, 1 if alarm.side == "high" else -1, limit))
            elif alarm.name in self.active:
                self._clear(alarm.name, time_h)

    def watch(self, seen: Row, row: Row, time_h: float) -> None:
        for name, signal, sign, limit in self._watched:
            excess = sign * ((seen[signal] if signal in seen else row[signal]) - limit)
            if name in self.active:
                if excess <= -self._band * limit:
                    self._clear(name, time_h)
            elif excess > 0:
                self.active[name] = Raised(name, time_h, limit)
                self.log.append(self.active[name])
        for signal, permit in self._permits.items():
            was_over, self.over[signal] = self.over.get(signal), row[signal] > row.get(permit, np.inf)
            if self.over[signal] and not was_over and (alarm := f"{signal}_high") not in self.active:
                limit = next((limit for name, *_, limit in self._watched if name == alarm), None)
                self.breaches.append(Breach(signal, time_h, row[permit], limit))

    def watch_all(self, columns: Columns) -> None:
        """Of sound sensors. Only a sample in which some threshold is crossed can change anything."""
        sides = [columns["time_h"] < 0]
        sides += [columns[signal] > columns.get(limit, np.inf) for signal, limit in self._permits.items()]
        for _, signal, sign, limit in self._watched:
            excess = sign * (columns[signal] - limit)
            sides += [excess > 0, excess <= -self._band * limit]
        for sample in (0, *np.flatnonzero(np.diff(sides).any(axis=0)) + 1):
            row = {name: values.item(sample) for name, values in columns.items()}
            self.watch(row, row, row["time_h"])

    def _clear(self, name: str, time_h: float) -> None:
        if (raised := self.active.pop(name)) in self.log:
            self.log[self.log.index(raised)].cleared_h = time_h
