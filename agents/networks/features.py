"""What a network reads: the observation, less what it ignores, with offsets in polar form, and normalised."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.config import Config
from uavgym.core.errors import InputError, unknown
from uavgym.core.layout import Array, flat_size, indices, shapes
from uavgym.core.scenario import Scenario

_NEAR = 0.03  # the length of an offset below which its direction fades
_LEAST_STD, _LIMIT = 0.05, 10.0


def arrange(layout: Any, blocks: list[tuple[str, Array]], recipe: Recipe) -> tuple[Array, list[Array]]:
    """Named blocks of flat indices, sorted into one vector of loose ones and a table [rows, columns] for each set."""
    groups = [name.split("+") for name in recipe.sets] if recipe.network == "sets" else []
    loose: list[Array] = [np.empty(0, int)]
    tables: list[list[Array]] = [[] for _ in groups]
    for name, block in blocks:
        dims = shapes(layout)[name].dims
        table = next((t for t, group in zip(tables, groups, strict=True) if dims and dims[0] in group), None)
        if table is None:
            loose.append(block.ravel())
        elif block.size:
            table.append(block.reshape(len(block), -1))
    return np.concatenate(loose), [np.hstack(table) if table else np.empty((0, 0), int) for table in tables]


class Features(BaseFeaturesExtractor):
    """Gives the loose features, then each set's table row by row. The rows of a set share their statistics."""

    mean: torch.Tensor
    std: torch.Tensor

    def __init__(self, observation_space: Box, scenario: Scenario, config: Config, recipe: Recipe) -> None:
        named: dict[str, Array] = dict(
            zip(shapes(scenario.observation), indices(scenario.observation, config), strict=True)
        )
        _check(scenario, named, recipe)
        pairs = np.concatenate([np.empty((0, 2), int), *(named[name].reshape(-1, 2) for name in recipe.offsets)])
        blocks, first = [(name, block) for name, block in named.items() if name not in recipe.ignore], 0
        for name in recipe.offsets:  # their three extra columns follow the observation
            count = 3 * named[name].size // 2
            extra = flat_size(scenario.observation, config) + first + np.arange(count)
            blocks, first = [*blocks, (name, extra.reshape(*named[name].shape[:-1], 3))], first + count
        loose, tables = arrange(scenario.observation, blocks, recipe)
        order = np.concatenate([loose, *(table.ravel() for table in tables)])
        super().__init__(observation_space, len(order))
        self.num_loose, self.tables = len(loose), [table.shape for table in tables]
        self._pairs, self._order = torch.as_tensor(pairs.ravel()), torch.as_tensor(order)
        self.register_buffer("mean", torch.zeros(len(order)))
        self.register_buffer("std", torch.ones(len(order)))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return ((self._raw(observations) - self.mean) / self.std).clamp(-_LIMIT, _LIMIT)

    def fit(self, observations: torch.Tensor) -> None:
        """Take the normaliser's statistics from a sample."""
        tables, first = [(1, self.num_loose), *self.tables], 0
        raw = self._raw(observations)
        for rows, columns in (shape for shape in tables if shape[1]):
            part = slice(first, first := first + rows * columns)
            std, mean = torch.std_mean(raw[:, part].reshape(-1, columns), dim=0, correction=0)
            self.mean[part], self.std[part] = mean.repeat(rows), std.clamp(min=_LEAST_STD).repeat(rows)

    def _raw(self, observations: torch.Tensor) -> torch.Tensor:
        if len(self._pairs):
            offsets = observations.index_select(1, self._pairs).view(len(observations), -1, 2)
            lengths = (offsets.square().sum(-1, keepdim=True) + _NEAR**2).sqrt()
            observations = torch.cat([observations, torch.cat([offsets / lengths, lengths.log()], -1).flatten(1)], 1)
        return observations.index_select(1, self._order)


def _check(scenario: Scenario, blocks: dict[str, Array], recipe: Recipe) -> None:
    for name in (*recipe.ignore, *recipe.offsets):
        if name not in blocks:
            raise unknown("observation block", name, blocks)
    for name in recipe.unlabelled:
        if name not in shapes(scenario.action):
            raise unknown("action block", name, shapes(scenario.action))
    if odd := [name for name in recipe.offsets if blocks[name].shape[-1:] != (2,)]:
        raise InputError(f"the block {odd[0]!r} does not hold (x, y) rows: take it out of the option `offsets`")
    every = [*shapes(scenario.observation).values(), *shapes(scenario.action).values()]
    dims = {shape.dims[0] for shape in every if shape.dims and isinstance(shape.dims[0], str)}
    for name in "+".join(recipe.sets).split("+") if recipe.sets else ():
        if name not in dims:
            raise unknown("set", name, sorted(dims))
