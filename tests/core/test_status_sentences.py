"""The status never contradicts the plot: each claim in it is checked against the row that the plot draws."""

import random
import re
from functools import cache

import numpy as np
import pytest

from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.errors import SimulationError
from wwtp_sim.plants.manresa.equations import steady_curve
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.teaching import library

CASES = [(plant, controller) for plant in PLANTS for controller in plant_of(plant).controllers]
RUNS, SAMPLES, CHANGES = 12, 160, 8
NUMBER = r"(\d+(?:\.\d+)?)"

# By plant: the column that a word means, and how far from its set-point it may be called held, in mg/l.
OUTPUTS = {
    "flowsheet": {},
    "manresa": {"substrate": ("s", 2), "biomass": ("x", 20)},
    "reduced-asm1": {"biomass": ("x", 2)},
    "bsm1": {"oxygen": ("s_o", 0.1), "nitrate": ("s_no", 0.2)},
    "nitrogen": {"oxygen": ("o_2", 0.05), "nitrate": ("no_1", 0.05), "ammonium": ("nh_2", None)},
}
ACTUATORS = {
    "manresa": {"pump": "q_r"},
    "reduced-asm1": {"pump": "q_w"},
    "bsm1": {"air": "kla", "blower": "kla", "recycle": "q_a", "pump": "q_a"},
    "nitrogen": {"blower": "kla", "recycle": "q_a", "pump": "q_a"},
}
CEILINGS = {"substrate": ("s", "s_max"), "ammonium": ("nh_2", "nh_max")}
EFFLUENT = {"ammonium": "s_nh", "total nitrogen": "n_tot", "solids": "tss", "COD": "cod", "BOD5": "bod"}
# What a user may change, with its range. No minimum here can pass its maximum.
RANGES = {
    "flowsheet": {"limits.nh4_permit": (0.1, 4), "limits.tn_permit": (5, 18), "influent.q_i": (500, 1500)},
    "manresa": {
        "setpoints.s": (35, 90),
        "setpoints.x": (1400, 2400),
        "limits.q_r_max": (450, 1600),
        "limits.q_r_min": (0, 450),
        "limits.q_r_rate": (5, 200),
        "limits.s_max": (50, 80),
        "influent.q_i": (900, 1700),
        "influent.s_i": (250, 480),
    },
    "reduced-asm1": {
        "setpoints.x": (1470, 1540),
        "limits.q_w_max": (26, 150),
        "limits.q_w_min": (0, 26),
        "influent.q_i": (600, 1000),
        "influent.s_i": (150, 250),
    },
    "bsm1": {
        "setpoints.s_o": (0.5, 4),
        "setpoints.s_no": (0.5, 2),
        "limits.kla_max": (100, 360),
        "limits.kla_min": (0, 100),
        "limits.q_a_max": (12_000, 60_000),
        "limits.q_a_min": (0, 12_000),
        "limits.s_nh_permit": (1, 8),
        "limits.n_tot_permit": (16, 30),
        "influent.q_i": (500, 1100),
    },
    "nitrogen": {
        "setpoints.o_2": (0.4, 3),
        "setpoints.no_1": (0.5, 3),
        "limits.kla_max": (80, 300),
        "limits.kla_min": (0, 50),
        "limits.q_a_max": (12_000, 60_000),
        "limits.q_a_min": (0, 8000),
        "limits.nh_max": (1.5, 6),
        "influent.nh_in": (25, 40),
        "influent.q_in": (14_000, 24_000),
    },
}


def random_change(plant, chance):
    if chance.random() < 0.7:
        key, (low, high) = chance.choice(list(RANGES[plant.kind].items()))
        return key, round(chance.uniform(low, high), 1)
    if chance.random() < 0.2:
        actuator = chance.choice([name for name, about in plant.actuators.items() if about.machine])
        return chance.choice(
            [("faults.toxic", 30), (f"faults.{actuator}_stuck", True), (f"faults.{actuator}_strength", 80)]
        )
    sensor, span = chance.choice(list(plant.sensors.items()))
    faults = {"bias": span * chance.uniform(-0.2, 0.2), "drift": span * chance.uniform(-1, 1), "noise": span / 50}
    fault, value = chance.choice([*faults.items(), ("freeze", True), ("delay_h", 10 * plant.sample_h)])
    return f"faults.{sensor}_{fault}", value


@cache
def told(kind, controller):
    """Each row of some random runs, with its sentence and the plant's constants."""
    plant, found = plant_of(kind), []
    presets = [{}, *(preset.settings for preset in plant_of(kind).controllers[controller].presets)]
    for seed in range(RUNS):
        chance = random.Random(f"{kind} {controller} {seed}")
        tuning = {f"controller.{name}": value for name, value in presets[seed % len(presets)].items()}
        start = built_in(plant.home).with_events(()).with_settings({"controller.kind": controller} | tuning)
        times = sorted(plant.sample_h * chance.randrange(1, SAMPLES) for _ in range(CHANGES))
        simulation = Simulation(start.with_events(Event(at_h, *random_change(plant, chance)) for at_h in times))
        for _ in range(SAMPLES):
            try:
                row = simulation.step()
            except SimulationError:
                break
            found.append((simulation.status(row), row, simulation.constants))
    assert len(found) > 0.9 * RUNS * SAMPLES
    return found


def is_shown_as(value, text):
    return abs(value - float(text)) <= 0.5001 * 10.0 ** -len(text.partition(".")[2])


def on_limit(row, name, side):
    return row[name] == pytest.approx(row[f"{name}_{side[:3]}"], rel=1e-5, abs=1e-2)


def own_plants_claims(text, row):
    figures = {"ammonium": "NH4", "total nitrogen": "TN", "solids": "TSS", "COD": "COD", "BOD5": "BOD"}
    if "within its permit" in text:
        yield "permit", all(row[f"effluent.{name}"] <= row[f"{name.lower()}_permit"] for name in figures.values())
    for value, word, permit in re.findall(rf"has {NUMBER} mg/l of ([\w ]+), above its permit of {NUMBER}", text):
        yield "permit", is_shown_as(row[f"effluent.{figures[word]}"], value) and float(value) > float(permit)


def claims(kind, text, row):
    """What the sentence asserts of this row, each with whether it is so."""
    if kind == "flowsheet":
        yield from own_plants_claims(text, row)
        return
    column = {word: name for word, (name, _) in OUTPUTS[kind].items()}
    error = {word: row[name] - row.get(f"{name}_setpoint", np.nan) for word, name in column.items()}
    held = re.findall(r"holds the (oxygen|nitrate|biomass|substrate)(?: and the (\w+))?", text)
    held += re.findall(r"(\w+) and (\w+) follow", text)
    for word in {word for words in held for word in words if word}:
        yield "holds", abs(error[word]) <= OUTPUTS[kind][word][1]
    for word, value, side, goal in re.findall(rf"the (\w+) is {NUMBER} mg/l, (\w+) its set-point of {NUMBER}", text):
        right = is_shown_as(row[column[word]], value) and float(goal) == row[f"{column[word]}_setpoint"]
        yield "is off", right and (side == "above") == (error[word] > 0) == (float(value) > float(goal))
    for word, side in re.findall(r"the (\w+) is not (above|below) its set-point", text):
        yield "is not off", error[word] * (1 if side == "above" else -1) <= 0
    for words, sign in (("can fall no faster", 1), ("can rise only", -1)):
        if words in text:
            yield words, sign * error["biomass"] > 0
    if "starves" in text:
        yield "starves", error["oxygen"] < 0
    for word, value in re.findall(rf"with the (\w+) at {NUMBER}", text):
        yield "value", is_shown_as(row[column[word]], value)

    for word, side in re.findall(r"(\w+) is at its (maximum|minimum)", text):
        yield "on a limit", on_limit(row, ACTUATORS[kind][word], side)
    if "No limit binds" in text:
        free = all(row[f"{name}_min"] < row[name] < row[f"{name}_max"] for name in ACTUATORS[kind].values())
        yield "no limit", free and not (row["saturated"] or row.get("at_ceiling"))

    for word, side in re.findall(r"(\w+) is (?:[\d.]+ mg/l )?(above|below) its ceiling", text):
        yield "ceiling", (side == "above") == np.greater(*(row[name] for name in CEILINGS[word]))
    if "keep the substrate below it" in text:
        yield "under the ceiling", row["s"] <= row["s_max"]
    if "ammonium's ceiling governs" in text:
        yield "at the ceiling", -0.5 < row["nh_2"] - row["nh_max"] <= (0 if "under it" in text else 0.1)
    if "ammonium rise to its ceiling" in text:
        yield "under the ceiling", row["nh_2"] < row["nh_max"]

    if "within its permit" in text:
        yield "permit", all(row[f"{name}_e"] <= row[f"{name}_permit"] for name in EFFLUENT.values())
    for value, word, permit in re.findall(rf"has {NUMBER} mg/l of ([\w ]+), above its permit of {NUMBER}", text):
        yield "permit", is_shown_as(row[f"{EFFLUENT[word]}_e"], value) and float(value) > float(permit)
    if "ammonium is above its permit" in text:
        yield "permit", row["nh_2"] > row["nh_permit"]


@pytest.mark.parametrize(("kind", "controller"), CASES)
def test_every_claim_is_true_of_its_row(kind, controller):
    judged = [(claim, so, text) for text, row, _ in told(kind, controller) for claim, so in claims(kind, text, row)]
    assert {claim: text for claim, so, text in judged if not so} == {}
    assert judged or controller in ("manual", "external")


@pytest.mark.parametrize("kind", ACTUATORS)
def test_the_runs_meet_loops_that_hold_and_loops_that_do_not(kind):
    runs = (told(kind, controller) for controller in plant_of(kind).controllers)
    met = {claim for run in runs for text, row, _ in run for claim, _ in claims(kind, text, row)}
    assert met >= {"holds", "is off", "on a limit", "no limit"}


@pytest.mark.parametrize(("kind", "controller"), CASES)
def test_a_wrong_sensor_is_named_with_both_of_its_lines(kind, controller):
    plant, named = plant_of(kind), 0
    columns = {signal.label: signal.name for signal in plant.signals if signal.name in plant.sensors}
    for text, row, _ in told(kind, controller):
        if found := re.search(rf"\. ([^.]+): the sensor reads {NUMBER} \S+, but the true value is {NUMBER}\.$", text):
            name, named = columns[found[1]], named + 1
            assert is_shown_as(row[f"{name}_measured"], found[2]), text
            assert is_shown_as(row[name], found[3]), text
            assert found[2] != found[3]
        else:
            assert all(abs(row.get(f"{n}_measured", row[n]) - row[n]) < s / 50 for n, s in plant.sensors.items()), text
    assert named


@pytest.mark.parametrize("kind", ["manresa", "reduced-asm1"])
def test_a_steady_value_is_called_that_and_stands_beside_the_present_one(kind):
    rows = [(text, row) for controller in plant_of(kind).controllers for text, row, _ in told(kind, controller)]
    steady = [(text, row) for text, row in rows if re.search(r"(about|near) \d", text)]
    assert steady
    for text, row in steady:
        assert "in the long run" in text
        if found := re.search(rf"(\w+) set-point is (\w+) .*about {NUMBER} mg/l; [sx] is {NUMBER} now", text):
            name = OUTPUTS[kind][found[1]][0]
            above = found[2] == "above" or (found[2] == "beyond" and "minimum" in text)
            assert (row[f"{name}_setpoint"] - float(found[3])) * (1 if above else -1) > 0, text
            assert is_shown_as(row[name], found[4]), text
        else:
            assert "by hand" in text


def test_manresas_long_run_is_that_of_the_true_load():
    said = [each for each in told("manresa", "fmbpc") if "(about" in each[0]][::10]
    assert any("q_i_measured" in row for _, row, _ in said)
    for text, row, constants in said:
        word, side, edge = re.search(rf"(\w+) set-point is (\w+) .*about {NUMBER}", text).groups()
        flows = np.linspace(row["q_r_min"], row["q_r_max"], 200)
        values = steady_curve(constants, flows, row["q_i"], row["s_i"])[:, ("substrate", "biomass").index(word)]
        assert float(edge) == pytest.approx(values.max() if side == "above" else values.min(), rel=0.015), text


def test_a_drifting_probe_is_not_said_to_hold_the_oxygen():
    simulation = Simulation(library.drills().found["3-failing-sensor"].scenario)
    row = simulation.step()
    while row["s_o"] > 1.16:
        row = simulation.step()
    assert simulation.status(row) == (
        f"No limit binds, but the oxygen is {row['s_o']:.2f} mg/l, below its set-point of 2. Oxygen, tank 5: "
        f"the sensor reads {row['s_o_measured']:.2f} mg/l, but the true value is {row['s_o']:.2f}."
    )


def test_the_lesson_that_points_to_the_status_finds_there_what_it_promises():
    rounds = library.lessons().found["3-a-fuzzy-model"].rounds
    [chosen] = [each for each in rounds if "the status said so" in each.texts["explain"]]
    scenario = chosen.stage.with_changes(chosen.try_.settings)
    simulation = Simulation(scenario)
    shown = [(simulation.status(row := simulation.step()), row) for _ in range(scenario.samples)]
    outside = [text for text, row in shown if row["outside_model"] and row["time_h"] >= chosen.stage.start_h]
    assert np.mean(["outside the data" in text for text in outside]) > 0.5
