"""The settings of a scenario whose links run from masts to a flying terminal, and the ranges in which the laws hold."""

import math
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from uavgym.core.config import setting
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.physics.channels.link import ChannelConfig
from uavgym.physics.channels.three_gpp.channel import CELLS, Options
from uavgym.physics.channels.three_gpp.laws import MAX_HEIGHT, MIN_HEIGHT

_OWN_SETTINGS = ("carrier_frequency", "antenna", "downtilt")


class MastConfig(ChannelConfig):
    """A config that also takes the 3GPP channels."""

    has_masts: ClassVar[bool] = True

    carrier_frequency: float | None = setting(
        None, "Hz", "assumed", "Carrier of a 3GPP channel; None is its usual one", ge=0.5e9, le=6e9
    )
    antenna: Literal["isotropic", "sector"] = setting(
        "isotropic", "", "assumed", "The stations' antenna under a 3GPP channel"
    )
    downtilt: float = setting(10.0, "°", "assumed", "Of a sector's beam below the horizon", ge=-90, le=90)

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        changed = [name for name, default in _defaults().items() if getattr(self, name) != default]
        if changed and self.channel not in CELLS:
            raise ValueError(
                f"{changed[0]} has no effect on the channel {self.channel!r}: leave it out, or set channel to one of "
                f"{', '.join(CELLS)}"
            )
        if "downtilt" in changed and self.antenna != "sector":
            raise ValueError("downtilt has no effect on an isotropic antenna: set antenna='sector'")
        return self

    @property
    def mast_height(self) -> float:
        """The height of a station for which none is given, m."""
        return CELLS[self.channel].mast_height if self.channel in CELLS else 0.0

    @property
    def channel_range(self) -> float:
        """The horizontal distance up to which the channel's law is stated, m."""
        return CELLS[self.channel].max_distance if self.channel in CELLS else math.inf

    def channel_options(self) -> tuple[float, ...]:
        if self.channel not in CELLS:
            return super().channel_options()
        cell = CELLS[self.channel]
        carrier = self.carrier_frequency or cell.carrier_frequency
        return Options(cell.law, carrier / 1e9, self.antenna == "sector", self.downtilt)

    def paper_channel_settings(self) -> dict[str, Any]:
        return super().paper_channel_settings() | _defaults()

    def require_flight_height(self, name: str, height: float) -> None:
        """Refuse a terminal's height for which the channel's law is not stated."""
        if self.channel in CELLS and not MIN_HEIGHT <= height <= MAX_HEIGHT:
            raise InputError(
                f"{name} is {height:g} m, but the channel {self.channel!r} holds from {MIN_HEIGHT:g} to "
                f"{MAX_HEIGHT:g} m only"
            )

    def require_mast_heights(self, heights: Array) -> None:
        """Refuse masts that are unlike the one for which the channel's law was fitted."""
        if self.channel not in CELLS:
            return

        low = self.mast_height / 2
        high = self.mast_height * 2
        for k, height in enumerate(heights):
            if not low <= height <= high:
                raise InputError(
                    f"station {k} is {height:g} m high, but the channel {self.channel!r} is a law for masts of "
                    f"{self.mast_height:g} m: give heights from {low:g} to {high:g} m"
                )


def _defaults() -> dict[str, object]:
    return {name: MastConfig.model_fields[name].default for name in _OWN_SETTINGS}
