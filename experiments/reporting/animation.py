"""One episode as a picture or an animation, without a display."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from uavgym.core.env import Env
from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.flight import Flight
from uavgym.experiments.evaluation.policies import Policy, resolve
from uavgym.files.storage import replacing

_MAX_FRAMES = 60
_FRAME_MS = 150
_LAST_FRAME_MS = 1500


def render(
    scenario: str,
    policy: Policy,
    out: str | os.PathLike[str],
    *,
    seed: int = 0,
    instance: Mapping[str, Any] | None = None,
    **settings: Any,
) -> None:
    """Fly a policy for one episode, and draw it.

    Args:
        scenario: The scenario's name.
        policy: One policy, of any kind that `evaluate` takes.
        out: The file to write. A `.png` shows the end of the episode, and a `.gif` all of it.
        seed: Gives the instance, and is given to a baseline.
        instance: Your own, in place of that of `seed`.
        settings: `preset`, and any field of the scenario's config.

    Raises:
        InputError: If the name has another ending, or the policy is unknown or does not fit.

    Example:
        >>> render("tdoa", "tour", "flight.gif", seed=3)
    """
    problem = get_scenario(scenario)
    path = Path(out)
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "gif"):
        raise InputError(f"cannot write {path}: its name must end in .png or .gif")

    flight = Flight(scenario, resolve(problem, problem.configure(**settings), policy))
    flight.fly(seed, instance)
    frames = _replay(flight) if kind == "gif" else [Image.fromarray(flight.render())]

    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, binary=True) as file:
        if kind == "gif":
            durations = [_FRAME_MS] * (len(frames) - 1) + [_LAST_FRAME_MS]
            frames[0].save(file, kind, save_all=True, append_images=frames[1:], duration=durations, loop=0)
        else:
            frames[0].save(file, kind)


def _replay(flight: Flight) -> list[Image.Image]:
    """Evenly spaced frames of a finished flight, from its start to its end."""
    steps = flight.config.num_steps
    shown = set(np.linspace(steps, 0, min(steps + 1, _MAX_FRAMES)).round())
    env = Env(flight.scenario, "rgb_array", **flight.config.model_dump())
    env.reset(options={"instance": flight.instance})

    frames = [Image.fromarray(env.render())]
    for t, action in enumerate(flight.actions, start=1):
        env.step(action)
        if t in shown:
            frames.append(Image.fromarray(env.render()))
    return frames
