"""Least energy with a reliability guarantee (Zhou et al. 2024)."""

from dataclasses import replace

from uavgym.core.guided import Guided
from uavgym.core.registry import BUILT_IN
from uavgym.core.scenario import Metric, Scenario
from uavgym.scenarios.reliability import config, dynamics, from_csv, instance, model, sampling, view
from uavgym.scenarios.reliability.city import direct, guided
from uavgym.scenarios.reliability.guided import observation, steering, stepping
from uavgym.scenarios.reliability.sampling import paper_instance

__all__ = ["paper_instance"]

_SHIELDED = ("acceleration", "velocity", "goal_position", "goal_velocity", "power", "bits", "data")

_GUIDED = Guided(
    state=stepping.State,
    action=stepping.Action,
    observation=observation.Observation,
    begin=stepping.begin,
    step=stepping.step,
    observe=stepping.observe,
    choices=steering.choices,
    penalty=1000.0,  # only a user's threshold that the tour misses can leave a cost
    shielded=(*_SHIELDED, "reliability"),
)

_IN_A_CITY = {
    "state": direct.State,
    "draw": sampling.draw_in_city,
    "begin": direct.begin,
    "step": direct.step,
    "observe": direct.observe,
    "steer": direct.steer,
    "guided": replace(
        _GUIDED,
        state=guided.State,
        action=guided.Action,
        observation=guided.Observation,
        begin=guided.begin,
        step=guided.step,
        observe=guided.observe,
        penalty=20.0,  # the reward itself charges for a miss
        shielded=_SHIELDED,
    ),
}

SCENARIO = Scenario(
    name="reliability",
    env_id=BUILT_IN["reliability"],
    summary="Fly to a goal on the least energy while uploading data reliably",
    paper="Zhou et al. 2024",
    config=config.Config,
    presets=config.PRESETS,
    instance=instance.Instance,
    plan=model.Plan,
    state=dynamics.State,
    action=dynamics.Action,
    observation=dynamics.Observation,
    outcome=dynamics.Outcome,
    draw=sampling.draw,
    begin=dynamics.begin,
    step=dynamics.step,
    observe=dynamics.observe,
    steer=dynamics.steer,
    score=model.score,
    tolerances=model.tolerances,
    view=view.view,
    objective=Metric("energy", "J", "lower"),
    headline=Metric("energy", "J", "lower"),
    shielded=_SHIELDED,
    penalty=200.0,
    check=instance.check,
    free_counts=("num_stations",),
    from_table=from_csv.from_table,
    uav_positions=model.uav_positions,
    guided=_GUIDED,
    variants={"city": _IN_A_CITY},
)
