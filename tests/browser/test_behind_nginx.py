"""The shipped nginx configuration, under its sub-path and with an access code."""

import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support.browser import Room
from tests.support.server import ROOT, Server, wait_for

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
DEBIAN_SITE = Path("/etc/nginx/sites-available/default")
KEY = {"X-Access-Code": "sludge"}


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def proxied(tmp_path):
    """The server, and its address through an nginx that also has the default site of a fresh installation."""
    if not NGINX:
        pytest.skip("no nginx on this machine")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with Server(tmp_path / "data", WWTP_PREFIX="/wwtp/", WWTP_ACCESS_CODE="sludge") as server:
        site = (ROOT / "deploy/nginx.conf").read_text().replace(":8050", f":{server.port}")
        site += DEBIAN_SITE.read_text() if DEBIAN_SITE.exists() else "server { listen 80 default_server; return 404; }"
        site = site.replace("listen 80", f"listen 127.0.0.1:{port}").replace("/var/log/nginx", str(tmp_path))
        site = site.replace("listen [::]:80", f"listen unix:{tmp_path}/ipv6")  # not every machine has [::1]
        site = f"access_log {tmp_path}/access.log; {site}"
        folders = "".join(f"{use}_temp_path {use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        main = f"daemon off; master_process off; pid pid; error_log stderr; events {{}} http {{ {folders}\n{site} }}"
        (tmp_path / "nginx.conf").write_text(main)
        command = [NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
        with (tmp_path / "errors.log").open("w") as errors, subprocess.Popen(command, stderr=errors) as nginx:
            try:
                wait_for(lambda: nginx.poll() is not None or listening(port))
                assert nginx.poll() is None, (tmp_path / "errors.log").read_text()
                yield server, f"http://127.0.0.1:{port}/wwtp/"
            finally:
                nginx.terminate()


def test_a_link_leads_through_the_code_to_a_working_room(browser, proxied, tmp_path):
    server, base = proxied
    shared = server.ok("/api/runs", {"scenario": {"setpoints": {"x": 2150}}, "start_h": 5}, KEY)["id"]
    token = server.ok(f"/page/runs/{shared}/link", {}, KEY)["token"]
    with browser.new_context() as context:
        replies = []
        context.on("response", lambda reply: replies.append(reply))
        page = context.new_page()
        page.goto(f"{base}?copy={token}")
        page.get_by_label("Access code").fill("sludge")
        with page.expect_response("**/samples?*", timeout=60_000):
            page.keyboard.press("Enter")
        room = Room(page, base)
        room.until("trace('x_setpoint')?.y.includes(2150)")
        room.type("setpoints.x", 2250)
        room.until("trace('x_setpoint').y.includes(2250)")
        room.choose("controller.kind", "external")
        page.locator("#program-lines").get_by_text(f"{base}api/runs/").wait_for()
        room.open_page("Saved")
        page.get_by_text("Nothing is saved yet.").wait_for()
        run = room.read("run.id")
        assert not room.problems
        assert all(reply.url.startswith(base) for reply in replies)
        assert [reply.status for reply in replies if reply.status >= 400] == [401]  # the form
        assert next(r for r in replies if "plotly.min.js" in r.url).headers["content-encoding"] == "gzip"

        page.close()
        event, change = f"{base}api/runs/{run}/events", {"set": "setpoints.x", "value": 2000}
        for origin, status in ((base.removesuffix("/wwtp/"), 200), ("http://other.example", 403)):
            assert context.request.post(event, data=change, headers={"Origin": origin}).status == status
        with socket.socket(socket.AF_UNIX) as ipv6:
            ipv6.connect(f"{tmp_path}/ipv6")
            ipv6.sendall(b"GET /wwtp/healthz HTTP/1.0\r\nHost: localhost\r\n\r\n")
            assert ipv6.recv(100).startswith(b"HTTP/1.1 200")
        server.stop()
        assert context.request.post(event, data=change).status == 502
    wait_for(lambda: "POST /wwtp/api 502" in (tmp_path / "wwtp.log").read_text())
    for log in tmp_path.glob("*.log"):
        assert not any(secret in log.read_text() for secret in (run, token, "sludge")), log
