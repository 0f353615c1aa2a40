"""Any layout against conservation laws, and against a second statement of the model under SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support.flowsheets import a2o, bsm1_layout, random_plant
from wwtp_sim import load_scenario, simulate, steady_state
from wwtp_sim.plants.flowsheet.equations import EQUATIONS
from wwtp_sim.plants.flowsheet.water import mean_load
from wwtp_sim.simulation.loop import Simulation

ASM2D = "S_O2 S_F S_A S_I S_NH4 S_N2 S_NO3 S_PO4 S_ALK X_I X_S X_H X_PAO X_PP X_PHA X_AUT X_MeOH X_MeP".split()  # noqa: SIM905
LIVING = ("X_H", "X_PAO", "X_AUT")
COD = dict.fromkeys(("S_F", "S_A", "S_I", "X_I", "X_S", "X_PHA", *LIVING), 1)
COD |= {"S_O2": -1, "S_NO3": -64 / 14, "S_N2": -24 / 14}
N = {"S_F": 0.03, "S_I": 0.01, "X_I": 0.02, "X_S": 0.04, "S_NH4": 1, "S_NO3": 1, "S_N2": 1} | dict.fromkeys(
    LIVING, 0.07
)
P = {"S_F": 0.01, "X_I": 0.01, "X_S": 0.01, "S_PO4": 1, "X_PP": 1, "X_MeP": 1 / 4.87} | dict.fromkeys(LIVING, 0.02)
TSS = {"X_I": 0.75, "X_S": 0.75, "X_PHA": 0.6, "X_PP": 3.23, "X_MeOH": 1, "X_MeP": 1} | dict.fromkeys(LIVING, 0.9)
ASM1_N = {"S_NH": 1, "S_NO": 1, "S_ND": 1, "X_ND": 1, "X_BH": 0.08, "X_BA": 0.08, "X_I": 0.06, "X_P": 0.06}
ASM1_COD = dict.fromkeys(("S_I", "S_S", "X_I", "X_S", "X_BH", "X_BA", "X_P"), 1) | {"S_O": -1, "S_NO": -4.57}
SEEDS = range(25)


def dosed(dose):
    """In g/d, or mol/d of alkalinity."""
    each = {"iron": {"X_MeOH": 1910, "S_ALK": -3000 / 55.85}, "S_ALK": {"S_ALK": 20}}.get(
        dose["of"], {dose["of"]: 1000}
    )
    return {name: amount * dose["rate"] for name, amount in each.items()}


def gained(plant, content):
    """What comes in less what leaves with water and sludge, in g/d at rest; and what comes in."""
    scenario = load_scenario(plant)
    signals, config = steady_state(scenario), scenario.config
    last, flow = plant["plant"]["tanks"][-1]["name"], 24 * signals["q_i"]
    water = dict(zip(scenario.plant.model.loads, mean_load(config), strict=True))
    passing = 1 - 1000 * signals["primary_kg_d"] / (flow * signals["influent.TSS"])
    fed = flow * sum(weight * water[name] * (passing if name[0] == "X" else 1) for name, weight in content.items())
    fed += sum(content.get(name, 0) * mass for dose in plant["plant"]["doses"] for name, mass in dosed(dose).items())
    solids = 24 * signals["q_e"] * signals["effluent.TSS"] + 1000 * signals["wasted_kg_d"]
    carriers = {"S": flow, "X": solids / signals[f"{last}.TSS"]}
    return fed - sum(weight * signals[f"{last}.{name}"] * carriers[name[0]] for name, weight in content.items()), fed


def transferred(plant):
    """The oxygen that the air dissolves, in g/d."""
    signals, celsius = steady_state(plant), plant["plant"]["temperature"]
    t, oxygen = (celsius + 273.15) / 100, "S_O" if plant["plant"]["biology"] == "asm1" else "S_O2"
    saturation = 0.9997743214 * 8 / 10.5 * 6791.5 * 56.12 * np.exp(-66.7354 + 87.4755 / t + 24.4526 * np.log(t))
    per_air = 24_000 * 1.293 * 0.2315 * 0.28 * 0.6 / 7.25958 * 1.024 ** (celsius - 20)
    names = [tank["name"] for tank in plant["plant"]["tanks"]]
    return sum(per_air * signals[f"{name}.air"] * (saturation - signals[f"{name}.{oxygen}"]) for name in names)


@pytest.mark.parametrize("seed", SEEDS)
def test_asm2d_conserves_cod_nitrogen_and_phosphorus_in_any_layout(seed):
    plant = random_plant(seed, "asm2d", most_tanks=6, loops=seed % 2)
    for content, through_the_air in ((COD, transferred(plant)), (N, 0), (P, 0)):
        net, fed = gained(plant, content)
        assert net == pytest.approx(through_the_air, abs=2e-5 * fed)


@pytest.mark.parametrize("seed", SEEDS)
def test_asm1_conserves_cod_nitrogen_and_charge_in_any_layout(seed):
    plant = random_plant(seed, "asm1", most_tanks=20 if seed % 5 == 0 else 8, loops=seed % 2)
    (gas, nitrogen), (demand, cod) = gained(plant, ASM1_N), gained(plant, ASM1_COD)
    assert -1e-6 * nitrogen < gas < nitrogen
    assert demand + (4.57 - 2.86) * gas == pytest.approx(transferred(plant), abs=2e-5 * cod)
    charge, brought = gained(plant, {"S_ALK": 1, "S_NH": -1 / 14, "S_NO": 1 / 14})
    assert charge == pytest.approx(0, abs=1e-6 * abs(brought))


def process(given, anoxic=False):
    """A row of the Petersen matrix, closed by the balances."""
    row = dict.fromkeys(ASM2D, 0.0) | given

    def surplus(content):
        return sum(weight * row[name] for name, weight in content.items())

    if anoxic:
        row["S_N2"] = -surplus(COD) / (40 / 14)
        row["S_NO3"] = -row["S_N2"]
    else:
        row["S_O2"] = surplus(COD)
    row["S_NH4"], row["S_PO4"] = -surplus(N), -surplus(P)
    row["S_ALK"] = (row["S_NH4"] - row["S_NO3"]) / 14 - row["S_A"] / 64 - (1.5 * row["S_PO4"] + row["X_PP"]) / 31
    return list(row.values())


def reactions(tanks, celsius):
    z = dict(zip(ASM2D, np.maximum(tanks, 1e-30).T, strict=True))

    def m(amount, half):
        return z.get(amount, 0) / (half + z.get(amount, 0)) if isinstance(amount, str) else amount / (half + amount)

    a, c = m("S_O2", 0.2), m("S_ALK", 0.1)
    n, g, h = (1 - a) * m("S_NO3", 0.5), c * m("S_NH4", 0.05) * m("S_PO4", 0.01), m(z["X_PHA"] / z["X_PAO"], 0.01)
    hydrolysis, pp = 3 * m(z["X_S"] / z["X_H"], 0.1) * z["X_H"], z["X_PP"] / z["X_PAO"]
    storing = 1.5 * m("S_PO4", 0.2) * c * h * m(np.maximum(0.34 - pp, 0), 0.02) * z["X_PAO"]
    lysis = {"X_I": 0.1, "X_S": 0.9}
    rows = [
        ({"X_S": -1, "S_F": 1}, False, hydrolysis * (a + 0.6 * n + 0.4 * (1 - a - n)), 1.0414),
        ({"S_F": -1, "S_A": 1}, False, 3 * (1 - a - n) * m("S_F", 4) * c * z["X_H"], 1.07177),
        ({"X_H": -1} | lysis, False, 0.4 * z["X_H"], 1.07177),
        ({"X_PAO": -1} | lysis, False, 0.2 * c * z["X_PAO"], 1.07177),
        ({"X_AUT": -1} | lysis, False, 0.15 * z["X_AUT"], 1.1161),
        ({"S_A": -1, "X_PHA": 1, "X_PP": -0.4}, False, 3 * m("S_A", 4) * c * m(pp, 0.01) * z["X_PAO"], 1.0414),
        ({"X_PP": -1}, False, 0.2 * c * z["X_PP"], 1.07177),
        ({"X_PHA": -1, "S_A": 1}, False, 0.2 * c * z["X_PHA"], 1.07177),
        ({"X_MeOH": -3.45, "X_MeP": 4.87}, False, z["S_PO4"] * z["X_MeOH"] - 0.6 * z["X_MeP"] * m("S_ALK", 0.5), 1),
    ]
    nitrifying = m("S_O2", 0.5) * m("S_NH4", 1) * m("S_PO4", 0.01) * m("S_ALK", 0.5) * z["X_AUT"]
    rows.append(({"X_AUT": 1, "S_NO3": 1 / 0.24}, False, nitrifying, 1.1107))
    for anoxic, heterotrophs, pao in ((False, a, a), (True, 0.8 * n, 0.6 * n)):
        for food in ("S_F", "S_A"):
            growth = 6 * m(food, 4) * z[food] / (z["S_F"] + z["S_A"]) * g * z["X_H"]
            rows.append(({food: -1.6, "X_H": 1}, anoxic, growth * heterotrophs, 1.07177))
        rows.append(({"X_PP": 1, "X_PHA": -0.2}, anoxic, storing * pao, 1.0414))
        rows.append(({"X_PAO": 1, "X_PHA": -1.6}, anoxic, g * h * z["X_PAO"] * pao, 1.0409))
    if not MATRIX:
        MATRIX.extend(process(given, anoxic) for given, anoxic, *_ in rows)
    return np.column_stack([rate * theta ** (celsius - 20) for *_, rate, theta in rows]) @ MATRIX


MATRIX = []
STEP_FED = {
    "kind": "flowsheet",
    "biology": "asm2d",
    "tanks": [
        {"name": "a", "volume": 1200, "feed": 0.7},
        {"name": "b", "volume": 1500, "feed": 0.3},
        {"name": "c", "volume": 4000, "kla": 160},
    ],
    "recycles": [
        {"name": "back", "from": "c", "to": "b", "flow": 30_000},
        {"name": "by", "from": "a", "to": "c", "flow": 2000},
    ],
    "doses": [{"name": "metal", "to": "c", "of": "X_MeOH", "rate": 200}],
    "sludge": {"return": 12_000, "waste": 500, "waste_from": "c"},
    "settler": {"kind": "ideal"},
}


def step_fed(_, state, q, water, celsius, saturation):
    a, b, c = tanks = state.reshape(3, -1)
    returned = c * np.where([name[0] == "X" for name in ASM2D], (q + 12_000 - 500) / 12_000, 1)
    onward = 0.7 * q + 12_000 - 2000
    carried = [
        0.7 * q * (water - a) + 12_000 * (returned - a),
        onward * (a - b) + 0.3 * q * (water - b) + 30_000 * (c - b),
        (onward + 0.3 * q + 30_000) * (b - c) + 2000 * (a - c) + 200_000 * (np.array(ASM2D) == "X_MeOH"),
    ]
    slopes = carried / np.array([[1200], [1500], [4000]]) + reactions(tanks, celsius)
    slopes[2, 0] += 160 * 1.024 ** (celsius - 15) * (saturation - c[0])
    return slopes.ravel()


def test_a_second_solver_follows_a_cold_storm_under_asm2d():
    events = [{"at_h": 0, "set": "plant.temperature", "value": 10}, {"at_h": 0.5, "set": "faults.storm", "value": 200}]
    simulation = Simulation(load_scenario({"plant": STEP_FED, "influent": {"pattern": "dry"}, "events": events}))
    start = theirs = simulation.state[:54].copy()
    for sample in range(96):
        simulation.step()
        load = simulation.loads_from(sample)[0]
        given = 24 * load[0], load[1:19], 10, 8.9128
        theirs = solve_ivp(step_fed, (0, 1 / 288), theirs, "LSODA", args=given, rtol=1e-7, atol=1e-8).y[:, -1]
        assert simulation.state[:54] == pytest.approx(theirs, rel=1e-3, abs=1e-4)
    assert abs(theirs[36 + 4] / start[36 + 4] - 1) > 0.5  # the ammonium did move


@pytest.mark.parametrize(
    "changes",
    [
        {"tanks.t3.in_service": 0.5},
        {"tanks.t1.in_service": 0},
        {"tanks.t4.in_service": 0, "settler.in_service": 0.5},
        {"settler.in_service": 0.25, "tanks.t2.volume": 3000},
    ],
)
def test_no_solids_are_made_or_lost_as_units_go_out_and_come_back(changes):
    usual = load_scenario(a2o()).config.flat()
    events = [{"at_h": 1, "set": f"plant.{key}", "value": value} for key, value in changes.items()]
    events += [{"at_h": 25, "set": f"plant.{key}", "value": usual[f"plant.{key}"]} for key in changes]
    columns = simulate(a2o() | {"events": events, "duration_h": 24 * 60}).columns
    leaving = (columns["wasted_kg_d"] + 24 * columns["q_e"] * columns["effluent.TSS"] / 1000) / 288
    for sample in (12, 300):
        assert abs(columns["solids_kg"][sample] - columns["solids_kg"][sample - 1]) < 2 * leaving[sample - 1]
    assert columns["mlss"][12] != pytest.approx(columns["mlss"][11], rel=0.01)
    assert columns["mlss"][-1] == pytest.approx(columns["mlss"][0], rel=2e-3)


def test_units_out_of_service_rest_as_a_plant_built_without_them():
    out, smaller = bsm1_layout(settler={"in_service": 0.8}), bsm1_layout(settler={"area": 1200})
    out["plant"]["tanks"][1]["in_service"], out["plant"]["tanks"][3]["in_service"] = 0, 0.5
    smaller["plant"]["tanks"][3]["volume"] /= 2
    del smaller["plant"]["tanks"][1]
    theirs, ours = steady_state(smaller), steady_state(out)
    for name in ("t5.S_NH", "t5.TSS", "effluent.TN", "effluent.TSS", "oxygen_kg_d", "power"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-6)
    assert ours["srt_d"] == pytest.approx(theirs["srt_d"], rel=4e-3)  # its bypass holds a little sludge


def test_a_new_layout_compiles_nothing():
    simulate(bsm1_layout() | {"duration_h": 3})
    before = [len(each.signatures) for each in EQUATIONS]
    for seed in range(100, 104):
        result = simulate(random_plant(seed) | {"duration_h": 3})
        assert result.scenario.plant.model.equations is EQUATIONS
    assert [len(each.signatures) for each in EQUATIONS] == before
