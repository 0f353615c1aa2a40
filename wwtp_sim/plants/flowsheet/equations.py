"""A user's layout on the general kernel, and what a sample reports. Units: d, m³, mg/l.

The inputs are each tank's air, each recycle's flow, each dose's rate, the RAS, the WAS and the cascade's DO set-point.
A load is the inflow in m³/h, its components, its ammonium in kg/d, its temperature and the price of power.
The state ends with two readings.
"""

import math

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.numerics.ode import compile_equations
from wwtp_sim.plants.flowsheet.layout import IRON, Layout
from wwtp_sim.plants.flowsheet.settings import BSM1_SVI, SAMPLE_MIN, Parameters
from wwtp_sim.process import aeration, figures, train
from wwtp_sim.process.biology import CACO3_PER_MOL
from wwtp_sim.process.figures import ratio
from wwtp_sim.process.settling import daigger, primary_removal
from wwtp_sim.process.train import LAYERS, MOST, whole

SAMPLE_D = SAMPLE_MIN / 1440
MLSS, SRT = -2, -1  # in the state: a quick reading, and a running mean
MLSS_LAG_D, SRT_LAG_D = 2 / 1440, 0.5
_LONGEST_SRT, _MOST_KLA = 9999.0, 5000.0
_CHANNEL = 0.002  # of all tanks' volume: a tank out of service is bypassed through so much, in which nothing reacts
_IRON = (("X_MeOH", 1910.0), ("S_ALK", -3000 / 55.85))  # for a kg: g of Fe(OH)₃, and the mol that its acid takes

# What follows the kernel's own part of `p`: rows by constant, by component and by dose, and then single numbers.
LOG_THETA, _FIGURES = train.SIZE, ("COD", "BOD", "NH4", "NO3", "TN", "TP")
SETTLES, COD, BOD, NH4, NO3, TN, TP, PRICE, _SINGLE = range(LOG_THETA + 2 * MOST, LOG_THETA + 11 * MOST, MOST)
REFERENCE_C, TRANSFER, BLOWER_KW, PRIMARY, DISPOSAL, OXYGEN, NITRIFIERS, ALKALINITY, SIZE = range(_SINGLE, _SINGLE + 9)


def transfer(plant: Parameters) -> float:
    return aeration.transfer(getattr(plant, "air.efficiency"), getattr(plant, "air.alpha"))


def constants(plant: Parameters, toxic: float = 0.0, bulking: float = 0.0) -> Array:
    """`toxic` and `bulking` are the shares of growth and of settling that are lost, in %."""
    layout, values, reacting, built = plant.layout, dict(plant), np.array(plant.volumes()), plant.by_tank("volume")
    biology = layout.biology
    contents = {name: biology.vector(each) for name, each in biology.contents(plant).items()}
    volumes = np.maximum(reacting, np.minimum(built, _CHANNEL * sum(built)))
    p = train.laid_out(biology, biology.constants(plant, toxic), contents["TSS"], volumes.tolist(), SIZE)
    train.set_settling(p, [values[f"settler.{name}"] for name in train.SETTLING], bulking)
    p[train.R_H] *= daigger(values["settler.svi"])[1] / daigger(BSM1_SVI)[1]
    doses = [each for dose in layout.doses for each in _dosed(layout, dose.target, dose.of)]
    rows = {
        train.REACTING: reacting / volumes,
        train.FEED: np.array(plant.feeds()) / sum(plant.feeds()),
        train.SOURCE: [recycle.source for recycle in layout.recycles],
        train.TARGET: [recycle.target for recycle in layout.recycles],
        train.DOSED: [place for place, _ in doses],
        train.DOSE: [amount for _, amount in doses],
        train.RECYCLES: [len(layout.recycles)],
        train.DOSES: [len(doses)],
        train.LAYERED: [layout.layered, layout.return_to, layout.waste_from_tank],
        train.AREA: [values["settler.area"] * values["settler.in_service"], values["settler.depth"]],
        LOG_THETA: [math.log(biology.thetas.get(name, 1)) for name in biology.Kinetics.model_fields],
        SETTLES: [name.startswith("X_") for name in biology.components],
        **{row: contents.get(name, []) for row, name in zip(range(COD, PRICE, MOST), _FIGURES, strict=True)},
        PRICE: [plant.of("doses", dose.name, "price") for dose in layout.doses],
        REFERENCE_C: [biology.reference_c, transfer(plant)],
        BLOWER_KW: [aeration.blower_kw(values["air.depth"], values["air.blower_efficiency"])],
        PRIMARY: [values["primary.volume"] * values["primary.in_service"], values["tariff.sludge"]],
        OXYGEN: [biology.place(name) for name in (biology.oxygen, biology.nitrifiers, "S_ALK")],
    }
    for first, row in rows.items():
        p[first : first + len(row)] = row
    return p


def _dosed(layout: Layout, tank: int, of: str) -> list[tuple[int, float]]:
    """The two states that a dose adds to, and how much a kilogram adds."""
    effects = _IRON if of == IRON else ((of, 1000 / (CACO3_PER_MOL if of == "S_ALK" else 1)), (of, 0.0))
    return [(layout.state_of(tank, name), amount) for name, amount in effects]


def resize(state: Array, before: Array, after: Array) -> None:
    """No solids are made or lost as lanes and settlers go out of service or come back.

    Those of an emptied unit go to the tanks that stay. A lane is refilled from them, and a settler with water.
    """
    count, size = int(after[train.TANKS]), int(after[train.COMPONENTS])
    old, new = (p[train.VOLUME : train.VOLUME + count] for p in (before, after))
    was, now = (p[train.AREA] * p[train.DEPTH] * p[train.LAYERED] for p in (before, after))
    if (old == new).all() and was == now:
        return
    tanks, tss = state[: count * size].reshape(count, size), after[train.TSS : train.TSS + size]
    solids = old @ tanks
    if was:
        layers = state[count * size : count * size + LAYERS]
        solids += max(was - now, 0) * layers.mean() * tanks[-1] / max(tanks[-1] @ tss, 1e-30)
        layers *= min(was / now, 1)
    scaled = (after[SETTLES : SETTLES + size] > 0) & (new @ tanks > 0)
    tanks[:, scaled] *= solids[scaled] / (new @ tanks)[scaled]
    state[MLSS] = new @ tanks @ tss / new.sum()


@kernel
def prepare(inputs: Array, load: Array, constants: Array) -> Array:
    p, celsius = constants.copy(), load[len(load) - 2]
    tanks, recycles = whole(p, train.TANKS), whole(p, train.RECYCLES)
    for i in range(train.KINETICS_END):
        if p[LOG_THETA + i]:
            p[i] *= math.exp(p[LOG_THETA + i] * (celsius - p[REFERENCE_C]))
    p[train.SATURATION], warmth = aeration.saturation(celsius), aeration.KLA_THETA ** (celsius - 15)
    for tank in range(tanks):
        volume = p[train.VOLUME + tank] * p[train.REACTING + tank]
        p[train.KLA + tank] = warmth * min(inputs[tank] * p[TRANSFER] / volume, _MOST_KLA) if volume else 0.0
    for n in range(recycles):
        p[train.FLOW + n] = inputs[tanks + n]
    for n in range(whole(p, train.DOSES)):
        p[train.DOSE + n] *= inputs[tanks + recycles + n // 2]
    p[train.Q_IN], p[train.Q_RETURN], p[train.Q_WASTE] = 24 * load[0], inputs[len(inputs) - 3], inputs[len(inputs) - 2]
    removed = primary_removal(60 * p[PRIMARY] / max(load[0], 1e-30)) if p[PRIMARY] else 0.0
    for i in range(whole(p, train.COMPONENTS)):
        p[train.WATER + i] = load[1 + i] * (1 - removed * p[SETTLES + i])
    train.route(p)
    return p


@kernel
def _solids(z: Array, p: Array) -> tuple[float, float, float, float]:
    """The MLSS, the SRT, the underflow's TSS, and the solids wasted in g/d."""
    count, volume, in_tanks, feed = whole(p, train.TANKS), 0.0, 0.0, 0.0
    for tank in range(count):
        feed = train.solids(z, tank * whole(p, train.COMPONENTS), p)
        volume, in_tanks = volume + p[train.VOLUME + tank], in_tanks + p[train.VOLUME + tank] * feed
    top, bottom = train.thickening(z, p, feed)
    wasted = p[train.Q_WASTE] * feed * (1.0 if p[train.WASTE_FROM_TANK] else bottom)
    leaving = max(wasted + (p[train.Q_IN] - p[train.Q_WASTE]) * feed * top, in_tanks / _LONGEST_SRT, 1e-30)
    return in_tanks / volume, in_tanks / leaving, feed * bottom, wasted


@kernel
def slope(z: Array, inputs: Array, load: Array, p: Array, out: Array) -> None:
    train.slope(z, p, out)
    mlss, srt, _, _ = _solids(z, p)
    out[MLSS], out[SRT] = (mlss - z[MLSS]) / MLSS_LAG_D, (min(srt, 400.0) - z[SRT]) / SRT_LAG_D


@kernel
def longest_step(z: Array, inputs: Array, load: Array, p: Array) -> float:
    return train.longest_step(z, p, SAMPLE_D, 1 / MLSS_LAG_D, 2.0)


def reported(layout: Layout) -> tuple[str, ...]:
    """In the order of `report`."""
    return (
        *(f"{name}.TSS" for name in layout.names),
        *(f"effluent.{name}" for name in ("COD", "BOD", "TN", "TSS")),
        *(f"influent.{name}" for name in ("COD", "NH4", "TKN", "TSS")),
        *("q_e", "srt_d", "ras_tss", "wasted_kg_d", "primary_kg_d", "solids_kg", "oxygen_kg_d", "nitrifiers"),
        *("alkalinity", "food_to_mass", "return_ratio", "air", "blower_power", "power", "cost"),
        *("effluent.TP", "influent.TP") * (layout.biology_kind == "asm2d"),
        *("blanket", "blanket_share") * layout.layered,
    )


@kernel
def _content(water: Array, at: int, row: int, p: Array) -> float:
    total = 0.0
    for i in range(whole(p, train.COMPONENTS)):
        total += p[row + i] * water[at + i]
    return total


@kernel
def _blanket(z: Array, p: Array, first: int, feed: float) -> float:
    """The share of the depth below the highest point at which the solids are half of the feed's."""
    for layer in range(LAYERS):
        if z[first + layer] > feed / 2:
            if not layer:
                return 1.0
            below, above = z[first + layer], z[first + layer - 1]
            return (LAYERS - layer - 0.5 + (below - feed / 2) / (below - above)) / LAYERS
    return 0.0


@kernel
def _running_costs(inputs: Array, p: Array) -> tuple[float, float, float]:
    """All the air, the power of pumps and mixers in kW, and the money for doses a day."""
    tanks, recycles = whole(p, train.TANKS), whole(p, train.RECYCLES)
    air, dosing = 0.0, 0.0
    power = (figures.RETURN_ENERGY * p[train.Q_RETURN] + figures.WASTE_ENERGY * p[train.Q_WASTE]) / 24
    for tank in range(tanks):
        air += inputs[tank]
        if p[train.KLA + tank] < figures.MIXED_BELOW_KLA:
            power += figures.MIXER_KW_PER_M3 * p[train.VOLUME + tank] * p[train.REACTING + tank]
    for n in range(recycles):
        power += figures.RECYCLE_ENERGY * p[train.FLOW + n] / 24
    for n in range(whole(p, train.DOSES) // 2):
        dosing += p[PRICE + n] * inputs[tanks + recycles + n]
    return air, power, dosing


@kernel
def report(z: Array, inputs: Array, load: Array, p: Array, later: Array, out: Array) -> None:
    count, size, q_i = whole(p, train.TANKS), whole(p, train.COMPONENTS), p[train.Q_IN]
    rates, volume, uptake, nitrifiers, alkalinity = np.empty(len(z)), 0.0, 0.0, 0.0, np.inf
    train.react(z, p, rates)
    for tank in range(count):
        at, own = tank * size, p[train.VOLUME + tank]
        out[tank], volume = train.solids(z, at, p), volume + own
        uptake -= own * p[train.REACTING + tank] * rates[at + whole(p, OXYGEN)]
        nitrifiers += own * z[at + whole(p, NITRIFIERS)]
        alkalinity = min(alkalinity, z[at + whole(p, ALKALINITY)])
    effluent, (in_tanks, in_settler) = train.outlet(z, p, 0), train.held(z, p)
    (_, srt, ras_tss, wasted), (air, power, dosing) = _solids(z, p), _running_costs(inputs, p)
    primary = q_i * (train.solids(load, 1, p) - train.solids(p, train.WATER, p))
    power += air * p[BLOWER_KW]
    cost = 24 * power * load[len(load) - 1] + dosing + p[DISPOSAL] * (wasted + primary) / 1e6
    food = q_i * _content(p, train.WATER, BOD, p) * (0.65 / 0.25)  # BSM1's BOD5 of an influent
    at = count
    for row in (COD, BOD, TN, train.TSS):
        out[at], at = _content(effluent, 0, row, p), at + 1
    for value in (
        _content(load, 1, COD, p), _content(load, 1, NH4, p), _content(load, 1, TN, p) - _content(load, 1, NO3, p),
        train.solids(load, 1, p), (q_i - p[train.Q_WASTE]) / 24, srt, ras_tss, wasted / 1000, primary / 1000,
        (in_tanks + in_settler) / 1000, uptake / 1000, nitrifiers / volume, CACO3_PER_MOL * alkalinity,
        ratio(food, in_tanks), ratio(100 * p[train.Q_RETURN], q_i), air, air * p[BLOWER_KW], power, cost,
    ):  # fmt: skip
        out[at], at = value, at + 1
    if len(out) - at > 2 * p[train.LAYERED]:
        out[at], out[at + 1], at = _content(effluent, 0, TP, p), _content(load, 1, TP, p), at + 2
    if p[train.LAYERED]:
        share = _blanket(z, p, count * size, out[count - 1])
        out[at], out[at + 1] = share * p[train.DEPTH], 100 * share


EQUATIONS = compile_equations(slope, longest_step, report, SAMPLE_D, prepare=prepare)
