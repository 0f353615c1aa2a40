"""One sample after another."""

from copy import deepcopy

import numpy as np

from wwtp_sim.catalog import controller_class
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Controller
from wwtp_sim.core.errors import SimulationError
from wwtp_sim.scenario.events import Event, after_events, sample_at, time_of
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.alarms import Alarms
from wwtp_sim.simulation.faults import Faults, influent_with_storm

_LOAD_BLOCK = 256  # the influent is computed this many samples at a time


class Simulation:
    """A run in progress. `copy.deepcopy` takes a checkpoint.

    `scenario` may be replaced by one that differs only in events that have not happened yet.
    """

    def __init__(self, scenario: Scenario, explaining: bool = True) -> None:
        self.scenario = scenario
        self._explaining = explaining
        self.sample = 0
        self.sample_h = scenario.plant.sample_h
        self.events_done = 0
        self.config = config = scenario.config
        self.plant = scenario.plant(config)
        self.controller = self._new_controller(config, None)
        self.alarms = Alarms(scenario.plant, config)
        self._faults = Faults(scenario.plant, config)
        self._commanded: Row | None = None
        self._settings_row = _settings_row(config)
        self._loads: Array | None = None

    @property
    def time_h(self) -> float:
        return time_of(self.sample, self.sample_h)

    def due_events(self) -> tuple[Event, ...]:
        """The events that the next step will start with."""
        events, end = self.scenario.events, self.events_done
        while end < len(events) and sample_at(events[end].at_h, self.sample_h) <= self.sample:
            end += 1
        return events[self.events_done : end]

    def step(self) -> Row:
        """Measure, control and step. Returns the sample: the state before the move, and the move."""
        time_h = self.time_h
        if due := self.due_events():
            self._configure(after_events(self.config, due, self.sample_h))
            self.events_done += len(due)
        load = self._load()
        notes: Row = {}
        true = self.plant.measure(load)
        seen = self._faults.sense(true, time_h, notes)
        self._commanded, saw = self.controller.step(seen)
        applied = self._faults.actuate(self._commanded, self.plant.inputs, notes)
        try:
            effects = self.plant.advance(applied, load)
        except SimulationError as error:
            raise SimulationError(f"The run stopped at {time_h:g} h: {error}") from None
        row = {"time_h": time_h, **true, **applied, **effects, **self._settings_row, **saw, **notes}
        self.alarms.watch(seen, row, time_h)
        self.sample += 1
        return row

    def peek(self) -> Row:
        """The true signals at the next sample, which the last move has already decided."""
        return deepcopy(self.plant).measure(self._load())

    def _load(self) -> Array:
        offset = self.sample % _LOAD_BLOCK
        if self._loads is None or offset == 0:
            times_h = (self.sample - offset + np.arange(_LOAD_BLOCK, dtype=np.float64)) * self.sample_h
            self._loads = influent_with_storm(self.scenario.plant, self.config, times_h)
        return self._loads[offset]

    def _configure(self, config: Config) -> None:
        before, self.config = self.config, config
        self.plant.configure(config)
        if config.controller_kind != before.controller_kind or self._commanded is None:
            self.controller = self._new_controller(config, self._commanded)
        else:
            self.controller.configure(config)
        self._faults.configure(config)
        self.alarms.configure(config, self.time_h)
        self._settings_row = _settings_row(config)
        self._loads = None

    def _new_controller(self, config: Config, takeover: Row | None) -> Controller:
        controller = controller_class(config.plant_kind, config.controller_kind)(config, self.plant, takeover)
        controller.explaining = self._explaining
        return controller


def _settings_row(config: Config) -> Row:
    """Set-points and limits are recorded with every sample, so that plots and metrics can use them."""
    row = {f"{name}_setpoint": value for name, value in config.setpoints} | dict(config.limits)
    return {name: float(value) for name, value in row.items() if isinstance(value, int | float)}
