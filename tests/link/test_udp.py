"""Sockets on loopback, which has many addresses on Linux and Windows."""

import socket
import sys

import pytest

from atomvc.link.udp import Address, Port

PATIENCE = 60

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="needs all of 127.0.0.0/8")


def bound(host, number=0):
    opened = socket.socket(type=socket.SOCK_DGRAM)
    opened.bind((host, number))
    opened.settimeout(PATIENCE)
    return opened


def free_number():
    with bound("127.0.0.1") as trial:
        return trial.getsockname()[1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not say where a datagram went")
def test_a_report_leaves_from_the_address_that_was_sent_to():
    number = free_number()
    with Port(Address("0.0.0.0", number), listens=True) as port, bound("127.0.0.1") as sender:
        for host in "127.0.0.2", "127.0.0.3":
            sender.sendto(b"packet", (host, number))
            ((_, peer),) = port.receive(PATIENCE)
            port.send([b"report"], peer)
            assert sender.recvfrom(99) == (b"report", (host, number))


def test_a_sender_hears_its_receiver_s_port_at_any_address_and_no_other_port():
    with bound("127.0.0.2") as receiver, bound("127.0.0.2") as stranger:
        number = receiver.getsockname()[1]
        with Port(Address("127.0.0.2", number), listens=False) as port:
            port.send([b"packet"])
            peer = receiver.recvfrom(99)[1]
            stranger.sendto(b"noise", peer)
            assert list(port.receive(PATIENCE)) == []
            receiver.close()  # Under Wine, all loopback addresses share their ports.
            with bound("127.0.0.3", number) as other_address:
                other_address.sendto(b"report", peer)
                assert [packet for packet, _ in port.receive(PATIENCE)] == [b"report"]


def test_a_sender_is_tied_to_no_address_of_its_own():
    """The system then chooses one for each packet, by the routes as they are."""
    with (
        bound("127.0.0.1") as receiver,
        Port(Address(*receiver.getsockname()), listens=False) as port,
    ):
        port.send([b"packet"])
        assert receiver.recv(99) == b"packet"
        assert port._socket.getsockname()[0] == "0.0.0.0"
