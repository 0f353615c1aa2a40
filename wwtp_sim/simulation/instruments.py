"""What stands between a plant and its controller: the sensors, and the actuators with their limits. Both can fail."""

import math
import zlib
from collections import deque
from collections.abc import Mapping
from copy import copy, deepcopy
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.control.limits import clip, limited, window
from wwtp_sim.core.arrays import Array, Columns, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.plant import limits_of
from wwtp_sim.scenario.faults import MAX_DELAY_SAMPLES

_EASED_SAMPLES = 5  # in which a controller that is not bumpless gains its full say


class _SensorFault(NamedTuple):
    noise: float
    bias: float
    drift: float
    delay_h: float
    freeze: bool


class Sensors:
    """They remember the past even while sound, since a delay may set in at any time."""

    memory = ("past", "shown", "drifted", "streams")

    def __init__(self, config: Config) -> None:
        self._plant, self._seed = config.description, config.seed
        self.past: deque[list[float]] = deque(maxlen=MAX_DELAY_SAMPLES + 1)
        self.shown: Row = {}  # the last readings
        self.drifted: dict[str, list[float]] = {}  # the error built up, at which time, and the rate since
        self.streams: dict[str, np.random.RandomState] = {}

    def configure(self, config: Config, time_h: float) -> None:
        self.probes, self.faults = self._plant.model.probes(config), {}
        for place, name in enumerate(self._plant.sensors):
            fault = _SensorFault(*(getattr(config.faults, f"{name}_{each}") for each in _SensorFault._fields))
            if any(fault):
                self.faults[name] = place, fault
            if not fault.drift:
                self.drifted.pop(name, None)
            elif name not in self.drifted or self.drifted[name][2] != fault.drift:
                self.drifted[name] = [self._drift(name, time_h), time_h, fault.drift]

    def read(self, true: Row, state: Array, time_h: float, notes: Row) -> Row:
        """All that the controller is shown. A reading that is not the true value is noted as `NAME_measured`."""
        seen = {name: true[name] for name in self._plant.sensors}
        for name, probe in self.probes.items():
            reading = state.item(probe.state) + probe.noise * self._noise("")
            seen[name] = notes[f"{name}_measured"] = clip(reading, 0.0, self._plant.sensors[name])
        self.past.append(list(seen.values()))
        for name, (place, fault) in self.faults.items():
            if fault.freeze and name in self.shown:
                reading = self.shown[name]
            else:
                reading = self.past[-min(round(fault.delay_h / self._plant.sample_h) + 1, len(self.past))][place]
                reading += fault.bias + self._drift(name, time_h)
                reading += fault.noise and fault.noise * self._noise(name)
            seen[name] = notes[f"{name}_measured"] = max(reading, 0.0)
        self.shown = seen
        return seen | {"time_h": time_h}

    def peek(self, true: Row, state: Array, time_h: float) -> Row:
        """What `read` will give. It draws its noise from a copy, so it may be asked any number of times."""
        twin = copy(self)
        twin.past, twin.streams = self.past.copy(), deepcopy(self.streams)
        return twin.read(true, state, time_h, {})

    def pass_over(self, columns: Columns) -> None:
        """Take note of samples in which all were sound."""
        self.past += np.column_stack([columns[name][-MAX_DELAY_SAMPLES - 1 :] for name in self._plant.sensors]).tolist()
        self.shown = dict(zip(self._plant.sensors, self.past[-1], strict=True))

    def _drift(self, name: str, time_h: float) -> float:
        error, since_h, rate = self.drifted.get(name, (0.0, 0.0, 0.0))
        return error + rate * (time_h - since_h) / 24

    def _noise(self, stream: str) -> float:
        """The probes share the stream without a name. NumPy promises that this generator never changes."""
        if stream not in self.streams:
            seed = [self._seed, zlib.crc32(stream.encode())] if stream else self._seed
            self.streams[stream] = np.random.RandomState(seed)
        return self.streams[stream].standard_normal()


class Actuators:
    """`position` is the command that each actuator last took, and `flow` what it then delivered."""

    memory = ("position", "flow", "stuck_at", "easing")

    def __init__(self, config: Config, inputs: Array) -> None:
        self._plant = plant = config.description
        self.position = dict(zip(plant.actuators, inputs.tolist(), strict=True))
        self.flow = dict(self.position)
        self.stuck_at: Row = {}  # the flow that each stuck one gives, while its supply lasts
        self.easing = 0  # samples left
        self.supplies = [plant.model.loads.index(a.supply) if a.supply else -1 for a in plant.actuators.values()]

    def configure(self, config: Config) -> None:
        self.limits = {name: limits_of(name, config) for name in self.position}
        machines = self._plant.machines
        faults = {n: (getattr(config.faults, f"{n}_stuck"), getattr(config.faults, f"{n}_strength")) for n in machines}
        self.faults = {name: (stuck, share / 100) for name, (stuck, share) in faults.items() if stuck or share < 100}
        self.stuck_at = {name: self.stuck_at.get(name, self.flow[name]) for name, (stuck, _) in faults.items() if stuck}

    def ease_in(self, needed: bool) -> None:
        self.easing = _EASED_SAMPLES * needed

    def move(self, asked: Row, load: Array, notes: Row) -> Row:
        """Keep the limits, and return what the plant gets. `notes` gains the flags, and a faulty actuator's command."""
        position, delivered, at_min, at_max, saturated = {}, {}, False, False, False
        for (name, actuator), supplied in zip(self._plant.actuators.items(), self.supplies, strict=True):
            last, flow, (low, high, rate) = self.position[name], self.flow[name], self.limits[name]
            (stuck, strength), wanted = self.faults.get(name, (False, 1.0)), asked.get(name, last)
            if not math.isfinite(wanted):
                wanted, notes["fallback"] = last, 1.0
            if self.easing:
                wanted = last + (1 - self.easing / _EASED_SAMPLES) * (clip(wanted, low, high) - last)
            if abs(flow) < abs(strength * last):  # a machine that is mended gains no faster than its rate limit
                last = flow / strength
            supply = load.item(supplied) if supplied >= 0 else math.inf
            command, lowest, highest, held = limited(float(wanted), last, low, high, rate, supply)
            if actuator.flagged:
                at_min, at_max, saturated = at_min or lowest, at_max or highest, saturated or held
            if name in self.faults:
                notes[f"{name}_command"] = command
            position[name] = self.position[name] if stuck else command
            delivered[name] = min(self.stuck_at[name], supply) if stuck else strength * command
            if (change := f"{name}_change") in self._plant.signal:
                notes[change] = delivered[name] - flow
        self.position, self.flow, self.easing = position, delivered, max(self.easing - 1, 0)
        for name, flag in flag_signals(at_min, at_max, saturated).items():
            if name in self._plant.signal:
                notes[name] = float(flag)
        return delivered

    def keep_within(self, paths: Mapping[str, Array]) -> dict[str, Array]:
        """A prediction as far as it can come true: inputs within their limits, and nothing else below 0."""
        kept = {name: np.maximum(path, 0.0) for name, path in paths.items()}
        for name in paths.keys() & self.limits.keys():
            (low, high, rate), path = self.limits[name], paths[name]
            kept[name] = path = np.minimum(np.maximum(path, low), high)
            path[0] = self.position[name]
            for k in range(1, len(path) * (rate < math.inf)):
                path[k] = clip(path[k], *window(path[k - 1], low, high, rate))
        return kept


def flag_signals(at_min: Any, at_max: Any, saturated: Any) -> dict[str, Any]:
    """Of one sample or of many. A plant records those that it declares."""
    return {"at_min": at_min, "at_max": at_max, "saturated": saturated, "at_rate": saturated > at_min + at_max}
