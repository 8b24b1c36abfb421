"""Shows every vessel on a broker. It solves nothing and stores nothing."""

import asyncio
import logging
from importlib.metadata import version

import aiomqtt
import orjson

from trilac_daemon.config.service import Listen
from trilac_daemon.messages import TYPES
from trilac_daemon.outputs.connection import BrokerAccess, connected
from trilac_daemon.service.process import Tasks, all_set, listening, tell_systemd
from trilac_dashboard.app import create_app
from trilac_dashboard.chart import chart_router
from trilac_dashboard.guard import Access
from trilac_dashboard.hub import Hub, Kind
from trilac_dashboard.metrics import Figure
from trilac_dashboard.server import serving

MAX_MESSAGE_BYTES = 32 * 1024
RETRY_S = 1.0

log = logging.getLogger(__name__)


class _Listener:
    def __init__(self, access: BrokerAccess, hub: Hub) -> None:
        self._access, self._hub = access, hub
        self.problem: str | None = "not yet connected"
        self.refused = 0
        self.tried = asyncio.Event()

    async def run(self) -> None:
        while True:
            try:
                async with connected(self._access) as connection:
                    await connection.subscribe("trilac/+/+")  # QoS 0: a display wants the newest, not every one
                    self._note(None)
                    async for message in connection.messages:
                        self._hear(message.topic.value, message.payload)
            except (aiomqtt.MqttError, OSError) as error:
                self._note(str(error))
                await asyncio.sleep(RETRY_S)

    def _note(self, problem: str | None) -> None:
        if problem != self.problem:
            words = f"cannot be heard ({problem}). Trying again until it is back" if problem else "is connected"
            log.log(logging.WARNING if problem else logging.INFO, "The broker at %s %s", self._access.address, words)
        self.problem = problem
        self.tried.set()

    def _hear(self, topic: str, payload: bytes) -> None:
        """A vessel may speak only under its own topics, which is what the broker's access rules can enforce."""
        _, vessel, kind = topic.split("/")
        try:
            message = orjson.loads(payload) if len(payload) <= MAX_MESSAGE_BYTES else None
        except orjson.JSONDecodeError:
            message = None
        if (
            isinstance(message, dict)
            and kind in TYPES
            and (message.get("vessel"), message.get("type")) == (vessel, kind)
        ):
            device = message.get("device")
            self._hub.publish(Kind(vessel, kind, device if isinstance(device, str) else None), payload.decode())
        elif payload:  # an empty one only clears a retained message
            self.refused += 1
            log.warning("A message on %r is not that vessel's, not of that type, too large or not JSON", topic[:100])


async def serve_fleet(access: BrokerAccess, http: Listen, hosts: tuple[str, ...], stop: asyncio.Event) -> None:
    hub, tasks = Hub(), Tasks(stop)
    listener = _Listener(access, hub)
    app = create_app(
        hub,
        Access("off", hosts=(*hosts, http.host)),
        "fleet",
        version("trilac"),
        [chart_router(None)],
        figures=lambda: [
            Figure("mqtt_up", "1 while the broker answers", listener.problem is None),
            Figure("mqtt_refused_total", "Messages that were not Trilac's", listener.refused),
        ],
        faults=lambda: ["broker-down"] if listener.problem else [],
    )
    with listening(http, "The dashboard", "Choose another with --http") as socket:
        async with tasks.running(listener.run()):
            await all_set([listener.tried])
            async with serving(app, socket):
                log.info("Ready. Dashboard: http://%s", http.local)
                tell_systemd("READY=1")
                await stop.wait()
    if tasks.error:
        raise tasks.error
