"""The one kernel for any chain of tanks with a settler behind it. Units: d, m³, mg/l.

The state holds each tank's components. A layered settler adds the TSS of its layers, and then their solubles.
The layout is data in the array `p`, so a new one compiles nothing.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.extending import register_jitable

from wwtp_sim.core.arrays import Array, inlined, kernel
from wwtp_sim.process import asm1, asm2d
from wwtp_sim.process.biology import Biology
from wwtp_sim.process.figures import parameter

MOST = 20  # tanks, recycles or doses
LAYERS, FEED_LAYER = 10, 4  # counted from 0 at the top
_ASM1_SIZE = len(asm1.COMPONENTS)
_STABLE_STEP = 2.4  # Runge-Kutta 4 is stable up to 2.78 time constants a step

# `p` starts with the kinetics, at the water's temperature. Single numbers follow, and then rows of MOST places.
KINETICS_END, _ROWS = 2 * MOST, 3 * MOST
TANKS, RECYCLES, COMPONENTS, LAYERED, RETURN_TO, WASTE_FROM_TANK, SATURATION, Q_IN, Q_RETURN, Q_WASTE = range(40, 50)
AREA, DEPTH, V_0, V_MAX, R_H, R_P, F_NS, X_T, DOSES = range(50, 59)
WATER, TSS = _ROWS, _ROWS + MOST  # by component: the inflow's, and the solids in a unit
# By tank. REACTING is the share of its volume that does, FEED its share of the inflow; `route` writes the last two.
VOLUME, REACTING, KLA, FEED, THROUGH, ONWARD = range(_ROWS + 2 * MOST, _ROWS + 8 * MOST, MOST)
SOURCE, TARGET, FLOW = range(ONWARD + MOST, ONWARD + 4 * MOST, MOST)  # by recycle
DOSED, DOSE, SIZE = FLOW + MOST, FLOW + 3 * MOST, FLOW + 5 * MOST  # a state and its g/d; a dose may add to two

# The constants of Takács et al. (1991), as in BSM1.
SETTLING = {
    "v_0": (474.0, "Settling speed", "The scale of the settling law, v0.", "m/d", 100, 800),
    "v_max": (250.0, "Fastest settling", "No sludge sinks faster, v0′.", "m/d", 50, 500),
    "r_h": (5.76e-4, "Hindrance", "How crowding slows settling, r_h.", "l/mg", 2e-4, 1.2e-3),
    "r_p": (2.86e-3, "Flocculation", "How flocs form when dilute, r_p.", "l/mg", 1.5e-3, 6e-3),
    "f_ns": (2.28e-3, "Fines", "The share of solids that never settles, f_ns.", "", 0, 0.01),
    "x_t": (3000.0, "Blanket threshold", "Sludge above this hinders, X_t.", "mg/l", 1000, 6000),
}


def settling(name: str, section: str = "Settler") -> Any:
    return parameter(section, *SETTLING[name])


def laid_out(biology: Biology, kinetics: Array, tss: Array, volumes: Sequence[float], size: int = SIZE) -> Array:
    """A `p` with these tanks, all reacting, and the inflow to the first. The caller fills in the rest."""
    p, count = np.zeros(size), len(volumes)
    p[: len(kinetics)], p[TSS : TSS + len(tss)] = kinetics, tss
    p[TANKS], p[COMPONENTS], p[FEED] = count, len(biology.components), 1
    p[VOLUME : VOLUME + count], p[REACTING : REACTING + count] = volumes, 1
    return p


def set_settling(p: Array, constants: Sequence[float], bulking: float) -> None:
    """`constants` are those of `SETTLING`, and `bulking` is the share of the speed that is lost, in %."""
    p[V_0 : X_T + 1] = constants
    p[[V_0, V_MAX]] *= 1 - bulking / 100


def state_names(biology: Biology, tanks: Sequence[str], layered: bool) -> list[str]:
    layers = [f"settler layer {layer + 1}" for layer in range(LAYERS * layered)]
    return [
        *(f"{name} in {tank}" for tank in tanks for name in biology.components),
        *(f"TSS in {layer}" for layer in layers),
        *(f"{name} in {layer}" for layer in layers for name in biology.components if name.startswith("S_")),
    ]


@register_jitable
def whole(p: Array, place: int) -> int:
    """The bound tells the compiler that no index counts from the end."""
    return max(int(p[place]), 0)


@inlined
def route(p: Array) -> None:
    """Work out each tank's flows. No more is wasted than comes in, and no pump draws more than reaches it."""
    p[Q_WASTE], passing = min(p[Q_WASTE], p[Q_IN]), 0.0
    for tank in range(whole(p, TANKS)):
        passing += p[FEED + tank] * p[Q_IN] + p[Q_RETURN] * (tank == p[RETURN_TO])
        p[ONWARD + tank] = passing
    for n in range(whole(p, RECYCLES)):  # those that lead back
        for tank in range(whole(p, TARGET + n), whole(p, SOURCE + n)):
            p[ONWARD + tank] += p[FLOW + n]
    for n in range(whole(p, RECYCLES)):  # those that bypass tanks
        for tank in range(whole(p, SOURCE + n), whole(p, TARGET + n)):
            p[FLOW + n] = min(p[FLOW + n], p[ONWARD + tank])
        for tank in range(whole(p, SOURCE + n), whole(p, TARGET + n)):
            p[ONWARD + tank] -= p[FLOW + n]
    for tank in range(whole(p, TANKS)):
        p[THROUGH + tank] = p[ONWARD + tank]
    for n in range(whole(p, RECYCLES)):
        p[THROUGH + whole(p, SOURCE + n)] += p[FLOW + n]


@inlined
def solids(z: Array, at: int, p: Array) -> float:
    """The TSS of the components that start at `z[at]`."""
    total = 0.0
    for i in range(whole(p, COMPONENTS)):
        total += p[TSS + i] * z[at + i]
    return total


@kernel
def held(z: Array, p: Array) -> tuple[float, float]:
    """The solids in the tanks and in the settler, in g."""
    tanks, settler, count, size = 0.0, 0.0, whole(p, TANKS), whole(p, COMPONENTS)
    for tank in range(count):
        tanks += p[VOLUME + tank] * solids(z, tank * size, p)
    for layer in range(LAYERS * whole(p, LAYERED)):
        settler += p[AREA] * p[DEPTH] / LAYERS * z[count * size + layer]
    return tanks, settler


@inlined
def underflow(p: Array) -> float:
    return p[Q_RETURN] + p[Q_WASTE] * (1 - p[WASTE_FROM_TANK])


@inlined
def thickening(z: Array, p: Array, feed: float) -> tuple[float, float]:
    """The solids of the effluent and of the underflow, over those of the settler's feed."""
    if p[LAYERED]:
        first = whole(p, TANKS) * whole(p, COMPONENTS)
        return z[first] / max(feed, 1e-30), z[first + LAYERS - 1] / max(feed, 1e-30)
    if underflow(p) < 1e-9:  # they have no other way out
        return 1.0, 1.0
    return 0.0, 1 + (p[Q_IN] - p[Q_WASTE]) / underflow(p)


@kernel
def outlet(z: Array, p: Array, layer: int) -> Array:
    """The components that leave the settler's top layer, 0, or its bottom one."""
    count, size = whole(p, TANKS), whole(p, COMPONENTS)
    stream, last = np.empty(size), (count - 1) * size
    top, bottom = thickening(z, p, solids(z, last, p))
    dissolved = count * size + LAYERS + layer * (len(asm1.SOLUBLES) if size == _ASM1_SIZE else len(asm2d.SOLUBLES))
    for i in range(size):
        if i in asm1.PARTICULATES if size == _ASM1_SIZE else i in asm2d.PARTICULATES:
            stream[i] = z[last + i] * (bottom if layer else top)
        else:
            stream[i] = z[dissolved] if p[LAYERED] else z[last + i]
            dissolved += 1
    return stream


@inlined
def react(z: Array, p: Array, out: Array) -> None:
    """Write the biology's net rates in each tank."""
    for tank in range(whole(p, TANKS)):
        if p[COMPONENTS] == _ASM1_SIZE:
            asm1.react(z, tank * _ASM1_SIZE, p, out)
        else:
            asm2d.react(z, tank * len(asm2d.SOLUBLES + asm2d.PARTICULATES), p, out)


@inlined
def _carry(z: Array, p: Array, out: Array, solubles: Any, particulates: Any, oxygen: int) -> None:
    """Add what water, air and doses bring. It is compiled for each biology, whose sizes are then constants."""
    count, size = whole(p, TANKS), len(solubles) + len(particulates)
    last, dissolved = max(count - 1, 0) * size, count * size + LAYERS
    for tank in range(count):
        at, before, per_volume = tank * size, max(tank - 1, 0) * size, 1 / p[VOLUME + tank]
        reacting, fed, through = p[REACTING + tank], p[FEED + tank] * p[Q_IN], p[THROUGH + tank]
        passed = p[ONWARD + tank - 1] if tank else 0.0
        out[at + oxygen] += p[KLA + tank] * (p[SATURATION] - z[at + oxygen])
        for i in range(size):
            carried = fed * p[WATER + i] + passed * z[before + i] - through * z[at + i]
            out[at + i] = reacting * out[at + i] + carried * per_volume
    for n in range(whole(p, RECYCLES)):
        source, target = whole(p, SOURCE + n), whole(p, TARGET + n)
        dilution = p[FLOW + n] / p[VOLUME + target]
        for i in range(size):
            out[target * size + i] += dilution * z[source * size + i]
    for n in range(whole(p, DOSES)):
        out[whole(p, DOSED + n)] += p[DOSE + n] / p[VOLUME + whole(p, DOSED + n) // size]
    feed, target = solids(z, last, p), whole(p, RETURN_TO)
    dilution, thickened = p[Q_RETURN] / p[VOLUME + target], thickening(z, p, feed)[1]
    for i in particulates:
        out[target * size + i] += dilution * thickened * z[last + i]
    for n, i in enumerate(solubles):
        out[target * size + i] += dilution * z[dissolved + (LAYERS - 1) * len(solubles) + n if p[LAYERED] else last + i]
    if p[LAYERED]:
        up, down = (p[Q_IN] - p[Q_WASTE]) / p[AREA] * LAYERS / p[DEPTH], underflow(p) / p[AREA] * LAYERS / p[DEPTH]
        fed = dissolved + FEED_LAYER * len(solubles)
        for i in range(FEED_LAYER * len(solubles)):
            out[dissolved + i] = up * (z[dissolved + i + len(solubles)] - z[dissolved + i])
        for n, i in enumerate(solubles):
            out[fed + n] = (up + down) * (z[last + i] - z[fed + n])
        for i in range((LAYERS - FEED_LAYER - 1) * len(solubles)):
            out[fed + len(solubles) + i] = down * (z[fed + i] - z[fed + len(solubles) + i])
        _settle(z, p, out, count * size, feed, up, down)


@inlined
def _settle(z: Array, p: Array, out: Array, first: int, feed: float, up: float, down: float) -> None:
    """Takács et al. (1991): the water carries solids up or down from the feed, and they also sink."""
    flux_above, per_height = 0.0, LAYERS / p[DEPTH]
    for layer in range(LAYERS):
        i = max(first, 0) + layer
        if layer == FEED_LAYER:
            out[i] = (up + down) * (feed - z[i])
        else:
            out[i] = up * (z[i + 1] - z[i]) if layer < FEED_LAYER else down * (z[i - 1] - z[i])
        settleable = max(z[i] - p[F_NS] * feed, 0.0)
        speed = p[V_0] * (math.exp(-p[R_H] * settleable) - math.exp(-p[R_P] * settleable))
        flux = min(max(speed, 0.0), p[V_MAX]) * z[i] * per_height
        if layer:
            sinking = flux_above if layer <= FEED_LAYER and z[i] <= p[X_T] else min(flux_above, flux)
            out[i - 1] -= sinking
            out[i] += sinking
        flux_above = flux


@kernel
def slope(z: Array, p: Array, out: Array) -> None:
    """Of the tanks and the settler, once `route` has seen `p`."""
    react(z, p, out)
    if p[COMPONENTS] == _ASM1_SIZE:
        _carry(z, p, out, asm1.SOLUBLES, asm1.PARTICULATES, asm1.S_O)
    else:
        _carry(z, p, out, asm2d.SOLUBLES, asm2d.PARTICULATES, asm2d.S_O2)


@kernel
def longest_step(z: Array, p: Array, sample: float, fastest: float, circling: float) -> float:
    """An even part of the sample that is stable, if no other state of the plant relaxes faster than `fastest`.

    Water that circles mixes up to twice as fast as it passes a tank (Gershgorin), so any layout needs `circling` = 2.
    """
    size = whole(p, COMPONENTS)
    if p[LAYERED]:
        fastest = max(fastest, (2 * p[V_0] + circling * (p[Q_IN] + p[Q_RETURN]) / p[AREA]) * LAYERS / p[DEPTH])
    for tank in range(whole(p, TANKS)):
        at, kla = tank * size, p[KLA + tank]
        own = asm1.fastest(z, at, p, kla) if size == _ASM1_SIZE else asm2d.fastest(z, at, p, kla)
        fastest = max(fastest, p[REACTING + tank] * own + circling * p[THROUGH + tank] / p[VOLUME + tank])
    return sample / (np.floor(fastest * sample / _STABLE_STEP) + 1)
