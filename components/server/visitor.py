"""A visitor is a browser, known by a random cookie. It owns that browser's saved runs."""

import re
import secrets

import flask
from werkzeug.wrappers import Response

from components.services import services
from wwtp_sim.core.units import WANTS_US

_COOKIE = "wwtp_visitor"
_LIFETIME_S = 400 * 86400  # the longest that browsers allow; each visit renews it


def visitor() -> str:
    if "visitor" not in flask.g:
        given = flask.request.cookies.get(_COOKIE, "")
        flask.g.visitor = given if re.fullmatch(r"[\w-]{32}", given, re.ASCII) else secrets.token_urlsafe(24)
    return str(flask.g.visitor)


def note_units() -> None:
    """assets/js/format.js sets this cookie. A poll needs no more than this look at the header."""
    WANTS_US.set("wwtp_units=us" in flask.request.environ.get("HTTP_COOKIE", ""))


def remember(response: flask.Response) -> flask.Response:
    if "visitor" in flask.g or response.mimetype == "text/html":
        set_cookie(response, _COOKIE, visitor(), _LIFETIME_S)
    return response


def set_cookie(response: Response, name: str, value: str, lifetime_s: int) -> None:
    options, secure = services().options, flask.request.headers.get("X-Forwarded-Proto") == "https"
    framed = secure and bool(options.embed_sites)  # in another site's frame, a browser keeps no other kind
    response.set_cookie(
        name,
        value,
        max_age=lifetime_s,
        path=options.prefix,
        secure=secure,
        httponly=True,
        samesite="None" if framed else "Lax",
        partitioned=framed,
    )
