"""One UAV base station per ground zone (Yan et al. 2023)."""

from uavgym.core.guided import Guided
from uavgym.core.registry import BUILT_IN
from uavgym.core.scenario import Metric, Scenario
from uavgym.scenarios.capacity import city, config, dynamics, from_csv, guided, instance, model, view
from uavgym.scenarios.cities.queries import COLLISION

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
        "capacity − 5·shortfall",
        "bit/s/Hz",
        "higher",
        weights={"objective": 1.0, "shortfall_db": -model.SHORTFALL_PRICE},
        penalised=True,
    ),
    beside=(Metric("outage", "%", "lower", weights={"outage": 1.0}),),
    shielded=("zone", "altitude", "move", COLLISION),
    penalty=model.SHORTFALL_PRICE,
    check=instance.check,
    local=dynamics.local,
    from_table=from_csv.from_table,
    uav_positions=model.uav_positions,
    variants={"city": city.PARTS},
    guided=Guided(
        state=guided.State,
        action=guided.Action,
        observation=guided.Observation,
        begin=guided.begin,
        step=guided.step,
        observe=guided.observe,
        choices=guided.choices,
        local=guided.local,
        penalty=model.SHORTFALL_PRICE,
    ),
)
