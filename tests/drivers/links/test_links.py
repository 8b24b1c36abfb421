import asyncio
import os
import socket
import termios
import tty

import pytest

from trilac_drivers.links import opening
from trilac_drivers.links.link import MAX_UNREAD_BYTES
from trilac_drivers.links.opening import open_link


@pytest.fixture
def pty():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    with os.fdopen(ours, "r+b", buffering=0) as instrument:
        yield instrument, os.ttyname(theirs)
    os.close(theirs)


async def read(link, count):
    data = b""
    while len(data) < count:
        data += await link.read()
    return data


async def test_a_serial_port_both_ways_exclusively_until_unplugged(pty):
    instrument, name = pty
    link = await open_link(name, 19200)
    assert termios.tcgetattr(instrument)[4] == termios.B19200
    instrument.write(bytes(range(256)))
    assert await read(link, 256) == bytes(range(256))
    assert link.write(b"\x06")
    assert await asyncio.to_thread(instrument.read, 9) == b"\x06"
    with pytest.raises(OSError, match="another program has the port open"):
        await open_link(name)
    instrument.close()
    with pytest.raises(OSError, match="unplugged"):
        await link.read()
    assert not link.write(b"\x06")
    link.close()


async def test_a_stalled_port_drops_writes_and_can_be_opened_again(pty):
    link = await open_link(pty[1])
    assert not all(link.write(b"x" * 1000) for _ in range(1000))
    link.close()
    with pytest.raises(OSError, match="closed"):
        await link.read()
    while True:  # the library lets go of the port in a thread
        try:
            return (await open_link(pty[1])).close()
        except OSError:
            await asyncio.sleep(0.01)


async def test_only_a_silent_unit_is_woken(pty, monkeypatch):
    instrument, name = pty
    monkeypatch.setattr(opening, "WAKE_PAUSE_S", 0.01)
    link = await open_link(name, wake_up=(b"\r\r", b"lec\r"))
    heard = b""
    while len(heard) < 6:
        heard += await asyncio.to_thread(instrument.read, 9)
    assert heard == b"\r\rlec\r"
    link.close()

    monkeypatch.setattr(opening, "WAKE_PAUSE_S", 60)
    with socket.create_server(("127.0.0.1", 0)) as server:
        opened = asyncio.create_task(open_link(f"tcp://127.0.0.1:{server.getsockname()[1]}", wake_up=(b"lec\r",)))
        with (await asyncio.to_thread(server.accept))[0] as talking:
            talking.sendall(b"DIST")
            link = await opened
            assert await read(link, 4) == b"DIST"
            link.close()
            assert await asyncio.to_thread(talking.recv, 9) == b""


async def test_tcp_loses_nothing_to_a_slow_reader():
    data = bytes(range(256)) * (MAX_UNREAD_BYTES // 64)

    async def send(_, writer):
        writer.write(data)
        writer.close()

    async with await asyncio.start_server(send, "127.0.0.1", 0) as server:
        link = await open_link(f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        await asyncio.sleep(0.1)
        assert await read(link, len(data)) == data
        with pytest.raises(OSError, match="the other end closed"):
            await link.read()


async def test_udp_listens_and_answers_the_sender():
    with socket.socket(type=socket.SOCK_DGRAM) as probe, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
        url = f"udp://127.0.0.1:{address[1]}"
        with pytest.raises(OSError, match="another program is listening"):
            await open_link(url)
        probe.close()
        link = await open_link(url)
        assert not link.write(b"nobody yet")
        for datagram in (b"$HEHDT,4.0,T*2B", b"", b" 42 72  12", b"34.5\r\n"):
            sender.sendto(datagram, address)
        assert await read(link, 33) == b"$HEHDT,4.0,T*2B\r\n 42 72  1234.5\r\n"
        assert link.write(b"\x06")
        assert await asyncio.to_thread(sender.recv, 9) == b"\x06"
        link.close()


async def test_failures_to_open_are_in_plain_words(tmp_path):
    (tmp_path / "gps.log").touch()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for url, words in {
            f"{tmp_path}/ttyUSB9": "ttyUSB9: there is no such port",
            f"{tmp_path}/gps.log": "not a serial port",
            f"tcp://127.0.0.1:{deaf.getsockname()[1]}": "nothing is listening",
        }.items():
            with pytest.raises(OSError, match=words):
                await open_link(url)
