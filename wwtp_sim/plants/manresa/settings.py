"""What can be set on the Manresa plant. Units: h, m³/h, mg/l."""

from wwtp_sim.core.config import Config, InfluentSettings, Tuning
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.settings import Settings, check_order, setting
from wwtp_sim.influent.patterns import SHAPES
from wwtp_sim.process.figures import parameter

FLOW, MG_L = "m³/h", "mg/l"
MAX_FLOW = 50_000


class Parameters(Settings):
    """Published by Vallejo and Vega (2019), but for the purge and the start."""

    volume: float = parameter("Tanks", 7268.0, "Reactor volume", "The aerated tank, V.", "m³", 50, 200_000)
    area: float = parameter("Tanks", 2770.9, "Settler area", "The settler's surface, A.", "m²", 20, 80_000)
    top_depth: float = parameter("Tanks", 2.0, "Top layer", "Clear water, l_d.", "m", 0.2, 6)
    middle_depth: float = parameter("Tanks", 1.5, "Feed layer", "Where the feed enters, l_b.", "m", 0.2, 6)
    bottom_depth: float = parameter("Tanks", 1.0, "Bottom layer", "Thickened sludge, l_r.", "m", 0.2, 6)
    q_p: float = parameter("Tanks", 36.487, "Purge", "Sludge wasted; assumed, not published.", FLOW, 0.1, 2000)
    mu: float = parameter("Kinetics", 0.1824, "Growth rate", "The fastest growth, μ.", "1/h", 0.01, 1)
    growth_yield: float = parameter("Kinetics", 0.5948, "Yield", "Biomass made of substrate, y.", "", 0.1, 0.9)
    k_s: float = parameter("Kinetics", 300.0, "Half saturation", "Growth is at half speed here, K_s.", MG_L, 10, 2000)
    k_d: float = parameter("Kinetics", 5e-5, "Death rate", "Death from lack of food, K_d.", "1/h", 0, 1e-3)
    k_c: float = parameter("Kinetics", 1.3333e-4, "Upkeep", "Biomass used to stay alive, K_c.", "1/h", 0, 1e-2)
    f_kd: float = parameter("Kinetics", 0.2, "Recovery", "Dead biomass that becomes substrate.", "", 0, 1)
    nnr: float = parameter("Settling", 3.1563, "Settling speed", "Of very dilute sludge.", "m/h", 0.3, 15)
    aar: float = parameter(
        "Settling", -7.8567e-4, "Hindrance", "How fast crowding slows the settling.", "l/mg", -3e-3, -1e-4
    )
    k_la: float = parameter("Oxygen", 0.7, "Oxygen transfer", "At full aeration, K_la.", "1/h", 0.1, 10)
    k_01: float = parameter("Oxygen", 1e-4, "Oxygen demand", "Of the biomass, K_01.", "", 0, 1e-3)
    c_s: float = parameter("Oxygen", 8.0, "Oxygen saturation", "The most that dissolves.", MG_L, 6, 14)
    x_i: float = parameter("Tanks", 80.0, "Influent biomass", "Carried in by the sewer.", MG_L, 1, 500)
    start_q_i: float = parameter(
        "Start", 1300.0, "Usual inflow", "The run starts from the steady state at this inflow.", FLOW, 5, MAX_FLOW
    )
    start_s_i: float = parameter(
        "Start", 366.67, "Usual substrate", "The influent's substrate in that state.", MG_L, 20, 3000
    )
    start_q_r: float = parameter("Start", 570.0, "Usual recycle", "The recycle in that state.", FLOW, 0, MAX_FLOW)
    start_s: float | None = setting(
        None, "First substrate", "Start away from the steady state, with this substrate.",
        unit=MG_L, low=1, high=2000, blank="steady", section="Start", fixed=True,
    )  # fmt: skip

    def check(self) -> None:
        if self.q_p >= self.start_q_i:
            raise InputError(f"plant.q_p ({self.q_p:g}) must be below the inflow plant.start_q_i ({self.start_q_i:g}).")

    def changed(self) -> dict[str, float]:
        """What differs from the published plant. `start_s` describes only a run's first moment."""
        fields = type(self).model_fields
        return {name: value for name, value in self if value != fields[name].default and name != "start_s"}


PATTERNS = {"pattern-a": "Pattern A", "pattern-b": "Pattern B, a weak load"}
PATTERNS |= {name: label for name, (label, _) in SHAPES.items()} | {"file": "From a file"}


class Influent(InfluentSettings):
    pattern: str = setting("constant", "Pattern", "How flow and load vary over time.", choices=PATTERNS)
    q_i: float | None = setting(
        None, "Mean inflow q_i", "The mean flow from the sewer; auto is the pattern's or the file's own.",
        unit=FLOW, low=5, high=MAX_FLOW, slider=(400, 2600), step=10, blank="auto",
    )  # fmt: skip
    s_i: float | None = setting(
        None, "Mean load s_i", "The mean substrate (COD) of the inflow; auto is the pattern's or the file's own.",
        unit=MG_L, low=1, high=3000, slider=(50, 800), step=5, blank="auto",
    )  # fmt: skip
    amplitude: float = setting(
        1.0, "Amplitude", "Scales the swings around the mean.", unit="×", low=0, high=3, step=0.05
    )
    onset_h: float = setting(
        6.0, "Onset", "Rain, storm, shock and step begin this long after the pattern is chosen.",
        unit="h", low=0, high=1000, slider=(0, 72), step=1, section="More",
    )  # fmt: skip


class Setpoints(Settings):
    s: float = setting(
        55.0, "Substrate s", "The substrate wanted in the effluent.",
        unit=MG_L, low=1, high=500, slider=(20, 150), step=1,
    )  # fmt: skip
    x: float = setting(
        2000.0, "Biomass x", "The biomass wanted in the reactor.",
        unit=MG_L, low=100, high=8000, slider=(400, 3000), step=10,
    )  # fmt: skip
    c: float = setting(
        2.0, "Oxygen c", "Held by the plant's own aeration loop; it affects only the energy.",
        unit=MG_L, low=0.5, high=5, step=0.1, section="More",
    )  # fmt: skip


class Limits(Settings):
    q_r_min: float = setting(
        0.0, "Minimum q_r", "The pump never runs below this.",
        unit=FLOW, low=0, high=MAX_FLOW, slider=(0, 3000), step=10,
    )  # fmt: skip
    q_r_max: float = setting(
        1600.0, "Maximum q_r", "The pump never runs above this.",
        unit=FLOW, low=0, high=MAX_FLOW, slider=(0, 3000), step=10,
    )  # fmt: skip
    q_r_rate: float | None = setting(
        None, "Rate limit", "The most that the recycle may change from one sample (12 min) to the next.",
        unit=FLOW, low=0.01, high=MAX_FLOW, slider=(1, 400), step=1, blank="off",
    )  # fmt: skip
    s_max: float | None = setting(
        None, "Ceiling on s", "A soft limit: the controller gives up tracking to keep the substrate below it.",
        unit=MG_L, low=1, high=1000, slider=(40, 200), step=1, blank="off",
    )  # fmt: skip
    s_permit: float = setting(
        80.0, "Permit for s", "Time above this counts as out of permit; the controller does not see it.",
        unit=MG_L, low=1, high=1000, slider=(40, 200), step=1, section="More",
    )  # fmt: skip

    def check(self) -> None:
        check_order(self, "limits", "q_r_min", "q_r_max")


ManresaConfig = Config[Parameters, Influent, Setpoints, Limits, Tuning]
