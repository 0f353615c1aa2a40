"""Seeded fuzzing of scenarios, models, assignments, backups and routes, under caps on memory and time.

    python -m tests.support.fuzz FIRST_SEED CASES [TARGET...]

Whatever is sent must work, or be refused in one line. Each kind of failure is printed once, with its seed.
"""

import io
import json
import logging
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path

import orjson

from tests.support.assignments import TUNING
from tests.support.mangling import WORDS, extreme, mutated, scrambled
from tests.support.site import LOG, PLANT, Site
from wwtp_sim.analysis.calibration.matching import named_apart, typed_match
from wwtp_sim.analysis.calibration.record import Periods, record_of
from wwtp_sim.analysis.conditions import other_fits, trust
from wwtp_sim.catalog import PLANTS
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.files.measured import read_measurements
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.jobs.process import encode
from wwtp_sim.live.warmup import warm
from wwtp_sim.scenario.loading import built_in, built_in_files, load_scenario
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.scenario.typed import read_scenario_file
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.storage.backup import restore
from wwtp_sim.storage.store import FILE, FOLDER, Store
from wwtp_sim.teaching import assignment, marks

MOST_BYTES, MOST_CPU_S = 3 * 2**30, 10  # of address space, and for one case
SAMPLES = Path(__file__).parents[1] / "formats" / "v1-more"


def some_scenario(chance):
    scenario = built_in(chance.choice(list(built_in_files())))
    data, plant = scenario.to_dict(), scenario.plant
    if chance.random() < 0.5:
        data |= {"controller": {"kind": chance.choice(list(plant.controllers))}, "events": []}
    for _ in range(chance.randrange(5)):
        key, value = extreme(chance, plant, data["controller"]["kind"])
        if chance.random() < 0.5:
            data[key.partition(".")[0]][key.partition(".")[2]] = value
        else:
            data["events"].append({"at_h": chance.randrange(3) * scenario.plant.sample_h, "set": key, "value": value})
    if data["controller"]["kind"] == "external":
        moves = [chance.choice([0, 300, "hold", -1e308, 1e308]) for _ in range(4)]
        data["moves"] = [{"at_h": 0, "inputs": {chance.choice(scenario.plant.machines): moves}}]
    if chance.random() < 0.3:
        rows = [[chance.choice([usual] * 6 + [0, None, 5e-324, 1e12, 1e308]) for _ in "abc"] for usual in (900, 300)]
        times = [0, chance.choice([0.1, 0.1, 5e-324]), chance.choice([50, 50, 1e308])]
        data["influent_data"] = {"name": "a", "time_h": times, "q_i": rows[0], "s_i": rows[1]}
        data["influent"] |= {"pattern": "file", **({"split_cod": True} if "split_cod" in data["influent"] else {})}
    return data


def exercise(scenario):
    """What is accepted must be stored, read again, and run."""
    Scenario.from_dict(orjson.loads(encode(scenario.to_dict())))
    assert parse_toml(scenario.to_toml().encode(), "copy")["title"] == scenario.title
    simulation = Simulation(scenario)
    for _ in range(5):
        row = simulation.step()
        simulation.status(row)
        simulation.prediction()
        simulation.peek()


def scenarios(chance):
    exercise(Scenario.from_dict(mutated(chance, some_scenario(chance), chance.choice([0, 0, 1, 1, 3]))))


def toml(chance):
    text = built_in_files()[chance.choice(list(built_in_files()))].read_bytes()
    typed = chance.choice([text, text, text.upper(), text.replace(b'"', "”".encode())])
    exercise(read_scenario_file(scrambled(chance, typed), "file"))


def models(chance):
    data = mutated(chance, built_in_model(chance.choice(list(BUILT_IN_MODELS))).to_dict(), chance.choice([1, 1, 2]))
    text = json.dumps(data).encode()
    model = FuzzyModel.from_json(scrambled(chance, text) if chance.random() < 0.1 else text)
    settings = {"controller.kind": chance.choice(["fmbpc", "fmbpc-clp"]), "controller.model": "mine"}
    exercise(built_in("manresa").with_model("mine", model).with_settings(settings))


def assignments(chance):
    """The lecturer's file, and a student's hand-in to it."""
    points = {"score": {"effort": {"allowed": 1, "cost": 0.1}}, "controllers": ["external"], "start_h": 1}
    data = chance.choice([TUNING, {key: TUNING[key] for key in TUNING if key != "metric"} | points | {"variation": 2}])
    data = data | {"scenario": data["scenario"] | {"duration_h": 2}}
    own = assignment.read(data, "file")
    run = own.for_seed(own.seed_of("Ann", 1)).stages[0].scenario.to_dict()
    run |= {"moves": [{"at_h": 1, "inputs": {"q_r": [500, "hold"]}}]}
    work = {"version": 1, "assignment": own.title, "student": "Ann", "namesake": 1, "predictions": [0], "runs": [run]}
    given = assignment.read(assignment.with_material(file_like(mutated(chance, data, chance.randrange(2)))), "file")
    text = marks.toml_file(file_like(mutated(chance, work, chance.choice([0, 1, 2]))))
    row = marks.grade(given, scrambled(chance, text) if chance.random() < 0.1 else text, "hand-in.toml")
    marks.marks_file(given, [row], ["File"], chance.choice(["csv", "xlsx"]))
    if not row.figures:
        raise InputError(row.remark)


def file_like(data):
    """What a TOML file can hold."""
    try:
        return parse_toml(marks.toml_file(data), "file")
    except (AttributeError, UnicodeEncodeError):
        raise InputError("No file holds this.") from None


def samples(chance):
    """The scenarios that carry more than settings: a layout, an influent, a fit, moves, or unplanned events."""
    name = chance.choice(["asm1", "asm2d", "calibrated", "moves", "preview"])
    data = sample(name)
    part = chance.choice([key for key in ("plant", "influent_data", "calibration", "moves", "events") if data.get(key)])
    scenario = Scenario.from_dict(data | {part: mutated(chance, data[part])})
    trust(scenario)
    other_fits(scenario)
    Scenario.from_dict(parse_toml(scenario.to_toml().encode(), "copy"))


def hand_ins(chance):
    """To a lesson and to a drill, which their assignments carry inside them."""
    kind, spoilt = chance.choice(["lesson", "drill"]), chance.randrange(2)
    data, work = (sample(f"{what}-{kind}") for what in ("assignment", "hand-in"))
    given = assignment.read(file_like(mutated(chance, data, spoilt)), "file")
    row = marks.grade(given, marks.toml_file(file_like(mutated(chance, work, 1 - spoilt))), "hand-in.toml")
    marks.marks_file(given, [row], ["File"], "csv")
    if not row.figures:
        raise InputError(row.remark)


@cache
def sample(name):
    return parse_toml((SAMPLES / f"{name}.toml").read_bytes(), name)


def matches(chance):
    """What is typed after `wwtp-sim calibrate --match`."""
    text = chance.choice(["MLSS [g/l]", "Ammonium+MLSS", "ammonium"]).encode()
    text = scrambled(chance, text).decode(errors="replace") if chance.random() < 0.5 else text.decode()
    measured = named_apart([("log.csv", read_measurements(LOG, "log.csv")[0])])
    signal = chance.choice(["MLSS", "effluent.NH4", chance.choice(WORDS)])
    record_of(
        plant := load_scenario(PLANT), measured, [typed_match(plant.plant, signal, text, measured)], {}, Periods()
    )


def backups(chance):
    """A damaged store, restored or in its place, must give each record or refuse it."""
    content = bytearray((SAMPLES / "store.sqlite").read_bytes())
    for _ in range(chance.choice([0, 1, 1, 20])):
        content[chance.randrange(chance.choice([100, 4096, len(content)]))] = chance.randrange(256)
    with tempfile.TemporaryDirectory() as folder:
        restore(Path(folder), io.BytesIO(content) if (restored := chance.random() < 0.5) else SAMPLES / "store.sqlite")
        if not restored:
            Path(folder, FOLDER, FILE).write_bytes(content)
        logging.disable()  # the store logs its damage
        try:
            with closing(Store(Path(folder), 2**30)) as store:
                for key in store.keys(""):
                    store.get(key)
        finally:
            logging.disable(logging.NOTSET)


@cache
def site():
    return Site(Path(CLEANUP.enter_context(tempfile.TemporaryDirectory())))


def routes(chance):
    answered(site().send_mangled(chance, site().requests()))


def plants(chance):
    """More of the routes behind My plant, whose jobs have the most ways to go wrong."""
    answered(site().send_mangled(chance, site().own_plant()))


def answered(reply):
    assert reply.status_code == 200 or 400 <= reply.status_code < 500
    if reply.status_code != 200:
        raise InputError(reply.json["error"])


# Each with the share of the cases that it gets: a changed plant takes up to seconds to find its starting state.
SHARES = {scenarios: 0.1, toml: 0.5, samples: 0.25, models: 1, assignments: 0.5, hand_ins: 0.25}
SHARES |= {matches: 0.1, backups: 0.1, routes: 1, plants: 0.1}
TARGETS = {target.__name__: target for target in SHARES}
CLEANUP = ExitStack()


class _Raise(logging.Handler):
    """The server logs the errors that it hides from its users."""

    def emit(self, record):
        raise record.exc_info[1] if record.exc_info else AssertionError(record.getMessage())


def outcome(target, seed):
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_CPU_S)
    try:
        target(random.Random(seed))
    except (InputError, SimulationError) as error:
        sentence = str(error)
        sentence.encode()
        assert "\n" not in sentence, sentence
        assert len(sentence) < 1000, sentence[:200]
        return "refused"
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return "accepted"


def _too_slow(*_):
    raise TimeoutError(f"more than {MOST_CPU_S} s")


def main(first, cases, names):
    for kind in PLANTS:
        warm(kind)
    site()
    warnings.simplefilter("ignore", RuntimeWarning)  # wild numbers overflow on their way to a refusal
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGVTALRM, _too_slow)
    logging.root.addHandler(_Raise(logging.ERROR))
    places = set()
    for name in names or TARGETS:
        counts = {"accepted": 0, "refused": 0, "failed": 0}
        for seed in range(first, first + round(cases * SHARES[TARGETS[name]])):
            try:
                counts[outcome(TARGETS[name], seed)] += 1
            except Exception as error:
                counts["failed"] += 1
                frames = [f"{Path(f.filename).name}:{f.lineno}" for f in traceback.extract_tb(error.__traceback__)]
                if (place := " < ".join(frames[:-5:-1])) not in places:
                    places.add(place)
                    print(f"{name} {seed}: {error!r:.200} at {place}", file=sys.stderr, flush=True)
        print(json.dumps({name: counts}), flush=True)
    return bool(places)


if __name__ == "__main__":
    with CLEANUP:
        sys.exit(main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]))
