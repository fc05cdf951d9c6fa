"""The guided interface: a second way to talk to a scenario, made for stock RL.

It has its own actions, observations and reward. The instances, the plans and the scorer are the scenario's.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from numpy.typing import ArrayLike
from pydantic import model_validator

from uavgym.core.config import Config, setting
from uavgym.core.layout import Array


class GuidedConfig(Config):
    """The base of the config of a scenario that has a guided interface. Under it, `reward` defaults to "shaped"."""

    interface: Literal["direct", "guided"] = setting(
        "direct", "", "interface", "The paper's own variables, or the actions and observations made for stock RL"
    )
    actions: Literal["continuous", "discrete"] = setting(
        "continuous", "", "interface", "The kind of action space; discrete needs the guided interface"
    )

    @model_validator(mode="before")
    @classmethod
    def _shape_the_guided_reward(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("interface") == "guided":
            return {"reward": "shaped", **values}
        return values

    @model_validator(mode="after")
    def _require_guidance_for_discrete_actions(self) -> Self:
        if self.actions == "discrete" and self.interface != "guided":
            raise ValueError("actions='discrete' needs interface='guided'")
        return self


def is_guided(config: Config) -> bool:
    return isinstance(config, GuidedConfig) and config.interface == "guided"


def is_discrete(config: Config) -> bool:
    return isinstance(config, GuidedConfig) and config.actions == "discrete"


class Choice(NamedTuple):
    """One discrete decision, as a table of continuous actions.

    Attributes:
        places: The indices, in the flat continuous action, of the elements that it sets.
        values: A row of those elements for each option. The first option should be the harmless one.
    """

    places: ArrayLike
    values: ArrayLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Guided:
    """The parts that replace a Scenario's own under `interface="guided"`. Scenario describes their signatures.

    Attributes:
        state: The layout of the state. It may nest the direct state and action, in order to call the direct step.
        action: The blocks of the continuous action. Zero should be harmless.
        observation: The blocks of the observation.
        begin: The kernel that starts an episode.
        step: The kernel that writes one step of the scenario's plan, and returns the scenario's outcome.
        observe: The kernel that fills the observation.
        choices: `(config, action)` lists the Choices of the discrete form, given the action's layout of flat
            indices. One Choice makes a Discrete space, and more make a MultiDiscrete one.
        local: What one UAV sees and sets, in equal sizes for all. An element that several UAVs set is their mean.
        penalty: The reward is `shaped - penalty * cost`.
        shielded: The constraints that hold under any actions, if they are not the scenario's own.
    """

    state: type
    action: type
    observation: type

    begin: Callable[..., None]
    step: Callable[..., Any]
    observe: Callable[..., None]

    choices: Callable[..., Sequence[Choice]] | None = None
    local: Callable[..., tuple[Array, Array]] | None = None
    penalty: float = 0.0
    shielded: tuple[str, ...] | None = None
