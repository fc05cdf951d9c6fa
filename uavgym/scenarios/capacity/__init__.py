"""One UAV base station per ground zone (Yan et al. 2023)."""

from uavgym.core.registry import BUILT_IN
from uavgym.core.scenario import Metric, Scenario
from uavgym.scenarios.capacity import config, dynamics, from_csv, instance, model, view

__all__: list[str] = []

SCENARIO = Scenario(
    name="capacity",
    env_id=BUILT_IN["capacity"],
    summary="Position one UAV base station per zone for the most capacity while users move",
    paper="Yan et al. 2023",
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
    objective=Metric("capacity", "bit/s/Hz", "higher"),
    headline=Metric(
        "capacity − 5·shortfall", "bit/s/Hz", "higher", {"objective": 1.0, "shortfall_db": -5.0}, penalised=True
    ),
    shielded=("zone", "altitude", "move"),
    penalty=5.0,
    check=instance.check,
    local=dynamics.local,
    from_table=from_csv.from_table,
)
