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
from uavgym.experiments.evaluation.policies import resolve
from uavgym.files.storage import replacing

_MAX_FRAMES = 60
_MILLISECONDS, _LAST_MILLISECONDS = 150, 1500


def render(
    scenario: str,
    policy: Any,
    out: str | os.PathLike[str],
    *,
    seed: int = 0,
    instance: Mapping[str, Any] | None = None,
    **settings: Any,
) -> None:
    """Fly a policy on the instance of `seed`, or on `instance`. A `.png` shows the end, a `.gif` the whole episode."""
    problem, path = get_scenario(scenario), Path(out)
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "gif"):
        raise InputError(f"cannot write {path}: its name must end in .png or .gif")
    player = resolve(problem, problem.configure(**settings), policy)
    env, steps = Env(scenario, "rgb_array", **player.config.model_dump()), player.config.num_steps
    observation, _ = env.reset(seed=seed, options={"instance": instance})
    actor, frames = player.bind(env, seed), []
    shown = set(np.linspace(steps, 0, min(steps + 1, _MAX_FRAMES) if kind == "gif" else 1).round())
    for t in range(steps + 1):
        if t:
            observation = env.step(actor(observation))[0]
        if t in shown:
            frames.append(Image.fromarray(env.render()))
    path.parent.mkdir(parents=True, exist_ok=True)
    durations = [_MILLISECONDS] * (len(frames) - 1) + [_LAST_MILLISECONDS]
    animation: dict[str, Any] = {"save_all": True, "append_images": frames[1:], "duration": durations, "loop": 0}
    with replacing(path, binary=True) as file:
        frames[0].save(file, kind, **animation if kind == "gif" else {})
