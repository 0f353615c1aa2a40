"""The routes that only the page uses. They may change with it."""

from dataclasses import MISSING, fields
from typing import Any

import flask

from components.room.figures import plant_spec
from components.server.messages import body, cursor, relay, reply
from components.server.visitor import visitor
from components.services import services
from wwtp_sim.core.errors import InputError
from wwtp_sim.live.requests import Acknowledge, Change, Create, GetSnapshot, Load, LookAhead, Pace, Poll, Rewind, Step
from wwtp_sim.storage.runs import watch_token

routes = flask.Blueprint("page", __name__, url_prefix="/page")

# What a page may ask of its own run, with the request's fields as the body.
_COMMANDS: dict[str, Any] = {
    "pace": Pace,
    "step": Step,
    "load": Load,
    "rewind": Rewind,
    "look_ahead": LookAhead,
    "acknowledge": Acknowledge,
}


@routes.get("/plants/<kind>")
def plant(kind: str) -> flask.Response:
    return reply(plant_spec(kind))


@routes.post(f"/runs/<run>/<any({','.join(_COMMANDS)}):name>")
def command(run: str, name: str) -> flask.Response:
    keys = fields(_COMMANDS[name])
    required, optional = ([key.name for key in keys if (key.default is MISSING) == kind] for kind in (True, False))
    return relay(run, _COMMANDS[name](**body(*required, optional=tuple(optional))))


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
    return relay(run, Change(list(changes.items())))


@routes.post("/runs/<run>/save")
def save(run: str) -> flask.Response:
    name = body("name")["name"]
    return reply({"id": services().saved.save(visitor(), name, services().runs.ask(run, GetSnapshot()))})


@routes.post("/runs/<run>/link")
def link(run: str) -> flask.Response:
    return reply({"token": services().saved.link(services().runs.ask(run, GetSnapshot()))})


@routes.post("/copies/<any(run,watch,link):source>/<token>")
def copy(source: str, token: str) -> flask.Response:
    """A new run that goes on from where another stands."""
    runs = services().runs
    if source == "link":
        snapshot = services().saved.follow(token)
    else:
        snapshot = runs.ask(token if source == "run" else runs.records.watched(token), GetSnapshot())
    return reply({"id": runs.create(Create(snapshot["scenario"], snapshot["speed"], snapshot["time_h"]))})


@routes.get("/watch/<token>/samples")
def watch(token: str) -> flask.Response:
    return relay(services().runs.records.watched(token), Poll(cursor(), flask.request.args.get("view", "")))
