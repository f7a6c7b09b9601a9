"""The control channels: one for each switch and controller, which a fault can cut."""

import asyncio
import socket
import threading
from collections.abc import Collection, Mapping
from functools import partial

from netfate_emulation.testbed.linux import Namespace

LOOPBACK = "127.0.0.1"
Channel = tuple[int, int]
"""A switch's node, and a controller's number."""


def port_of(controller: int) -> int:
    """Return the TCP port on which a controller listens."""
    return 6653 + controller


class Channels:
    """A TCP proxy from each switch's loopback to the controllers. A channel that is cut refuses connections."""

    def __init__(self, switches: Mapping[int, Namespace], delays: Mapping[Channel, float]) -> None:
        self._switches, self._delays = switches, delays
        self._servers: dict[Channel, asyncio.Server] = {}
        self._streams: dict[Channel, list[asyncio.StreamWriter]] = {channel: [] for channel in delays}
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def keep_open(self, channels: Collection[Channel]) -> None:
        """Open exactly these channels, and cut all the others."""
        asyncio.run_coroutine_threadsafe(self._keep_open(channels), self._loop).result()

    async def _keep_open(self, channels: Collection[Channel]) -> None:
        for channel in self._streams:
            if channel in channels and channel not in self._servers:
                with self._switches[channel[0]].entered():
                    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                listener.bind((LOOPBACK, port_of(channel[1])))
                self._servers[channel] = await asyncio.start_server(partial(self._pass_through, channel), sock=listener)
            elif channel not in channels and channel in self._servers:
                self._servers.pop(channel).close()
                while self._streams[channel]:
                    self._streams[channel].pop().transport.abort()

    async def _pass_through(
        self, channel: Channel, from_switch: asyncio.StreamReader, to_switch: asyncio.StreamWriter
    ) -> None:
        self._streams[channel].append(to_switch)
        try:
            from_controller, to_controller = await asyncio.open_connection(LOOPBACK, port_of(channel[1]))
        except OSError:
            return to_switch.close()
        self._streams[channel].append(to_controller)
        await asyncio.gather(
            self._copy(channel, from_switch, to_controller), self._copy(channel, from_controller, to_switch)
        )

    async def _copy(self, channel: Channel, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        """Copy one direction of a connection, with the channel's delay, until it closes."""
        try:
            while data := await source.read(2**16):
                if self._delays[channel]:
                    self._loop.call_later(self._delays[channel], sink.write, data)
                else:
                    sink.write(data)
        except OSError:
            pass
        sink.close()
