"""What a tuning would do to a step in a set-point, from where a run stands.

The loop runs on twice under a steady influent, with the step and without. The response is the difference, so whatever
the plant was still doing cancels out, and so does the sensors' noise.
"""

import time
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.live.run import SLICE_S, LiveRun, Work
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.events import sample_at
from wwtp_sim.simulation.history import History
from wwtp_sim.simulation.loop import Simulation, loads_at

_STEP_SHARE = 0.05  # of the set-point
_BAND = 0.05  # a response has settled once it stays within this share of its end
_STILL = 0.015  # an end other than the set-point counts only if the last third moves less than this share of it
_LEAD_IN = 6  # samples before the step, in which a new tuning takes over
_SPANS = (40, 60, 90, 130, 180, 250, 360)  # samples, tried in turn until the responses have settled
_MOST_WORK = 1600  # for one of the runs, in the unit of `Plant.sample_work`


class Response(TypedDict):
    """Each series has a value a sample, and is the change that the step brings about."""

    output: Array
    move: Array  # of the actuator
    reference: Array | None
    coincidence: int | None  # the sample at which the first move aims to meet the reference
    settling_h: float | None  # None if it has not settled
    offset: float  # from the new set-point, if it settles elsewhere
    peak: float  # the actuator's largest change until it has settled
    limited: bool


class StepResponse(TypedDict):
    from_h: float
    output: str
    step: float
    actuator: str
    now: Response
    before: Response | None


def step_response(run: LiveRun, output: object, before: Mapping[str, Any] | None) -> Work[StepResponse | None]:
    """`before` is an earlier tuning, by its keys. `output` names a set-point, which may not be followed."""
    config, plant, from_h = run.config(), run.plant, run.simulation.time_h
    if not isinstance(output, str) or output not in config.followed():
        return None
    step, earlier = _step(config, output), _retuned(config, before)
    signal = config.followed()[output]
    configs = [config, earlier] if earlier and earlier.followed().get(output) == signal else [config]
    # All are copied at once, since the run goes on while they are computed.
    trials = [_Trial(_Undisturbed(run.simulation, each), output, step) for each in configs]
    for span in _SPANS:
        for trial in trials:
            yield from trial.run_for(span)
        if all(trial.is_done() for trial in trials) or span * plant.sample_work >= _MOST_WORK:
            break
    actuator = trials[0].busiest()
    now, *others = (trial.response(actuator) for trial in trials)
    return StepResponse(
        from_h=from_h, output=signal, step=step, actuator=actuator, now=now, before=others[0] if others else None
    )


def settling(response: Array, step: float) -> tuple[int | None, float]:
    """The sample from which it stays in its band, if that is clear by now, and how far from the step it then rests."""
    end = response.item(-1)
    end = step if abs(end - step) <= _BAND * abs(step) else end
    outside = np.flatnonzero(abs(response - end) >= _BAND * abs(end))
    sample = outside.item(-1) + 1 if len(outside) else 0
    drifting = end != step and np.ptp(response[-len(response) // 3 :]) > _STILL * abs(end)
    return (None, 0.0) if drifting or sample > 0.85 * len(response) else (sample, end - step)


def _step(config: Config, output: str) -> float:
    """A round figure, and upward if the setting allows it."""
    setpoint, highest = getattr(config.setpoints, output), config.setpoints.declared()[output].high
    size = float(f"{_STEP_SHARE * (setpoint or config.description.sensors[config.followed()[output]] / 10):.1g}")
    return size if highest is None or setpoint + size <= highest else -size


def _retuned(config: Config, tuning: Mapping[str, Any] | None) -> Config | None:
    """None if that tuning is the present one, or no longer fits the other settings."""
    if not tuning or tuning.items() <= config.flat().items():
        return None
    try:
        return changed(config, tuning.items(), at_h=0.0)
    except InputError:
        return None


class _Undisturbed(Simulation):
    """A copy of a run under this config, with no events to come, and the influent held at its last day's mean."""

    def __init__(self, simulation: Simulation, config: Config) -> None:
        vars(self).update(vars(deepcopy(simulation)))
        self.scenario, self.explaining = replace(self.scenario, events=()), False
        self.configure(config)
        day = np.arange(max(self.sample - sample_at(24, self.sample_h), 0), self.sample + 1, dtype=float)
        self._held = loads_at(config, day * self.sample_h).mean(axis=0, keepdims=True)

    def loads_from(self, sample: int) -> Array:
        return self._held


class _Trial:
    def __init__(self, simulation: Simulation, output: str, step: float) -> None:
        self._plant, self._output, self._step = simulation.plant, output, step
        self._signal = simulation.config.followed()[output]
        self._horizon = simulation.controller.coincidence(simulation.config)
        self._runs = [(simulation, History())]

    def run_for(self, samples: int) -> Work[None]:
        if len(self._runs) == 1:
            plain = self._runs[0][0]
            yield from _fill(plain, History(), _LEAD_IN)
            stepped, setpoint = deepcopy(plain), getattr(plain.config.setpoints, self._output) + self._step
            stepped.configure(changed(plain.config, [(f"setpoints.{self._output}", setpoint)], plain.time_h))
            self._runs.append((stepped, History()))
        for simulation, history in self._runs:
            yield from _fill(simulation, history, samples + 1)
        self._plain, self._stepped = (history.read() for _, history in self._runs)

    def is_done(self) -> bool:
        response = self._change(self._signal)
        return settling(response, self._step)[0] is not None and (self._coincidence() or 0) < len(response)

    def busiest(self) -> str:
        """The machine that the step moves most, for its size. If it moves none, one that is running."""

        def share(name: str) -> tuple[float, bool]:
            size = abs(self._plain[name]).max() + abs(self._stepped[name]).max()
            return abs(self._change(name)).max() / (size or 1), bool(size)

        return max(self._plant.machines, key=share)

    def response(self, actuator: str) -> Response:
        output, move, reference = self._change(self._signal), self._change(actuator), f"{self._output}_reference"
        sample, offset = settling(output, self._step)
        return Response(
            output=output,
            move=move,
            reference=self._change(reference) if reference in self._stepped else None,
            coincidence=self._coincidence(),
            settling_h=None if sample is None else sample * self._plant.sample_h,
            offset=offset,
            peak=move.item(abs(move[: sample or None]).argmax()),
            limited=self._limited(self._plain) or self._limited(self._stepped),
        )

    def _coincidence(self) -> int | None:
        return self._horizon if f"{self._output}_reference" in self._stepped else None

    def _change(self, name: str) -> Array:
        return self._stepped[name] - self._plain[name]

    def _limited(self, columns: Columns) -> bool:
        return any((columns[flag] > 0).any() for flag in ("saturated", f"{self._output}_limited") if flag in columns)


def _fill(simulation: Simulation, history: History, samples: int) -> Work[None]:
    began = time.perf_counter()
    while history.end < samples:
        try:
            history.append(simulation.step())
        except SimulationError:
            raise SimulationError("Under a steady load, the plant would leave its physical range.") from None
        if time.perf_counter() - began > SLICE_S:
            yield True
            began = time.perf_counter()
