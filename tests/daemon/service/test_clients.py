"""Many readers, and slow ones."""

import asyncio
import contextlib
import json
import socket

import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from tests.support.service import Daemon
from tests.support.vessel import epoch, epochs, survey
from trilac_dashboard.hub import MAX_CLIENTS


def narrow_socket(port):
    """One whose buffer is soon full."""
    sock = socket.socket()
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    sock.connect(("127.0.0.1", port))
    return sock


async def until_fix(websocket, seq):
    heard = []
    while not heard or (heard[-1]["type"], heard[-1]["seq"]) != ("fix", seq):
        heard.append(json.loads(await websocket.recv()))
    return heard


def fix_seqs(heard):
    return [message["seq"] for message in heard if message["type"] == "fix"]


async def test_a_hundred_clients_get_every_fix_at_20_epochs_a_second(tmp_path, pty):
    with Daemon(tmp_path, survey(pty.path)) as daemon:
        async with contextlib.AsyncExitStack() as stack:

            async def join():
                return await stack.enter_async_context(
                    connect(daemon.ws_url, proxy=None, max_queue=None, open_timeout=60)
                )

            clients = [await join() for _ in range(100)]
            for number in range(40):
                pty.write(epoch(number))
                await asyncio.sleep(0.05)
            for client in clients:
                assert fix_seqs(await until_fix(client, 40)) == list(range(1, 41))
            for _ in range(MAX_CLIENTS - 100):
                await join()
            with pytest.raises(InvalidStatus, match="503"):
                await join()
    assert "ERROR" not in daemon.log


async def test_a_stalled_browser_gets_the_latest_and_is_told_what_it_missed(tmp_path, pty):
    with Daemon(tmp_path, survey(pty.path)) as daemon:
        async with (
            connect(daemon.ws_url, sock=narrow_socket(daemon.http_port), proxy=None) as stalled,
            connect(daemon.ws_url, proxy=None, max_queue=None) as well,
        ):
            stalled.transport.pause_reading()
            heard = []
            for start in range(0, 500, 50):
                pty.write(epochs(start, start + 50))
                heard += await until_fix(well, start + 50)
            assert fix_seqs(heard) == list(range(1, 501))
            statuses = 0
            while statuses < 4:  # by the daemon's own clock, longer than it lets anything wait
                statuses += json.loads(await well.recv())["type"] == "status"
            stalled.transport.resume_reading()
            late = await until_fix(stalled, 500)
            async with connect(daemon.ws_url + "?latest=true", proxy=None) as newcomer:
                first = await until_fix(newcomer, 500)
    (notice,) = [message for message in late if message.get("code") == "messages-missed"]
    assert (notice["type"], notice["active"], notice["vessel"]) == ("alarm", False, "seal")
    assert notice["missed"]["fix"] == 500 - len(fix_seqs(late)) > 200
    assert fix_seqs(late[late.index(notice) :]) == fix_seqs(first) == [500]
    assert first[0]["type"] == "status"
