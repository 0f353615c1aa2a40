"""What every reply tells the browser."""

from collections.abc import Iterable

import flask

_POLICY = "content-security-policy"


def set_policy(server: flask.Flask, hashes: Iterable[str], embedding_sites: Iterable[str]) -> None:
    """The content security policy. `hashes` are those of Dash's own inline scripts."""
    server.extensions[_POLICY] = (
        f"default-src 'self'; script-src 'self' {' '.join(hashes)}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
        + " ".join(["frame-ancestors 'self'", *embedding_sites])
    )


def add(response: flask.Response) -> flask.Response:
    headers = response.headers
    headers.add("X-Content-Type-Options", "nosniff")
    headers.add("Referrer-Policy", "same-origin")
    headers.add("Content-Security-Policy", flask.current_app.extensions[_POLICY])
    if response.status_code == 401:
        headers.add("WWW-Authenticate", "Bearer")  # Basic would raise the browser's own dialog
    return response
