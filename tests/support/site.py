"""The whole app in this process, with its jobs done at once, and a sound request for each of its routes."""

import json
import math
from collections import defaultdict
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from urllib.parse import quote_from_bytes

from app import create_app
from components.services import Services
from tests.support.assignments import TUNING
from tests.support.flowsheets import anoxic_and_aerated
from tests.support.live import Clock, Desk
from tests.support.mangling import extreme, mutated, scrambled
from wwtp_sim.catalog import plant_of
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.jobs.lanes import Jobs
from wwtp_sim.jobs.pool import Report
from wwtp_sim.live import requests
from wwtp_sim.live.dispatch import Dispatcher
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.plants.flowsheet.questions import questions
from wwtp_sim.scenario.loading import load_scenario
from wwtp_sim.storage.assignments import Assignments
from wwtp_sim.storage.marker import Marker
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store
from wwtp_sim.teaching.library import read_file
from wwtp_sim.teaching.marks import toml_file

PLANT = {
    "influent": {"pattern": "constant", "q_i": 800, "cod": 420, "tkn": 45},
    "plant": anoxic_and_aerated(),
}
LOG = b"Time,Inflow (m3/h),Ammonium (mg/l),MLSS (g/l)\n" + b"".join(
    b"2024-05-01 %02d:00,%d,%.3f,%.3f\n" % (h, 800 + 9 * h, 0.6 + 0.1 * math.sin(h), 4.9 + 0.02 * math.cos(h))
    for h in range(24)
)
_RELEASED = Path(__file__).parents[1] / "formats" / "v1"
_MATCHES = [
    {"signal": "effluent.NH4", "columns": ["Ammonium (mg/l)"], "unit": "mg/l", "suggested": False},
    {"signal": "q_i", "columns": ["Inflow (m3/h)"]},
]
_PARTS = ["%00", "%ff", "-1", "1e9", "9" * 30, "²", "a/b", ".", "3", "0"]  # of an address


class _Worker(Desk):
    def exchange(self, *request):
        try:
            return super().exchange(*request)
        except SimulationError as error:
            raise InputError(str(error)) from None


class _AtOnce:
    """A pool. What a job's process would log as an internal error is raised here."""

    waiting = 0

    def submit(self, task):
        try:
            task._end(Report("done", 1.0, "", task.call(lambda *_: None)))
        except (InputError, SimulationError) as error:
            task.stop("failed", str(error))


class Site:
    def __init__(self, folder):
        options = ServerOptions(data_dir=folder, rate=1e9, capacity=10**6, workers=1)
        self.desk, self.store, jobs = _Worker(folder, Clock()), Store(folder, 2**30), Jobs(folder / "jobs")
        jobs.close()
        jobs._pools = defaultdict(_AtOnce)
        marker = Marker(Assignments(self.store), jobs)
        marker.mark = marker._mark
        runs = Dispatcher(options, self.desk.host.records, [self.desk])
        self.services = Services(options, self.store, SavedRuns(self.store), jobs, runs, marker, ExitStack())
        self.server = create_app(self.services).server
        self.client, self._opened, self._chance = self.server.test_client(), [], None
        for kind in ("lesson", "drill"):
            (folder / f"{kind}s").mkdir(exist_ok=True)
            (folder / f"{kind}s/own.toml").write_bytes((_RELEASED / f"{kind}.toml").read_bytes())
        self.student, self._jobs = cache(self.student), {}

    def send(self, path, body=None):
        """A body makes it a POST."""
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        return self.client.get(path) if body is None else self.client.post(path, data=data)

    def ok(self, path, body=None):
        reply = self.send(path, body)
        assert reply.status_code == 200, reply.text
        return reply.json if reply.is_json else reply.data

    def send_mangled(self, chance, requests):
        self._chance, roll = chance, chance.random()
        try:
            path, body = chance.choice(requests)()
            if roll < (0.6 if body is None else 0.15):
                parts = path.replace("=", "=/").split("/")
                others = [
                    self.download(),
                    self.job(self.debrief),
                    self.job(self.fit),
                    self.run(),
                ]  # ids that are good for something else
                parts[chance.randrange(min(2, len(parts) - 1), len(parts))] = chance.choice(
                    chance.choice([_PARTS, others])
                )
                path = "/".join(parts).replace("=/", "=")
            elif isinstance(body, bytes) or (body is not None and roll < 0.25):
                body = scrambled(chance, body if isinstance(body, bytes) else json.dumps(body).encode())
            elif body is not None:
                body = mutated(chance, body, chance.choice([0, 1, 1, 1, 2]))
            return self.send(path, body)
        finally:
            self._chance = None
            while self._opened:
                self.desk.host.drop(self._opened.pop())

    def run(self, scenario="manresa", start_h=1):
        """A new one, so that a case does not depend on those before it."""
        self._opened.append(self.desk.open(scenario, start_h=start_h, playing=False))
        return self._opened[-1]

    def played(self, run):
        session = self.desk.host.find(run)
        while session.run.sample < session.run.start.samples:
            self.desk.ask(run, requests.step())
        return run

    def shift(self, path):
        self.ok(f"{path}/load", {"run": (run := self.run())})
        return self.played(run)

    def upload(self, content, name):
        content = scrambled(self._chance, content) if self._chance and self._chance.random() < 0.3 else content
        return {"token": self.ok("/page/uploads", content)["token"], "name": name}

    def setting(self, controller):
        return extreme(self._chance, plant_of("manresa"), controller) if self._chance else ("setpoints.x", 1900)

    def assign(self, kind):
        """The lecturer's address, and that of the class."""
        links = self.ok("/page/assignments", {"assignment": assignment_of(kind)})
        return f"/page/assignments/results/{links['results']}", f"/page/assignments/class/{links['class']}"

    def student(self, kind):
        """The lecturer's address, that of the class, and that of a student who has handed in."""
        results, for_class = self.assign(kind)
        own = f"{for_class}/{self.ok(for_class, {'name': 'Ann'})['student']}"
        self.ok(f"{own}/hand_in", {"run": self.work(kind, own)})
        return results, for_class, own

    def work(self, kind, own):
        if kind == "drill":
            return self.shift(own)
        task = self.ok(own)
        scenario = (task["rounds"][0] if kind == "lesson" else task)["stage"]["scenario"]
        return self.run(scenario, scenario["duration_h"])

    def download(self):
        return self.ok(f"/page/runs/{self.run()}/download/csv", {})["job"]

    def job(self, start):
        """A finished one, which is made again once a mangled request has discarded it."""
        if self._jobs.get(start) not in self.services.jobs._jobs:
            self._jobs[start] = start()
        return self._jobs[start]

    def debrief(self):
        path = "/page/learn/drills/own"
        return self.ok(f"{path}/score", {"run": self.shift(path), "practice": False})["job"]

    def fit(self):
        file = {"token": self.ok("/page/uploads", LOG)["token"], "name": "log.csv"}
        order = {"files": [file], "matches": _MATCHES, "fit": ["plant.mu_a"]}
        return self.ok(f"/page/runs/{self.run(PLANT, 0)}/calibration", order)["job"]

    def requests(self):
        """Each makes what it needs, and returns an address and a body."""
        return [*self._room(), *self._learning(), *self._assignments(), *self.own_plant()]

    def _room(self):
        def on_run(address, body=None, scenario="manresa"):
            return lambda: (address.format(self.run(scenario, 0 if "api" in address else 1)), body)

        def event(controller="fmbpc-clp"):
            return dict(zip(("set", "value"), self.setting(controller), strict=True))

        def made(what, body):
            return next(iter(self.ok(f"/page/runs/{self.run()}/{what}", body).values()))

        def new_run():
            scenario = {"controller": {"kind": "nmpc"}, "events": [event("nmpc") | {"at_h": 1, "planned": False}]}
            return "/api/runs", {"scenario": scenario, "speed": 2, "start_h": 2}

        program, inputs = {"controller": {"kind": "external"}}, {"q_r": 600}
        pages = (
            "/healthz",
            "/assets/js/main.js",
            "/page/access",
            "/page/qr?link=a",
            "/vendor/plotly.min.js",
            "/vendor/bootstrap/bootstrap.min.css",
        )
        return [
            *(partial(tuple, (path, None)) for path in pages),
            new_run,
            lambda: (f"/api/runs/{self.run()}/events", event()),
            lambda: (f"/page/runs/{self.run()}/settings", {"settings": dict([self.setting("fmbpc-clp")])}),
            on_run("/api/runs/{}/samples?after=0&view="),
            on_run("/api/runs/{}/scenario"),
            on_run("/api/runs/{}/seen", scenario=program),
            on_run("/api/runs/{}/step", {"inputs": inputs}, program),
            on_run("/api/runs/{}/step", f"inputs={quote_from_bytes(json.dumps(inputs).encode())}".encode(), program),
            on_run("/page/runs/{}/load", {"scenario": "manresa", "speed": 2, "start_h": 1, "playing": True}),
            on_run("/page/runs/{}/pace", {"playing": True, "speed": 2}),
            on_run("/page/runs/{}/rewind", {"to_h": 0.4}),
            *(
                on_run("/page/runs/{}/" + what, {})
                for what in ("step", "look_ahead", "acknowledge", "link", "watch_link")
            ),
            on_run("/page/runs/{}/save", {"name": "a"}),
            on_run("/page/runs/{}/step_response?output=x"),
            on_run("/page/runs/{}/download/csv"),
            on_run("/page/runs/{}/download/html", {}),
            on_run("/page/copies/run/{}", {}),
            lambda: (f"/page/copies/link/{made('link', {})}", {}),
            lambda: (f"/page/watch/{made('watch_link', {})}/samples?after=0", None),
            lambda: (f"/page/saved/{self._saved()}/download", None),
            lambda: (f"/page/downloads/{self.download()}", None),
            lambda: (f"/page/downloads/{self.download()}/file", None),
            lambda: (f"/page/downloads/{self.download()}/cancel", {}),
            lambda: ("/page/uploads", LOG),
        ]

    def _saved(self):
        self.client.delete_cookie("wwtp_visitor")
        return self.ok(f"/page/runs/{self.run()}/save", {"name": "a"})["id"]

    def _learning(self):
        lesson, drill = "/page/learn/lessons/own", "/page/learn/drills/own"
        return [
            lambda: (lesson, None),
            lambda: (f"{lesson}/rounds/0", _measured()),
            lambda: (drill, None),
            lambda: (f"{drill}/load", {"run": self.run()}),
            lambda: (f"{drill}/tally", {"run": self.shift(drill), "after": 0}),
            lambda: (f"{drill}/score", {"run": self.shift(drill), "practice": False}),
            lambda: (f"/page/learn/debriefs/{self.job(self.debrief)}", None),
            lambda: (f"/page/learn/debriefs/{self.job(self.debrief)}/report", None),
        ]

    def _assignments(self):
        def at(kind, address, body=None, run=None):
            def request():
                results, for_class, own = self.student(kind)
                path = address.format(results=results, for_class=for_class, own=own, id=self.ok(results)["students"][0])
                return path, (body or {}) | {"run": self.work(kind, own)} if run else body

            return request

        form = {key: TUNING[key] for key in ("title", "task", "controls", "metric")}
        every = [
            request
            for kind in ("scenario", "lesson", "drill")
            for request in (
                partial(tuple, ("/page/assignments", {"assignment": assignment_of(kind)})),
                *(at(kind, address) for address in ("{results}", "{own}", "{own}/download")),
                at(kind, "{own}/hand_in", run=True),
            )
        ]
        return [
            *every,
            lambda: ("/page/assignments/material", None),
            lambda: ("/page/assignments/scores", {"run": self.run()}),
            lambda: ("/page/assignments", {"assignment": form, "source": "now", "run": self.run(), "hours": 2}),
            lambda: ("/page/assignments", {"file": self.upload(toml_file(TUNING), "assignment.toml")}),
            lambda: (f"{self.assign('scenario')[0]}/delete", {}),
            *(at("lesson", "{results}/download/" + form) for form in ("csv", "xlsx", "toml")),
            at("scenario", "{results}/students/{id}/runs/0/load", run=True),
            at("scenario", "{for_class}"),
            at("scenario", "{for_class}", {"name": "Bo"}),
            at("scenario", "{own}/receipt"),
            at("lesson", "{own}/predictions/0", {"choice": 1}),
            at("lesson", "{own}/rounds/0", _measured(), run=True),
            at("drill", "{own}/load", run=True),
            at("drill", "{own}/tally", {"after": 0}, run=True),
            at("drill", "{own}/score", {"practice": False}, run=True),
        ]

    def plant(self):
        """A run of the small plant; or, by chance, of one at the edge of what is allowed, or of another kind."""
        scenario, chance = load_scenario(PLANT), self._chance
        if chance and chance.random() < 0.1:
            scenario = load_scenario(chance.choice(["manresa", "reduced-asm1"]))
        for _ in range(chance.choice([0, 0, 1, 2]) if chance else 0):
            with suppress(InputError):
                scenario = scenario.with_settings(
                    dict([extreme(chance, scenario.plant, scenario.config.controller_kind)])
                )
        return self.run(scenario.to_dict(), 0)

    def either(self, usual, others):
        return self._chance.choice(list(others)) if self._chance and self._chance.random() < 0.5 else usual

    def own_plant(self):
        def on_plant(what, body):
            return lambda: (f"/page/runs/{self.plant()}/{what}", body() if callable(body) else body)

        def log():
            return {"files": [self.upload(LOG, "log.csv") | {"options": {"decimal": "point", "where": []}}]}

        def comparison():
            signals = [self.either(usual, config.description.signal) for usual in ("effluent.NH4", "mlss")]
            matches = [_MATCHES[0] | {"signal": signals[0]}, _MATCHES[1]]
            return log() | {"matches": matches, "levels": {signals[1]: 4900}, "start": "2024-05-01"}

        def asked(key):
            fields = questions(config)[key].fields.items()
            edges = {name: self.either(usual, s.choices or (s.low, s.high)) for name, (s, usual) in fields}
            return {"questions": {key: edges}}

        def answer():
            job = self.ok(f"/page/runs/{self.run(PLANT, 0)}/question", {"questions": {"storm": {}}})["job"]
            return f"/page/answers/{job}", None

        config = load_scenario(PLANT).config
        edits = [{"action": "add", "part": part} for part in ("tanks", "recycles", "doses")]
        edits += [{"action": what, "part": "tanks", "name": "anoxic", "to": "b"} for what in ("rename", "up", "remove")]
        return [
            lambda: ("/page/templates", None),
            lambda: ("/page/example", None),
            on_plant("plant", {"template": "conventional", "sizing": {"flow": 9000, "cod": 400, "tkn": 40}}),
            on_plant("plant", {"settings": {"plant.sludge.waste": 250, "plant.settler.kind": "layers"}, "apply": True}),
            *(on_plant("plant", {"edit": edit}) for edit in edits),
            on_plant("question", lambda: asked(self.either("storm", questions(config)))),
            on_plant("question", lambda: asked(self.either("tank", questions(config)))),
            on_plant("question", {}),
            answer,
            on_plant("measurements", log),
            on_plant("calibration", comparison),
            on_plant("calibration", lambda: comparison() | {"fit": [self.either("plant.mu_a", config.flat())]}),
            lambda: (f"/page/calibrations/{self.job(self.fit)}", None),
            on_plant("fitted", lambda: {"job": self.job(self.fit)}),
        ]


def assignment_of(kind):
    if kind == "scenario":
        return TUNING
    return {"version": 1, "title": f"A {kind}", "variation": 1, kind: read_file(_RELEASED / f"{kind}.toml")}


def _measured():
    """What a page sends at the end of the lesson's first round."""
    return {"columns": {"time_h": [5.0, 5.8, 17.8], "x": [2000, 2000, 1600]}, "earlier": {"before": 2000}}
