"""The operator sets the recycle and the aeration."""

import numpy as np

from wwtp_sim.controllers.common.status import unfollowed
from wwtp_sim.controllers.nitrogen.machines import NO_SOFT_LIMITS, MachineController
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move
from wwtp_sim.core.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.nitrogen.equations import INPUTS
from wwtp_sim.plants.nitrogen.settings import FLOW, MAX_FLOW, MAX_KLA, PER_DAY


class ManualTuning(Settings):
    kla: float | None = setting(
        None, "Aeration KLa", "What is asked of the blower; hold keeps it where it is.",
        unit=PER_DAY, low=0, high=MAX_KLA, slider=(0, 360), step=1, blank="hold", follows="kla",
    )  # fmt: skip
    q_a: float | None = setting(
        None, "Recycle q_a", "The flow asked of the pump; hold keeps it where it is.",
        unit=FLOW, low=0, high=MAX_FLOW, slider=(0, 100_000), step=200, blank="hold", follows="q_a",
    )  # fmt: skip


class Manual(MachineController):
    kind = "manual"
    label = "Manual"
    Tuning = ManualTuning

    def step(self, seen: Row) -> Move:
        asked = [getattr(self.config.controller, name) for name in INPUTS]
        wanted = np.array([last if value is None else value for value, last in zip(asked, self.last, strict=True)])
        return self.move(wanted, eigenvalue_signals("open", eigenvalues(self.situation(seen).transition()[:-2, :-2])))

    def status(self, row: Row) -> str:
        return self.obstacle(row) or "Pump and blower are set by hand, so nothing corrects for the changing load."

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return NO_SOFT_LIMITS | unfollowed("o_2", "no_1")
