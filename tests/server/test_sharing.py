"""One visitor's long download or slow start holds up nobody else's."""

import io
from itertools import pairwise

import openpyxl
import pytest

from tests.support.server import Server, wait_for
from wwtp_sim import load_scenario
from wwtp_sim.analysis.exports import check_size, export_run
from wwtp_sim.analysis.reports import sheets
from wwtp_sim.core.errors import InputError


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Of its own, since these runs go on replaying."""
    with Server(tmp_path_factory.mktemp("sharing") / "data", WWTP_IDLE_S="2") as running:
        yield running


def test_long_downloads_show_progress_and_a_small_one_passes_them(server):
    long = server.start_run("nitrogen-free", start_h=49_000)
    jobs = [f"/page/downloads/{server.ok(f'/page/runs/{long}/download/csv', {})['job']}" for _ in range(5)]
    small = server.start_run(start_h=2)
    assert server.ok(f"/page/runs/{small}/download/csv").count(b"\n") > 10
    wait_for(lambda: server.ok(jobs[0])["share"] > 0)
    states = [server.ok(job) for job in jobs]
    assert [(state["waiting"], state["ended"]) for state in states] == [(False, False)] * 3 + [(True, False)] * 2
    for job in jobs:
        server.ok(f"{job}/cancel", {})
        assert server.request(f"{job}/file")[0] == 404


def test_a_download_past_a_limit_is_refused_while_the_run_is_still_replaying(server):
    for start_h, form, words in [(50_001, "csv", "200,004 samples, and a download"), (49_000, "xlsx", "a workbook")]:
        run = server.start_run("nitrogen-free", start_h=start_h)
        status, reply = server.request(f"/page/runs/{run}/download/{form}", {})
        assert (status, words in reply["error"]) == (400, True)
        assert server.ok(f"/api/runs/{run}/samples?view=")["busy"]


def test_a_workbook_that_is_let_through_is_within_its_limit_and_reports_as_it_is_written(tmp_path, monkeypatch):
    events = [{"at_h": hour, "set": "setpoints.x", "value": 1800 + hour} for hour in range(300)]
    data = {"time_h": list(range(400)), "q_i": [1300] * 400}
    scenario, shares = load_scenario({"duration_h": 300, "events": events, "influent_data": data}), []
    content = (tmp_path / export_run(shares.append, tmp_path, scenario.to_dict(), "xlsx")).read_bytes()
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    assert max(later - share for share, later in pairwise(shares)) < 0.1
    book = openpyxl.load_workbook(io.BytesIO(content))
    cells = sum(sheet.max_column * (sheet.max_row - 1) for sheet in book)
    assert cells < sheets.MOST_CELLS
    monkeypatch.setattr(sheets, "MOST_CELLS", cells)
    with pytest.raises(InputError, match="download the CSV"):
        check_size(scenario, "xlsx", book["Samples"].max_column)
