import os
from contextlib import closing

import psutil
import pytest

from tests.support.jobs import act
from tests.support.server import wait_for
from wwtp_sim.core.errors import Refusal
from wwtp_sim.jobs import lanes as jobs_module
from wwtp_sim.jobs.lanes import Jobs


@pytest.fixture
def jobs(tmp_path):
    with closing(Jobs(tmp_path / "jobs", most_bytes=250_000)) as opened:
        yield opened


def test_a_job_reports_and_a_cancel_ends_its_process_but_keeps_its_files(jobs):
    job, queued, next_ = (jobs.start(act, {"end": end}, "long") for end in ("never", "never", "well"))
    wait_for(lambda: job.share)
    assert (job.state, job.share, job.message, queued.state) == ("running", 0.5, "Half way", "waiting")
    assert psutil.Process(job.pid).nice() >= 10
    assert os.getsid(job.pid) == os.getsid(0)  # or Linux would ignore that
    assert jobs.wait(jobs.start(act, {"end": "well"})) != job.pid  # the short lane is free meanwhile
    jobs.cancel(queued)
    jobs.cancel(job)
    assert jobs.wait(next_) != job.pid
    assert (job.state, queued.state, psutil.pid_exists(job.pid)) == ("cancelled", "cancelled", False)
    assert (job.folder / "part").exists()


def test_a_failed_job_says_why_keeps_its_progress_and_stops_no_other(jobs, capfd):
    for end, words in (("refusal", "^No flow.$"), ("bug", "^The job met an internal error.$"), ("crash", "unexpected")):
        job = jobs.start(act, {"end": end}, "long")
        with pytest.raises(Refusal, match=words):
            jobs.wait(job)
        assert (job.state, job.share) == ("failed", 0.5)
    assert "A job failed" in capfd.readouterr().out  # children log to the server's standard output
    idle = psutil.Process(jobs.wait(jobs.start(act, {"end": "well"}, "long")))
    idle.kill()
    wait_for(lambda: idle.status() == psutil.STATUS_ZOMBIE and idle.num_threads() == 1)
    assert jobs.wait(jobs.start(act, {"end": "well"}, "long")) != idle.pid


def test_a_job_that_takes_too_long_is_stopped(jobs, monkeypatch):
    monkeypatch.setitem(jobs_module.LONGEST_S, "short", 0.3)
    with pytest.raises(Refusal, match="was stopped after"):
        jobs.wait(jobs.start(act, {"end": "never"}))


def test_a_folder_that_could_not_be_deleted_is_tried_again(jobs, monkeypatch):
    jobs.wait(job := jobs.start(act, {"end": "well"}))
    with monkeypatch.context() as still_open:  # as on Windows, while its file is being sent
        still_open.setattr("shutil.rmtree", lambda *_, **__: None)
        jobs.discard(job)
    jobs.start(act, {"end": "well"})
    assert not job.folder.exists()


def test_the_oldest_results_make_way_on_the_disk(jobs):
    done = []
    for _ in range(4):
        done.append(jobs.start(act, {"end": "well", "size": 100_000}, "long"))
        jobs.wait(done[-1])
    assert [job.folder.exists() for job in done] == [False, True, True, True]
    for gone in (lambda: jobs.get(done[0].id), done[0].result, lambda: jobs.get(["an id from a browser"])):
        with pytest.raises(Refusal, match="no longer holds"):
            gone()
    with pytest.raises(Refusal, match="Too many jobs"):
        jobs.start(act, {"end": "x" * 300_000})
    assert done[-1].result()
