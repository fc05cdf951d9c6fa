"""Action spaces, and how their actions become the flat continuous ones that kernels take."""

from collections.abc import Sequence
from typing import Self, TypeAlias

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from numpy.typing import ArrayLike

from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.guided import Choice, is_discrete
from uavgym.core.layout import Array, flat_size, indices
from uavgym.core.scenario import Scenario


def check_action(name: str, action: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`action` as an array, if it holds real numbers in that shape."""
    try:
        array = np.asarray(action)
    except ValueError:
        raise InputError(f"{name} is ragged: it needs the shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but the action space has {shape}")
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return array


class ContinuousActions:
    """Actions of `size` numbers in [-1, 1], which kernels take as they are."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.shape: tuple[int, ...] = (size,)

    def space(self) -> Box:
        return Box(-1.0, 1.0, self.shape, np.float32)

    def decode(self, name: str, actions: Array) -> Array:
        return actions

    def sample(self, rng: np.random.Generator) -> Array:
        return rng.uniform(-1, 1, self.size).astype(np.float32)

    def part(self, places: Array) -> Self:
        """The actions that set only these elements."""
        return type(self)(len(places))


class DiscreteActions:
    """Actions that pick one option of each Choice. Elements of the continuous action that none sets are zero."""

    def __init__(self, size: int, choices: Sequence[Choice]) -> None:
        self.size = size
        self.shape: tuple[int, ...] = () if len(choices) == 1 else (len(choices),)

        self._places = [np.ravel(choice.places) for choice in choices]
        self._tables = [np.array(choice.values, float) for choice in choices]
        self._tables = [table.reshape(len(table), -1) for table in self._tables]
        self.counts = np.array([len(table) for table in self._tables])

        for places, table in zip(self._places, self._tables, strict=True):
            if table.shape[1] != len(places) or not np.isfinite(table).all():
                raise InputError(f"each option of a Choice needs a finite value for each of its {len(places)} places")

    def space(self) -> Discrete | MultiDiscrete:
        return MultiDiscrete(self.counts) if self.shape else Discrete(int(self.counts[0]))

    def decode(self, name: str, actions: Array) -> Array:
        """The continuous form of one action, or of a batch of them."""
        options = actions if self.shape else actions[..., None]
        allowed = (options >= 0) & (options < self.counts) & (np.trunc(options) == options)
        if not allowed.all():
            raise InputError(f"{name} holds {options[~allowed][0]}, which is no option of {self.space()}")

        options = options.astype(np.intp)
        decoded = np.zeros((*options.shape[:-1], self.size))
        for k, (places, table) in enumerate(zip(self._places, self._tables, strict=True)):
            decoded[..., places] = table[options[..., k]]
        return decoded

    def sample(self, rng: np.random.Generator) -> Array:
        return rng.integers(self.counts).reshape(self.shape)

    def part(self, places: Array) -> Self:
        """The actions that set only these elements, by the Choices that lie among them."""
        position = {place: k for k, place in enumerate(places.tolist())}
        choices = [
            Choice([position[place] for place in own.tolist()], table)
            for own, table in zip(self._places, self._tables, strict=True)
            if position.keys() >= set(own.tolist())
        ]
        return type(self)(len(places), choices)


Actions: TypeAlias = ContinuousActions | DiscreteActions


def actions_of(scenario: Scenario, config: Config) -> Actions:
    """The actions of a scenario under the interface that `config` names."""
    scenario = scenario.under(config)
    layout = scenario.action
    size = flat_size(layout, config)
    if not is_discrete(config):
        return ContinuousActions(size)

    if scenario.guided is None or scenario.guided.choices is None:
        raise InputError(f"{scenario.name!r} has no discrete actions: set actions='continuous'")
    return DiscreteActions(size, scenario.guided.choices(config, indices(layout, config)))
