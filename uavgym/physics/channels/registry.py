"""Channels by name, built in or a user's, each compiled to machine code that any scenario's kernels can call."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError
from numpy.typing import ArrayLike

from uavgym.core.config import forget_records
from uavgym.core.engine import compiling
from uavgym.core.engine.intrinsics import address_of, call_at, table_at
from uavgym.core.errors import InputError, check_whole, unknown
from uavgym.core.layout import Array
from uavgym.physics.channels import buildings
from uavgym.physics.channels.three_gpp import channel as three_gpp
from uavgym.physics.city import world

PAPER = "paper"
MAX_LOSS_DB = 1000.0  # in size; a gain of 10^±100 can still be squared

# A channel's slot holds the address of its machine code, and the address and shape of its map. Kernels get the
# address of the slot in their config, so no scenario is compiled anew for a channel.
_CODE, _MAP, _MAP_ROWS, _MAP_COLUMNS = range(4)
_POINT = types.UniTuple(types.float64, 3)
_ARGUMENTS = (_POINT, _POINT, types.Array(types.float64, 1, "C", readonly=True), types.int64)
call_channel = call_at(types.float64(*_ARGUMENTS))


@dataclass(frozen=True, eq=False)
class Channel:
    """A channel, as `register_channel` describes it."""

    name: str
    kernel: Callable[..., float]
    num_draws: int
    shared_map: Array

    def register(self) -> None:
        """Make it known in this process."""
        entry = _make_entry(self)
        code = _compile(self.name, entry)

        if self.name not in _slots:
            _slots[self.name] = np.zeros(4, np.int64)
        _slots[self.name][:] = code, self.shared_map.ctypes.data, *self.shared_map.shape
        _entries[self.name] = entry
        _channels[self.name] = self
        forget_records()


# A built-in channel gets its options from a config, in place of a map. So it has a slot for each set of them.
BUILT_IN = {name: Channel(name, three_gpp.loss_db, three_gpp.NUM_DRAWS, np.zeros((0, 0))) for name in three_gpp.CELLS}
BUILT_IN[buildings.NAME] = Channel(buildings.NAME, buildings.loss_db, world.NUM_DRAWS, np.zeros((0, 0)))
_built_in_slots: dict[tuple[object, tuple[float, ...]], tuple[Array, Array]] = {}  # each with its row of options

_channels: dict[str, Channel] = {}  # the users'
_entries: dict[str, Dispatcher] = {}
_slots: dict[str, Array] = {}  # a name keeps its slot for good, since environments hold its address


def register_channel(
    name: str, kernel: Callable[..., float], num_draws: int = 0, shared_map: ArrayLike | None = None
) -> None:
    """Add a law for the large-scale loss of a link. The setting `channel=name` then chooses it.

    Registering a name again replaces its law, so a notebook cell can be run again.

    Args:
        name: The channel's name.
        kernel: `(ground, air)` gives the whole loss between two points in dB. Each point is (x, y, z) in m. A law
            that needs more takes `(ground, air, draws, shared_map)`.
        num_draws: How many numbers, uniform on [0, 1), each instance draws for the channel. They are fixed for the
            episode, so they can place obstacles or set the shadowing.
        shared_map: A 2-D array that all episodes share, such as the heights of buildings. It is copied once.

    Raises:
        InputError: If the kernel has another signature, or cannot be compiled.

    Example:
        >>> @kernel
        ... def flat(ground, air):
        ...     return 100.0
        >>> register_channel("flat", flat)
        >>> env = gym.make("uavgym/Capacity-v0", channel="flat")
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"a channel's name takes letters, digits and . + - _ only, not {name!r}")
    if name == PAPER or name in three_gpp.CELLS:  # "buildings" was free in a release, so a user's may take its place
        raise InputError(f"the channel name {name!r} is taken: choose another")
    if inspect.isfunction(kernel):
        kernel = compiling.kernel(kernel)
    elif not isinstance(kernel, Dispatcher):
        raise InputError(f"the channel {name!r} must be a function (ground, air), not {type(kernel).__name__}")

    num_draws = check_whole("num_draws", num_draws, 0, 1_000_000)
    channel = Channel(name, kernel, num_draws, _read_map(shared_map))
    if (num_draws or shared_map is not None) and _num_arguments(channel) == 2:
        raise InputError(f"the channel {name!r} has draws or a map, so it must take (ground, air, draws, shared_map)")
    channel.register()


def registered_channels() -> list[Channel]:
    """The users' channels, which another process has to be sent."""
    return list(_channels.values())


def is_built_in(name: str) -> bool:
    return name in BUILT_IN and name not in _channels


def get_channel(name: str) -> Channel:
    if is_built_in(name):
        return BUILT_IN[name]
    if name not in _channels:
        error = unknown("channel", name, [PAPER, *BUILT_IN, *_channels])
        raise InputError(f"{error} (register_channel adds one, and --import loads the file that calls it)")
    return _channels[name]


def slot_address(name: str, options: tuple[float, ...] = ()) -> int:
    """Where kernels find a channel. If its code has been edited since it was registered, it is compiled again."""
    channel = get_channel(name)
    if is_built_in(name):
        return built_in_slot(channel.kernel, options)

    _slots[name][_CODE] = _compile(name, _entries[name])
    return _slots[name].ctypes.data


def built_in_slot(law: Callable[..., float], options: tuple[float, ...]) -> int:
    """Where kernels find a built-in law `(a, b, draws, table)`, whose table has `options` as its one row."""
    # `setdefault` keeps what is there, whose address a kernel may hold.
    table = np.array([options], np.float64)
    fresh = np.array([0, table.ctypes.data, *table.shape], np.int64)
    slot, _ = _built_in_slots.setdefault((law, options), (fresh, table))

    slot[_CODE] = _compile(law.__name__, _built_in_entry(law))
    return slot.ctypes.data


@cache
def _built_in_entry(law: Callable[..., float]) -> Any:
    def entry(a: Any, b: Any, draws: Array, slot: int) -> float:
        return np.float64(law(a, b, draws, map_of(slot)))

    return compiling.kernel(entry)


@compiling.merged
def map_of(slot: int) -> Array:
    """The map of the channel in a slot, or the table of a built-in one."""
    fields = table_at(slot, 1, 4, np.int64)[0]
    return table_at(fields[_MAP], fields[_MAP_ROWS], fields[_MAP_COLUMNS], np.float64)


def _read_map(shared_map: ArrayLike | None) -> Array:
    if shared_map is None:
        return np.zeros((0, 0))
    try:
        array = np.array(shared_map, np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError("shared_map must be a 2-D array of numbers") from None
    if array.ndim != 2:
        raise InputError(f"shared_map must be a 2-D array of numbers, not one of shape {array.shape}")
    return array


def _num_arguments(channel: Channel) -> int:
    signature = inspect.signature(channel.kernel)
    required = [parameter for parameter in signature.parameters.values() if parameter.default is parameter.empty]
    if len(required) not in (2, 4):
        raise InputError(
            f"the channel {channel.name!r} takes {signature}, but must take (ground, air) "
            "or (ground, air, draws, shared_map)"
        )
    return len(required)


def _make_entry(channel: Channel) -> Any:
    """A kernel with the one signature that all channels share, which checks what the user's kernel gives."""
    law = channel.kernel
    num_draws = channel.num_draws
    bad_draws = f"the channel {channel.name!r} has been registered anew with other draws: make the environment again"
    bad_loss = (
        f"the channel {channel.name!r} gave NaN, infinity or a loss beyond {MAX_LOSS_DB:g} dB: "
        "it must give a finite loss in dB for any two points, also for two that coincide"
    )

    def loss_of_points(ground: Any, air: Any, draws: Array, slot: int) -> float:
        return law(ground, air)

    def loss_in_world(ground: Any, air: Any, draws: Array, slot: int) -> float:
        return law(ground, air, draws, map_of(slot))

    loss = compiling.kernel(loss_of_points if _num_arguments(channel) == 2 else loss_in_world)

    def entry(ground: Any, air: Any, draws: Array, slot: int) -> float:
        if len(draws) != num_draws:
            raise InputError(bad_draws)
        loss_db = float(loss(ground, air, draws, slot))
        if not abs(loss_db) <= MAX_LOSS_DB:
            raise InputError(bad_loss)
        return loss_db

    return compiling.kernel(entry)


def _compile(name: str, entry: Dispatcher) -> int:
    """The address of the machine code of a channel's entry."""
    try:
        return address_of(entry, _ARGUMENTS)
    except NumbaError as error:
        raise InputError(
            f"the channel {name!r} cannot be compiled. It must take two tuples (x, y, z), use only what Numba "
            f"supports, and return one number. Numba says: {error}"
        ) from None
