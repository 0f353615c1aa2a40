"""What can be set on the reduced ASM1 plant. Units: h, m³/h, mg/l."""

from wwtp_sim.core.config import Config, InfluentSettings, Tuning
from wwtp_sim.core.settings import Settings, check_order, setting
from wwtp_sim.influent.patterns import SHAPES
from wwtp_sim.process.asm1 import kinetic
from wwtp_sim.process.figures import parameter

FLOW, MG_L = "m³/h", "mg/l"
MAX_WASTE = 10_000


class Parameters(Settings):
    """Published by Matoug and Khadir (2017), but for the air flow and the start."""

    q_a: float = setting(
        1.0, "Air flow q_a", "A scaled air flow: 1 transfers oxygen at 2.3 per hour. No controller moves it.",
        unit=FLOW, low=0.05, high=10, slider=(0.1, 3), step=0.05,
    )  # fmt: skip
    volume: float = parameter("Tank", 6000.0, "Volume", "The aerated tank, V.", "m³", 200, 100_000)
    f_r: float = parameter("Tank", 1.1, "Recycle share", "Return sludge over the inflow, f_R.", "", 0.2, 3)
    f_w: float = parameter("Tank", 0.03, "Waste share", "It sets how thick the waste is, f_W.", "", 0, 0.2)
    k_air: float = parameter("Tank", 2.3, "Oxygen transfer", "For each unit of air flow, K.", "1/m³", 0.5, 10)
    o_max: float = parameter("Tank", 10.0, "Oxygen saturation", "The most that dissolves.", MG_L, 6, 14)
    mu_h: float = kinetic("mu_h")
    b_h: float = kinetic("b_h")
    y_h: float = kinetic("y_h")
    f_p: float = kinetic("f_p")
    k_s: float = kinetic("k_s")
    k_oh: float = kinetic("k_oh")
    premise_bounds: str = setting(
        "wide", "Premise bounds", "Of the 16-vertex model. The paper takes each premise's extremes, and prints none.",
        choices={"wide": "With a margin", "extremes": "The experiments' extremes"}, section="Start", fixed=True,
    )  # fmt: skip
    start_q_i: float = parameter(
        "Start", 750.0, "Usual inflow", "The run starts from the steady state at this inflow.", FLOW, 10, 10_000
    )
    start_s_i: float = parameter("Start", 200.0, "Usual substrate", "The influent's, in that state.", MG_L, 20, 1000)
    start_x_i: float = parameter("Start", 30.0, "Usual biomass", "The influent's, in that state.", MG_L, 1, 300)
    start_q_w: float = parameter("Start", 27.82444, "Usual waste flow", "The waste in that state.", FLOW, 0, 2000)


PATTERNS = {"nominal": "Inflow step at 3.5 h", "disturbed": "Steps in flow and load"}
PATTERNS |= {name: label for name, (label, _) in SHAPES.items()} | {"file": "From a file"}


class Influent(InfluentSettings):
    pattern: str = setting("constant", "Pattern", "How flow and load vary over time.", choices=PATTERNS)
    q_i: float | None = setting(
        None, "Inflow q_i", "The level of the flow from the sewer; auto is the pattern's or the file's own.",
        unit=FLOW, low=10, high=10_000, slider=(300, 1500), step=10, blank="auto",
    )  # fmt: skip
    s_i: float | None = setting(
        None, "Substrate s_i", "The level of the inflow's substrate; auto is the pattern's or the file's own.",
        unit=MG_L, low=1, high=2000, slider=(50, 500), step=5, blank="auto",
    )  # fmt: skip
    x_i: float | None = setting(
        None, "Biomass x_i", "The level of the inflow's biomass; auto is the pattern's or the file's own.",
        unit=MG_L, low=0, high=300, slider=(0, 100), step=1, blank="auto",
    )  # fmt: skip
    amplitude: float = setting(1.0, "Amplitude", "Scales the swings and steps.", unit="×", low=0, high=3, step=0.05)
    onset_h: float = setting(
        1.0, "Onset", "Rain, storm, shock and step begin this long after the pattern is chosen.",
        unit="h", low=0, high=1000, slider=(0, 12), step=0.5, section="More",
    )  # fmt: skip


class Setpoints(Settings):
    x: float = setting(
        1520.0, "Biomass x", "The biomass wanted in the tank. It falls four times as fast as it can rise.",
        unit=MG_L, low=100, high=8000, slider=(1200, 1800), step=5,
    )  # fmt: skip


class Limits(Settings):
    q_w_min: float = setting(
        0.0, "Minimum q_w", "The pump never runs below this. Below 0 is unphysical: the paper's PID without limits.",
        unit=FLOW, low=-MAX_WASTE, high=MAX_WASTE, slider=(0, 300), step=5,
    )  # fmt: skip
    q_w_max: float = setting(
        150.0, "Maximum q_w", "The pump never runs above this.",
        unit=FLOW, low=0, high=MAX_WASTE, slider=(0, 300), step=5,
    )  # fmt: skip
    s_permit: float = setting(
        3.0, "Permit for s", "Time above this counts as out of permit; the controller does not see it.",
        unit=MG_L, low=0.1, high=500, slider=(1, 20), step=0.5, section="More",
    )  # fmt: skip

    def check(self) -> None:
        check_order(self, "limits", "q_w_min", "q_w_max")


ReducedConfig = Config[Parameters, Influent, Setpoints, Limits, Tuning]
