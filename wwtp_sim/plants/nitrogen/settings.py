"""What can be set on the nitrogen plant. Units: d, m³/d, mg/l."""

from typing import Any

from wwtp_sim.core.config import Config, InfluentSettings, Tuning
from wwtp_sim.core.settings import Settings, check_order, setting
from wwtp_sim.influent.weather import WEATHERS
from wwtp_sim.process.asm1 import kinetic
from wwtp_sim.process.figures import parameter

FLOW, MG_L, PER_DAY = "m³/d", "mg/l", "1/d"
MAX_FLOW, MAX_KLA = 300_000, 600


class Parameters(Settings):
    """The volumes are published. The kinetics are those of BSM1, and the biomass is its rounded steady state."""

    volume_1: float = parameter("Tanks", 2000.0, "Anoxic volume", "Tank 1, without air.", "m³", 200, 30_000)
    volume_2: float = parameter("Tanks", 3999.0, "Aerated volume", "Tank 2.", "m³", 400, 60_000)
    x_bh: float = parameter("Tanks", 2550.0, "Heterotrophs", "Held constant, X_BH; assumed.", MG_L, 500, 5000)
    x_ba: float = parameter("Tanks", 150.0, "Nitrifiers", "Held constant, X_BA; assumed.", MG_L, 10, 500)
    q_w: float = parameter("Tanks", 385.0, "Waste flow", "It counts only toward the pumping energy.", FLOW, 0, 2000)
    o_max: float = parameter("Tanks", 8.0, "Oxygen saturation", "The most that dissolves.", MG_L, 6, 14)
    mu_h: float = kinetic("mu_h")
    mu_a: float = kinetic("mu_a")
    y_h: float = kinetic("y_h")
    y_a: float = kinetic("y_a")
    eta_g: float = kinetic("eta_g")
    i_xb: float = kinetic("i_xb")
    k_s: float = kinetic("k_s")
    k_oh: float = kinetic("k_oh")
    k_no: float = kinetic("k_no")
    k_nh: float = kinetic("k_nh")
    k_oa: float = kinetic("k_oa")
    start_q_in: float = parameter(
        "Start", 18446.0, "Usual inflow", "The run starts from the steady state at this inflow.", FLOW, 1000, MAX_FLOW
    )
    start_s_in: float = parameter("Start", 69.5, "Usual substrate", "The influent's, in that state.", MG_L, 5, 400)
    start_nh_in: float = parameter("Start", 31.56, "Usual ammonium", "The influent's, in that state.", MG_L, 5, 100)
    start_q_a: float = parameter("Start", 10_000.0, "Usual recycle", "The recycle in that state.", FLOW, 0, MAX_FLOW)
    start_kla: float = parameter("Start", 100.0, "Usual aeration", "The KLa in that state.", PER_DAY, 0, MAX_KLA)


PATTERNS = {"wave-and-storm": "Daily wave, one storm", **WEATHERS, "constant": "Constant", "file": "From a file"}


def _level(label: str, what: str, unit: str, low: float, high: float, slider: tuple[float, float], step: float) -> Any:
    help = f"Scales the {what}; auto is the pattern's or the file's own level."
    return setting(None, label, help, unit=unit, low=low, high=high, slider=slider, step=step, blank="auto")


class Influent(InfluentSettings):
    pattern: str = setting("constant", "Pattern", "How flow and load vary over time.", choices=PATTERNS)
    q_in: float | None = _level("Mean inflow", "flow from the sewer", FLOW, 1000, MAX_FLOW, (8000, 40_000), 250)
    s_in: float | None = _level("Mean substrate", "carbon that denitrification needs", MG_L, 1, 400, (20, 150), 1)
    nh_in: float | None = _level("Mean ammonium", "ammonium in the inflow", MG_L, 1, 100, (15, 60), 0.5)


class Setpoints(Settings):
    o_2: float = setting(
        2.0, "Oxygen, tank 2", "The oxygen wanted in the aerated tank.", unit=MG_L, low=0.1, high=6, step=0.1
    )
    no_1: float = setting(
        1.0, "Nitrate, tank 1", "The nitrate wanted in the anoxic tank.", unit=MG_L, low=0.1, high=6, step=0.1
    )


class Limits(Settings):
    nh_max: float = setting(
        3.5, "Ammonium ceiling", "A soft limit: the upper layer saves air until the effluent's ammonium reaches it.",
        unit=MG_L, low=0.2, high=30, slider=(0.5, 10), step=0.1,
    )  # fmt: skip
    no_min: float = setting(
        1.0, "Nitrate floor", "A soft limit in tank 1; without it the upper layer turns the recycle off.",
        unit=MG_L, low=0, high=10, slider=(0, 4), step=0.1,
    )  # fmt: skip
    kla_max: float = setting(
        200.0, "Maximum KLa", "The blower never gives more.",
        unit=PER_DAY, low=0, high=MAX_KLA, slider=(0, 360), step=5,
    )  # fmt: skip
    q_a_max: float = setting(
        92_400.0, "Maximum q_a", "The pump never runs above this.",
        unit=FLOW, low=0, high=MAX_FLOW, slider=(0, 100_000), step=200,
    )  # fmt: skip
    kla_min: float = setting(
        0.0, "Minimum KLa", "The blower never gives less.",
        unit=PER_DAY, low=0, high=MAX_KLA, slider=(0, 360), step=5, section="More",
    )  # fmt: skip
    q_a_min: float = setting(
        0.0, "Minimum q_a", "The pump never runs below this.",
        unit=FLOW, low=0, high=MAX_FLOW, slider=(0, 100_000), step=200, section="More",
    )  # fmt: skip
    total_n_max: float | None = setting(
        None, "Total nitrogen ceiling", "A soft limit on the effluent; the paper has 18.",
        unit=MG_L, low=1, high=100, slider=(10, 40), step=0.5, blank="off", section="More",
    )  # fmt: skip
    no_max: float | None = setting(
        None, "Nitrate ceiling", "A soft limit on the effluent; the paper has 10.",
        unit=MG_L, low=1, high=100, slider=(5, 30), step=0.5, blank="off", section="More",
    )  # fmt: skip
    kla_rate: float | None = setting(
        None, "Rate limit of KLa", "The blower's largest change in a sample (15 min).",
        unit=PER_DAY, low=0.1, high=MAX_KLA, slider=(1, 50), step=1, blank="off", section="More",
    )  # fmt: skip
    q_a_rate: float | None = setting(
        None, "Rate limit of q_a", "The pump's largest change in a sample (15 min).",
        unit=FLOW, low=10, high=MAX_FLOW, slider=(100, 10_000), step=100, blank="off", section="More",
    )  # fmt: skip
    nh_permit: float = setting(
        4.0, "Ammonium permit", "Time above this counts as out of permit; the controller does not see it.",
        unit=MG_L, low=0.2, high=30, slider=(0.5, 10), step=0.1, section="More",
    )  # fmt: skip

    def check(self) -> None:
        check_order(self, "limits", "kla_min", "kla_max")
        check_order(self, "limits", "q_a_min", "q_a_max")


NitrogenConfig = Config[Parameters, Influent, Setpoints, Limits, Tuning]
