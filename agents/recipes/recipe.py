"""How an agent is trained. The tuned recipes are data, in recipes/SCENARIO.toml."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from uavgym.core.config import Settings
from uavgym.core.errors import unknown

ALGORITHMS = ("ppo", "a2c", "sac", "td3")
_FOLDER = Path(__file__).parent
_LEAST_UPDATES = 40  # rollouts shrink so that a short run still makes this many

# Where the other algorithms differ from PPO's defaults, and what they take from a scenario's recipe.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": {},
    "a2c": {"num_envs": 64, "rollout": 8, "learning_rate": 7e-4},
    "sac": {"steps": 100_000, "num_envs": 16, "batch_size": 256, "epochs": 4, "learning_rate": 1e-3},
    "td3": {"steps": 100_000, "num_envs": 16, "batch_size": 256, "epochs": 4, "learning_rate": 1e-3, "std": 0.2},
}
_ABOUT_THE_PROBLEM = ("training_settings", "ignore", "offsets", "gamma")


class Recipe(Settings):
    """The defaults are plain PPO from scratch."""

    algo: Literal["ppo", "a2c", "sac", "td3"] = Field(default="ppo", description="The algorithm of Stable-Baselines3")
    steps: int = Field(default=1_000_000, ge=0, description="Environment steps of RL")
    training_settings: dict[str, Any] = Field(default={}, description="Config fields that differ in training only")

    network: Literal["mlp", "sets"] = Field(default="mlp", description="A plain MLP, or weights shared within `sets`")
    sets: tuple[str, ...] = Field(
        default=(), description="Dimensions whose rows share weights; `a+b` joins two of one size"
    )
    ignore: tuple[str, ...] = Field(default=(), description="Blocks of the observation that the agent does not read")
    offsets: tuple[str, ...] = Field(
        default=(), description="Blocks of (x, y) rows that also give a direction and a log length"
    )
    width: int = Field(
        default=128, ge=8, le=4096, multiple_of=8, description="Units in a layer; half as many for a set's row"
    )
    depth: int = Field(default=2, ge=1, le=16, description="Hidden layers of the MLP, or rounds of pooling over sets")

    teacher: str | None = Field(default=None, description="The baseline to imitate first, if any")
    teacher_options: dict[str, Any] = Field(default={}, description="Its options")
    unlabelled: tuple[str, ...] = Field(default=(), description="Blocks of the action that are taught as 0")
    demonstrations: int = Field(default=500, ge=1, le=100_000, description="Instances that the teacher solves")
    rounds: int = Field(default=1, ge=1, le=100, description="Rounds of imitation: cloning, then DAgger")
    imitation_updates: int = Field(default=4000, ge=1, description="Gradient steps in each of those rounds")

    num_envs: int = Field(default=256, ge=1, le=65_536, description="Episodes in parallel")
    siblings: int = Field(
        default=1, ge=1, description="Episodes that share an instance and are judged against their mean"
    )
    rollout: int = Field(default=32, ge=1, le=100_000, description="Steps of each episode between updates (PPO, A2C)")
    batch_size: int = Field(default=1024, ge=2, description="Samples in a gradient step")
    epochs: int = Field(
        default=4, ge=1, description="Passes over a rollout (PPO), or gradient steps per batch step (SAC, TD3)"
    )
    learning_rate: float = Field(default=5e-4, gt=0, le=1, description="At the start; it falls linearly to 0")
    gamma: float = Field(default=0.99, ge=0, le=1, description="The discount")
    gae_lambda: float = Field(default=0.95, ge=0, le=1, description="λ of the advantage estimate (PPO, A2C)")
    std: float = Field(default=0.5, gt=0, le=10, description="Exploration noise at the start")
    final_std: float | None = Field(
        default=None, gt=0, le=10, description="A cap on the noise that falls geometrically to this"
    )
    warmup: float = Field(default=0.0, ge=0, le=1, description="Share of the steps in which only the critic learns")

    constraint: Literal["penalty", "lagrangian"] = Field(
        default="penalty", description="A fixed or a learned weight of the cost"
    )
    penalty: float | None = Field(default=None, ge=0, description="That weight at the start; by default the scenario's")
    cost_limit: float = Field(
        default=1e-3, gt=0, description="The mean cost of an episode at which the multiplier rests"
    )
    multiplier_rate: float = Field(
        default=0.02, gt=0, le=1, description="The most that its logarithm moves in one update"
    )

    validations: int = Field(
        default=20, ge=1, description="Evaluations on validation seeds during RL, each with a checkpoint"
    )
    validation_episodes: int = Field(default=256, ge=1, le=65_536, description="Episodes in each")
    min_feasible: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Checkpoints this often feasible rank first, by headline; others by shaped return",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.num_envs % self.siblings:
            raise ValueError(f"num_envs={self.num_envs} must be a multiple of siblings={self.siblings}")
        if self.siblings > 1 and self.gamma > 0 and not (self.on_policy and self.gae_lambda == 1):
            raise ValueError("siblings compare single steps or whole returns: set gamma=0, gae_lambda=1 or siblings=1")
        if self.network == "sets" and not (self.on_policy and self.sets):
            raise ValueError("network='sets' needs the algorithm ppo or a2c, and the dimensions in `sets`")
        if self.algo == "ppo" and self.num_envs * self.rollout < 2:
            raise ValueError("PPO needs two samples in a rollout: raise num_envs or rollout")
        return self

    @property
    def on_policy(self) -> bool:
        return self.algo in ("ppo", "a2c")

    def shortened(self, steps: int) -> Self:
        """This recipe for another budget. A smaller one shrinks the imitation and the rollouts along with it."""
        share = min(1.0, self.replace(steps=steps).steps / max(self.steps, 1))
        fitting = min(self.num_envs, max(steps // (_LEAST_UPDATES * self.rollout), 16))
        num_envs = max(fitting // self.siblings, 1) * self.siblings if self.on_policy else self.num_envs
        return self.replace(
            steps=steps,
            num_envs=num_envs,
            batch_size=max(self.batch_size * num_envs // self.num_envs, 2),
            demonstrations=max(round(self.demonstrations * share), min(self.demonstrations, 32)),
            imitation_updates=max(round(self.imitation_updates * share), min(self.imitation_updates, 300)),
            validations=max(round(self.validations * share), min(self.validations, 10)),
        )


def find_recipe(
    scenario: str, preset: str, algo: str, steps: int | None, plain: bool, options: Mapping[str, Any]
) -> Recipe:
    """The scenario's tuned recipe, with its table for `preset`, the budget `steps` and then `options` on top."""
    if algo not in ALGORITHMS:
        raise unknown("algorithm", algo, ALGORITHMS)
    file = _FOLDER / f"{scenario}.toml"
    tuned = tomllib.loads(file.read_text(encoding="utf-8")) if file.is_file() and not plain else {}
    tuned |= tuned.pop("presets", {}).get(preset, {})
    if algo != "ppo":
        tuned = {key: value for key, value in tuned.items() if key in _ABOUT_THE_PROBLEM}
    recipe = Recipe.parse({"algo": algo, **_DEFAULTS[algo], **tuned, **options}, "option")
    return recipe if steps is None else recipe.shortened(steps).replace(**{**options, "steps": steps})
