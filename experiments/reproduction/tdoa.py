"""The experiments of Zhu et al. 2023, Secs. III and IV. The paper prints no coordinates, so the sensors are ours."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavgym.baselines.tdoa import pso
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import always, judge, measured, no_test
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import COLORS, boxes, finish, lines, panels
from uavgym.experiments.reproduction.sampling import estimate, mean, median, percent_above
from uavgym.scenarios.drawing import draw_ends, draw_points
from uavgym.scenarios.tdoa import estimator, link, model, paper_instance

_TDOA = ConfiguredScenario("tdoa")
_INSTANCE = paper_instance()
_PAPER_ENERGY = 700e3  # J
_SENSOR_NAMES = [f"sensor {m + 1}" for m in range(len(_INSTANCE["sensors"]))]


@cache  # several experiments look at the same flight
def _flight(max_energy: float, num_steps: int) -> dict[str, Any]:
    """The score and the plan of `bcd-pso`, and as `lead` the path of UAV 0."""
    result = _TDOA.fly("bcd-pso", _INSTANCE, max_energy=max_energy, num_steps=num_steps)
    return result | result["plan"] | {"lead": result["plan"]["paths"][:, 0]}


def _distances(lead: Array, sensors: Array) -> Array:
    """From each sensor to each waypoint."""
    return np.linalg.norm(lead - sensors[:, None], axis=-1)


def _draw_paths(axes: Axes, paths: dict[str, Array], instance: dict[str, Any] = _INSTANCE) -> None:
    for (label, path), color in zip(paths.items(), COLORS, strict=False):
        dashes = "--" if label == "700 kJ" else "-"  # it lies on the path at 500 kJ
        axes.plot(*path.T, color=color, label=label, linestyle=dashes)

    draw_points(axes, instance["sensors"], 18, "black", zorder=5, label="sensor")
    draw_ends(axes, instance["start"], instance["goal"])
    finish(axes, "x (m)", "y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize=8, loc="lower center", ncols=2)


def _best_formation(sensor: tuple[float, float]) -> tuple[Array, Array]:
    """The best of four swarms for one sensor while UAV 0 waits at the origin, and its CRLB by round."""
    lone = {"sensors": [sensor], "start": [0, 0], "goal": [0, 0]}
    config, instance = _TDOA.layouts(lone, num_sensors=1, uncertainty_radius=0)
    lead = np.zeros((config.num_waypoints, 2))

    swarms = [pso.place(config, instance, lead, np.random.default_rng(seed), 50, 200) for seed in range(4)]
    final_crlbs = [history[-1] for _, _, history in swarms]
    _, knots, history = swarms[np.argmin(final_crlbs)]
    return knots[1], history


def collection(quick: bool) -> Finding:
    flight = _flight(_PAPER_ENERGY, 100)
    straight = _TDOA.fly("straight", _INSTANCE, max_energy=_PAPER_ENERGY)
    shares = flight["schedule"]
    seconds = shares.sum(axis=0)

    claims = [
        no_test(
            "vacuous",
            "Every sensor uploads its 20 Mbit",
            measured("least data", flight["data"].min() / 1e6, "Mbit", low=20),
            measured("on a straight flight", straight["data"].min() / 1e6, "Mbit"),
            reason="The demand is so small that a flight which ignores the sensors meets it several times over.",
        ),
        judge(
            "UAV 0 is always linked, for a similar time to each sensor (Fig. 6)",
            always("full slots", shares.sum(axis=1) > 1 - 1e-6),
            measured("longest time over shortest", seconds.max() / seconds.min(), high=1.5),
        ),
    ]

    figure = _plot_collection("Data collection at 700 kJ (Fig. 6)", _INSTANCE, flight["paths"], shares)
    return Finding(claims, figure, {"seconds": seconds, "data": flight["data"]})


def _plot_collection(title: str, instance: dict[str, Any], paths: Array, shares: Array) -> Figure:
    figure, (path, schedule, rate) = panels(title, 3)
    _draw_paths(path, {"UAV 0": paths[:, 0]}, instance)

    slots = range(1, len(shares) + 1)
    schedule.stackplot(slots, shares.T, labels=_SENSOR_NAMES, colors=COLORS, step="mid")
    finish(schedule, "time (s)", "share of the slot", ylim=(0, 1.25))
    schedule.legend(fontsize=8, ncols=3, loc="upper center")

    config, arrays = _TDOA.layouts(instance)
    rates = link.rates(config.record, arrays, paths)
    served = np.where(shares > 1e-6, rates / 1e6, np.nan).T
    lines(rate, slots, dict(zip(_SENSOR_NAMES, served, strict=True)), "time (s)", "rate while served (Mbit/s)")
    return figure


def other_layouts(quick: bool) -> Finding:
    """The text says nothing of the sensors of Fig. 7, so random layouts stand in for them."""
    count = 3 if quick else 20
    runs = _TDOA.trials("bcd-pso", count, max_energy=_PAPER_ENERGY)
    shares = runs["schedule"]
    seconds = shares.sum(axis=1)

    to_nearest = np.empty(count)
    for k, (paths, own_shares) in enumerate(zip(runs["paths"], shares, strict=True)):
        nearest = _distances(paths[1:, 0], _TDOA.sample(k)["sensors"]).argmin(axis=0)
        to_nearest[k] = 100 * own_shares[range(len(nearest)), nearest].sum() / own_shares.sum()

    claims = [
        judge(
            "On another layout too, UAV 0 is always linked, for a similar time to each sensor (Fig. 7)",
            always("full slots", shares.sum(axis=2) > 1 - 1e-6),
            measured("longest time over shortest", mean(seconds.max(axis=1) / seconds.min(axis=1)), high=1.5),
            cause="A sensor that the flight passes at a distance needs longer for the same data.",
        ),
        judge(
            "A sensor sleeps until UAV 0 comes near (Figs. 6, 7)",
            measured("time given to the nearest sensor", mean(to_nearest), "%", low=80),
            cause="Where sensors stand close together, one that is not the nearest has nearly the same rate.",
        ),
    ]

    title = "Data collection on a random layout, at 700 kJ (Fig. 7)"
    figure = _plot_collection(title, _TDOA.sample(0), runs["paths"][0], shares[0])
    return Finding(claims, figure, {"seconds": seconds, "to_nearest": to_nearest})


def duration(quick: bool) -> Finding:
    flights = {f"{steps} s": _flight(_PAPER_ENERGY, steps) for steps in (50, 100, 200)}
    closest = np.array([_distances(flight["lead"], _INSTANCE["sensors"]).min(axis=1) for flight in flights.values()])
    bits = np.array([flight["data"] for flight in flights.values()])

    short_approach, _, long_approach = closest.mean(axis=1)
    near_over_far = percent_above(bits[0, closest[0].argmin()], bits[0, closest[0].argmax()])
    claims = [
        judge(
            "With more time, UAV 0 flies closer to the sensors (Fig. 8)",
            measured("mean closest approach in 200 s", round(long_approach, 1), "m", high=short_approach / 2),
            measured("in 50 s", short_approach, "m"),
        ),
        judge(
            "Sensors near the path upload more (Fig. 9)",
            measured("nearest against farthest, in 50 s", near_over_far.round(2), "%", low=1),
            cause="An optimal max-min schedule gives every sensor the same. The paper's is probably rounded.",
        ),
    ]

    figure, (paths, amounts) = panels("Three mission times, at 700 kJ (Figs. 8 and 9)", 2)
    _draw_paths(paths, {name: flight["lead"] for name, flight in flights.items()})
    sensors = range(1, len(_SENSOR_NAMES) + 1)
    megabits = dict(zip(flights, bits / 1e6, strict=True))
    lines(amounts, sensors, megabits, "sensor", "data (Mbit)", ylim=(0, 1.4 * bits.max() / 1e6))

    ratios = [flight["data_ratio"] for flight in flights.values()]
    return Finding(claims, figure, {"closest": closest, "data": bits, "data_ratio": ratios})


def energy(quick: bool) -> Finding:
    flights = {kj: _flight(1e3 * kj, 100) for kj in (15, 20, 25, 35, 500, 700)}
    speeds = {kj: model.moves(flight["lead"]) for kj, flight in flights.items()}
    lengths = np.array([speed.sum() for speed in speeds.values()])

    claims = [
        no_test(
            "calibrated",
            "With more energy, UAV 0 flies faster and farther (Figs. 10, 11)",
            always("steps up from 15 to 35 kJ", np.diff(lengths[:4]) > 0),
            reason="We chose these limits so that they bind. At the paper's own, the next row fails.",
        ),
        judge(
            "It flies faster on 700 kJ than on 500 kJ (Fig. 11)",
            measured("gain in speed", percent_above(speeds[700].mean(), speeds[500].mean()).round(2), "%", low=1),
            measured("energy used", flights[700]["energy"][0] / 1e3, "kJ"),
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


def _observation_offsets(paths: Array, sensors: Array) -> Array:
    """How far each auxiliary is from UAV 0 when that is nearest to each sensor."""
    waypoints = _distances(paths[:, 0], sensors).argmin(axis=1).clip(2, len(paths) - 3)
    formations = paths[waypoints]
    return np.linalg.norm(formations[:, 1:] - formations[:, :1], axis=-1)


def observation_points(quick: bool) -> Finding:
    count = 3 if quick else 20
    runs = _TDOA.trials("bcd-pso", count)
    crlbs = {"bcd-pso": runs["objective"], "tour": _TDOA.trials("tour", count)["objective"]}
    offsets = np.array([_observation_offsets(runs["paths"][k], _TDOA.sample(k)["sensors"]) for k in range(count)])
    formation, history = _best_formation((20, 100))

    claims = [
        no_test(
            "vacuous",
            "Three UAVs locate the sensors well (Fig. 12)",
            measured("median RMSE", median(np.sqrt(crlbs["bcd-pso"])), "m", high=10),
            measured("a plain tour's", median(np.sqrt(crlbs["tour"])), "m"),
            reason="The error is in proportion to a noise that we had to assume, and a plain tour passes too.",
        ),
        judge(
            "The auxiliaries observe from the edge of their range (Figs. 5, 12)",
            measured("offsets over 49 m", mean(100 * (offsets > 49).mean(axis=(1, 2))), "%", low=90),
            measured("the least in Fig. 5's case", np.linalg.norm(formation[1:], axis=1).min(), "m", low=49),
            cause="Where the energy limit binds, an auxiliary cannot afford the widest formation.",
        ),
    ]

    figure, (flight, rounds, spread) = panels("Observation points (Figs. 5 and 12)", 3, height=5.0)
    _TDOA.show(flight, "700 kJ", _INSTANCE, _flight(_PAPER_ENERGY, 100)["plan"], max_energy=_PAPER_ENERGY)
    title = "the swarm, for a sensor at (20, 100) m"
    lines(rounds, range(1, len(history) + 1), {"CRLB": history}, "round", "CRLB (m²)", title=title)
    boxes(spread, crlbs, "mean CRLB (m²)", yscale="log", title=f"{count} random instances, 25 kJ")

    data = {
        "objective": crlbs,
        "offsets": offsets,
        **{key: runs[key] for key in ("feasible", "data_ratio", "data")},
        "seconds": runs["schedule"].sum(axis=1),
        "formation": formation,
        "lone_crlb": history[-1],
    }
    return Finding(claims, figure, data)


def _squared_errors(variances: Array, draws: int) -> Array:
    """Those of the Gauss-Newton estimator on the flight at 700 kJ, by draw, sensor and noise variance."""
    paths = _flight(_PAPER_ENERGY, 100)["paths"]
    sensors = _INSTANCE["sensors"]
    formations = paths[_distances(paths[:, 0], sensors).argmin(axis=1)]
    unit_noise = np.random.default_rng(0).normal(size=(draws, 2))

    squares = np.empty((draws, len(sensors), len(variances)))
    for k, variance in enumerate(variances):
        config, _ = _TDOA.layouts(_INSTANCE, tdoa_std=variance**0.5)
        noise = unit_noise @ np.linalg.cholesky(estimator.noise_covariance(config)).T
        for m, (uavs, sensor) in enumerate(zip(formations, sensors, strict=True)):
            differences, _ = estimator.range_differences(config, uavs, sensor)
            found = estimator.locate(config, uavs, differences + noise, sensor)
            squares[:, m, k] = ((found - sensor) ** 2).sum(axis=1)
    return squares


def _growth(mean_squares: Array) -> tuple[float, float]:
    """The RMSE's rise in the second decade of the variance over that in the first, and its exponent."""
    low, middle, high = np.sqrt(mean_squares).mean(axis=0)[::4]
    return (high - middle) / (middle - low), np.log10(high / low) / 2


def error(quick: bool) -> Finding:
    distances = range(10, 101, 10)
    by_distance = np.sqrt([_best_formation((distance, 0))[1][-1] for distance in distances])
    near_slope = (by_distance[3] - by_distance[0]) / 30
    mean_slope = (by_distance[-1] - by_distance[0]) / 90

    variances = np.logspace(-1, 1, 9)
    squares = _squared_errors(variances, draws=2000)
    by_noise = np.sqrt(squares.mean(axis=0))
    growth = estimate(_growth, squares)

    claims = [
        judge(
            "The RMSE rises almost linearly from 10 to 100 m away (Fig. 3)",
            measured("rise", percent_above(by_distance[-1], by_distance[0]), "%", low=10),
            measured("slope up to 40 m over the mean slope", near_slope / mean_slope, low=0.5, high=1.5),
            cause="The best formation can still surround a near sensor. The paper does not state its formation.",
        ),
        judge(
            "The error grows as the logarithm of the noise variance (Fig. 12)",
            measured("rise in the second decade over the first", growth[0], low=0.8, high=1.2),
            measured("exponent of a power law", growth[1]),
            cause="It grows as the square root, which looks much the same on linear axes.",
        ),
    ]

    figure, (left, right) = panels("Positioning error (Figs. 3 and 12)", 2)
    label = "ground distance from UAV 0 (m)"
    lines(left, distances, {"RMSE": by_distance}, label, "√CRLB (m)", title="the best formation")
    series = dict(zip(_SENSOR_NAMES, by_noise, strict=True))
    title = f"Gauss-Newton estimates, {len(squares)} draws"
    lines(right, variances, series, "noise variance (m²)", "RMSE (m)", title=title)

    data = {"distances": distances, "by_distance": by_distance, "variances": variances, "by_noise": by_noise}
    return Finding(claims, figure, data)


EXPERIMENTS = collection, other_layouts, duration, energy, observation_points, error
