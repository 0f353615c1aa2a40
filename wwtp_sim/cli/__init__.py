"""The `wwtp-sim` command. Each subcommand imports what it needs late, so that help comes at once."""

import errno
import os
import sys
from typing import Any, NoReturn

import typer

from wwtp_sim.cli.calibrate import calibrate
from wwtp_sim.cli.common import say
from wwtp_sim.cli.data import identify, influent
from wwtp_sim.cli.grade import grade
from wwtp_sim.cli.run import reproduce, run, scenarios, steady
from wwtp_sim.cli.server import backup, restore, serve
from wwtp_sim.cli.study import study
from wwtp_sim.core.errors import InputError, SimulationError

app = typer.Typer(
    help="A flight simulator for activated-sludge wastewater plants.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    serve,
    scenarios,
    run,
    steady,
    influent,
    calibrate,
    identify,
    study,
    grade,
    reproduce,
    backup,
    restore,
):
    app.command()(_command)

_UsageError: Any = typer.BadParameter.__base__  # typer does not export it


def main() -> None:
    # The matrices here are tiny: threads in the linear algebra only take cores from other runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):  # a Windows code page may lack a unit's sign
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="wwtp-sim", standalone_mode=False)
        sys.stdout.flush()
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "wwtp-sim"
        _fail(f"{error.format_message().rstrip('.')} (see `{command} --help`).", 2)
    except (InputError, SimulationError) as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
        closed = error.errno == errno.EPIPE or on_windows
        if not (closed or error.errno == errno.ENOSPC):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        if closed:  # as after `| head`: the reader has all it wants
            sys.exit(1)
        _fail("Cannot write the output: the disk is full.", 1)
    if status:
        sys.exit(status)


def _fail(sentence: str, status: int) -> NoReturn:
    say(sentence)
    sys.exit(status)
