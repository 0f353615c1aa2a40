import json
import os
import subprocess
import sys

import pytest

from tests.support.server import ROOT
from tests.support.site import Site
from wwtp_sim.core.errors import unknown
from wwtp_sim.plants.flowsheet import builder


@pytest.mark.skipif(sys.platform == "win32", reason="the caps are POSIX limits")
def test_mangled_scenarios_models_and_requests_work_or_are_refused():
    command, environment = [sys.executable, "-m", "tests.support.fuzz", "0", "200"], {"OPENBLAS_NUM_THREADS": "1"}
    ended = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, timeout=900)
    assert ended.returncode == 0, ended.stderr
    counts = [count for line in ended.stdout.splitlines() for count in json.loads(line).values()]
    assert len(counts) == 10
    assert all(count["accepted"] and count["refused"] for count in counts)  # both sides were reached


def test_the_fuzzing_starts_from_a_sound_request_for_every_route(tmp_path):
    site, reached = Site(tmp_path), set()
    for request in site.requests():
        path, body = request()
        site.ok(path, body)
        method = "GET" if body is None else "POST"
        reached.add(
            (site.server.url_map.bind("").match(path.partition("?")[0], method, return_rule=True)[0].rule, method)
        )
    # Dash's own routes come from no blueprint of the app.
    own = [
        rule for rule in site.server.url_map.iter_rules() if rule.endpoint.partition(".")[0] in site.server.blueprints
    ]
    declared = {(rule.rule, method) for rule in own for method in rule.methods - {"HEAD", "OPTIONS"}}
    assert declared - reached == set(), "add a request to tests/support/site.py"


def test_a_fault_within_a_job_is_not_taken_for_a_refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(builder, "view", lambda _: 1 / 0)
    site = Site(tmp_path)
    assert site.send(f"/page/runs/{site.plant()}/plant", {}).status_code == 500


def test_a_refusal_stays_one_short_line_whatever_a_file_has_named():
    sentence = str(unknown("setup", "a b", ["a\nb", "é" * 3000]))
    assert "\n" not in sentence
    assert len(sentence) < 150
