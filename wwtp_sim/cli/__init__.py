"""The `wwtp-sim` command. Each subcommand imports what it needs late, so that help comes at once."""

import os
import sys

import typer

from wwtp_sim.cli.identify import identify
from wwtp_sim.cli.influent import influent
from wwtp_sim.cli.reproduce import reproduce
from wwtp_sim.cli.run import run, scenarios
from wwtp_sim.cli.serve import serve
from wwtp_sim.cli.study import study
from wwtp_sim.core.errors import InputError, SimulationError

app = typer.Typer(
    help="A flight simulator for activated-sludge wastewater plants.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (serve, scenarios, run, influent, identify, study, reproduce):
    app.command()(_command)


def main() -> None:
    # The matrices here are tiny: threads in the linear algebra only take cores from other runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):  # a Windows code page may lack a unit's sign
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app()
    except (InputError, SimulationError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
