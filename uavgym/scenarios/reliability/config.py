"""The settings of `reliability`."""

from typing import Literal, Self

from pydantic import model_validator

from uavgym.core.config import setting
from uavgym.core.guided import GuidedConfig
from uavgym.physics.channels.three_gpp.config import MastConfig
from uavgym.physics.units import from_dbm
from uavgym.scenarios.cities.config import Area, CityConfig

PRESETS = {
    "hard": {"num_stations": 8, "layout": "scattered"},
    "city": {"city": "urban", "altitude": 60.0, "epsilon": 0.1},
}


class Config(CityConfig, MastConfig, GuidedConfig):
    """The slots, the airframe, the radio, the random instances and the interface, in that order."""

    num_steps: int = setting(60, "", "paper", "Slots", ge=2, le=100_000)
    step_duration: float = setting(0.5, "s", "paper", "Length of a slot", gt=0, le=1e4)

    max_velocity: float = setting(20.0, "m/s", "paper", "Limit on each axis", ge=2, le=1e3)
    max_acceleration: float = setting(30.0, "m/s²", "paper", "Limit on each axis", gt=0, le=1e4)
    parasitic_coefficient: float = setting(9.26e-4, "kg/m", "paper", "θ1 of Eq. 10", gt=0, le=1e3)
    induced_coefficient: float = setting(2250.0, "W m/s", "paper", "θ2 of Eq. 10", gt=0, le=1e9)
    gravity: float = setting(9.8, "m/s²", "paper", "g of Eq. 10", gt=0, le=1e3)
    speed_floor: float = setting(1.0, "m/s", "assumed", "Least speed put into Eq. 10, singular at rest", gt=0)
    physical_energy: bool = setting(False, "", "paper", "Multiply Eq. 10 by the slot length; the paper does not")

    bandwidth: float = setting(10e6, "Hz", "paper", "Bandwidth, shared by all users", gt=0, le=1e12)
    noise_dbm: float = setting(-95.0, "dBm", "paper", "Receiver noise", ge=-300, le=100)
    path_loss_exponent: float = setting(2.75, "", "paper", "β of Eq. 6", ge=1, le=8)
    min_power_dbm: float = setting(-23.0, "dBm", "paper", "Least transmit power", ge=-100, le=100)
    max_power_dbm: float = setting(23.0, "dBm", "paper", "Most transmit power", ge=-100, le=100)
    mean_users: float = setting(139.0, "", "paper", "Poisson mean of the users on the channel", ge=1)
    max_users: int = setting(250, "", "assumed", "Last term of Eq. 9; raise it with `mean_users`", ge=1, le=100_000)

    epsilon: float = setting(0.05, "", "paper", "Share of the best reliability that may be given up", ge=0, le=1)
    altitude: float = setting(50.0, "m", "paper", "Height of a random flight", gt=0, le=1e5)
    distance: float = setting(400.0, "m", "paper", "Way along x from a random start to its goal", gt=0, le=1e6)
    data_bits: float = setting(30e6, "bit", "paper", "Mean data of a random instance", gt=0, le=1e14)
    num_stations: int = setting(4, "", "paper", "Base stations", ge=1, le=10_000)
    layout: Literal["corridor", "scattered"] = setting(
        "corridor", "", "assumed", "Random stations line the way, or fill a square of side `distance`"
    )

    bits_range: float = setting(
        4.0, "", "interface", "How far a slot's bits may stray from an even share, in bit units", gt=0, le=1e3
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_order(
            ("min_power_dbm", "max_power_dbm"),
            ("mean_users", "max_users"),
            ("speed_floor", "max_velocity"),
        )
        self.require_flight_height("altitude", self.altitude)

        reach = 0.8 * self.max_velocity * self.num_steps * self.step_duration
        if self.distance > reach:
            raise ValueError(
                f"distance={self.distance} is too far for this num_steps and max_velocity: lower it to {reach:g}, "
                f"or raise num_steps to {int(self.num_steps * self.distance / reach) + 1}"
            )
        return self

    def clear_law(self) -> tuple[float, float]:
        return 0.0, self.path_loss_exponent

    def city_area(self) -> Area:
        return -0.25 * self.distance, -0.5 * self.distance, 1.25 * self.distance, 0.5 * self.distance

    @property
    def noise(self) -> float:
        """The receiver's noise, W."""
        return from_dbm(self.noise_dbm)

    @property
    def min_power(self) -> float:
        """The least transmit power, W."""
        return from_dbm(self.min_power_dbm)

    @property
    def max_power(self) -> float:
        """The most transmit power, W."""
        return from_dbm(self.max_power_dbm)

    @property
    def bits_unit(self) -> float:
        """The bits that double a slot's hazard when `mean_users` contend."""
        return self.bandwidth * self.step_duration / self.mean_users

    @property
    def energy_weight(self) -> float:
        """The factor that turns a slot's propulsion power into its energy."""
        return self.step_duration if self.physical_energy else 1.0

    @property
    def scattered(self) -> bool:
        """The `layout` as kernels can read it."""
        return self.layout == "scattered"

    @property
    def num_measured(self) -> int:
        """The links that the UAV measures in each slot: those to all stations, in a city only."""
        return self.num_stations if self.has_city else 0

    @property
    def num_instants(self) -> int:
        """The starts of the slots, and the end of the last."""
        return self.num_steps + 1
