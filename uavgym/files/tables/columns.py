"""What a column may be called, and the unit that its heading states."""

import re
from typing import NamedTuple

from uavgym.core.layout import MAX_MAGNITUDE

METRES = ("m", "metre", "metres", "meter", "meters")
SECONDS = ("s", "sec", "secs", "second", "seconds", "utc")

_IN_METRES = {"km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
_IN_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "millis": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0}
_OTHER_UNITS = {*_IN_METRES, "mi", "miles", "nm", "px", "%", "rad", "deg", "s", "kb", "mb", "bits"}
_LONGEST_HEADING = 100  # characters


class Column(NamedTuple):
    """What a column may be called.

    Attributes:
        names: Its name, then other spellings, in lower case and without spaces or punctuation.
        units: The units that may follow the name or a number. The first is the one that messages ask for.
        lookalikes: Names that may mean something else. Such a column is left unread, with a warning.
        limit: No number in it is larger than this, whatever the sign.
        pattern: A regular expression for further spellings. They count only where no heading has one of `names`.
        is_whole: Whether it holds whole numbers only.
    """

    names: tuple[str, ...]
    units: tuple[str, ...] = ()
    lookalikes: tuple[str, ...] = ()
    limit: float = MAX_MAGNITUDE
    pattern: str = ""
    is_whole: bool = False

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def scales(self) -> dict[str, float]:
        """The factor from each unit that can be read to the column's own."""
        others = {METRES: _IN_METRES, SECONDS: _IN_SECONDS}.get(self.units, {})
        return dict.fromkeys(("", *self.units), 1.0) | others

    def is_called(self, heading: str, loosely: bool = True) -> bool:
        words, _ = self._split(heading)
        name = "".join(words)
        spellings = {name, name.removesuffix("in")}  # as in "x in m"
        if spellings & set(self.names):
            return True
        return loosely and bool(self.pattern) and any(re.fullmatch(self.pattern, name) for name in spellings)

    def unit_in(self, heading: str) -> str:
        """The unit that a heading states, right or wrong, or ""."""
        return self._split(heading)[1]

    def _split(self, heading: str) -> tuple[list[str], str]:
        name, *bracketed = re.split(r"[(\[]", heading[:_LONGEST_HEADING].casefold(), maxsplit=1)
        words = re.findall(r"[°%\udcb0]|(?:[^\W_]|[\udc80-\udcff])+", name)

        if bracketed:
            return words, bracketed[0].strip(" )]").removeprefix("in ")
        if len(words) > 1 and words[-1] in {*self.scales, *_OTHER_UNITS}:
            return words[:-1], words[-1]
        return words, ""
