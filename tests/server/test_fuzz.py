import json
import os
import subprocess
import sys

import pytest

from tests.support.server import ROOT


@pytest.mark.skipif(sys.platform == "win32", reason="the caps are POSIX limits")
def test_mangled_scenarios_models_and_requests_work_or_are_refused():
    command, environment = [sys.executable, "-m", "tests.support.fuzz", "0", "400"], {"OPENBLAS_NUM_THREADS": "1"}
    ended = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, timeout=900)
    assert ended.returncode == 0, ended.stderr
    counts = [count for line in ended.stdout.splitlines() for count in json.loads(line).values()]
    assert len(counts) == 5
    assert all(count["accepted"] > 5 and count["refused"] > 5 for count in counts)  # both sides were reached
