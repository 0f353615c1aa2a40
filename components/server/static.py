"""Bootstrap and plotly.js, served from the installed packages so that the page asks no other host."""

import mimetypes
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import flask

routes = flask.Blueprint("vendor", __name__, url_prefix="/vendor")
_DAY_S = 86400
_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
    ".html": "text/html",
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def declare_types() -> None:
    """Python asks the Windows registry, which may call a script plain text; a browser then will not run it."""
    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)


def stylesheets(prefix: str) -> list[Any]:
    return [f"{prefix}vendor/bootstrap/{name}" for name in ("bootstrap.min.css", "font/bootstrap-icons.min.css")]


def scripts(prefix: str) -> list[Any]:
    return [f"{prefix}vendor/plotly.min.js", {"src": f"{prefix}assets/js/main.js", "type": "module"}]


@routes.get("/bootstrap/<path:name>")
def bootstrap(name: str) -> flask.Response:
    return flask.send_from_directory(_package("flask_bootstrap") / "static/bootstrap5/css", name, max_age=_DAY_S)


@routes.get("/plotly.min.js")
def plotly() -> flask.Response:
    return flask.send_from_directory(_package("plotly") / "package_data", "plotly.min.js", max_age=_DAY_S)


def _package(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(name)
    return Path(spec.origin).parent
