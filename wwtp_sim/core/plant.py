"""A plant is a value: all that the loop, the analyses and the pages know of it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import AnyConfig, InfluentSettings
from wwtp_sim.core.errors import unknown
from wwtp_sim.core.metrics import Metric, Summary
from wwtp_sim.core.settings import Settings
from wwtp_sim.core.signals import Alarm, Chart, Signal, Trouble

if TYPE_CHECKING:
    from wwtp_sim.core.controller import Controller


class Point(NamedTuple):
    """Where a plant stands: the first four arguments of its equations."""

    state: Array
    inputs: Array  # in the order of its actuators
    load: Array
    constants: Array


class Equations(NamedTuple):
    """Made from a plant's slope by `wwtp_sim.numerics.ode.compile_equations`, which describes each."""

    slope: Callable[..., object]
    advance: Callable[..., None]
    step: Callable[..., bool]
    jacobian: Callable[..., Array]
    linearise: Callable[..., Array]
    settle: Callable[..., bool]


class Start(NamedTuple):
    state: Array
    inputs: Array  # that held this state
    warning: str = ""


class Probe(NamedTuple):
    """An instrument that is slow and noisy even while sound."""

    state: int  # the lagged value
    noise: float  # its standard deviation


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    equations: Equations
    states: tuple[str, ...]  # as a message names them
    ranges: Array  # for each state, the least and the most that is physical
    recorded: Mapping[str, int]  # the signals that are states, each with its place
    reported: tuple[str, ...]  # the signals that the equations' `report` writes
    loads: tuple[str, ...]  # the flow first; those that are signals are recorded
    undiluted: tuple[str, ...] = ()  # loads that storm water leaves as they are
    constants: Callable[[AnyConfig], Array]
    start: Callable[[AnyConfig], Start]
    # A row of `loads` for each time, from the groups `plant` and `influent` alone, so any stretch can be asked for.
    influent: Callable[[AnyConfig, Array], Array]
    probes: Callable[[AnyConfig], Mapping[str, Probe]] = lambda config: {}
    causes: Mapping[str, str] = field(default_factory=dict)  # why a state falls below its range
    # Changes the state in place when the constants change in mid-run, as when a tank is drained into the others.
    resize: Callable[[Array, Array, Array], None] = lambda state, before, after: None

    def out_of_range(self, state: Array) -> str:
        """A clause on the first state that is, or else nothing."""
        for name, value, (low, high) in zip(self.states, state.tolist(), self.ranges.tolist(), strict=True):
            if not low <= value <= high:
                cause = f"; {self.causes[name]}" if value < low and name in self.causes else ""
                return f"{name} left its physical range ({value:.3g} mg/l){cause}"
        return ""


class Diagram(NamedTuple):
    """SVG. Elements with `data-signal` get live values, and those with `data-parameter` a setting.

    One with `data-while` shows only while that signal is above 0.
    """

    wide: str
    narrow: str  # for a phone

    @classmethod
    def beside(cls, module_file: str) -> Self:
        return cls(*(Path(module_file).with_name(f"diagram{end}.svg").read_text("utf-8") for end in ("", "-narrow")))


@dataclass(frozen=True)
class Actuator:
    """An input that a controller sets. Its limits are `limits.NAME_min`, `NAME_max` and `NAME_rate`, where declared."""

    label: str  # what a sentence calls it
    supply: str | None = None  # a load that it cannot exceed
    flagged: bool = True  # whether its limits count toward the signal `saturated`
    machine: bool = True  # a cascade's set-point is none, and so cannot stick or weaken
    usual_max: Callable[[AnyConfig], float] = lambda config: math.inf  # while no maximum is set
    limited: Callable[[AnyConfig], bool] = lambda config: True  # a cascade's clamp counts only while it is on


def limits_of(actuator: str, config: AnyConfig) -> tuple[float, float, float]:
    """The minimum, the maximum, and the largest change in a sample."""
    if not config.description.actuators[actuator].limited(config):
        return 0.0, math.inf, math.inf
    low, high, rate = (getattr(config.limits, f"{actuator}_{side}", None) for side in ("min", "max", "rate"))
    if high is None:
        high = max(config.description.actuators[actuator].usual_max(config), low or 0.0)
    return low or 0.0, high, rate or math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    kind: str
    label: str
    home: str  # the scenario that the plant menu opens
    sample_h: float
    duration_h: float  # of a scenario that names none
    speed: float  # default live pace, plant hours a second
    window_h: float  # history shown in the control room
    head_start_h: float  # history already drawn when a run opens
    storm_h: float = 12.0  # how long a storm lasts

    Parameters: type[Settings]
    Influent: type[InfluentSettings]
    Setpoints: type[Settings]
    Limits: type[Settings]

    model: Model
    actuators: Mapping[str, Actuator]
    sensors: Mapping[str, float]  # all that a controller sees, each with its instrument's span
    upsets: tuple[str, ...] = ("toxic", "bulking")  # the `faults` that the model's constants act on
    laws: "tuple[type[Controller[Any]], ...]"  # its controllers, the default first; `External` comes with any

    signals: tuple[Signal, ...]
    charts: tuple[Chart, ...]
    diagram: Diagram
    alarms: tuple[Alarm, ...] = ()
    troubles: tuple[Trouble, ...] = ()
    board: tuple[str, ...] = ()  # the signals that an operator watches; they take the place of eigenvalues and rules
    permits: Mapping[str, str] = field(default_factory=dict)  # the signals that `hours_over_limit` counts: their limits
    metrics: tuple[Metric, ...]  # `effort`, `hours_over_limit` and `energy_kwh` among them
    summaries: tuple[Summary, ...] = ()
    tracking: str  # the metric that comparisons use as the tracking error
    cost: str = "energy_kwh"  # the metric that they use as the cost
    spread: Mapping[str, float] = field(default_factory=dict)  # the parameters that a study draws, in ± %
    sample_work: int = 1  # a sample, in units of about 60 µs; a far slower controller declares its `work`
    start_work: int = 0

    # Where the scenario chooses the layout: the plant that its table `plant` describes.
    laid_out: "Callable[[Mapping[str, Any]], Plant] | None" = None
    # Raises `InputError` if the groups do not fit together, or the table lacks a column.
    check: Callable[[AnyConfig], None] = lambda config: None
    automatic: Callable[[AnyConfig], dict[str, float]] = lambda config: {}  # the values in force for blank settings
    idle: Callable[[AnyConfig], dict[str, str]] = lambda config: {}  # the keys that have no effect now, and why
    file_remarks: Callable[[AnyConfig], list[str]] = lambda config: []  # what is assumed of an influent file

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @cached_property
    def controllers(self) -> "dict[str, type[Controller[Any]]]":
        from wwtp_sim.core.controller import External  # that module imports this one

        laws: tuple[type[Controller[Any]], ...] = (*self.laws, External)
        return {law.kind: law for law in laws}

    @property
    def identifies(self) -> bool:
        """Whether a run may come to carry a fuzzy model that nobody gave it."""
        return any(law.identifies for law in self.laws)

    @cached_property
    def machines(self) -> tuple[str, ...]:
        """The actuators that act on the plant itself, and so those that a user's program sets."""
        return tuple(name for name, actuator in self.actuators.items() if actuator.machine)

    @cached_property
    def seen(self) -> tuple[str, ...]:
        """What a user's program is shown. A set-point that is off is left out."""
        return *self.sensors, "time_h", *(f"{name}_setpoint" for name in self.Setpoints.declared())

    @cached_property
    def signal(self) -> dict[str, Signal]:
        return {signal.name: signal for signal in self.signals}

    def controller(self, kind: object) -> "type[Controller[Any]]":
        if not isinstance(kind, str) or kind not in self.controllers:
            raise unknown(f"controller.kind for the {self.kind} plant:", kind, self.controllers)
        return self.controllers[kind]
