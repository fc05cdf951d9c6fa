"""Going on with a run, and refusing to if anything but its budget has changed.

Settings are in the run's record. What comes from a user's code is not, so the record also holds checks of it.
"""

import hashlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from uavgym.agents.agent import Agent
from uavgym.agents.global_state import seed_generators
from uavgym.agents.run_folder import BEST, INSTANCES, START, Run
from uavgym.agents.training.request import Request, name_instances
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch, Instances
from uavgym.core.engine.fingerprint import fingerprint
from uavgym.core.errors import InputError
from uavgym.core.registry import BUILT_IN
from uavgym.core.seeds import training_seeds
from uavgym.files.instances import read_instances
from uavgym.physics.channels.link import ChannelConfig
from uavgym.physics.channels.registry import get_channel

_CHECKED_DRAWS = 64  # of a function that draws instances
_TEST_FLIGHTS = 4
_FLIGHT_TOLERANCE = 1e-5  # relative; processors differ in the last bits
_SOURCES = {"random": "random instances", "function": "instances from a function", INSTANCES: "a list of instances"}


def take_checks(run: Run, instances: Instances | None) -> dict[str, Any]:
    """What tells whether the instances, the channel and the scenario's code are still the same.

    A function that draws other instances each time that it is asked leaves only the code to compare.
    """
    checks: dict[str, Any] = {"channel": _digest_channel(run.config), "kernels": _digest_kernels(run)}
    digest = _digest_instances(run, instances)
    if not callable(instances) or digest == _digest_instances(run, instances):
        checks["instances"] = digest
        checks["flights"] = _fly(run, instances)
    return checks


def reopen(request: Request) -> tuple[Run, Instances | None]:
    """The run in the request's folder and its instances, or an InputError if the request differs from it."""
    run = Run.read(request.folder)
    _require_same_values(request, {"scenario": run.scenario.name}, {"scenario": request.scenario.name})
    _require_same_arguments(request, run)

    instances = _find_instances(request, run)
    checks = take_checks(run, instances)
    stored = run.record.get("checks", {})
    _require_same_checks(request, run, stored, checks)

    run.record["checks"] = checks | stored
    return run, instances


def _require_same_arguments(request: Request, run: Run) -> None:
    recipe = run.recipe.changed(None, request.options)
    _require_same_values(request, run.recipe.model_dump(), recipe.model_dump())
    _require_same_values(request, run.config.model_dump(), _asked_config(request, run).model_dump())

    asked = {"seed": request.seed, "algo": request.algo, "plain": request.plain or None}
    stored = {"seed": run.seed, "algo": run.recipe.algo, "plain": run.record.get("plain", request.plain)}
    _require_same_values(request, stored, {name: value for name, value in asked.items() if value is not None})

    if request.start is not None:
        is_same = run.is_fine_tuned and Agent(request.folder / START)._files[BEST] == request.start._files[BEST]
        if not is_same:
            raise InputError(f"the run in {request.folder} did not start from that agent: resume it without `start`")


def _asked_config(request: Request, run: Run) -> Config:
    """The run's config with the request's settings on top. A preset speaks for all that presets differ in."""
    settings = dict(request.settings)
    if "preset" in settings:
        names = {name for changes in run.scenario.presets.values() for name in changes}
        preset = run.scenario.configure(settings.pop("preset"))
        settings = preset.model_dump(include=names) | settings
    return run.config.replace(**settings)


def _require_same_values(request: Request, stored: Mapping[str, Any], asked: Mapping[str, Any]) -> None:
    for name, value in asked.items():
        if value != stored[name]:
            raise InputError(
                f"the run in {request.folder} has {name}={stored[name]!r}: resume it unchanged, or start another"
            )


def _find_instances(request: Request, run: Run) -> Instances | None:
    """The run's instances: a list is kept in its folder, and a function must be given again."""
    source = run.record["instances"]
    given = request.instances
    if name_instances(given) != source and not (given is None and source == INSTANCES):
        mend = "leave `instances` out" if source != "function" else "give the same `instances`"
        raise InputError(f"the run in {request.folder} trained on {_SOURCES[source]}: {mend}, or start another")
    if source != INSTANCES:
        return given

    kept, _ = read_instances(run.scenario.name, request.folder / INSTANCES, **run.config.model_dump())
    if given is not None and _digest_instances(run, given) != _digest_instances(run, kept):
        raise _changed(request, "other instances than those given", "leave them out to go on with its own")
    return kept


def _require_same_checks(request: Request, run: Run, stored: dict[str, Any], checks: dict[str, Any]) -> None:
    if "channel" in stored and stored["channel"] != checks["channel"]:
        raise _changed(request, "a channel of this name whose code or map was different", "restore it")

    if "instances" in stored:
        if stored["instances"] != checks.get("instances"):
            raise _changed(request, "other instances", "restore them")
        if not _agree(stored["flights"], checks["flights"]):
            what = f"other rewards, observations or scores than {run.scenario.name} gives"
            raise _changed(request, what, "restore its code")
    elif run.record["instances"] == "function":
        warnings.warn(f"cannot tell whether `instances` draws what it drew for {request.folder}", stacklevel=1)

    if "kernels" in stored and stored["kernels"] != checks["kernels"]:
        message = f"the kernels of {run.scenario.name} have changed since the run in {request.folder} began"
        warnings.warn(f"{message}: it goes on, since its test flights show no difference", stacklevel=1)


def _agree(before: list[float], now: list[float]) -> bool:
    return len(before) == len(now) and np.allclose(now, before, rtol=_FLIGHT_TOLERANCE, atol=1e-12)


def _changed(request: Request, what: str, mend: str) -> InputError:
    return InputError(
        f"the run in {request.folder} trained on {what}: {mend}, or fine-tune its agent in a new run with `start`"
    )


def _digest_channel(config: Config) -> str | None:
    if not (isinstance(config, ChannelConfig) and config.has_own_channel):
        return None
    channel = get_channel(config.channel)
    return fingerprint((channel.kernel, channel.num_draws, channel.shared_map))


def _digest_kernels(run: Run) -> str | None:
    """The code of a user's scenario. A built-in one keeps its results from release to release, but not its code."""
    if run.scenario.name in BUILT_IN:
        return None
    scenario = run.scenario.under(run.config)
    return fingerprint((scenario.draw, scenario.begin, scenario.step, scenario.observe))


def _digest_instances(run: Run, instances: Instances | None) -> str | None:
    """A digest of the numbers in a list of instances, or in the first that a function draws."""
    if instances is None:
        return None
    if callable(instances):
        seed_generators(0)  # in case the function draws from them
        instances = [instances(np.random.default_rng(seed)) for seed in range(_CHECKED_DRAWS)]

    digest = hashlib.sha256()
    for instance in instances:
        for array in run.scenario.read_instance(run.config, instance):
            digest.update(array.tobytes())
    return digest.hexdigest()[:32]


def _fly(run: Run, instances: Instances | None) -> list[float]:
    """The sizes of the rewards, costs, observations and scores in a few flights with fixed, arbitrary actions."""
    seed_generators(0)
    rng = np.random.default_rng(0)
    config = run.config.replace(**run.recipe.training_settings)
    batch = Batch(run.scenario, config, _TEST_FLIGHTS, instances=instances)
    batch.reset(seeds=training_seeds(rng, batch.size))

    outcomes = np.zeros(batch.rows.outcomes.shape[1])
    observations = 0.0
    for _ in range(config.num_steps):
        batch.rows.actions[:] = rng.uniform(-1, 1, batch.rows.actions.shape)
        batch.step()
        outcomes += np.abs(batch.rows.outcomes).sum(axis=0)
        observations += np.abs(batch.rows.observations).sum(dtype=float)

    headlines = sum(abs(run.scenario.headline(batch.result(b))) for b in range(batch.size))
    return [*outcomes.tolist(), float(observations), headlines, batch.scenario.penalty]
