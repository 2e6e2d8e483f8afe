import json
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from rolecall.broker.connection import Connection
from rolecall.deploy.cli.main import main
from rolecall.deploy.cli.options import broker_option, keys_option
from rolecall.protocol.errors import Unreachable
from tests.broker.live import LIMIT, Listener, broker_process


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def keys(line, status=0):
    result = CliRunner().invoke(main, ["keys", *line.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in line else result.output


def test_a_member_joins_is_admitted_and_is_revoked_while_the_broker_runs():
    assert "group/invitation.json" in keys("create --keys group --address hub.invalid:5570")
    assert "no members yet" in keys("list --keys group")
    with broker_process("state", "--keys", "group") as broker:
        key = keys("join group/invitation.json --keys crane --json")["key"]
        assert f"rolecall keys admit NAME {key}" in keys("join group/invitation.json --keys crane")
        keys(f"admit crane {key} --right submitter --right agent --keys group")
        assert keys("list --keys group").split() == ["crane", key, "agent,", "submitter"]
        with Connection(broker.address, keys=Path("crane"), patience=LIMIT) as crane:
            assert (crane.name, crane.rights) == ("crane", {"agent", "submitter"})
            keys("revoke crane --keys group")
            with pytest.raises(Unreachable, match="revoked"):
                Listener(crane).until(lambda _: False)
        broker.terminate()
        assert "Pass --listen tcp://*:5570" in broker.communicate(timeout=LIMIT)[1]
    member = {"name": "crane", "key": key, "rights": ["agent", "submitter"], "revoked": True}
    assert keys("list --keys group --json") == {"members": [member]}


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "127.0.0.1", "127.1", "localhost", "[::1]"])
def test_an_invitation_never_names_a_wildcard_or_loopback_address(host, tmp_path):
    keys(f"create --keys group --address tcp://{host}:5570", status=2)
    assert list(tmp_path.iterdir()) == []


def test_a_local_invitation_warns_whoever_joins_with_it():
    assert keys("create --keys group --local --json")["address"] == "tcp://127.0.0.1:5570"
    assert "only on the broker's own machine" in keys("join group/invitation.json --keys a")


def test_the_brokers_address_defaults_to_that_of_the_latest_invitation():
    @click.command()
    @broker_option
    @keys_option
    def where(address, keys):
        click.echo(address)

    first = keys("create --keys group --address old.invalid:1 --json")
    assert keys("invite --keys group --address new.invalid:2 --json")["broker_key"] == first["broker_key"]
    keys("join group/invitation.json --keys a")
    lines = ["", "--keys a", "--broker other.invalid:3 --keys a"]
    assert [CliRunner().invoke(where, line).stdout.strip() for line in lines] == [
        "tcp://127.0.0.1:5570",
        "tcp://new.invalid:2",
        "tcp://other.invalid:3",
    ]


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("list --keys nowhere", "rolecall keys create"),
        ("revoke nobody --keys group", "rolecall keys list"),
        ("join missing.json --keys a", "Copy invitation.json"),
        ("create --keys group --local", "Name a new folder"),
    ],
)
def test_a_mistake_is_told_with_its_mend(line, mend):
    keys("create --keys group --local")
    assert mend in keys(line, status=2)
