"""BSM1 in the loop."""

from typing import Any, ClassVar

import numpy as np

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import SimulationError
from wwtp_sim.core.plant import Plant
from wwtp_sim.plants.asm1 import S_NH, S_S
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.plants.bsm1 import indices, influent, scores, settings, signals
from wwtp_sim.plants.bsm1.start import starting_state

OXYGEN_SPAN, NITRATE_SPAN = 10.0, 20.0
_NOISE_SHARE = 0.025  # of a realistic probe's span


class Bsm1(Plant):
    kind = "bsm1"
    label = "BSM1 benchmark"
    home = "bsm1"
    sample_h = 24 * eq.SAMPLE_D
    duration_h = 336.0
    speed = 1.0
    window_h = 48.0
    head_start_h = 24.0

    Parameters = settings.Parameters
    Influent = settings.Influent
    Setpoints = settings.Setpoints
    Limits = settings.Limits

    charts, alarms, metrics, summaries = signals.CHARTS, signals.ALARMS, scores.METRICS, scores.SUMMARIES
    signals = signals.SIGNALS
    permits: ClassVar = {f"{name}_e": f"{name}_permit" for name in scores.PERMITS}
    tracking = "iae_o"
    cost = "oci"
    loads = influent.LOADS
    undiluted = ("S_ALK",)
    sensors: ClassVar = {"s_o": OXYGEN_SPAN, "s_no": NITRATE_SPAN, "s_nh": 20.0}
    actuators = ("kla", "q_a")

    def __init__(self, config: Config) -> None:
        self.configure(config)
        self.state = starting_state(config)
        # Rounding undoes the last digits of the lags, so that a handle held by hand keeps its exact value.
        self.inputs = {"kla": round(self.state.item(eq.AIR_LAG), 6), "q_a": round(self.state.item(eq.PUMP_LAG), 6)}
        self._random = np.random.RandomState(config.seed)
        self._report = np.empty(len(indices.NAMES))
        self._probed: Row = {}

    def configure(self, config: Config) -> None:
        self.constants = eq.constants(config.plant, config.faults.toxic, config.faults.bulking)
        self._realistic = config.plant.sensors == "realistic"

    @classmethod
    def influent(cls, config: Config, times_h: Array) -> Array:
        return influent.influent(config, times_h)

    def measure(self, load: Array) -> Row:
        """With realistic probes these are their readings, and `advance` puts the true values in the record."""
        value = self.state.item
        row = {
            "s_o": value(eq.OXYGEN),
            "s_no": value(eq.NITRATE),
            "s_o_4": value(eq.OXYGEN - eq.COMPONENTS),
            "s_s": value(eq.LAST_TANK + S_S),
            "s_nh": value(eq.LAST_TANK + S_NH),
            "q_i": load.item(0),
        }
        if self._realistic:
            oxygen, nitrate = self._probe(eq.NITRATE_LAG - 1, OXYGEN_SPAN), self._probe(eq.SIZE - 1, NITRATE_SPAN)
            self._probed = {"s_o": row["s_o"], "s_no": row["s_no"], "s_o_measured": oxygen, "s_no_measured": nitrate}
            row["s_o"], row["s_no"] = oxygen, nitrate
        return row

    def advance(self, inputs: Row, load: Array) -> Row:
        kla = inputs["kla"]
        failed = indices.advance_and_report(self.state, load, kla, inputs["q_a"], self.constants, self._report)
        if failed >= 0:
            raise SimulationError(f"{eq.state_name(failed)} left its physical range ({self.state[failed]:.3g} mg/l).")
        effects = dict(zip(indices.NAMES, self._report.tolist(), strict=False))
        effects["kla_change"] = kla - self.inputs["kla"]
        self.inputs = inputs
        return effects | self._probed if self._realistic else effects

    @classmethod
    def check(cls, config: Config) -> None:
        influent.check_file(config)

    @classmethod
    def automatic(cls, config: Config) -> dict[str, Any]:
        return {f"influent.{name}": mean for name, mean in influent.own_means(config).items()}

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        if config.influent.pattern == "file" and not influent.missing_components(config):
            return {"influent.split_cod": "The file has all 13 components."}
        return {}

    @classmethod
    def file_remarks(cls, config: Config) -> list[str]:
        if missing := influent.missing_components(config):
            return [f"The file lacks {', '.join(missing)}, so these are assumed in the benchmark's proportions."]
        return []

    def _probe(self, lagged: int, span: float) -> float:
        reading = self.state.item(lagged) + _NOISE_SHARE * span * self._random.standard_normal()
        return min(max(reading, 0.0), span)
