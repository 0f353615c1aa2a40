"""FMBPC under constraints, by the closed-loop paradigm (CLP).

The frozen model is predicted under the law plus free corrections. A quadratic programme picks the
corrections that keep the whole prediction inside the limits at the least cost.
"""

import math

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from wwtp_sim.controllers.common.qp import solve_qp
from wwtp_sim.controllers.manresa.fmbpc import Fmbpc, FmbpcTuning
from wwtp_sim.controllers.manresa.law import Law, closed_loop, rollout
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move
from wwtp_sim.core.eigenvalues import eigenvalues
from wwtp_sim.core.settings import setting
from wwtp_sim.fuzzy.frozen import HELD, Q_R

STEPS = 42
SLACK_WEIGHT = 1e6
_SAMPLES = np.arange(STEPS + 1)
_AGE = np.maximum(_SAMPLES[:, None] - _SAMPLES[:STEPS] + 1, 0)  # 0 before a correction, 1 at its own sample
_COSTED = [0, 1, Q_R]  # s, x and q_r, each with weight 1


class ClpTuning(FmbpcTuning):
    form: str = setting(
        "minimal", "Form", "Minimal corrects the law only when a limit needs it; regulating overrides much of it.",
        choices={"minimal": "Minimal", "regulating": "Regulating, published"}, section="More",
    )  # fmt: skip


class ConstrainedFmbpc(Fmbpc):
    kind = "fmbpc-clp"
    label = "FMBPC-CLP, constrained"
    Tuning = ClpTuning
    presets = ()

    def step(self, seen: Row) -> Move:
        self._plan: Array | None = None
        move = super().step(seen)
        move.saw.setdefault("correction", 0.0)
        move.saw.setdefault("at_ceiling", 0.0)
        return move

    def prediction(self) -> dict[str, Array]:
        return super().prediction() if self._plan is None else self._path_signals(self._plan)

    def status(self, row: Row) -> str:
        sentence = super().status(row)
        if row["at_ceiling"] and not row["fallback"]:
            if row.get("s_measured", row["s"]) > row["s_max"]:
                return "The substrate is above its ceiling, and the pump works on that before any set-point."
            return "The ceiling on s governs: the pump gives up some tracking to keep the substrate below it."
        if abs(row["correction"]) > 1 and sentence.startswith("No limit binds"):
            if self.config.controller.form == "regulating":
                return "No limit binds; the regulating form overrides the law to reach the set-point sooner."
            return "The controller sees a pump limit ahead, and is already making room for it."
        return sentence

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return {key: reason for key, reason in super().idle(config).items() if key != "limits.s_max"}

    def _wanted(self, law: Law, internal: Array, reference: Array, saw: Row) -> float:
        pushes = self._aims(reference, _SAMPLES[:, None] + self.config.controller.horizon) @ law.gains
        free = rollout(self._matrix, internal, law.feedback, pushes)
        self._plan, unconstrained = free, float(free[0, Q_R])
        values, low, high = self._limited(free), *self._limits()
        if self.config.controller.form == "minimal" and ((low <= values) & (values <= high)).all():
            return unconstrained
        pulse = rollout(self._matrix, np.zeros(len(internal)), law.feedback, 1.0 * (_SAMPLES == 0))
        effects = np.vstack([np.zeros(len(internal)), pulse])[_AGE].transpose(0, 2, 1)  # sample × entry × correction
        solution = self._solve(law, free, effects, low - values, high - values)
        if solution is None:
            self._plan, saw["fallback"] = None, 1.0
            return unconstrained
        self._plan = free + effects @ solution[:STEPS]
        ceiling = self.config.limits.s_max
        saw["correction"] = float(solution[0])
        saw["at_ceiling"] = float(ceiling is not None and self._plan[1:, 0].max() + self._bias[0] > ceiling - 1e-3)
        return unconstrained + saw["correction"]

    def _limited(self, path: Array) -> Array:
        """The quantities that have limits: the flows, their changes if limited, and s if it has a ceiling."""
        limits, flows = self.config.limits, path[:STEPS, Q_R]
        parts = [flows]
        if limits.q_r_rate is not None:
            parts.append(np.diff(flows, axis=0))
        if limits.s_max is not None:
            parts.append(path[1:, 0])
        return np.concatenate(parts)

    def _limits(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each of `_limited`."""
        limits = self.config.limits
        pairs, counts = [self.bounds(), (limits.q_r_min, limits.q_r_max)], [1, STEPS - 1]
        if limits.q_r_rate is not None:
            pairs, counts = [*pairs, (-limits.q_r_rate, limits.q_r_rate)], [*counts, STEPS - 1]
        if limits.s_max is not None:
            pairs, counts = [*pairs, (-math.inf, limits.s_max - self._bias[0])], [*counts, STEPS]
        low, high = np.repeat(pairs, counts, axis=0).T
        return low, high

    def _solve(self, law: Law, free: Array, effects: Array, low: Array, high: Array) -> Array | None:
        """The corrections, and last the slack of the ceiling."""
        try:
            departure = free - self._rest(law, free[0]) if self.config.controller.form == "regulating" else 0 * free
            tail = self._tail(law)
        except (np.linalg.LinAlgError, ValueError):
            return None
        costed, last = effects[:STEPS, _COSTED].reshape(-1, STEPS), effects[STEPS, :-HELD]
        hessian, gradient = np.zeros((STEPS + 1, STEPS + 1)), np.zeros(STEPS + 1)
        hessian[:-1, :-1], hessian[-1, -1] = costed.T @ costed + last.T @ tail @ last, SLACK_WEIGHT
        gradient[:-1] = costed.T @ departure[:STEPS, _COSTED].ravel() + last.T @ tail @ departure[STEPS, :-HELD]
        rows = np.column_stack([self._limited(effects), np.where(np.isinf(low), -1.0, 0.0)])
        return solve_qp(hessian, gradient, rows, low, high)

    def _rest(self, law: Law, vector: Array) -> Array:
        """Where the frozen loop comes to rest at the set-points."""
        push, held = law.gains @ (self._setpoints - self._bias), vector.copy()
        held[:-HELD] = 0
        drive = rollout(self._matrix, held, law.feedback, np.full(2, push))[1, :-HELD]
        held[:-HELD] = np.linalg.solve(np.eye(len(drive)) - closed_loop(self._matrix, law), drive)
        held[Q_R] = push - law.feedback @ held
        return held

    def _tail(self, law: Law) -> Array:
        """The cost of all samples after the last correction; none if the frozen loop is unstable."""
        loop, feedback = closed_loop(self._matrix, law), law.feedback[:-HELD]
        if max(map(abs, eigenvalues(loop)), default=1) >= 1 - 1e-6:
            return np.zeros_like(loop)
        stage = np.outer(feedback, feedback) + np.diag(1.0 * (np.arange(len(loop)) < 2))
        return solve_discrete_lyapunov(loop.T, stage, method="direct")

    def _fallback_sentence(self, row: Row) -> str:
        return "The constrained solve failed, so the plain law's flow is clipped to the limits instead."
