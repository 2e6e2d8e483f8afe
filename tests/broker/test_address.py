import pytest

from rolecall.broker.address import Address
from rolecall.protocol.errors import InputError


@pytest.mark.parametrize(
    ("text", "written", "loopback", "wildcard"),
    [
        ("tcp://127.0.0.1:5570", "tcp://127.0.0.1:5570", True, False),
        ("localhost:1", "tcp://localhost:1", True, False),
        ("127.1:1", "tcp://127.1:1", True, False),
        ("[::1]:1", "tcp://[::1]:1", True, False),
        ("[::ffff:127.0.0.1]:1", "tcp://[::ffff:127.0.0.1]:1", True, False),
        ("tcp://*:*", "tcp://0.0.0.0:0", False, True),
        ("0:1", "tcp://0:1", False, True),
        ("[::]:1", "tcp://[::]:1", False, True),
        ("localhost.example:1", "tcp://localhost.example:1", False, False),
        ("192.0.2.1:65535", "tcp://192.0.2.1:65535", False, False),
    ],
)
def test_an_address_is_read_and_classed(text, written, loopback, wildcard):
    address = Address.parse(text)
    assert (str(address), address.is_loopback, address.is_wildcard) == (written, loopback, wildcard)


@pytest.mark.parametrize("text", ["", "5570", "hub", "ipc:///x", "hub:65536", "a;b:1", "hub:1\n", "[1:2]:1"])
def test_what_is_no_address_is_refused(text):
    with pytest.raises(InputError, match="is not an address"):
        Address.parse(text)


@pytest.mark.parametrize("text", ["*:1", "0.0.0.0:1", "hub:0"])
def test_a_wildcard_cannot_be_dialled(text):
    with pytest.raises(InputError, match="wildcard"):
        Address.to_dial(text)
