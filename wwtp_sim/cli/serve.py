"""`wwtp-sim serve`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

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
    # The library's one link upward, made late so that all else works without Dash.
    import_module("app").serve(ServerOptions.from_environment(host=host, port=port, data_dir=data_dir))
