"""Strict JSON, with the line of each object and key for messages."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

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


class Document:
    """A JSON text without repeated keys, NaN, infinities, booleans or lists of text. Its content is `root`."""

    def __init__(self, path: FilePath, text: str) -> None:
        self.path, self._text = path, text
        self._objects: list[dict[str, Any]] = []  # in the order in which they close
        check_size(path, text)
        bare = re.sub(_STRING, '"', text)
        check_nesting(path, bare)
        if bare.count("{") > MAX_INSTANCES + 1:
            raise fault(path, None, f"the file is over the limit of {MAX_INSTANCES:,} instances")
        try:
            self.root = json.loads(text, object_pairs_hook=self._object)
        except json.JSONDecodeError as error:
            cause = f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at column {error.colno}"
            raise fault(path, error.lineno, f"this is not valid JSON: {cause}{_hint(text, error)}") from None
        except InputError:
            raise
        except ValueError:  # Python's own limit on the digits of an integer
            digits = re.search(r"\d{100}", bare)
            raise fault(path, digits and line_at(bare, digits.start()), "a number has too many digits") from None
        for word in _NOT_NUMBERS:
            if (offset := bare.find(word)) >= 0:
                raise fault(path, line_at(bare, offset), f"{word} is not allowed: write a finite number")
        if item := _TEXT_ITEM.search(bare):
            raise fault(path, line_at(bare, item.start(1)), "a list holds text or null: write numbers, without quotes")

    def fault(self, mapping: object, cause: object) -> InputError:
        """The error for a cause in one of the objects, at the key that the cause quotes first, if it quotes one."""
        number = next((k for k, known in enumerate(self._objects) if known is mapping), None)
        if number is None:
            return fault(self.path, None, cause)
        start, keys = self._places(number)
        quoted = [(str(cause).find(repr(key)), offset) for key, offset in keys if repr(key) in str(cause)]
        return fault(self.path, line_at(self._text, min(quoted)[1] if quoted else start), cause)

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for k, (key, value) in enumerate(pairs):
            if key in mapping:
                line = line_at(self._text, self._places(len(self._objects))[1][k][1])
                raise fault(self.path, line, f"the key {quote(key)} is given twice: keep one")
            mapping[key] = value
        self._objects.append(mapping)
        return mapping

    def _places(self, number: int) -> tuple[int, list[tuple[str, int]]]:
        """The offsets of an object and of its keys."""
        return next(islice(_objects(self._text), number, None))


def check_size(path: FilePath, text: str) -> None:
    if len(text) > MAX_BYTES or text.count(",") + text.count("[") + text.count("{") > MAX_VALUES:
        raise fault(path, None, f"the JSON is over the limit of {MAX_BYTES >> 20} MiB or {MAX_VALUES:,} values")


def _objects(text: str) -> Iterator[tuple[int, list[tuple[str, int]]]]:
    unclosed: list[tuple[int, list[tuple[str, int]]]] = []
    for token in _TOKEN.finditer(text):
        if token[0] == "{":
            unclosed.append((token.start(), []))
        elif token[0] == "}":
            yield unclosed.pop()
        elif token[2]:
            unclosed[-1][1].append((json.loads(token[1]), token.start()))


def _hint(text: str, error: json.JSONDecodeError) -> str:
    found = text[error.pos : error.pos + 1]
    if found in ("/", "#"):
        return "; JSON has no comments"
    if not found:
        return "; the file is cut short"
    if found in "]}" and text[: error.pos].rstrip().endswith(","):
        return "; delete the comma before it"
    return "; put several instances in one list" if error.msg == "Extra data" else ""
