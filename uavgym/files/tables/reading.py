"""Tell the format of a table from its content, and hand it to that format's reader."""

from typing import NamedTuple

from uavgym.core.errors import InputError, unknown
from uavgym.files import delimited
from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import FileError, FilePath, decode_text, fault, quote
from uavgym.files.maps import npy
from uavgym.files.tables import arrays, features, markup, workbook
from uavgym.files.tables.sheets import HeaderTest, Sheet

MAX_BYTES = 128 << 20  # of a file, and of what it unpacks to


class Content(NamedTuple):
    """A file's bytes, and its text unless the format is binary."""

    path: FilePath
    data: bytes
    text: str | None

    @classmethod
    def of(cls, path: FilePath, data: bytes, encoding: str | None) -> "Content":
        is_binary = data.startswith((npy.SIGNATURE, workbook.SIGNATURE)) or _is_mat(data)
        return cls(path, data, None if is_binary else decode_text(path, data, encoding))

    @property
    def is_geojson(self) -> bool:
        return self.text is not None and self.text.lstrip()[0] in "[{" and features.is_geojson(self.text)


def read_sheet(content: Content, name: str | None, is_header: HeaderTest) -> Sheet:
    """The file's table. Of several it is the one of that name, or the only one whose header names coordinates."""
    try:
        sheets = _parse(content, is_header)
        if name is not None and name not in sheets:
            raise unknown("sheet", name, filter(None, sheets))
    except FileError:
        raise
    except InputError as error:
        raise fault(content.path, None, error) from None
    if name is not None:
        return sheets[name]

    likely = [name for name, sheet in sheets.items() if is_header(sheet.header)] or list(sheets)
    if len(likely) > 1:
        likely.sort(key=lambda name: (len(sheets[name].rows[0]) > 3, -len(sheets[name].rows)))
        mends = [Mend(f"read {quote(name)}, of {len(sheets[name].rows):,} rows", {"sheet": name}) for name in likely]
        cause = f"it holds {len(likely)} tables: choose one of {', '.join(map(quote, likely))} with --sheet"
        raise Refusal(fault(content.path, None, cause), mends)

    sheet = sheets[likely[0]]
    if len(sheets) > 1:
        return sheet._replace(remarks=[*sheet.remarks, f"of its {len(sheets)} tables, {quote(likely[0])} is read"])
    return sheet


def _is_mat(data: bytes) -> bool:
    return data.startswith(arrays.MAT_SIGNATURE) and b"MAT-file" in data[:20]


def _parse(content: Content, is_header: HeaderTest) -> dict[str, Sheet]:
    path, data, text = content
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES >> 20} MiB")

    if data.startswith(npy.SIGNATURE):
        return {"": arrays.parse_npy(data)}
    if data.startswith(workbook.SIGNATURE):
        return workbook.parse(data, MAX_BYTES, is_header)
    if text is None:
        return arrays.parse_mat(data, MAX_BYTES)

    if content.is_geojson:
        return {"": features.parse(path, text)}
    if text.lstrip().startswith(("<?xml", "<!", "<gpx", "<fcd-export", "<kml")):
        return markup.parse(path, text)
    return {"": delimited.parse(path, text, is_header)}
