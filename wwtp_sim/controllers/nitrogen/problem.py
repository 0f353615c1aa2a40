"""What both layers are given. They work with the scaled input v = (q_a / 10 000, KLa / 24)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from wwtp_sim.core.arrays import Array
from wwtp_sim.plants.nitrogen import equations
from wwtp_sim.plants.nitrogen.indices import AERATION_LINEAR, AERATION_SQUARE, PUMPING

SCALE = np.array([10_000.0, 24.0])
# The energy of an input, in kWh/d, is ENERGY_SQUARE · v² + ENERGY_LINEAR · v and the waste pump's constant.
ENERGY_SQUARE = np.array([0.0, AERATION_SQUARE]) * SCALE**2
ENERGY_LINEAR = np.array([PUMPING, AERATION_LINEAR]) * SCALE
_COLUMN_SCALE = np.append(np.ones(len(equations.STATES)), SCALE) * equations.SAMPLE_D


class Situation(NamedTuple):
    state: Array
    load: Array  # taken to stay as it is
    model: Array  # the plant's constants
    last: Array  # the scaled input before this sample
    low: Array
    high: Array

    def predict(self, inputs: Array) -> Array:
        """The state at the end of each sample, for a row of scaled inputs a sample."""
        return equations.predict(self.state, inputs * SCALE, self.load, self.model)

    def transition(self) -> Array:
        """Of (state, scaled input) over one sample, linearised here; not finite if the state is not."""
        slopes = equations.jacobian(self.state, self.last * SCALE, self.load, self.model) * _COLUMN_SCALE
        return expm(slopes) if np.isfinite(slopes).all() else slopes
