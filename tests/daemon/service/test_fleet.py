"""More than one vessel: the bridge to shore, and the dashboard that shows them all."""

import json
import re
import subprocess

import aiomqtt
from websockets.asyncio.client import connect

from tests.support.needs import ROOT, program
from tests.support.service import Daemon, Mosquitto, Subscriber, self_signed, wait_for
from tests.support.vessel import epochs, survey, unbroken

EXAMPLES = ROOT / "config/mosquitto"


def example(name, changes):
    """With only what must differ in a test: the fixture gives the listener and the place to persist."""
    text = re.sub(
        r"(?m)^(listener|persistence|persistence_location|set_tcp_nodelay) .*", "", (EXAMPLES / name).read_text()
    )
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


def test_the_example_bridge_carries_every_message_ashore_across_an_outage(tmp_path, pty):
    certificate, key = self_signed(tmp_path)
    passwords = tmp_path / "passwords"
    passwords.touch()
    for user in ("red-seal", "office"):
        subprocess.run([program("mosquitto_passwd"), "-b", passwords, user, "change-me"], check=True)
    files = {
        "certs/shore.pem": certificate,
        "certs/shore.key": key,
        "passwords": passwords,
        "shore.acl": EXAMPLES / "shore.acl",
    }
    login = {"TRILAC_MQTT_USERNAME": "office", "TRILAC_MQTT_PASSWORD": "change-me"}
    with Mosquitto(tmp_path, example("shore.conf", {f"/etc/mosquitto/{k}": v for k, v in files.items()})) as shore:
        link = {"shore.example.org:8883": f"127.0.0.1:{shore.port}", "/etc/mosquitto/certs/shore-ca.pem": certificate}
        view = ["dashboard", "--broker", f"mqtts://127.0.0.1:{shore.port}", "--ca-file", certificate]
        with (
            Subscriber(
                shore.port, name="office", options=["--cafile", certificate, "-u", "office", "-P", "change-me"]
            ) as office,
            Mosquitto(tmp_path, example("ship.conf", link)) as ship,
            Daemon(tmp_path, survey(pty.path, vessel="red-seal"), ship) as daemon,
            Daemon(tmp_path, args=view, env=login) as dashboard,
        ):
            office.wait("status")
            pty.write(epochs(0, 10))
            office.wait("fix", 10)
            shore.stop()
            pty.write(epochs(10, 30))
            wait_for(lambda: daemon.get("/api/messages?type=fix&after_seq=29"), "the fixes aboard")
            wait_for(lambda: dashboard.get("/healthz")["alarms"] == ["broker-down"], "the dashboard to notice")
            shore.start()
            wait_for(lambda: len({fix["seq"] for fix in office.of("fix")}) == 30, "the fixes ashore")
            wait_for(lambda: dashboard.get("/api/status?vessel=red-seal")["devices"][0]["good"] == 30, "the dashboard")
    assert unbroken(office.of("fix"))


async def test_the_dashboard_shows_fifty_vessels_and_no_impostor(tmp_path, mosquitto):
    def message(vessel, kind, seq):
        return json.dumps({"type": kind, "vessel": vessel, "seq": seq})

    vessels = [f"boat-{number}" for number in range(50)]
    with Daemon(tmp_path, args=["dashboard", "--broker", mosquitto.url]) as dashboard:
        async with (
            aiomqtt.Client("127.0.0.1", mosquitto.port) as fleet,
            connect(dashboard.ws_url, proxy=None) as websocket,
        ):
            for wrong in (message("boat-1", "position", 9), "not JSON", "[1]", b"\xff"):
                await fleet.publish("trilac/boat-0/position", wrong)
            sent = [(vessel, kind, seq) for seq in (1, 2, 3) for vessel in vessels for kind in ("position", "status")]
            for vessel, kind, seq in sent:
                await fleet.publish(f"trilac/{vessel}/{kind}", message(vessel, kind, seq), qos=1)
            assert [await websocket.recv() for _ in sent] == [message(*each) for each in sent]
        async with connect(dashboard.ws_url + "?latest=true", proxy=None) as newcomer:
            assert {await newcomer.recv() for _ in range(100)} == {message(*each) for each in sent[-100:]}
        assert dashboard.get("/api/server")["mode"] == "fleet"
        assert dashboard.get("/api/status?vessel=boat-7")["vessel"] == "boat-7"
        assert dashboard.post({"action": "mark-event"}).status_code == 403
        assert dashboard.stop() == 0
