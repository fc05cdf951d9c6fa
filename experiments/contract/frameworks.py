"""Checks by Gymnasium and Stable-Baselines3. Their checkers are imported only when they run."""

import math
import warnings
from collections.abc import Callable
from typing import cast

from uavgym.core.env import Env
from uavgym.core.guided import is_guided
from uavgym.experiments.contract.behaviour import REPLAY_TOLERANCE
from uavgym.experiments.contract.case import Case, require

_EPISODES = 3


def gymnasium(case: Case) -> None:
    """Gymnasium's checker passes without a warning. Its render check would open a window, so it is left out."""
    from gymnasium.utils.env_checker import check_env

    _require_silence(check_env, case.make(), skip_render_check=True)


def stable_baselines3(case: Case) -> None:
    """The checker of Stable-Baselines3 passes without a warning."""
    from stable_baselines3.common.env_checker import check_env

    _require_silence(check_env, case.make())


def _require_silence(checker: Callable[..., None], env: Env, **keywords: bool) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        checker(env, **keywords)
    require(not caught, f"the checker warns: {'; '.join(str(warning.message) for warning in caught)}")


def baseline_policy(case: Case) -> None:
    """In `evaluate_policy`, the naive baseline (or `random`) plans each episode afresh and earns its score."""
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.monitor import Monitor

    from uavgym import baselines
    from uavgym.baselines.suite import get_suite

    scenario = case.problem.name
    suite = get_suite(scenario)
    name = "random" if suite.naive is None or is_guided(case.config) else suite.naive
    suited = Case(case.problem, suite[name].interface(case.config)).but(reward="paper")

    env = suited.make()
    env.reset(seed=0)
    returns, _ = evaluate_policy(baselines.make(name, env), Monitor(env), _EPISODES, return_episode_rewards=True)

    twin = suited.make()
    twin.reset(seed=0)
    for k, earned in enumerate(cast(list[float], returns)):
        twin.reset()
        plan = baselines.solve(scenario, name, twin.instance, k, **suited.settings)
        scored = suited.paper_return(suited.score(twin.instance, plan)["objective"])
        close = math.isclose(earned, scored, rel_tol=REPLAY_TOLERANCE, abs_tol=1e-6)
        require(close, f"{name!r} earns {earned!r} in episode {k}, but its plan scores {scored!r}")
