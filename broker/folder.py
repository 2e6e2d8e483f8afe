"""A state folder belongs to one process at a time, and a file in it is replaced whole."""

import fcntl
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from rolecall.protocol.errors import InputError


def lock_folder(path: Path) -> BinaryIO:
    """Make the folder if need be, and hold it until the returned file is closed or the process ends.

    Use it as `with lock_folder(path): ...`.
    """
    if path.exists() and not path.is_dir():
        raise InputError("this is a file, not a folder", "Name a folder with --state.", file=str(path))
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    lock = (path / "lock").open("a+b", buffering=0)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with lock:
            lock.seek(0)
            holder = lock.read(20).decode(errors="replace").strip()
        raise InputError(
            "this state folder is in use by another process" + f" (pid {holder})" * holder.isdigit(),
            "Stop that process, or give this one a folder of its own with --state.",
            file=str(path),
        ) from None
    try:
        lock.truncate(0)
        lock.write(b"%d\n" % os.getpid())
    except OSError:
        pass  # The pid only improves a message, and a full disk must not prevent a start.
    return lock


def write_durably(path: Path, content: bytes, mode: int, end: bytes = b"\n") -> None:
    """Replace a file whole with the content and `end`, so that it survives a power cut.

    It gets this mode whatever the umask, and if root writes it, the owner of its folder.
    """
    partial = path.with_name(f"{path.name}.{os.getpid()}.{threading.get_native_id()}.partial")
    try:
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            os.fchmod(file.fileno(), mode)
            if os.geteuid() == 0 and (folder := path.parent.stat()).st_uid != 0:
                os.fchown(file.fileno(), folder.st_uid, folder.st_gid)
            file.write(content + end)
            file.flush()
            sync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
    try:
        sync(folder)
    finally:
        os.close(folder)


def sync(descriptor: int) -> None:
    """Have a file's content reach the disk itself. On macOS, `fsync` leaves it in the drive's cache."""
    if full := getattr(fcntl, "F_FULLFSYNC", None):
        with suppress(OSError):  # Not every file system has it.
            fcntl.fcntl(descriptor, full)
            return
    os.fsync(descriptor)
