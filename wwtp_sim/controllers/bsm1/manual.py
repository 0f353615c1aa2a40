"""The operator sets the air and the recycle. At their usual values this is the benchmark's open loop."""

import math
from typing import Any

from wwtp_sim.controllers.bsm1.model import shipped_model
from wwtp_sim.controllers.bsm1.pi_loop import recycle_by_hand
from wwtp_sim.controllers.bsm1.status import MACHINES, permit_breach
from wwtp_sim.controllers.common.pi import clip
from wwtp_sim.controllers.common.status import machine_fault, unfollowed
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Controller, Move, Preset
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.bsm1.settings import MAX_KLA, OPEN_LOOP_KLA, OPEN_LOOP_RECYCLE, TRANSFER


class ManualTuning(Settings):
    kla: float | None = setting(
        None, "Air, tank 5", "The oxygen transfer KLa asked of the blower; hold keeps it where it is.",
        unit=TRANSFER, low=0, high=MAX_KLA, step=2, blank="hold", follows="kla",
    )  # fmt: skip
    q_a: float | None = recycle_by_hand("")


class Manual(Controller):
    kind = "manual"
    label = "Manual"
    Tuning = ManualTuning
    presets = (
        Preset("Open loop", {"kla": OPEN_LOOP_KLA, "q_a": OPEN_LOOP_RECYCLE}, "The benchmark's fixed air and recycle."),
    )

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        self.model = shipped_model()
        self._inputs = takeover or plant.inputs
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._saturated, inputs = 0.0, {}
        for name, last in self._inputs.items():
            wanted = last if (by_hand := getattr(config.controller, name)) is None else by_hand
            inputs[name] = clip(wanted, getattr(config.limits, f"{name}_min"), getattr(config.limits, f"{name}_max"))
            self._saturated = max(self._saturated, float(name == "kla" and inputs[name] != wanted))
        self._inputs = inputs

    def step(self, seen: Row) -> Move:
        m1, m2, m3, m4 = self.model.activations(seen["s_s"], seen["s_nh"])
        r1, r2, r3, r4 = self.model.rules
        pole = m1 * r1.a + m2 * r2.a + m3 * r3.a + m4 * r4.a
        saw = {"saturated": self._saturated, "eig_open_1_re": pole, "eig_open_1_im": 0.0}
        return Move(self._inputs, saw if math.isfinite(pole) else {"saturated": self._saturated})

    def status(self, row: Row) -> str:
        if row["saturated"]:
            return f"The air asked for lies beyond its limit, so tank 5 gets {row['kla']:.0f} /d."
        by_hand = "The air and the recycle are set by hand, so nothing corrects for the changing load."
        return machine_fault(row, MACHINES) or permit_breach(row) or by_hand

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return unfollowed("s_o", "s_no")
