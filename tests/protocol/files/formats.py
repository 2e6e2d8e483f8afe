"""Reading a network from text, under a file name that gives no hint of its format."""

from rolecall.protocol.files import read_any_network


def read_as(form, folder, text, encoding="utf-8"):
    (path := folder / "network.txt").write_text(text, encoding)
    network, found = read_any_network(path)
    assert found == form
    return network
