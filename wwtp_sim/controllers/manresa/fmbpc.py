"""Fuzzy model-based predictive control (FMBPC), after Vallejo and Vega (2019, 2021)."""

import math
from typing import Any, ClassVar

import numpy as np

from wwtp_sim.controllers.common.pi import clip
from wwtp_sim.controllers.common.status import unstable
from wwtp_sim.controllers.manresa.fade import Fade
from wwtp_sim.controllers.manresa.law import Law, model_eigenvalues, rollout, solve_law
from wwtp_sim.controllers.manresa.observer import Observer, dot
from wwtp_sim.controllers.manresa.pump import NO_CEILING, PumpController
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move, Preset
from wwtp_sim.core.eigenvalues import eigenvalue_signals
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.fuzzy.frozen import Q_R
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.plants.manresa.origin import other_plant_warning
from wwtp_sim.plants.manresa.plant import Manresa

_ABSURD_S, _ABSURD_X = 2000.0, 20_000.0  # mg/l: a degenerate rule's prediction beyond these is not shown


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
    label = "FMBPC"
    Tuning: ClassVar[type[Settings]] = FmbpcTuning
    presets: ClassVar[tuple[Preset, ...]] = (
        Preset("FMBPC on x", {"priority": 0.0}, "The identified model; like a PI on x, it ignores s.", rival=True),
        Preset("FMBPC on both", {}, "The identified model, which gives up some of x for the substrate."),
        Preset("Published FMBPC", {"model": "fm1", "priority": 0.0}, "FM1 and the papers' law, which ignores s."),
    )

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        super().__init__(config, plant, takeover)
        self._model = model_of(config)
        self._observer: Observer | None = None
        self._coming: tuple[float, float] | None = None  # the reference of s and x at the next sample
        self._retuned = takeover is not None
        self._fade = Fade()

    def configure(self, config: Config) -> None:
        model = model_of(config)
        self._retuned |= config.controller != self.config.controller or model is not self._model
        self._model = model
        super().configure(config)

    def step(self, seen: Row) -> Move:
        tuning, observer = self.config.controller, self._observe(seen)
        self._reference = self._coming or (seen["s"], seen["x"])
        self._coming = self._reference_after(1)
        law = solve_law(observer.matrix, tuning.horizon, tuning.priority)
        saw = {"outside_model": float(observer.outside), "fallback": 0.0}
        saw["s_reference"], saw["x_reference"] = self._reference
        wanted = self._law_flow(law, observer)
        self._holding = not (law.solved and math.isfinite(wanted))
        if self._holding:
            wanted, saw["fallback"] = self.last, 1.0
        move = self.move(self._eased(self._corrected(wanted, law, observer, saw)), saw)
        observer.apply(self.last)
        if self.explaining:
            self._explain(law, observer, saw)
        return move

    def prediction(self) -> dict[str, Array]:
        if self._observer is None:
            return {}
        path = self._path(self._observer)
        s, x = (path[:, :2] + self._observer.bias).T
        return {
            "s": np.where(abs(s) < _ABSURD_S, s, np.nan),
            "x": np.where(abs(x) < _ABSURD_X, x, np.nan),
            "q_r": path[:, Q_R].copy(),
        }

    def status(self, row: Row) -> str:
        return self._trouble(row) or self._unhindered(row)

    @classmethod
    def check(cls, config: Config) -> None:
        sample_h = model_of(config).sample_time_h
        if not math.isclose(sample_h, Manresa.sample_h, rel_tol=1e-3):
            raise InputError(f"controller.model has a sample time of {sample_h:g} h; the plant's is 0.2 h.")

    @classmethod
    def warnings(cls, config: Config) -> list[str]:
        warning = other_plant_warning(model_of(config), config.plant)
        return [warning] if warning else []

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        priority = config.controller.priority
        if priority not in (0, 1):
            return dict(NO_CEILING)
        ignored = "s" if priority == 0 else "x"
        keys = (f"setpoints.{ignored}", f"controller.a_r_{ignored}")
        return NO_CEILING | dict.fromkeys(keys, f"No effect at priority {priority:g}.")

    def _observe(self, seen: Row) -> Observer:
        if self._observer is None or self._observer.model is not self._model:
            self._observer = Observer(self._model, seen, self.last)
        else:
            self._observer.advance(seen)
        return self._observer

    def _explain(self, law: Law, observer: Observer, saw: Row) -> None:
        s, x = (dot(law.ahead[i], observer.internal) + observer.bias[i] for i in (0, 1))
        saw["s_prediction"] = s if abs(s) < _ABSURD_S else math.nan
        saw["x_prediction"] = x if abs(x) < _ABSURD_X else math.nan
        saw.update(zip(observer.layout.activation_names, observer.activations, strict=True))
        horizon = self.config.controller.horizon
        for which, values in model_eigenvalues(observer.layout, observer.matrix, law, horizon).items():
            saw |= eigenvalue_signals(which, values)

    def _reference_after(self, samples: int) -> tuple[float, float]:
        """The reference trajectories of s and x, this many samples from now."""
        tuning, goal, (s, x) = self.config.controller, self.config.setpoints, self._reference
        return goal.s + tuning.a_r_s**samples * (s - goal.s), goal.x + tuning.a_r_x**samples * (x - goal.x)

    def _push(self, law: Law, observer: Observer, reference: tuple[float, float]) -> float:
        """The part of the law's flow that aims the plant at these values of s and x."""
        (gain_s, gain_x), (bias_s, bias_x) = law.gains, observer.bias
        return gain_s * (reference[0] - bias_s) + gain_x * (reference[1] - bias_x)

    def _law_flow(self, law: Law, observer: Observer) -> float:
        push = self._push(law, observer, self._reference_after(self.config.controller.horizon))
        return push - dot(law.feedback, observer.internal)

    def _corrected(self, wanted: float, law: Law, observer: Observer, saw: Row) -> float:
        """The plain law leaves the limits to clipping."""
        return wanted

    def _eased(self, wanted: float) -> float:
        """After a takeover or a new tuning, fade from the last flow to the new law's."""
        limits = self.config.limits
        within = clip(wanted, limits.q_r_min, limits.q_r_max)
        if self._retuned:
            self._fade.restart(self.last - within)
            self._retuned = False
        withheld = self._fade.step()
        return within + withheld if withheld else wanted

    def _path(self, observer: Observer) -> Array:
        """The frozen model over the horizon, with the flow held."""
        held = np.full(self.config.controller.horizon + 1, self.last)
        return rollout(observer.matrix, observer.internal, np.zeros(len(observer.internal)), held)

    def _trouble(self, row: Row) -> str | None:
        if row["fallback"]:
            return "The model gives the pump no usable effect here, so the controller holds the last flow."
        if obstacle := self.obstacle(row, ("x",) if self.config.controller.priority < 0.5 else ("s",)):
            return obstacle
        if row["outside_model"]:
            return "The plant is outside the data behind the fuzzy model, so its predictions are a guess."
        if unstable(row):
            return "The model's closed loop is unstable here: an eigenvalue lies outside the unit circle."
        return None

    def _unhindered(self, row: Row) -> str:
        priority = self.config.controller.priority
        if priority in (0, 1):
            ignored = "substrate" if priority == 0 else "biomass"
            return f"No limit binds; at priority {priority:g} the {ignored} set-point has no effect."
        if unreachable := self.unreachable(row, ("s", "x")):
            return f"No limit binds, but {unreachable}, so the pump follows a compromise."
        return "No limit binds: the pump follows a compromise between the two set-points, set by the priority."
