"""The Manresa plant under the FMBPC law, at a constant load and without limits, around a point of rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.fuzzy.frozen import dot
from wwtp_sim.fuzzy.model import FuzzyModel, built_in_model
from wwtp_sim.numerics.eigenvalues import EigenvalueSet, eigenvalues
from wwtp_sim.plants.manresa.equations import EQUATIONS, SLUDGE_STATES, at_rest
from wwtp_sim.plants.manresa.fmbpc import FmbpcTuning, model_of
from wwtp_sim.plants.manresa.frozen import HELD, Q_R, layout
from wwtp_sim.plants.manresa.influent import own_means
from wwtp_sim.plants.manresa.law import Law, model_eigenvalues, solve_law
from wwtp_sim.plants.manresa.settings import ManresaConfig


@dataclass(frozen=True, eq=False)
class Loop:
    config: ManresaConfig
    model: FuzzyModel
    horizon: int
    priority: float
    q_i: float
    s_i: float

    @classmethod
    def of(
        cls, config: AnyConfig, model: FuzzyModel | None = None, q_i: float | None = None, s_i: float | None = None
    ) -> Self:
        """What is not given comes from the config: its model, and its mean load. PI and manual get FMBPC's defaults."""
        fuzzy = isinstance(config.controller, FmbpcTuning)
        tuning = config.controller if fuzzy else FmbpcTuning()
        model = model or (model_of(config) if fuzzy else built_in_model(tuning.model))
        own_q_i, own_s_i = own_means(config)
        load = q_i or config.influent.q_i or own_q_i, s_i or config.influent.s_i or own_s_i
        return cls(config, model, tuning.horizon, tuning.priority, float(load[0]), float(load[1]))

    def resting_flow(self) -> tuple[float, bool]:
        """The recycle at which the law rests, and True; or the limit that it runs into, and False."""
        limits = self.config.limits
        flows = limits.q_r_min + (limits.q_r_max - limits.q_r_min) * np.linspace(0, 1, 41) ** 2
        urges = [self._urge(flow) for flow in flows]
        for i in range(len(flows) - 1):
            if urges[i] > 0 >= urges[i + 1]:
                return brentq(self._urge, flows[i], flows[i + 1], disp=False), True
        return limits.q_r_max if urges[0] > 0 else limits.q_r_min, False

    def _urge(self, q_r: float) -> float:
        """What the law would add to a flow under which both plant and model have come to rest."""
        rest = Rest(self, q_r)
        (gain_s, gain_x), goal, (s, x) = rest.law.gains, self.config.setpoints, rest.state[:2].tolist()
        return gain_s * (goal.s - s) + gain_x * (goal.x - x) if rest.law.solved else 0.0


class Rest:
    """The plant at rest under one recycle flow, and the model frozen there."""

    def __init__(self, loop: Loop, q_r: float) -> None:
        self.loop, self.q_r, self.layout = loop, float(q_r), layout(loop.model)
        self.point = at_rest(loop.config.constants, self.q_r, loop.q_i, loop.s_i)
        self.state, (s, x) = self.point.state, self.point.state[:2]
        self.vector = self.layout.vector({"s": s, "x": x, "q_i": loop.q_i, "s_i": loop.s_i, "q_r": self.q_r})
        self.matrix, _, self.outside = self.layout.freeze(self.vector)
        self.law = self.law_for(loop.horizon)

    def law_for(self, horizon: int) -> Law:
        return solve_law(self.matrix, horizon, self.loop.priority)

    def model_eigenvalues(self, horizon: int) -> dict[EigenvalueSet, Sequence[complex]]:
        return model_eigenvalues(self.layout, self.matrix, self.law_for(horizon), horizon)

    def plant_eigenvalues(self) -> list[complex]:
        """With the recycle held."""
        return eigenvalues(EQUATIONS.linearise(*self.point)[:, :-1])

    def loop_eigenvalues(self, setpoints: Array | None = None) -> list[complex]:
        """Of the true plant with the whole controller, by central differences; none if the law has no solution.

        Without `setpoints`, they are put where the plant rests.
        """
        goal, dynamic = self.state[:2] if setpoints is None else setpoints, len(self.vector) - HELD
        if not (self.law.solved and np.isfinite(self.state).all()):
            return []
        with np.errstate(all="ignore"):  # a degenerate rule overflows, which leaves no eigenvalues
            try:
                internal = self.layout.at_rest(self.matrix, self.vector)[:dynamic]
            except np.linalg.LinAlgError:
                return []
            point = np.concatenate([self.state[:SLUDGE_STATES], self.vector[2:dynamic], [self.q_r], internal])
            sizes = 1e-6 * (1 + abs(point))
            slopes = [self._next(point + nudge, goal) - self._next(point - nudge, goal) for nudge in np.diag(sizes)]
            return eigenvalues(np.array(slopes).T / (2 * sizes))

    def _next(self, point: Array, goal: Array) -> Array:
        """One sample. The point is the plant, the controller's past values and last flow, and its internal model."""
        loop, dynamic = self.loop, len(self.vector) - HELD
        state, measured, internal = self.state.copy(), self.vector.copy(), self.vector.copy()
        state[:SLUDGE_STATES], internal[:dynamic] = point[:SLUDGE_STATES], point[-dynamic:]
        measured[:2], measured[2:dynamic] = point[:2], point[SLUDGE_STATES : -dynamic - 1]
        measured[Q_R] = point[-dynamic - 1]
        matrix = self.layout.freeze(measured)[0]
        law = solve_law(matrix, loop.horizon, loop.priority)
        q_r = np.dot(law.gains, goal - measured[:2] + internal[:2]) - dot(law.feedback, internal)
        measured[Q_R] = internal[Q_R] = q_r
        EQUATIONS.advance(state, np.array([q_r]), self.point.load, loop.config.constants, state)
        past = (self.layout.shift @ measured)[2:dynamic]
        return np.concatenate([state[:SLUDGE_STATES], past, [q_r], (matrix @ internal)[:dynamic]])
