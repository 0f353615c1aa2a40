"""Seeded fuzzing of scenarios, models, assignments and routes, under caps on memory and time.

    python -m tests.support.fuzz FIRST_SEED CASES [TARGET...]

Whatever is sent must work, or be refused in one line. Each kind of failure is printed once, with its seed.
Scenarios get a tenth of the cases, since a changed plant takes seconds to find its starting state.
"""

import copy
import json
import logging
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import orjson

from tests.support.assignments import TUNING
from tests.support.live import Clock, Desk
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.jobs.process import encode
from wwtp_sim.live.warmup import warm
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.loading import built_in, built_in_files
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.storage.assignments import id_of
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store
from wwtp_sim.teaching import assignment, marks

MOST_BYTES, MOST_CPU_S = 3 * 2**30, 10  # of address space, and for one case
NUMBERS = [0, -0.0, -1, 1, 0.5, 5e-324, 1e-12, 1e9, 1e154, 1e308, -1e308, 2**63, 10**400, float("inf"), float("nan")]
WORDS = ["", "off", "auto", "file", "fm1", "../x.json", "a\nb", "\0", "é" * 3000, "\ud800", "kind", "controller.kind"]
ODD = [*NUMBERS, *WORDS, True, False, None, [], {}, [[]], [1, "a"], {"": {}}, [None] * 3]
SCRAPS = [
    b"[",
    b"{",
    b'"',
    b"\\",
    b"\n",
    b"\0",
    b"\xff",
    b"[" * 2000,
    b"9" * 5000,
    b"a." * 300,
    b"=",
    b"1979-05-27",
    b"nan",
]


def mutated(chance, data, times=1):
    holder = [copy.deepcopy(data)]
    for _ in range(times):
        parent, key = holder, 0
        while parent[key] and isinstance(node := parent[key], dict | list) and chance.random() < 0.92:
            parent, key = node, chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        roll = chance.random()
        if roll < 0.15 and parent is not holder:
            value = parent.pop(key)
            if isinstance(parent, dict) and roll < 0.08:
                parent[chance.choice(WORDS)] = value
        else:
            parent[key] = copy.deepcopy(chance.choice(NUMBERS if roll < 0.55 else ODD))
    return holder[0]


def scrambled(chance, text):
    at = chance.randrange(len(text) + 1)
    return text[:at] + chance.choice(SCRAPS) + text[at + chance.choice([0, 1, 9, len(text)]) :]


def extreme(chance, plant, controller):
    """A setting at one end of what it allows."""
    key, setting = chance.choice(list(declared_settings(plant_of(plant), controller).items())[1:])
    if setting.choices or setting.low is None:
        return key, chance.choice(list(setting.choices or (True, False)))
    return key, chance.choice([setting.low, setting.high, setting.low + 5e-324, setting.blank or setting.high])


def some_scenario(chance):
    scenario = built_in(chance.choice(list(built_in_files())))
    data, plant = scenario.to_dict(), scenario.config.plant_kind
    if chance.random() < 0.5:
        data |= {"controller": {"kind": chance.choice(list(plant_of(plant).controllers))}, "events": []}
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
    exercise(Scenario.from_dict(parse_toml(scrambled(chance, text), "file")))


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


@cache
def app_and_run():
    from app import create_app
    from components.services import Services
    from wwtp_sim.live.dispatch import Dispatcher
    from wwtp_sim.live.options import ServerOptions

    class Worker(Desk):
        def exchange(self, *request):
            try:
                return super().exchange(*request)
            except SimulationError as error:
                raise InputError(str(error)) from None

    folder = Path(CLEANUP.enter_context(tempfile.TemporaryDirectory()))
    options = ServerOptions(data_dir=folder, rate=1e9, capacity=10**6, workers=1)
    desk, store = Worker(folder, Clock()), Store(folder, 2**30)
    runs = Dispatcher(options, desk.host.records, [desk])
    marker = SimpleNamespace(mark=lambda *_: None)
    services = Services(options, store, SavedRuns(store), None, runs, marker, ExitStack())
    client, results = create_app(services).server.test_client(), services.assignments.create(TUNING)
    for_class = f"/page/assignments/class/{id_of(results)}"
    student = f"{for_class}/{client.post(for_class, json={'name': 'Ann'}).json['student']}"
    programmed = desk.open({"controller": {"kind": "external"}, "endless": True})
    return client, desk.open(start_h=2), programmed, f"/page/assignments/results/{results}", for_class, student


def routes(chance):
    client, run, programmed, results, for_class, student = app_and_run()
    key, value = extreme(chance, "manresa", "fmbpc-clp")
    scenario = {"controller": {"kind": "pi"}, "events": [{"at_h": 1, "set": key, "value": value}]}
    word = chance.choice(["%00", "%ff", "-1", "1e9", "9" * 30, "²", "a/b", ".", "3"])
    path, body = chance.choice([
        ("/api/runs", {"scenario": scenario, "speed": 2, "start_h": 1}),
        (f"/api/runs/{run}/events", {"set": key, "value": value}),
        (f"/api/runs/{run}/samples?after={word}&view={word}", None),
        (f"/api/runs/{chance.choice([run, word])}/scenario", None),
        (f"/page/runs/{run}/settings", {"settings": {key: value, "setpoints.x": 2000}}),
        (f"/page/runs/{run}/load", {"scenario": "manresa", "speed": 2, "start_h": 1, "playing": True}),
        (f"/page/runs/{run}/pace", {"playing": True, "speed": 2}),
        (f"/page/runs/{run}/rewind", {"to_h": 0.4}),
        (f"/page/runs/{run}/{chance.choice(['step', 'link', 'acknowledge', word])}", {}),
        (f"/page/runs/{run}/save", {"name": "a"}),
        (f"/page/copies/{chance.choice(['run', 'watch', 'link'])}/{word}", {}),
        (chance.choice([f"/page/watch/{word}/samples", f"/page/saved/{word}/download"]), None),
        (f"/page/runs/{run}/step_response?output={chance.choice(['x', word])}", None),
        (f"/api/runs/{chance.choice([run, programmed, word])}/seen", None),
        (f"/api/runs/{chance.choice([run, programmed, programmed])}/step", {"inputs": {"q_r": 600}}),
        (for_class, {"name": "Bo"}),
        (f"{student}/{chance.choice(['load', 'hand_in', word])}", {"run": run}),
        (f"{student}/predictions/{word}", {"choice": 1}),
        (f"{student}/rounds/0", {"columns": {"time_h": [0]}, "earlier": {}, "run": run}),
        (chance.choice([student, f"{student}/receipt", f"{student}/download", f"{for_class}/{word}"]), None),
        (chance.choice([results, f"{results}/download/csv", f"{results}/download/{word}"]), None),
        (f"{results}/students/{word}/runs/0/load", {"run": run}),
        ("/page/assignments/scores", {"run": run}),
    ])  # fmt: skip
    text = json.dumps(mutated(chance, body, chance.choice([0, 1, 1, 2]))).encode()
    text = scrambled(chance, text) if chance.random() < 0.1 else text
    reply = client.get(path) if body is None else client.post(path, data=text)
    assert reply.status_code == 200 or 400 <= reply.status_code < 500
    if reply.status_code != 200:
        raise InputError(reply.json["error"])


TARGETS = {target.__name__: target for target in (scenarios, toml, models, assignments, routes)}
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
    app_and_run()
    warnings.simplefilter("ignore", RuntimeWarning)  # wild numbers overflow on their way to a refusal
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGVTALRM, _too_slow)
    logging.root.addHandler(_Raise(logging.ERROR))
    places = set()
    for name in names or TARGETS:
        counts = {"accepted": 0, "refused": 0, "failed": 0}
        for seed in range(first, first + (cases // 10 if name == "scenarios" else cases)):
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
