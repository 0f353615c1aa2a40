"""What the loop and the pages need from a plant."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.metrics import Metric, Summary
from wwtp_sim.core.settings import Settings
from wwtp_sim.core.signals import Alarm, Chart, Signal


class Plant(ABC):
    """The class declares a kind of plant; an instance is one plant in one state.

    An instance must survive `copy.deepcopy`, which is how checkpoints are taken, and may depend on
    nothing but the configs it was given. Its diagrams are `assets/diagrams/KIND.svg` and `KIND-narrow.svg`.
    """

    kind: ClassVar[str]
    label: ClassVar[str]
    home: ClassVar[str]  # the scenario that the plant menu opens
    sample_h: ClassVar[float]
    duration_h: ClassVar[float]  # of a scenario that names none
    speed: ClassVar[float]  # default live pace, plant hours a second
    window_h: ClassVar[float]  # history shown in the control room
    head_start_h: ClassVar[float]  # history already drawn when a run opens

    Parameters: ClassVar[type[Settings]]
    Influent: ClassVar[type[Settings]]  # has `pattern`, with "file" among its choices
    Setpoints: ClassVar[type[Settings]]
    Limits: ClassVar[type[Settings]]

    signals: ClassVar[tuple[Signal, ...]]
    charts: ClassVar[tuple[Chart, ...]]
    alarms: ClassVar[tuple[Alarm, ...]]
    permits: ClassVar[Mapping[str, str]] = {}  # the signals that `hours_over_limit` counts, each with its limit's name
    # Every plant has `effort`, `hours_over_limit` and `energy_kwh` among its metrics.
    metrics: ClassVar[tuple[Metric, ...]]
    summaries: ClassVar[tuple[Summary, ...]] = ()
    tracking: ClassVar[str]  # the metric that comparisons use as the tracking error
    cost: ClassVar[str] = "energy_kwh"  # the metric that they use as the cost

    loads: ClassVar[tuple[str, ...]]  # the columns of `influent`: the flow first
    undiluted: ClassVar[tuple[str, ...]] = ()  # loads that storm water leaves as they are
    sensors: ClassVar[Mapping[str, float]]  # signals that can fail, each with its instrument's span
    actuators: ClassVar[tuple[str, ...]]  # inputs that can fail
    upsets: ClassVar[tuple[str, ...]] = ("toxic", "bulking")  # the `faults` that `configure` acts on
    storm_h: ClassVar[float] = 12.0  # how long a storm lasts

    inputs: Row  # as last applied; at the start, those that held the starting state

    @abstractmethod
    def __init__(self, config: Config) -> None:
        """A plant in its starting state."""

    @abstractmethod
    def configure(self, config: Config) -> None:
        """Take changed settings, and keep the state."""

    @classmethod
    @abstractmethod
    def influent(cls, config: Config, times_h: Array) -> Array:
        """A row of `loads` for each time. It depends on nothing else, so any stretch can be asked for."""

    @abstractmethod
    def measure(self, load: Array) -> Row:
        """The true signals now, before the move, in a new dict."""

    @abstractmethod
    def advance(self, inputs: Row, load: Array) -> Row:
        """Step one sample, and return the signals that depend on the inputs.

        Raise `SimulationError`, naming the state, if one leaves its physical range.
        """

    @classmethod
    def check(cls, config: Config) -> None:
        """Raise `InputError` if the groups do not fit together, or the table lacks a column."""

    @classmethod
    def automatic(cls, config: Config) -> dict[str, Any]:
        """The values in force for settings that are left blank, by key."""
        return {}

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        """The keys that have no effect now, each with the reason."""
        return {}

    @classmethod
    def file_remarks(cls, config: Config) -> list[str]:
        """What the plant assumes because its influent file does not say."""
        return []
