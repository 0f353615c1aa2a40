"""Where compiled kernels are kept.

numba notices a change only in a kernel's own file, not in a kernel or a constant that it takes from another. So the
folder is named after all the sources, and other sources get another folder.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_PACKAGE = _PACKAGE / "__pycache__" / "kernels"
_ABOVE_ALL_KERNELS = ("cli", "jobs", "live", "storage", "teaching")


@cache
def cache_folder() -> str:
    """The first that can be written. Empty if none can; kernels are then compiled at every start."""
    name = sources_digest()
    for root in _roots():
        with suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            # Not tempfile's own probe: on Windows it tries a refusing folder again and again.
            (probe := root / name / f"probe-{os.getpid()}").touch()
            probe.unlink(missing_ok=True)
            if root == _IN_PACKAGE:  # the others may serve several installations
                for outdated in set(root.iterdir()) - {root / name}:
                    shutil.rmtree(outdated, ignore_errors=True)
            return str(root / name)
    return ""


@cache
def sources_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        if path.relative_to(_PACKAGE).parts[0] not in _ABOVE_ALL_KERNELS:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _IN_PACKAGE
    with suppress(RuntimeError):  # there is no home
        usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        yield Path(usual) / "wwtp-sim"
    with suppress(OSError):
        yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """numba unpickles its cache, so nobody else may have made the folder, or be able to write to it."""
    user = os.getuid() if hasattr(os, "getuid") else "kernels"  # Windows has a temporary folder for each user
    folder = Path(tempfile.gettempdir()) / f"wwtp-sim-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
