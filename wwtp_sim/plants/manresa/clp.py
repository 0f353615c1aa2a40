"""FMBPC under constraints, by the closed-loop paradigm (CLP).

The frozen model is predicted under the law plus free corrections. A quadratic programme picks the
corrections that keep the whole prediction inside the limits at the least cost. The open-loop paradigm (OLP) picks
the flows themselves, and leaves only the tail to the law.
"""

import math
from functools import lru_cache

import numpy as np

from wwtp_sim.control.limits import clip, window
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.plant import limits_of
from wwtp_sim.core.settings import setting
from wwtp_sim.numerics.qp import solve_qp
from wwtp_sim.plants.manresa.fmbpc import Fmbpc, FmbpcTuning
from wwtp_sim.plants.manresa.frozen import HELD, Q_R
from wwtp_sim.plants.manresa.law import Law, rollout
from wwtp_sim.plants.manresa.programme import STEPS, Bounds, allowed, constraints, cost, move_cost, tail_cost
from wwtp_sim.plants.manresa.settings import FLOW, MAX_FLOW, ManresaConfig

_SAMPLES = np.arange(STEPS + 1.0)
_UNIT_PULSE = 1.0 * (_SAMPLES == 0)
_TOUCHING = 1e-3  # mg/l, or m³/h
_AIMED = 0.998  # of the ceiling, since the frozen model is never quite right
# Changes of the flow cost this much while the law would break the ceiling. Afterwards the weight dies away over some
# twenty samples, since dropping it at once would let the pump jump back to the law's flow.
_MOVE_WEIGHT, _RELEASE, _LEAST_WEIGHT = 150.0, 0.7, 0.05
# Where the pump has little effect on s left, the set-points would outbid the slack. So their weight falls.
_LEAST_TRACKING = 0.01


@lru_cache(maxsize=256)
def _decays(a_r_s: float, a_r_x: float) -> Array:
    return np.array([[1.0], [a_r_s], [a_r_x]]) ** _SAMPLES


class ClpTuning(FmbpcTuning):
    form: str = setting(
        "minimal", "Form", "Minimal corrects the law only when a limit needs it; regulating overrides much of it.",
        choices={"minimal": "Minimal", "regulating": "Regulating, published"}, section="More",
    )  # fmt: skip
    increment_max: float | None = setting(
        None, "Increment bound", "The published limit: how far the flow may be from the model's steady flow.",
        unit=FLOW, low=1, high=MAX_FLOW, slider=(5, 400), step=5, blank="off", section="More",
    )  # fmt: skip
    paradigm: str = setting(
        "closed-loop", "Paradigm", "The unknowns are corrections to the law, or the flows. The optimum is the same.",
        choices={"closed-loop": "Closed loop, CLP", "open-loop": "Open loop, OLP"}, section="More",
    )  # fmt: skip


class ConstrainedFmbpc(Fmbpc[ClpTuning]):
    kind = "fmbpc-clp"
    label = "FMBPC-CLP"
    Tuning = ClpTuning
    presets = ()
    memory = (*Fmbpc.memory, "_move_weight", "_tracking_weight")
    _plan: Array | None = None
    _move_weight, _tracking_weight = 0.0, 1.0

    @classmethod
    def idle(cls, config: ManresaConfig[ClpTuning]) -> dict[str, str]:
        return {key: reason for key, reason in super().idle(config).items() if key != "limits.s_max"}

    def _corrected(self, wanted: float, law: Law, diagnostics: Row) -> float:
        diagnostics["correction"] = diagnostics["at_ceiling"] = 0.0
        self._plan = None
        if self._holding:
            return wanted
        tuning, pushes, observer = self.config.controller, self._pushes(law), self._observer
        free = rollout(observer.matrix, observer.internal, law.feedback, pushes)
        rest = self._rest(law) if tuning.form == "regulating" or tuning.increment_max else None
        bounds = self._bounds(rest)
        if tuning.increment_max and rest is not None:
            diagnostics["q_r_steady"] = rest.item(Q_R)
        if bounds.ceiling < math.inf and free[1:, 0].max() > bounds.ceiling:
            self._move_weight = _MOVE_WEIGHT
        else:
            self._move_weight *= _RELEASE if self._move_weight > _LEAST_WEIGHT else 0.0
            self._tracking_weight = 1.0
        if tuning.form == "minimal" and not self._move_weight and allowed(free, tuple(bounds)):
            self._plan = free
            return wanted
        feedback = law.feedback
        if tuning.paradigm == "open-loop":
            feedback, pushes = np.zeros_like(feedback), free[:, Q_R].copy()
        solution = self._solve(law, feedback, free, rest, bounds)
        if solution is None:
            diagnostics["fallback"] = 1.0
            return wanted
        pushes[:STEPS] += solution[:STEPS]
        self._plan = rollout(observer.matrix, observer.internal, feedback, pushes)
        diagnostics["correction"] = solution.item(0)
        diagnostics["at_ceiling"] = float(self._plan[1:, 0].max() > bounds.ceiling - _TOUCHING)
        if solution[STEPS] > _TOUCHING:
            self._tracking_weight = max(self._tracking_weight * _RELEASE, _LEAST_TRACKING)
        elif not diagnostics["at_ceiling"]:
            self._tracking_weight = min(self._tracking_weight / _RELEASE, 1.0)
        return wanted + diagnostics["correction"]

    def _pushes(self, law: Law) -> Array:
        """`_push` for each predicted sample: that for the set-points, and what is left of each reference's way."""
        tuning, goal = self.config.controller, self.config.setpoints
        (gain_s, gain_x), (s, x) = law.gains, self._reference_after(tuning.horizon)
        parts = self._push(law, (goal.s, goal.x)), gain_s * (s - goal.s), gain_x * (x - goal.x)
        return np.dot(parts, _decays(tuning.a_r_s, tuning.a_r_x))

    def _bounds(self, rest: Array | None) -> Bounds:
        """The pump's own limits win over the bound on the increment."""
        limits, (low, high, rate) = self.config.limits, limits_of("q_r", self.config)
        first = window(self.last["q_r"], low, high, rate)
        if (most := self.config.controller.increment_max) and rest is not None:
            band = window(rest.item(Q_R), low, high, most)
            first = clip(band[0], *first), clip(band[1], *first)
            low, high = min(band[0], first[0]), max(band[1], first[1])
        ceiling = math.inf if limits.s_max is None else _AIMED * limits.s_max - self._observer.bias[0]
        return Bounds(*first, low, high, rate, ceiling)

    def _solve(self, law: Law, feedback: Array, free: Array, rest: Array | None, bounds: Bounds) -> Array | None:
        """The corrections, and last the slack of the ceiling. `feedback` is what answers them in the prediction."""
        if (base := rest if self.config.controller.form == "regulating" else free) is None:
            return None
        pulse = rollout(self._observer.matrix, np.zeros(len(feedback)), feedback, _UNIT_PULSE)
        with np.errstate(all="ignore"):  # a degenerate rule overflows, and the solver then refuses
            hessian, gradient = cost(free - base, pulse, tail_cost(law.loop, law.feedback))
            hessian[:STEPS] *= self._tracking_weight
            gradient[:STEPS] *= self._tracking_weight
            rows, lowest, highest = constraints(free, pulse, tuple(bounds))
            if self._move_weight:
                curvature, slope = move_cost(free, rows, self.last["q_r"], self._move_weight)
                hessian, gradient = hessian + curvature, gradient + slope
            return solve_qp(hessian, gradient, rows, lowest, highest)

    @np.errstate(all="ignore")
    def _rest(self, law: Law) -> Array | None:
        """Where the frozen loop comes to rest at the set-points, if it has such a point."""
        goal, rest = self.config.setpoints, self._observer.internal.copy()
        rest[Q_R] = self._push(law, (goal.s, goal.x)) - law.feedback[-HELD:Q_R] @ rest[-HELD:Q_R]
        drive = self._observer.matrix[:-HELD, -HELD:] @ rest[-HELD:]
        try:
            rest[:-HELD] = np.linalg.solve(np.eye(len(drive)) - law.loop, drive)
        except np.linalg.LinAlgError:
            return None
        rest[Q_R] -= law.feedback[:-HELD] @ rest[:-HELD]
        return rest if np.isfinite(rest[Q_R]) else None

    def _path(self) -> Array:
        if self._plan is None:
            return super()._path()
        return self._plan[:STEPS]  # its last sample has the bare law's flow, which the programme does not limit

    def _trouble(self, row: Row) -> str | None:
        if row["fallback"] and not self._holding:
            return "The constrained solve failed, so the plain law's flow is clipped to the limits instead."
        above = row["s"] > row.get("s_max", math.inf)
        if self._holding or not (row["at_ceiling"] or above):
            return super()._trouble(row)
        if not above:
            return "The ceiling on s governs: the pump gives up some tracking to keep the substrate below it."
        if row["at_max"]:
            return "The substrate is above its ceiling, and the pump is at its maximum, so it can do no more."
        if not row["at_ceiling"]:
            return "The substrate is above its ceiling, but the controller expects it below at the next sample."
        return "The substrate is above its ceiling, and the pump works on that before any set-point."

    def _unhindered(self, row: Row) -> str:
        most = self.config.controller.increment_max
        if most and abs(row["q_r"] - row.get("q_r_steady", math.nan)) > most - _TOUCHING:
            return f"The bound on the increment keeps the pump near its steady flow of {row['q_r_steady']:.0f} m³/h."
        if abs(row["correction"]) <= 1:
            return super()._unhindered(row)
        if self._move_weight:
            return "The ceiling on s came into the prediction, so changes of the pump are damped for a while."
        if self.config.controller.form == "regulating":
            return "No limit binds; the regulating form overrides the law to reach the set-point sooner."
        return "The controller sees a pump limit ahead, and is already making room for it."
