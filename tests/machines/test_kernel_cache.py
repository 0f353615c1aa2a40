"""Compiled kernels, in a copy of the package that is upgraded or cannot be written to."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.server import ROOT
from wwtp_sim.core import kernel_cache

KERNEL = "from wwtp_sim.core.arrays import kernel\n{}\n@kernel\ndef {}\n"
CALL = "from wwtp_sim.caller import rate; print(rate(10.0), len(rate.stats.cache_hits))"


@pytest.fixture
def install(tmp_path):
    """The package's core, with one kernel that calls another file's."""
    package = tmp_path / "wwtp_sim"
    shutil.copytree(ROOT / "wwtp_sim/core", package / "core", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "constants.py").write_text("MU = 2")
    (package / "callee.py").write_text(KERNEL.format("from wwtp_sim.constants import MU", "growth(s): return MU * s"))
    (package / "caller.py").write_text(KERNEL.format("from wwtp_sim.callee import growth", "rate(s): return growth(s)"))
    return package


def call(package, before="", **environment):
    """The kernel's result, and whether it came from the cache."""
    kept = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-B", "-c", f"{before}\n{CALL}"]
    value, hits = subprocess.check_output(command, cwd=package.parent, env=kept | environment).split()
    return float(value), hits == b"1"


def test_a_changed_callee_or_constant_is_never_served_from_the_cache(install):
    assert [call(install), call(install)] == [(20, False), (20, True)]
    (install / "callee.py").write_text((install / "callee.py").read_text().replace("MU * s", "MU + s"))
    assert call(install) == (12, False)
    (install / "constants.py").write_text("MU = 5")
    assert call(install) == (15, False)
    assert len(list((install / "__pycache__/kernels").iterdir())) == 1


def test_a_read_only_install_without_a_home_caches_elsewhere_or_not_at_all(install, tmp_path):
    (blocked := install / "__pycache__").touch()  # a file where a folder belongs stops even root
    (tmp_path / "tmp").mkdir()
    homeless = {"HOME": str(blocked), "LOCALAPPDATA": str(blocked), "TMPDIR": str(tmp_path / "tmp")}
    assert [call(install, **homeless), call(install, **homeless)] == [(20, False), (20, True)]
    nowhere = f"import tempfile; tempfile.tempdir = {str(blocked)!r}"
    assert call(install, nowhere, **homeless) == (20, False)


@pytest.mark.skipif(os.name != "posix", reason="Windows has a temporary folder for each user")
def test_a_temporary_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = list(kernel_cache._roots())[-1]
    assert folder.parent == tmp_path
    folder.chmod(0o777)
    assert folder not in kernel_cache._roots()
