"""A file's bytes, unpacked within the size limit, and their decoding as text."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lrs.core.errors import InputError

MAX_BYTES = 500_000_000
_UNPACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_ENCODING_HINT = "set `encoding`, for example to cp1252 or utf-16"
_DELIMITER = re.compile(r"[\t\n\r ,;|]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def check_bytes(size: int, limit: int, what: str) -> None:
    """Refuse `what` if its size is over the limit."""
    if size > limit:
        raise InputError(f"{what} is over the limit of {limit // 10**6} MB; save only the part that you need")


def read_bytes(path: Path) -> bytes:
    """The content of a file or pipe, unpacked if it is compressed."""
    try:
        check_bytes(path.stat().st_size, MAX_BYTES, "the file")
        with path.open("rb") as stream:
            data = b"".join(_chunks(stream, "the file"))
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    if (unpack := next((unpack for magic, unpack in _UNPACKERS.items() if re.match(magic, data)), None)) is None:
        return data
    try:
        # Measured first and not kept, because a small archive can hold more than the memory does.
        size = sum(map(len, _chunks(unpack(io.BytesIO(data)), "the unpacked file")))
        return bytes(unpack(io.BytesIO(data)).read(size))
    except OSError, EOFError, zlib.error, lzma.LZMAError:
        raise InputError("the compressed file is damaged or cut short; fetch it again") from None


def _chunks(stream: Any, what: str) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(1 << 20):
        check_bytes(size := size + len(chunk), MAX_BYTES, what)
        yield chunk


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode `data` as `encoding`, or as UTF-8 if that is None, and normalize the line ends."""
    codec, name = encoding or "utf-8-sig", encoding or "UTF-8"
    head = data[:4096].decode(codec, errors="replace")
    if _CONTROL.search(head):  # also UTF-16 read as UTF-8: its NUL bytes are valid there
        raise InputError(
            f"this is not a text table in {name}, an .xlsx workbook, a Parquet file or an .npy array; "
            f"save it as one, or {_ENCODING_HINT}"
        )
    error = InputError(f"the text is not valid {name}; {_ENCODING_HINT}, or save the file as UTF-8")
    # Almost any bytes are valid UTF-16, but in the wrong encoding or byte order they yield no separator or line end.
    if codec.startswith("utf-16") and head and not _DELIMITER.search(head):
        raise error
    try:
        text = data.decode(codec)
    except UnicodeError:
        raise error from None
    if not codec.startswith("utf") and not data.isascii() and "\ufffd" not in data.decode(errors="replace"):
        notes.append(f"Read as {name}, but the file looks like UTF-8; if so, its names are garbled by `encoding`.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a").lstrip("\ufeff")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds binary data, so the file is damaged")
    return text
