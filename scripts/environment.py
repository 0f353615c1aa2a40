"""The checkout's own virtual environment, made on first use."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str = "") -> Path:
    """Install the project with its pinned dependencies into .venv, unless that is done. Returns its Python."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before anything is installed
        sys.exit("wwtp-sim needs Python 3.11 or later.")
    folder, python = ROOT / ".venv", python_in(ROOT / ".venv")
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt"))
    stamp = folder / f"installed-{hashlib.sha256(wanted + extras.encode()).hexdigest()[:12]}"
    if not stamp.exists():
        print("Installing into .venv; this takes a minute or two, once.", flush=True)
        if not python.exists():
            venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        if subprocess.call([*pip, "-c", "requirements.txt", "-e", f".{extras}"], cwd=ROOT):
            sys.exit("The installation failed; pip's message is above.")
        stamp.touch()
    return python


def become(python: Path, *arguments: str) -> None:
    """Hand over to this Python, so that signals reach it. Windows cannot, and runs it as a child."""
    if os.name == "nt":
        sys.exit(subprocess.call([python, *arguments]))
    os.execv(python, [str(python), *arguments])
