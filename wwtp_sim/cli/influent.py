"""`wwtp-sim influent`: show how a file is understood."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wwtp_sim.cli.file_options import with_file_options
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.text import read_bytes


@with_file_options
def influent(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV, TXT or XLSX file.", readable=False)],
    read_options: ReadOptions,
) -> None:
    """Print an influent file as it is understood: time_h, q_i in m³/h and, if there is COD, s_i in mg/l."""
    data = read_bytes(file)

    import pandas as pd

    from wwtp_sim.files.influent import read_influent

    reading = read_influent(data, file.name, read_options)
    for remark in reading.remarks:
        typer.echo(remark, err=True)
    table = reading.table
    shown = {"time_h": table.time_h, "q_i": table.at("q_i", table.time_h)}
    if "s_i" in table.columns:  # gaps stay empty: lab values are sparse, and filled ones would outnumber them
        shown["s_i"] = table.columns["s_i"]
    pd.DataFrame(shown).to_csv(sys.stdout, index=False, lineterminator="\n")
