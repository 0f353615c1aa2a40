"""The README's two commands, on the Pythons and the leftovers that they meet."""

import importlib
import shutil
import subprocess
import sys

import pytest

from tests.support.server import ROOT


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("environment")


@pytest.mark.parametrize(
    ("platform", "minor", "words"),
    [
        ("win-amd64", 15, "Python 3.11 to 3.14, and this is 3.15"),
        ("macosx-arm64", 9, "Python 3.11 to 3.14, and this is 3.9"),
        ("macosx-x86_64", 14, "Python 3.11 to 3.13"),
        ("win-arm64", 13, '"64-bit"'),
        ("win32", 13, '"64-bit"'),
        ("linux-armv7l", 11, "not for linux-armv7l"),
    ],
)
def test_a_python_without_wheels_gets_a_sentence(environment, platform, minor, words):
    assert words in environment.unsupported(platform, minor)
    assert not environment.unsupported("win-amd64", 14)


def test_each_platform_gets_one_pin_of_each_package_within_the_projects_range(environment):
    check = importlib.import_module("check_platforms")
    assert check.SYSTEMS.keys() == environment.NEWEST_PYTHON.keys()
    for platform in check.SYSTEMS:
        lines = check.requirements(platform)
        pins = dict(line.split("==") for line in lines if "==" in line)
        assert len(pins) == len({line for line in lines if "==" in line})
        assert all(need.specifier.contains(pins[need.name]) for need in map(check.Requirement, lines))
        assert (pins["numba"] == "0.62.1") == (platform == "macosx-x86_64")


def test_a_checkout_with_a_foreign_letter_in_its_path_is_found_in_any_code_page(environment, tmp_path, monkeypatch):
    (checkout := tmp_path / "Jörg's 课").mkdir()
    (checkout / "found.py").touch()
    (link := tmp_path / "_editable_impl_wwtp_sim.pth").write_text(str(checkout), encoding="utf-8")
    monkeypatch.setattr(environment, "ROOT", checkout)
    environment._link_in_ascii(tmp_path)
    assert link.read_bytes().isascii()
    subprocess.run([sys.executable, "-c", f"import site; site.addsitedir({str(tmp_path)!r}); import found"], check=True)


def test_an_unfinished_or_foreign_environment_is_made_anew_and_a_sound_one_is_kept(environment, tmp_path, monkeypatch):
    pip_fails, real_call, real_create = False, subprocess.call, environment.venv.create

    def call(command, **options):
        return int(pip_fails) if "pip" in command else real_call(command, **options)

    def survives(extras=""):
        (mark := environment.ROOT / ".venv/mark").touch()
        assert environment.install(extras).exists()
        return mark.exists()

    (home := tmp_path / "first").mkdir()
    for name in ("pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, home)
    monkeypatch.setattr(environment, "ROOT", home)
    monkeypatch.setattr(subprocess, "call", call)
    monkeypatch.setattr("venv.create", lambda folder, **options: real_create(folder, **options | {"with_pip": False}))

    pip_fails = True
    with pytest.raises(SystemExit, match="installation failed"):
        environment.install()
    pip_fails = False
    assert [survives(), survives()] == [False, True]

    pip_fails = True  # as when the tests are first tried without a network
    with pytest.raises(SystemExit):
        environment.install("[test]")
    assert survives()
    pip_fails = False

    environment.python_in(home / ".venv").unlink()
    assert not survives()
    monkeypatch.setattr(environment, "ROOT", home.rename(tmp_path / "moved"))
    assert not survives()
    monkeypatch.setattr(sys, "version_info", (3, 12 if sys.version_info[1] == 11 else 11, 0))
    assert not survives()
