"""The guards, on the real app in this process. Only the way to the runs is a stand-in."""

import base64
import hashlib
import json
import logging
import re
import secrets
from contextlib import ExitStack
from io import StringIO
from pathlib import Path

import pytest

from app import create_app
from components.server.guards import rate
from components.server.guards.access import WRONG_AT_ONCE
from components.server.messages import MOST_VALUES, check_shape
from components.services import Services
from tests.support.live import Clock
from tests.support.server import ROOT
from wwtp_sim.core.errors import InputError
from wwtp_sim.jobs.process import log_to
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store

EVENT = {"set": "setpoints.x", "value": 2000}
CODE = "lodos activós"


class Dispatcher:
    def create(self, request):
        return "a"

    def ask_raw(self, run, request):
        if run == "bug":
            raise RuntimeError(__file__)
        return b"{}"

    def ask(self, run, request):
        return json.loads(self.ask_raw(run, request))

    def healthy(self):
        return True


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(rate, "time", clock := Clock())
    return clock


@pytest.fixture
def visit(tmp_path, clock):
    def visit(**given):
        options, store = ServerOptions(data_dir=tmp_path, **given), Store(tmp_path, 2**20)
        services = Services(options, store, SavedRuns(store), None, Dispatcher(), None, ExitStack())
        return create_app(services).server.test_client()

    return visit


def steer(client, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return client.post("/api/runs/a/events", json=EVENT, headers=headers).status_code


def test_the_access_code_guards_every_route_but_health(visit):
    client = visit(access_code=CODE)
    for rule in client.application.url_map.iter_rules():
        path = re.sub(r"<any\('?(\w+)[^>]*>", r"\1", rule.rule)
        for method in rule.methods & {"GET", "POST"}:
            status = client.open(re.sub("<[^>]*>", "a", path), method=method).status_code
            assert status == (200 if path == "/healthz" else 401), (method, path)
    on_the_wire = CODE.encode().decode("latin-1")
    assert steer(client, Authorization=f"Bearer {on_the_wire}") == steer(client, X_Access_Code=on_the_wire) == 200
    assert steer(client, Authorization="Basic " + base64.b64encode(f"anyone:{CODE}".encode()).decode()) == 200
    assert steer(client, Authorization="Bearer wrong") == steer(client, Authorization="Basic ***") == 401


def test_the_form_keeps_the_link_and_its_cookie_outlasts_a_restart_but_not_a_new_code(visit):
    client = visit(access_code=CODE, prefix="/wwtp/")
    assert "not the code" in client.post("/learn?copy=a", data={"code": "wrong"}).text
    entered = client.post("/learn?copy=a%2Fb&x=1", data={"code": f" {CODE} "})
    assert (entered.status_code, entered.location) == (303, "/wwtp/learn?copy=a%2Fb&x=1")
    cookie = client.get_cookie("wwtp_access", path="/wwtp/")
    assert (cookie.http_only, cookie.same_site) == (True, "Lax")
    for code, status in ((CODE, 200), ("next term", 401)):
        restarted = visit(access_code=code)
        restarted.set_cookie(cookie.key, cookie.value)
        assert steer(restarted) == status
    assert restarted.post("/%5Cother.example", data={"code": "next term"}).location == "/%5Cother.example"


def test_guessing_is_slowed_and_those_inside_notice_nothing(visit, clock):
    inside = visit(access_code="right")
    inside.post("/", data={"code": "right"})
    guesser = inside.application.test_client()
    assert {steer(guesser, X_Access_Code=str(guess)) for guess in range(WRONG_AT_ONCE)} == {401}
    assert (steer(guesser, X_Access_Code="right"), steer(inside)) == (429, 200)
    clock.now += 1
    assert {steer(guesser, X_Access_Code="right") for _ in range(5)} == {200}


def test_only_the_own_page_and_programs_may_steer(visit):
    client = visit(host="0.0.0.0")
    own = {"Host": "lab.example:8080", "Origin": "http://lab.example:8080"}
    for headers in (
        {},
        own,
        own | {"Host": "lab.example"},
        own | {"Host": "127.0.0.1:8050", "X_Forwarded_Host": own["Host"]},
        own | {"Host": "127.0.0.1:8050", "Sec_Fetch_Site": "same-origin"},
    ):
        assert steer(client, **headers) == 200, headers
    for headers in (
        own | {"Origin": "http://other.example"},
        own | {"Origin": "http://lab.example:81"},
        own | {"Origin": "null"},
        own | {"Sec_Fetch_Site": "same-site"},
        {"Sec_Fetch_Site": "cross-site"},
    ):
        assert steer(client, **headers) == 403, headers
    assert client.get("/?copy=a", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200
    assert "Access-Control-Allow-Origin" not in client.options("/api/runs", headers={"Origin": "http://a"}).headers


def test_on_loopback_a_name_that_another_site_could_own_is_refused(visit):
    client = visit(allowed_hosts="Lab.example, other.example:80")
    for host in ("localhost:8050", "127.0.0.1:8050", "[::1]:8050", "lab.example:443", "other.example"):
        assert steer(client, Host=host) == 200, host
    for host in ("rebound.example:8050", "localhost.example", "notlocalhost"):
        assert visit().get("/", headers={"Host": host}).status_code == steer(client, Host=host) == 403, host


@pytest.mark.parametrize(
    ("published", "status"),
    [("", 403), ("127.0.0.1:9000", 403), ("[::1]:8050", 403), ("8050", 200), ("0.0.0.0:80", 200)],
)
def test_compose_keeps_that_guard_until_the_port_is_published(visit, published, status):
    default = re.search(r"- WWTP_PUBLISH=\$\{WWTP_PUBLISH:-(.*?)}", compose := (ROOT / "compose.yaml").read_text())[1]
    assert f'"${{WWTP_PUBLISH:-{default}}}:8050"' in compose
    client = visit(host="0.0.0.0", publish=published or default)
    assert (steer(client, Host="lab.example:8050"), steer(client, Host="localhost:8050")) == (status, 200)


def test_only_the_named_sites_may_frame_the_page(visit, monkeypatch):
    def ancestors(client):
        return client.get("/").headers["Content-Security-Policy"].partition("frame-ancestors ")[2]

    assert ancestors(visit()) == "'self'"
    client = visit(embed_sites="Moodle.example.edu, http://localhost:81/ https://*.canvas.example")
    assert ancestors(client) == "'self' https://moodle.example.edu http://localhost:81 https://*.canvas.example"
    assert steer(client, Sec_Fetch_Site="cross-site") == 403
    for wrong in ("*", "https://a.example; script-src *", "https://a.example/course/view.php"):
        monkeypatch.setenv("WWTP_EMBED_SITES", wrong)
        with pytest.raises(InputError, match="WWTP_EMBED_SITES must name sites"):
            ServerOptions.from_environment()


def test_the_rate_is_limited_by_address_and_recovers(visit, clock):
    client = visit(rate=2)
    assert [client.post("/api/runs", json={"scenario": "a"}).status_code for _ in range(3)] == [200, 200, 429]
    assert [steer(client) for _ in range(38)] == [200] * 37 + [429]
    assert client.get("/healthz").status_code == 200
    assert client.get("/", environ_base={"REMOTE_ADDR": "127.0.0.2"}).status_code == 200
    clock.now += 1
    assert [steer(client) for _ in range(3)] == [200, 200, 429]


def test_the_policy_allows_exactly_the_scripts_of_the_page(visit):
    page = visit().get("/")
    policy = dict(part.strip().split(" ", 1) for part in page.headers["Content-Security-Policy"].split(";"))
    inline = re.findall(r"<script(?![^>]*(?:src=|application/json))[^>]*>(.+?)</script>", page.text, re.DOTALL)
    hashes = {f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'" for text in inline}
    assert set(policy["script-src"].split()) == {"'self'", *hashes}
    assert policy["default-src"] == policy["frame-ancestors"] == "'self'"


def test_no_reply_holds_a_traceback_or_a_path(visit):
    client = visit()
    replies = [
        (500, client.get("/api/runs/bug/samples")),
        (500, client.post("/_dash-update-component", json={"output": "page-saved.children"})),
        (400, client.post("/_dash-update-component", json={"output": "nothing.children"})),
        (400, client.post("/_dash-update-component", json=[])),
        (404, client.get("/_dash-component-suites/dash/nothing.js")),
        (404, client.get("/assets/nothing.js")),
    ]
    for status, reply in replies:
        assert (reply.status_code, list(reply.json)) == (status, ["error"])
        assert not re.search(r"Traceback|\.py|/\w", reply.text)


def test_a_logged_failure_holds_no_run_id(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    log_to(stream := StringIO())
    runs = [secrets.token_urlsafe(18) for _ in range(100)]
    for run in runs:
        logging.error("Exception while serving /api/runs/%s/samples", run, exc_info=KeyError(run))
    assert stream.getvalue().count("[id]") == 200
    assert not any(run in stream.getvalue() for run in runs)


def test_nesting_is_counted_outside_strings_only():
    check_shape(json.dumps({"a": '\\"[' * 500, "b": [[]] * 500, "c": "\\", "d": "{" * 500}).encode())
    with pytest.raises(InputError, match="nested"):
        check_shape(b'["\\\\", "]]]]",' + b"[" * 64)
    with pytest.raises(InputError, match="values at most"):
        check_shape(b"[" + b"1," * MOST_VALUES)


def test_options_come_from_the_environment_and_bad_ones_are_named(monkeypatch):
    for name, value in {"PREFIX": "wwtp", "CAPACITY": "3", "PORT": "1", "DATA_DIR": "here"}.items():
        monkeypatch.setenv(f"WWTP_{name}", value)
    expected = ServerOptions(host="127.0.0.1", port=2, data_dir=Path("here"), prefix="/wwtp/", capacity=3)
    assert ServerOptions.from_environment(port=2, host=None) == expected
    for name, value in {"PREFIX": 'a"b', "CAPACITY": "1.5", "PORT": "70000", "IDLE_S": "nan"}.items():
        with monkeypatch.context() as changed:
            changed.setenv(f"WWTP_{name}", value)
            with pytest.raises(InputError, match=f"WWTP_{name} must be"):
                ServerOptions.from_environment()
