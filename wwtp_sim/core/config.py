"""Everything that is set at one moment of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self

from typing_extensions import TypeVar

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.settings import Settings
from wwtp_sim.core.table import InfluentTable

if TYPE_CHECKING:
    from wwtp_sim.core.plant import Plant

GROUPS = ("plant", "influent", "controller", "setpoints", "limits", "faults", "alarms")


class InfluentSettings(Settings):
    if TYPE_CHECKING:  # each plant declares its own choices, "file" among them
        pattern: str = ""


class FaultSettings(Settings):
    if TYPE_CHECKING:  # derived from the plant's upsets, sensors and actuators
        storm: float = 0.0
        toxic: float = 0.0
        bulking: float = 0.0


class AlarmSettings(Settings):
    if TYPE_CHECKING:  # and a limit for each of the plant's alarms
        dead_band: float = 0.0


Parameters = TypeVar("Parameters", bound=Settings, default=Settings, covariant=True)
Influent = TypeVar("Influent", bound=InfluentSettings, default=InfluentSettings, covariant=True)
Setpoints = TypeVar("Setpoints", bound=Settings, default=Settings, covariant=True)
Limits = TypeVar("Limits", bound=Settings, default=Settings, covariant=True)
Tuning = TypeVar("Tuning", bound=Settings, default=Settings, covariant=True)


@dataclass(frozen=True, eq=False)
class Config(Generic[Parameters, Influent, Setpoints, Limits, Tuning]):
    """A group that an event did not touch stays the same object, so `is` tells cheaply what changed."""

    description: "Plant"
    controller_kind: str
    plant: Parameters
    nominal: Parameters  # as the run began: what a controller's own model knows
    influent: Influent
    controller: Tuning
    setpoints: Setpoints
    limits: Limits
    faults: FaultSettings
    alarms: AlarmSettings
    seed: int = 0
    table: InfluentTable | None = None
    models: Mapping[str, Any] = field(default_factory=dict)  # the fuzzy models that the scenario carries
    since_h: Mapping[str, float] = field(default_factory=dict)  # when an event last set each key

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def plant_kind(self) -> str:
        return self.description.kind

    @property
    def table_in_use(self) -> InfluentTable | None:
        """A scenario keeps its table while another pattern is chosen."""
        return self.table if self.influent.pattern == "file" else None

    @cached_property
    def constants(self) -> Array:
        """Of the true plant, with its upsets."""
        return self.description.model.constants(self)

    def followed(self) -> dict[str, str]:
        """By set-point, the measured signal that the controller makes follow it."""
        return self.description.controller(self.controller_kind).followed(self)

    def idle(self) -> dict[str, str]:
        """The keys that have no effect now, the plant's and the controller's, and why."""
        return self.description.idle(self) | self.description.controller(self.controller_kind).idle(self)

    def flat(self) -> dict[str, Any]:
        """Every setting by its key, as a user writes it."""
        values = {"plant.kind": self.plant_kind, "controller.kind": self.controller_kind}
        for group in GROUPS:
            values |= {f"{group}.{name}": value for name, value in getattr(self, group).plain().items()}
        return values


AnyConfig = Config[Any, Any, Any, Any, Any]  # where a plant's or a controller's own code is handed its config
