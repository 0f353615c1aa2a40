"""What the Model page says of a model on a user's plant: its fit, the steady states, and the loop's stability."""

from dataclasses import replace

import numpy as np

from wwtp_sim.analysis.reports.document import Block, Note, SideBySide
from wwtp_sim.analysis.reports.plot import Plot, Series, line, unit_circle
from wwtp_sim.analysis.reports.table import number, with_unit
from wwtp_sim.control.fmbpc import Law, Pair, Steering
from wwtp_sim.core.arrays import Array, Columns, Row
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.fuzzy.identification import trial
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.plants.flowsheet import steady, water
from wwtp_sim.plants.flowsheet.fmbpc import Fmbpc
from wwtp_sim.plants.flowsheet.identification import experiment, under_fmbpc
from wwtp_sim.plants.flowsheet.pairing import WORDS, pairs
from wwtp_sim.plants.flowsheet.rules import misfit, other_plant_warnings, per_step
from wwtp_sim.plants.flowsheet.settings import SAMPLE_MIN
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.history import History
from wwtp_sim.simulation.loop import Simulation

AT_ANY_LOAD = False  # the sludge takes weeks to rest, so a passing load has no steady state of its own
_DAYS, _DAY = 6, 24 * 60 // SAMPLE_MIN  # of the closed loop; and the samples of one
_POINTS = 9  # of a curve of steady states
_NEAR = 0.03  # within this share of its set-point, an output is on it
_HORIZONS = range(1, 97)
_CAVEAT = (
    "The eigenvalues are those of the fuzzy model, frozen where this run ends, while no limit binds. They prove "
    "nothing about the plant, so the run is the sterner test; and it covers one load and one start."
)


class _AtMeanLoad(Simulation):
    def __init__(self, config: AnyConfig) -> None:
        self._mean = water.mean_load(config)[None]
        super().__init__(Scenario(config, 24.0 * _DAYS), explaining=False)

    def loads_from(self, sample: int) -> Array:
        return self._mean


def examine(config: AnyConfig, model: FuzzyModel, row: Row, progress: Progress) -> Json:
    """The model's `trial` on a fresh experiment, and `sections` on its loop, with their `findings`."""
    config = under_fmbpc(replace(config, faults=type(config.faults)(), models={"examined": model}))
    if why_not := misfit(model, config):
        return {"warning": f"{why_not} Choose FMBPC's outputs and inputs in the control room."}
    progress(0.1, "Trying the model on the plant")
    result = trial(
        model, lambda seed: experiment(config, model.signals, per_step(model), seed, False, lambda share: None)
    )
    progress(0.4, "Closing the loop")
    auto = [(f"controller.{pair.input}_hand", "auto") for pair in pairs(config)]
    config = changed(config, [("controller.model", "examined"), *auto])
    run, history, horizon = _AtMeanLoad(config), History(), dict(config.controller)["horizon"]
    for _ in range(_DAYS * _DAY):
        history.append(run.step())
    assert isinstance(run.controller, Fmbpc)
    assert run.controller.steering
    progress(0.6, "Finding steady states")
    columns, chosen = history.read(), pairs(config)
    curves = [_at_rest(config, pair, columns) for pair in chosen]
    reach = [_reach(config, pair, *curve) for pair, curve in zip(chosen, curves, strict=True)]
    outcome = f"From rest, at the mean load and with H = {horizon}, after {_DAYS} days "
    outcome += " and ".join(_outcome(pair, columns[pair.output][-_DAY:]) for pair in chosen) + "."
    at_rest: list[Block] = [
        Note("The true plant at rest under its mean load, with any other input where FMBPC takes it."),
        SideBySide([[_curve(config, p, *c), Note(words)] for p, c, words in zip(chosen, curves, reach, strict=True)]),
    ]
    stability: list[Block] = [
        outcome,
        SideBySide([[_course(config, pair, columns)] for pair in chosen]),
        SideBySide([[plot] for plot in _eigenvalues(run.controller.steering, chosen, horizon)]),
        Note(_CAVEAT),
    ]
    return result | {
        "warning": " ".join(other_plant_warnings(model, config)),
        "findings": {"Set-points": " ".join(reach), "Stability": outcome},
        "sections": {"Steady states": at_rest, "Stability": stability},
    }


def _at_rest(config: AnyConfig, pair: Pair, columns: Columns) -> tuple[Array, Array]:
    """The output against its input, between the limits; NaN where the plant finds no rest."""
    held = [(f"controller.{each.input}_hand", columns[each.input][-_DAY:].mean().item()) for each in pairs(config)]
    inputs, outputs = pair.low + (pair.high - pair.low) * np.linspace(0, 1, _POINTS) ** 1.5, []
    for value in inputs.tolist():
        try:
            outputs.append(
                steady.at_rest(changed(config, [*held, (f"controller.{pair.input}_hand", value)]))[pair.output]
            )
        except (InputError, SimulationError):
            outputs.append(np.nan)
    return inputs, np.array(outputs)


def _reach(config: AnyConfig, pair: Pair, inputs: Array, outputs: Array) -> str:
    goal, gaps = f"The {WORDS[pair.name]}'s {pair.setpoint:g} mg/l", outputs - pair.setpoint
    label, unit = config.description.actuators[pair.input].label, config.description.signal[pair.input].unit
    for i in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0):
        needed = inputs[i] + (inputs[i + 1] - inputs[i]) * gaps[i] / (gaps[i] - gaps[i + 1] or 1)
        return f"{goal} needs the {label} at about {number(float(f'{needed:.2g}'))} {unit}."
    if np.isnan(outputs).all():
        return f"The plant finds no rest at any value of the {label}."
    return f"{goal} is out of reach: the {label} gives {np.nanmin(outputs):z.3g} to {np.nanmax(outputs):z.3g} mg/l."


def _outcome(pair: Pair, last_day: Array) -> str:
    mean, swing = last_day.mean(), np.ptp(last_day)
    if swing > 2 * _NEAR * abs(mean):
        return f"the {WORDS[pair.name]} still moves between {last_day.min():z.3g} and {last_day.max():z.3g} mg/l"
    near = abs(mean - pair.setpoint) <= _NEAR * pair.setpoint
    return f"the {WORDS[pair.name]} rests " + (
        "on its set-point" if near else f"at {mean:z.3g} mg/l, off its set-point"
    )


def _curve(config: AnyConfig, pair: Pair, inputs: Array, outputs: Array) -> Plot:
    output, input = (config.description.signal[name] for name in (pair.output, pair.input))
    series = [
        Series("At rest", inputs.tolist(), outputs.tolist(), output.colour, "joined"),
        Series("Set-point", [pair.low, pair.high], [pair.setpoint] * 2, output.colour, "dash"),
    ]
    return Plot(output.label, output.unit, series, with_unit(input.label, input.unit))


def _course(config: AnyConfig, pair: Pair, columns: Columns) -> Plot:
    signal, times_h = config.description.signal[pair.output], columns["time_h"]
    series = [line("True plant", times_h, columns[pair.output], signal.colour)]
    series.append(line("Set-point", times_h, columns[f"{pair.name}_setpoint"], signal.colour, "dash"))
    return Plot(f"{signal.label}, in closed loop", signal.unit, series)


def _eigenvalues(steering: Steering, chosen: list[Pair], horizon: int) -> list[Plot]:
    observer = steering.observer
    sets = [Law(observer.layout, observer.matrix, observer.measured, chosen, each).eigenvalues() for each in _HORIZONS]
    now, radii = sets[horizon - 1], [max(map(abs, each["applied"]), default=np.nan) for each in sets]
    radii = [radius if radius <= 2 else np.nan for radius in radii]
    series = [
        Series("Closed loop", _HORIZONS, radii, "blue"),
        Series("Stable below", [1, _HORIZONS[-1]], [1, 1], "brown", "dashdot"),
        Series(f"H = {horizon}", [horizon], [radii[horizon - 1]], "blue", "large"),
    ]
    return [
        unit_circle(
            "The fuzzy model",
            ("Open loop", now["open"], "grey", "rings"),
            ("Closed loop", now["applied"], "blue", "crosses"),
        ),
        Plot("Eigenvalue against H", "Spectral radius", series, "Horizon H (steps)", log_x=True),
    ]
