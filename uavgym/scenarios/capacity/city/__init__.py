"""The two interfaces of `capacity` in a city, where a UAV learns of the buildings only from its users' reports."""

from uavgym.core.guided import Guided
from uavgym.scenarios.capacity.city import direct, guided
from uavgym.scenarios.capacity.model import SHORTFALL_PRICE

PARTS = {
    "state": direct.State,
    "observation": direct.Observation,
    "begin": direct.begin,
    "step": direct.step,
    "observe": direct.observe,
    "steer": direct.steer,
    "guided": Guided(
        state=guided.State,
        action=guided.Action,
        observation=guided.Observation,
        begin=guided.begin,
        step=guided.step,
        observe=guided.observe,
        choices=guided.choices,
        local=guided.local,
        penalty=SHORTFALL_PRICE,
    ),
}
