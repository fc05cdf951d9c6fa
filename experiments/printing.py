"""Text for a terminal or a pipe whose encoding lacks some of our symbols, as the code pages of Windows do."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "uavgym-respell"
_SPELLINGS = {
    "−": "-",
    "–": "-",
    "×": "x",
    "·": "*",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "√": "sqrt",
    "µ": "u",
    "°": " deg",
    "²": "^2",
    "³": "^3",
    "†": "+",
    "‡": "#",
    "↑": "^",
    "↓": "v",
    "’": "'",
}


class Printable(str):
    """Text that keeps all its symbols, but that `print` respells where the standard output lacks one."""

    def __str__(self) -> str:
        return respell(self, getattr(sys.stdout, "encoding", None) or "utf-8")


def respell(text: str, encoding: str) -> str:
    """`text` with each character that `encoding` lacks spelt in ASCII."""
    return text.encode(encoding, _HANDLER).decode(encoding, "surrogateescape")


def respell_output() -> None:
    """From here on, this process respells what it cannot print."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]

    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower().replace("lamda", "lambda")

    plain = unicodedata.normalize("NFKC", character)  # a subscript, an ellipsis, a narrow space
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def _replace(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error

    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # a byte of a file's name that Python could not decode
        return character.encode("ascii", "surrogateescape"), error.start + 1
    return _spell(character), error.start + 1


codecs.register_error(_HANDLER, _replace)
