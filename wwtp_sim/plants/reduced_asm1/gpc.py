"""Generalised predictive control on the Takagi-Sugeno model, after Matoug and Khadir (2017).

Each vertex has its own one-move GPC. The three controllers differ only in how they blend those moves.
"""

from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from wwtp_sim.control.pid import LinearLaw, loop_eigenvalues
from wwtp_sim.control.status import stale_model_warning
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.controller import Controller, Move, Preset
from wwtp_sim.core.plant import Point
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.core.signals import activation_names
from wwtp_sim.fuzzy.rules import RuleBase
from wwtp_sim.plants.reduced_asm1.controllers import pump_obstacle
from wwtp_sim.plants.reduced_asm1.equations import SAMPLE_H
from wwtp_sim.plants.reduced_asm1.rules import REGRESSORS, VERTICES, premises, vertex_rules
from wwtp_sim.plants.reduced_asm1.settings import ReducedConfig

_ACTIVATIONS = activation_names("x", VERTICES)
_OVERLAP = 0.5  # TS-AGPC2 blends while the second weight is at least this share of the first; assumed


class GpcTuning(Settings):
    form: str = setting(
        "incremental", "Form", "Incremental has integral action; held has none, and a new vertex kicks the pump.",
        choices={"incremental": "Incremental", "held": "Held input"},
    )  # fmt: skip
    horizon: int = setting(
        50, "Horizon N2", "The error is predicted this many samples (36 s each) ahead.",
        unit="samples", low=1, high=500, slider=(1, 150), step=1,
    )  # fmt: skip
    move_weight: float = setting(
        0.1, "Move weight λ", "The price of a change in q_w; more of it makes the pump calmer and slower.",
        low=0, high=10_000, slider=(0.001, 1000), log=True,
    )  # fmt: skip


class LocalLaws(NamedTuple):
    """Each is linear in the known values (set-point, x, the x before, the q_w before, x_i)."""

    free: Array  # vertex × sample ahead × known: the biomass if q_w stays
    steps: Array  # vertex × sample ahead: the biomass's answer to a step in q_w
    moves: Array  # vertex × known: the best change in q_w


@lru_cache(maxsize=16)
def local_laws(rules: RuleBase, tuning: GpcTuning) -> LocalLaws:
    """The biomass's row of the model involves no other state, so each predictor is scalar."""
    rate, waste, seeding = (SAMPLE_H * rules.coefficients[:, [REGRESSORS.index(name)]] for name in ("x", "q_w", "x_i"))
    pole = 1 + rate
    powers = pole ** np.arange(tuning.horizon)
    sums = powers.cumsum(axis=1)
    steps, free = waste * sums, np.zeros((VERTICES, tuning.horizon, 5))
    if tuning.form == "incremental":
        free[..., 1], free[..., 2] = 1 + pole * sums, -pole * sums
    else:
        free[..., 1], free[..., 3], free[..., 4] = pole * powers, steps, seeding * sums
    gains = steps / ((steps**2).sum(axis=1, keepdims=True) + tuning.move_weight)
    return LocalLaws(free, steps, np.einsum("vj,vjk->vk", gains, np.eye(5)[0] - free))


class TsGpc(Controller[ReducedConfig[GpcTuning]]):
    kind = "ts-gpc"
    label = "TS-GPC, blended"
    Tuning = GpcTuning
    presets: ClassVar[tuple[Preset, ...]] = (
        Preset("TS-GPC", {"form": "incremental", "horizon": 50, "move_weight": 0.1}, "The published horizon.", True),
        Preset(
            "Short TS-GPC", {"form": "incremental", "horizon": 10, "move_weight": 0.001},
            "A shorter horizon draws level with the fair PID.", True,
        ),
    )  # fmt: skip
    sweep: ClassVar = {"controller.horizon": [5, 10, 20, 50, 100], "controller.move_weight": [0.001, 0.01, 0.1, 1, 10]}
    memory = ("last", "_x_before")
    _x_before: float | None = None

    def configure(self, config: ReducedConfig[GpcTuning]) -> None:
        super().configure(config)
        self._rules = vertex_rules(config.nominal)["x"]
        self._laws = local_laws(self._rules, config.controller)

    def blend(self, weights: Array) -> Array:
        """The share of each vertex's move in the move applied."""
        return weights

    def step(self, seen: Row) -> Move:
        x, last = seen["x"], self.last["q_w"]
        point = premises(self.config.nominal, seen | {"q_a": self.config.plant.q_a})
        bounds = zip(self._rules.premises, point, self._rules.ranges.tolist(), strict=True)
        self._outside = [name for name, z, (low, high) in bounds if not -1e-9 <= (z - low) / (high - low) <= 1 + 1e-9]
        self._shares = self.blend(self._rules.activations(np.array(point)))
        before = x if self._x_before is None else self._x_before
        self._known, self._x_before = (self.config.setpoints.x, x, before, last, seen["x_i"]), x
        self._law = (self._shares @ self._laws.moves).tolist()
        change = sum(gain * value for gain, value in zip(self._law, self._known, strict=True))
        diagnostics = {"vertex": float(self._shares.argmax() + 1), "outside_model": float(bool(self._outside))}
        return Move({"q_w": last + change}, diagnostics)

    def explain(self, point: Point) -> Row:
        # q_w = law[1] · x + a memory of the last sample, which is keep · q_w + law[2] · x as they were then.
        law, keep = self._law, 1 + self._law[3]
        poles = loop_eigenvalues(self.plant, point, [LinearLaw("q_w", "x", law[1], [(keep, keep * law[1] + law[2])])])
        return dict(zip(_ACTIVATIONS, self._shares.tolist(), strict=True)) | poles

    def prediction(self) -> dict[str, Array]:
        """The blend of the vertices' predictions, with the flow held."""
        change = self.last["q_w"] - self._known[3]
        ahead = self._shares @ (self._laws.free @ self._known + change * self._laws.steps)
        return {"x": np.append(self._known[1], ahead), "q_w": np.full(len(ahead) + 1, self.last["q_w"])}

    def status(self, row: Row) -> str:
        if obstacle := pump_obstacle(self.config, row):
            return obstacle
        if self._outside:
            return f"The {self._outside[0]} is outside the model's bounds, so its predictions are only rough."
        offset = "; this form has no integral action" if self.config.controller.form == "held" else ""
        return f"No limit binds: {self._steering(int(row['vertex']))}{offset}."

    @classmethod
    def warnings(cls, config: ReducedConfig[GpcTuning]) -> list[str]:
        return stale_model_warning(config, harmless=("q_a",))

    def _steering(self, leader: int) -> str:
        used = (np.flatnonzero(self._shares) + 1).tolist()
        if len(used) > 2:
            return f"the moves of {len(used)} vertices are blended, led by vertex {leader}"
        return (
            f"vertices {used[0]} and {used[1]} share the move" if used[1:] else f"vertex {leader} alone sets the move"
        )


class TsAgpc(TsGpc):
    kind = "ts-agpc"
    label = "TS-AGPC, switching"
    presets = (Preset("TS-AGPC, held input", {"form": "held"}, "Shows the cost of switching between vertices."),)

    def blend(self, weights: Array) -> Array:
        shares = np.zeros(VERTICES)
        shares[weights.argmax()] = 1.0
        return shares


class TsAgpc2(TsGpc):
    kind = "ts-agpc2"
    label = "TS-AGPC2, best two"
    presets = ()

    def blend(self, weights: Array) -> Array:
        first, second = (-weights).argsort(kind="stable")[:2]
        shares = np.zeros(VERTICES)
        shares[first] = weights[first]
        if weights[second] >= _OVERLAP * weights[first]:
            shares[second] = weights[second]
        return shares / shares.sum()
