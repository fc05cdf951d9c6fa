"""The checks that every scenario passes, the built-in ones and yours."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from uavgym.core.errors import require_known
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.experiments.contract import behaviour, frameworks, inputs, repeatability
from uavgym.experiments.contract.case import Case, Changes

__all__ = ["CHECKS", "check_scenario"]

_CHECKS: dict[str, Callable[[Case], None]] = {
    "steps": behaviour.steps,
    "returns": behaviour.returns,
    "constraints": behaviour.constraints,
    "picture": behaviour.picture,
    "seeding": repeatability.seeding,
    "new_process": repeatability.new_process,
    "batch": repeatability.batch,
    "copies": repeatability.copies,
    "aliasing": repeatability.aliasing,
    "fields": inputs.fields,
    "errors": inputs.errors,
    "clipping": inputs.clipping,
    "gymnasium": frameworks.gymnasium,
    "stable_baselines3": frameworks.stable_baselines3,
    "baseline_replay": behaviour.baseline_replay,
    "baseline_policy": frameworks.baseline_policy,
}
CHECKS = tuple(_CHECKS)


def check_scenario(name: str, checks: Iterable[str] = CHECKS, changes: Changes | None = None, **settings: Any) -> None:
    """Check that a registered scenario keeps the contract.

    Args:
        name: The scenario.
        checks: The names of the checks to run, from CHECKS.
        changes: The check "fields" nudges each config field and expects another episode. Where a nudge will not
            do, map the field to settings that hold its new value and whatever else it needs in order to matter,
            such as `{"noise_kind": {"noise_kind": "uniform", "noise": 5}}`. None exempts a field.
        settings: Any config field. Without `preset`, every preset is checked. Without `interface`, a scenario that
            has a guided one is checked under both, and with discrete actions too.

    Raises:
        AssertionError: It names the preset, the check and what broke.
        InputError: If a check or a setting is unknown.

    Example:
        >>> check_scenario("tdoa", ["steps", "returns"], preset="hard")
    """
    problem = get_scenario(name)
    chosen = [checks] if isinstance(checks, str) else list(checks)
    require_known("check", chosen, CHECKS)
    require_known("setting", changes or (), problem.config.model_fields)

    for variant in _variants(problem, settings):
        case = Case(problem, problem.configure(**settings | variant), changes or {})
        label = ", ".join(f"{key} {value!r}" for key, value in variant.items())
        for check in chosen:
            try:
                _CHECKS[check](case)
            except Exception as error:
                cause = error if isinstance(error, AssertionError) else f"{type(error).__name__}: {error}"
                raise AssertionError(f"{name} ({label}) fails the check {check!r}: {cause}") from error


def _variants(problem: Scenario, settings: Mapping[str, Any]) -> Iterator[dict[str, str]]:
    """Each preset under each interface, as far as `settings` leave them open."""
    presets = [settings["preset"]] if "preset" in settings else problem.preset_names
    for preset in presets:
        yield {"preset": preset}
        if problem.guided is None or "interface" in settings:
            continue

        yield {"preset": preset, "interface": "guided"}
        if problem.guided.choices is not None:
            yield {"preset": preset, "interface": "guided", "actions": "discrete"}
