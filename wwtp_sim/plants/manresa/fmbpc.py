"""Fuzzy model-based predictive control (FMBPC), after Vallejo and Vega (2019, 2021)."""

import math
from typing import ClassVar

import numpy as np
from typing_extensions import TypeVar

from wwtp_sim.control.limits import clip
from wwtp_sim.control.status import unstable
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.controller import Controller, Move, Preset
from wwtp_sim.core.errors import unknown
from wwtp_sim.core.plant import Point
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.fuzzy.frozen import Observer, dot
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.numerics.eigenvalues import eigenvalue_signals
from wwtp_sim.plants.manresa.controllers import NO_CEILING, pump_obstacle, unreachable
from wwtp_sim.plants.manresa.frozen import Q_R, layout
from wwtp_sim.plants.manresa.law import Law, model_eigenvalues, rollout, solve_law
from wwtp_sim.plants.manresa.rules import check_model, other_plant_warning
from wwtp_sim.plants.manresa.settings import ManresaConfig

_ABSURD_S, _ABSURD_X = 2000.0, 20_000.0  # mg/l: a degenerate rule's prediction beyond these is not shown
_KEPT = 0.85  # of a jump that is being faded in, each sample; nine tenths have passed after five hours


class FmbpcTuning(Settings):
    model: str = setting(
        "identified", "Fuzzy model", "The rules that the controller predicts with.",
        choices=BUILT_IN_MODELS, names_model=True,
    )  # fmt: skip
    horizon: int = setting(
        6, "Horizon H", "The coincidence horizon: the reference is to be met this many samples (12 min each) ahead.",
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


OwnTuning = TypeVar("OwnTuning", bound=FmbpcTuning, default=FmbpcTuning)


def model_of(config: ManresaConfig[FmbpcTuning]) -> FuzzyModel:
    name = config.controller.model
    if name in config.models:
        return config.models[name]
    if name not in BUILT_IN_MODELS:
        raise unknown("controller.model", name, [*BUILT_IN_MODELS, *config.models])
    return built_in_model(name)


class Fmbpc(Controller[ManresaConfig[OwnTuning]]):
    kind = "fmbpc"
    label = "FMBPC"
    Tuning: ClassVar[type[Settings]] = FmbpcTuning
    presets: ClassVar[tuple[Preset, ...]] = (
        Preset("FMBPC on x", {"priority": 0.0}, "The identified model; like a PI on x, it ignores s.", rival=True),
        Preset("FMBPC on both", {}, "The identified model, which gives up some of x for the substrate."),
        Preset("Published FMBPC", {"model": "fm1", "priority": 0.0}, "FM1 and the papers' law, which ignores s."),
    )
    sweep: ClassVar = {
        "controller.horizon": [1, 2, 3, 4, 6, 12, 24, 48],
        "controller.a_r_x": [0.5, 0.7, 0.8, 0.9, 0.96, 0.99],
    }
    bumpless = True
    memory: ClassVar[tuple[str, ...]] = ("last", "_observer", "_coming", "_retuned", "_withheld", "_fading")

    def __init__(self, config: ManresaConfig[OwnTuning], inputs: Row, taking_over: bool) -> None:
        super().__init__(config, inputs, taking_over)
        self._observer = Observer(layout(model_of(config)))
        self._coming: tuple[float, float] | None = None  # the reference of s and x at the next sample
        self._retuned, self._withheld, self._fading = taking_over, 0.0, 0.0

    def configure(self, config: ManresaConfig[OwnTuning]) -> None:
        self._retuned |= config.controller != self.config.controller
        if model_of(config) is not self._observer.layout.model:
            self._observer, self._retuned = Observer(layout(model_of(config))), True
        super().configure(config)

    def step(self, seen: Row) -> Move:
        tuning, observer = self.config.controller, self._observer
        observer.advance(seen, self.last)
        self._reference = self._coming or (seen["s"], seen["x"])
        self._coming = self._reference_after(1)
        self._law = law = solve_law(observer.matrix, tuning.horizon, tuning.priority)
        diagnostics = {"outside_model": float(observer.outside)}
        diagnostics["s_reference"], diagnostics["x_reference"] = self._reference
        wanted = self._push(law, self._reference_after(tuning.horizon)) - dot(law.feedback, observer.internal)
        self._holding = not (law.solved and math.isfinite(wanted))
        if self._holding:
            wanted, diagnostics["fallback"] = self.last["q_r"], 1.0
        return Move({"q_r": self._faded(self._corrected(wanted, law, diagnostics))}, diagnostics)

    def applied(self, inputs: Row) -> None:
        super().applied(inputs)
        self._observer.apply(inputs)

    def explain(self, point: Point) -> Row:
        law, observer = self._law, self._observer
        s, x = (dot(law.ahead[i], observer.internal) + bias for i, bias in enumerate(observer.bias))
        row = {"s_prediction": max(s, 0.0) if abs(s) < _ABSURD_S else math.nan}
        row["x_prediction"] = max(x, 0.0) if abs(x) < _ABSURD_X else math.nan
        row.update(zip(observer.layout.activation_names, observer.activations, strict=True))
        horizon = self.config.controller.horizon
        for which, values in model_eigenvalues(observer.layout, observer.matrix, law, horizon).items():
            row |= eigenvalue_signals(which, values)
        return row

    def prediction(self) -> dict[str, Array]:
        if not len(self._observer.measured):
            return {}
        path = self._path()
        s, x = (path[:, :2] + self._observer.bias).T
        return {
            "s": np.where(abs(s) < _ABSURD_S, s, np.nan),
            "x": np.where(abs(x) < _ABSURD_X, x, np.nan),
            "q_r": path[:, Q_R].copy(),
        }

    def status(self, row: Row) -> str:
        return self._trouble(row) or self._unhindered(row)

    @classmethod
    def check(cls, config: ManresaConfig[OwnTuning]) -> None:
        check_model(model_of(config))

    @classmethod
    def warnings(cls, config: ManresaConfig[OwnTuning]) -> list[str]:
        warning = other_plant_warning(model_of(config), config.plant)
        return [warning] if warning else []

    @classmethod
    def idle(cls, config: ManresaConfig[OwnTuning]) -> dict[str, str]:
        priority = config.controller.priority
        if priority not in (0, 1):
            return dict(NO_CEILING)
        ignored = "s" if priority == 0 else "x"
        keys = (f"setpoints.{ignored}", f"controller.a_r_{ignored}")
        return NO_CEILING | dict.fromkeys(keys, f"No effect at priority {priority:g}.")

    def _reference_after(self, samples: int) -> tuple[float, float]:
        """The reference trajectories of s and x, this many samples from now."""
        tuning, goal, (s, x) = self.config.controller, self.config.setpoints, self._reference
        return goal.s + tuning.a_r_s**samples * (s - goal.s), goal.x + tuning.a_r_x**samples * (x - goal.x)

    def _push(self, law: Law, reference: tuple[float, float]) -> float:
        """The part of the law's flow that aims the plant at these values of s and x."""
        (gain_s, gain_x), (bias_s, bias_x) = law.gains, self._observer.bias
        return gain_s * (reference[0] - bias_s) + gain_x * (reference[1] - bias_x)

    def _corrected(self, wanted: float, law: Law, diagnostics: Row) -> float:
        """The plain law leaves the limits to the loop."""
        return wanted

    def _faded(self, wanted: float) -> float:
        """Withhold the jump of a takeover or a new tuning, and let it through two first-order lags.

        The flow thus leaves its old value along an S-curve, and keeps moving while a slider is dragged.
        """
        within = clip(wanted, self.config.limits.q_r_min, self.config.limits.q_r_max)
        if self._retuned:
            self._fading += self.last["q_r"] - within - self._withheld
            self._withheld, self._retuned = self.last["q_r"] - within, False
        self._withheld += (1 - _KEPT) * (self._fading - self._withheld)
        self._fading *= _KEPT
        if abs(self._withheld) + abs(self._fading) < 1e-3:
            self._withheld = self._fading = 0.0
        return within + self._withheld if self._withheld else wanted

    def _path(self) -> Array:
        """The frozen model over the horizon, with the flow held."""
        held, observer = np.full(self.config.controller.horizon + 1, self.last["q_r"]), self._observer
        return rollout(observer.matrix, observer.internal, np.zeros(len(observer.internal)), held)

    def _trouble(self, row: Row) -> str | None:
        if row["fallback"]:
            return "The model gives the pump no usable effect here, so the controller holds the last flow."
        if obstacle := pump_obstacle(self.config, row, ("x",) if self.config.controller.priority < 0.5 else ("s",)):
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
        if beyond := unreachable(self.config, row, ("s", "x")):
            return f"No limit binds, but {beyond}, so the pump follows a compromise."
        return "No limit binds: the pump follows a compromise between the two set-points, set by the priority."
