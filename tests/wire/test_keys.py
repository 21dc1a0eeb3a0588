import os
import stat

import pytest
import zmq.auth

from bci_stream import InputError
from bci_stream.wire.keys import allowed_keys, key_pair, public_key


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_keygen_writes_certificates_that_pyzmq_reads(cli, tmp_path):
    result = cli("keygen", "-o", tmp_path / "new")
    assert result.status == 0
    for name in ("service", "controller"):
        public, secret = zmq.auth.load_certificate(tmp_path / "new" / f"{name}.key_secret")
        assert zmq.curve_public(secret) == public
        assert zmq.auth.load_certificate(tmp_path / "new" / f"{name}.key") == (public, None)
        assert f"{name}.key_secret" in result.out
        assert secret.decode() not in result.out + result.err


def test_certificates_from_pyzmq_are_read(tmp_path):
    _, secret_file = zmq.auth.create_certificates(tmp_path, "theirs", {"name": "Alice"})
    assert key_pair(secret_file) == zmq.auth.load_certificate(secret_file)


@pytest.mark.skipif(os.name != "posix", reason="Windows has no permission bits")
def test_only_the_owner_can_read_a_secret_whatever_the_umask(cli, tmp_path):
    previous = os.umask(0)
    try:
        cli("keygen", "arm", "-o", tmp_path)
    finally:
        os.umask(previous)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes == {"arm.key": 0o644, "arm.key_secret": 0o600}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("service", "exists"), ("../up", "cannot name"), ("", "cannot name"), ("x" * 300, "Cannot")],
)
def test_a_refused_keygen_changes_nothing(cli, keys, name, cause):
    before = contents(keys)
    assert cause in cli("keygen", "fresh", name, "-o", keys).refusal()
    assert contents(keys) == before


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace('"', "'").encode(),
        lambda text: text.replace('"', "\u201d").encode(),
        lambda text: text.replace('"\n', '"  # the arm\n').encode(),
        lambda text: text.replace("public-key = ", "Public-Key=").encode(),
    ],
)
def test_a_file_saved_another_way_gives_the_same_keys(keys, resave):
    path = keys / "service.key_secret"
    expected = zmq.auth.load_certificate(path)
    path.write_bytes(resave(path.read_text("ascii")))
    assert key_pair(path) == expected


@pytest.mark.parametrize("key", ["a" * 39, "a" * 41, "#" * 40, "~" * 40, "\u00e9" * 40, ""])
def test_a_damaged_key_is_refused_by_its_line(tmp_path, key):
    (tmp_path / "bad.key").write_text(f'curve\n    public-key = "{key}"\n', "utf-8")
    with pytest.raises(InputError, match=r"line 2 of .*bad\.key is damaged"):
        public_key(tmp_path / "bad.key")


def test_the_wrong_file_is_refused(keys):
    with pytest.raises(InputError, match="holds no secret-key"):
        key_pair(keys / "service.key")
    ours, theirs = (public_key(keys / f"{name}.key").decode() for name in ("service", "stranger"))
    mixed = keys / "service.key_secret"
    mixed.write_text(mixed.read_text("ascii").replace(ours, theirs), "ascii")
    with pytest.raises(InputError, match="do not belong together"):
        key_pair(mixed)


def test_a_folder_or_joined_files_allow_every_key_in_them(keys, tmp_path):
    files = list(keys.glob("*.key"))
    expected = {zmq.auth.load_certificate(file)[0] for file in files}
    (keys / "._service.key").write_bytes(b"\0\5\x16\7\0\2")  # as macOS leaves on a USB stick
    joined = tmp_path / "all.txt"
    joined.write_bytes(b"".join(file.read_bytes() for file in files))
    assert allowed_keys([keys]) == allowed_keys([joined]) == expected
    with pytest.raises(InputError, match="more than one"):
        public_key(joined)
    with pytest.raises(InputError, match=r"holds no \.key file"):
        allowed_keys([tmp_path])


def test_an_empty_name_does_not_allow_the_current_folder(keys, monkeypatch):
    monkeypatch.chdir(keys)
    with pytest.raises(InputError):
        allowed_keys([""])
