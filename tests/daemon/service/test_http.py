"""Who may read and act over HTTP, and what the limits are."""

import contextlib
import socket

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.support.cli import messages, trilac
from tests.support.service import Daemon, wait_for
from tests.support.vessel import epoch, survey
from trilac_daemon.config.project import project_from
from trilac_daemon.config.service import Listen
from trilac_daemon.service.daemon import _web_access
from trilac_dashboard.server import MAX_CONNECTIONS

MARK = {"action": "mark-event", "text": '<b>=1+1,"$GP*/#+\r\nñ'}


def test_foreign_pages_and_oversized_requests_are_refused(tmp_path, pty):
    with Daemon(tmp_path, survey(pty.path)) as daemon:

        def status(path="/api/status", **headers):
            return daemon.request("GET", path, headers=headers).status_code

        assert status() == status(origin=daemon.url) == status(host=f"localhost:{daemon.http_port}") == 200
        assert status(origin="http://elsewhere.example") == status(origin="null") == 403
        assert status(origin="http://127.0.0.1:1") == status(host="elsewhere.example") == 403
        assert daemon.post(MARK, headers={"origin": "http://elsewhere.example"}).status_code == 403
        with pytest.raises(InvalidStatus, match="403"):
            connect(daemon.ws_url, origin="http://elsewhere.example", proxy=None).close()
        assert "frame-ancestors 'none'" in daemon.request("GET", "/healthz").headers["content-security-policy"]

        assert daemon.post({**MARK, "text": "x" * 20_000}).status_code == 413
        assert daemon.request("POST", "/api/actions", content=iter([b"{}"])).status_code == 411
        for bad, words in [
            ({**MARK, "text": "x" * 201}, "200 characters"),
            ("mark-event", "a JSON object"),
            ({"action": "scuttle"}, "mark-event"),
            ({"action": "set-station", "name": "Z", "enabled": False}, "Z"),
        ]:
            answer = daemon.post(bad)
            assert answer.status_code == 422
            assert words in answer.json()["detail"]
        assert status("/api/messages") == status("/api/messages?type=fish") == 422
        assert status("/api/messages?type=fix&limit=5001") == status(f"/api/messages?type=fix&after_seq={2**70}") == 422
        assert daemon.get("/api/messages?type=event") == []
        wait_for(lambda: any(daemon.post({}).status_code == 429 for _ in range(100)), "the limit on the rate")

        with contextlib.ExitStack() as idle:
            address = ("127.0.0.1", daemon.http_port)
            *_, last = [idle.enter_context(socket.create_connection(address, 60)) for _ in range(MAX_CONNECTIONS + 1)]
            assert b" 503 " in last.recv(100)

        for port in (daemon.http_port, daemon.mqtt_port):
            socket.create_server(("127.0.0.3", port)).close()  # so it has not taken the port on every address
    assert "Traceback" not in daemon.log


def test_actions_need_the_token_outlive_a_restart_and_are_replayed(tmp_path, pty):
    def fix(number):
        pty.write(epoch(number))
        return wait_for(lambda: daemon.get(f"/api/messages?type=fix&after_seq={number}"), "a fix")[0]

    token = {"headers": {"authorization": "Bearer sesame"}}
    with Daemon(tmp_path, survey(pty.path), env={"TRILAC_TOKEN": "sesame"}) as daemon:
        assert daemon.get("/api/server")["actions"] == "token"
        assert daemon.post(MARK).status_code == 401
        assert daemon.post(MARK, headers={"authorization": "Bearer sesam"}).status_code == 401
        fixes = [fix(0)]
        daemon.post(MARK, **token).raise_for_status()
        daemon.post({"action": "set-station", "name": "B", "enabled": False}, **token).raise_for_status()
        fixes.append(fix(1))
        daemon.kill()
        daemon.start()
        fixes.append(fix(2))
        daemon.post(MARK, **token).raise_for_status()
        events = daemon.get("/api/messages?type=event")
    assert ["".join(r["station"] for r in fix["ranges"] if r["used"]) for fix in fixes] == ["ABCD", "ACD", "ACD"]
    assert [(event["number"], event["text"]) for event in events] == [(1, MARK["text"]), (2, MARK["text"])]
    replayed = trilac("replay", daemon.config, "--journal", daemon.journal).stdout
    assert (messages(replayed, "fix"), messages(replayed, "event")) == (fixes, events)


@pytest.mark.parametrize(
    ("host", "http", "token", "actions"),
    [
        ("127.0.0.1", {}, "", "open"),
        ("0.0.0.0", {}, "", "off"),
        ("192.168.1.5", {}, "sesame", "token"),
        ("127.0.0.1", {"hosts": ["behind.proxy"]}, "", "off"),
    ],
)
def test_beyond_loopback_there_are_no_actions_without_a_token(tmp_path, monkeypatch, host, http, token, actions):
    monkeypatch.setenv("TRILAC_TOKEN", token)
    project = project_from({"devices": [{"name": "gps", "driver": "nmea"}], "http": http}, tmp_path)
    assert _web_access(project, Listen(host, 8080), replayed=False).actions == actions
