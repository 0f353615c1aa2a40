"""Benchmark Simulation Model no. 1: ASM1 in five tanks, and a settler of ten layers."""

from wwtp_sim.core.plant import Actuator, Diagram, Model, Plant, Probe
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.plants.bsm1 import indices, influent, scores, settings, signals, start
from wwtp_sim.plants.bsm1.controllers import Manual, OxygenPi, OxygenPid
from wwtp_sim.plants.bsm1.fuzzy_mpc import FuzzyMpc
from wwtp_sim.plants.bsm1.mpc import Dmc
from wwtp_sim.plants.bsm1.settings import NITRATE_SPAN, OXYGEN_SPAN
from wwtp_sim.process.asm1 import S_NH, S_S

_RECORDED = {"s_o": eq.OXYGEN, "s_no": eq.NITRATE, "s_o_4": eq.OXYGEN - eq.COMPONENTS}
_RECORDED |= {"s_s": eq.LAST_TANK + S_S, "s_nh": eq.LAST_TANK + S_NH}
_REALISTIC = {"s_o": Probe(eq.NITRATE_LAG - 1, 0.025 * OXYGEN_SPAN), "s_no": Probe(eq.SIZE - 1, 0.025 * NITRATE_SPAN)}

PLANT = Plant(
    kind="bsm1",
    label="BSM1 benchmark",
    home="bsm1",
    sample_h=24 * eq.SAMPLE_D,
    duration_h=336.0,
    speed=1.0,
    window_h=48.0,
    head_start_h=24.0,
    Parameters=settings.Parameters,
    Influent=settings.Influent,
    Setpoints=settings.Setpoints,
    Limits=settings.Limits,
    model=Model(
        equations=indices.EQUATIONS,
        states=eq.STATES,
        ranges=eq.RANGES,
        recorded=_RECORDED,
        reported=indices.NAMES,
        loads=influent.LOADS,
        undiluted=("S_ALK",),
        constants=lambda config: eq.constants(config.plant, config.faults.toxic, config.faults.bulking),
        start=start.start,
        influent=influent.influent,
        probes=lambda config: _REALISTIC if config.plant.sensors == "realistic" else {},
    ),
    actuators={"kla": Actuator("blower"), "q_a": Actuator("recycle pump", flagged=False)},
    sensors={"s_o": OXYGEN_SPAN, "s_no": NITRATE_SPAN, "s_nh": 20.0, "s_o_4": OXYGEN_SPAN, "s_s": 5.0},
    laws=(OxygenPi, OxygenPid, Dmc, FuzzyMpc, Manual),
    signals=signals.SIGNALS,
    charts=signals.CHARTS,
    diagram=Diagram.beside(__file__),
    alarms=signals.ALARMS,
    permits=scores.PERMITTED,
    metrics=scores.METRICS,
    summaries=scores.SUMMARIES,
    tracking="iae_o",
    cost="oci",
    spread={"mu_h": 10, "mu_a": 10, "k_s": 10, "v_0": 10, "y_h": 5},
    start_work=10_000,
    automatic=lambda config: {f"influent.{name}": mean for name, mean in influent.own_means(config).items()},
    idle=influent.idle,
    file_remarks=influent.file_remarks,
)
