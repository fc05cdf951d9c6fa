"""What the properties of a footprint say: whether it is a building, and how high it is.

They come in the words of OpenStreetMap, Overture or Microsoft, and as people type them.
"""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from uavgym.files.numerals import readings
from uavgym.physics.city.model import MAX_HEIGHT

LEVEL_HEIGHT = 3.0  # m; this and the next are StreetComplete's
ROOF_LEVEL_HEIGHT = 2.0
FOOT = 0.3048  # m

Tags: TypeAlias = dict[str, str]

# Keys are in lower case, and have "_" for ":".
_HEIGHT = ("height", "building_height", "est_height", "render_height")
_LEVELS = ("building_levels", "num_floors", "levels")
_BUILDING = ("building", "building_part", *_HEIGHT, *_LEVELS)
_LAND = ("amenity", "boundary", "highway", "landuse", "leisure", "natural", "place", "railway", "waterway")
_NO = ("no", "false", "0")

_METRES_PER_UNIT = {"": 1.0, "m": 1.0, "ft": FOOT, "feet": FOOT, "foot": FOOT, "'": FOOT}
_METRES_PER_UNIT |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_QUANTITY = re.compile(
    r"(?:~|ca\.?|approx\.?)? *"
    r"([\d.,]+(?:e[+-]?\d+)?) *"  # the number
    r"([a-z']*)\.? *"  # its unit
    r"""(?:([\d.,]+) *(?:"|''|in))?"""  # inches
)
_BETWEEN_VALUES = re.compile(r";|, |(?<=[^e;]) *(?:[-–]|\bto\b)")
_TYPOGRAPHY = str.maketrans("′’″”\u00a0\u202f", "''\"\"  ")
_PACKED_TAG = re.compile(r'"([^"]*)"=>"((?:[^"\\]|\\.)*+)"')
_MAX_VALUE_LENGTH = 100


class Height(NamedTuple):
    """A building's height in m, and what it rests on. `unreadable` is a tag that had to be passed over."""

    metres: float
    source: Literal["height", "levels", "default"]
    unreadable: str | None


def read_tags(properties: Mapping[str, object]) -> Tags:
    """A feature's properties as plain text, with those that exporters nest or pack among them."""
    found = dict(properties)
    if isinstance(nested := properties.get("tags"), dict):
        found |= nested
    if isinstance(packed := properties.get("other_tags"), str):  # as GDAL writes them
        found |= _PACKED_TAG.findall(packed)

    texts = ((key, str(value).strip().lower()) for key, value in found.items() if value is not None)
    return {key.strip().lower().replace(":", "_"): text for key, text in texts if text not in ("", "nan")}


def is_building(tags: Tags) -> bool:
    """Any outline is one, unless it lies underground or is tagged as something else."""
    if tags.get("is_underground", "no") not in _NO or tags.get("location") == "underground":
        return False
    if tags.get("building") in _NO:
        return tags.get("building_part", "no") not in _NO
    return any(key in tags for key in _BUILDING) or not any(key in tags for key in _LAND)


def height_of(tags: Tags, default: float) -> Height:
    """From the ground to the top of the roof: by the height, else by the levels, else `default`."""
    underside = _largest(tags.get("min_height", ""))
    unreadable = None

    for key in filter(tags.__contains__, _HEIGHT):
        if height := _largest(tags[key]):
            if height <= underside:  # so it was measured from the underside
                height = min(underside + height, MAX_HEIGHT)
            return Height(height, "height", unreadable)
        unreadable = unreadable or _complaint(key, tags[key])

    for key in filter(tags.__contains__, _LEVELS):
        walls = LEVEL_HEIGHT * _largest(tags[key], is_length=False)
        if walls and walls + _roof_height(tags) <= MAX_HEIGHT:
            return Height(walls + _roof_height(tags), "levels", unreadable)
        unreadable = unreadable or _complaint(key, tags[key])

    if 0 < default <= underside:  # a roof lies above its underside
        default = min(underside + LEVEL_HEIGHT, MAX_HEIGHT)
    return Height(default, "default", unreadable)


def _roof_height(tags: Tags) -> float:
    levels = _largest(tags.get("roof_levels", ""), is_length=False)
    return _largest(tags.get("roof_height", "")) or ROOF_LEVEL_HEIGHT * levels


def _complaint(key: str, text: str) -> str | None:
    """0 and Microsoft's -1 are proper ways to say that a height is unknown."""
    return None if re.fullmatch(r"(0|-1)(\.0*)?", text) else f"{key}={text}"


def _largest(text: str, is_length: bool = True) -> float:
    """The value of a tag, or the largest in a list or range. It is 0 if there is none that a building can have."""
    if not text or len(text) > _MAX_VALUE_LENGTH:
        return 0.0

    values = []
    unit = ""
    for part in reversed(_BETWEEN_VALUES.split(text.translate(_TYPOGRAPHY).strip("; "))):
        match = _QUANTITY.fullmatch(part.strip())
        if match is None:
            return 0.0

        number, own_unit, inches = match.groups("")
        unit = own_unit or unit  # in "30-40 ft", it holds for both
        scale = _METRES_PER_UNIT.get(unit)
        if scale is None or (unit and not is_length) or (inches and scale != FOOT):
            return 0.0
        values.append(scale * (_number(number, scale) + _number(inches, scale) / 12))

    return max(values) if max(values) <= MAX_HEIGHT else 0.0


def _number(text: str, scale: float) -> float:
    """A text such as "1,250" has two readings. No building has 1,250 metres or levels, but one has as many feet."""
    values = readings(text)
    if scale == FOOT and "." in values:
        return values["."]
    return min(values.values(), default=0.0)
