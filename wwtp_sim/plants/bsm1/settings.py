"""What can be set on BSM1. The benchmark counts in days; the inflow is in m³/h, as for every plant."""

from typing import Any

from wwtp_sim.core.config import Config, InfluentSettings, Tuning
from wwtp_sim.core.settings import Settings, check_order, setting
from wwtp_sim.influent.weather import WEATHERS
from wwtp_sim.process.asm1 import Kinetics
from wwtp_sim.process.figures import parameter
from wwtp_sim.process.train import settling

MG_L, FLOW, TRANSFER = "mg/l", "m³/d", "1/d"
MAX_KLA, MAX_RECYCLE = 360.0, 92_230.0
OXYGEN_SPAN, NITRATE_SPAN = 10.0, 20.0  # of the probes
OPEN_LOOP_KLA, OPEN_LOOP_RECYCLE = 84.0, 55_338.0

_STARTS = {"protocol": "Warmed up by the protocol", "open-loop": "Open-loop steady state"}
_SENSORS = {"ideal": "Ideal", "realistic": "Realistic: slow and noisy"}
_PATTERNS = WEATHERS | {"constant": "Constant", "file": "From a file"}


def _volume(tank: int, default: float) -> Any:
    return parameter("Tanks", default, f"Volume, tank {tank}", "It is fully mixed.", "m³", 200, 10_000)


def _air(tank: int, default: float) -> Any:
    help = "Its fixed oxygen transfer, KLa; below 20 a mixer runs."
    return parameter("Flows and air", default, f"Air, tank {tank}", help, TRANSFER, 0, MAX_KLA)


class Parameters(Kinetics):
    """The defaults are the benchmark's."""

    sensors: str = setting(
        "ideal", "Probes", "The benchmark's realistic probes for oxygen and nitrate lag, and have noise.",
        choices=_SENSORS,
    )  # fmt: skip
    actuator_lag: bool = setting(
        True, "Slow actuators", "The air takes 4 min to follow its command, and the recycle about 3."
    )
    q_r: float = parameter("Flows and air", 18_446.0, "Return sludge", "From the settler to tank 1.", FLOW, 0, 36_892)
    q_w: float = parameter("Flows and air", 385.0, "Waste sludge", "It sets the sludge age.", FLOW, 0, 1844.6)
    carbon: float = parameter(
        "Flows and air", 0.0, "Carbon dose", "Fed to tank 1, at 400 kg of COD a m³, to remove nitrate.", FLOW, 0, 5
    )
    kla_1: float = _air(1, 0.0)
    kla_2: float = _air(2, 0.0)
    kla_3: float = _air(3, 240.0)
    kla_4: float = _air(4, 240.0)
    volume_1: float = _volume(1, 1000.0)
    volume_2: float = _volume(2, 1000.0)
    volume_3: float = _volume(3, 1333.0)
    volume_4: float = _volume(4, 1333.0)
    volume_5: float = _volume(5, 1333.0)
    s_o_sat: float = parameter("Tanks", 8.0, "Oxygen saturation", "The most that dissolves.", MG_L, 6, 12)
    area: float = parameter("Settler", 1500.0, "Settler area", "Its surface.", "m²", 300, 10_000)
    depth: float = parameter("Settler", 4.0, "Settler depth", "Ten equal layers share it.", "m", 2, 8)
    v_0: float = settling("v_0")
    v_max: float = settling("v_max")
    r_h: float = settling("r_h")
    r_p: float = settling("r_p")
    f_ns: float = settling("f_ns")
    x_t: float = settling("x_t")
    start: str = setting(
        "protocol", "Start", "The protocol finds the steady state, then runs the influent's first week twice.",
        choices=_STARTS, section="Start", fixed=True,
    )  # fmt: skip


class Influent(InfluentSettings):
    pattern: str = setting(
        "dry", "Weather", "Rain and storms come on day 8, or an hour after they are chosen.", choices=_PATTERNS
    )
    q_i: float | None = setting(
        None, "Mean inflow", "Scales the flow; auto is the dry weather's or the file's own mean.",
        unit="m³/h", low=50, high=5000, slider=(300, 1600), step=10, blank="auto",
    )  # fmt: skip
    s_i: float | None = setting(
        None, "Mean COD", "Scales all organic matter, with the nitrogen in it; the mean is weighted by flow.",
        unit=MG_L, low=50, high=1000, slider=(150, 700), step=5, blank="auto",
    )  # fmt: skip
    s_nh_i: float | None = setting(
        None, "Mean ammonium", "Scales the ammonium; the mean is weighted by flow.",
        unit=MG_L, low=10, high=100, slider=(15, 60), step=0.5, blank="auto",
    )  # fmt: skip
    split_cod: bool = setting(
        False, "Split a file's COD", "Has no effect, and is accepted for the scenarios that set it.",
        section="More",
    )  # fmt: skip


class Setpoints(Settings):
    s_o: float = setting(2.0, "Oxygen, tank 5", "Held by that tank's air.", unit=MG_L, low=0.1, high=6, step=0.1)
    s_no: float | None = setting(
        1.0, "Nitrate, tank 2", "Held by the internal recycle; off leaves the recycle to the hand.",
        unit=MG_L, low=0.1, high=10, step=0.1, blank="off",
    )  # fmt: skip


def _permit(default: float, label: str, high: float) -> Any:
    return parameter("Permit", default, label, "Effluent above this is a violation; no loop sees it.", MG_L, 0.5, high)


class Limits(Settings):
    kla_min: float = setting(
        0.0, "Minimum air", "The lowest KLa of tank 5.", unit=TRANSFER, low=0, high=MAX_KLA, step=2
    )
    kla_max: float = setting(
        MAX_KLA, "Maximum air", "The highest KLa of tank 5.", unit=TRANSFER, low=0, high=MAX_KLA, step=2
    )
    q_a_min: float = parameter("More", 0.0, "Minimum recycle", "The lowest internal recycle.", FLOW, 0, MAX_RECYCLE)
    q_a_max: float = setting(
        MAX_RECYCLE, "Maximum recycle", "The highest internal recycle.", unit=FLOW, low=0, high=MAX_RECYCLE, step=230
    )
    s_nh_permit: float = _permit(4.0, "Ammonium", 50)
    n_tot_permit: float = _permit(18.0, "Total nitrogen", 80)
    tss_permit: float = _permit(30.0, "Solids", 200)
    cod_permit: float = _permit(100.0, "COD", 300)
    bod_permit: float = _permit(10.0, "BOD5", 100)

    def check(self) -> None:
        check_order(self, "limits", "kla_min", "kla_max")
        check_order(self, "limits", "q_a_min", "q_a_max")


Bsm1Config = Config[Parameters, Influent, Setpoints, Limits, Tuning]
