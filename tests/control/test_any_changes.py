"""What holds for every plant and controller, whatever is changed in mid-run."""

import json
import random
from functools import cache
from itertools import permutations

import numpy as np
import pytest

from tests.support.plants import LAWS
from wwtp_sim import InputError, simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.scenario.changes import changed, declared_settings
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate_briefly
from wwtp_sim.simulation.checkpoint import checkpoint, resumed
from wwtp_sim.simulation.history import History
from wwtp_sim.simulation.loop import Simulation

SEEDS, SAMPLES, CHANGES = range(3), 200, 25
EVERY_RUN = pytest.mark.parametrize(("kind", "law", "seed"), [(*pair, seed) for pair in LAWS for seed in SEEDS])
UNLOOPED = ("manual", "external")
STEERED = ("controller.", "setpoints.", "limits.", "faults.", "influent.q_i")
# Samples in which a loop of the default tuning forgets what happened to it, and by when it has.
RECOVERY = {"manresa": 4000, "reduced-asm1": 6000, "bsm1": 3000, "nitrogen": 500, "flowsheet": 20_000}


def calm(kind, law, samples):
    plant = plant_of(kind)
    settings = {"controller.kind": law, "influent.pattern": "constant", "duration_h": samples * plant.sample_h}
    return built_in(plant.home).with_events(()).with_settings(settings)


def drawn(about, chance):
    if about.choices or about.low is None:
        return chance.choice(list(about.choices or (True, False)))
    low, high = about.slider or (about.low, min(about.high, 5000) if about.relative else about.high)
    value = chance.choice([low, high, chance.uniform(low, high), chance.uniform(low, high)])
    return about.blank if about.blank and chance.random() < 0.2 else round(value) if about.step == 1 else value


@cache
def upset(kind, law, seed, keys=STEERED):
    """Any slider, to anywhere. Faults of actuators and changes of controller get more than their share."""
    scenario, chance, events = calm(kind, law, SAMPLES), random.Random(f"{kind} {law} {seed}"), []
    plant, config = scenario.plant, scenario.config
    actuators = [f"faults.{name}_{fault}" for name in plant.actuators for fault in ("stuck", "strength")]
    actuators = [key for key in actuators if key in config.flat()]
    for sample in sorted(chance.choices(range(1, SAMPLES), k=CHANGES)):
        declared, group = declared_settings(plant, config.controller_kind), chance.choice(keys)
        key = chance.choice([key for key in declared if key.startswith(group)])
        if chance.random() < 0.2 and "faults." in keys:
            key = chance.choice(actuators)
        event = Event(sample * plant.sample_h, key, drawn(declared[key], chance))
        try:
            config = changed(config, [event[1:]], event.at_h)
        except InputError:  # a minimum above its maximum
            continue
        events.append(event)
    return scenario.with_events(events)


@EVERY_RUN
def test_moves_and_plans_keep_the_limits(kind, law, seed):
    simulation = Simulation(upset(kind, law, seed))
    before, flows = simulation.config, dict(simulation.actuators.flow)
    for _ in range(SAMPLES):
        row, plans, faults = simulation.step(), simulation.prediction(), simulation.config.faults
        for name, actuator in simulation.plant.actuators.items():
            supply, rate = row.get(actuator.supply, np.inf), row.get(f"{name}_rate", np.inf) + 1e-9
            low, high = row.get(f"{name}_min", 0), row.get(f"{name}_max", np.inf)
            command = row.get(f"{name}_command", row[name])
            assert min(low, supply) <= command <= high
            assert row[name] <= supply
            weakened = any(getattr(each, f"{name}_strength", 100) < 100 for each in (faults, before.faults))
            assert (
                abs(row[name] - flows[name]) <= rate or command in (low, high) or (weakened and row[name] < flows[name])
            )
            if name in plans:
                assert low <= plans[name][1:].min() <= plans[name][1:].max() <= high
        assert not any((path < 0).any() for path in plans.values())
        assert simulation.status(row).endswith(".")
        before, flows = simulation.config, {name: row[name] for name in flows}


def solids_balance(kind, row, state, load, p):
    """The solids held, and the net flow of them into the plant, both as g and h; reactions are left out."""
    if kind == "manresa":
        held = p.volume * state[1] + p.area * np.dot([p.top_depth, p.middle_depth, p.bottom_depth], state[2:5])
        return held, load[0] * load[2] * p.x_i - row["q_p"] * state[4] - (load[0] - row["q_p"]) * state[2]
    if kind == "reduced-asm1":
        return p.volume * state[0], load[0] * load[2] - row["q_w"] * state[0] * (1 + p.f_r) / (p.f_r + p.f_w)
    volumes, tss = [getattr(p, f"volume_{k}") for k in range(1, 6)], state[65:75]
    held = 0.75 * state[:65].reshape(5, 13)[:, 2:7].sum(axis=1) @ volumes + p.area * p.depth * tss.mean()
    return held, 0.75 * load[0] * load[3:8].sum() - row["q_e"] * tss[0] - (load[0] - row["q_e"]) * tss[-1]


@pytest.mark.parametrize(("kind", "law"), [pair for pair in LAWS if pair[0] in ("manresa", "reduced-asm1", "bsm1")])
def test_without_reactions_water_and_solids_are_conserved(kind, law, monkeypatch):
    from wwtp_sim.plants import manresa, reduced_asm1
    from wwtp_sim.process import asm1

    rates = {
        "manresa": [manresa.equations.MU, manresa.equations.K_D, manresa.equations.K_C],
        "reduced-asm1": [reduced_asm1.equations.MU, reduced_asm1.equations.B],
        "bsm1": [asm1.MU_H, asm1.MU_A, asm1.B_H, asm1.B_A, asm1.K_H],
    }[kind]
    simulation = Simulation(upset(kind, law, 0))
    configure = simulation.configure

    def without_reactions(config):
        configure(config)
        simulation.constants[rates] = 0

    monkeypatch.setattr(simulation, "configure", without_reactions)
    without_reactions(simulation.config)
    gained = carried = moved = 0.0
    for sample in range(SAMPLES):
        state, row = simulation.state.copy(), simulation.step()
        load, p = simulation.loads_from(sample)[0], simulation.config.plant
        (first, inflow), (last, later) = (solids_balance(kind, row, z, load, p) for z in (state, simulation.state))
        gained, carried = gained + last - first, carried + (inflow + later) / 2 * simulation.sample_h
        moved += abs(last - first)
        assert 0 <= row.get("q_p", row.get("q_w", row["q_i"] - row.get("q_e", 0))) <= row["q_i"]
    assert gained == pytest.approx(carried, abs=2e-3 * moved)


@cache
def undisturbed(kind, law, samples):
    return {name: values[-1] for name, values in simulate_briefly(calm(kind, law, samples)).columns.items()}


@pytest.mark.parametrize(("kind", "law", "seed"), [(*p, seed) for p in LAWS if p[1] not in UNLOOPED for seed in SEEDS])
def test_a_loop_recovers_once_all_is_as_it_was(kind, law, seed):
    stormy, samples = upset(kind, law, seed), SAMPLES + RECOVERY[kind]
    usual, touched = stormy.config.flat(), {event.key for event in stormy.events}
    undone = [key for key in usual if key in touched or key.startswith("controller.")]
    events = [*stormy.events, *(Event(stormy.duration_h, key, usual[key]) for key in undone)]
    after, never = (
        simulate_briefly(calm(kind, law, samples).with_events(events)).columns,
        undisturbed(kind, law, samples),
    )
    for name in stormy.plant.sensors:
        if f"{name}_setpoint" in never:
            assert after[name][-1] == pytest.approx(never[name], abs=0.01 * stormy.plant.sensors[name]), name


@pytest.mark.parametrize("kind", PLANTS)
def test_every_controller_takes_over_without_a_bump(kind):
    plant = plant_of(kind)
    for first, second in permutations(plant.controllers, 2):
        start = calm(kind, first, 8)
        far = [Event(0, key, 0.7 * value) for key, value in start.config.flat().items() if key.startswith("setpoints.")]
        columns = simulate(start.with_events([*far, Event(4 * plant.sample_h, "controller.kind", second)])).columns
        assert [columns[name][4] for name in plant.actuators] == pytest.approx(
            [columns[name][3] for name in plant.actuators]
        )


@EVERY_RUN
def test_a_run_goes_on_from_its_stored_checkpoint_bit_for_bit(kind, law, seed):
    scenario = upset(kind, law, seed)
    if kind == "bsm1" and seed:
        scenario = scenario.with_settings({"plant.sensors": "realistic"})
    original, twin = Simulation(scenario), None
    for sample in range(SAMPLES):
        if sample % 17 == 0:
            twin = resumed(scenario, json.loads(json.dumps(checkpoint(original))))
        row = original.step()
        np.testing.assert_equal(twin.step(), row)
        assert (twin.status(row), twin.alarms.log) == (original.status(row), original.alarms.log)


@pytest.mark.parametrize(("kind", "law"), [pair for pair in LAWS if pair[1] in ("manual", "pi", "pid", "loops")])
@pytest.mark.parametrize("explaining", [False, True])
def test_many_samples_at_once_are_those_of_one_at_a_time(kind, law, explaining):
    plant, changes = plant_of(kind), upset(kind, law, 0, ("setpoints.", "limits.", "faults.")).events[:12]
    scenario = built_in(plant.home).with_events(()).with_settings({"controller.kind": law})
    steady = [event._replace(at_h=12 * event.at_h) for event in changes if not event.key.startswith("faults.")]
    delay = Event(1400 * plant.sample_h, f"faults.{next(iter(plant.sensors))}_delay_h", 20 * plant.sample_h)
    scenario = scenario.with_events([*steady, delay])
    single, many, histories, stretched = (
        Simulation(scenario, explaining),
        Simulation(scenario, explaining),
        (History(), History()),
        0,
    )
    for _ in range(1500):
        histories[0].append(single.step())
    while many.sample < 1500:
        if columns := many.stretch(1500 - many.sample):
            histories[1].extend(columns)
            stretched += len(columns["time_h"])
        else:
            histories[1].append(many.step())
    np.testing.assert_equal(histories[1].read(), histories[0].read())
    np.testing.assert_equal(checkpoint(many), checkpoint(single))
    assert (stretched > 1200) == (kind in ("bsm1", "flowsheet") or not explaining)
