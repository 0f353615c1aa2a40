"""Economic MPC in two layers, after El Bahja, Vega and Tadeo (2022); its rival in one layer; and the hand."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from typing_extensions import TypeVar

from wwtp_sim.control.pid import ManualControl, manual_setting
from wwtp_sim.control.status import limit_reached, off_setpoint, stale_model_warning
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.controller import Controller, Move, Preset
from wwtp_sim.core.plant import Point, limits_of
from wwtp_sim.core.settings import Settings, check_order, setting
from wwtp_sim.numerics.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.plants.nitrogen.equations import INPUTS, LOADS, STATES, constants
from wwtp_sim.plants.nitrogen.lower import HORIZON, OUTPUTS, REACH, SCALE, Aim, Situation, solve_lower
from wwtp_sim.plants.nitrogen.settings import FLOW, MAX_FLOW, MAX_KLA, MG_L, PER_DAY, NitrogenConfig
from wwtp_sim.plants.nitrogen.upper import PERIOD, STEPS, Economy, Plan, prices, solve_upper

_MOST_BELIEVED = np.array([1e3] * len(STATES) + [1e6, 1e4, 1e3])  # beyond these a reading would only stall the model
_TOUCHING, _RIDING = 0.1, 0.4  # mg/l from the ceiling; the ammonium rests a little below the end of each plan
_PLANNED_FOR = ("limits.nh_max", "limits.no_min", "limits.total_n_max", "limits.no_max")
_OTHER_CEILINGS = {"total_n_max": ("total_n", "total nitrogen"), "no_max": ("no_2", "effluent's nitrate")}


class Manual(ManualControl):
    unfollowed = ("setpoints.o_2", "setpoints.no_1", *_PLANNED_FOR)

    class Tuning(Settings):
        kla: float | None = manual_setting(
            "kla", "Aeration KLa", "What is asked of the blower", unit=PER_DAY, high=MAX_KLA, slider=(0, 360), step=1
        )
        q_a: float | None = manual_setting(
            "q_a", "Recycle q_a", "The flow asked of the pump", unit=FLOW, high=MAX_FLOW, slider=(0, 100_000), step=200
        )


def _weight(default: float, label: str, help: str, section: str = "") -> Any:
    return setting(default, label, help, low=1e-5, high=100, slider=(1e-3, 10), log=True, section=section)


class TrackingTuning(Settings):
    oxygen_weight: float = _weight(0.01, "Oxygen weight", "The price of an error in the oxygen of tank 2.")
    nitrate_weight: float = _weight(0.155, "Nitrate weight", "The price of an error in the nitrate of tank 1.")
    blower_weight: float = _weight(0.01, "Blower weight", "More of it slows the oxygen loop.", "More")
    pump_weight: float = _weight(0.01, "Pump weight", "More of it slows the nitrate loop.", "More")
    objective: str = setting(
        "cost", "Economic objective", "The paper minimises the energy's squared gradient, in which pumping is free.",
        choices={"cost": "Energy", "gradient": "Its gradient, published"}, section="More",
    )  # fmt: skip


OwnTuning = TypeVar("OwnTuning", bound=TrackingTuning)


class TrackingController(Controller[NitrogenConfig[OwnTuning]]):
    """The lower layer in the loop. The two controllers differ in what they aim it at."""

    _trouble: str | None = None  # what failed in the last step

    @abstractmethod
    def aim(self, now: Situation, diagnostics: Row) -> Aim:
        """What the lower layer is to do at this sample."""

    def fixed_aim(self) -> Aim:
        tuning, setpoints = self.config.controller, self.config.setpoints
        return Aim(
            outputs=np.tile([setpoints.no_1, setpoints.o_2], (REACH, 1)),
            inputs=None,
            output_weights=np.array([tuning.nitrate_weight, tuning.oxygen_weight]),
            input_weights=np.array([tuning.pump_weight, tuning.blower_weight]),
        )

    def situation(self, seen: Row) -> Situation:
        low, high, rate = np.array([limits_of(name, self.config) for name in INPUTS]).T / SCALE
        state, load = np.split(np.clip([seen[name] for name in STATES + LOADS], 0, _MOST_BELIEVED), [len(STATES)])
        last = np.array([self.last[name] for name in INPUTS]) / SCALE
        return Situation(state, load, constants(self.config.nominal), last, low, high, rate)

    def step(self, seen: Row) -> Move:
        self._now = now = self.situation(seen)
        self._trouble = None
        diagnostics: Row = {}
        with np.errstate(all="ignore"):  # a prediction that is no number is caught below
            self._solution = solution = solve_lower(now, self.aim(now, diagnostics))
        wanted = solution.inputs[0] * SCALE
        if not np.isfinite(wanted).all():
            self._trouble = "The model gives no usable prediction, so pump and blower are held."
        elif solution.corrections is None:
            self._trouble = "The constrained solve failed, so the plain law's move is clipped to the limits instead."
        diagnostics["fallback"] = float(self._trouble is not None)
        return Move(dict(zip(INPUTS, wanted.tolist(), strict=True)), diagnostics)

    def explain(self, point: Point) -> Row:
        row = eigenvalue_signals("open", eigenvalues(self._solution.transition))
        return row | eigenvalue_signals("applied", eigenvalues(self._solution.closed_loop))

    def prediction(self) -> dict[str, Array]:
        return self.path_signals(self._solution.states, self._solution.inputs)

    @classmethod
    def warnings(cls, config: NitrogenConfig[OwnTuning]) -> list[str]:
        return stale_model_warning(config, harmless=("q_w",))

    def path_signals(self, states: Array, inputs: Array) -> dict[str, Array]:
        path, moves = np.vstack([self._now.state, states]), np.vstack([inputs, inputs[-1]]) * SCALE
        if not (np.isfinite(path).all() and np.isfinite(moves).all()):
            return {}
        signals = {name: path[:, STATES.index(name)] for name in ("nh_2", "no_1", "o_2")}
        return signals | dict(zip(INPUTS, moves.T, strict=True))

    def obstacle(self, row: Row) -> str | None:
        """Why the actuators cannot do what is asked of them, if they cannot."""
        blower, pump = limit_reached(row, "kla"), limit_reached(row, "q_a")
        if self._trouble:
            return self._trouble
        if not (blower or pump):
            return "The blower or the pump is changing as fast as its rate limit allows." if row["saturated"] else None
        if blower == "maximum":
            return f"The blower is at its maximum, with the ammonium at {row['nh_2']:z.1f} mg/l."
        if blower:
            return f"The blower is at its minimum, with the oxygen at {row['o_2']:z.1f} mg/l."
        if pump == "maximum":
            return "The recycle is at its maximum, so it can bring no more nitrate to the anoxic tank."
        return f"The recycle is at its minimum, with the nitrate at {row['no_1']:z.1f} mg/l."


def _output_limit(label: str, help: str) -> Any:
    traits = {"unit": MG_L, "low": 0, "high": 30, "slider": (0, 10), "step": 0.1}
    return setting(None, label, f"A soft limit on {help}.", blank="off", section="Output limits", **traits)


class OneLayerTuning(TrackingTuning):
    energy_weight: float = setting(
        1e-5, "Energy weight", "The price of a kWh/d beside the errors; at 1e-4 nitrification collapses.",
        low=0, high=1, slider=(0, 5e-5), step=1e-6,
    )  # fmt: skip
    oxygen_min: float | None = _output_limit("Lowest oxygen", "the oxygen of tank 2")
    oxygen_max: float | None = _output_limit("Highest oxygen", "the oxygen of tank 2")
    nitrate_min: float | None = _output_limit("Lowest nitrate", "the nitrate of tank 1")
    nitrate_max: float | None = _output_limit("Highest nitrate", "the nitrate of tank 1")

    def check(self) -> None:
        for low, high in (("oxygen_min", "oxygen_max"), ("nitrate_min", "nitrate_max")):
            if getattr(self, low) is not None and getattr(self, high) is not None:
                check_order(self, "controller", low, high)

    def band(self) -> Array | None:
        edges = np.array([[self.nitrate_min, self.oxygen_min], [self.nitrate_max, self.oxygen_max]], dtype=float)
        return None if np.isnan(edges).all() else np.where(np.isnan(edges), [[-np.inf], [np.inf]], edges)


class OneLayer(TrackingController[OneLayerTuning]):
    kind = "one-layer"
    label = "One-layer GPC"
    Tuning = OneLayerTuning
    presets = (
        Preset("One layer", {"energy_weight": 1e-5}, "The paper's rival; its tuning is assumed.", rival=True),
        Preset("Tracking only", {"energy_weight": 0.0}, "Holds the set-points whatever they cost.", rival=True),
    )
    sweep: ClassVar = {"setpoints.o_2": [0.5, 1, 1.5, 2, 3], "controller.energy_weight": [0, 0.00001, 0.00003]}

    def aim(self, now: Situation, diagnostics: Row) -> Aim:
        tuning = self.config.controller
        weight, (square, linear) = tuning.energy_weight, now.energy(tuning.objective)
        aim = self.fixed_aim()._replace(price=(weight * square, weight * linear), band=tuning.band())
        # A law that aimed outside the band would fight the corrections.
        return aim if aim.band is None else aim._replace(outputs=aim.outputs.clip(*aim.band))

    def status(self, row: Row) -> str:
        if obstacle := self.obstacle(row):
            return obstacle
        if row["nh_2"] > row["nh_permit"]:
            return "The ammonium is above its permit, but this controller looks only at oxygen and nitrate."
        if off := off_setpoint(row, self.plant, {"o_2": "oxygen", "no_1": "nitrate"}):
            band, outputs = self.config.controller.band(), np.array([row["no_1"], row["o_2"]])
            if band is not None and ((outputs < band[0] + _TOUCHING) | (outputs > band[1] - _TOUCHING)).any():
                return f"A limit on the outputs governs, and {off}."
            return f"No limit binds, but {off}; the controller aims only at fixed set-points."
        return "No limit binds: the controller holds the oxygen and the nitrate near their fixed set-points."

    @classmethod
    def idle(cls, config: NitrogenConfig[OneLayerTuning]) -> dict[str, str]:
        return dict.fromkeys(_PLANNED_FOR, "Only the two-layer controller plans for it.")


class TwoLayerTuning(TrackingTuning):
    penalty: float = setting(
        1e4, "Limit penalty", "What the plan pays for passing a soft limit, such as the ammonium's ceiling.",
        unit="kWh/d per (mg/l)²", low=1, high=1e6, slider=(10, 1e5), log=True,
    )  # fmt: skip
    smoothing: float = setting(
        10.0, "Plan smoothing", "What the plan pays for changing recycle and aeration.",
        low=0.01, high=1e4, slider=(0.1, 1000), log=True,
    )  # fmt: skip
    state_rate: float | None = setting(
        None, "Trajectory rate γ", "A soft limit on how fast the planned states change, all eight taken together.",
        unit="mg/l per h", low=0.05, high=1000, slider=(0.2, 20), step=0.1, blank="off", section="More",
    )  # fmt: skip


class TwoLayer(TrackingController[TwoLayerTuning]):
    kind = "two-layer"
    label = "Two-layer economic"
    Tuning = TwoLayerTuning
    presets = (Preset("Two layers", {}, "Saves air by letting the ammonium rise to its ceiling.", rival=True),)
    sweep: ClassVar = {"limits.nh_max": [2, 2.5, 3, 3.5, 4], "controller.smoothing": [1, 10, 100]}
    memory = ("last", "_plan", "_solved", "_age", "_ahead")
    _plan: Plan | None = None
    _solved = True
    _age = PERIOD  # of the plan, in samples, at the next step
    _ahead = (np.empty(0), np.empty(0))  # the plan's states and inputs, from the last step on

    def configure(self, config: NitrogenConfig[TwoLayerTuning]) -> None:
        if (config.controller, config.limits) != (self.config.controller, self.config.limits):
            self._age = PERIOD
        super().configure(config)

    def aim(self, now: Situation, diagnostics: Row) -> Aim:
        due = now.state[OUTPUTS] if self._plan is None else self._ahead[0][0, OUTPUTS]
        if self._age >= PERIOD:
            self._replan(now)
        age, plan = self._age, self._plan
        self._age += 1
        if plan is None:
            self._trouble = "The upper layer's prediction failed, so the fixed set-points are tracked instead."
            return self.fixed_aim()
        if not self._solved:
            self._trouble = "A solve in the upper layer failed, so its best plan so far is tracked."
        # The plan's own value for this moment is the set-point that the plant should now have met.
        diagnostics["no_1_setpoint"], diagnostics["o_2_setpoint"] = due.tolist()
        self._ahead = plan.states[age:], plan.inputs[age:]
        return self.fixed_aim()._replace(outputs=self._ahead[0][:REACH, OUTPUTS], inputs=self._ahead[1][:HORIZON])

    def prediction(self) -> dict[str, Array]:
        return super().prediction() if self._plan is None else self.path_signals(*self._ahead)

    def status(self, row: Row) -> str:
        if (obstacle := self.obstacle(row)) or self._plan is None:
            return obstacle or ""
        excess = row["nh_2"] - row["nh_max"]
        if abs(row.get("nh_2_measured", row["nh_2"]) - row["nh_2"]) > _TOUCHING:
            return f"The ammonium is {'above' if excess > 0 else 'below'} its ceiling, but the plan goes by the sensor."
        for key, (name, words) in _OTHER_CEILINGS.items():
            if (above := row[name] - row.get(key, math.inf)) > _TOUCHING:
                return f"The {words} is {above:.1f} mg/l above its ceiling, which the plan weighs against the others."
        if excess > _TOUCHING:
            return f"The ammonium is {excess:.1f} mg/l above its ceiling, which the plan weighs against energy."
        if excess < 0 and self._plan.excess[:STEPS].max() < -_TOUCHING:
            return "The ammonium is below its ceiling, so the plan spends as little on air as it can."
        if excess > -_RIDING:
            return "The ammonium's ceiling governs: the plan buys just enough air to stay close to it."
        return "To save air, the plan lets the ammonium rise to its ceiling within two hours."

    @classmethod
    def idle(cls, config: NitrogenConfig[TwoLayerTuning]) -> dict[str, str]:
        return dict.fromkeys(("setpoints.o_2", "setpoints.no_1"), "The upper layer chooses the set-points.")

    def _replan(self, now: Situation) -> None:
        tuning, limits = self.config.controller, self.config.limits
        guess = np.tile(now.last, 2) if self._plan is None else self._plan.choice
        economy = Economy(
            limits.nh_max, limits.no_min, tuning.penalty, tuning.smoothing, *prices(now, tuning.objective),
            limits.total_n_max, limits.no_max, tuning.state_rate,
        )  # fmt: skip
        plan, self._solved = solve_upper(now, economy, guess)
        self._plan, self._age = plan if math.isfinite(plan.cost) else None, 0
