"""Lint and type-check every script that `.ci/unchecked-js.txt` does not list. Run `npm ci` first."""

import subprocess
import sys

from environment import ROOT

UNCHECKED = ROOT / ".ci" / "unchecked-js.txt"


def run(*command: str) -> tuple[int, list[str]]:
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
    return done.returncode, done.stdout.splitlines()


def type_errors(checked: set[str], unchecked: set[str]) -> list[str]:
    """tsc cannot leave out a file that another imports, so its findings there are dropped here."""
    _, lines = run("node", "node_modules/typescript/bin/tsc", "--pretty", "false", "--listFiles")
    read = {line for line in lines if line.startswith(ROOT.as_posix())}
    errors = [f"tsc did not read {name}" for name in sorted(checked) if (ROOT / name).as_posix() not in read]
    wanted = True
    for line in lines:
        if not line.startswith(" "):  # an indented line goes on from the one before
            wanted = line not in read and line.partition("(")[0] not in unchecked
        errors += [line] * wanted
    return errors


def main() -> None:
    unchecked = {line for line in UNCHECKED.read_text().splitlines() if not line.startswith("#")}
    _, names = run("git", "ls-files", "--cached", "--others", "--exclude-standard", "*.js", "*.mjs", "*.cjs")
    scripts = {name for name in names if (ROOT / name).exists()}
    checked = scripts - unchecked
    errors = [f"{name} is gone: take it off {UNCHECKED.name}" for name in sorted(unchecked - scripts)]
    failed, findings = run("node", "node_modules/@biomejs/biome/bin/biome", "check", "--error-on-warnings", *checked)
    errors += (findings or ["Biome failed"]) if failed else []
    errors += type_errors(checked, unchecked)
    if errors:
        sys.exit("\n".join(errors))
    print(f"Biome and tsc pass {len(checked)} scripts.")


if __name__ == "__main__":
    main()
