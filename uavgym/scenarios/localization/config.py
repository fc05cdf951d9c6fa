"""The settings of `localization`."""

from typing import Literal, Self

from pydantic import model_validator

from uavgym.core.config import setting
from uavgym.core.guided import GuidedConfig

PRESETS = {"hard": {"num_uavs": 6, "num_no_fly_zones": 3}}


class Config(GuidedConfig):
    num_steps: int = setting(15, "", "paper", "Slots; 1 is the static problem", ge=1, le=100_000)
    step_duration: float = setting(1.0, "s", "paper", "Length of a slot", gt=0, le=1e4)

    num_uavs: int = setting(3, "", "paper", "UAVs", ge=1, le=1000)
    max_speed: float = setting(20.0, "m/s", "paper", "Fastest 3-D move of a UAV", gt=0, le=1e6)
    min_separation: float = setting(50.0, "m", "paper", "Least 3-D distance between two UAVs", ge=0, le=1e5)
    max_power: float = setting(0.02, "W", "paper", "Most power of one UAV", gt=0, le=1e3)
    total_power: float = setting(0.05, "W", "paper", "Most power of all UAVs together", gt=0, le=1e6)

    area_size: float = setting(3000.0, "m", "paper", "Side of the box that the UAVs fly in", ge=1, le=1e5)
    min_altitude: float = setting(200.0, "m", "paper", "Floor of the box", ge=1, le=1e5)
    max_altitude: float = setting(500.0, "m", "paper", "Ceiling of the box", ge=1, le=1e5)
    num_no_fly_zones: int = setting(1, "", "paper", "No-fly cylinders", ge=0, le=1000)

    aoi_size: float = setting(2000.0, "m", "paper", "Side of the area of interest (AoI)", gt=0, le=1e5)
    aoi_speed: float = setting(10.0, "m/s", "paper", "Mean speed of a random AoI", ge=0, le=1e4)
    points_per_side: int = setting(11, "", "calibrated", "Sampling points along a side of the AoI", ge=2, le=1000)

    num_satellites: int = setting(3, "", "paper", "Satellites; only your own instances can have more", ge=3, le=1000)
    satellite_rii: float = setting(2.0, "1/m²", "paper", "Ranging intensity of a satellite", ge=1e-6, le=1e6)
    satellite_speed: float = setting(0.0, "m/s", "assumed", "Speed of random satellites", ge=0, le=1e5)
    ranging_gain: float = setting(1e9, "1/(W rad)", "calibrated", "ξ of Eq. 6", gt=0, le=1e15)
    elevation: Literal["angle", "tangent"] = setting("angle", "", "calibrated", "The elevation term of Eq. 6")

    position_noise: float = setting(0.0, "m", "paper", "Size of a UAV's error on each axis", ge=0, le=1e5)
    noise_kind: Literal["gaussian", "uniform"] = setting(
        "gaussian", "", "paper", "Whether that size is a standard deviation or a half-width"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_order(("min_altitude", "max_altitude"), ("aoi_size", "area_size"))
        return self

    @property
    def max_move(self) -> float:
        return self.max_speed * self.step_duration

    @property
    def num_points(self) -> int:
        return self.points_per_side**2

    @property
    def num_moving_satellites(self) -> int:
        return self.num_satellites if self.satellite_speed > 0 else 0

    @property
    def uses_tangent(self) -> bool:
        return self.elevation == "tangent"

    @property
    def gaussian_noise(self) -> bool:
        return self.noise_kind == "gaussian"
