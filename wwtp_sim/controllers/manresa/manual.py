"""The operator sets the flow."""

from wwtp_sim.controllers.common.status import unfollowed
from wwtp_sim.controllers.manresa.pump import NO_CEILING, PumpController
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move
from wwtp_sim.core.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.manresa.settings import FLOW, MAX_FLOW


class ManualTuning(Settings):
    q_r: float | None = setting(
        None, "Recycle q_r", "The flow asked of the pump; hold keeps it where it is.",
        unit=FLOW, low=0, high=MAX_FLOW, slider=(0, 3000), step=10, blank="hold", follows="q_r",
    )  # fmt: skip


class Manual(PumpController):
    kind = "manual"
    label = "Manual"
    Tuning = ManualTuning

    def step(self, seen: Row) -> Move:
        wanted = self.config.controller.q_r
        transition, _ = self.plant.linearised(self.last)
        return self.move(self.last if wanted is None else wanted, eigenvalue_signals("open", eigenvalues(transition)))

    def status(self, row: Row) -> str:
        return self.obstacle(row, ()) or "The pump is set by hand, so nothing corrects for the changing load."

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return NO_CEILING | unfollowed("s", "x")
