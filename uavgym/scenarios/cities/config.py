"""The settings of a scenario that can play in a city."""

import logging
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Self, TypeAlias, TypeGuard

import numpy as np
from pydantic import PlainValidator, model_validator

from uavgym.core.config import Config, setting
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.maps.named import MapName, digest_of, name_city, name_of
from uavgym.physics.channels import buildings
from uavgym.physics.channels.link import ChannelConfig
from uavgym.physics.channels.registry import built_in_slot, is_built_in
from uavgym.physics.city import world
from uavgym.physics.city.grid import KINDS, pitch_of
from uavgym.physics.city.model import DIGEST_LENGTH, City

Area: TypeAlias = tuple[float, float, float, float]  # west, south, east and north, in m

_DEFAULT_KIND = "urban"
_LAW_SETTINGS = ("blocked_loss", "clear_shadowing", "blocked_shadowing", "shadowing_distance")
_LEAST_COVER = 0.95  # of the scenario's area; a map that covers less gets a warning


def _name_or_none(city: object) -> str | None:
    return None if city is None else name_city(city)


class CityConfig(ChannelConfig):
    """A config that also takes the channel `buildings` and a city. A subclass gives `clear_law` and `city_area`."""

    city: Annotated[Any, PlainValidator(_name_or_none)] = setting(
        None, "", "assumed", "A kind of generated city, the path of a map, or a City"
    )
    blocked_loss: float = setting(
        19.0, "dB", "assumed", "What a building adds to a link (urban, Al-Hourani et al. 2014)", ge=0, le=200
    )
    clear_shadowing: float = setting(
        1.41, "dB", "assumed", "Deviation of a clear link's shadowing (Bayerlein et al. 2021)", ge=0, le=30
    )
    blocked_shadowing: float = setting(
        2.24, "dB", "assumed", "Deviation of a blocked link's shadowing (Bayerlein et al. 2021)", ge=0, le=30
    )
    shadowing_distance: float = setting(
        37.0, "m", "assumed", "A move that leaves the shadowing a correlation of 1/e (TR 38.901, UMa)", ge=0.01, le=1e6
    )

    def clear_law(self) -> tuple[float, float]:
        """The paper's law for a clear link: its loss at 1 m in dB, and its exponent."""
        raise NotImplementedError

    def city_area(self) -> Area:
        """The rectangle in which the scenario plays."""
        raise NotImplementedError

    @model_validator(mode="before")
    @classmethod
    def _pair_city_and_channel(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        if values.get("city") is not None:
            return {"channel": buildings.NAME, **values}
        if values.get("channel") == buildings.NAME and is_built_in(buildings.NAME):
            return {**values, "city": _DEFAULT_KIND}
        return values

    @model_validator(mode="after")
    def _refuse_idle_city_settings(self) -> Self:
        if self.has_city and not is_built_in(self.channel):
            raise ValueError(
                f"the channel {self.channel!r} knows no city: set channel={buildings.NAME!r}, or leave the city out"
            )
        for name, default in _law_defaults().items():
            if getattr(self, name) != default and not self._has_buildings_law():
                raise ValueError(f"{name} has no effect on the channel {self.channel!r}: leave it out")
        return self

    @property
    def has_city(self) -> bool:
        return self.city is not None

    @property
    def has_loaded_city(self) -> bool:
        return isinstance(self.city, MapName)

    @property
    def num_channel_draws(self) -> int:
        return world.NUM_DRAWS if self.has_city else super().num_channel_draws

    @property
    def city_digest(self) -> float:
        """The number by which an instance names its map."""
        return float(int(digest_of(self.city), 16)) if self.has_city else 0.0

    @property
    def city_bounds(self) -> Array:
        """`city_area`, for kernels."""
        return np.array(self.city_area() if self.has_city else (0, 0, 0, 0), np.float64)

    @property
    def city_windows(self) -> Array:
        """Two corners of the rectangle of the map in which the scenario's point (0, 0) may lie."""
        city = self.loaded_city()
        if city is None:
            pitch = pitch_of(KINDS[self.city]) if self.has_city else 0.0
            return np.array([[0.0, 0.0], [pitch, pitch]])

        area = np.reshape(self.city_area(), (2, 2))
        size = np.flip(city.heights.shape) * city.cell_size
        _warn_of_small_map(str(self.city.file), *size, *(area[1] - area[0]))
        return np.array([city.origin, city.origin + size]) - area

    @property
    def sight_slot(self) -> int:
        return built_in_slot(world.is_clear, self.channel_world()) if self.has_city else 0

    @property
    def depth_slot(self) -> int:
        return built_in_slot(world.depth_below_roofs, self.channel_world()) if self.has_city else 0

    def loaded_city(self) -> City | None:
        """The map that all instances share, unless each has a generated city or none."""
        return self.city.city() if self.has_loaded_city else None

    def window_at(self, draws: Array, x: float, y: float) -> Array:
        """An instance's draws, changed so that the scenario's point (0, 0) lies at (x, y) of the map."""
        moved = np.array(draws, np.float64)
        moved[[world.WINDOW_X, world.WINDOW_Y, world.COSINE, world.SINE]] = x, y, 1.0, 0.0
        return moved

    def channel_world(self) -> world.World:
        city = self.loaded_city()
        if city is not None:
            return world.loaded_world(city)
        return world.generated_world(self.city) if self.has_city else world.World()

    def channel_options(self) -> tuple[float, ...]:
        if not self._has_buildings_law():
            return super().channel_options()
        return buildings.Options(*self.clear_law(), *(getattr(self, name) for name in _LAW_SETTINGS))

    def paper_channel_settings(self) -> dict[str, Any]:
        return super().paper_channel_settings() | {"city": None} | _law_defaults()

    def check_draws(self, draws: Array) -> None:
        super().check_draws(draws)
        if not self.has_city:
            return

        if draws[world.DIGEST] != self.city_digest:
            digest = f"{int(draws[world.DIGEST]):0{DIGEST_LENGTH}x}"
            drawn_on = name_of(digest) or f"a map with the digest {digest}"
            raise InputError(f"this instance was drawn on {drawn_on}, not on {self.city}: set city to its own map")

        is_turn = math.isclose(math.hypot(draws[world.COSINE], draws[world.SINE]), 1.0)
        if not (is_turn and 0 <= draws[world.KEY] < 1):
            raise InputError("instance['channel_draws'] describes no window on a city: uavgym.sample draws one")

    def _has_buildings_law(self) -> bool:
        return self.has_city and self.channel == buildings.NAME


def has_city(config: Config) -> TypeGuard[CityConfig]:
    """Whether any scenario's config names a city."""
    return isinstance(config, CityConfig) and config.has_city


def _law_defaults() -> dict[str, Any]:
    return {name: CityConfig.model_fields[name].default for name in _LAW_SETTINGS}


@lru_cache(maxsize=64)  # so that it is said once
def _warn_of_small_map(file: str, map_width: float, map_depth: float, width: float, depth: float) -> None:
    cover = map_width / max(width, map_width) * map_depth / max(depth, map_depth)
    if cover < _LEAST_COVER:
        logging.getLogger("uavgym").warning(
            f"uavgym: the map {file} measures {map_width:.0f} × {map_depth:.0f} m, and covers {cover:.0%} of the "
            f"scenario's {width:.0f} × {depth:.0f} m. The rest is open ground"
        )
