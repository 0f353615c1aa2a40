"""Any scenario as a Gymnasium environment: `gymnasium.make("wwtp_sim.gym:wwtp-v0", scenario="case-c")`."""

from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np

from wwtp_sim.catalog import DEFAULT_KIND, plant_of
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.errors import InputError, SimulationError, quoted
from wwtp_sim.core.plant import limits_of
from wwtp_sim.scenario.events import time_of
from wwtp_sim.scenario.loading import ScenarioSource, load_scenario
from wwtp_sim.simulation.batch import Result, check_file_length, result_of
from wwtp_sim.simulation.history import History
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.simulation.models import with_models
from wwtp_sim.simulation.program import record, under_program

_LARGEST = 1e9  # beyond any reading
# An actuator without a maximum reaches this many times its resting value; or, if it rests at 0, this far.
_REACH, _REACH_FROM_ZERO = 4, 1000.0


class PlantEnv(gymnasium.Env[Array, Any]):
    """A step is a sample, and an episode the scenario.

    An observation holds what a controller function sees, in the order of `observation_names`. An action has a number
    from -1 to 1 for each of `action_ranges`. The reward is minus the sample's term of the plant's tracking metric.
    """

    def __init__(self, scenario: ScenarioSource | None = None) -> None:
        self._start = under_program(load_scenario(plant_of(DEFAULT_KIND).home if scenario is None else scenario))
        check_file_length(self._start)
        self._start = with_models(self._start)
        if self._start.external_spans()[0].start >= self._start.samples:
            raise InputError("This scenario ends before its controller becomes external.")
        self._simulation, self._history = Simulation(self._start), History()
        self._seeded, self._running = False, False
        plant = self._start.plant
        self._metric = next(metric for metric in plant.metrics if metric.name == plant.tracking)
        self.observation_names = plant.seen
        self.action_ranges = {name: self._range(name) for name in plant.machines}
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, (len(self.observation_names),), np.float64)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(self.action_ranges),), np.float32)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Until a seed is given, every episode has the scenario's own. After that, each draws a new one."""
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(2**32)) if self._seeded else self._start.config.seed
        else:
            self._seeded = True
        self._simulation, self._history = Simulation(self._start.with_settings({"seed": seed % 2**32})), History()
        self._spans, self._running = self._start.external_spans(), True
        self._pass_other_controllers()
        self._seen = self._simulation.seen()
        return self._observation(), {"seen": self._seen}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """An episode is truncated at the scenario's end, and terminated if the plant leaves its physical range."""
        if not self._running:
            raise gymnasium.error.ResetNeeded("No episode is running; call reset.")
        simulation = self._simulation
        record(simulation, self._inputs(action))
        try:
            self._history.append(row := simulation.step())
            self._pass_other_controllers()
        except SimulationError as error:
            self._running = False
            return self._observation(), 0.0, True, False, {"seen": self._seen, "error": str(error)}
        self._seen, self._running = simulation.seen(), simulation.sample < self._start.samples
        reward = -self._metric.term({name: np.array([value]) for name, value in row.items()}).item()
        return self._observation(), reward, False, not self._running, {"seen": self._seen}

    def result(self) -> Result:
        """The episode so far, as `simulate` would return it."""
        result, simulation = result_of(self._simulation, self._history), self._simulation
        samples = max(simulation.sample, simulation.scenario.moves.end, 1)
        return replace(result, scenario=replace(result.scenario, duration_h=time_of(samples, simulation.sample_h)))

    def _range(self, name: str) -> tuple[float, float]:
        config = self._start.config
        low, high, _ = limits_of(name, config)
        if getattr(config.limits, f"{name}_max", None) is None:
            high = min(high, _REACH * self._simulation.actuators.position[name] or _REACH_FROM_ZERO)
        return low, high

    def _inputs(self, action: Any) -> Row:
        if len(shares := np.ravel(action).astype(float).tolist()) != len(self.action_ranges):
            raise InputError(
                f"An action has a number for each of {', '.join(self.action_ranges)}, not {quoted(action)}."
            )
        ranges = zip(self.action_ranges.items(), shares, strict=True)
        return {name: low + (share + 1) / 2 * (high - low) for (name, (low, high)), share in ranges}

    def _observation(self) -> Array:
        """A set-point that is off reads 0."""
        return np.clip([self._seen.get(name, 0.0) for name in self.observation_names], -_LARGEST, _LARGEST)

    def _pass_other_controllers(self) -> None:
        """A scenario may give some of its samples to one of the plant's own."""
        simulation = self._simulation
        while simulation.sample < self._start.samples and not any(simulation.sample in span for span in self._spans):
            self._history.append(simulation.step())


gymnasium.register("wwtp-v0", entry_point="wwtp_sim.gym:PlantEnv")
