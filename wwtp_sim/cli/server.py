"""`wwtp-sim serve`, and `backup` and `restore` for what it stores."""

import sys
from importlib import import_module
from pathlib import Path
from typing import IO, Annotated, TextIO

import typer

from wwtp_sim.cli.common import check_output, say
from wwtp_sim.core.errors import InputError
from wwtp_sim.live.options import ServerOptions

DataDirOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where runs are stored.", show_default="~/.wwtp-sim")
]


def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="0 picks one.", show_default="8050")] = None,
    data_dir: DataDirOption = None,
) -> None:
    """Serve the control room."""
    # Imported here, so that the library works without Dash.
    import_module("app").serve(ServerOptions.from_environment(host=host, port=port, data_dir=data_dir))


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, or - for standard output.")],
    data_dir: DataDirOption = None,
) -> None:
    """Copy all that a server stores into one file. The server may be running."""
    from wwtp_sim.storage.backup import back_up

    folder, target = ServerOptions.from_environment(data_dir=data_dir).data_dir, _file_or(file, sys.stdout)
    check_output(file if target is file else None)
    back_up(folder, target)
    say(f"Backed up {folder}" + (f" to {file}." if target is file else "."))


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup, or - for standard input.")],
    data_dir: DataDirOption = None,
) -> None:
    """Put a backup in the place of a stopped server's store, which is kept beside it."""
    from wwtp_sim.storage import backup

    folder = ServerOptions.from_environment(data_dir=data_dir).data_dir
    replaced = backup.restore(folder, _file_or(file, sys.stdin))
    kept = f" The store that was there is now {replaced}; delete it once you are sure." if replaced else ""
    say(f"Restored into {folder}.{kept}")


def _file_or(file: Path, stream: TextIO) -> Path | IO[bytes]:
    if str(file) != "-":
        return file
    if stream.isatty():
        raise InputError("With - a backup goes through a pipe, not a terminal; use > or <, and with Compose -T.")
    return stream.buffer
