import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from wwtp_sim import simulate
from wwtp_sim.cli import main

PUBLIC_SCENARIOS = {"manresa", "clp-1", "clp-2", "reduced-asm1", "reduced-asm1-disturbed", "nitrogen"}
PUBLIC_SCENARIOS |= {"bsm1-open-loop", "bsm1", "oxygen", *(f"case-{name}" for name in "123abcd")}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in this process, which spares each test the imports."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wwtp-sim", *map(str, arguments)])
        status = 0
        try:
            main()
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run


def test_scenarios_lists_the_public_names(command):
    assert {line.split()[0] for line in command("scenarios").stdout.splitlines()} >= PUBLIC_SCENARIOS


def test_run_prints_metrics_and_writes_samples(command, tmp_path):
    settings = ("controller.kp=5", "controller.ki=1.0", "controller.kind=pi", "controller.on=x")
    done = command("run", "case-c", *(f"--set={setting}" for setting in settings), "--out", "run.csv", "--json")
    table = pd.read_csv(tmp_path / "run.csv")
    assert json.loads(done.stdout)["ise_x"] == pytest.approx(1.221e5, rel=0.02)
    assert json.loads(done.stdout)["ise_x"] == pytest.approx(((table.x - 1900) ** 2).sum())
    assert list(table.columns[:6]) == ["time_h", "s", "x", "q_r", "q_i", "s_i"]
    assert (len(table), table.x[0]) == (830, pytest.approx(2000, abs=0.1))


def test_a_run_is_a_valid_influent_for_itself(command, tmp_path):
    result = simulate("case-c")
    result.table[["time_h", "q_i", "s_i"]].to_csv(tmp_path / "in.csv", index=False)
    metrics = json.loads(command("run", "case-c", "--influent", "in.csv", "--json").stdout)
    assert metrics["ise_x"] == pytest.approx(result.metrics["ise_x"])


@pytest.mark.parametrize(
    ("file", "expected"),
    [("plant-records/water-treatment.csv", (1375.18, 472.26, 1.576e5)), ("bsm1/dry.csv", (768.03, 359.81, 2.263e5))],
)
def test_case_c_on_real_influent(command, reference_data, file, expected):
    metrics = json.loads(command("run", "case-c", "--influent", reference_data.resolve() / file, "--json").stdout)
    assert [metrics[name] for name in ("mean_q_i", "mean_s_i", "ise_x")] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["case-9"], "Unknown scenario 'case-9'"),
        (["missing.toml"], "missing.toml"),
        (["broken.toml"], "broken.toml is not valid TOML"),
        (["case-c", "--set", "setpoints.x=nan"], "not nan"),
        (["case-c", "--set", "horizon"], "KEY=VALUE"),
        (["case-c", "--set", "horizon=3"], "controller.horizon"),
        (["case-c", "--set", "controller.model=gone.json"], "gone.json"),
        (["case-c", "--out", "nowhere/run.csv"], "Cannot write"),
        (["case-c", "--influent", "short.csv"], "longer than its influent file, which covers 20 h"),
    ],
)
def test_bad_input_exits_2_with_a_sentence(command, tmp_path, arguments, words):
    (tmp_path / "broken.toml").write_text("version = ")
    (tmp_path / "short.csv").write_text("time_h,q_i,s_i\n0,1300,300\n10,1200,310\n")
    done = command("run", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run", "Missing argument 'SCENARIO' (see `wwtp-sim run --help`)."),
        ("run case-c --jsn", "--json"),
        ("rn", "No such command"),
        ("identify --out m.json --rules-s many", "--rules-s"),
        ("run case-c --flow Q", "--flow says how to read a file, but none is given; add --influent FILE."),
        ("study case-c --vary seed=1,2 --out s.csv --where a=b", "--where says how to read a file"),
        ("identify --out m.json --flow-unit l/s", "--flow-unit says how to read a file"),
        ("run case-c --influent mine --out ./mine", "an input of this command"),
        ("study mine --vary seed=1,2 --out mine", "an input of this command"),
        ("identify mine --out mine", "an input of this command"),
        ("identify --scenario mine --out mine", "an input of this command"),
        pytest.param("run case-c --out " + "a" * 300, "Cannot write", id="long name"),
    ],
)
def test_a_wrong_command_line_gets_one_line_and_harms_no_file(command, tmp_path, line, words):
    (tmp_path / "mine").write_text("my only copy")
    done = command(*line.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my only copy"]


def test_without_arguments_it_lists_the_commands(command):
    done = command()
    assert done.returncode == 0
    assert all(name in done.stdout for name in ("serve", "scenarios", "influent", "identify", "study", "reproduce"))


def test_a_record_gives_a_model_that_a_run_can_use(command):
    command("run", "case-1", "--set", "controller.kind=pi", "--out", "record.csv")
    assert json.loads(command("identify", "record.csv", "--out", "model.json", "--json").stdout)["vaf_s"] > 95
    own = json.loads(command("run", "case-c", "--set", "controller.model=model.json", "--json").stdout)
    assert own["ise_x"] != simulate("case-c").metrics["ise_x"]
    assert own["mean_x"] == pytest.approx(1900, rel=0.01)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")
@pytest.mark.parametrize(("is_full", "said"), [(True, "Cannot write the output: the disk is full.\n"), (False, "")])
def test_a_full_disk_or_a_closed_pipe_gives_no_traceback(is_full, said):
    reading, writing = os.pipe()
    os.close(reading)
    with open("/dev/full", "wb") as full, open(writing, "wb") as pipe:
        line = [sys.executable, "-m", "wwtp_sim", "scenarios"]
        done = subprocess.run(line, stdout=full if is_full else pipe, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, said)
