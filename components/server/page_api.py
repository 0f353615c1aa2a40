"""The routes that only the page uses. They may change with it."""

import flask
import segno

from components.server.messages import body, cursor, relay, reply
from components.server.visitor import visitor
from components.services import services
from wwtp_sim.core.errors import InputError
from wwtp_sim.live import requests
from wwtp_sim.storage.runs import watch_token

routes = flask.Blueprint("page", __name__, url_prefix="/page")
_LONGEST_LINK = 300

# The requests that a page may make of its own run, each with its required and its optional keys.
_COMMANDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "pace": ((), ("playing", "speed")),
    "step": ((), ()),
    "load": ((), ("scenario", "speed", "start_h", "playing")),
    "rewind": (("to_h",), ()),
    "look_ahead": ((), ()),
    "acknowledge": ((), ()),
}


@routes.post(f"/runs/<run>/<any({','.join(_COMMANDS)}):name>")
def command(run: str, name: str) -> flask.Response:
    required, optional = _COMMANDS[name]
    return relay(run, getattr(requests, name)(**body(*required, optional=optional)))


@routes.post("/runs/<run>/watch_link")
def watch_link(run: str) -> flask.Response:
    services().runs.records.position(run)
    return reply({"token": watch_token(run)})


@routes.post("/runs/<run>/settings")
def settings(run: str) -> flask.Response:
    """Several settings at once, as a preset has them."""
    changes = body("settings")["settings"]
    if not isinstance(changes, dict) or len(changes) > 200:
        raise InputError("settings must be an object of at most 200 keys.")
    return reply({"at_h": services().runs.ask(run, requests.change(list(changes.items())))})


@routes.post("/runs/<run>/save")
def save(run: str) -> flask.Response:
    name = body("name")["name"]
    return reply({"id": services().saved.save(visitor(), name, services().runs.ask(run, requests.snapshot()))})


@routes.post("/runs/<run>/link")
def link(run: str) -> flask.Response:
    return reply({"token": services().saved.link(services().runs.ask(run, requests.snapshot()))})


@routes.post("/copies/<any(run,watch,link):source>/<token>")
def copy(source: str, token: str) -> flask.Response:
    """A new run that goes on from where another stands."""
    runs = services().runs
    if source == "link":
        snapshot = services().saved.follow(token)
    else:
        snapshot = runs.ask(token if source == "run" else runs.records.watched(token), requests.snapshot())
    return reply({"id": runs.create(requests.create(snapshot["scenario"], snapshot["speed"], snapshot["time_h"]))})


@routes.get("/watch/<token>/samples")
def watch(token: str) -> flask.Response:
    return relay(services().runs.records.watched(token), requests.poll(cursor(), flask.request.args.get("view", "")))


@routes.get("/<any(runs,watch):source>/<token>/step_response")
def step_response(source: str, token: str) -> flask.Response:
    run = token if source == "runs" else services().runs.records.watched(token)
    return relay(run, requests.respond_to_step(flask.request.args.get("output")))


@routes.get("/qr")
def qr_code() -> flask.Response:
    """The page sends the link, since only the browser knows the address under which it reached the server."""
    link = flask.request.args.get("link", "")
    if not 0 < len(link.encode()) <= _LONGEST_LINK:
        raise InputError(f"A QR code needs a link of 1 to {_LONGEST_LINK} characters.")
    code = segno.make(link, error="m", micro=False)
    return flask.jsonify(image=code.png_data_uri(scale=12, border=4))
