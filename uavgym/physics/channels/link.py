"""What a scenario needs in order to take the setting `channel`.

Its config derives from ChannelConfig, and its instance ends with `channel_draws`. In the one place where it composes
a link's loss, it asks `own_loss_db` if `config.has_own_channel`, and else applies its paper's law.
"""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from uavgym.core.config import Config, setting
from uavgym.core.engine.compiling import deferred, inline, kernel
from uavgym.core.engine.intrinsics import table_at
from uavgym.core.engine.streams import Stream, fill_aside
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels import buildings
from uavgym.physics.channels.registry import PAPER, call_channel, get_channel, is_built_in, map_of, slot_address
from uavgym.physics.channels.three_gpp.channel import CELLS
from uavgym.physics.city.world import World

Point: TypeAlias = Sequence[float] | Array  # x, y, z in m
ChannelDraws: TypeAlias = Annotated[
    Array,
    Shape(
        "num_channel_draws",
        doc="What the channel draws, such as the window on a city",
        absent=np.nan,
    ),
]


class ChannelConfig(Config):
    """The base of the config of a scenario whose channel can be replaced."""

    has_masts: ClassVar[bool] = False  # see MastConfig

    channel: str = setting(PAPER, "", "paper", "The law of a link's loss: the paper's, or a registered one")

    @model_validator(mode="after")
    def _require_known_channel(self) -> Self:
        if self.has_own_channel:
            get_channel(self.channel)
        if self.channel in CELLS and not self.has_masts:
            raise ValueError(
                f"the channel {self.channel!r} is a 3GPP law for a link between a base station's mast and a flying "
                "terminal, and does not hold for this scenario's links, which end at ground level: keep 'paper', or "
                "register a channel of your own"
            )
        if self.has_built_in_buildings and "city" not in type(self).model_fields:
            raise ValueError(f"the channel {self.channel!r} needs a scenario whose config derives from CityConfig")
        return self

    @property
    def has_own_channel(self) -> bool:
        return self.channel != PAPER

    @property
    def has_built_in_buildings(self) -> bool:
        """Whether the channel is that of buildings.py, and no user's of the same name."""
        return self.channel == buildings.NAME and is_built_in(self.channel)

    @property
    def num_channel_draws(self) -> int:
        return get_channel(self.channel).num_draws if self.has_own_channel else 0

    @property
    def channel_slot(self) -> int:
        """Where kernels find the channel in this process."""
        if not self.has_own_channel:
            return 0
        return slot_address(self.channel, (*self.channel_world(), *self.channel_options()))

    def channel_world(self) -> World:
        """The city that a built-in channel reads."""
        return World()

    def channel_options(self) -> tuple[float, ...]:
        """The settings that a built-in channel reads."""
        return ()

    def paper_channel_settings(self) -> dict[str, Any]:
        return {"channel": PAPER}

    def on_paper_channel(self) -> Self:
        """This config with its paper's law, for a method that is derived from that law."""
        return self.replace(**self.paper_channel_settings())

    def check_draws(self, draws: Array) -> None:
        if np.isnan(draws).any():
            raise InputError(
                f"the channel {self.channel!r} needs instance['channel_draws'], {len(draws)} numbers: "
                "uavgym.sample draws them, given the same settings"
            )


def has_own_channel(config: Config) -> bool:
    """Whether any scenario's config names a channel other than its paper's."""
    return isinstance(config, ChannelConfig) and config.has_own_channel


@inline
def own_loss_db(config: ChannelConfig, draws: Array, ground: Point, air: Point) -> float:
    """The loss between two points under the user's channel, in dB."""
    return call_slot(config.channel_slot, draws, ground, air)


@inline
def fill_own_losses_db(config: ChannelConfig, draws: Array, ends: Array, losses: Array) -> None:
    """`own_loss_db` for many links. The rows of `ends` are x, y and z on the ground, then in the air."""
    if config.has_built_in_buildings:
        _fill_buildings_losses_db(config.channel_slot, draws, ends, losses)
    else:
        for i in range(ends.shape[1]):
            losses[i] = own_loss_db(config, draws, ends[:3, i], ends[3:, i])


@deferred
def _fill_buildings_losses_db(slot: int, draws: Array, ends: Array, losses: Array) -> None:
    buildings.fill_losses_db(ends, draws, map_of(slot), losses)


@inline
def call_slot(slot: int, draws: Array, ground: Point, air: Point) -> float:
    """Call the machine code whose address a slot holds."""
    if slot == 0:
        raise InputError("this needs a config with a registered channel or a city")

    code = table_at(slot, 1, 1, np.int64)[0, 0]
    return call_channel(code, _as_tuple(ground), _as_tuple(air), draws, slot)


@inline
def _as_tuple(point: Point) -> tuple[float, float, float]:
    return np.float64(point[0]), np.float64(point[1]), np.float64(point[2])


@kernel
def draw_channel(rng: Stream, draws: Array) -> None:
    """Fill an instance's `channel_draws`. The rest of the instance is the same under every channel."""
    fill_aside(rng, draws)


def require_draws(config: ChannelConfig, draws: Array) -> None:
    """Refuse a user's instance that lacks the draws of the channel."""
    config.check_draws(draws)
