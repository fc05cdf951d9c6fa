"""One training from its last checkpoint to its end: imitation, then RL, with validations along the way."""

import math
import time
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import torch
from rich.progress import Progress, TaskID
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import BasePolicy

from uavgym.agents import run_folder
from uavgym.agents.global_state import seed_generators
from uavgym.agents.networks.models import allocating_buffer, build_model, hyperparameters
from uavgym.agents.networks.policy import OnPolicy, act, copy_weights, normalisers
from uavgym.agents.run_folder import BEST, LAST, Run
from uavgym.agents.training.curves import log_last_point, write_curve, write_picture
from uavgym.agents.training.env import RewardWeights, TrainingEnv
from uavgym.agents.training.imitation import Demonstrations
from uavgym.agents.training.validation import Point, best_point, validate
from uavgym.core.engine.batch import Batch, Instances
from uavgym.core.guided import is_discrete
from uavgym.core.layout import Array
from uavgym.core.vector import VectorEnv

_NORMALISER_SAMPLE = 50_000  # observations, at most
_PICTURE_INTERVAL = 30.0  # seconds, at least; drawing the curve takes longer than most validations


class Trainer(BaseCallback):
    """Holds the model, and is its callback. Call `start` or `resume`, and then `finish`.

    It seeds the global generators, so use it within `borrowed_generators`.

    Attributes:
        folder: Where checkpoints go. It may change between calls.
    """

    def __init__(
        self,
        run: Run,
        folder: Path,
        instances: Instances | None,
        threads: int,
        device: torch.device,
        progress: Progress,
    ) -> None:
        super().__init__()
        self.folder = folder
        self._run = run
        self._recipe = recipe = run.recipe
        self._instances = instances
        self._threads = threads
        self._device = device
        self._progress = progress
        self._progress_task: TaskID | None = None

        self._curve: list[Point] = []
        self._imitation_rounds = 0
        self._calibrated = False
        self._next_picture = _PICTURE_INTERVAL
        self._rng = np.random.default_rng(run.seed)

        scenario = run.scenario
        shaped = run.config.replace(reward="shaped")
        self._validation = Batch(scenario, shaped, recipe.validation_episodes, threads, instances)

        self._config = run.config.replace(**recipe.training_settings)
        settings = self._config.model_dump()
        envs = VectorEnv(scenario.name, recipe.num_envs, threads=threads, instances=instances, **settings)
        penalty = scenario.under(self._config).penalty if recipe.penalty is None else recipe.penalty
        self._envs = TrainingEnv(envs, recipe, RewardWeights(penalty), self._rng)

        self._seed_model(run.seed)
        with allocating_buffer(scenario, self._config, recipe):
            keywords = hyperparameters(recipe)
            self.model = build_model(scenario, self._config, recipe, self._envs, device=device, **keywords)
        self.model.set_logger(Logger(None, []))
        self._started_at = time.perf_counter()

    def start(self, trained: BasePolicy | None = None) -> None:
        """Take over a `trained` policy, or else fit the normaliser to random flights. Write the first checkpoint."""
        if trained is None:
            observations, _ = self._explore()
            self._fit_normalisers(torch.tensor(observations))
        else:
            copy_weights(trained, self.model.policy)
        self._checkpoint()

    def resume(self) -> None:
        """Go back to the folder's last checkpoint."""
        state = run_folder.restore(self.folder / LAST, self.model.policy, self._optimizers())
        self._curve = state["curve"]
        self._imitation_rounds = state["rounds"]
        self._calibrated = state["calibrated"]
        self._envs.weights = RewardWeights(**state["weights"])
        self._rng.bit_generator.state = state["rng"]
        if (entropy_weight := self._log_entropy_weight()) is not None:
            entropy_weight.data.fill_(state["log_entropy_weight"])

        last = state["curve"][-1]
        self.model.num_timesteps = last["steps"]
        self._started_at -= last["seconds"]
        self._seed_model(int(self._rng.integers(1 << 31)))

        # A kill may have left the curve's files a point behind the checkpoint.
        write_curve(self.folder, self._curve)

    def finish(self) -> None:
        """Do what is left of the recipe."""
        try:
            self._learn()
        finally:
            self._envs.close()
            self._validation.close()
            write_picture(self.folder, self._curve, self._run.headline)

    def has_reached(self, steps: int) -> bool:
        """Whether the imitation and so many steps of RL are done."""
        return not self._imitation_left() and self.model.num_timesteps >= steps

    def _learn(self) -> None:
        if self._imitation_left():
            self._imitate()
        if not self._calibrated:
            self._calibrate()

        steps = self._recipe.steps
        done = self.model.num_timesteps
        if done < steps:
            self._progress_task = self._progress.add_task(self._recipe.algo.upper(), total=steps, completed=done)
            self.model.learn(steps - done, self, reset_num_timesteps=False)
            self._checkpoint()

    # What Stable-Baselines3 calls

    def _on_step(self) -> bool:
        assert self._progress_task is not None
        self._progress.advance(self._progress_task, self._envs.num_envs)
        return True

    def _on_rollout_start(self) -> None:
        recipe = self._recipe
        share_done = self.model.num_timesteps / recipe.steps
        share_validated = self._curve[-1]["steps"] / recipe.steps
        if int(share_done * recipe.validations) > int(share_validated * recipe.validations):
            self._checkpoint()

        policy = self.model.policy
        if not isinstance(policy, OnPolicy):
            return
        actor_learns = share_done >= recipe.warmup
        policy.mlp_extractor.get_submodule("actor").requires_grad_(actor_learns)
        if not is_discrete(self._config):
            policy.log_std.requires_grad_(actor_learns)
            if recipe.final_std is not None:
                cap = (1 - share_done) * math.log(recipe.std) + share_done * math.log(recipe.final_std)
                policy.log_std.data.clamp_(max=cap)

    # Before RL

    def _imitation_left(self) -> bool:
        return self._recipe.teacher is not None and self._imitation_rounds < self._recipe.rounds

    def _imitate(self) -> None:
        recipe = self._recipe
        policy = self.model.policy
        advance = self._progress.advance

        batch = Batch(self._run.scenario, self._config, recipe.demonstrations, instances=self._instances)
        solving = self._progress.add_task(f"{recipe.teacher} solves", total=recipe.demonstrations)
        demonstrations = Demonstrations(batch, recipe, self._run.seed, self._threads, partial(advance, solving))
        demonstrations.fly(self._rng, learner=None)
        if self._imitation_rounds == 0:
            self._fit_normalisers(demonstrations.observations)

        rounds_left = recipe.rounds - self._imitation_rounds
        learning = self._progress.add_task("imitation", total=rounds_left * recipe.imitation_updates)
        while self._imitation_left():
            if self._imitation_rounds > 0:
                demonstrations.fly(self._rng, learner=policy)
            demonstrations.teach(policy, partial(advance, learning))
            self._imitation_rounds += 1
            self._checkpoint()

    def _calibrate(self) -> None:
        """Centre and scale the reward. The flights that this takes do not move the multiplier."""
        multiplier = self._envs.weights.multiplier
        _, rewards = self._explore()
        self._envs.calibrate(rewards)
        self._envs.weights.multiplier = multiplier
        self._calibrated = True

    def _explore(self) -> tuple[Array, Array]:
        """The observations and the rewards [steps, episodes] of one batch of episodes with exploration."""
        observations = [self._envs.reset()]
        rewards = []
        for _ in range(self._config.num_steps):
            seen, reward, _, _ = self._envs.step(self._exploring_actions(observations[-1]))
            observations.append(np.asarray(seen))
            rewards.append(reward)
        return np.concatenate(observations), np.array(rewards)

    def _exploring_actions(self, observations: Array) -> Array:
        """The policy's actions with noise or, if they are discrete, random ones."""
        if is_discrete(self._config):
            return np.array([self._validation.actions.sample(self._rng) for _ in observations])
        actions = act(self.model.policy, observations)
        return actions + self._rng.normal(0, self._recipe.std, actions.shape)

    def _fit_normalisers(self, observations: torch.Tensor) -> None:
        sample = observations[torch.randperm(len(observations))[:_NORMALISER_SAMPLE]]
        for normaliser in normalisers(self.model.policy):
            normaliser.fit(sample)

    def _seed_model(self, seed: int) -> None:
        seed_generators(seed, self._device)
        self._envs.action_space.seed(seed)

    # Checkpoints

    def _checkpoint(self) -> None:
        """Validate, keep the policy if it is the best so far, and save all that a resume needs."""
        point = {
            "steps": self.model.num_timesteps,
            "imitation_rounds": self._imitation_rounds,
            **validate(self._validation, self.model.policy),
            "multiplier": self._envs.weights.multiplier,
            "seconds": round(time.perf_counter() - self._started_at, 1),
        }
        self._curve.append(point)

        best = self._best()
        if best is point:
            run_folder.save(self.folder / BEST, self.model.policy, point)
        self._save_last()

        write_curve(self.folder, self._curve)
        if point["seconds"] >= self._next_picture:
            write_picture(self.folder, self._curve, self._run.headline)
            self._next_picture = point["seconds"] + _PICTURE_INTERVAL
        log_last_point(self.folder, self._curve)
        if self._progress_task is not None:
            description = f"{self._recipe.algo.upper()} (kept: {self._run.describe(best)})"
            self._progress.update(self._progress_task, description=description)

    def _best(self) -> Point:
        """An untrained policy only stands in until there is another. An agent that is fine-tuned competes."""
        candidates = self._curve
        if len(candidates) > 1 and not self._run.is_fine_tuned:
            candidates = candidates[1:]
        return best_point(candidates, self._run.headline, self._recipe.min_feasible)

    def _save_last(self) -> None:
        entropy_weight = self._log_entropy_weight()
        state = {
            "curve": self._curve,
            "rounds": self._imitation_rounds,
            "calibrated": self._calibrated,
            "weights": asdict(self._envs.weights),
            "rng": self._rng.bit_generator.state,
            "log_entropy_weight": None if entropy_weight is None else entropy_weight.item(),
        }
        run_folder.save(self.folder / LAST, self.model.policy, state, self._optimizers())

    def _optimizers(self) -> dict[str, torch.optim.Optimizer]:
        modules = self.model.policy.named_modules()
        return {f"optimizer.{name}": module.optimizer for name, module in modules if hasattr(module, "optimizer")}

    def _log_entropy_weight(self) -> torch.Tensor | None:
        """SAC learns this outside its policy. The other algorithms have none."""
        return getattr(self.model, "log_ent_coef", None)
