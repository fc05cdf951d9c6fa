"""UAVs as ranging anchors beside satellites (Zhao et al. 2021)."""

from uavgym.core.registry import BUILT_IN
from uavgym.core.scenario import Metric, Scenario
from uavgym.scenarios.localization import config, dynamics, from_csv, guided, instance, model, view
from uavgym.scenarios.localization.instance import paper_instance

__all__ = ["paper_instance"]

SCENARIO = Scenario(
    name="localization",
    env_id=BUILT_IN["localization"],
    summary="Place UAVs and share their power so that devices on the ground can locate themselves",
    paper="Zhao et al. 2021",
    config=config.Config,
    presets=config.PRESETS,
    instance=instance.Instance,
    plan=model.Plan,
    state=dynamics.State,
    action=dynamics.Action,
    observation=dynamics.Observation,
    outcome=dynamics.Outcome,
    draw=instance.draw,
    begin=dynamics.begin,
    step=dynamics.step,
    observe=dynamics.observe,
    steer=dynamics.steer,
    score=model.score,
    tolerances=model.tolerances,
    view=view.view,
    objective=Metric("ALAI", "m²", "higher"),
    headline=Metric("mean SPEB", "m²", "lower", {"mean_speb": 1.0}),
    shielded=("box", "no_fly", "separation", "move", "power", "total_power"),
    check=instance.check,
    free_counts=("num_no_fly_zones", "num_satellites"),
    local=dynamics.local,
    guided=guided.GUIDED,
    from_table=from_csv.from_table,
)
