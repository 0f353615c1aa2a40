"""One sample after another."""

from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np

from wwtp_sim.control.pid import PidControl
from wwtp_sim.control.status import actuator_fault, misreading, on_limit
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Controller, External
from wwtp_sim.core.errors import SimulationError
from wwtp_sim.core.plant import Point, Start
from wwtp_sim.influent.patterns import pulse
from wwtp_sim.scenario.events import Event, after_events, planned_setpoints, sample_at, time_of, times_of
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.alarms import Alarms
from wwtp_sim.simulation.instruments import Actuators, Sensors
from wwtp_sim.simulation.stretch import run_stretch

_LOAD_BLOCK = 1024  # the influent is computed this many samples at a time
_SHORTEST_STRETCH = 20  # fewer samples are quicker one by one


class Simulation:
    """A run in progress. `scenario` may be replaced by one that differs only in events and moves still to come."""

    memory = ("sample", "events_done", "state", "inputs", "warning", "controller", "sensors", "actuators", "alarms")
    _stretching: bool

    def __init__(self, scenario: Scenario, explaining: bool = True, start: Start | None = None) -> None:
        self.scenario, self.plant, self.config = scenario, scenario.plant, scenario.config
        self.sample_h, self.explaining = self.plant.sample_h, explaining
        self.sample = self.events_done = 0
        self.state, self.inputs, self.warning = start or self.plant.model.start(self.config)
        self.sensors, self.alarms = Sensors(self.config), Alarms(self.plant)
        self.actuators = Actuators(self.config, self.inputs)
        self._report = np.empty(len(self.plant.model.reported))
        self._first_load, self._loads = -1, self._report
        self._signal_loads = [(name, n) for n, name in enumerate(self.plant.model.loads) if name in self.plant.signal]
        self.configure(self.config)

    @property
    def time_h(self) -> float:
        return time_of(self.sample, self.sample_h)

    @property
    def point(self) -> Point:
        """Where the next sample begins, with the inputs of the last."""
        return Point(self.state, self.inputs, self.loads_from(self.sample)[0], self.constants)

    def due_events(self) -> tuple[Event, ...]:
        """The events that the next step will start with."""
        events, end = self.scenario.events, self.events_done
        while end < len(events) and sample_at(events[end].at_h, self.sample_h) <= self.sample:
            end += 1
        return events[self.events_done : end]

    def step(self) -> Row:
        """Measure, control, limit and step. Returns the sample: the state before the move, and the move."""
        time_h, model = self.time_h, self.plant.model
        self._take_events()
        point, notes = self.point, dict(self._constant_signals)
        true = self._true_signals(point.load)
        seen = self.sensors.read(true, self.state, time_h, notes)
        if ahead := self.controller.preview:
            coming = self.scenario.events[self.events_done :]
            self.controller.foresee(planned_setpoints(coming, self.sample, ahead, self.sample_h))
        asked, diagnostics = self.controller.step(seen)
        if isinstance(self.controller, External):
            asked = self.scenario.moves.at(self.sample)
        notes |= diagnostics
        delivered = self.actuators.move(asked, point.load, notes)
        self.controller.applied(self.actuators.position)
        if self.explaining:
            notes |= self.controller.explain(point)
        self.inputs = np.array(list(delivered.values()))
        if not model.equations.step(self.state, self.inputs, point.load, self.constants, model.ranges, self._report):
            raise SimulationError(f"The run stopped at {time_h:g} h: {model.out_of_range(self.state)}.")
        row = {"time_h": time_h, **true, **delivered, **notes}
        row.update(zip(model.reported, self._report.tolist(), strict=True))
        self.alarms.watch(seen, row, time_h)
        self.sample += 1
        return row

    def stretch(self, most: int) -> dict[str, Array] | None:
        """Many samples as `step` would give them, by column; or None, if the next must be taken by `step`."""
        controller, coming = self.controller, self.scenario.events[self.events_done : self.events_done + 1]
        if not (self._stretching and isinstance(controller, PidControl)) or not controller.plain():
            return None
        most = min([most, *(sample_at(event.at_h, self.sample_h) - self.sample for event in coming)])
        if most < _SHORTEST_STRETCH or self.actuators.easing or self.actuators.position != self.actuators.flow:
            return None
        point = self.point._replace(load=self.loads_from(self.sample)[:most])
        loops = {name: (pid, controller.running[name]) for name, pid in controller.tuned.items()}
        self._stretching, columns, count = False, None, len(point.load)
        times_h = times_of(self.sample, count, self.sample_h)
        with suppress(SimulationError):  # `step` then finds the sample that fails
            columns = run_stretch(self.plant, point, loops, self.actuators.limits, times_h)
        if columns is None:
            return None
        self._stretching, columns["time_h"] = True, times_h
        columns |= {name: np.full(count, value) for name, value in self._constant_signals.items()}
        columns |= (self.explaining and controller.explain_stretch(columns)) or {}
        controller.pass_over(columns)
        self.actuators.position, self.actuators.flow = dict(controller.last), dict(controller.last)
        self.sensors.pass_over(columns)
        self.alarms.watch_all(columns)
        self.sample += count
        return columns

    def peek(self) -> Row:
        """The true signals at the next sample, which the last move has already decided."""
        return self._true_signals(self.loads_from(self.sample)[0])

    def seen(self) -> Row:
        """All that a user's program is shown for the next sample. Looking changes nothing."""
        coming = deepcopy(self) if self.due_events() else self
        coming._take_events()
        setpoints = {f"{name}_setpoint": float(value) for name, value in coming.config.setpoints if value is not None}
        return coming.sensors.peek(coming.peek(), coming.state, self.time_h) | setpoints

    def status(self, row: Row) -> str:
        """What governs the plant in the last row, and a sentence on a sensor that is wrong."""
        governing = actuator_fault(row, self.plant) or self.controller.status(row)
        governing = governing or f"{(on_limit(row, self.plant) or 'no limit binds').capitalize()}."
        return " ".join(filter(None, (governing, misreading(row, self.plant))))

    def prediction(self) -> dict[str, Array]:
        return self.actuators.keep_within(self.controller.prediction())

    def loads_from(self, sample: int) -> Array:
        """A row for this sample and for some after it, under the present settings."""
        first = sample - sample % _LOAD_BLOCK
        if self._first_load != first:
            self._first_load = first
            self._loads = loads_at(self.config, np.arange(first, first + _LOAD_BLOCK, dtype=float) * self.sample_h)
        return self._loads[sample - first :]

    def configure(self, config: Config) -> None:
        before, self.config = self.config, config
        self.constants = config.constants.copy()
        if config.plant is not before.plant:
            self.plant.model.resize(self.state, before.constants, config.constants)
        if config.controller_kind != before.controller_kind or not self.sample:
            law, taking_over = self.plant.controller(config.controller_kind), self.sample > 0
            self.controller: Controller[Any] = law(config, self.actuators.position, taking_over)
            self.actuators.ease_in(taking_over and not law.bumpless)
        self.controller.configure(config)
        self.sensors.configure(config, self.time_h)
        self.actuators.configure(config)
        self.alarms.configure(config, self.time_h)
        if any(getattr(config, group) is not getattr(before, group) for group in ("plant", "influent", "faults")):
            self._first_load = -1
        # Set-points and limits are recorded with every sample, so that plots and metrics can use them.
        row = {f"{name}_setpoint": value for name, value in config.setpoints} | dict(config.limits)
        unlimited = (name for name, actuator in self.plant.actuators.items() if not actuator.limited(config))
        row |= dict.fromkeys(f"{name}_{side}" for name in unlimited for side in ("min", "max"))
        row |= {"fallback": 0.0} if "fallback" in self.plant.signal else {}
        self._constant_signals = {name: float(value) for name, value in row.items() if isinstance(value, int | float)}
        self._stretching = self._can_stretch()

    def _take_events(self) -> None:
        if due := self.due_events():
            self.configure(after_events(self.config, due, self.sample_h))
            self.events_done += len(due)

    def _can_stretch(self) -> bool:
        controller = self.controller
        return (
            isinstance(controller, PidControl)
            and not (self.explaining and type(controller).explain_stretch is PidControl.explain_stretch)
            and not (self.sensors.faults or self.sensors.probes or self.actuators.faults)
            and controller.tuned.keys() == self.plant.actuators.keys()
        )

    def _true_signals(self, load: Array) -> Row:
        true = {name: self.state.item(place) for name, place in self.plant.model.recorded.items()}
        return true | {name: load.item(place) for name, place in self._signal_loads}


def loads_at(config: Config, times_h: Array) -> Array:
    """The plant's influent. The storm of `faults.storm` adds clean water to it."""
    plant = config.description
    loads = np.array(plant.model.influent(config, times_h), dtype=float, order="C")
    if config.faults.storm:
        since_h = times_h - config.since_h.get("faults.storm", 0.0)
        swell = 1 + config.faults.storm / 100 * pulse(since_h, plant.storm_h)
        diluted = [i for i, name in enumerate(plant.model.loads) if i and name not in plant.model.undiluted]
        loads[:, 0] *= swell
        loads[:, diluted] /= swell[:, None]
    return loads
