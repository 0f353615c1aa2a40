"""No other site may steer a run through a visitor's browser. Programs send none of the headers looked at here."""

import ipaddress
from functools import lru_cache

import flask

from wwtp_sim.core.errors import Refusal
from wwtp_sim.live.options import ServerOptions


class OriginGuard:
    def __init__(self, options: ServerOptions) -> None:
        self._allowed = {_name(host.strip()) for host in options.allowed_hosts.split(",") if host.strip()}
        self._checks_host = bool(self._allowed) or _is_loopback(options.reached_at)

    def check(self) -> None:
        request = flask.request
        name = _name(request.environ.get("HTTP_HOST", "localhost"))
        if self._checks_host and name not in self._allowed and not _beyond_dns(name):
            raise Refusal(403, "This server does not answer to that host name; add it to WWTP_ALLOWED_HOSTS.")
        if request.method not in ("GET", "HEAD") and not self._from_own_page(request):
            raise Refusal(
                403, "A page of another site may not do this; a proxy must pass the Host header on, with its port."
            )

    def _from_own_page(self, request: flask.Request) -> bool:
        if site := request.headers.get("Sec-Fetch-Site"):
            return site in ("same-origin", "none")
        # Over plain HTTP a browser sends only the origin.
        if "Origin" not in request.headers:
            return True
        origin = request.headers["Origin"].lower().partition("://")[2]
        hosts = {request.headers.get(header, "?").lower() for header in ("Host", "X-Forwarded-Host")}
        # A proxy may drop the port. JSON is safe even so: from another origin it needs a preflight, which fails.
        return origin in hosts or (request.is_json and _name(origin) in hosts | self._allowed)


def _name(host: str) -> str:
    """Without the port."""
    return (host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]).lower()


@lru_cache(64)
def _beyond_dns(name: str) -> bool:
    """Another site can point a name of its own at this server (DNS rebinding), but not one of these."""
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return f".{name}".endswith(".localhost")
    return True


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
