"""A warm start: cloning a baseline, then rounds of DAgger.

The teacher plans each instance once. Its label for any state is the action that steers back on to that plan. In a
DAgger round the flown action is halfway between the learner's and the teacher's: the learner meets its own errors,
yet stays near enough to the plan for the label to make sense.
"""

import warnings
from collections.abc import Callable

import numpy as np
import torch
from joblib import Parallel, delayed
from stable_baselines3.common.policies import BasePolicy

from uavgym.agents.networks.policy import act, mean_action
from uavgym.agents.recipes.recipe import Recipe
from uavgym.baselines.solvers import SolverWarning
from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.config import Config, Settings
from uavgym.core.engine.batch import Batch
from uavgym.core.layout import Layout, split
from uavgym.core.seeds import training_seeds
from uavgym.physics.channels.registry import Channel, registered_channels

_BATCH_SIZE = 512
_LEARNING_RATE = 2e-3
_RISING_UPDATES = 50  # over which the learning rate rises, before it falls linearly to 0
_KINK = 0.02  # errors beyond it count linearly, which picks one of several good actions and not their mean


class Demonstrations:
    """The teacher's plans on the instances of `batch`, and all states labelled so far.

    Args:
        batch: One row for each demonstration.
        recipe: Names the teacher.
        seed: The run's seed.
        workers: The processes in which the teacher plans.
        tick: Called after each plan.
    """

    def __init__(self, batch: Batch, recipe: Recipe, seed: int, workers: int, tick: Callable[[], None]) -> None:
        self._batch = batch
        self._recipe = recipe
        self._seeds = training_seeds(np.random.default_rng([seed, 1]), batch.size)
        self._plans = self._ask_teacher(workers, tick)

        self._label_mask = np.ones(batch.rows.actions.shape[1])
        mask_blocks: Layout = split(batch.scenario.action, batch.config, self._label_mask)
        for name in recipe.unlabelled:
            getattr(mask_blocks, name)[...] = 0

        self.observations = torch.empty(0, batch.rows.observations.shape[1])
        self.labels = torch.empty(0)

    def fly(self, rng: np.random.Generator, learner: BasePolicy | None) -> None:
        """Label one flight of every instance: the teacher's own or, with a `learner`, their blend with noise."""
        batch = self._batch
        batch.reset(seeds=self._seeds)

        # Views of each row, which follow the batch as it steps.
        episodes = [batch.episode(b)[:3] for b in range(batch.size)]
        steering = np.zeros_like(batch.rows.actions)
        steering_blocks: list[Layout] = [split(batch.scenario.action, batch.config, row) for row in steering]

        observations = [self.observations]
        labels = [self.labels]
        for t in range(batch.config.num_steps):
            for episode, plan, blocks in zip(episodes, self._plans, steering_blocks, strict=True):
                batch.scenario.steer(batch.config, *episode, t, plan, blocks)
            actions = steering.clip(-1, 1)

            observations.append(torch.tensor(batch.rows.observations))
            labels.append(torch.tensor(actions * self._label_mask, dtype=torch.float32))

            if learner is not None:
                halfway = (actions + act(learner, batch.rows.observations)) / 2
                actions = halfway + rng.normal(0, self._recipe.std, actions.shape)
            batch.load_actions(actions)
            batch.step()

        self.observations = torch.cat(observations)
        self.labels = torch.cat(labels)

    def teach(self, policy: BasePolicy, tick: Callable[[], None]) -> None:
        """Fit the policy's mean action to the labels."""
        updates = self._recipe.imitation_updates
        optimizer = torch.optim.AdamW(policy.parameters(), _LEARNING_RATE, fused=True)
        for update in range(updates):
            rising = (update + 1) / _RISING_UPDATES
            falling = 1 - update / updates
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(rising, falling)

            chosen = torch.randint(len(self.labels), (_BATCH_SIZE,))
            actions = mean_action(policy, self.observations[chosen].to(policy.device))
            loss = torch.nn.functional.smooth_l1_loss(actions, self.labels[chosen].to(policy.device), beta=_KINK)

            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            tick()

    def _ask_teacher(self, workers: int, tick: Callable[[], None]) -> list[Layout]:
        batch = self._batch
        batch.reset(seeds=self._seeds)
        teacher = get_suite(batch.scenario.name)[str(self._recipe.teacher)]
        options = teacher.read_options(self._recipe.teacher_options)
        channels = registered_channels()
        jobs = (
            delayed(_plan)(teacher, options, channels, batch.config, batch.episode(b)[0], seed=b)
            for b in range(batch.size)
        )

        plans = []
        for plan in Parallel(workers, return_as="generator")(jobs):
            plans.append(plan)
            tick()
        return plans


def _plan(
    teacher: Baseline, options: Settings, channels: list[Channel], config: Config, instance: Layout, seed: int
) -> Layout:
    for channel in channels:  # a worker has not run the user's `register_channel`
        channel.register()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SolverWarning)  # a best try is still worth imitating
        return teacher.plan(config, instance, seed, options)
