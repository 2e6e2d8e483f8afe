"""One attempt to reach the broker: a socket, and what its monitor says about why it fails."""

import os
from pathlib import Path
from typing import Literal

import zmq
from zmq.utils.monitor import recv_monitor_message

from rolecall.broker.address import Address
from rolecall.broker.keys import member_keys, read_invitation
from rolecall.broker.sessions import MIN_ROUTE
from rolecall.protocol import wire
from rolecall.protocol.errors import Unreachable

_CUT_HANDSHAKES = 6
"""A broker that dies cuts one handshake short; one with another key cuts every one."""

_WATCHED = (
    zmq.EVENT_CLOSED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


class Dialer:
    """What every link to one broker needs. Reads the key folder at once, so that its faults show early."""

    def __init__(self, address: str, keys: Path | None):
        self.address, self.keys = Address.to_dial(address), keys
        self.own = member_keys(keys) if keys else None
        self.broker_key = bytes.fromhex(read_invitation(keys).broker_key) if keys else None
        self.has_connected = False

    @property
    def down(self) -> str:
        return (
            f"no broker answers at {self.address}. Start one with `rolecall broker`, or check --broker "
            "and any firewall between"
        )


class Link:
    """A link is never used again once it has been up and has failed: its routing id names one session."""

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], dialer: Dialer):
        self._dialer = dialer
        self._up = False
        self._cut_handshakes = 0
        self.socket = context.socket(zmq.DEALER)
        self.socket.routing_id = b"r" + os.urandom(MIN_ROUTE)  # Ids that start with a zero are ZeroMQ's own.
        self.socket.linger = 0
        self.socket.reconnect_ivl, self.socket.reconnect_ivl_max = 20, 250
        self.socket.maxmsgsize = wire.MAX_FRAME + wire.KIB
        self.socket.rcvhwm = 64
        self.socket.ipv6 = dialer.address.is_ipv6
        if dialer.own and dialer.broker_key:
            self.socket.curve_publickey, self.socket.curve_secretkey = dialer.own
            self.socket.curve_serverkey = dialer.broker_key
        self.monitor = self.socket.get_monitor_socket(_WATCHED, f"inproc://{os.urandom(8).hex()}")
        self.socket.connect(str(dialer.address))

    def news(self) -> Literal["up", "lost"] | None:
        """The monitor's next event, which must be waiting. Raises Unreachable where retrying cannot help."""
        message = recv_monitor_message(self.monitor)
        match message["event"]:
            case zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._up = self._dialer.has_connected = True
                return "up"
            case zmq.EVENT_DISCONNECTED if self._up:
                return "lost"
            case zmq.EVENT_CLOSED:
                self._cut_handshakes = 0
            case zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                raise Unreachable(self._not_admitted())
            case zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
                if message["value"] == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
                    raise Unreachable(self._keys_on_one_side())
                self._count_cut_handshake()
            case zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
                self._count_cut_handshake()
        return None

    def send(self, data: bytes) -> bool:
        """False if the link is choked. What is sent before the link is up is dropped."""
        try:
            if self._up:
                self.socket.send(data, zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def close(self, *, linger: int = 0) -> None:
        self.socket.disable_monitor()
        self.monitor.close(0)
        self.socket.close(linger if self._up else 0)

    def _count_cut_handshake(self) -> None:
        self._cut_handshakes += 1
        # A proxy in front of a broker that is down looks the same, so a key that has worked is not doubted.
        if self._dialer.keys and not self._dialer.has_connected and self._cut_handshakes >= _CUT_HANDSHAKES:
            raise Unreachable(
                f"wrong broker key: what listens at {self._dialer.address} is not the broker of the "
                f"invitation in {self._dialer.keys}. Check --broker, or get that broker's invitation.json "
                "and run `rolecall keys join` again"
            )

    def _not_admitted(self) -> str:
        key = self._dialer.own.public.hex() if self._dialer.own else "KEY"
        return (
            f"this member's key is not admitted by the broker at {self._dialer.address}, or was revoked. "
            f"On the broker's machine, run: rolecall keys admit NAME {key} --right RIGHT --keys DIR"
        )

    def _keys_on_one_side(self) -> str:
        if self._dialer.keys:
            return (
                f"the broker at {self._dialer.address} runs without keys. Start it with --keys, "
                "or check --broker"
            )
        return (
            f"the broker at {self._dialer.address} needs a key. Make one with `rolecall keys join`, have it "
            "admitted, and pass --keys"
        )
