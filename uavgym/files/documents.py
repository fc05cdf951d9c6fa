"""Strict JSON, with the line of each object and key for messages."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from uavgym.core.errors import InputError
from uavgym.files.decoding import FilePath, fault, line_at, quote
from uavgym.files.nesting import check_nesting

MAX_BYTES = 512 << 20
MAX_VALUES = 30_000_000
MAX_INSTANCES = 100_000

_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_TOKEN = re.compile(rf"({_STRING})(\s*+:)?|[{{}}]")
_TEXT_ITEM = re.compile(r'[\[,]\s*+(null|"(?!\s*+:))')
_NOT_NUMBERS = ("NaN", "Infinity", "true", "false")  # NumPy would take the last two for 1 and 0


class _Places(NamedTuple):
    """Where an object and each of its keys begin in the text."""

    start: int
    keys: list[tuple[str, int]]


class Document:
    """A JSON text without repeated keys, NaN, infinities, booleans or lists of text. Its content is `root`."""

    def __init__(self, path: FilePath, text: str) -> None:
        self.path = path
        self._text = text
        self._objects: list[dict[str, Any]] = []  # in the order in which they close

        check_size(path, text)
        bare = re.sub(_STRING, '"', text)
        check_nesting(path, bare)
        if bare.count("{") > MAX_INSTANCES + 1:
            raise fault(path, None, f"the file is over the limit of {MAX_INSTANCES:,} instances")

        self.root = self._parse(bare)
        _require_numbers(path, bare)

    def fault(self, mapping: object, cause: object) -> InputError:
        """The error for a cause in one of the objects, at the key that the cause quotes first, if it quotes one."""
        number = next((k for k, known in enumerate(self._objects) if known is mapping), None)
        if number is None:
            return fault(self.path, None, cause)

        message = str(cause)
        places = self._places(number)
        quoted = [(message.find(repr(key)), offset) for key, offset in places.keys if repr(key) in message]
        offset = min(quoted)[1] if quoted else places.start
        return fault(self.path, line_at(self._text, offset), cause)

    def _parse(self, bare: str) -> Any:
        try:
            return json.loads(self._text, object_pairs_hook=self._make_object)
        except json.JSONDecodeError as error:
            raise syntax_fault(self.path, self._text, error) from None
        except InputError:
            raise
        except ValueError:  # Python's own limit on the digits of an integer
            digits = re.search(r"\d{100}", bare)
            line = line_at(bare, digits.start()) if digits else None
            raise fault(self.path, line, "a number has too many digits") from None

    def _make_object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for k, (key, value) in enumerate(pairs):
            if key in mapping:
                _, offset = self._places(len(self._objects)).keys[k]
                raise fault(self.path, line_at(self._text, offset), f"the key {quote(key)} is given twice: keep one")
            mapping[key] = value

        self._objects.append(mapping)
        return mapping

    def _places(self, number: int) -> _Places:
        return next(islice(_objects(self._text), number, None))


def check_size(path: FilePath, text: str) -> None:
    if len(text) > MAX_BYTES or text.count(",") + text.count("[") + text.count("{") > MAX_VALUES:
        raise fault(path, None, f"the JSON is over the limit of {MAX_BYTES >> 20} MiB or {MAX_VALUES:,} values")


def syntax_fault(path: FilePath, text: str, error: json.JSONDecodeError) -> InputError:
    reason = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
    return fault(path, error.lineno, f"this is not valid JSON: {reason} at column {error.colno}{_hint(text, error)}")


def _require_numbers(path: FilePath, bare: str) -> None:
    """`bare` is the text with each string cut down to one quotation mark."""
    for word in _NOT_NUMBERS:
        if word in bare:
            raise fault(path, line_at(bare, bare.find(word)), f"{word} is not allowed: write a finite number")
    if item := _TEXT_ITEM.search(bare):
        raise fault(path, line_at(bare, item.start(1)), "a list holds text or null: write numbers, without quotes")


def _objects(text: str) -> Iterator[_Places]:
    """The places of each object, in the order in which they close."""
    unclosed: list[_Places] = []
    for token in _TOKEN.finditer(text):
        string, colon = token.groups()
        if token[0] == "{":
            unclosed.append(_Places(token.start(), []))
        elif token[0] == "}":
            yield unclosed.pop()
        elif colon:
            unclosed[-1].keys.append((json.loads(string), token.start()))


def _hint(text: str, error: json.JSONDecodeError) -> str:
    found = text[error.pos : error.pos + 1]
    if found in ("/", "#"):
        return "; JSON has no comments"
    if not found:
        return "; the file is cut short"
    if found in "]}" and text[: error.pos].rstrip().endswith(","):
        return "; delete the comma before it"
    if error.msg == "Extra data":
        return "; put several instances in one list"
    return ""
