"""Nonlinear MPC of the biomass, on the plant's own equations: one Gauss-Newton step a sample, from the last plan."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wwtp_sim.control.limits import clip, window
from wwtp_sim.core.arrays import Array, Row, kernel
from wwtp_sim.core.controller import Controller, Move, Preset
from wwtp_sim.core.plant import Point, limits_of
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.numerics.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.numerics.qp import solve_qp
from wwtp_sim.plants.manresa.controllers import NO_CEILING, pump_obstacle, unhindered, unreachable
from wwtp_sim.plants.manresa.equations import EQUATIONS, SAMPLE_H, SLUDGE_STATES
from wwtp_sim.plants.manresa.estimator import STRENGTH, Estimator
from wwtp_sim.plants.manresa.peak import Peak
from wwtp_sim.plants.manresa.settings import MG_L, ManresaConfig, Parameters

_KNOTS = 12
_PUBLISHED_VOLUME = Parameters.model_fields["volume"].default
_S, _X, _X_R = 0, 1, 4  # places in the state
_advance, _linearise = EQUATIONS.advance, EQUATIONS.linearise


class NmpcTuning(Settings):
    # Not `horizon`, which would be carried over from FMBPC, where it is a few samples.
    horizon_h: float = setting(
        4.0, "Horizon", "How far ahead the plant's equations are solved.",
        unit="h", low=0.4, high=12, step=0.2,
    )  # fmt: skip
    move_weight: float = setting(
        0.002, "Move weight", "The cost of moving the pump, against that of an error in x: more is calmer.",
        low=1e-5, high=1000, slider=(1e-4, 100), log=True,
    )  # fmt: skip
    noise: float = setting(
        10.0, "Expected noise", "Of the sensor of x. With more, the filter trusts its model longer.",
        unit=MG_L, low=0.1, high=1000, slider=(1, 100), log=True,
    )  # fmt: skip
    preview: bool = setting(
        False, "Preview", "It knows the set-points that the scenario has planned, but never your next move."
    )


class Grid(NamedTuple):
    """The flow is free at a few knots, ever further apart, and runs straight between them."""

    knots: Any  # their samples
    basis: Array  # from the flows at the knots to the flow in each sample
    gaps: Array  # samples since the knot before; the first follows the last move
    rows: Array  # the flow at each knot, and then its change since the one before
    moves: Array  # the sum of the squared changes from sample to sample, as a quadratic form


@cache
def _grid(samples: int) -> Grid:
    knots = np.unique(np.rint(np.geomspace(1, samples, _KNOTS)).astype(np.int64)) - 1
    unit, gaps = np.eye(len(knots)), np.diff(knots, prepend=-1).astype(float)
    basis = np.column_stack([np.interp(np.arange(samples), knots, each) for each in unit])
    changes = unit - np.eye(len(knots), k=-1)
    return Grid(knots, basis, gaps, np.vstack([unit, changes[1:]]), changes.T / gaps @ changes)


@kernel
def _predict(start: Array, flows: Array, load: Array, p: Array, basis: Array, path: Array, slopes: Array) -> None:
    """Writes the states into `path`, and into `slopes` how each later x depends on the knots and then on the start."""
    knots, state = basis.shape[1], start.copy()
    now, before = np.zeros((SLUDGE_STATES, slopes.shape[1])), np.zeros((SLUDGE_STATES, slopes.shape[1]))
    both = _linearise(state, flows[:1], load, p)
    for row in range(SLUDGE_STATES):
        now[row, knots + row] = 1.0
    for n in range(len(flows)):
        if n % 6 == 2:  # the slopes change slowly, and cost seven times what a step does
            both = _linearise(state, flows[n : n + 1], load, p)
        _advance(state, flows[n : n + 1], load, p, state)
        now, before = before, now
        for row in range(SLUDGE_STATES):
            path[n, row] = state[row]
            for column in range(slopes.shape[1]):
                total = both[row, SLUDGE_STATES] * basis[n, column] if column < knots else 0.0
                for inner in range(SLUDGE_STATES):
                    total += both[row, inner] * before[inner, column]
                now[row, column] = total
        for column in range(slopes.shape[1]):
            slopes[n, column] = now[_X, column]


class Nmpc(Controller[ManresaConfig[NmpcTuning]]):
    kind = "nmpc"
    label = "NMPC"
    Tuning = NmpcTuning
    presets = (
        Preset("NMPC", {}, "The plant's own equations, with a Kalman filter; it ignores s.", rival=True),
        Preset("NMPC with preview", {"preview": True}, "It also knows the set-points that are planned."),
        Preset("Calm NMPC", {"move_weight": 0.5, "noise": 20.0}, "For noisy sensors: it spares the pump."),
    )
    sweep: ClassVar = {
        "controller.move_weight": [0.0002, 0.002, 0.02, 0.2, 2, 20],
        "controller.horizon_h": [0.6, 1, 2, 4, 8, 12],
    }
    work = 6
    memory = ("last", "estimator", "peak", "plan")

    def __init__(self, config: ManresaConfig[NmpcTuning], inputs: Row, taking_over: bool) -> None:
        super().__init__(config, inputs, taking_over)
        self.estimator, self.peak = Estimator(config.nominal), Peak(config.nominal)
        self.plan = np.array([inputs["q_r"]])  # the flow in each sample, from that of the last step on
        self._point: Point | None = None

    def configure(self, config: ManresaConfig[NmpcTuning]) -> None:
        super().configure(config)
        samples = round(config.controller.horizon_h / SAMPLE_H)
        self._grid, self.preview = _grid(samples), samples * config.controller.preview
        self._setpoints = np.full(samples, config.setpoints.x)  # for the end of each sample
        # In a reactor of twice the size, twice the move has the same effect, and so the same cost.
        self._weight = config.controller.move_weight * (_PUBLISHED_VOLUME / config.nominal.volume) ** 2

    def foresee(self, changes: Sequence[tuple[int, str, Any]]) -> None:
        self._setpoints[:] = self.config.setpoints.x
        for ahead, name, value in changes:
            if name == "x":
                self._setpoints[ahead - 1 :] = value

    def step(self, seen: Row) -> Move:
        estimator, grid = self.estimator, self._grid
        if not estimator.sound():
            estimator.start(seen, resting=not seen["time_h"])
        estimator.correct(seen, self.config.controller.noise)
        self._point = point = estimator.point(self.last["q_r"], seen["q_i"], seen["s_i"])
        self._strength = estimator.estimate.item(STRENGTH)
        self.peak.follow(point)
        cap, guess = self.peak.cap(point) / self._strength, self.plan[np.minimum(grid.knots + 1, len(self.plan) - 1)]
        with np.errstate(all="ignore"):  # a model that overflows makes the solve fail
            flows = self._improved(point, guess, cap)
        self.plan = grid.basis @ (guess if flows is None else flows)
        low, high, _ = limits_of("q_r", self.config)
        diagnostics = {"fallback": float(flows is None), "x_r_estimate": point.state.item(_X_R)}
        diagnostics["at_peak"] = float(flows is not None and low < cap < high and flows[0] > (1 - 1e-6) * cap)
        return Move({"q_r": self.plan.item(0)}, diagnostics)

    def applied(self, inputs: Row) -> None:
        super().applied(inputs)
        if self._point:
            with np.errstate(all="ignore"):  # the filter then starts anew
                self.estimator.advance(inputs["q_r"], *self._point.load[:2])

    def explain(self, point: Point) -> Row:
        """The true plant under the plan's first move, as if no limit bound and the filter were exact."""
        both = EQUATIONS.linearise(*point)
        row = eigenvalue_signals("open", eigenvalues(both[:, :-1]))
        if self._solved is None:
            return row
        hessian, by_knot, by_state = self._solved
        first = np.linalg.solve(hessian, self._grid.rows[0])
        gains = np.append(-(by_knot @ first) @ by_state, self._weight * first[0])  # on the states and the last flow
        loop = np.append(both[:, -1] * self._strength, 1.0)[:, None] * gains
        loop[:-1, :-1] += both[:, :-1]
        return row | eigenvalue_signals("applied", eigenvalues(loop))

    def prediction(self) -> dict[str, Array]:
        if self._point is None:
            return {}
        path = np.vstack([self._point.state[:SLUDGE_STATES], self._rollout(self._point, self.plan)[0]])
        return {"s": path[:, _S].copy(), "x": path[:, _X].copy(), "q_r": np.append(self.plan, self.plan[-1])}

    def status(self, row: Row) -> str:
        if row["fallback"]:
            return "The optimisation has failed, so the pump follows the last plan that was found."
        if row["at_peak"] and not row["saturated"]:
            beyond = unreachable(self.config, row, ("x",))
            sentence = "NMPC holds the pump back, as by its model more recycle would wash sludge out"
            sentence += f"; {beyond}." if beyond else "."
        else:
            sentence = pump_obstacle(self.config, row, ("x",)) or unhindered(self.config, row, "NMPC", "x")
        coming = self._setpoints[self._setpoints != row["x_setpoint"]]
        return f"{sentence} The plan looks ahead to a set-point of {coming[0]:g} mg/l." if len(coming) else sentence

    @classmethod
    def idle(cls, config: ManresaConfig[NmpcTuning]) -> dict[str, str]:
        return NO_CEILING | {"setpoints.s": "NMPC looks only at x."}

    def _rollout(self, point: Point, flows: Array) -> tuple[Array, Array]:
        basis = self._grid.basis
        path, slopes = np.empty((len(basis), SLUDGE_STATES)), np.empty((len(basis), basis.shape[1] + SLUDGE_STATES))
        _predict(point.state, self._strength * flows, point.load, point.constants, basis, path, slopes)
        return path, slopes

    def _improved(self, point: Point, guess: Array, cap: float) -> Array | None:
        """The flows at the knots that are best for the model, linearised along the guess. None if none are found."""
        grid, last, (low, high, rate) = self._grid, self.last["q_r"], limits_of("q_r", self.config)
        path, slopes = self._rollout(point, grid.basis @ guess)
        by_knot = self._strength * slopes[:, : len(guess)]
        hessian = by_knot.T @ by_knot + self._weight * grid.moves
        gradient = (path[:, _X] - self._setpoints - by_knot @ guess) @ by_knot
        gradient[0] -= self._weight * last
        # The pump comes down to the cap no faster than it can.
        (least, most), rate = window(last, low, high, rate), min(rate, high)
        tops = np.maximum(least - rate * grid.knots, clip(cap, low, high))
        tops[0] = min(tops[0], most)
        bottoms, changes = np.full(len(guess), low), rate * grid.gaps[1:]
        bottoms[0] = least
        bounds = np.concatenate([bottoms, -changes]), np.concatenate([tops, changes])
        flows = solve_qp(hessian, gradient, grid.rows, *bounds)
        self._solved = None if flows is None else (hessian, by_knot, slopes[:, len(guess) :])
        return flows
