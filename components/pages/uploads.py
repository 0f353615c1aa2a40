"""Drop zones. A file goes to the server once, and callbacks then pass only a token for it."""

from pathlib import Path
from typing import Any

import flask
from dash import dcc, html

from components.server.messages import reply
from components.services import services
from components.widgets import hint, tagged
from wwtp_sim.core.errors import InputError
from wwtp_sim.files.text import MAX_BYTES, check_size
from wwtp_sim.storage.uploads import Uploads

routes = flask.Blueprint("uploads", __name__, url_prefix="/page")


@routes.post("/uploads")
def upload() -> flask.Response:
    check_size(flask.request.content_length or 0, "that was sent")
    flask.request.max_content_length = MAX_BYTES
    return reply({"token": uploads().add(flask.request.stream)})


def uploads() -> Uploads:
    return Uploads(services().options.data_dir / "uploads")


def drop_zone(store: str, label: str, help: str, limit: int = MAX_BYTES) -> Any:
    """assets/js/pages/upload.js writes each file that arrives to `store`; `uploaded` reads that."""
    parts = [
        html.Button(label, className="btn tool choose-file"),
        hint(f"{help} At most {limit / 1e6:g}\u00a0MB."),
        html.Div(role="status"),
        dcc.Store(id=store),
    ]
    return tagged(html.Div, {"data-upload": store, "data-limit": limit}, parts, className="drop")


def uploaded(content: object) -> tuple[Path, str]:
    """Where the file lies, and the name that its sender gave it, which is only ever shown."""
    if not isinstance(content, dict):
        raise InputError("Choose a file first.")
    return uploads().path(content.get("token")), str(content.get("name"))[:200]
