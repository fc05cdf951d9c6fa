"""Joint data collection and TDoA positioning of sensors (Zhu et al. 2023)."""

from uavgym.core.registry import BUILT_IN
from uavgym.core.scenario import Metric, Scenario
from uavgym.scenarios.tdoa import city, config, dynamics, from_csv, guided, instance, model, view
from uavgym.scenarios.tdoa.instance import paper_instance

__all__ = ["paper_instance"]

SCENARIO = Scenario(
    name="tdoa",
    env_id=BUILT_IN["tdoa"],
    summary="Fly a formation that collects data from sensors and locates them by TDoA",
    paper="Zhu et al. 2023",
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
    objective=Metric("mean CRLB", "m²", "lower"),
    headline=Metric("median CRLB", "m²", "lower", average="median"),
    shielded=("speed", "range", "start", "goal", "schedule"),
    penalty=10.0,
    paper_return=model.paper_return,
    check=instance.check,
    local=dynamics.local,
    from_table=from_csv.from_table,
    uav_positions=model.uav_positions,
    guided=guided.GUIDED,
    variants={"city": city.PARTS},
)
