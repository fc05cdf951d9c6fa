"""What the guided interface does for the agent: the formation, the pace, the energy limit and the slot's shares.

As in `shield`, `previous` holds every UAV's position before the slot, and `uavs` its position after it.
"""

import math

from uavgym.core.engine.compiling import merged
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm, shorten
from uavgym.physics.propulsion.rotary_wing import power, speed_from_guess
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.positioning import HEADING, fill_formation
from uavgym.scenarios.tdoa.shield import blend_homeward

_OPENING_SHARE = 0.25  # of the longest move, which a UAV may spend on taking its place in the formation
_FINEST_FRACTION = 2.0**-12  # of a wanted move, at which the search for a safe one ends
_SMALL_FRACTION = 2.0**-10
_MARGIN = 1e-9  # a relative one, so that rounding leaves no trace of overspent energy or of owed data
_RATE_MARGIN = 0.25  # for a rate that falls from one slot to the next


@merged
def center(uavs: Array) -> tuple[float, float]:
    """The mean of the UAVs' positions."""
    x = y = 0.0
    for uav in range(len(uavs)):
        x += uavs[uav, 0]
        y += uavs[uav, 1]
    return x / len(uavs), y / len(uavs)


@merged
def fill_centered_formation(config: Config, formation: Array) -> None:
    """The fixed formation, as each UAV's offset from its centre."""
    fill_formation(config, HEADING, formation)
    x, y = center(formation)
    for uav in range(len(formation)):
        formation[uav, 0] -= x
        formation[uav, 1] -= y


@merged
def pace(config: Config, used: Array, slowest: float, slots_left: int, last_pace: float) -> float:
    """The move per slot, in m, that spreads the energy of the most drained UAV evenly over the slots left."""
    if slots_left == 0:
        return 0.0

    most_used = 0.0
    for uav in range(len(used)):
        most_used = max(most_used, used[uav])
    budget = (config.max_energy - most_used) / (slots_left * config.step_duration)
    return config.step_duration * speed_from_guess(config, budget, slowest, last_pace / config.step_duration)


@merged
def fly_towards(
    config: Config, formation: Array, aim_x: float, aim_y: float, pace: float, previous: Array, uavs: Array
) -> tuple[bool, bool]:
    """Move the formation's centre towards an aim, and each UAV towards its place in the formation.

    Returns whether the centre reaches the aim, and whether the formation is fully open.
    """
    x, y = center(previous)

    # All UAVs cover one share of the way to their places, so they stay in range.
    widest_gap = 0.0
    for uav in range(len(uavs)):
        gap = norm(x + formation[uav, 0] - previous[uav, 0], y + formation[uav, 1] - previous[uav, 1])
        widest_gap = max(widest_gap, gap)
    opening_move = min(widest_gap, _OPENING_SHARE * config.max_move)
    opened = opening_move / widest_gap if widest_gap > 0 else 1.0

    # The way to the aim is cut into equal moves, since an even speed takes the least energy.
    longest_move = min(pace, config.max_move - opening_move)
    num_moves = max(math.ceil(norm(aim_x - x, aim_y - y) / longest_move), 1)
    move_x, move_y = (aim_x - x) / num_moves, (aim_y - y) / num_moves

    for uav in range(len(uavs)):
        uavs[uav, 0] = previous[uav, 0] + move_x + opened * (x + formation[uav, 0] - previous[uav, 0])
        uavs[uav, 1] = previous[uav, 1] + move_y + opened * (y + formation[uav, 1] - previous[uav, 1])
    return num_moves == 1, opened == 1


@merged
def pull_into_range(config: Config, uavs: Array) -> None:
    """Move each auxiliary that is out of range straight towards UAV 0, until it is in range."""
    for uav in range(1, len(uavs)):
        x, y = shorten(uavs[uav, 0] - uavs[0, 0], uavs[uav, 1] - uavs[0, 1], config.max_range)
        uavs[uav, 0], uavs[uav, 1] = uavs[0, 0] + x, uavs[0, 1] + y


@merged
def approach(pace: float, previous: Array, uavs: Array) -> bool:
    """Cut the moves to `uavs` short, all by one share so that they stay in range, until none is longer than `pace`.

    Returns whether the moves are whole.
    """
    longest = 0.0
    for uav in range(len(uavs)):
        longest = max(longest, norm(uavs[uav, 0] - previous[uav, 0], uavs[uav, 1] - previous[uav, 1]))
    if longest <= pace:
        return True

    for uav in range(len(uavs)):
        for axis in range(2):
            uavs[uav, axis] = previous[uav, axis] + pace / longest * (uavs[uav, axis] - previous[uav, axis])
    return False


@merged
def spare_energy(
    config: Config,
    goal: Array,
    slots_left: int,
    used: Array,
    slowest: float,
    previous: Array,
    wanted: Array,
    uavs: Array,
) -> None:
    """Blend the `wanted` move with the straight flight home, as little as leaves every UAV the energy to fly home.

    A straight flight that fits the energy still fits after one of its own slots. So the limit holds to the end, if
    the straight flight from the start keeps it.
    """
    blend_homeward(goal, slots_left, previous, wanted, 1.0, uavs)
    if _can_fly_home(config, goal, slots_left, used, 0.0, previous, uavs):
        return

    # Once the energy is spent, the answer is nearly 0 in every slot. The energy at speeds of at least `slowest` is a
    # lower bound that grows with the fraction, so one test of it can rule out all fractions but the smallest.
    blend_homeward(goal, slots_left, previous, wanted, _SMALL_FRACTION, uavs)
    unsafe = 1.0 if _can_fly_home(config, goal, slots_left, used, slowest, previous, uavs) else _SMALL_FRACTION

    safe = 0.0
    while unsafe - safe > _FINEST_FRACTION:
        fraction = (safe + unsafe) / 2
        blend_homeward(goal, slots_left, previous, wanted, fraction, uavs)
        if _can_fly_home(config, goal, slots_left, used, 0.0, previous, uavs):
            safe = fraction
        else:
            unsafe = fraction

    blend_homeward(goal, slots_left, previous, wanted, safe, uavs)


@merged
def _can_fly_home(
    config: Config, goal: Array, slots_left: int, used: Array, least_speed: float, previous: Array, uavs: Array
) -> bool:
    """Whether every UAV has the energy for this slot's move, and then for a straight flight home at one speed."""
    seconds_after = (slots_left - 1) * config.step_duration
    for uav in range(len(uavs)):
        move = norm(uavs[uav, 0] - previous[uav, 0], uavs[uav, 1] - previous[uav, 1])
        energy = used[uav] + config.step_duration * power(config, max(move / config.step_duration, least_speed))
        if seconds_after > 0:
            way_home = norm(goal[0] - uavs[uav, 0], goal[1] - uavs[uav, 1])
            energy += seconds_after * power(config, max(way_home / seconds_after, least_speed))

        if energy > (1 - _MARGIN) * config.max_energy:
            return False
    return True


@merged
def share_slot(config: Config, rates: Array, owed: Array, shares: Array) -> None:
    """Give the slot to the sensor with the best rate that still owes data, and what it leaves to the next best."""
    _share_by_claims(config, rates, rates, owed, _MARGIN, shares)


@merged
def share_slot_ahead(config: Config, claims: Array, last_rates: Array, owed: Array, shares: Array) -> None:
    """The same before the slot's rates are known, and in the order of the sensors' `claims`."""
    _share_by_claims(config, claims, last_rates, owed, _RATE_MARGIN, shares)


@merged
def _share_by_claims(config: Config, claims: Array, rates: Array, owed: Array, margin: float, shares: Array) -> None:
    """A sensor's last share is larger by the relative `margin` than it needs at its rate."""
    shares[:] = 0.0
    free = 1.0
    for _ in range(len(shares)):
        best = -1
        best_claim = 0.0
        for sensor in range(len(shares)):
            if shares[sensor] == 0 and owed[sensor] > 0 and claims[sensor] > best_claim:
                best = sensor
                best_claim = claims[sensor]
        if best < 0 or free == 0:
            return

        needed = (1 + margin) * owed[best] / (config.step_duration * rates[best])
        shares[best] = min(needed, free)
        free -= shares[best]
