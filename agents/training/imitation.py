"""A warm start: cloning a baseline, then rounds of DAgger.

The teacher plans each instance once. Its label for any state is the action that steers back on to that plan. In a
DAgger round the flown action is halfway between the learner's and the teacher's: the learner meets its own errors,
yet stays near enough to the plan for the label to make sense.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from joblib import Parallel, delayed
from stable_baselines3.common.policies import BasePolicy

from uavgym.agents.networks.models import mean_action
from uavgym.agents.recipes.recipe import Recipe
from uavgym.baselines.solvers import SolverWarning
from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.config import Config, Settings
from uavgym.core.engine.batch import Batch
from uavgym.core.layout import Array, split
from uavgym.core.seeds import training_seeds

_BATCH_SIZE, _LEARNING_RATE = 512, 2e-3
_KINK = 0.02  # errors beyond it count linearly, which picks one of several good actions and not their mean


class Demonstrations:
    """The teacher's plans on the instances of `batch`, and all states labelled so far."""

    def __init__(self, batch: Batch, recipe: Recipe, seed: int, workers: int, tick: Callable[[], None]) -> None:
        self._batch, self._recipe = batch, recipe
        self._labelled = np.ones(batch.rows.actions.shape[1])
        for name in recipe.unlabelled:
            getattr(split(batch.scenario.action, batch.config, self._labelled), name)[...] = 0
        self._seeds = training_seeds(np.random.default_rng([seed, 1]), batch.size)
        batch.reset(seeds=self._seeds)
        teacher = get_suite(batch.scenario.name)[str(recipe.teacher)]
        options = teacher.read_options(recipe.teacher_options)
        jobs = (delayed(_plan)(teacher, options, batch.config, batch.episode(b)[0], b) for b in range(batch.size))
        self._plans = []
        for plan in Parallel(workers, return_as="generator")(jobs):
            self._plans.append(plan)
            tick()
        self.observations, self.labels = torch.empty(0, batch.rows.observations.shape[1]), torch.empty(0)

    def fly(self, rng: np.random.Generator, learner: Callable[[Array], Array] | None) -> None:
        """Label one flight of every instance: the teacher's own or, with a `learner`, their blend with noise."""
        batch, config = self._batch, self._batch.config
        batch.reset(seeds=self._seeds)
        wanted = np.zeros_like(batch.rows.actions)
        rows: list[Any] = [
            (batch.episode(b)[:3], split(batch.scenario.action, config, wanted[b])) for b in range(batch.size)
        ]
        observations, labels = [], []
        for t in range(config.num_steps):
            for (episode, action), plan in zip(rows, self._plans, strict=True):
                batch.scenario.steer(config, *episode, t, plan, action)
            flown = wanted.clip(-1, 1)
            observations.append(torch.tensor(batch.rows.observations))
            labels.append(torch.tensor(flown * self._labelled, dtype=torch.float32))
            if learner is not None:
                flown = (flown + learner(batch.rows.observations)) / 2 + rng.normal(0, self._recipe.std, flown.shape)
            batch.load_actions(flown, flown.shape)
            batch.step()
        self.observations, self.labels = (
            torch.cat([self.observations, *observations]),
            torch.cat([self.labels, *labels]),
        )

    def teach(self, policy: BasePolicy, tick: Callable[[], None]) -> None:
        """Fit the policy's mean action to the labels."""
        updates = self._recipe.imitation_updates
        optimizer = torch.optim.AdamW(policy.parameters(), _LEARNING_RATE, fused=True)
        for update in range(updates):
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min((update + 1) / 50, 1 - update / updates)
            chosen = torch.randint(len(self.labels), (_BATCH_SIZE,))
            actions = mean_action(policy, self.observations[chosen])
            optimizer.zero_grad()
            torch.nn.functional.smooth_l1_loss(actions, self.labels[chosen], beta=_KINK).backward()
            optimizer.step()
            tick()


def _plan(teacher: Baseline, options: Settings, config: Config, instance: Any, seed: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SolverWarning)  # a best try is still worth imitating
        return teacher.plan(config, instance, seed, options)
