"""CURVE key files, in ZeroMQ's certificate format."""

import os
from collections.abc import Iterable
from pathlib import Path

import zmq
from zmq.utils import z85

from bci_stream.errors import InputError
from bci_stream.files import PathLike

PUBLIC, SECRET = ".key", ".key_secret"


def make_key_pairs(folder: PathLike, names: Iterable[str]) -> list[Path]:
    """Write NAME.key, and NAME.key_secret for its owner alone. Nothing is overwritten."""
    files = {}
    for name in names:
        if not name or Path(name).name != name:
            raise InputError(
                f"{name!r} cannot name a key; use a plain word, and -o for the folder."
            )
        public, secret = (key.decode() for key in zmq.curve_keypair())
        text = f'metadata\ncurve\n    public-key = "{public}"\n'
        files[Path(folder, name + PUBLIC)] = text
        files[Path(folder, name + SECRET)] = f'{text}    secret-key = "{secret}"\n'
    for path in files:
        if path.exists():
            raise InputError(f"The key {path} exists; choose another name or folder.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            mode = 0o600 if path.suffix == SECRET else 0o644
            handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            with os.fdopen(handle, "w", encoding="ascii") as file:
                file.write(text)
    except OSError as error:
        raise InputError(
            f"Cannot write keys in {folder} ({error.strerror}); choose another folder."
        ) from None
    return list(files)


def public_key(path: PathLike) -> bytes:
    return _read(path, "public-key")


def key_pair(path: PathLike) -> tuple[bytes, bytes]:
    """The public and the secret key."""
    return _read(path, "public-key"), _read(path, "secret-key")


def allowed_keys(paths: Iterable[PathLike]) -> set[bytes]:
    """The public keys in these files, and in the `.key` files of these folders."""
    keys = set()
    for path in map(Path, paths):
        files = sorted(path.glob(f"*{PUBLIC}")) if path.is_dir() else [path]
        if not files:
            raise InputError(f"{path} holds no {PUBLIC} file; put the controllers' keys there.")
        keys |= {public_key(file) for file in files}
    return keys


def _read(path: PathLike, field: str) -> bytes:
    from bci_stream.text import read_text

    for line in read_text(path).splitlines():
        name, _, value = line.partition("=")
        key = value.strip().strip("\"'").encode()
        if name.strip() == field and len(key) == 40 and set(key) <= set(z85.Z85CHARS):
            return key
    ending = SECRET if field == "secret-key" else PUBLIC
    raise InputError(f"{path} holds no {field}; give a {ending} file from 'bci-stream keygen'.")
