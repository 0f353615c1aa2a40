"""The class's access code: a form for people, and a header for programs."""

import hmac
import secrets
from contextlib import suppress
from urllib.parse import quote

import flask
from werkzeug.wrappers import Response

from components.server.guards.errors import NOT_PAGES
from components.server.guards.rate import TokenBucket
from components.server.visitor import set_cookie
from wwtp_sim.core.errors import Refusal
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.storage.store import Store

_COOKIE = "wwtp_access"
_LIFETIME_S = 30 * 86400
WRONG_AT_ONCE, _WRONG_A_SECOND = 300, 1.0  # room for a whole class to mistype
_FORM = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>wwtp-sim</title><link rel="icon" href="data:,">
<style>
:root {{ color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }}
main {{ max-width: 20rem; margin: 20vh auto 0; padding: 1rem }}
input, button {{ box-sizing: border-box; width: 100%; margin-top: .5rem; padding: .5rem; font: inherit }}
</style>
</head>
<body><main><h1>wwtp-sim</h1><form method="post">
<label>Access code <input name="code" type="password" required autofocus aria-describedby="note"></label>
<button>Enter</button><p id="note" role="status">{note}</p>
</form></main></body>
</html>"""


class AccessGuard:
    def __init__(self, options: ServerOptions, store: Store) -> None:
        self._code, self._prefix = _bytes(options.access_code), options.prefix
        # The cookie cannot be derived from a guessed code, so every guess passes the limit on wrong ones.
        self._pass = hmac.new(_secret(store).encode(), self._code, "sha256").hexdigest()
        self._guesses = TokenBucket(_WRONG_A_SECOND, WRONG_AT_ONCE)

    def check(self) -> Response | None:
        request = flask.request
        is_page = not request.path.startswith(NOT_PAGES)
        if request.endpoint == "api.health":
            return None
        if is_page and request.method == "POST":
            return self._log_in(request)
        # A partitioned cookie does not replace a plain one of its name, so there may be two.
        if any(hmac.compare_digest(_bytes(held), self._pass.encode()) for held in request.cookies.getlist(_COOKIE)):
            return None
        if (offered := _offered(request)) and self._is_right(offered):
            return None
        if is_page:
            return _form("Whoever runs this server gives out the code.", 401)
        raise Refusal(401, "This server needs its access code, as in the header Authorization: Bearer CODE.")

    def _log_in(self, request: flask.Request) -> Response:
        """The form posts to the address that was asked for, so a link survives it."""
        try:
            if not self._is_right(request.form.get("code", "")):
                return _form("That is not the code; please try again.", 401)
        except Refusal as refusal:
            return _form(str(refusal), refusal.status)
        query = quote(request.query_string, safe="%=&+")
        response = flask.redirect(self._prefix + quote(request.path.lstrip("/")) + (query and f"?{query}"), 303)
        set_cookie(response, _COOKIE, self._pass, _LIFETIME_S)
        return response

    def _is_right(self, code: str) -> bool:
        address = flask.request.remote_addr or ""
        if not self._guesses.take(address):
            raise Refusal(429, "Too many wrong codes came from this address; please try again in a minute.")
        if right := hmac.compare_digest(_bytes(code), self._code):
            self._guesses.give_back(address)
        return right


def _offered(request: flask.Request) -> str | None:
    basic = request.authorization
    if basic and basic.type == "basic":
        return basic.password or basic.username
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    code = token if scheme.lower() == "bearer" else request.headers.get("X-Access-Code", "")
    return code.encode("latin-1", "replace").decode(errors="replace")  # WSGI reads a header as Latin-1


def _form(note: str, status: int) -> Response:
    return flask.Response(_FORM.format(note=note), status, {"Cache-Control": "no-store"}, mimetype="text/html")


def _bytes(text: str) -> bytes:
    return text.strip().encode(errors="replace")


def _secret(store: Store) -> str:
    """Stored, so that a restart asks nobody for the code again."""
    secret = secrets.token_hex(16)
    with suppress(Refusal):
        if stored := store.get("access-secret"):
            return str(stored)
        store.set("access-secret", secret)
    return secret
