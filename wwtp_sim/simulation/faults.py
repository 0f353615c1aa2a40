"""What stands between the plant and its controller: sensors that lie, machines that fail, and the sky."""

import zlib
from collections import deque

import numpy as np

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.plant import Plant
from wwtp_sim.influent.patterns import pulse
from wwtp_sim.scenario.troubles import MAX_DELAY_SAMPLES


class Sensor:
    """One instrument. It remembers the past even while sound, since a delay may set in at any time."""

    def __init__(self, name: str, sample_h: float) -> None:
        self.name = name
        self.past: deque[float] = deque(maxlen=MAX_DELAY_SAMPLES + 1)
        self._sample_h = sample_h
        self._reading: float | None = None
        self._random: np.random.RandomState | None = None
        self.faulty = False

    def configure(self, config: Config) -> None:
        name, faults = self.name, config.faults
        if not self.faulty:
            self._reading = self.past[-1] if self.past else None
        self._noise, self._bias, self._drift, delay_h, self._frozen = values = [
            getattr(faults, f"{name}_{fault}") for fault in ("noise", "bias", "drift", "delay_h", "freeze")
        ]
        self.faulty = any(values)
        self._delay = round(delay_h / self._sample_h)
        self._drift_since_h = config.since_h.get(f"faults.{name}_drift", 0.0)
        if self._noise and self._random is None:
            # NumPy promises that this generator's stream never changes, so stored runs replay.
            self._random = np.random.RandomState([config.seed, zlib.crc32(name.encode())])

    def read(self, time_h: float) -> float:
        if self._reading is None or not self._frozen:
            value = self.past[-min(self._delay + 1, len(self.past))]
            value += self._bias + self._drift * (time_h - self._drift_since_h) / 24
            if self._noise and self._random is not None:
                value += self._noise * self._random.standard_normal()
            self._reading = max(value, 0.0)
        return self._reading


class Faults:
    def __init__(self, plant: type[Plant], config: Config) -> None:
        self._actuators = plant.actuators
        self._sensors = [Sensor(name, plant.sample_h) for name in plant.sensors]
        self.configure(config)

    def configure(self, config: Config) -> None:
        for sensor in self._sensors:
            sensor.configure(config)
        self._faulty = [sensor for sensor in self._sensors if sensor.faulty]
        faults = config.faults
        machines = [(n, getattr(faults, f"{n}_stuck"), getattr(faults, f"{n}_strength")) for n in self._actuators]
        self._broken = [(name, stuck, strength / 100) for name, stuck, strength in machines if stuck or strength < 100]

    def sense(self, true: Row, time_h: float, notes: Row) -> Row:
        """What the controller is shown. A faulty sensor's reading is noted as `NAME_measured`."""
        for sensor in self._sensors:
            sensor.past.append(true[sensor.name])
        if not self._faulty:
            return true
        seen = dict(true)
        for sensor in self._faulty:
            seen[sensor.name] = notes[f"{sensor.name}_measured"] = sensor.read(time_h)
        return seen

    def actuate(self, commanded: Row, last_applied: Row, notes: Row) -> Row:
        """What the plant gets. A faulty machine's command is noted as `NAME_command`."""
        if not self._broken:
            return commanded
        applied = dict(commanded)
        for name, stuck, strength in self._broken:
            applied[name] = last_applied[name] if stuck else strength * commanded[name]
            notes[f"{name}_command"] = commanded[name]
        return applied


def influent_with_storm(plant: type[Plant], config: Config, times_h: Array) -> Array:
    """The plant's loads. The storm of `faults.storm` adds clean water to them."""
    loads = np.array(plant.influent(config, times_h), dtype=float, order="C")
    if config.faults.storm:
        since_h = times_h - config.since_h.get("faults.storm", 0.0)
        swell = 1 + config.faults.storm / 100 * pulse(since_h, plant.storm_h)
        diluted = [i for i, name in enumerate(plant.loads) if i and name not in plant.undiluted]
        loads[:, 0] *= swell
        loads[:, diluted] /= swell[:, None]
    return loads
