"""`wwtp-sim backup` and `wwtp-sim restore`."""

import sys
from pathlib import Path
from typing import IO, Annotated, TextIO

import typer

from wwtp_sim.cli.common import check_output
from wwtp_sim.cli.serve import DataDirOption
from wwtp_sim.core.errors import InputError
from wwtp_sim.live.options import ServerOptions


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, or - for standard output.")],
    data_dir: DataDirOption = None,
) -> None:
    """Copy all that a server stores into one file. The server may be running."""
    from wwtp_sim.storage.backup import back_up

    folder, target = ServerOptions.from_environment(data_dir=data_dir).data_dir, _file_or(file, sys.stdout)
    check_output(file if target is file else None)
    back_up(folder, target)
    print(f"Backed up {folder}" + (f" to {file}." if target is file else "."), file=sys.stderr)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup, or - for standard input.")],
    data_dir: DataDirOption = None,
) -> None:
    """Put a backup in the place of a stopped server's store, which is kept beside it."""
    from wwtp_sim.storage import backup

    folder = ServerOptions.from_environment(data_dir=data_dir).data_dir
    replaced = backup.restore(folder, _file_or(file, sys.stdin))
    kept = f" The store that was there is now {replaced}; delete it once you are sure." if replaced else ""
    print(f"Restored into {folder}.{kept}", file=sys.stderr)


def _file_or(file: Path, stream: TextIO) -> Path | IO[bytes]:
    if str(file) != "-":
        return file
    if stream.isatty():
        raise InputError("With - a backup goes through a pipe, not a terminal; use > or <, and with Compose -T.")
    return stream.buffer
