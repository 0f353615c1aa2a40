"""A real server process on loopback, and a small client for it."""

import json
import os
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
_FROM_CHECKOUT = (sys.executable, str(ROOT / "app.py"))
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, timeout_s=60):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited condition never came true"
        time.sleep(0.03)
    return value


class Server:
    def __init__(self, data_dir, port=0, command=_FROM_CHECKOUT, cwd=None, log_dir=None, **environment):
        self.data_dir = Path(data_dir)
        self.log_path = (log_dir or self.data_dir.parent) / f"{self.data_dir.name}-{time.monotonic_ns()}.log"
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, "--port", str(port), "--data-dir", str(data_dir)],
                stdout=log,
                stderr=log,
                cwd=cwd,
                env=os.environ | environment,
            )
        try:
            self.port = int(wait_for(self._announced_port, 180))
        except BaseException:
            self.process.kill()
            raise
        self.url = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def _announced_port(self):
        assert self.process.poll() is None, self.log()
        found = re.search(r"running at http://[^:]+:(\d+)", self.log())
        return found and found[1]

    def log(self):
        return self.log_path.read_text()

    def workers(self):
        """The workers' processes, once there is one."""

        def is_worker(child):
            with suppress(psutil.Error):
                return "wwtp_sim.live.worker" in child.cmdline()

        return wait_for(lambda: list(filter(is_worker, psutil.Process(self.process.pid).children())))

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def request(self, path, body=None, headers=None):
        """(status, content). A body makes it a POST; JSON comes back parsed."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"} | (headers or {})
        try:
            response = _DIRECT.open(urllib.request.Request(self.url + path, data, headers), timeout=120)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            content = response.read()
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.loads(content) if is_json else content

    def ok(self, path, body=None, headers=None):
        status, content = self.request(path, body, headers)
        assert status == 200, content
        return content

    def start_run(self, scenario="manresa", **options):
        return self.ok("/api/runs", {"scenario": scenario, **options})["id"]

    def samples(self, run, after=0):
        return self.ok(f"/api/runs/{run}/samples?after={after}")
