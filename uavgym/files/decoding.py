"""A file's text, however it was saved, and the error that names a place in it."""

import codecs
import gzip
import io
import logging
import os
import re
import zlib
from pathlib import Path
from typing import TypeAlias

from uavgym.core.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

NAME_THE_ENCODING = "the file is not UTF-8: save it as UTF-8, or name its encoding, as in --encoding cp1252"

_MARKS = {  # UTF-32 comes first, since its mark can begin with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SIGNATURES = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods) or a zip archive, not text: export it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls), not text: save it as .xlsx or CSV",
    b"\x1f\x8b": "a gzip archive, not text: unpack it",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_UNDECODED = re.compile(r"[\udc80-\udcff]")


class FileError(InputError):
    """Bad input whose message names the file already."""


def fault(path: FilePath, line: int | None, cause: object, unit: str = "line") -> FileError:
    """The error for a cause in a file, at a line if it has one. A format without lines names another `unit`."""
    place = os.fspath(path)
    if line:
        place += f", {unit} {line}"
    return FileError(f"{place}: {cause}")


def warn(path: FilePath, remark: str) -> None:
    """Tell the user what was assumed about a file."""
    logging.getLogger("uavgym").warning("uavgym: %s", fault(path, None, remark))


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def undecoded(text: str) -> bool:
    """Whether `text` holds bytes of an unknown code page."""
    return _UNDECODED.search(text) is not None


def quote(text: str) -> str:
    """A user's text, short and printable enough for a message."""
    if len(text) > 60:
        text = text[:57] + "..."
    return repr(_UNDECODED.sub("\ufffd", text))


def counted(number: int, noun: str) -> str:
    """As in "1 point" and "1,200 points"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def read_text(path: FilePath, encoding: str | None, max_bytes: int) -> str:
    """The text of a file, with plain newlines. A byte-order mark overrules `encoding`.

    A code page is never guessed. Without `encoding`, bytes that are not UTF-8 are kept as lone surrogates, so they
    do no harm in a remark, and a reader that meets them in a value asks for the encoding.
    """
    return decode_text(path, read_bytes(path, max_bytes), encoding)


def decode_text(path: FilePath, data: bytes, encoding: str | None) -> str:
    """As `read_text`, for bytes that have been read already."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise fault(path, None, f"this is {kind}")

    text = _decode(path, data, encoding).replace("\ufeff", "")
    text = text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    if control := _CONTROL.search(text):
        cause = f"the control character {control[0]!r} suggests a binary or damaged file: save it again as UTF-8 text"
        raise fault(path, line_at(text, control.start()), cause)
    if not text or text.isspace():
        raise fault(path, None, "the file is empty")
    return text


def read_bytes(path: FilePath, max_bytes: int) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a string or a Path, not {type(path).__name__}")

    try:
        if Path(path).is_dir():
            raise IsADirectoryError(0, "this is a folder, so name a file in it")
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > max_bytes else file.read((size or max_bytes) + 1)
    except (OSError, ValueError) as error:
        reason = str(getattr(error, "strerror", error)).lower()
        raise fault(path, None, f"cannot read it: {reason}") from None

    if max(size, len(data)) > max_bytes:
        raise fault(path, None, f"the file is over the limit of {max_bytes >> 20} MiB")
    return data


def unpack(path: FilePath, data: bytes, max_bytes: int) -> bytes:
    """What a gzip archive holds, or else the bytes themselves."""
    if not data.startswith(b"\x1f\x8b"):
        return data

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = file.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise fault(path, None, "the gzip archive is damaged or cut short: fetch it again") from None
    if len(unpacked) > max_bytes:
        raise fault(path, None, f"unpacked, the file is over the limit of {max_bytes >> 20} MiB: cut out a part")
    return unpacked


def _decode(path: FilePath, data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data)
    if known is None:
        return data.decode("utf-8", "surrogateescape")

    try:
        return data.decode(known)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(known, "replace").count("\n") + 1
        raise fault(path, line, f"the text is not valid {known}: save the file again as UTF-8") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {known!r}: name one such as utf-8, cp1252 or shift_jis") from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark, which shows in the zero half of every ASCII character."""
    head = data[:4096]
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)

    fewer, more = sorted([even_zeros, odd_zeros])
    if more <= max(len(head) // 4, 8 * fewer):
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
