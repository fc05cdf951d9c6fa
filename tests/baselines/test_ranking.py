"""On the same instance, no feasible plan beats `best` or the bound. Nothing prints, not even from C."""

import pytest

import uavgym
from tests.baselines.shared import MAY_STALL
from uavgym import baselines
from uavgym.core.registry import BUILT_IN, get_scenario

SHORTER = {"localization": {"num_steps": 5}, "capacity": {"num_steps": 4}}  # their steps are alike, and costly
OPTIONS = {"constant": {"episodes": 2}}  # the whole search, on fewer validation instances
ROUNDING = 1e-4  # relative; two methods can end at one optimum


@pytest.mark.slow
@MAY_STALL
@pytest.mark.parametrize(("preset", "seed"), [("paper", 0), ("hard", 1)])
@pytest.mark.parametrize("scenario", BUILT_IN)
def test_best_leads_and_the_bound_holds(scenario, preset, seed, capfd):
    problem, settings = get_scenario(scenario), {"preset": preset, **SHORTER.get(scenario, {})}
    instance, headline = uavgym.sample(scenario, seed, **settings), problem.headline
    results = {}
    for name in baselines.names(scenario):
        plan = baselines.solve(scenario, name, instance, seed, OPTIONS.get(name), **settings)
        results[name] = uavgym.score(scenario, instance, plan, **settings)

    limit, lead = baselines.bound(scenario, instance, **settings), headline(results["best"])
    assert results["best"]["feasible"] or headline.penalised
    for name, result in results.items():
        if result["feasible"] or headline.penalised:
            assert headline.sign * (headline(result) - lead) <= ROUNDING * abs(lead), name
        if result["feasible"]:
            assert problem.objective.sign * (limit - result["objective"]) >= 0, name
    out, err = capfd.readouterr()
    assert out == "" and [line for line in err.splitlines() if "compiling" not in line] == []
