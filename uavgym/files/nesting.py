"""The limit on nesting, which is checked before a parser can run out of stack."""

import numpy as np

from uavgym.files.decoding import FilePath, fault

MAX_DEPTH = 32

_CHUNK = 1 << 20
_IRRELEVANT = bytes(set(range(256)) - set(b"[]{}\n"))
_CHANGE = np.array([(chr(code) in "[{") - (chr(code) in "]}") for code in range(256)], np.int8)  # of the depth


def check_nesting(path: FilePath, bare: str) -> None:
    """Refuse brackets that nest too deep in `bare`, a text whose strings and comments are taken out."""
    depth = 0
    line = 1
    for start in range(0, len(bare), _CHUNK):
        marks = bare[start : start + _CHUNK].encode("ascii", "ignore").translate(None, _IRRELEVANT)
        changes = _CHANGE[np.frombuffer(marks, np.uint8)]

        too_deep = depth + changes.cumsum() > MAX_DEPTH
        if too_deep.any():
            line += marks.count(b"\n", 0, too_deep.argmax())
            raise fault(path, line, f"the nesting is over the limit of {MAX_DEPTH} levels")

        depth += int(changes.sum())
        line += marks.count(b"\n")
