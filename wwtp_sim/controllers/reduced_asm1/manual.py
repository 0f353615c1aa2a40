"""The operator sets the flow."""

from wwtp_sim.controllers.common.status import machine_fault, roughly, unfollowed
from wwtp_sim.controllers.reduced_asm1.pump import MACHINES, PumpController
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move
from wwtp_sim.core.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.reduced_asm1.settings import FLOW, MAX_WASTE


class ManualTuning(Settings):
    q_w: float | None = setting(
        None, "Waste flow q_w", "The flow asked of the pump; hold keeps it where it is.",
        unit=FLOW, low=0, high=MAX_WASTE, slider=(0, 300), step=1, blank="hold", follows="q_w",
    )  # fmt: skip


class Manual(PumpController):
    kind = "manual"
    label = "Manual"
    Tuning = ManualTuning

    def step(self, seen: Row) -> Move:
        wanted = self.config.controller.q_w
        transition, _ = self.plant.linearised(self.last)
        return self.move(self.last if wanted is None else wanted, eigenvalue_signals("open", eigenvalues(transition)))

    def status(self, row: Row) -> str:
        if fault := machine_fault(row, MACHINES):
            return fault
        rest = roughly(self.plant.steady_biomass(row["q_w"]), 3)
        return f"The pump is set by hand; in the long run, this flow and load would leave a biomass near {rest} mg/l."

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return unfollowed("x")
