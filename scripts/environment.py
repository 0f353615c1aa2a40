"""The checkout's own virtual environment, made on first use. Any Python 3 must get as far as `unsupported`."""

import hashlib
import os
import platform
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The versions of Python 3 for which the pins have wheels; check_platforms.py holds this table to that.
OLDEST_PYTHON = 11
NEWEST_PYTHON = {"win-amd64": 14, "macosx-arm64": 14, "macosx-x86_64": 13, "linux-x86_64": 14, "linux-aarch64": 14}


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def this_platform() -> str:
    """That of this Python, which may be emulated on another processor."""
    name = sysconfig.get_platform()
    return "macosx-" + platform.machine() if name.startswith("macosx") else name  # one build may serve both kinds


def unsupported(platform_name: str, minor: int) -> str:
    """Why the pinned packages cannot be installed for this Python, or nothing."""
    if platform_name in ("win-arm64", "win32"):
        return (
            f"wwtp-sim's solvers are not built for this kind of Python ({platform_name}). "
            'Install the one that python.org lists as "64-bit"; Windows 11 runs it on ARM too.'
        )
    if platform_name not in NEWEST_PYTHON:
        return f"wwtp-sim's solvers are built for 64-bit Windows, macOS and Linux, and not for {platform_name}."
    newest = NEWEST_PYTHON[platform_name]
    if not OLDEST_PYTHON <= minor <= newest:
        return (
            f"On this machine wwtp-sim needs Python 3.{OLDEST_PYTHON} to 3.{newest}, and this is 3.{minor}. "
            f"Install 3.{newest} beside it, and run this command with that one."
        )
    return ""


def install(extras: str = "") -> Path:
    """Install the project with its pinned dependencies into .venv, unless that is done. Returns its Python."""
    sentence = unsupported(this_platform(), sys.version_info[1])
    if sentence:
        sys.exit(sentence)
    folder, python = ROOT / ".venv", python_in(ROOT / ".venv")
    # An environment works only where it was made, and only if its first installation came to an end.
    finished = folder / _stamp("finished", this_platform(), str(sys.version_info[:2]), str(ROOT))
    in_use = Path(sys.prefix).resolve() == folder.resolve()
    if not (in_use or (finished.exists() and _starts(python))):
        _create(folder)
    wanted = [(ROOT / name).read_text(encoding="utf-8") for name in ("pyproject.toml", "requirements.txt")]
    installed = folder / _stamp("installed", *wanted, extras)
    if not installed.exists():
        print("Installing into .venv; this takes a minute or two, once.", flush=True)
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--prefer-binary"]
        if subprocess.call([*pip, "-c", "requirements.txt", "-e", f".{extras}"], cwd=ROOT):
            sys.exit("The installation failed; pip's message is above.")
        _link_in_ascii(folder)
        installed.touch()
        finished.touch()
    return python


def become(python: Path, *arguments: str) -> None:
    """Hand over to this Python, so that signals reach it. Windows cannot, and runs it as a child."""
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, lambda *_: None)  # the child gets Ctrl-C too, and must be left to stop in order
        sys.exit(subprocess.call([python, *arguments]))
    os.execv(python, [str(python), *arguments])


def _stamp(name: str, *parts: str) -> str:
    return name + "-" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:12]


def _starts(python: Path) -> bool:
    try:
        return subprocess.call([python, "-S", "-c", ""], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def _link_in_ascii(folder: Path) -> None:
    """The link to the checkout is written as UTF-8, but Windows reads it in its code page, and loses C:/Users/Jörg."""
    if not str(ROOT).isascii():
        for link in folder.rglob("*wwtp_sim*.pth"):
            link.write_text(f"import sys; sys.path.append({str(ROOT)!a})\n", encoding="ascii")


def _create(folder: Path) -> None:
    if folder.exists():
        print("The .venv here is unfinished, or was made elsewhere or by another Python; making it anew.", flush=True)
    try:
        if folder.is_symlink():  # what it leads to is not this script's to clear
            folder.unlink()
        venv.create(folder, clear=True, with_pip=True, symlinks=os.name != "nt")
    except OSError as error:
        sys.exit(f"Cannot make {folder} ({error.strerror}); stop what is using it, or move to a folder of your own.")
    except subprocess.CalledProcessError:
        sys.exit("This Python cannot make an environment; on Debian and Ubuntu, install python3-venv.")
