"""The reduced ASM1 of Matoug and Khadir: one aerated tank with an ideal settler, carbon removal only."""

import numpy as np

from wwtp_sim.core.plant import Actuator, Diagram, Model, Plant
from wwtp_sim.influent.levels import idle_for_pattern
from wwtp_sim.plants.reduced_asm1 import equations, influent, settings, signals
from wwtp_sim.plants.reduced_asm1.controllers import BiomassPid, Manual
from wwtp_sim.plants.reduced_asm1.gpc import TsAgpc, TsAgpc2, TsGpc

PLANT = Plant(
    kind="reduced-asm1",
    label="Reduced ASM1",
    home="reduced-asm1-free",
    sample_h=equations.SAMPLE_H,
    duration_h=9.0,
    speed=0.25,
    window_h=12.0,
    head_start_h=3.0,
    storm_h=4.0,
    Parameters=settings.Parameters,
    Influent=settings.Influent,
    Setpoints=settings.Setpoints,
    Limits=settings.Limits,
    model=Model(
        equations=equations.EQUATIONS,
        states=equations.STATES,
        ranges=np.tile([-1e-6, 1e5], (3, 1)),
        recorded={name: n for n, name in enumerate(equations.STATES)},
        reported=equations.REPORTED,
        loads=influent.LOADS,
        constants=lambda config: equations.constants(config.plant, config.faults.toxic),
        start=equations.start,
        influent=influent.influent,
    ),
    actuators={"q_w": Actuator("waste pump", supply="q_i")},
    sensors={"x": 200.0, "s": 4.0, "o": 4.0, "q_i": 1000.0, "x_i": 100.0},
    upsets=("toxic",),
    laws=(TsGpc, TsAgpc, TsAgpc2, BiomassPid, Manual),
    signals=signals.SIGNALS,
    charts=signals.CHARTS,
    diagram=Diagram.beside(__file__),
    alarms=signals.ALARMS,
    permits={"s": "s_permit"},
    metrics=signals.METRICS,
    tracking="mae_x",
    spread={"mu_h": 10, "k_s": 10, "y_h": 5},
    sample_work=2,
    automatic=lambda config: {f"influent.{name}": level for name, level in influent.own_levels(config).items()},
    idle=lambda config: idle_for_pattern(config.influent.pattern),
    file_remarks=influent.file_remarks,
)
