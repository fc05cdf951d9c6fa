"""The experiments of `capacity` in which the users move, and GSDA may predict them."""

from typing import Any

import numpy as np

from uavgym.core.layout import Array
from uavgym.experiments.reproduction.capacity.searches import CAPACITY, STATIC, UNIT
from uavgym.experiments.reproduction.claims import judge, measured
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import lines, panels
from uavgym.experiments.reproduction.sampling import estimate, mean, percent_above
from uavgym.scenarios.capacity.predictor import past, predict

_MOVING = ConfiguredScenario("capacity")
_METHODS = ("gsda-predict", "gsda")
_LDRS = {"∞ dB": np.inf, "0 dB": 0.0, "−20 dB": -20.0}  # the location-to-deviation ratios of Fig. 11


def prediction(quick: bool) -> Finding:
    count = 2 if quick else 6
    instances = [_MOVING.sample(seed) for seed in range(count)]

    capacity = {}  # by method, seed and step
    shortfall = {}
    for name in _METHODS:
        flights = _MOVING.trials(name, count)["positions"]
        capacity[name], shortfall[name] = np.stack(list(map(_score_each_step, instances, flights)), axis=1)

    gain = estimate(percent_above, *(capacity[name].mean(axis=1) for name in _METHODS))
    shortfall_change = estimate(percent_above, *(shortfall[name].mean(axis=1) for name in _METHODS))
    claim = judge(
        "Predicting the users' moves improves GSDA (Fig. 11)",
        measured("gain in capacity", gain, "%", low=0),
        measured("change in the shortfall below P_min", shortfall_change, "%", high=0),
        cause="Users move little in a step, so prediction mostly serves to keep them above P_min.",
    )

    data = {
        "capacity": {name: capacity[name].mean(axis=0) for name in _METHODS},
        "shortfall_db": {name: shortfall[name].mean(axis=0) for name in _METHODS},
        "errors": dict(zip(_METHODS, np.mean([_position_errors(each) for each in instances], axis=0), strict=True)),
    }
    steps = range(capacity["gsda"].shape[1])
    figure, (left, right) = panels(f"Moving users, mean of {count} instances (Fig. 11)", 2)
    lines(left, steps, data["capacity"], "step", CAPACITY)
    lines(right, steps, data["shortfall_db"], "step", "shortfall below P_min, all users (dB)")
    return Finding([claim], figure, data)


def _score_each_step(instance: dict[str, Any], positions: Array) -> Array:
    """The capacity and the shortfall, each by step."""
    points = []
    for t in range(len(positions)):
        result = STATIC.score(instance | {"users": instance["users"][[t]]}, {"positions": positions[[t]]})
        points.append((result["objective"], result["shortfall_db"]))
    return np.array(points).T


def _position_errors(instance: dict[str, Any]) -> Array:
    """The mean distance of the users from where they were predicted, and from where they were last seen."""
    _, tracks = _MOVING.layouts(instance)
    errors = []
    for t, users in enumerate(tracks.users):
        guesses = np.array([predict(tracks, t, np.empty_like(users)), past(tracks, t, 1)])
        errors.append(np.linalg.norm(guesses - users, axis=-1).mean(axis=-1))
    return np.mean(errors, axis=0)


def corrupt(positions: Array, ldr_db: float, rng: np.random.Generator) -> Array:
    """Eq. 38: each position moves in a random direction, by its distance from the origin over the ratio."""
    directions = rng.normal(size=positions.shape)
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    return positions + directions * np.linalg.norm(positions, axis=-1, keepdims=True) / 10 ** (ldr_db / 20)


def _capacity_from_reports(seed: int, ldr_db: float) -> list[float]:
    """What each method reaches in one step, on users who keep to their parabolas but are reported with noise."""
    tracks = _MOVING.sample(seed, track_noise=0)
    config, _ = _MOVING.layouts(tracks)
    reports = corrupt(tracks["history"], ldr_db, np.random.default_rng(seed))
    reported = {"users": tracks["users"][:1], "history": reports.clip(0, config.zones_per_side * config.zone_size)}
    return [STATIC.fly(name, reported, seed)["objective"] for name in _METHODS]


def noisy_tracks(quick: bool) -> Finding:
    count = 4 if quick else 30
    capacity = np.array([[_capacity_from_reports(seed, ldr) for ldr in _LDRS.values()] for seed in range(count)])
    predicting, plain = np.moveaxis(capacity, -1, 0)  # each by seed and ratio
    gains = mean(predicting - plain)
    losses = mean(-np.diff(predicting))

    cause = (
        "As printed, Eq. 38 makes the noise at 0 dB as large as the area, and a fitted parabola magnifies it. "
        "The paper gives neither its origin nor the length of its fit."
    )
    claims = [
        judge(
            "Prediction gives more capacity at each ratio of location to noise: ∞, 0 and −20 dB (Fig. 11)",
            *(measured(f"gain at {name}", gains[k], UNIT, low=0) for k, name in enumerate(_LDRS)),
            cause=cause,
        ),
        judge(
            "With prediction, more noise on the tracks gives less capacity (Fig. 11)",
            measured("loss from ∞ to 0 dB", losses[0], UNIT, low=0),
            measured("from 0 to −20 dB", losses[1], UNIT, low=0),
            cause=cause,
        ),
    ]

    means = dict(zip(_METHODS, capacity.mean(axis=0).T, strict=True))
    figure, (axes,) = panels(f"Noise on the users' tracks, mean of {count} instances (Fig. 11)")
    places = range(len(_LDRS))
    lines(axes, places, means, "location-to-deviation ratio", CAPACITY, xticks=places, xticklabels=list(_LDRS))
    return Finding(claims, figure, {"ratios": list(_LDRS), "capacity": means})
