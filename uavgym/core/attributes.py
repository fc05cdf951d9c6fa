"""The public attributes that every kind of environment has. Each reads and writes the state that it names."""

import numpy as np

from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.core.engine.viewer import Viewer
from uavgym.core.errors import InputError
from uavgym.core.seeds import SeedSource


class BatchAttributes:
    """The base of Env, VectorEnv and ParallelEnv."""

    _batch: Batch
    _viewer: Viewer

    @property
    def scenario(self) -> str:
        """The scenario's name."""
        return self._batch.scenario.name

    @property
    def config(self) -> Config:
        """The settings. Assign `config.replace(...)` to change some, and then call `reset`.

        A config that would change the action or observation space is refused.
        """
        return self._batch.config

    @config.setter
    def config(self, config: Config) -> None:
        if type(config) is not type(self.config):
            raise InputError(f"config must be a config of {self.scenario!r}, such as env.config.replace(...)")
        self._reconfigure(config.replace())  # pydantic's own ways to copy skip the validation

    @property
    def render_mode(self) -> str | None:
        """What `render` does: "rgb_array", "human" or None."""
        return self._viewer.mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        viewer = Viewer(mode)
        self._viewer.close()
        self._viewer = viewer

    @property
    def np_random(self) -> np.random.Generator:
        """The environment's generator. Assign one, and it chooses the instances until `reset` is given a seed."""
        return self._batch.seed_source.generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._batch.draw_seeds_from(generator)
        self._np_random: np.random.Generator | None = generator
        self._np_random_seed: int | None = -1  # Gymnasium's mark for an unknown seed

    def _reconfigure(self, config: Config) -> None:
        self._batch.reconfigure(config)

    def _seed_generator(self, seed: int) -> None:
        """Seed `np_random` as Gymnasium's `reset` does, for the wrappers that draw from it."""
        self._np_random = np.random.default_rng(seed)
        self._np_random_seed = seed
        self._batch.seed_source = SeedSource(self._np_random)
