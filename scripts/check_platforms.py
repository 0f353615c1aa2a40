"""Resolve the pins for every supported platform and Python with `pip download`, from wheels alone.

    .venv/bin/python scripts/check_platforms.py [PLATFORM...]

It shows that an installation would find its packages, not that they work there. It fetches about 3 GB.
"""

import subprocess
import sys
import tempfile
import tomllib

from environment import NEWEST_PYTHON, OLDEST_PYTHON, ROOT
from packaging.requirements import Requirement

# By platform: sys_platform and platform_machine, and the wheel tags of the oldest system that is supported.
SYSTEMS = {
    "win-amd64": ("win32", "AMD64", ["win_amd64"]),
    "macosx-arm64": ("darwin", "arm64", ["macosx_12_0_arm64"]),
    "macosx-x86_64": ("darwin", "x86_64", ["macosx_12_0_x86_64"]),
    "linux-x86_64": ("linux", "x86_64", [f"manylinux_2_{minor}_x86_64" for minor in range(5, 29)]),
    "linux-aarch64": ("linux", "aarch64", [f"manylinux_2_{minor}_aarch64" for minor in range(17, 29)]),
}


def requirements(platform: str) -> list[str]:
    """The project's needs and their pins there. pip would judge the markers by the machine that it runs on."""
    markers = dict(zip(("sys_platform", "platform_machine"), SYSTEMS[platform], strict=False))
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    pins = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    parsed = [Requirement(line) for line in (*needs, *pins) if not line.startswith("#")]
    return [f"{need.name}{need.specifier}" for need in parsed if not need.marker or need.marker.evaluate(markers)]


def resolves(platform: str, minor: int) -> bool:
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary", ":all:"]
    command += [f"--python-version=3.{minor}", *(f"--platform={tag}" for tag in SYSTEMS[platform][2])]
    with tempfile.TemporaryDirectory() as folder:
        ended = subprocess.run([*command, "--dest", folder, *requirements(platform)], capture_output=True, text=True)
    outcome = ended.stderr.strip().splitlines()[-1] if ended.returncode else "resolves"
    print(f"{platform}, Python 3.{minor}: {outcome}", flush=True)
    return not ended.returncode


if __name__ == "__main__":
    chosen = sys.argv[1:] or SYSTEMS
    outcomes = [resolves(name, minor) for name in chosen for minor in range(OLDEST_PYTHON, NEWEST_PYTHON[name] + 1)]
    sys.exit(not all(outcomes))
