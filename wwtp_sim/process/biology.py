"""What a plant needs to know of an activated-sludge model, whichever it is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.settings import Settings

CACO3_PER_MOL = 50.0  # g, of alkalinity


@dataclass(frozen=True, eq=False, kw_only=True)
class Biology:
    label: str
    components: Mapping[str, str]  # what each is, in the order of the state; an X_ settles, an S_ is dissolved
    Kinetics: type[Settings]
    reference_c: float  # the temperature at which the constants hold
    thetas: Mapping[str, float]  # a constant is multiplied by this for each degree above that
    growth: tuple[str, ...]  # the constants that a poison lowers
    oxygen: str
    ammonium: str
    nitrate: str
    nitrifiers: str
    sludge: Mapping[str, float]  # mg/l: a mixed liquor in which every biomass can grow
    # By laboratory figure, such as COD: how much of it a unit of each component holds.
    contents: Callable[[Settings], Mapping[str, Mapping[str, float]]]

    def place(self, component: str) -> int:
        return list(self.components).index(component)

    def vector(self, amounts: Mapping[str, float]) -> Array:
        return np.array([amounts.get(name, 0.0) for name in self.components], dtype=float)

    def constants(self, settings: Settings, toxic: float = 0.0) -> Array:
        """In the order of `Kinetics`. `toxic` is the share of growth that is lost, in %."""
        names = self.Kinetics.model_fields
        return np.array([getattr(settings, name) * (1 - toxic / 100 * (name in self.growth)) for name in names])
