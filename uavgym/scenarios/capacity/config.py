"""The settings of `capacity`."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from uavgym.core.config import setting
from uavgym.core.guided import GuidedConfig
from uavgym.core.layout import Array
from uavgym.physics.channels.air_to_ground import coverage_radii, reference_loss
from uavgym.physics.units import from_db, from_dbm, to_db
from uavgym.scenarios.cities.config import Area, CityConfig

PRESETS = {
    "hard": {"environment": "dense-urban", "zones_per_side": 4, "num_users": 178},
    "city": {
        "city": "urban",
        "environment": "urban",
        "zone_size": 300.0,
        "num_steps": 40,
        "max_speed": 20.0,
        "resting_share": 0.75,
        "user_speed": 1.5,
        "user_acceleration": 0.0,
        "track_noise": 0.0,
    },
}

POWER_TOLERANCE_DB = 1e-3  # a user this little below P_min still counts as served
LEVELS = 4096  # the steps from the floor to the ceiling on which the guided interface seeks a serving height


class _Environment(NamedTuple):
    """The constants of the channel in one kind of surroundings, and the default P_min there."""

    los_a: float
    los_b: float
    eta_los_db: float
    eta_nlos_db: float
    min_rx_power_dbm: float


# Table II. Only `suburban` can meet the paper's -70 dBm; each other limit is 1 to 2 dB below what the corner
# of a zone receives from the start position.
_ENVIRONMENTS = {
    "suburban": _Environment(4.88, 0.43, 0.1, 21.0, -70.0),
    "urban": _Environment(9.61, 0.16, 1.0, 20.0, -85.0),
    "dense-urban": _Environment(12.08, 0.11, 1.6, 23.0, -89.0),
    "high-rise": _Environment(27.23, 0.08, 2.3, 34.0, -101.0),
}


class Config(CityConfig, GuidedConfig):
    """The zones, the users and the radio. Powers are in dBm as settings, and in W as properties."""

    num_steps: int = setting(20, "", "assumed", "Steps; 1 is the static problem", ge=1, le=100_000)
    step_duration: float = setting(5.0, "s", "assumed", "Length of a step", gt=0, le=1e4)

    zones_per_side: int = setting(3, "", "paper", "Rows and columns of zones, one UAV each", ge=1, le=100)
    zone_size: float = setting(600.0, "m", "paper", "Distance between neighbouring centres", ge=1, le=1e5)
    zone_shape: Literal["square", "hexagonal"] = setting("square", "", "paper", "The hexagons' layout is assumed")
    min_altitude: float = setting(30.0, "m", "paper", "Lowest flight", ge=1, le=1e5)
    max_altitude: float = setting(100.0, "m", "paper", "Highest flight, and the start", ge=1, le=1e5)
    max_speed: float | None = setting(None, "m/s", "assumed", "Fastest 3-D move of a UAV, if limited", gt=0)
    position_noise: float = setting(0.0, "m", "paper", "Half-width of a UAV's error on each axis", ge=0, le=1e4)

    num_users: int = setting(100, "", "paper", "Ground users", ge=1, le=1_000_000)
    resting_share: float = setting(0.0, "", "assumed", "Share of the users who never move", ge=0, le=1)
    user_speed: float = setting(10.0, "m/s", "assumed", "Most initial speed of a user", ge=0, le=1e3)
    user_acceleration: float = setting(0.1, "m/s²", "assumed", "Most acceleration of a user", ge=0, le=1e3)
    track_noise: float = setting(2.0, "m", "assumed", "Standard deviation of a user about its track", ge=0, le=1e4)
    history_length: int = setting(8, "", "assumed", "Past positions that the predictor fits", ge=3, le=1000)

    environment: Literal["suburban", "urban", "dense-urban", "high-rise"] = setting(
        "suburban", "", "paper", "The channel's row of Table II"
    )
    carrier_frequency: float = setting(3.5e9, "Hz", "paper", "Carrier", ge=1e3, le=1e13)
    tx_power_dbm: float = setting(30.0, "dBm", "paper", "Transmit power of a UAV", ge=-100, le=100)
    noise_dbm: float = setting(-100.0, "dBm", "paper", "Receiver noise", ge=-300, le=100)
    min_rx_power_dbm: float | None = setting(
        None, "dBm", "calibrated", "P_min; by default −70 (paper), −85, −89, −101 by environment", ge=-300, le=100
    )
    interference: Literal["neighbors", "all"] = setting("neighbors", "", "paper", "Which UAVs interfere")

    shield: bool = setting(False, "", "interface", "Climb, then slide, until the predicted users get P_min")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_order(("min_altitude", "max_altitude"))
        return self

    def clear_law(self) -> tuple[float, float]:
        return to_db(reference_loss(self.carrier_frequency)) + self.eta_los_db, 2.0

    def city_area(self) -> Area:
        if not self.hexagonal:
            side = self.zones_per_side * self.zone_size
            return 0.0, 0.0, side, side

        columns = self.zones_per_side + (0.5 if self.zones_per_side > 1 else 0.0)
        return 0.0, 0.0, columns * self.zone_size, (1.5 * self.zones_per_side + 0.5) * self.half_height

    @property
    def num_uavs(self) -> int:
        return self.zones_per_side**2

    @property
    def num_group_edges(self) -> int:
        """The bounds of the zones' groups in a list of users that is sorted by zone."""
        return self.num_uavs + 1

    @property
    def num_observations(self) -> int:
        """One before each step, and one after the last."""
        return self.num_steps + 1

    @property
    def num_resting_users(self) -> int:
        """They are the first users. The static problem has no others."""
        return self.num_users if self.num_steps == 1 else round(self.resting_share * self.num_users)

    @property
    def hexagonal(self) -> bool:
        return self.zone_shape == "hexagonal"

    @property
    def num_edges(self) -> int:
        return 6 if self.hexagonal else 4

    @property
    def half_height(self) -> float:
        """How far a zone extends along y from its centre."""
        return self.zone_size / (math.sqrt(3) if self.hexagonal else 2)

    @property
    def max_heard(self) -> int:
        """The most UAVs that one user hears, its own included."""
        return self.num_uavs if self.all_interfere else self.num_edges + 1

    @property
    def all_interfere(self) -> bool:
        return self.interference == "all"

    @property
    def max_move(self) -> float:
        """The longest move of a UAV in one step, in m."""
        return math.inf if self.max_speed is None else self.max_speed * self.step_duration

    @property
    def num_limited_axes(self) -> int:
        """The coordinates of a UAV that a speed limit ties to the step before."""
        return 0 if self.max_speed is None else 3

    @property
    def tx_power(self) -> float:
        return from_dbm(self.tx_power_dbm)

    @property
    def reference_power(self) -> float:
        """What would be received at 1 m in free space, in W."""
        return self.tx_power / reference_loss(self.carrier_frequency)

    @property
    def noise(self) -> float:
        return from_dbm(self.noise_dbm)

    @property
    def min_power(self) -> float:
        """P_min, the least power that a user must receive."""
        if self.min_rx_power_dbm is None:
            return from_dbm(_ENVIRONMENTS[self.environment].min_rx_power_dbm)
        return from_dbm(self.min_rx_power_dbm)

    @property
    def serving_radii(self) -> Array:
        """For the guided interface: up to which ground distance the paper's law gives P_min from each level.

        A UAV may rest on the floor if it is within the tolerance of P_min, so that radius is a little larger.
        """
        if self.interface != "guided" or self.has_own_channel:
            return np.zeros(LEVELS + 1)

        free_range = math.sqrt(self.reference_power / self.min_power)
        return _serving_radii(_ENVIRONMENTS[self.environment], self.min_altitude, self.max_altitude, free_range)

    @property
    def los_a(self) -> float:
        return _ENVIRONMENTS[self.environment].los_a

    @property
    def los_b(self) -> float:
        return _ENVIRONMENTS[self.environment].los_b

    @property
    def eta_los_db(self) -> float:
        return _ENVIRONMENTS[self.environment].eta_los_db

    @property
    def eta_nlos_db(self) -> float:
        return _ENVIRONMENTS[self.environment].eta_nlos_db


@lru_cache(maxsize=16)
def _serving_radii(environment: _Environment, floor: float, ceiling: float, free_range: float) -> Array:
    heights = np.linspace(floor, ceiling, LEVELS + 1)
    tolerated_range = free_range * math.sqrt(from_db(POWER_TOLERANCE_DB))

    radii = coverage_radii(environment, heights, free_range)
    radii[:1] = coverage_radii(environment, heights[:1], tolerated_range)
    return radii
