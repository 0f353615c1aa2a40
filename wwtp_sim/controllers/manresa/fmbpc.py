"""Fuzzy model-based predictive control (FMBPC), after Vallejo and Vega (2019, 2021)."""

import math
from typing import Any

import numpy as np

from wwtp_sim.controllers.common.pi import clip
from wwtp_sim.controllers.manresa.law import (
    Law,
    closed_loop,
    open_loop,
    published_eigenvalue,
    rollout,
    solve_law,
)
from wwtp_sim.controllers.manresa.pump import NO_CEILING, PumpController
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move, Preset
from wwtp_sim.core.eigenvalues import eigenvalue_signals, eigenvalues, read_eigenvalues
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.fuzzy.frozen import Q_I, Q_R, S_I, layout
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.plants.manresa.plant import Manresa

_FADE = 0.9  # of the jump that a new tuning would cause, this share is still withheld a sample later
_RUNAWAY = 1e5  # mg/l: an internal model this far from the plant has diverged, and is restarted


class FmbpcTuning(Settings):
    model: str = setting(
        "identified", "Fuzzy model", "The rules that the controller predicts with.",
        choices=BUILT_IN_MODELS, names_model=True,
    )  # fmt: skip
    horizon: int = setting(
        6, "Horizon H", "The controller aims to meet the reference this many samples (12 min each) ahead.",
        unit="samples", low=1, high=250, step=1,
    )  # fmt: skip
    a_r_s: float = setting(
        0.76, "a_r of s", "How slowly the substrate's reference nears its set-point: 0 is at once.",
        low=0, high=0.999, slider=(0, 0.99), step=0.01,
    )  # fmt: skip
    a_r_x: float = setting(
        0.96, "a_r of x", "How slowly the biomass's reference nears its set-point: 0 is at once.",
        low=0, high=0.999, slider=(0, 0.99), step=0.01,
    )  # fmt: skip
    priority: float = setting(
        0.1, "Priority", "One pump, two set-points: 0 follows only x, as published, and 1 only s.",
        low=0, high=1, step=0.01,
    )  # fmt: skip


def model_of(config: Config) -> FuzzyModel:
    name = config.controller.model
    if name in config.models:
        return config.models[name]
    if name not in BUILT_IN_MODELS:
        raise unknown("controller.model", name, [*BUILT_IN_MODELS, *config.models])
    return built_in_model(name)


class Fmbpc(PumpController):
    kind = "fmbpc"
    label = "FMBPC, clipped"
    Tuning: Any = FmbpcTuning
    presets: Any = (
        Preset("FMBPC", {}, "The identified model, with a little weight on the substrate.", rival=True),
        Preset("Published FMBPC", {"model": "fm1", "priority": 0.0}, "FM1 and the papers' law, which ignores s."),
    )

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        super().__init__(config, plant, takeover)
        self._model = model_of(config)
        self._measured: Array | None = None  # the plant's vector, where the rules are evaluated
        self._reference: Array | None = None
        self._retuned = takeover is not None
        self._withheld = 0.0

    def configure(self, config: Config) -> None:
        self._retuned |= config.controller != self.config.controller
        if model_of(config) is not self._model:
            self._model, self._measured = model_of(config), None
        super().configure(config)

    def step(self, seen: Row) -> Move:
        tuning, shape = self.config.controller, layout(self._model)
        measured, internal, reference = self._observe(seen)
        self._matrix, betas, outside = shape.freeze(measured)
        self._bias = measured[:2] - internal[:2]
        law = solve_law(self._matrix, tuning.horizon, tuning.priority)
        saw = {"outside_model": float(outside), "fallback": 0.0}
        saw["s_reference"], saw["x_reference"] = reference.tolist()
        with np.errstate(all="ignore"):  # a degenerate rule overflows; that is caught below
            wanted = self._wanted(law, internal, reference, saw) if law.solved else math.nan
            if not math.isfinite(wanted):
                wanted, saw["fallback"] = self.last, 1.0
            move = self.move(self._eased(wanted), saw)
            measured[Q_R] = internal[Q_R] = self.last
            saw["s_prediction"], saw["x_prediction"] = (law.ahead @ internal + self._bias).tolist()
            saw.update(zip(shape.activation_names, betas, strict=True))
            saw |= self._eigenvalues(law)
        return move

    def prediction(self) -> dict[str, Array]:
        """The frozen model over the horizon, with the flow held."""
        held = np.full(self.config.controller.horizon + 1, self.last)
        return self._path_signals(rollout(self._matrix, self._internal, np.zeros(len(self._internal)), held))

    def status(self, row: Row) -> str:
        priority = self.config.controller.priority
        if row["fallback"]:
            return self._fallback_sentence(row)
        if obstacle := self.obstacle(row, ("x",) if priority < 0.5 else ("s",)):
            return obstacle
        if row["outside_model"]:
            return "The plant is outside the data behind the fuzzy model, so its predictions are a guess."
        if max(map(abs, read_eigenvalues("applied", row)), default=0) > 1.002:
            return "The model's closed loop is unstable here: an eigenvalue lies outside the unit circle."
        if priority in (0, 1):
            ignored = "substrate" if priority == 0 else "biomass"
            return f"No limit binds; at priority {priority:g} the {ignored} set-point has no effect."
        return "No limit binds: the pump follows a compromise between the two set-points, set by the priority."

    @classmethod
    def check(cls, config: Config) -> None:
        sample_h = model_of(config).sample_time_h
        if not math.isclose(sample_h, Manresa.sample_h, rel_tol=1e-3):
            raise InputError(f"controller.model has a sample time of {sample_h:g} h; the plant's is 0.2 h.")

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        priority = config.controller.priority
        if priority not in (0, 1):
            return dict(NO_CEILING)
        ignored = "s" if priority == 0 else "x"
        keys = (f"setpoints.{ignored}", f"controller.a_r_{ignored}")
        return NO_CEILING | dict.fromkeys(keys, f"No effect at priority {priority:g}.")

    def _observe(self, seen: Row) -> tuple[Array, Array, Array]:
        """Bring the plant's vector, the internal model and the reference trajectory to this sample."""
        s, x, q_i, s_i = seen["s"], seen["x"], seen["q_i"], seen["s_i"]
        if self._measured is None:
            measured = layout(self._model).vector(s, x, q_i, s_i, self.last)
            self._internal = measured.copy()
        else:
            measured = layout(self._model).shift @ self._measured
            measured[0], measured[1], measured[Q_I], measured[S_I] = s, x, q_i, s_i
            # The internal model runs on the flow alone. Resetting it to the plant would leave an offset.
            self._internal = internal = self._matrix @ self._internal
            internal[Q_I], internal[S_I] = q_i, s_i
            for output, value in enumerate((s, x)):
                if not abs(internal[output] - value) < _RUNAWAY:
                    internal[output] = value
        if self._reference is None:
            self._reference = np.array([s, x])
        else:
            self._reference = self._setpoints + self._speeds * (self._reference - self._setpoints)
        tuning, setpoints = self.config.controller, self.config.setpoints
        self._setpoints: Array = np.array([setpoints.s, setpoints.x])
        self._speeds: Array = np.array([tuning.a_r_s, tuning.a_r_x])
        self._measured = measured
        return measured, self._internal, self._reference

    def _aims(self, reference: Array, samples: Any) -> Array:
        """The model outputs that would put the plant on its reference trajectory this many samples on."""
        return self._setpoints + self._speeds**samples * (reference - self._setpoints) - self._bias

    def _wanted(self, law: Law, internal: Array, reference: Array, saw: Row) -> float:
        return float(law.gains @ self._aims(reference, self.config.controller.horizon) - law.feedback @ internal)

    def _eased(self, wanted: float) -> float:
        """After a takeover or a new tuning, fade from the last flow to the new law's."""
        limits = self.config.limits
        within = clip(wanted, limits.q_r_min, limits.q_r_max)
        if self._retuned:
            self._withheld, self._retuned = self.last - within, False
        self._withheld *= _FADE if abs(self._withheld) > 1e-3 else 0.0
        return within + self._withheld if self._withheld else wanted

    def _eigenvalues(self, law: Law) -> Row:
        shape, matrix = layout(self._model), self._matrix
        if shape.published_form:
            pole = float(matrix[1, 1])
            signals = eigenvalue_signals("open", (float(matrix[0, 0]), pole))
            signals |= eigenvalue_signals("published", (published_eigenvalue(pole, self.config.controller.horizon), 0))
        else:
            signals = eigenvalue_signals("open", eigenvalues(open_loop(matrix, shape.names)))
        return signals | eigenvalue_signals("applied", eigenvalues(closed_loop(matrix, law)))

    def _path_signals(self, path: Array) -> dict[str, Array]:
        return {"s": path[:, 0] + self._bias[0], "x": path[:, 1] + self._bias[1], "q_r": path[:, Q_R].copy()}

    def _fallback_sentence(self, row: Row) -> str:
        return "The model gives the pump no usable effect here, so the controller holds the last flow."
