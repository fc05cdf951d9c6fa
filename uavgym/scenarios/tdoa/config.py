"""The settings of `tdoa`."""

from typing import Any, Self

from pydantic import model_validator

from uavgym.core.config import setting
from uavgym.core.guided import GuidedConfig
from uavgym.physics.propulsion import rotary_wing
from uavgym.physics.units import from_db, from_dbm, to_db
from uavgym.scenarios.cities.config import Area, CityConfig

PRESETS: dict[str, dict[str, Any]] = {
    "hard": {"max_energy": 20e3},
    # The square fits on the map of a district. The energy allows the same mean power, and the demand binds.
    "city": {"city": "dense-urban", "area_size": 500.0, "num_steps": 70, "max_energy": 17.5e3, "min_data_bits": 60e6},
}


class Config(CityConfig, GuidedConfig):
    """The mission, the formation, the sensors, the link and the rotor, in this order."""

    num_steps: int = setting(100, "", "paper", "Slots", ge=1, le=100_000)
    step_duration: float = setting(1.0, "s", "paper", "Length of a slot", gt=0, le=1e4)
    area_size: float = setting(1000.0, "m", "paper", "Side of the square that holds the sensors", ge=1, le=1e6)

    num_uavs: int = setting(3, "", "paper", "UAVs; UAV 0 collects the data and is the reference", ge=3, le=100)
    altitude: float = setting(100.0, "m", "paper", "Height of every UAV", gt=0, le=1e5)
    max_speed: float = setting(30.0, "m/s", "paper", "Fastest flight", gt=0, le=1e3)
    max_range: float = setting(50.0, "m", "paper", "Farthest an auxiliary UAV may be from UAV 0", gt=0, le=1e5)
    max_energy: float = setting(25e3, "J", "calibrated", "Propulsion energy of each UAV", gt=0, le=1e12)

    num_sensors: int = setting(5, "", "paper", "Sensors", ge=1, le=10_000)
    sensor_height: float = setting(0.0, "m", "paper", "Height of every sensor", ge=0)
    uncertainty_radius: float = setting(10.0, "m", "paper", "Radius of the disc that holds a sensor", ge=0, le=1e5)
    rim_points: int = setting(16, "", "assumed", "Points on the rim of that disc", ge=1, le=1024)
    tdoa_std: float = setting(1.0, "m", "assumed", "Standard deviation δ of a range difference", gt=0, le=1e4)
    tdoa_correlation: float = setting(0.5, "", "assumed", "Correlation ρ of two differences", ge=0, lt=1)
    max_crlb: float = setting(1e6, "m²", "assumed", "Cap on the CRLB", gt=0, le=1e12)

    bandwidth: float = setting(1e6, "Hz", "paper", "Bandwidth", gt=0, le=1e12)
    reference_gain_db: float = setting(-60.0, "dB", "paper", "Channel gain at 1 m", ge=-300, le=0)
    path_loss_exponent: float = setting(2.0, "", "paper", "α of Eq. 14", ge=1, le=8)
    noise_dbm: float = setting(-110.0, "dBm", "paper", "Receiver noise", ge=-300, le=100)
    tx_power: float = setting(0.1, "W", "paper", "Transmit power of a sensor", gt=0, le=1e6)
    min_data_bits: float = setting(20e6, "bit", "paper", "Data that each sensor must upload", gt=0, le=1e15)

    blade_power: float = setting(79.86, "W", "assumed", "Blade profile power in hover", gt=0, le=1e6)
    induced_power: float = setting(88.63, "W", "assumed", "Induced power in hover", gt=0, le=1e6)
    tip_speed: float = setting(120.0, "m/s", "assumed", "Speed of a blade's tip", gt=0, le=1e4)
    induced_speed: float = setting(4.03, "m/s", "assumed", "Mean induced speed in hover", gt=0, le=1e3)
    drag_ratio: float = setting(0.6, "", "assumed", "Fuselage drag ratio", gt=0, le=100)
    air_density: float = setting(1.225, "kg/m³", "assumed", "Density of the air", gt=0, le=100)
    solidity: float = setting(0.05, "", "assumed", "Rotor solidity", gt=0, le=1)
    disc_area: float = setting(0.503, "m²", "assumed", "Rotor disc area", gt=0, le=1e3)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sensor_height >= self.altitude:
            raise ValueError(f"sensor_height={self.sensor_height} must be below altitude={self.altitude}")
        return self

    def clear_law(self) -> tuple[float, float]:
        return -self.reference_gain_db, self.path_loss_exponent

    def city_area(self) -> Area:
        return 0.0, 0.0, self.area_size, self.area_size

    @property
    def height(self) -> float:
        """Of the UAVs above the sensors, in m."""
        return self.altitude - self.sensor_height

    @property
    def max_move(self) -> float:
        """The longest move in one slot, in m."""
        return self.max_speed * self.step_duration

    @property
    def lossless_snr(self) -> float:
        """The signal-to-noise ratio (SNR) of a link without any loss."""
        return self.tx_power / from_dbm(self.noise_dbm)

    @property
    def reference_snr(self) -> float:
        """The SNR at 1 m under the paper's law."""
        return self.tx_power * from_db(self.reference_gain_db) / from_dbm(self.noise_dbm)

    @property
    def overhead_loss(self) -> float:
        """The loss under the paper's law to a UAV right above a sensor, in dB."""
        return self.path_loss_exponent * to_db(self.height) - self.reference_gain_db

    @property
    def parasitic_coefficient(self) -> float:
        return rotary_wing.parasitic_coefficient(self.drag_ratio, self.air_density, self.solidity, self.disc_area)

    @property
    def num_waypoints(self) -> int:
        return self.num_steps + 1

    @property
    def num_stops(self) -> int:
        """The start, the sensors and the goal."""
        return self.num_sensors + 2

    @property
    def num_auxiliaries(self) -> int:
        return self.num_uavs - 1

    @property
    def num_disc_points(self) -> int:
        return self.rim_points + 1
