"""How an agent is trained. The tuned recipes are data: SCENARIO.toml and SCENARIO-guided.toml in this folder."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, get_args

from pydantic import Field, model_validator

from uavgym.core.config import Settings
from uavgym.core.errors import InputError, unknown

Algorithm: TypeAlias = Literal["ppo", "a2c", "sac", "td3", "dqn"]
ALGORITHMS: tuple[str, ...] = get_args(Algorithm)

_FOLDER = Path(__file__).parent
_LEAST_UPDATES = 40  # rollouts shrink so that a short run still makes this many
_FINE_TUNING_RATE = 0.2  # the share of a learning rate from scratch that suits a trained policy

# Where the other algorithms differ from PPO's defaults.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": {},
    "a2c": {"num_envs": 64, "rollout": 8, "learning_rate": 7e-4},
    "sac": {"steps": 100_000, "num_envs": 16, "batch_size": 256, "epochs": 4, "learning_rate": 1e-3},
    "td3": {"steps": 100_000, "num_envs": 16, "batch_size": 256, "epochs": 4, "learning_rate": 1e-3, "std": 0.2},
    "dqn": {"steps": 300_000, "num_envs": 32, "batch_size": 256, "epochs": 1, "learning_rate": 1e-3},
}
# What they take from a scenario's recipe, which is tuned for PPO.
_ABOUT_THE_PROBLEM = ("training_settings", "ignore", "offsets", "gamma")
# What a trained policy's weights depend on.
_ABOUT_THE_NETWORK = {"algo", "network", "sets", "ignore", "offsets", "width", "depth"}


def _option(default: Any, description: str, **limits: Any) -> Any:
    return Field(default=default, description=description, **limits)


class Recipe(Settings):
    """The settings of a training. The defaults are plain PPO from scratch."""

    algo: Algorithm = _option("ppo", "The algorithm of Stable-Baselines3")
    steps: int = _option(1_000_000, "Environment steps of RL", ge=0)
    training_settings: dict[str, Any] = _option({}, "Config fields that differ in training only")

    # The network
    network: Literal["mlp", "sets"] = _option("mlp", "A plain MLP, or weights shared within `sets`")
    sets: tuple[str, ...] = _option((), "Dimensions whose rows share weights; `a+b` joins two of one size")
    ignore: tuple[str, ...] = _option((), "Blocks of the observation that the agent does not read")
    offsets: tuple[str, ...] = _option((), "Blocks of (x, y) rows that also give a direction and a log length")
    width: int = _option(128, "Units in a layer; half as many for a set's row", ge=8, le=4096, multiple_of=8)
    depth: int = _option(2, "Hidden layers of the MLP, or rounds of pooling over sets", ge=1, le=16)

    # Imitation
    teacher: str | None = _option(None, "The baseline to imitate first, if any")
    teacher_options: dict[str, Any] = _option({}, "Its options")
    unlabelled: tuple[str, ...] = _option((), "Blocks of the action that are taught as 0")
    demonstrations: int = _option(500, "Instances that the teacher solves", ge=1, le=100_000)
    rounds: int = _option(1, "Rounds of imitation: cloning, then DAgger", ge=1, le=100)
    imitation_updates: int = _option(4000, "Gradient steps in each of those rounds", ge=1)

    # Reinforcement learning
    num_envs: int = _option(256, "Episodes in parallel", ge=1, le=65_536)
    siblings: int = _option(1, "Episodes that share an instance and are judged against their mean", ge=1)
    rollout: int = _option(32, "Steps of each episode between updates (PPO, A2C)", ge=1, le=100_000)
    batch_size: int = _option(1024, "Samples in a gradient step", ge=2)
    epochs: int = _option(4, "Passes over a rollout (PPO), or gradient steps per batch step (SAC, TD3, DQN)", ge=1)
    learning_rate: float = _option(5e-4, "At the start; it falls linearly to 0", gt=0, le=1)
    gamma: float = _option(0.99, "The discount", ge=0, le=1)
    gae_lambda: float = _option(0.95, "λ of the advantage estimate (PPO, A2C)", ge=0, le=1)
    std: float = _option(0.5, "Exploration noise of continuous actions at the start", gt=0, le=10)
    final_std: float | None = _option(None, "A cap on the noise that falls geometrically to this", gt=0, le=10)
    entropy: float = _option(0.0, "The weight of a bonus for the policy's entropy (PPO, A2C)", ge=0)
    warmup: float = _option(0.0, "Share of the steps in which only the critic learns", ge=0, le=1)

    # The constraint
    constraint: Literal["penalty", "lagrangian"] = _option("penalty", "A fixed or a learned weight of the cost")
    penalty: float | None = _option(None, "That weight at the start; by default the scenario's", ge=0)
    cost_limit: float = _option(1e-3, "The mean cost of an episode at which the multiplier rests", gt=0)
    multiplier_rate: float = _option(0.02, "The most that its logarithm moves in one update", gt=0, le=1)

    # Validation
    validations: int = _option(20, "Evaluations on validation seeds during RL, each with a checkpoint", ge=1)
    validation_episodes: int = _option(256, "Episodes in each", ge=1, le=65_536)
    min_feasible: float | None = _option(
        None, "Checkpoints this often feasible rank first, by headline; others by shaped return", ge=0, le=1
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.num_envs % self.siblings:
            raise ValueError(f"num_envs={self.num_envs} must be a multiple of siblings={self.siblings}")

        compares_whole_returns = self.on_policy and self.gae_lambda == 1
        if self.siblings > 1 and self.gamma > 0 and not compares_whole_returns:
            raise ValueError("siblings compare single steps or whole returns: set gamma=0, gae_lambda=1 or siblings=1")

        if self.network == "sets" and not (self.on_policy and self.sets):
            raise ValueError("network='sets' needs the algorithm ppo or a2c, and the dimensions in `sets`")
        if self.algo == "ppo" and self.num_envs * self.rollout < 2:
            raise ValueError("PPO needs two samples in a rollout: raise num_envs or rollout")
        return self

    @property
    def on_policy(self) -> bool:
        return self.algo in ("ppo", "a2c")

    def changed(self, steps: int | None, options: Mapping[str, Any]) -> Self:
        """This recipe with a user's `options` and budget. The budget shrinks nothing that the options name."""
        recipe = self.parse({**self.model_dump(), **options}, "option")
        if steps is None:
            return recipe
        return recipe._shortened(steps).replace(**{**options, "steps": steps})

    def for_fine_tuning(self, multiplier: float) -> Self:
        """The recipe that carries on from an agent of this one, whose cost ended with the weight `multiplier`."""
        learning_rate = self.learning_rate
        if self.teacher is None:  # after a teacher, it was chosen for a trained policy already
            learning_rate *= _FINE_TUNING_RATE
        return self.replace(
            teacher=None,
            learning_rate=learning_rate,
            std=self.final_std or self.std,
            penalty=multiplier,
        )

    def require_same_network(self, options: Mapping[str, Any]) -> None:
        """Raise an InputError if `options` change the network, so that it cannot take the weights of this recipe's."""
        for name, own in self.model_dump(mode="json", include=_ABOUT_THE_NETWORK).items():
            if options.get(name, own) not in (own, getattr(self, name)):
                raise InputError(f"the agent to start from has {name}={own!r}: keep that, or train from scratch")

    def _shortened(self, steps: int) -> Self:
        """This recipe for another budget. A smaller one shrinks the imitation and the rollouts along with it."""
        steps = self.replace(steps=steps).steps
        share = min(1.0, steps / max(self.steps, 1))

        def shrunk(count: int, least: int) -> int:
            return max(round(count * share), min(count, least))

        num_envs = self.num_envs
        if self.on_policy:
            affordable = max(steps // (_LEAST_UPDATES * self.rollout), 16)
            groups = max(min(num_envs, affordable) // self.siblings, 1)
            num_envs = groups * self.siblings

        return self.replace(
            steps=steps,
            num_envs=num_envs,
            batch_size=max(self.batch_size * num_envs // self.num_envs, 2),
            demonstrations=shrunk(self.demonstrations, least=32),
            imitation_updates=shrunk(self.imitation_updates, least=300),
            validations=shrunk(self.validations, least=10),
        )


def find_recipe(
    scenario: str,
    preset: str,
    algo: str,
    steps: int | None,
    plain: bool,
    options: Mapping[str, Any],
    guided: bool = False,
) -> Recipe:
    """The scenario's tuned recipe, with its table for `preset`, the budget `steps` and then `options` on top."""
    if algo not in ALGORITHMS:
        raise unknown("algorithm", algo, ALGORITHMS)

    tuned = {}
    file = _FOLDER / (f"{scenario}-guided.toml" if guided else f"{scenario}.toml")
    if file.is_file() and not plain:
        tuned = tomllib.loads(file.read_text(encoding="utf-8"))
        tuned |= tuned.pop("presets", {}).get(preset, {})
    if algo != "ppo":
        tuned = {name: value for name, value in tuned.items() if name in _ABOUT_THE_PROBLEM}

    recipe = Recipe.parse({"algo": algo, **_DEFAULTS[algo], **tuned, **options}, "option")
    return recipe.changed(steps, options)
