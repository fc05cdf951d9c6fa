"""What the UAV measures in a city, and what it remembers of that.

It measures the link to every station at the start of each slot, where it is. Nothing else tells a policy about the map.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels.link import own_loss_db
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.cities.queries import has_sight
from uavgym.scenarios.reliability import link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance

EXCESS_UNIT = 20.0  # dB; of an excess loss in an observation


class Survey(NamedTuple):
    serving: Annotated[Array, Shape(dtype=np.int64)]  # the station of least loss
    loss: Annotated[Array, Shape()]  # of its link
    excess: Annotated[Array, Shape("num_stations")]  # of each link's loss over the paper's law, dB
    clear: Annotated[Array, Shape("num_stations")]  # 1 if the link is clear, and else 0
    sightings: Annotated[Array, Shape("num_stations", 2)]  # from each station, its farthest clear place so far


@kernel
def begin(config: Config, instance: Instance, survey: Survey) -> None:
    for k in range(config.num_stations):
        survey.sightings[k, 0] = survey.sightings[k, 1] = 0.0  # a station always sees the sky above it
    measure(config, instance, instance.start_position, survey)


@kernel
def measure(config: Config, instance: Instance, position: Array, survey: Survey) -> None:
    stations = instance.base_stations
    least_db = math.inf
    for k in range(config.num_stations):
        loss_db = own_loss_db(config, instance.channel_draws, stations[k], position)
        if loss_db < least_db:
            survey.serving[()] = k
            least_db = loss_db

        paper_loss = link.paper_loss(config, link.squared_distance(stations, k, position))
        survey.excess[k] = loss_db - log(paper_loss) / NEPERS_PER_DB
        survey.clear[k] = has_sight(config, instance.channel_draws, stations[k], position)
        if survey.clear[k]:
            _keep_farthest(survey.sightings[k], position[0] - stations[k, 0], position[1] - stations[k, 1])
    survey.loss[()] = exp(NEPERS_PER_DB * least_db)


@inline
def _keep_farthest(sighting: Array, x: float, y: float) -> None:
    if x**2 + y**2 > sighting[0] ** 2 + sighting[1] ** 2:
        sighting[0], sighting[1] = x, y
