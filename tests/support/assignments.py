"""A small assignment, and a lecturer and students who use a server's routes as the page does."""

from tests.support.server import wait_for

TUNING = {
    "version": 1,
    "title": "Tune the horizon",
    "task": "Follow the step.",
    "scenario": {
        "duration_h": 24,
        "controller": {"kind": "fmbpc"},
        "events": [{"at_h": 6, "set": "setpoints.x", "value": 2100}],
    },
    "controls": ["controller.horizon", "controller.a_r_x"],
    "metric": "ise_x",
}


class Lecturer:
    def __init__(self, server, assignment=TUNING):
        self.server, self.links = server, server.ok("/page/assignments", {"assignment": assignment})
        self.path = f"/page/assignments/results/{self.links['results']}"

    def table(self):
        results = self.server.ok(self.path)
        return [dict(zip(results["header"], row, strict=True)) for row in results["rows"]]

    def marked_table(self, timeout_s=120):
        wait_for(lambda: all(row["State"] != "Being marked" for row in self.table()), timeout_s)
        return self.table()


class Student:
    def __init__(self, lecturer, name, run=None):
        self.lecturer, path = lecturer, f"/page/assignments/class/{lecturer.links['class']}"
        self.token = self.server.ok(path, {"name": name})["student"]
        self.path = f"{path}/{self.token}"
        self.task, self.run = self.server.ok(self.path), run or self.server.start_run()

    @property
    def server(self):
        return self.lecturer.server

    def begin(self, stage=None):
        if self.task["kind"] == "drill":
            self.server.ok(f"{self.path}/load", {"run": self.run})
        else:
            stage = stage or self.task["stage"]
            start = {"scenario": stage["scenario"], "start_h": stage["start_h"], "playing": False}
            self.server.ok(f"/page/runs/{self.run}/load", start)
        return self

    def finish(self, settings=None):
        """Make these changes, and play to the end."""
        if settings:
            self.server.ok(f"/page/runs/{self.run}/settings", {"settings": settings})
        self.server.ok(f"/page/runs/{self.run}/pace", {"playing": True, "speed": 200})
        wait_for(lambda: self.poll().get("state", {}).get("notice"))
        return self

    def poll(self):
        return self.server.ok(f"/api/runs/{self.run}/samples?after=0&view=")

    def hand_in(self):
        return self.server.ok(f"{self.path}/hand_in", {"run": self.run})

    def receipts(self):
        """Once the last hand-in is marked or refused."""
        wait_for(lambda: self.server.ok(f"{self.path}/receipt")["last"]["figures"] is not None, 120)
        return self.server.ok(f"{self.path}/receipt")
