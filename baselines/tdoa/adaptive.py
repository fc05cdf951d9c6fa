"""`adaptive`: the shortest tour, with a Bayesian search at each sensor for a formation that it can see.

It acts under the direct interface, on the observation alone. All positions here are relative to the goal.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from uavgym.baselines.tdoa.horizons import Belief, chance_of_sight
from uavgym.baselines.tdoa.orders import route, shortest_orders
from uavgym.baselines.tdoa.poses import propose, stream_from
from uavgym.core.config import Settings
from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.physics.propulsion.rotary_wing import endurance_speed
from uavgym.scenarios.tdoa import autopilot, link, shield
from uavgym.scenarios.tdoa.city.dynamics import Observation, loss_seen_as
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import moves
from uavgym.scenarios.tdoa.positioning import disc_crlb, make_disc

_HORIZONS = 128  # drawn from the belief for each search
_NEAR = 3  # slots before a sensor, from which the pose is sought anew in every slot
_FADING = 10.0  # the factor by which each try without a fix makes a poorer fix welcome
_POOR = 3.0  # over `ambition`; a sensor with a CRLB above this may take time that the tour cannot spare
_LEAST_SPARE = 0.2  # slots per sensor; it keeps the toll finite


class Options(Settings):
    trials: int = Field(default=1500, ge=1, le=1_000_000, description="Poses that are weighed before each try")
    trust: float = Field(default=1.5, ge=0, description="What a wrongly foretold link takes off a horizon's log weight")
    ambition: float = Field(default=200.0, gt=0, description="The CRLB, in m², that the first try seeks to beat")
    least_gain: float = Field(default=5.0, ge=0, description="A try's gain in m², times the spare slots per sensor")
    leftover: float = Field(default=0.2, ge=0, description="Share of its data that a sensor may owe when it is left")
    priority: float = Field(default=2.0, gt=0, description="Weight on the rate of a sensor that has been reached")
    leg_slots: float = Field(default=0.7, ge=0, description="Slots kept for each leg beyond what its length takes")
    reserve: float = Field(default=2.0, ge=0, description="Spare slots that are kept for each later sensor")
    overdraft: float = Field(default=0.5, ge=0, description="Slots per sensor that one with a poor fix may take beyond")
    upload: float = Field(default=3.0, ge=0, description="Gain for a clear link to UAV 0 while a sensor owes all data")
    toll: float = Field(default=0.07, ge=0, description="Gain that a pose must pay for each slot of detour")


def needs(config: Config) -> dict[str, Any]:
    return {"interface": "direct", "actions": "continuous"}


def policy(config: Config, rng: np.random.Generator, options: Options) -> Callable[[Observation], Array]:
    """The baseline `adaptive`, for one episode."""
    return _Flight(config, rng, options).act


class _Aim(NamedTuple):
    """What one search is after."""

    to_beat: float  # a CRLB, m²
    reach: float  # the longest move to the pose, m
    toll: float  # the gain that a metre of flight costs
    upload: float  # the gain that a clear link to UAV 0 is worth
    next_stop: Array  # relative to the sensor, m


class _Flight:
    """What the method remembers during an episode."""

    def __init__(self, config: Config, rng: np.random.Generator, options: Options) -> None:
        self._config = config
        self._record = config.record
        self._rng = rng
        self._options = options
        self._disc = make_disc(config)
        self._slowest = endurance_speed(config.record)

        self._beliefs = [Belief(config.height) for _ in range(config.num_sensors)]
        self._sensors = np.empty((0, 2))  # these three are filled in from the first observation
        self._pending: list[int] = []
        self._way_after = np.empty(0)  # for each sensor, the length of the tour from it to the goal

        self._pose: Array | None = None  # at the first pending sensor
        self._tries = 0

    def act(self, seen: Observation) -> Array:
        config = self._config
        leader = seen.position * config.area_size
        uavs = leader + np.vstack([np.zeros(2), seen.offsets * config.max_range])
        if not len(self._sensors):
            self._choose_tour(leader, leader + seen.sensors * config.area_size)

        for sensor in self._pending[:2]:
            self._beliefs[sensor].update(uavs - self._sensors[sensor], seen.clear[sensor] > 0)

        slots_left = round(seen.time_left.item() * config.num_steps)
        used = (1 - seen.energy_left) * config.max_energy
        pace = autopilot.pace(self._record, used, self._slowest, slots_left, config.max_move)
        wanted = self._next_positions(seen, uavs, pace, slots_left)

        goal = np.zeros(2)
        safe = np.empty_like(uavs)
        shield.stay_homeward(self._record, goal, slots_left, uavs, wanted)
        autopilot.spare_energy(self._record, goal, slots_left, used, self._slowest, uavs, wanted, safe)

        move = (safe[0] - leader) / config.max_move
        offsets = (safe[1:] - safe[0]) / config.max_range
        return np.concatenate([move, offsets.ravel(), 2 * self._shares(seen) - 1]).clip(-1, 1).astype(np.float32)

    def _choose_tour(self, start: Array, sensors: Array) -> None:
        known = Instance(sensors, start, np.zeros(2), np.empty(0))
        order = shortest_orders(known, 1)[0]
        legs_after = moves(route(known, order))[1:]

        self._sensors = sensors
        self._pending = order.tolist()
        self._way_after = np.empty(len(order))
        self._way_after[order] = legs_after[::-1].cumsum()[::-1]

    def _next_positions(self, seen: Observation, uavs: Array, pace: float, slots_left: int) -> Array:
        """Where the UAVs should be after the slot: at another try, on the way to a sensor, or on the way home."""
        if self._tries:
            sensor = self._pending[0]
            spare = self._spare_slots(0.0, pace, slots_left)
            pose, gain = self._search(seen, uavs, pace, spare)
            if self._is_worth_staying(seen, gain, spare):
                self._tries += 1
                return self._sensors[sensor] + pose

            self._pending.pop(0)
            self._pose = None
            self._tries = 0

        place = self._sensors[self._pending[0]]
        distance = np.linalg.norm(place - uavs.mean(axis=0)).item()
        if self._pose is None or distance < _NEAR * pace:
            # Once the sensor is within a move, the pose must be so too, or the search would wander about it.
            reach = pace if distance < pace else math.inf
            self._pose, _ = self._search(seen, uavs, reach, self._spare_slots(distance, pace, slots_left))

        wanted = place + self._pose
        self._tries = int(autopilot.approach(pace, uavs, wanted) or distance < pace)
        return wanted

    def _spare_slots(self, distance: float, pace: float, slots_left: int) -> float:
        """The slots that the tour leaves over, if the first pending sensor is `distance` away."""
        way = distance + self._way_after[self._pending[0]]
        return slots_left - way / pace - self._options.leg_slots * len(self._pending)

    def _best_crlb(self, seen: Observation) -> float:
        return self._config.max_crlb * math.exp(10 * (seen.crlb[self._pending[0]] - 1))

    def _search(self, seen: Observation, uavs: Array, reach: float, spare: float) -> tuple[Array, float]:
        """The most promising pose at the first pending sensor, and its expected gain in the logarithm of the CRLB."""
        config = self._config
        options = self._options
        sensor = self._pending[0]

        # While there is time for more tries, a bold one is worth the risk of no fix.
        to_beat = self._best_crlb(seen)
        if spare > len(self._pending):
            to_beat = min(to_beat, options.ambition * _FADING ** min(self._tries, 12))

        horizons = self._beliefs[sensor].draw(self._rng, _HORIZONS, options.trust)
        here = uavs - self._sensors[sensor]
        next_stop = self._sensors[self._pending[1]] if len(self._pending) > 1 else np.zeros(2)
        toll = options.toll / config.max_move / max(spare / len(self._pending), _LEAST_SPARE)

        upload = options.upload * seen.owed[sensor].item()

        aim = _Aim(to_beat, reach, toll, upload, next_stop - self._sensors[sensor])
        return _most_promising(config.record, self._disc, stream_from(self._rng), horizons, here, aim, options.trials)

    def _is_worth_staying(self, seen: Observation, gain: float, spare: float) -> bool:
        best = self._best_crlb(seen)
        num_later = len(self._pending) - 1
        if num_later == 0:  # the shields take the formation home in time
            return True
        if best > _POOR * self._options.ambition:
            return spare > -self._options.overdraft * len(self._pending)

        spare_for_each = spare / num_later
        if seen.owed[self._pending[0]] > self._options.leftover and self._tries < spare_for_each + 2 and spare > 0:
            return True

        # The fewer slots are left for each of the later sensors, the more a try must promise here.
        has_time = spare >= 1 + self._options.reserve * num_later
        return has_time and gain * best * spare_for_each > self._options.least_gain

    def _shares(self, seen: Observation) -> Array:
        """By the rates of the last slot. A sensor that has been reached comes first, since its rate will only fall."""
        config = self._config
        rates = np.array([link.rate_at_loss(self._record, loss) for loss in loss_seen_as(config, seen.loss)])
        weights = np.full(config.num_sensors, self._options.priority)
        weights[self._pending[1:]] = 1.0

        shares = np.empty(config.num_sensors)
        owed = seen.owed * config.min_data_bits
        autopilot.share_slot_ahead(self._record, weights * rates, rates, owed, shares)
        return shares


@kernel
def _most_promising(
    config: Config, disc: Array, rng: Stream, horizons: Array, here: Array, aim: _Aim, trials: int
) -> tuple[Array, float]:
    """The pose with the greatest expected gain and upload, less the toll for the flight over it. Also that gain."""
    best = here.copy()
    pose = here.copy()
    best_gain = 0.0
    best_value = -math.inf
    in_sight = np.empty(horizons.shape[1], np.bool_)
    sensor = np.zeros(2)
    here_x, here_y = autopilot.center(here)

    for trial in range(trials):
        propose(config, rng, trial / trials, best, pose)
        autopilot.approach(aim.reach, here, pose)

        # A pose that would be no improvement ranks by how far it falls short, which leads the search on.
        gain = math.log(aim.to_beat / disc_crlb(config, disc, pose, sensor, config.max_crlb))
        if gain > 0:
            gain *= chance_of_sight(horizons, pose, in_sight)

        x, y = autopilot.center(pose)
        way = norm(x - here_x, y - here_y) + norm(aim.next_stop[0] - x, aim.next_stop[1] - y)
        value = gain + aim.upload * chance_of_sight(horizons, pose[:1], in_sight) - aim.toll * way
        if value > best_value:
            best, pose = pose, best
            best_gain = gain
            best_value = value
    return best, best_gain
