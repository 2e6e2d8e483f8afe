import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from rolecall.broker import keys
from rolecall.broker.address import Address
from rolecall.protocol.errors import InputError

ONE, TWO = "1" * 64, "2" * 64


def test_a_secret_key_stays_in_one_private_file(group, tmp_path):
    folder = group.member("a", "agent")
    for file in (folder / keys.MEMBER_KEY, group.folder / keys.BROKER_KEY):
        assert [stat.S_IMODE(path.stat().st_mode) for path in (file, file.parent)] == [0o600, 0o700]
        secret = file.read_text().strip()
        assert [path for path in tmp_path.glob("*/*") if secret in path.read_text()] == [file]


def test_a_secret_key_that_others_can_read_is_refused(group):
    folder = group.member("a")
    (folder / keys.MEMBER_KEY).chmod(0o640)
    with pytest.raises(InputError, match="chmod 600"):
        keys.member_keys(folder)


def test_no_key_is_ever_overwritten(group):
    before = keys.member_keys(group.member("a"))
    assert keys.member_keys(group.member("a")) == before
    with pytest.raises(InputError, match="a key here already"):
        keys.create_group(group.folder, Address("hub.invalid", 1))


@pytest.mark.parametrize(
    ("name", "key", "message"),
    [
        ("b", ONE, "this key belongs to a"),
        ("a", TWO, "a has another key"),
        ("@broker", TWO, "a member's name"),
        ("b", "12", "64 hexadecimal digits"),
    ],
)
def test_a_name_has_one_key_and_a_key_one_name(group, name, key, message):
    keys.admit_member(group.folder, "a", ONE, ["agent"])
    with pytest.raises(InputError, match=message):
        keys.admit_member(group.folder, name, key, ["agent"])
    assert list(keys.read_members(group.folder)) == [ONE]


def test_a_member_gets_a_new_key_once_the_old_is_revoked(group):
    keys.admit_member(group.folder, "a", ONE, ["agent"])
    keys.revoke_member(group.folder, "a")
    keys.admit_member(group.folder, "a", TWO, ["agent"])
    assert [member.revoked for member in keys.read_members(group.folder).values()] == [True, False]


def test_admissions_at_the_same_time_are_all_kept(group):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: keys.admit_member(group.folder, str(n), f"{n:064}", ["agent"]), range(16)))
    assert len(keys.read_members(group.folder)) == 16


@pytest.mark.parametrize(
    "text", [b"", b"\xff", b"[]", b"[" * 100_000, b'{"address": "hub:1", "broker_key": "x"}']
)
def test_a_damaged_invitation_is_named_and_makes_no_key(tmp_path, text):
    (tmp_path / "invitation.json").write_bytes(text)
    with pytest.raises(InputError, match=r"invitation\.json: this file is damaged"):
        keys.join_group(tmp_path / "keys", tmp_path / "invitation.json")
    assert not (tmp_path / "keys").exists()


def test_an_invitation_of_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "invitation.json").write_text('{"format": 2, "brokers": []}')
    with pytest.raises(InputError, match="Upgrade Rolecall"):
        keys.join_group(tmp_path / "keys", tmp_path / "invitation.json")
