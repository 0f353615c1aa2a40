"""A whole run at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from wwtp_sim.catalog import capability, kinds_with
from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError, SimulationError, quoted
from wwtp_sim.core.metrics import Totals
from wwtp_sim.core.plant import Plant
from wwtp_sim.scenario.events import sample_at, time_of
from wwtp_sim.scenario.loading import ScenarioSource, load_scenario
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.alarms import Raised
from wwtp_sim.simulation.history import History
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.simulation.models import with_models
from wwtp_sim.simulation.program import Control, ProgramFailed, consult, replay_remark, under_program

if TYPE_CHECKING:
    import pandas as pd

_REPORT_EVERY = 200


@dataclass(frozen=True, eq=False)
class Result:
    scenario: Scenario
    columns: dict[str, Array]  # the table, as arrays
    metrics: dict[str, float]
    alarms: list[Raised]  # the latest hundred
    warning: str = ""  # on a start that is not what the scenario asks for, on replayed moves, and on troubles

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row a sample: `time_h`, then the signals, with the state as it was before that sample's move."""
        import pandas as pd  # slow to import, and studies and live runs do without it

        return pd.DataFrame(self.columns)


class RunStopped(SimulationError):
    """`result` holds the run up to the sample that failed."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


def simulate(
    scenario: ScenarioSource, progress: Callable[[float], None] | None = None, *, controller: Control | None = None
) -> Result:
    """Run a built-in scenario, a TOML file, a mapping or a `Scenario` to its end.

    `progress` is called now and then with the share done. `controller` takes the place of the scenario's own: each
    sample it gets the sensors, `time_h` and each `NAME_setpoint`, and returns a number for any of the actuators.
    The result's scenario holds those moves, and replays without the function.

    Raises `InputError` for a scenario that cannot be run. Raises `SimulationError`, whose `result` is the run so far,
    if the plant leaves its physical range or the controller fails.
    """
    if not (controller is None or callable(controller)):
        raise InputError(f"controller must be a function that takes what is seen, not {quoted(controller)}.")
    loaded = load_scenario(scenario)
    return _run(loaded if controller is None else under_program(loaded), progress, True, controller)


def steady_state(scenario: ScenarioSource) -> dict[str, float]:
    """The signals of a user's plant at rest, under the scenario's mean load and its settings at the start.

    Raises `InputError` for a scenario that has none to give, and `SimulationError` if the plant never rests.
    """
    config = load_scenario(scenario).config
    if config.plant_kind not in (kinds := kinds_with("steady")):
        raise InputError(f"A steady state needs plant.kind {' or '.join(kinds)}, not {config.plant_kind}.")
    return capability(config.plant_kind, "steady").at_rest(config)


def as_far_as_it_goes(scenario: Scenario, progress: Callable[[float], None] | None = None) -> tuple[Result, str]:
    """The run, and why the plant did not last it, if so."""
    try:
        return simulate(scenario, progress), ""
    except RunStopped as stopped:
        return stopped.result, str(stopped)


def simulate_briefly(scenario: Scenario) -> Result:
    """The same run and metrics, sooner: it may lack the columns that only explain the controller."""
    return _run(scenario, None, explaining=False)


def _run(
    scenario: Scenario, progress: Callable[[float], None] | None, explaining: bool, control: Control | None = None
) -> Result:
    check_file_length(scenario)
    scenario = with_models(scenario)
    spans, remark = scenario.external_spans(), replay_remark(scenario) if control is None else ""
    simulation, history, samples = Simulation(scenario, explaining), History(), scenario.samples
    try:
        while (sample := simulation.sample) < samples:
            if control is not None and any(sample in span for span in spans):
                consult(simulation, control)
            if columns := simulation.stretch(samples - sample):
                history.extend(columns)
            else:
                history.append(simulation.step())
            if progress and (columns or sample % _REPORT_EVERY == 0):
                progress(sample / samples)
    except ProgramFailed as error:
        simulation.scenario = replace(simulation.scenario, duration_h=time_of(max(sample, 1), simulation.sample_h))
        raise RunStopped(str(error), result_of(simulation, history)) from error.__cause__
    except SimulationError as error:
        raise RunStopped(str(error), result_of(simulation, history, remark)) from None
    return result_of(simulation, history, remark)


def result_of(simulation: Simulation, history: History, remark: str = "") -> Result:
    scenario, recorded = simulation.scenario, history.read()
    order = ["time_h", *(signal.name for signal in scenario.plant.signals), *recorded]
    columns = {name: recorded[name] for name in order if name in recorded}
    metrics = _score(scenario, columns) if history.end else {}
    warnings = [simulation.warning, remark, *(_troubles(scenario.plant, columns) if history.end else ())]
    return Result(scenario, columns, metrics, list(simulation.alarms.log), " ".join(filter(None, warnings)))


def _troubles(plant: Plant, columns: Columns) -> list[str]:
    """A sentence on each that comes about, with its first time."""
    spells = [(trouble, columns["time_h"][trouble.holds(columns)]) for trouble in plant.troubles]
    return [f"At {times_h[0]:.4g} h {trouble.words}." for trouble, times_h in spells if len(times_h)]


def _score(scenario: Scenario, columns: dict[str, Array]) -> dict[str, float]:
    """The metrics from `score_from_h` on. A run that ends before then is scored whole."""
    plant = scenario.plant
    first = sample_at(scenario.score_from_h, plant.sample_h)
    if first < len(columns["time_h"]):
        columns = {name: values[first:] for name, values in columns.items()}
    totals = Totals(plant.metrics, plant.sample_h)
    totals.add(columns)
    return totals.values() | {summary.name: float(summary.value(columns)) for summary in plant.summaries}


def file_samples(scenario: Scenario) -> int | None:
    """How many samples the scenario's influent file covers, if it has one."""
    table = scenario.config.table
    return None if table is None else sample_at(table.span_h, scenario.plant.sample_h)


def check_file_length(scenario: Scenario) -> None:
    table, covered = scenario.config.table, file_samples(scenario)
    if table is None or covered is None or scenario.samples <= covered:
        return
    patterns = [(0.0, scenario.config.influent.pattern)]
    patterns += [(e.at_h, e.value) for e in scenario.events if e.key == "influent.pattern"]
    ends = [at_h for at_h, _ in patterns[1:]] + [scenario.duration_h]
    beyond = covered * scenario.plant.sample_h
    for (start_h, pattern), end_h in zip(patterns, ends, strict=True):
        if pattern == "file" and min(end_h, scenario.duration_h) > max(start_h, beyond):
            raise InputError(
                f"The run of {scenario.duration_h:g} h is longer than its influent file, which covers "
                f"{table.span_h:.6g} h; shorten it with --set duration_h={table.span_h:.6g}."
            )
