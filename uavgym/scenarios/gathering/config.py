"""The settings of `gathering`."""

from typing import Any, Literal, Self

from pydantic import model_validator

from uavgym.core.config import setting
from uavgym.core.guided import GuidedConfig
from uavgym.physics.channels.air_to_ground import reference_loss
from uavgym.physics.units import from_db, from_dbm, to_db
from uavgym.scenarios.cities.config import Area, CityConfig

PRESETS = {"hard": {"layout": "clustered", "area_size": 1500.0}}
MAP_CELLS = 12  # along a side of the compact observation's maps


class Config(CityConfig, GuidedConfig):
    num_steps: int = setting(10, "", "assumed", "Cycles", ge=1, le=100_000)
    step_duration: float = setting(34.0, "s", "paper", "Period of an orbit", gt=0, le=1e6)
    freshness: float = setting(0.0, "1/cycle", "paper", "φ of Eq. 29: the priority of stale devices", ge=0, le=30)
    scheduling: Literal["ideal", "auto", "agent"] = setting(
        "ideal", "", "paper", "Transmissions may overlap; or they may not, with the phases of Eq. 28 or the agent's"
    )

    num_uavs: int = setting(3, "", "paper", "UAVs", ge=1, le=1000)
    capacity: int = setting(500, "units", "paper", "Data that a UAV receives in a cycle", ge=1, le=1_000_000)
    min_altitude: float = setting(100.0, "m", "paper", "Lowest orbit", ge=1, le=1e5)
    max_altitude: float = setting(300.0, "m", "paper", "Highest orbit", ge=1, le=1e5)
    min_radius: float = setting(50.0, "m", "assumed", "Tightest orbit", ge=0, le=1e5)
    max_radius: float = setting(300.0, "m", "assumed", "Widest orbit", ge=0, le=1e5)

    num_devices: int = setting(500, "", "paper", "IoT devices", ge=1, le=1_000_000)
    area_size: float = setting(600.0, "m", "paper", "Side of the square that holds them", ge=1, le=1e6)
    min_demand: int = setting(1, "units", "paper", "Least data of a random device in a cycle", ge=1)
    max_demand: int = setting(10, "units", "paper", "Most data of a random device in a cycle", ge=1, le=1_000_000)
    layout: Literal["uniform", "clustered"] = setting("uniform", "", "paper", "How random devices are spread")
    num_clusters: int = setting(5, "", "paper", "Clusters", ge=1, le=100_000)
    cluster_variance: float = setting(300.0, "m²", "paper", "Variance of a cluster on each axis", ge=0, le=1e12)
    cluster_margin: float = setting(50.0, "m", "paper", "Least distance from a cluster's mean to the edge", ge=0)

    carrier_frequency: float = setting(2e9, "Hz", "paper", "Carrier", ge=1e3, le=1e13)
    path_loss_exponent: float = setting(2.0, "", "paper", "α of Eq. 3, as Eq. 16 implies", ge=1, le=8)
    los_a: float = setting(11.95, "", "paper", "ψ of Eq. 4", gt=0, le=90)
    los_b: float = setting(0.14, "1/degree", "paper", "β of Eq. 4", gt=0, le=5)
    eta_los_db: float = setting(3.0, "dB", "paper", "Excess loss with a line of sight", ge=0, le=200)
    eta_nlos_db: float = setting(23.0, "dB", "paper", "Excess loss without one", ge=0, le=200)
    noise_dbm: float = setting(-82.0, "dBm", "paper", "Receiver noise", ge=-300, le=100)
    snr_threshold_db: float = setting(10.0, "dB", "paper", "SNR that a link needs", ge=-100, le=100)
    max_power: float = setting(0.05, "W", "paper", "Most transmit power of a device", gt=0, le=1e3)

    association: Literal["auto", "agent"] = setting("auto", "", "interface", "Direct: who assigns devices to UAVs")
    observation: Literal["compact", "full"] = setting(
        "compact", "", "interface", "Direct: maps and groups, or every device"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_order(
            ("min_altitude", "max_altitude"),
            ("min_radius", "max_radius"),
            ("min_demand", "max_demand"),
            ("eta_los_db", "eta_nlos_db"),
        )
        if self.clustered and 2 * self.cluster_margin > self.area_size:
            raise ValueError(f"cluster_margin={self.cluster_margin} is over half of area_size={self.area_size}")
        return self

    def problem(self) -> dict[str, Any]:
        """The collision-free problem is the same whoever sets the phases."""
        return super().problem() | {"scheduling": "auto" if self.scheduled else "ideal"}

    def interface_for(self, asked: Self) -> dict[str, Any]:
        """A policy that sets the phases can fly the collision-free problem only. Any other can fly both."""
        scheduling = "agent" if self.num_offsets else asked.problem()["scheduling"]
        return super().interface_for(asked) | {"scheduling": scheduling}

    def clear_law(self) -> tuple[float, float]:
        return to_db(reference_loss(self.carrier_frequency)) + self.eta_los_db, self.path_loss_exponent

    def city_area(self) -> Area:
        return 0.0, 0.0, self.area_size, self.area_size

    @property
    def sensitivity(self) -> float:
        """The power that must arrive at a UAV, in W."""
        return from_db(self.snr_threshold_db) * from_dbm(self.noise_dbm)

    @property
    def reference_power(self) -> float:
        """What a device would need at 1 m in free space, in W."""
        return self.sensitivity * reference_loss(self.carrier_frequency)

    @property
    def clustered(self) -> bool:
        return self.layout == "clustered"

    @property
    def scheduled(self) -> bool:
        """Whether the problem is the collision-free one."""
        return self.scheduling != "ideal"

    @property
    def num_weights(self) -> int:
        """Without `freshness` all devices weigh the same, and an episode keeps no weights."""
        return self.num_devices if self.freshness else 0

    # The sizes of the direct interface's optional blocks.

    @property
    def num_choices(self) -> int:
        return self._direct_size(self.num_devices, self.association == "agent")

    @property
    def num_offsets(self) -> int:
        return self._direct_size(self.num_devices, self.scheduling == "agent")

    @property
    def num_listed(self) -> int:
        return self._direct_size(self.num_devices, self.observation == "full")

    @property
    def num_anchors(self) -> int:
        return self._direct_size(self.num_uavs, self.observation == "compact")

    @property
    def num_cells(self) -> int:
        return self._direct_size(MAP_CELLS**2, self.observation == "compact")

    def _direct_size(self, size: int, chosen: bool) -> int:
        return size if chosen and self.interface == "direct" else 0
