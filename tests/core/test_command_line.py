import json
import subprocess
import sys

import pandas as pd
import pytest

from wwtp_sim import simulate

PUBLIC_SCENARIOS = {"manresa", "clp-1", "clp-2", "reduced-asm1", "reduced-asm1-disturbed", "nitrogen"}
PUBLIC_SCENARIOS |= {"bsm1-open-loop", "bsm1", "oxygen", *(f"case-{name}" for name in "123abcd")}


@pytest.fixture
def command(tmp_path):
    def run(*arguments):
        line = [sys.executable, "-m", "wwtp_sim", *map(str, arguments)]
        return subprocess.run(line, capture_output=True, encoding="utf-8", cwd=tmp_path)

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
