"""What the UAVs have measured. After each step, every user reports the power of each UAV that it hears.

A UAV's *spot* is the best place that it has tried. Its reports from there are kept, so a new place is judged against
the spot on the same users, with all other UAVs at their spots. Only `begin` and `fly` ask the channel.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, distance, norm
from uavgym.scenarios.capacity import dynamics, shield
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.dynamics import Fleet, Outcome
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import SHORTFALL_PRICE, Service, empty_service, merit, rate, serve
from uavgym.scenarios.capacity.predictor import past
from uavgym.scenarios.capacity.zones import Grid

_FADING_WALK = 30.0  # m; after such a walk, a user's old reports have the weight 1/e
_SILENCE = 1e-100  # W; it stands for a report of 0 under a logarithm
_SAME_PLACE = 0.01  # m; so near its spot, a UAV takes the new reports even if they are worse


class Survey(NamedTuple):
    """Reports are powers in W. A user's column is in the order of `grid.heard` for its zone, and ends in zeros."""

    homes: Annotated[Array, Shape("num_users", dtype=np.uint32)]  # the zone of each user
    latest: Annotated[Array, Shape("max_heard", "num_users")]  # the reports of the last step
    kept: Annotated[Array, Shape("max_heard", "num_users")]  # those from the spots
    senders: Annotated[Array, Shape("max_heard", "num_users", dtype=np.uint32)]  # the UAV that each report is about
    spots: Annotated[Array, Shape("num_uavs", 3)]
    gains: Annotated[Array, Shape("num_uavs")]  # of each UAV's last place over its spot before, in the headline
    ages: Annotated[Array, Shape("num_uavs")]  # the steps since each spot was found
    progress: Annotated[Array, Shape()]  # what all new spots have gained at users who were at rest


@kernel
def begin(config: Config, instance: Instance, fleet: Fleet, survey: Survey) -> float:
    """Measure at the start, which becomes every UAV's spot. Returns the headline of that moment."""
    service = empty_service(config)
    capacity, shortfall = serve(config, instance.channel_draws, fleet.grid, past(instance, 0, 1), fleet.uavs, service)

    survey.homes[:] = config.num_uavs  # no zone, so every user counts as new
    _file_reports(fleet.grid, service, survey)

    for j in range(config.num_uavs):
        copy(fleet.uavs[j], survey.spots[j])
        survey.gains[j] = 0.0
        survey.ages[j] = 0.0
    survey.progress[()] = 0.0
    return capacity - SHORTFALL_PRICE * shortfall


@kernel
def fly(config: Config, instance: Instance, fleet: Fleet, survey: Survey, t: int, uavs: Array) -> Outcome:
    """Move towards `uavs` as far as the shield allows, write that to `uavs`, and serve and measure step `t`."""
    shield.limit_moves(config, fleet.uavs, uavs)
    shield.avoid_buildings(config, instance.channel_draws, fleet.uavs, uavs)

    service = empty_service(config)
    outcome = dynamics.arrive(config, instance, fleet, t, uavs, service)

    _file_reports(fleet.grid, service, survey)
    shares = _fade(past(instance, t, 1), instance.users[t], survey)
    changes = _compare(config, survey)
    is_at_spot = _move_spots(uavs, survey)
    _keep_reports(is_at_spot, changes, shares, survey)
    return outcome


@inline
def disturbances_in(config: Config, reports: Array) -> Array:
    """The noise and interference at each user."""
    disturbances = np.full(config.num_users, config.noise)
    for n in range(1, len(reports)):
        for i in range(len(disturbances)):
            disturbances[i] += reports[n, i]
    return disturbances


@inline
def rate_gain(config: Config, signal: float, disturbance: float, change: float) -> float:
    """What a user gains from a change of its disturbance. Rounding must not take that below the noise."""
    return rate(signal, max(disturbance + change, config.noise)) - rate(signal, disturbance)


@kernel
def _file_reports(grid: Grid, service: Service, survey: Survey) -> None:
    """Copy the powers of `service`. A user who has entered a zone hears other UAVs, so its old reports are dropped."""
    powers = service.links[1]
    first = 0
    for i, home in enumerate(service.zones):
        count = grid.num_heard[home]
        for n in range(len(survey.latest)):
            survey.latest[n, i] = powers[first + min(n, count - 1)] * (n < count)
        first += count

        if home != survey.homes[i]:
            survey.homes[i] = home
            for n in range(len(survey.latest)):
                survey.kept[n, i] = survey.latest[n, i]
                survey.senders[n, i] = grid.heard[home, n]


@fused
def _fade(before: Array, users: Array, survey: Survey) -> Array:
    """Move the kept reports of each user who walks towards its latest ones, in dB, and return the shares of the way."""
    shares = np.empty(len(users))
    for i in range(len(users)):
        walk = norm(users[i, 0] - before[i, 0], users[i, 1] - before[i, 1])
        shares[i] = 1 - exp(-walk / _FADING_WALK)

    for n in range(len(survey.kept)):
        kept = survey.kept[n]
        latest = survey.latest[n]
        for i in range(len(users)):
            kept[i] *= exp(shares[i] * log(max(latest[i], _SILENCE) / max(kept[i], _SILENCE)))
    return shares


@fused
def _compare(config: Config, survey: Survey) -> Array:
    """Fill `gains`: what the headline gains if a UAV's kept reports give way to its latest. Returns them by report."""
    latest = survey.latest
    kept = survey.kept
    signals = kept[0]
    disturbances = disturbances_in(config, kept)

    changes = np.empty_like(kept)
    for i in range(len(signals)):
        changes[0, i] = merit(config, latest[0, i], disturbances[i]) - merit(config, signals[i], disturbances[i])
    for n in range(1, len(kept)):
        for i in range(len(signals)):
            changes[n, i] = rate_gain(config, signals[i], disturbances[i], latest[n, i] - kept[n, i])

    survey.gains[:] = 0.0
    for n in range(len(kept)):
        for i in range(len(signals)):
            survey.gains[survey.senders[n, i]] += changes[n, i]
    return changes


@kernel
def _move_spots(uavs: Array, survey: Survey) -> Array:
    """A UAV that has gained takes its place as its spot. Returns which UAVs are now at their spots."""
    is_at_spot = np.empty(len(uavs), np.bool_)
    for j in range(len(uavs)):
        has_left = distance(uavs[j], survey.spots[j]) > _SAME_PLACE
        is_at_spot[j] = survey.gains[j] > 0 or not has_left

        survey.ages[j] += 1
        if has_left and is_at_spot[j]:
            copy(uavs[j], survey.spots[j])
            survey.ages[j] = 0.0
    return is_at_spot


@kernel
def _keep_reports(is_at_spot: Array, changes: Array, shares: Array, survey: Survey) -> None:
    """Keep the latest reports on the UAVs at their spots. A walker's gain may be mere chance, so it is no progress."""
    progress = 0.0
    for i in range(len(shares)):
        gain = 0.0
        for n in range(len(changes)):
            taken = np.float64(is_at_spot[survey.senders[n, i]])  # the processor could not predict a branch on this
            survey.kept[n, i] = taken * survey.latest[n, i] + (1 - taken) * survey.kept[n, i]
            gain += taken * changes[n, i]
        progress += gain * (shares[i] == 0)
    survey.progress[()] += progress
