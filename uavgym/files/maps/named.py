"""The name under which a config knows a map: its file, and a digest of its heights.

Runs and results store that name, so they open without the map, and never take another map for it.
"""

import hashlib
import os
import re
from functools import lru_cache
from pathlib import Path
from weakref import WeakValueDictionary

from uavgym.core.errors import InputError
from uavgym.files.maps import read_city
from uavgym.physics.city.grid import KINDS
from uavgym.physics.city.model import DIGEST_LENGTH, City

_IN_MEMORY = "City"  # stands for the file of a map that has none
_NAME = re.compile(rf"(.+)#([0-9a-f]{{{DIGEST_LENGTH}}})", re.DOTALL)


class MapName(str):
    """A name such as "helsinki.geojson#3f09c1d2a7be". It keeps its map alive, and takes it along to other processes.

    Equal names are one object. So a kernel may hold the map's address for as long as any config names the map.
    """

    _city: City | None = None

    @property
    def file(self) -> str:
        return self.rpartition("#")[0]

    @property
    def digest(self) -> str:
        return self.rpartition("#")[2]

    def city(self) -> City:
        """The map, which is read on first use."""
        if self._city is None:
            self._city = self._find()
        return self._city

    def _find(self) -> City:
        for name in list(_names.values()):
            if name.digest == self.digest and name._city is not None:
                return name._city

        if self.file == _IN_MEMORY:
            raise InputError(f"the map {self} was given as a City, and is in no file: give it again, as city=")
        city = _read(self.file)
        if city.digest != self.digest:
            raise InputError(
                f"{self.file} holds another map than before (its digest is {city.digest}, not {self.digest}): "
                f"restore the old file, or set city={self.file!r} to start afresh on the new one"
            )
        return city

    def __reduce__(self) -> tuple[object, ...]:
        return _intern, (str(self), self._city)

    def __deepcopy__(self, memo: object) -> "MapName":
        return self


_names: "WeakValueDictionary[str, MapName]" = WeakValueDictionary()


def name_city(city: object) -> str:
    """The name of a kind of city as it is, or else the MapName of a City, of a file, or of a stored name."""
    if isinstance(city, City):
        return _intern(f"{_IN_MEMORY}#{city.digest}", city)
    if not isinstance(city, str | os.PathLike):
        raise InputError(f"give a kind ({', '.join(KINDS)}), the path of a map, or a City")

    if isinstance(city, str) and city in KINDS:
        return city
    file = os.fsdecode(city)
    if _NAME.fullmatch(file):
        return _intern(file, None)

    loaded = _read(file)
    return _intern(f"{file}#{loaded.digest}", loaded)


def digest_of(name: str) -> str:
    """The digest of a kind of city, or of a map."""
    if isinstance(name, MapName):
        return name.digest
    return hashlib.sha256(name.encode()).hexdigest()[:DIGEST_LENGTH]


def name_of(digest: str) -> str | None:
    """The kind of city, or the map in use, that has this digest."""
    return next((name for name in [*KINDS, *_names.values()] if digest_of(name) == digest), None)


def _intern(text: str, city: City | None) -> MapName:
    name = _names.setdefault(str(text), MapName(text))
    if name._city is None:
        name._city = city
    return name


def _read(file: str) -> City:
    path = Path(file)
    if not path.exists():
        raise InputError(f"there is no file {file!r}, and the kinds of city are {', '.join(KINDS)}")
    status = path.stat()
    return _read_version(file, status.st_ino, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=2)
def _read_version(file: str, *version: int) -> City:
    """Every call of `sample` or `score` makes a config, and none should read an unchanged file again."""
    return read_city(file)
