"""The experiments of Zhu et al. 2023, Secs. III and IV. The paper prints no coordinates, so the sensors are ours."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from uavgym.baselines.tdoa import pso
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import Reading, always, judge, percent_above
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import COLORS, boxes, finish, lines, panels
from uavgym.scenarios.drawing import draw_ends, draw_points
from uavgym.scenarios.tdoa import estimator, model, paper_instance

_LAB, _INSTANCE = ConfiguredScenario("tdoa"), paper_instance()
_PAPER_ENERGY = 700e3  # J
_SENSORS = [f"sensor {m + 1}" for m in range(len(_INSTANCE["sensors"]))]


@cache  # several experiments look at the same flight
def _flight(max_energy: float, num_steps: int) -> dict[str, Any]:
    result = _LAB.fly("bcd-pso", _INSTANCE, max_energy=max_energy, num_steps=num_steps)
    return result | result["plan"] | {"lead": result["plan"]["paths"][:, 0]}


def _distances(lead: Array, sensors: Array) -> Array:
    """From each sensor to each waypoint."""
    return np.linalg.norm(lead - sensors[:, None], axis=-1)


def _draw_paths(axes: Axes, paths: dict[str, Array]) -> None:
    for (label, path), color in zip(paths.items(), COLORS, strict=False):
        axes.plot(*path.T, color=color, label=label, linestyle="--" if label.startswith("700") else "-")
    draw_points(axes, _INSTANCE["sensors"], 18, "black", zorder=5, label="sensor")
    draw_ends(axes, _INSTANCE["start"], _INSTANCE["goal"])
    finish(axes, "x (m)", "y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize=8, loc="lower center", ncols=2)


def _best_formation(sensor: tuple[float, float]) -> tuple[Array, Array]:
    """The best of four swarms for one sensor while UAV 0 waits at the origin, and its CRLB by round."""
    lone = {"sensors": [sensor], "start": [0, 0], "goal": [0, 0]}
    config, instance = _LAB.layouts(lone, num_sensors=1, uncertainty_radius=0)
    lead = np.zeros((config.num_waypoints, 2))
    swarms = (pso.place(config, instance, lead, np.random.default_rng(seed), 50, 200) for seed in range(4))
    _, knots, history = min(swarms, key=lambda swarm: swarm[2][-1])
    return knots[1], history


def collection(quick: bool) -> Finding:
    flight = _flight(_PAPER_ENERGY, 100)
    shares = flight["schedule"]
    rates = model.rates(_LAB.layouts(_INSTANCE)[0].record, _INSTANCE["sensors"], flight["paths"])
    seconds = shares.sum(axis=0)
    claims = [
        judge("Every sensor uploads its 20 Mbit", Reading("least data", flight["data"].min() / 1e6, "Mbit", low=20)),
        judge(
            "UAV 0 is always linked, for a similar time to each sensor (Fig. 6)",
            always("full slots", shares.sum(axis=1) > 1 - 1e-6),
            Reading("longest time over shortest", seconds.max() / seconds.min(), high=1.5),
        ),
    ]
    figure, (path, schedule, rate) = panels("Data collection at 700 kJ (Fig. 6)", 3)
    _draw_paths(path, {"UAV 0": flight["lead"]})
    slots = range(1, len(shares) + 1)
    schedule.stackplot(slots, shares.T, labels=_SENSORS, colors=COLORS, step="mid")
    finish(schedule, "time (s)", "share of the slot", ylim=(0, 1.25))
    schedule.legend(fontsize=8, ncols=3, loc="upper center")
    served = np.where(shares > 1e-6, rates / 1e6, np.nan).T
    lines(rate, slots, dict(zip(_SENSORS, served, strict=True)), "time (s)", "rate while served (Mbit/s)")
    return Finding(claims, figure, {"seconds": seconds, "data": flight["data"]})


def duration(quick: bool) -> Finding:
    flights = {f"{steps} s": _flight(_PAPER_ENERGY, steps) for steps in (50, 100, 200)}
    nearest = np.array([_distances(f["lead"], _INSTANCE["sensors"]).min(axis=1) for f in flights.values()])
    data = np.array([flight["data"] for flight in flights.values()])
    claims = [
        judge(
            "With more time, UAV 0 flies closer to the sensors (Fig. 8)",
            Reading("mean closest approach in 200 s", round(nearest[-1].mean(), 1), "m", high=nearest[0].mean() / 2),
            Reading("in 50 s", nearest[0].mean(), "m"),
        ),
        judge(
            "Sensors near the path upload more (Fig. 9)",
            Reading(
                "nearest against farthest, in 50 s",
                round(percent_above(data[0, nearest[0].argmin()], data[0, nearest[0].argmax()]), 2),
                "%",
                low=1,
            ),
            cause="An optimal max-min schedule gives every sensor the same. The paper's is probably rounded.",
        ),
    ]
    figure, (paths, amounts) = panels("Three mission times, at 700 kJ (Figs. 8 and 9)", 2)
    _draw_paths(paths, {name: flight["lead"] for name, flight in flights.items()})
    sensors = range(1, len(_SENSORS) + 1)
    lines(
        amounts,
        sensors,
        dict(zip(flights, data / 1e6, strict=True)),
        "sensor",
        "data (Mbit)",
        ylim=(0, 1.4 * data.max() / 1e6),
    )
    ratios = [flight["data_ratio"] for flight in flights.values()]
    return Finding(claims, figure, {"closest": nearest, "data": data, "data_ratio": ratios})


def energy(quick: bool) -> Finding:
    flights = {kj: _flight(1e3 * kj, 100) for kj in (15, 20, 25, 35, 500, 700)}
    speeds = {kj: model.moves(flight["lead"]) for kj, flight in flights.items()}
    lengths = np.array([speed.sum() for speed in speeds.values()])
    claims = [
        judge(
            "With more energy, UAV 0 flies faster and farther (Figs. 10, 11)",
            always("steps up from 15 to 35 kJ", np.diff(lengths[:4]) > 0),
        ),
        judge(
            "It flies faster on 700 kJ than on 500 kJ (Fig. 11)",
            Reading("gain in speed", round(percent_above(speeds[700], speeds[500]), 2), "%", low=1),
            Reading("energy used", flights[700]["energy"][0] / 1e3, "kJ"),
            cause="Neither limit binds. The paper gives no rotor constants, so its own or its unit must differ.",
        ),
    ]
    figure, (paths, pace) = panels("Against the energy limit (Figs. 10 and 11)", 2)
    shown = {f"{kj} kJ": kj for kj in (15, 20, 25, 500, 700)}
    _draw_paths(paths, {label: flights[kj]["lead"] for label, kj in shown.items()})
    lines(pace, range(1, 101), {label: speeds[kj] for label, kj in shown.items()}, "time (s)", "speed of UAV 0 (m/s)")
    pace.set_ylim(-8, 32)
    pace.legend(fontsize=8, ncols=3, loc="lower center")
    data = {key: [flight[key] for flight in flights.values()] for key in ("objective", "data_ratio", "feasible")}
    return Finding(claims, figure, {"kilojoules": list(flights), "lengths": lengths, **data})


def observation_points(quick: bool) -> Finding:
    count = 3 if quick else 20
    runs = {name: _LAB.trials(name, count) for name in ("bcd-pso", "tour")}
    offsets = []
    for seed, paths in enumerate(runs["bcd-pso"]["paths"]):
        pops = paths[_distances(paths[:, 0], _LAB.sample(seed)["sensors"]).argmin(axis=1).clip(2, len(paths) - 3)]
        offsets.append(np.linalg.norm(pops[:, 1:] - pops[:, :1], axis=-1))
    (formation, history), crlbs = _best_formation((20, 100)), {name: run["objective"] for name, run in runs.items()}
    claims = [
        judge(
            "Three UAVs locate the sensors well (Fig. 12)",
            Reading("median RMSE", np.sqrt(np.median(crlbs["bcd-pso"])), "m", high=10),
            Reading("a plain tour's", np.sqrt(np.median(crlbs["tour"])), "m"),
        ),
        judge(
            "The auxiliaries observe from the edge of their range (Figs. 5, 12)",
            Reading("offsets over 49 m", 100 * np.mean(np.array(offsets) > 49), "%", low=90),
            Reading("the least in Fig. 5's case", np.linalg.norm(formation[1:], axis=1).min(), "m", low=49),
            cause="Where the energy limit binds, an auxiliary cannot afford the widest formation.",
        ),
    ]
    figure, (flight, rounds, spread) = panels("Observation points (Figs. 5 and 12)", 3, height=5.0)
    _LAB.show(flight, "700 kJ", _INSTANCE, _flight(_PAPER_ENERGY, 100)["plan"], max_energy=_PAPER_ENERGY)
    title = "the swarm, for a sensor at (20, 100) m"
    lines(rounds, range(1, len(history) + 1), {"CRLB": history}, "round", "CRLB (m²)", title=title)
    boxes(spread, crlbs, "mean CRLB (m²)", yscale="log", title=f"{count} random instances, 25 kJ")
    data = {key: runs["bcd-pso"][key] for key in ("feasible", "data_ratio", "data")}
    data["seconds"] = runs["bcd-pso"]["schedule"].sum(axis=1)
    lone = {"formation": formation, "lone_crlb": history[-1]}
    return Finding(claims, figure, {"objective": crlbs, "offsets": offsets, **data, **lone})


def error(quick: bool) -> Finding:
    distances, variances = range(10, 101, 10), np.logspace(-1, 1, 9)
    by_distance = np.sqrt([_best_formation((distance, 0))[1][-1] for distance in distances])
    paths, sensors, rng = _flight(_PAPER_ENERGY, 100)["paths"], _INSTANCE["sensors"], np.random.default_rng(0)
    formations, unit = paths[_distances(paths[:, 0], sensors).argmin(axis=1)], rng.normal(size=(2000, 2))

    def rmse(uavs: Array, sensor: Array, variance: float) -> float:
        config = _LAB.layouts(_INSTANCE, tdoa_std=variance**0.5)[0]
        noise = unit @ np.linalg.cholesky(estimator.noise_covariance(config)).T
        found = estimator.locate(config, uavs, estimator.range_differences(config, uavs, sensor)[0] + noise, sensor)
        return float(np.sqrt(((found - sensor) ** 2).sum(axis=1).mean()))

    by_noise = np.array([[rmse(*case, v) for v in variances] for case in zip(formations, sensors, strict=True)])
    low, middle, high = by_noise.mean(axis=0)[::4]
    slope = (by_distance[-1] - by_distance[0]) / 90
    claims = [
        judge(
            "The RMSE rises almost linearly from 10 to 100 m away (Fig. 3)",
            Reading("rise", percent_above(by_distance[-1], by_distance[0]), "%", low=10),
            Reading(
                "slope up to 40 m over the mean slope", (by_distance[3] - by_distance[0]) / 30 / slope, "", 0.5, 1.5
            ),
            cause="The best formation can still surround a near sensor. The paper does not state its formation.",
        ),
        judge(
            "The error grows as the logarithm of the noise variance (Fig. 12)",
            Reading("rise in the second decade over the first", (high - middle) / (middle - low), "", 0.8, 1.2),
            Reading("exponent of a power law", np.log10(high / low) / 2),
            cause="It grows as the square root, which looks much the same on linear axes.",
        ),
    ]
    figure, (left, right) = panels("Positioning error (Figs. 3 and 12)", 2)
    label = "ground distance from UAV 0 (m)"
    lines(left, distances, {"RMSE": by_distance}, label, "√CRLB (m)", title="the best formation")
    series, title = dict(zip(_SENSORS, by_noise, strict=True)), f"Gauss-Newton estimates, {len(unit)} draws"
    lines(right, variances, series, "noise variance (m²)", "RMSE (m)", title=title)
    data = {"distances": distances, "by_distance": by_distance, "variances": variances, "by_noise": by_noise}
    return Finding(claims, figure, data)


EXPERIMENTS = collection, duration, energy, observation_points, error
