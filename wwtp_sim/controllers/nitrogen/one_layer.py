"""The rival: fixed set-points, with a small price on energy in the tracking cost."""

from wwtp_sim.controllers.common.status import off_setpoint
from wwtp_sim.controllers.nitrogen.lower import Aim
from wwtp_sim.controllers.nitrogen.machines import NO_SOFT_LIMITS
from wwtp_sim.controllers.nitrogen.problem import ENERGY_LINEAR, ENERGY_SQUARE, Situation
from wwtp_sim.controllers.nitrogen.tracking import TrackingController, TrackingTuning
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.settings import setting
from wwtp_sim.plants.nitrogen.plant import Nitrogen


class OneLayerTuning(TrackingTuning):
    energy_weight: float = setting(
        1e-5, "Energy weight", "The price of a kWh/d beside the errors; at 1e-4 nitrification collapses.",
        low=0, high=1, slider=(0, 5e-5), step=1e-6,
    )  # fmt: skip


class OneLayer(TrackingController):
    kind = "one-layer"
    label = "One-layer GPC"
    Tuning = OneLayerTuning
    presets = (
        Preset("One layer", {"energy_weight": 1e-5}, "The paper's rival; its tuning is assumed.", rival=True),
        Preset("Tracking only", {"energy_weight": 0.0}, "Holds the set-points whatever they cost.", rival=True),
    )

    def aim(self, now: Situation, saw: Row) -> Aim:
        weight = self.config.controller.energy_weight
        return self.fixed_aim()._replace(price=(weight * ENERGY_SQUARE, weight * ENERGY_LINEAR))

    def status(self, row: Row) -> str:
        if obstacle := self._trouble or self.obstacle(row):
            return obstacle
        if row["nh_2"] > row["nh_permit"]:
            return "The ammonium is above its permit, but this controller looks only at oxygen and nitrate."
        if off := off_setpoint(row, Nitrogen, {"o_2": "oxygen", "no_1": "nitrate"}):
            return f"No limit binds, but {off}; the controller aims only at fixed set-points."
        return "No limit binds: the controller holds the oxygen and the nitrate near their fixed set-points."

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return dict(NO_SOFT_LIMITS)
