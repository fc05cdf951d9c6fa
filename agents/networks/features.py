"""What a network reads: the observation, less what it ignores, with offsets in polar form, and normalised."""

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.config import Config
from uavgym.core.errors import InputError, unknown
from uavgym.core.layout import Array, flat_size, indices, shapes
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario

_NEAR = 0.03  # the length of an offset below which its direction fades
_LEAST_STD = 0.05
_LIMIT = 10.0  # of a normalised feature
_POLAR_COLUMNS = 3  # the two of a direction, and a log length


def named_indices(layout: type, config: Config) -> dict[str, Array]:
    """The flat indices of each block of a layout, by the block's name."""
    return dict(zip(shapes(layout), indices(layout, config), strict=True))


def arrange(layout: type, blocks: list[tuple[str, Array]], recipe: Recipe) -> tuple[Array, list[Array]]:
    """Sort named blocks of flat indices into one vector of loose ones, and a table [rows, columns] for each set."""
    sets = [name.split("+") for name in recipe.sets] if recipe.network == "sets" else []
    loose: list[Array] = [np.empty(0, int)]
    columns: list[list[Array]] = [[] for _ in sets]

    for name, block in blocks:
        dims = shapes(layout)[name].dims
        owners = [k for k, set_dims in enumerate(sets) if dims and dims[0] in set_dims]
        if not owners:
            loose.append(block.ravel())
        elif block.size:
            columns[owners[0]].append(block.reshape(len(block), -1))

    tables = [np.hstack(parts) if parts else np.empty((0, 0), int) for parts in columns]
    return np.concatenate(loose), tables


class Features(BaseFeaturesExtractor):
    """Gives the loose features, then each set's table row by row. The rows of a set share their statistics.

    It takes the scenario by its name, since Stable-Baselines3 pickles these arguments when it saves a model.

    Attributes:
        num_loose: The number of features that belong to no set.
        tables: The rows and columns of each set.
    """

    mean: torch.Tensor
    std: torch.Tensor
    _order: torch.Tensor
    _offsets: torch.Tensor

    def __init__(self, observation_space: Box, scenario: str, config: Config, recipe: Recipe) -> None:
        problem = get_scenario(scenario).under(config)
        named = named_indices(problem.observation, config)
        _check_names(problem, named, recipe)

        blocks = [(name, block) for name, block in named.items() if name not in recipe.ignore]
        first = flat_size(problem.observation, config)  # the polar columns follow the observation
        for name in recipe.offsets:
            count = _POLAR_COLUMNS * named[name].size // 2
            polar = first + np.arange(count)
            blocks.append((name, polar.reshape(*named[name].shape[:-1], _POLAR_COLUMNS)))
            first += count

        loose, tables = arrange(problem.observation, blocks, recipe)
        order = np.concatenate([loose, *(table.ravel() for table in tables)])
        offsets = np.concatenate([np.empty(0, int), *(named[name].ravel() for name in recipe.offsets)])

        super().__init__(observation_space, len(order))
        self.num_loose = len(loose)
        self.tables = [table.shape for table in tables]
        self.register_buffer("_order", torch.as_tensor(order), persistent=False)
        self.register_buffer("_offsets", torch.as_tensor(offsets), persistent=False)
        self.register_buffer("mean", torch.zeros(len(order)))
        self.register_buffer("std", torch.ones(len(order)))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return self._raw(observations).sub_(self.mean).div_(self.std).clamp_(-_LIMIT, _LIMIT)

    def fit(self, observations: torch.Tensor) -> None:
        """Take the normaliser's statistics from a sample."""
        raw = self._raw(observations)
        for part, rows, columns in self._parts():
            std, mean = torch.std_mean(raw[:, part].reshape(-1, columns), dim=0, correction=0)
            self.mean[part] = mean.repeat(rows)
            self.std[part] = std.clamp(min=_LEAST_STD).repeat(rows)

    def copy_statistics(self, source: "Features") -> None:
        """Take the statistics of a normaliser whose sets may have other numbers of rows."""
        for (part, rows, columns), (source_part, _, _) in zip(self._parts(), source._parts(), strict=True):
            self.mean[part] = source.mean[source_part][:columns].repeat(rows)
            self.std[part] = source.std[source_part][:columns].repeat(rows)

    def _parts(self) -> list[tuple[slice, int, int]]:
        """Where each table lies among the features, with its rows and columns. The loose ones are one row."""
        parts = []
        first = 0
        for rows, columns in [(1, self.num_loose), *self.tables]:
            if columns:
                parts.append((slice(first, first + rows * columns), rows, columns))
                first += rows * columns
        return parts

    def _raw(self, observations: torch.Tensor) -> torch.Tensor:
        observations = observations.to(self.mean)  # its device and precision
        if len(self._offsets):
            x = observations.index_select(1, self._offsets[0::2])
            y = observations.index_select(1, self._offsets[1::2])
            lengths = (x * x + y * y + _NEAR**2).sqrt()
            polar = torch.stack([x / lengths, y / lengths, lengths.log()], -1)
            observations = torch.cat([observations, polar.flatten(1)], 1)
        return observations.index_select(1, self._order)


def _check_names(scenario: Scenario, blocks: dict[str, Array], recipe: Recipe) -> None:
    """Raise an InputError if the recipe names a block or a set that the scenario lacks."""
    for name in (*recipe.ignore, *recipe.offsets):
        if name not in blocks:
            raise unknown("observation block", name, blocks)

    for name in recipe.unlabelled:
        if name not in shapes(scenario.action):
            raise unknown("action block", name, shapes(scenario.action))

    for name in recipe.offsets:
        if blocks[name].shape[-1:] != (2,):
            raise InputError(f"the block {name!r} does not hold (x, y) rows: take it out of the option `offsets`")

    all_shapes = [*shapes(scenario.observation).values(), *shapes(scenario.action).values()]
    first_dims = {shape.dims[0] for shape in all_shapes if shape.dims and isinstance(shape.dims[0], str)}
    for joined in recipe.sets:
        for name in joined.split("+"):
            if name not in first_dims:
                raise unknown("set", name, sorted(first_dims))
