"""`wwtp-sim reproduce`."""

import shutil
import sys

import typer

from wwtp_sim.cli.common import progress_bar

_COLOURS = {"reproduced": "green", "differs": "yellow", "contradicted": "magenta"}


def reproduce() -> None:
    """Run the papers' experiments on every plant, and print their figures beside ours, with a verdict."""
    from wwtp_sim.analysis import papers

    with progress_bar("Running the experiments") as progress:
        findings = papers.reproduce(progress)
    width = min(max(shutil.get_terminal_size().columns, 60), 120) if sys.stdout.isatty() else 80
    typer.echo(papers.as_text(findings, width, lambda verdict: typer.style(verdict, _COLOURS[verdict])))
