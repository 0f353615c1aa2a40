"""What the loop and the pages need from a controller."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple

from typing_extensions import TypeVar

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import AnyConfig, Config
from wwtp_sim.core.plant import Point, limits_of
from wwtp_sim.core.settings import Settings

OwnConfig = TypeVar("OwnConfig", bound=AnyConfig, default=Config)


class Move(NamedTuple):
    inputs: Row  # what is asked of each actuator; one that is left out keeps its value
    diagnostics: Row  # recorded with the sample


@dataclass(frozen=True)
class Preset:
    """A named tuning."""

    label: str
    settings: Mapping[str, Any]  # of the controller group, without the prefix
    note: str
    rival: bool = False  # one of the two to four that the Compare page offers for this plant


class Controller(ABC, Generic[OwnConfig]):
    """In each sample the loop calls `step`, keeps the move within the limits, and calls `applied`."""

    kind: ClassVar[str]
    label: ClassVar[str]
    Tuning: ClassVar[type[Settings]]  # a change of kind carries over the fields that share a name
    presets: ClassVar[tuple[Preset, ...]] = ()
    sweep: ClassVar[Mapping[str, Sequence[float]]] = {}  # the two keys that a study varies at first
    bumpless: ClassVar[bool] = False  # if not, the loop eases it in when it takes over
    identifies: ClassVar[bool] = False  # its fuzzy model is identified for the plant at hand, unless one is named
    work: ClassVar[int] = 1  # a sample costs this many times the plant's `sample_work`
    # The attributes that one sample hands to the next. They hold plain data and arrays, so a checkpoint can be stored.
    memory: ClassVar[tuple[str, ...]] = ("last",)
    preview = 0  # samples: before each step, `foresee` is told of the set-points that are planned within so many

    def __init__(self, config: OwnConfig, inputs: Row, taking_over: bool) -> None:
        """`inputs` are where the actuators stand. The loop calls `configure` before the first step."""
        self.config, self.plant, self.last = config, config.description, inputs

    def configure(self, config: OwnConfig) -> None:
        """Take changed settings without a bump in the inputs."""
        self.config = config

    def foresee(self, changes: Sequence[tuple[int, str, Any]]) -> None:
        """In how many samples which set-point takes which value, the soonest first."""

    @abstractmethod
    def step(self, seen: Row) -> Move:
        """The move for these readings of the sensors, which may be wrong."""

    def applied(self, inputs: Row) -> None:
        """Where the actuators really went: within their limits, and nowhere if they are stuck."""
        self.last = inputs

    def explain(self, point: Point) -> Row:
        """Eigenvalues and activations of the last step, which a study does without. No move depends on them."""
        return {}

    def status(self, row: Row) -> str:
        """One plain sentence on what governs the plant in the last recorded row. It changes no state.

        It stands beside the plot, so it speaks of the row's true values, and says so when it means the long run.
        """
        return ""

    def prediction(self) -> dict[str, Array]:
        """What the last move expected, by signal: a value a sample, the first for that move's own sample."""
        return {}

    @classmethod
    def check(cls, config: OwnConfig) -> None:
        """Raise `InputError` if this controller cannot work with the config."""

    @classmethod
    def idle(cls, config: OwnConfig) -> dict[str, str]:
        """The keys that have no effect under this controller, each with the reason."""
        return {}

    @classmethod
    def lacks_model(cls, config: OwnConfig) -> bool:
        return False

    @classmethod
    def followed(cls, config: OwnConfig) -> dict[str, str]:
        """By set-point, the measured signal that follows it."""
        idle, sensors = config.idle(), config.description.sensors
        return {name: name for name, _ in config.setpoints if name in sensors and f"setpoints.{name}" not in idle}

    @classmethod
    def coincidence(cls, config: OwnConfig) -> int | None:
        """The samples after which a move aims to meet `NAME_reference`."""
        return getattr(config.controller, "horizon", None)

    @classmethod
    def warnings(cls, config: OwnConfig) -> list[str]:
        """Sentences on a setup that is allowed but doubtful, such as a model made for another plant."""
        return []


class External(Controller[AnyConfig]):
    """A user's own program, on any plant. The loop takes its moves from the scenario, and never runs its code."""

    kind = "external"
    label = "Your own program"
    bumpless = True  # its moves count as they are

    class Tuning(Settings):
        pass

    def step(self, seen: Row) -> Move:
        return Move({}, {})

    def status(self, row: Row) -> str:
        if troubles := [trouble for trouble in self.plant.troubles if trouble.holds(row)]:
            return troubles[0].sentence
        for name in self.plant.machines:
            (low, high, _), label = limits_of(name, self.config), self.plant.actuators[name].label
            if row[name] == high or (row[name] == low and row.get("at_min")):
                side = "maximum" if row[name] == high else "minimum"
                return f"Your program sets the inputs, and the {label} is at its {side}."
        return "Your program sets the inputs."

    @classmethod
    def followed(cls, config: AnyConfig) -> dict[str, str]:
        """A user's program cannot be asked what it would do."""
        return {}

    @classmethod
    def idle(cls, config: AnyConfig) -> dict[str, str]:
        """What only the plant's own controllers follow. The program is shown the set-points."""
        manual = config.description.controllers.get("manual")
        keys = [key for key in (manual.idle(config) if manual else ()) if key.startswith(("plant.", "limits."))]
        return dict.fromkeys(keys, "Your program does not see this.")
