"""The name under which a config knows a map: its file, and a digest of its heights.

Runs, results and files of instances store that name, so they open without the map, and never take another map for it.
"""

import hashlib
import os
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from weakref import WeakValueDictionary

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import FilePath, fault
from uavgym.files.maps import read_city
from uavgym.physics.city import world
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
_known: dict[str, str] = {}  # the name of each digest, which outlasts its map, as the map's instances may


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
    """The kind of city that has this digest, or the name under which such a map was used last."""
    return next((kind for kind in KINDS if digest_of(kind) == digest), _known.get(digest))


def city_of(instance: Mapping[str, Array]) -> str | None:
    """The name of the city in which an instance was drawn. The draws of any other channel are below 1."""
    draws = instance.get("channel_draws")
    if draws is None or draws.shape != (world.NUM_DRAWS,) or draws[world.DIGEST] < 1:
        return None
    digest = f"{int(draws[world.DIGEST]):0{DIGEST_LENGTH}x}"
    return name_of(digest) or f"{_IN_MEMORY}#{digest}"


def check_stored_name(path: FilePath, stored: object, city: str | None) -> None:
    """Refuse a file of instances that names another city than the config does. The same map may have moved."""
    if not (isinstance(stored, str) and (stored in KINDS or _NAME.fullmatch(stored))):
        raise fault(path, None, f"its 'city' must be a kind ({', '.join(KINDS)}), or a map as FILE#DIGEST")

    name = stored if stored in KINDS else MapName(stored)
    if city is not None and digest_of(city) == digest_of(name):
        return

    cause = f"its instances were drawn in {name}, but the setting is city={city}"
    if not isinstance(name, MapName):
        raise Refusal(fault(path, None, cause), [Mend("play them there", settings={"city": name})])
    if name.file == _IN_MEMORY:
        raise fault(path, None, f"{cause}: their map was given as a City, so give that again, as city=")
    if not Path(name.file).is_file():
        raise fault(path, None, f"{cause}, and there is no file {name.file!r}: set city to where that map is now")
    if not _is_in_its_file(name):
        raise fault(path, None, f"{cause}: {name.file} holds another map than before, so restore the old file")
    raise Refusal(fault(path, None, cause), [Mend("play them on that map", settings={"city": name.file})])


def _is_in_its_file(name: MapName) -> bool:
    try:
        return _read(name.file).digest == name.digest
    except InputError:
        return False


def _intern(text: str, city: City | None) -> MapName:
    name = _names.setdefault(str(text), MapName(text))
    if name._city is None:
        name._city = city
    if name.file != _IN_MEMORY or name.digest not in _known:
        _known[name.digest] = str(text)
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
