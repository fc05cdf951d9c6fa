"""Numbers as people write them, with a decimal point or comma and with or without thousands marks."""

import re

_PLAIN = re.compile(r"[+-]?\d+")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*(?:[{mark}]\d*)?)"
    )
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u2212\uff0d\uff0e\uff0c\u2019\u00a0\u2009\u202f", "--.,'   ")


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that it can be read with: "1,5" has one, "1,500" has two."""
    if _PLAIN.fullmatch(text):
        return dict.fromkeys(_SPELLINGS, float(text))
    text, values = text.translate(_TYPOGRAPHY), {}
    for mark, spelling in _SPELLINGS.items():
        if match := spelling.fullmatch(text):
            values[mark] = float(text.replace(match["group"] or " ", "").replace(mark, "."))
    return values
