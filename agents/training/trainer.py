"""One training from its last checkpoint to its end: imitation, then RL, with validations along the way."""

import math
import time
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.progress import Progress
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from uavgym.agents import run_folder
from uavgym.agents.agent import act
from uavgym.agents.networks.features import Features
from uavgym.agents.networks.models import OnPolicy, build_model
from uavgym.agents.run_folder import BEST, LAST, Run
from uavgym.agents.training.curves import Point, log_point, validate, write_curve
from uavgym.agents.training.env import TrainingEnv, Weights
from uavgym.agents.training.imitation import Demonstrations
from uavgym.core.engine.batch import Batch, Instances
from uavgym.core.vector import VectorEnv

_SAMPLE = 50_000  # observations that fit the normaliser, at most


class Trainer(BaseCallback):
    """Holds the model, and is its callback. `folder` may change between calls."""

    def __init__(self, run: Run, folder: Path, instances: Instances | None, threads: int, progress: Progress) -> None:
        super().__init__()
        self.folder, self._run, self._recipe, self._threads, self._progress = folder, run, run.recipe, threads, progress
        scenario, recipe, self._seed = run.scenario, run.recipe, run.record["seed"]
        self._instances, self._config = instances, run.config.replace(**recipe.training_settings)
        shaped = run.config.replace(reward="shaped")
        self._validation = Batch(scenario, shaped, recipe.validation_episodes, instances=instances)
        self._rng = np.random.default_rng(self._seed)
        envs = VectorEnv(scenario.name, recipe.num_envs, threads=1, instances=instances, **self._config.model_dump())
        weights = Weights(scenario.penalty if recipe.penalty is None else recipe.penalty)
        self._envs = TrainingEnv(envs, recipe, weights, self._rng)
        self.model = build_model(scenario, self._config, recipe, self._envs, self._seed)
        self.model.set_logger(Logger(None, []))
        self._curve: list[Point] = []
        self._rounds, self._calibrated, self._clock = 0, False, time.perf_counter()

    def start(self) -> None:
        """Fit the normaliser to random flights, and write the first checkpoint."""
        self._normalise(torch.tensor(self._explore()[0]))
        self._checkpoint()

    def resume(self) -> None:
        state = run_folder.restore(self.folder / LAST, self.model.policy, self._optimizers())
        self._curve, self._rounds, self._calibrated = state["curve"], state["rounds"], state["calibrated"]
        self._envs.weights, self._rng.bit_generator.state = Weights(**state["weights"]), state["rng"]
        self.model.num_timesteps = self._curve[-1]["steps"]
        self._clock -= self._curve[-1]["seconds"]
        if state["log_entropy_weight"] is not None:
            vars(self.model)["log_ent_coef"].data.fill_(state["log_entropy_weight"])
        self.model.set_random_seed(int(self._rng.integers(1 << 31)))
        write_curve(self.folder, self._curve, self._run.scenario.headline)  # a kill may have left it a point behind

    def finish(self) -> None:
        recipe, model = self._recipe, self.model
        if recipe.teacher is not None and self._rounds < recipe.rounds:
            self._imitate()
        if not self._calibrated:
            multiplier = self._envs.weights.multiplier
            self._envs.calibrate(self._explore()[1])
            self._envs.weights.multiplier, self._calibrated = multiplier, True
        if model.num_timesteps < recipe.steps:
            self._task = self._progress.add_task(recipe.algo.upper(), total=recipe.steps, completed=model.num_timesteps)
            model.learn(recipe.steps - model.num_timesteps, self, reset_num_timesteps=False)
            self._checkpoint()

    def _on_step(self) -> bool:
        self._progress.update(self._task, completed=min(self.model.num_timesteps, self._recipe.steps))
        return True

    def _on_rollout_start(self) -> None:
        recipe, policy, done = self._recipe, self.model.policy, self.model.num_timesteps / self._recipe.steps
        if int(done * recipe.validations) > int(self._curve[-1]["steps"] / recipe.steps * recipe.validations):
            self._checkpoint()
        if isinstance(policy, OnPolicy):
            for parameter in (policy.log_std, *policy.mlp_extractor.get_submodule("actor").parameters()):
                parameter.requires_grad_(done >= recipe.warmup)
            if recipe.final_std is not None:
                policy.log_std.data.clamp_(max=(1 - done) * math.log(recipe.std) + done * math.log(recipe.final_std))

    def _imitate(self) -> None:
        recipe, policy, progress = self._recipe, self.model.policy, self._progress
        batch = Batch(self._run.scenario, self._config, recipe.demonstrations, instances=self._instances)
        solving = progress.add_task(f"{recipe.teacher} solves", total=recipe.demonstrations)
        shown = Demonstrations(batch, recipe, self._seed, self._threads, partial(progress.advance, solving))
        shown.fly(self._rng, None)
        if self._rounds == 0:
            self._normalise(shown.observations)
        learning = progress.add_task("imitation", total=(recipe.rounds - self._rounds) * recipe.imitation_updates)
        while self._rounds < recipe.rounds:
            if self._rounds:
                shown.fly(self._rng, partial(act, policy))
            shown.teach(policy, partial(progress.advance, learning))
            self._rounds += 1
            self._checkpoint()

    def _explore(self) -> tuple[Any, Any]:
        """The observations and rewards of one batch of episodes under the policy with exploration noise."""
        observations, rewards = [self._envs.reset()], []
        for _ in range(self._config.num_steps):
            actions = act(self.model.policy, observations[-1])
            seen, reward, _, _ = self._envs.step(actions + self._rng.normal(0, self._recipe.std, actions.shape))
            observations.append(np.asarray(seen))
            rewards.append(reward)
        return np.concatenate(observations), np.array(rewards)

    def _normalise(self, observations: torch.Tensor) -> None:
        sample = observations[torch.randperm(len(observations))[:_SAMPLE]]
        for module in self.model.policy.modules():
            if isinstance(module, Features):
                module.fit(sample)

    def _optimizers(self) -> dict[str, torch.optim.Optimizer]:
        modules = self.model.policy.named_modules()
        return {f"optimizer.{name}": module.optimizer for name, module in modules if hasattr(module, "optimizer")}

    def _rank(self, point: Point) -> tuple[bool, float]:
        least, sign = self._recipe.min_feasible, self._run.scenario.headline.sign
        qualified = least is not None and point["feasible"] >= least
        return qualified, sign * point["headline"] if qualified else point["shaped_return"]

    def _checkpoint(self) -> None:
        """Validate, keep the policy if it is the best so far, and save all that a resume needs."""
        policy, headline, weights = self.model.policy, self._run.scenario.headline, self._envs.weights
        point: Point = {"steps": self.model.num_timesteps, "imitation_rounds": self._rounds}
        point |= validate(self._validation, policy) | {"multiplier": weights.multiplier}
        self._curve.append(point | {"seconds": round(time.perf_counter() - self._clock, 1)})
        best = max(self._curve[1:] or self._curve, key=self._rank)  # the untrained policy is only a stand-in
        if best is self._curve[-1]:
            run_folder.save(self.folder / BEST, policy, best)
        entropy = getattr(self.model, "log_ent_coef", None)  # SAC's
        state = {
            "curve": self._curve,
            "rounds": self._rounds,
            "calibrated": self._calibrated,
            "weights": asdict(weights),
            "rng": self._rng.bit_generator.state,
            "log_entropy_weight": None if entropy is None else entropy.item(),
        }
        run_folder.save(self.folder / LAST, policy, state, self._optimizers())
        write_curve(self.folder, self._curve, headline)
        log_point(self.folder, self._curve)
        if hasattr(self, "_task"):
            figure = f"{headline.label} {best['headline']:.5g} {headline.unit}, {best['feasible']:.1%} feasible"
            self._progress.update(self._task, description=f"{self._recipe.algo.upper()} (best: {figure})")
