"""Check the Dockerfile where there is no Docker: run its own steps and its command in a clean directory.

    python scripts/check_image.py [--python /usr/bin/python3]

The given Python stands in for the base image, and the image's paths move into a temporary directory. Started as
root, everything runs as the image's user; otherwise as the present one. The built tree is then made read-only, and
the server must pass its health check, run every built-in scenario without compiling, keep a run over a restart and
stop on SIGTERM. The base image itself, and compose.yaml, are not tried.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from string import Template

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.support.server import ROOT, Server

USER = 10001
PASSED_ON = re.compile(r"PIP_|SSL_|(?i:\w+_proxy$)")  # how this machine reaches its package index


class Image:
    def __init__(self, root, python):
        self.root, self.folder, self.declared = root, root, {}
        for name in ("bin", "tmp"):
            (root / name).mkdir()
        (root / "bin/python3").symlink_to(python)
        self.environment = {name: value for name, value in os.environ.items() if PASSED_ON.match(name)}
        self.environment |= {"PATH": f"{root}/bin:/usr/bin:/bin", "HOME": "/nonexistent", "TMPDIR": f"{root}/tmp"}
        self.uid = os.geteuid() or USER
        drop = ["setpriv", f"--reuid={USER}", f"--regid={USER}", "--clear-groups"]
        self._as_user = [] if os.geteuid() else drop

    def command(self, arguments):
        return [*self._as_user, "env", "-i", *map("=".join, self.environment.items()), *arguments]

    def run(self, arguments, **options):
        return subprocess.run(self.command(arguments), cwd=self.folder, **options).returncode

    def build(self, dockerfile):
        text = re.sub(r"(?<=[ =])/(?=opt/|data\b|tmp/)", f"{self.root}/", dockerfile).replace("\\\n", "")
        for line in text.replace(str(USER), str(self.uid)).splitlines():
            if line and not line.startswith("#"):
                print(re.sub(" +", " ", line.replace(str(self.root), ""))[:110], flush=True)
                self._follow(*line.split(" ", 1))

    def _follow(self, instruction, rest):
        if instruction == "WORKDIR":
            self.folder = Path(rest)
            self.folder.mkdir(parents=True)
        elif instruction == "ENV":
            self.environment |= dict(
                Template(pair).substitute(self.environment).split("=") for pair in shlex.split(rest)
            )
        elif instruction == "COPY":
            source, target = rest.split()
            if f"!{source}" not in (ROOT / ".dockerignore").read_text().split():
                sys.exit(f".dockerignore leaves out {source}.")
            if (ROOT / source).is_dir():
                shutil.copytree(ROOT / source, self.folder / target, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / source, self.folder / target)
        elif instruction == "RUN":
            subprocess.run(["chown", "-hR", str(self.uid), self.root], check=True)
            require(self.run(["sh", "-c", rest]) == 0, "the step succeeds")
        elif instruction in ("FROM", "USER", "VOLUME", "EXPOSE", "HEALTHCHECK", "ENTRYPOINT", "CMD"):
            self.declared[instruction] = json.loads(rest[rest.index("[") :]) if "[" in rest else rest
        else:
            sys.exit(f"This script does not know {instruction}.")


def require(holds, claim):
    print("  ok:" if holds else "  FAILED:", claim, flush=True)
    if not holds:
        sys.exit(1)


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def try_out(image):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    image.environment |= {"WWTP_HOST": "127.0.0.1", "WWTP_PORT": str(port)}
    command, health = image.command(image.declared["ENTRYPOINT"] + image.declared["CMD"]), image.declared["HEALTHCHECK"]
    data_dir = Path(image.declared["VOLUME"])
    began = time.monotonic()
    with Server(data_dir, port, command, image.folder) as server:
        require(image.run(health) == 0, f"healthy after {time.monotonic() - began:.1f} s")
        require(server.workers()[0].uids().real == image.uid != 0, "not root")
        require(b"wwtp-sim" in server.ok("/") and server.ok("/assets/js/main.js"), "the page is served")
        for path in sorted((ROOT / "data/scenarios").glob("*/*.toml")):
            run = server.start_run(path.stem, start_h=1)
            shown = server.samples(run)["columns"]["time_h"]
        require(all(server.ok(f"/page/runs/{run}/download/{form}") for form in ("csv", "xlsx", "html")), "jobs run")
        kernels = files(Path(image.environment["NUMBA_CACHE_DIR"]))
        require(kernels and kernels == files(image.folder / "kernels"), "every scenario ran, and nothing was compiled")
        require(server.stop() == 0 and "ERROR" not in server.log(), "SIGTERM stops it cleanly")
    require(image.run(health, stderr=subprocess.DEVNULL) == 1, "the health check fails without a server")
    with Server(data_dir, port, command, image.folder) as server:
        require(server.samples(run)["columns"]["time_h"][: len(shown)] == shown, "a run outlasts a restart")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--python", default="/usr/bin/python3", help="one that an unprivileged user may run")
    python = parser.parse_args().python
    with tempfile.TemporaryDirectory() as root:
        image = Image(Path(root), python)
        image.build((ROOT / "Dockerfile").read_text())
        subprocess.run(["chmod", "-R", "a-w", image.folder], check=True)
        size = sum(path.lstat().st_size for path in image.folder.rglob("*"))
        print(f"The steps add {size / 2**20:.0f} MiB to the base image.")
        try_out(image)


if __name__ == "__main__":
    main()
