"""Answering a datagram from the address that it was sent to.

A socket at `0.0.0.0` would answer from whichever address the route suggests. A firewall or a NAT
takes that for a stranger. The system can say where each datagram was going, except on Windows.
"""

import socket
import struct
import sys
from contextlib import suppress
from typing import Any

# Python 3.11 has no name for this option.
_IP_PKTINFO = getattr(socket, "IP_PKTINFO", {"linux": 8, "darwin": 26}.get(sys.platform))
_IPV4_INFO = struct.Struct("I4s4s")  # the interface, our own address, and that in the header
_IPV6_INFO = struct.Struct("16sI")  # our own address, and the interface
_CONTROL_BYTES = 128
_MOST_PEERS = 512  # that are remembered; more than a port takes in between two replies

Control = tuple[int, int, bytes]


class Replies:
    """The `recvfrom` and `sendto` of a socket that listens."""

    def __init__(self, listening: socket.socket) -> None:
        self._socket, self._is_told = listening, False
        self._origins: dict[Any, Control] = {}  # by peer; the one heard longest ago comes first
        if hasattr(listening, "recvmsg") and _IP_PKTINFO is not None:
            with suppress(OSError):
                if listening.family == socket.AF_INET:
                    listening.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
                else:
                    listening.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
                self._is_told = True

    def recvfrom(self, size: int) -> tuple[bytes, Any]:
        if not self._is_told:
            return self._socket.recvfrom(size)
        packet, controls, _, peer = self._socket.recvmsg(size, _CONTROL_BYTES)
        self._origins.pop(peer, None)
        for origin in filter(None, map(_origin, controls)):
            self._origins[peer] = origin
        if len(self._origins) > _MOST_PEERS:
            del self._origins[next(iter(self._origins))]
        return packet, peer

    def sendto(self, packet: bytes, peer: Any) -> None:
        if origin := self._origins.get(peer):
            with suppress(OSError):  # That address may have gone, or may be a group's.
                self._socket.sendmsg([packet], [origin], 0, peer)
                return
        self._socket.sendto(packet, peer)


def _origin(received: Control) -> Control | None:
    """What sends from the address that was received at, by whichever interface leads there."""
    level, kind, data = received
    if (level, kind) == (socket.IPPROTO_IP, _IP_PKTINFO):
        _, own, named = _IPV4_INFO.unpack_from(data)
        return level, kind, _IPV4_INFO.pack(0, own if any(own) else named, bytes(4))
    if (level, kind) == (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO):
        own, _ = _IPV6_INFO.unpack_from(data)
        return level, kind, _IPV6_INFO.pack(own, 0)
    return None
