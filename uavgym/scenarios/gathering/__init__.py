"""Fixed-wing UAVs that collect IoT data (Kuo et al. 2021)."""

from uavgym.core.registry import BUILT_IN
from uavgym.core.scenario import Metric, Scenario
from uavgym.scenarios.gathering import config, dynamics, from_csv, guided, instance, model, view

__all__: list[str] = []

SCENARIO = Scenario(
    name="gathering",
    env_id=BUILT_IN["gathering"],
    summary="Choose circular orbits and associations so that IoT devices save transmit energy",
    paper="Kuo et al. 2021",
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
    objective=Metric("energy savings", "J", "higher"),
    headline=Metric("energy savings", "J", "higher"),
    shielded=("center", "altitude", "radius", "capacity", "power", "overlap"),
    check=instance.check,
    local=dynamics.local,
    from_table=from_csv.from_table,
    uav_positions=model.orbit_centers,
    guided=guided.GUIDED,
)
