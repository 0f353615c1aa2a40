import io
import os
from contextlib import closing
from unittest.mock import Mock

import psutil
import pytest

from tests.support.jobs import act
from tests.support.server import wait_for
from wwtp_sim.core.codec import encode
from wwtp_sim.core.errors import Refusal
from wwtp_sim.jobs import process
from wwtp_sim.jobs.lanes import LANES, Jobs
from wwtp_sim.jobs.pool import call
from wwtp_sim.jobs.process import Channel, Child


@pytest.fixture
def jobs(tmp_path):
    with closing(Jobs(tmp_path / "jobs", most_bytes=250_000)) as opened:
        yield opened


def test_a_job_reports_and_a_cancel_ends_its_process_but_keeps_its_files(jobs):
    job, queued, next_ = (jobs.start("long", act, end) for end in ("never", "never", "well"))
    wait_for(lambda: job.share)
    assert (job.state, job.share, job.message, queued.state) == ("running", 0.5, "Half way", "waiting")
    assert psutil.Process(job.runner.process.pid).nice() >= 10
    assert os.getsid(job.runner.process.pid) == os.getsid(0)  # or Linux would ignore that
    assert jobs.start("short", act, "well").wait() != job.runner.process.pid  # the short lane is free meanwhile
    queued.stop()
    job.stop()
    assert next_.wait() != job.runner.process.pid
    assert (job.state, queued.state, psutil.pid_exists(job.runner.process.pid)) == ("cancelled", "cancelled", False)
    assert (job.folder / "part").exists()


def test_a_failed_job_says_why_keeps_its_progress_and_stops_no_other(jobs, capfd):
    for end, words in (("refusal", "^No flow.$"), ("bug", "^The job met an internal error.$"), ("crash", "unexpected")):
        job = jobs.start("long", act, end)
        with pytest.raises(Refusal, match=words):
            job.wait()
        assert (job.state, job.share) == ("failed", 0.5)
    assert "A job failed" in capfd.readouterr().out  # children log to the server's standard output
    idle = psutil.Process(jobs.start("long", act, "well").wait())
    idle.kill()
    wait_for(lambda: idle.status() == psutil.STATUS_ZOMBIE and idle.num_threads() == 1)
    assert jobs.start("long", act, "well").wait() != idle.pid


def test_a_job_that_takes_too_long_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setitem(LANES, "short", (1, 0.3))
    with closing(Jobs(tmp_path)) as jobs, pytest.raises(Refusal, match="was stopped after"):
        jobs.start("short", act, "never").wait()


def test_a_folder_that_could_not_be_deleted_is_tried_again(jobs, monkeypatch):
    (job := jobs.start("short", act, "well")).wait()
    with monkeypatch.context() as still_open:  # as on Windows, while its file is being sent
        still_open.setattr("shutil.rmtree", lambda *_, **__: None)
        jobs.discard(job)
    jobs.start("short", act, "well")
    assert not job.folder.exists()


def test_the_oldest_results_make_way_on_the_disk(jobs):
    done = []
    for _ in range(4):
        done.append(jobs.start("long", act, "well", 100_000))
        done[-1].wait()
    assert [job.folder.exists() for job in done] == [False, True, True, True]
    for gone in (lambda: jobs.get(done[0].id), done[0].result, lambda: jobs.get(["an id from a browser"])):
        with pytest.raises(Refusal, match="no longer holds"):
            gone()
    with pytest.raises(Refusal, match="Too many jobs"):
        jobs.start("short", act, "x" * 300_000)
    assert done[-1].result()


def test_a_runner_that_writes_to_a_parent_that_has_gone_ends_quietly(capfd):
    with closing(Child("wwtp_sim.jobs.pool")) as runner:
        runner.process.stdout.close()
        runner.send(encode(call(str)))
        assert runner.process.wait(300) == 0
    assert "Traceback" not in capfd.readouterr().out


def test_a_short_message_passes_a_long_one_and_half_a_message_is_never_delivered(monkeypatch):
    pipe, long = io.BytesIO(), b"1 2" * 30_000
    channel = Channel(pipe, pipe)
    monkeypatch.setattr(process, "time", Mock(sleep=lambda _: channel.send(b"short")))  # between two pieces
    channel.send(long)
    pipe.seek(0)
    assert list(channel) == [b"short", long]
    assert list(Channel(io.BytesIO(pipe.getvalue()[:-1]), None)) == [b"short"]
