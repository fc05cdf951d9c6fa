"""Numbers as people write them, with a decimal point or comma and with or without thousands marks."""

import re


def _spelling(decimal_mark: str, other_mark: str) -> re.Pattern[str]:
    fraction = rf"(?:[{decimal_mark}]\d*)?"
    ungrouped = rf"(?:\d+{fraction}|[{decimal_mark}]\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{other_mark} '])\d{{3}}(?:(?P=group)\d{{3}})*{fraction}"
    return re.compile(rf"[+-]?(?:{ungrouped}|{grouped})")


_WHOLE_NUMBER = re.compile(r"[+-]?\d+")
_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TYPOGRAPHY = str.maketrans("\u2212\uff0d\uff0e\uff0c\u2019\u00a0\u2009\u202f", "--.,'   ")


class Numeral(str):
    """The text of a number that its file stores as a number, so that its decimal mark is in no doubt."""


def readings(text: str, units: tuple[str, ...] = ()) -> dict[str, float]:
    """The value of `text` under each decimal mark that it can be read with: "1,5" has one, "1,500" has two."""
    if text.endswith(units):
        text = min((text.removesuffix(unit) for unit in units), key=len).rstrip()
    if isinstance(text, Numeral) or _WHOLE_NUMBER.fullmatch(text):
        return dict.fromkeys(_SPELLINGS, float(text))

    text = text.translate(_TYPOGRAPHY)
    values = {}
    for mark, spelling in _SPELLINGS.items():
        if match := spelling.fullmatch(text):
            ungrouped = text.replace(match["group"] or " ", "")
            values[mark] = float(ungrouped.replace(mark, "."))
    return values
