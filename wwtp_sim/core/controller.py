"""What the loop and the pages need from a controller."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.settings import Settings


class Move(NamedTuple):
    inputs: Row  # every input of the plant
    saw: Row  # activations, eigenvalues, flags: recorded with the sample


@dataclass(frozen=True)
class Preset:
    """A named tuning."""

    label: str
    settings: Mapping[str, Any]  # of the controller group, without the prefix
    note: str
    rival: bool = False  # one of the two to four that the Compare page offers for this plant


class Controller(ABC):
    """An instance must survive `copy.deepcopy`, and may depend on nothing but what it was given."""

    kind: ClassVar[str]
    label: ClassVar[str]
    Tuning: ClassVar[type[Settings]]  # a change of kind carries over the fields that share a name
    presets: ClassVar[tuple[Preset, ...]] = ()
    explaining = True  # when False, `step` may leave out eigenvalues, activations and predictions

    @abstractmethod
    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        """`takeover` holds the last inputs of the controller before, or None at the start of a run.

        `plant` is there for eigenvalues and explanations. Moves come from what `step` is shown.
        """

    @abstractmethod
    def configure(self, config: Config) -> None:
        """Take changed settings without a bump in the inputs."""

    @abstractmethod
    def step(self, seen: Row) -> Move:
        """The move for these measurements, which may be wrong. It stays inside the limits regardless."""

    @abstractmethod
    def status(self, row: Row) -> str:
        """One plain sentence on what governs the plant in the last recorded row. It changes no state.

        It stands beside the plot, so it speaks of the row's true values, and says so when it means the long run.
        """

    def prediction(self) -> dict[str, Array]:
        """What the last move expected, by signal: a value a sample, the first for that move's own sample."""
        return {}

    @classmethod
    def check(cls, config: Config) -> None:
        """Raise `InputError` if this controller cannot work with the config."""

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        """The keys that have no effect under this controller, each with the reason."""
        return {}

    @classmethod
    def warnings(cls, config: Config) -> list[str]:
        """Sentences on a setup that is allowed but doubtful, such as a model made for another plant."""
        return []
