"""A plant that its user describes: any chain of tanks with recycles, doses and settlers, under ASM1 or ASM2d."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.plant import Model, Plant
from wwtp_sim.plants.flowsheet import controllers, fmbpc, settings, signals, steady, water
from wwtp_sim.plants.flowsheet import equations as eq
from wwtp_sim.plants.flowsheet.diagram import diagram
from wwtp_sim.plants.flowsheet.layout import Layout, read_layout
from wwtp_sim.process import train

_SHORTEST_RETENTION_S = 1.0  # the integrator's steps must be shorter still


def _laid_out(table: Mapping[str, Any]) -> Plant:
    return _plant(read_layout(table))


def _model(layout: Layout) -> Model:
    biology, probed = layout.biology, layout.probed
    states = (*train.state_names(biology, layout.names, layout.layered), "MLSS", "SRT")
    recorded = {f"{name}.{c}": layout.state_of(k, c) for k, name in enumerate(layout.names) for c in biology.components}
    recorded |= {
        f"{r.name}.nitrate": layout.state_of(layout.anoxic_zone(r)[-1], biology.nitrate) for r in layout.recycles
    }
    recorded |= {"do": layout.state_of(probed, biology.oxygen), "nh4": layout.state_of(probed, biology.ammonium)}
    outlet = "settler layer 1" if layout.layered else layout.names[-1]
    for name, component in (("effluent.NH4", biology.ammonium), ("effluent.NO3", biology.nitrate)):
        recorded[name] = states.index(f"{component} in {outlet}")
    return Model(
        equations=eq.EQUATIONS,
        states=states,
        # ASM1 goes on without alkalinity or ammonium, and a metal salt takes alkalinity that may not be there.
        ranges=np.array([(-1e6 if name.startswith(("S_ALK ", "S_NH ")) else -1.0, 1e6) for name in states]),
        recorded=recorded | {"mlss": len(states) + eq.MLSS, "srt_mean": len(states) + eq.SRT},
        reported=eq.reported(layout),
        loads=("q_i", *biology.components, "nh4_load", "temperature", "price"),
        undiluted=("S_ALK", "nh4_load", "temperature", "price"),
        constants=lambda config: eq.constants(config.plant, config.faults.toxic, config.faults.bulking),
        start=steady.start,
        influent=water.influent,
        resize=eq.resize,
    )


def _check(config: AnyConfig) -> None:
    """The usual flows must be possible at the mean inflow."""
    water.check(config)
    plant, inflow, p = config.plant, water.mean_flow(config), config.constants.copy()
    layout, loops = plant.layout, controllers.usual_loops(config)
    fixed = {name: pid.bias + pid.ratio * inflow / 24 for name, pid in loops.items() if pid.bias is not None}
    flows = [fixed.get(f"{recycle.name}.flow", 0.0) for recycle in layout.recycles]
    if fixed.get("was", 0) >= inflow:
        raise InputError(f"plant.sludge.waste draws {fixed['was']:g} m³/d, but only {inflow:g} m³/d flows in.")
    p[train.Q_IN], p[train.Q_RETURN], p[train.FLOW : train.FLOW + len(flows)] = inflow, fixed["ras"], flows
    train.route.py_func(p)  # type: ignore[attr-defined]  # as Python, so that a check loads no kernel
    for recycle, asked, drawn in zip(layout.recycles, flows, p[train.FLOW :], strict=False):
        if drawn < asked * (1 - 1e-9):
            raise InputError(
                f"plant.recycles.{recycle.name}.flow draws {asked:g} m³/d, but only {drawn:g} m³/d flows on from there."
            )
    for name, volume, through in zip(layout.names, p[train.VOLUME :], p[train.THROUGH :], strict=False):
        if not through > 0:
            raise InputError(f"plant.tanks.{name}.feed is 0, and no other water reaches that tank.")
        if 86_400 * volume / through < _SHORTEST_RETENTION_S:
            raise InputError(f"plant.tanks.{name}.volume is too small: {through:g} m³/d would pass it within a second.")


@lru_cache(maxsize=128)
def _plant(layout: Layout) -> Plant:
    declared, oxygen = signals.signals(layout), layout.biology.oxygen
    sensors = {f"{name}.{oxygen}": 10.0 for name in layout.names} | {"nh4": 20.0}
    sensors |= {f"{recycle.name}.nitrate": 20.0 for recycle in layout.recycles}
    sensors |= {"mlss": 10_000.0, "srt_mean": 50.0, "q_i": 10_000.0}
    sensors |= {"nh4_load": 10_000.0, "effluent.NH4": 20.0, "effluent.NO3": 40.0}
    loops, manual = controllers.laws(layout, {signal.name: signal for signal in declared})
    return Plant(
        kind="flowsheet",
        label="My plant",
        home="pre-denitrification",
        sample_h=settings.SAMPLE_MIN / 60,
        duration_h=336.0,
        speed=3.0,
        window_h=96.0,
        head_start_h=48.0,
        Parameters=settings.parameters(layout),
        Influent=settings.influent(layout),
        Setpoints=settings.Setpoints,
        Limits=settings.limits(layout),
        model=_model(layout),
        actuators=controllers.actuators(layout),
        sensors=sensors,
        laws=(loops, fmbpc.law(layout, loops), manual),
        signals=declared,
        charts=signals.charts(layout),
        diagram=diagram(layout),
        alarms=signals.alarms(layout),
        troubles=signals.troubles(layout),
        board=("mlss", "srt_d", "ras", "was", "do", "blanket" if layout.layered else "air"),
        permits=settings.permits(layout),
        metrics=signals.metrics(layout),
        tracking="mean_nh4",
        cost="money",
        spread={"mu_h": 10, "mu_a": 10, "b_a": 10, "y_h": 5, "settler.svi": 15},
        sample_work=1 + len(layout.tanks) * len(layout.biology.components) // 70,
        start_work=500 * len(layout.tanks),
        laid_out=_laid_out,
        check=_check,
        automatic=lambda config: {"influent.q_i": water.own_flow(config)},
        idle=controllers.plant_idle,
        file_remarks=water.file_remarks,
    )


PLANT = _laid_out({})
