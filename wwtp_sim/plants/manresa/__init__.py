"""The Manresa plant of Vallejo and Vega: a reactor, a three-layer settler and an oxygen loop."""

import numpy as np

from wwtp_sim.core.plant import Actuator, Diagram, Model, Plant
from wwtp_sim.influent.levels import idle_for_pattern
from wwtp_sim.plants.manresa import equations, influent, settings, signals
from wwtp_sim.plants.manresa.clp import ConstrainedFmbpc
from wwtp_sim.plants.manresa.controllers import Manual, Pi
from wwtp_sim.plants.manresa.equations import MOST, SLUDGE_STATES, STATES
from wwtp_sim.plants.manresa.fmbpc import Fmbpc
from wwtp_sim.plants.manresa.nmpc import Nmpc

PLANT = Plant(
    kind="manresa",
    label="Manresa plant",
    home="moving-setpoints",
    sample_h=equations.SAMPLE_H,
    duration_h=166.0,
    speed=2.0,
    window_h=72.0,
    head_start_h=24.0,
    Parameters=settings.Parameters,
    Influent=settings.Influent,
    Setpoints=settings.Setpoints,
    Limits=settings.Limits,
    model=Model(
        equations=equations.EQUATIONS,
        states=STATES,
        ranges=np.array([(0 if n < SLUDGE_STATES else -MOST, MOST) for n in range(len(STATES))]),
        recorded={name: n for n, name in enumerate(STATES[:SLUDGE_STATES])},
        reported=equations.REPORTED,
        loads=("q_i", "s_i", "sewage"),
        constants=lambda c: equations.constants(c.plant, c.faults.toxic, c.faults.bulking, c.setpoints.c),
        start=equations.start,
        influent=influent.influent,
    ),
    actuators={"q_r": Actuator("recycle pump")},
    sensors={"s": 200.0, "x": 2000.0, "q_i": 2000.0, "s_i": 600.0},
    laws=(Fmbpc, ConstrainedFmbpc, Pi, Nmpc, Manual),
    signals=signals.SIGNALS,
    charts=signals.CHARTS,
    diagram=Diagram.beside(__file__),
    alarms=signals.ALARMS,
    permits={"s": "s_permit"},
    metrics=signals.METRICS,
    tracking="ise_x",
    spread={"mu": 10, "k_s": 10, "nnr": 10, "growth_yield": 5},
    automatic=lambda config: dict(zip(("influent.q_i", "influent.s_i"), influent.own_means(config), strict=True)),
    idle=lambda config: idle_for_pattern(config.influent.pattern),
    file_remarks=influent.file_remarks,
)
