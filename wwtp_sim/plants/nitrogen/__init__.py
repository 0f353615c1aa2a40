"""A two-tank nitrogen-removal plant, after El Bahja, Vega and Tadeo (2022)."""

import numpy as np

from wwtp_sim.core.plant import Actuator, Diagram, Model, Plant
from wwtp_sim.plants.nitrogen import equations, influent, settings, signals
from wwtp_sim.plants.nitrogen.controllers import Manual, OneLayer, TwoLayer
from wwtp_sim.plants.nitrogen.equations import LOADS, STATES

# The paper takes every state and load to be measured.
_SENSORS = {"nh_2": 10.0, "no_1": 5.0, "o_2": 5.0, "q_in": 40_000.0, "nh_in": 60.0, "s_in": 150.0}
_SENSORS |= {"nh_1": 40.0, "s_1": 50.0, "o_1": 5.0, "no_2": 40.0, "s_2": 10.0}

PLANT = Plant(
    kind="nitrogen",
    label="Nitrogen removal",
    home="nitrogen-free",
    sample_h=24 * equations.SAMPLE_D,
    duration_h=72.0,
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
        ranges=np.tile([-1e-3, 1e5], (len(STATES), 1)),
        recorded={name: n for n, name in enumerate(STATES)},
        reported=equations.REPORTED,
        loads=LOADS,
        constants=lambda config: equations.constants(config.plant, config.faults.toxic),
        start=equations.start,
        influent=influent.influent,
        causes=dict.fromkeys(("nh_1", "nh_2"), "the influent has too little ammonium for its substrate"),
    ),
    actuators={"q_a": Actuator("recycle pump"), "kla": Actuator("blower")},
    sensors=_SENSORS,
    upsets=("toxic",),
    laws=(TwoLayer, OneLayer, Manual),
    signals=signals.SIGNALS,
    charts=signals.CHARTS,
    diagram=Diagram.beside(__file__),
    alarms=signals.ALARMS,
    permits={"nh_2": "nh_permit"},
    metrics=signals.METRICS,
    tracking="eq",
    cost="oci",
    spread={"mu_h": 10, "mu_a": 10, "k_s": 10, "y_h": 5},
    sample_work=20,
    file_remarks=influent.file_remarks,
    automatic=lambda config: {
        f"influent.{n}": level for n, level in zip(LOADS, influent.own_levels(config), strict=True)
    },
)
