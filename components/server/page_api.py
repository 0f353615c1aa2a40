"""The routes that only the page uses. They may change with it."""

from typing import Any

import flask

from components.server.messages import body, cursor, relay, reply
from components.server.visitor import visitor
from components.services import services
from wwtp_sim.core.errors import InputError

routes = flask.Blueprint("page", __name__, url_prefix="/page")

# The worker's requests that a page may make of its own run, each with its required and its optional keys.
_COMMANDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "pace": ((), ("playing", "speed")),
    "step": ((), ()),
    "load": ((), ("scenario", "speed", "start_h", "playing")),
    "rewind": (("to_h",), ()),
    "look_ahead": ((), ()),
    "acknowledge": ((), ()),
    "watch_link": ((), ()),
}


@routes.post(f"/runs/<run>/<any({','.join(_COMMANDS)}):name>")
def command(run: str, name: str) -> flask.Response:
    required, optional = _COMMANDS[name]
    return relay(name, run=run, **body(*required, optional=optional))


@routes.post("/runs/<run>/settings")
def settings(run: str) -> flask.Response:
    """Several settings at once, as a preset has them."""
    changes = body("settings")["settings"]
    if not isinstance(changes, dict) or len(changes) > 200:
        raise InputError("settings must be an object of at most 200 keys.")
    return relay("change", run=run, changes=list(changes.items()))


@routes.post("/runs/<run>/save")
def save(run: str) -> flask.Response:
    name = body("name")["name"]
    return reply({"id": services().shelf.save(visitor(), name, services().worker.ask("snapshot", run=run))})


@routes.post("/runs/<run>/link")
def link(run: str) -> flask.Response:
    return reply({"token": services().shelf.link(services().worker.ask("snapshot", run=run))})


@routes.post("/copies/<any(run,watch,link):source>/<token>")
def copy(source: str, token: str) -> flask.Response:
    """A new run that goes on from where another stands."""
    snapshot: dict[str, Any]
    if source == "link":
        snapshot = services().shelf.follow(token)
    else:
        snapshot = services().worker.ask("snapshot", **{source: token})
    return relay("create", scenario=snapshot["scenario"], start_h=snapshot["time_h"], speed=snapshot["speed"])


@routes.get("/watch/<token>/samples")
def watch(token: str) -> flask.Response:
    return relay("poll", watch=token, after=cursor(), revision=flask.request.args.get("view", ""))
