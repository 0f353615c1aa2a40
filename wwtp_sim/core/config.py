"""Everything that is set at one moment of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from wwtp_sim.core.table import InfluentTable

GROUPS = ("plant", "influent", "controller", "setpoints", "limits", "faults", "alarms")


@dataclass(frozen=True, eq=False)
class Config:
    """Each group is a `Settings` object whose class the plant or the controller chose.

    A group that an event did not touch stays the same object, so `is` tells cheaply what changed.
    """

    plant_kind: str
    controller_kind: str
    plant: Any
    influent: Any
    controller: Any
    setpoints: Any
    limits: Any
    faults: Any
    alarms: Any
    seed: int = 0
    table: InfluentTable | None = None
    models: Mapping[str, Any] = field(default_factory=dict)  # the fuzzy models that the scenario carries
    since_h: Mapping[str, float] = field(default_factory=dict)  # when an event last set each key

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def flat(self) -> dict[str, Any]:
        """Every setting by its key, as a user writes it."""
        values = {"plant.kind": self.plant_kind, "controller.kind": self.controller_kind}
        for group in GROUPS:
            values |= {f"{group}.{name}": value for name, value in getattr(self, group).plain().items()}
        return values
