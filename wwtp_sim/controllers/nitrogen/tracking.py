"""The lower layer in the loop. The one-layer and the two-layer controller differ in what they aim it at."""

from abc import abstractmethod
from typing import Any

import numpy as np

from wwtp_sim.controllers.common.stale_model import stale_model_warning
from wwtp_sim.controllers.nitrogen.lower import REACH, Aim, solve_lower
from wwtp_sim.controllers.nitrogen.machines import MachineController
from wwtp_sim.controllers.nitrogen.problem import SCALE, Situation
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move
from wwtp_sim.core.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.nitrogen.equations import INPUTS, STATES


def _weight(default: float, label: str, help: str, section: str = "") -> Any:
    return setting(default, label, help, low=1e-5, high=100, slider=(1e-3, 10), log=True, section=section)


class TrackingTuning(Settings):
    oxygen_weight: float = _weight(0.01, "Oxygen weight", "The price of an error in the oxygen of tank 2.")
    nitrate_weight: float = _weight(0.155, "Nitrate weight", "The price of an error in the nitrate of tank 1.")
    blower_weight: float = _weight(0.01, "Blower weight", "More of it slows the oxygen loop.", "More")
    pump_weight: float = _weight(0.01, "Pump weight", "More of it slows the nitrate loop.", "More")


class TrackingController(MachineController):
    _trouble: str | None = None  # what failed in the last step

    @abstractmethod
    def aim(self, now: Situation, saw: Row) -> Aim:
        """What the lower layer is to do at this sample."""

    def fixed_aim(self) -> Aim:
        tuning, setpoints = self.config.controller, self.config.setpoints
        return Aim(
            outputs=np.tile([setpoints.no_1, setpoints.o_2], (REACH, 1)),
            inputs=None,
            output_weights=np.array([tuning.nitrate_weight, tuning.oxygen_weight]),
            input_weights=np.array([tuning.pump_weight, tuning.blower_weight]),
        )

    def step(self, seen: Row) -> Move:
        self._now = now = self.situation(seen)
        self._trouble = None
        saw: Row = {}
        with np.errstate(all="ignore"):  # a reading that is no number is caught below
            self._solution = solution = solve_lower(now, self.aim(now, saw))
        wanted = solution.inputs[0] * SCALE
        if not np.isfinite(wanted).all():
            wanted, self._trouble = self.last, "The model gives no usable prediction, so pump and blower are held."
        elif solution.corrections is None:
            self._trouble = "The constrained solve failed, so the plain law's move is clipped to the limits instead."
        saw["fallback"] = float(self._trouble is not None)
        saw |= eigenvalue_signals("open", eigenvalues(solution.transition))
        return self.move(wanted, saw | eigenvalue_signals("applied", eigenvalues(solution.closed_loop)))

    def prediction(self) -> dict[str, Array]:
        return self.path_signals(self._solution.states, self._solution.inputs)

    @classmethod
    def warnings(cls, config: Config) -> list[str]:
        return stale_model_warning(config, harmless=("q_w",))

    def path_signals(self, states: Array, inputs: Array) -> dict[str, Array]:
        """The inputs start at the move really made, and stay in their limits."""
        path = np.vstack([self._now.state, states]).clip(0)
        moves = np.vstack([self.last, inputs[1:] * SCALE, inputs[-1] * SCALE]).clip(*self.bounds())
        if not (np.isfinite(path).all() and np.isfinite(moves).all()):
            return {}
        signals = {name: path[:, STATES.index(name)] for name in ("nh_2", "no_1", "o_2")}
        return signals | dict(zip(INPUTS, moves.T, strict=True))
