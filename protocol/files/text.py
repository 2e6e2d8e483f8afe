"""A file's text, in whichever encoding it was saved."""

import codecs
import os
import re
from collections.abc import Callable
from contextlib import suppress

from rolecall.protocol.errors import InputError

MAX_BYTES = 64 * 2**20

Warn = Callable[[str], None]

# The UTF-32 marks come first, because one of them begins with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text",
}
_LONGEST_WESTERN_RUN = 3
_SAVE = "Save it as plain text in UTF-8"


def ignore(warning: str) -> None:
    """The `Warn` of a caller that has nobody to tell."""


def read_text(path: str | os.PathLike[str], warn: Warn = ignore) -> str:
    """The text with no byte-order mark and with `\\n` ending each line."""
    return decode(read_bytes(path), os.fspath(path), warn)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    file = os.fspath(path)
    try:
        with open(file, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file", "Check the path", file=file) from None
    except IsADirectoryError:
        raise InputError("this is a folder", "Name a file in it", file=file) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", file=file) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 20} MB", file=file)
    return data


def decode(data: bytes, file: str, warn: Warn = ignore) -> str:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"this is {kind}", _SAVE, file=file)
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(error.encoding, "replace").count("\n") + 1
        if encoding:
            problem = f"the text is not valid {encoding.upper()}, the encoding in which it begins"
            raise InputError(problem, _SAVE, file=file, line=line) from None
        text = _from_code_page(data, file, line, warn)
    if "\0" in text:
        raise InputError(
            "the file holds binary data", _SAVE, file=file, line=text.count("\n", 0, text.index("\0")) + 1
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of the first characters."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    match [byte == 0 for byte in data[:4]]:
        case [False, True, True, True]:
            return "utf-32-le"
        case [True, True, True, False]:
            return "utf-32-be"
        case [False, True, _, _]:
            return "utf-16-le"
        case [True, False, _, _]:
            return "utf-16-be"
    return None


def _from_code_page(data: bytes, file: str, line: int, warn: Warn) -> str:
    """No code page marks itself, so the commonest is taken and its owner is told.

    What is valid UTF-8 stays so, as in a file that two editors have saved. A long run of other bytes
    is no Western word, and is refused.
    """

    def as_utf8(run: re.Match[bytes]) -> bytes:
        with suppress(UnicodeDecodeError):
            return run[0].decode().encode()
        with suppress(UnicodeDecodeError):
            if len(run[0]) <= _LONGEST_WESTERN_RUN:
                return run[0].decode("cp1252").encode()
        problem = "the encoding is neither UTF-8, UTF-16 nor Windows-1252"
        raise InputError(problem, _SAVE, file=file, line=data.count(b"\n", 0, run.start()) + 1)

    text = re.sub(rb"[\x80-\xff]+", as_utf8, data).decode()
    warn(
        f"{file}, line {line}: the encoding is not UTF-8, so the text was read as Windows-1252. "
        "If names look wrong, save it as UTF-8"
    )
    return text
