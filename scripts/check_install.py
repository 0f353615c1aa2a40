"""Install the project outside the checkout, from a wheel and from a git URL, and try `run` and `serve` there."""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from environment import ROOT, python_in

sys.path.insert(0, str(ROOT))
from tests.support.server import Server

CASE_C_ISE_X = 1.163e5


def try_out(python: Path, folder: Path) -> None:
    command = str(python.with_name("wwtp-sim"))
    metrics = json.loads(subprocess.check_output([command, "run", "case-c", "--json"], cwd=folder))
    assert abs(metrics["ise_x"] / CASE_C_ISE_X - 1) < 0.02, metrics
    with Server(folder / "data", command=(command, "serve"), cwd=folder) as server:
        for path in ("/healthz", "/", "/_dash-layout", "/assets/js/main.js"):
            server.ok(path)
        assert server.samples(server.start_run(start_h=2))["cursor"] >= 10


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True)
        venv.create(folder / "venv", with_pip=True, symlinks=True)
        python = python_in(folder / "venv")
        pip = [python, "-m", "pip", "--quiet", "--disable-pip-version-check"]
        for source in (str(next(folder.glob("*.whl"))), f"git+{ROOT.as_uri()}"):
            subprocess.run([*pip, "install", "-c", ROOT / "requirements.txt", source], check=True, cwd=folder)
            try_out(python, folder)
            subprocess.run([*pip, "uninstall", "--yes", "wwtp-sim"], check=True, cwd=folder)
            print(f"Installed from {'a wheel' if source.endswith('.whl') else 'git'}: run and serve work.")


if __name__ == "__main__":
    main()
