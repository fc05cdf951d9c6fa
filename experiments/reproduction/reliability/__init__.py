"""The experiments of Zhou et al. 2024, Sec. 5. The paper's sweeps are in its figures only, so the grids are ours.

The instances are fixed and the solvers draw nothing, so no figure in this file has a sampling error.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavgym.baselines.reliability import frontier as trace_frontier
from uavgym.baselines.reliability.jom import Options
from uavgym.baselines.reliability.programme import Programme
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import Reading, about, always, judge, measured, printed
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import COLORS, finish, lines, panels
from uavgym.experiments.reproduction.reliability.solver import convergence, iteration_time
from uavgym.experiments.reproduction.sampling import percent_above
from uavgym.scenarios.drawing import draw_ends, draw_points
from uavgym.scenarios.reliability import paper_instance
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.flight import integrate

_RELIABILITY = ConfiguredScenario("reliability")
_METHODS = ("JOM", "MPT", "ADT", "MAT")
_RIVALS = ("ADT", "MAT", "MPT")
_EPSILONS = (0.1, 0.05, 0.02, 0.01, 0.001)
_GIVEN_UP = 0.01  # a reliability below this is no link at all
_ENERGY = "energy (kJ)"
_FULL_POWER = (
    "Transmission is under a thousandth of the energy, so full power is optimal and MPT equals JOM. "
    "The paper's MPT runs may have stopped early."
)
_EVEN_BITS = f"{_FULL_POWER} With even bits, ADT and MAT often cannot meet the threshold at all."


def _instance(**settings: Any) -> dict[str, Any]:
    """The paper's, with Eq. 20 solved afresh: asked for certainty, `mpt` gives its most reliable plan."""
    instance = paper_instance(**settings)
    config, _ = _RELIABILITY.layouts(instance, **settings)
    most_reliable = _RELIABILITY.fly("mpt", instance | {"min_reliability": 1.0}, **settings)

    threshold = (1 - config.epsilon) * most_reliable["reliability"]
    return instance | {"min_reliability": max(threshold, instance["min_reliability"])}


@cache  # the sweeps cross at the paper's own setting
def _energies(config: Config) -> list[float]:
    settings = config.model_dump()
    instance = _instance(**settings)
    results = [_RELIABILITY.fly(name.lower(), instance, **settings) for name in _METHODS]
    return [result["objective"] if result["feasible"] else np.nan for result in results]


def _sweep(key: str, values: Sequence[float], **settings: Any) -> dict[str, Array]:
    """Each method's energy, or NaN where it misses the threshold."""
    rows = []
    for value in values:
        config, _ = _RELIABILITY.layouts(paper_instance(), **{key: value}, **settings)
        rows.append(_energies(config))
    return dict(zip(_METHODS, np.array(rows).T, strict=True))


def _savings(energies: dict[str, Array], rival: str) -> Array:
    """JOM's saving in percent, at each point."""
    return 100 * (1 - energies["JOM"] / energies[rival])


def _mean_saving(energies: dict[str, Array], rival: str) -> float:
    """Over the points at which both methods are feasible."""
    savings = _savings(energies, rival)
    if np.isnan(savings).all():
        return np.nan
    return round(float(np.nanmean(savings)), 2)


def _against_all(energies: dict[str, Array], claimed: float) -> list[Reading]:
    """For the sweeps at ε = 0.01, where only MPT is feasible throughout."""
    return [
        about("below MPT", _mean_saving(energies, "MPT"), "%", claimed),
        measured("below ADT, where that is feasible", _mean_saving(energies, "ADT"), "%"),
        measured("points at which it is", 100 * np.isfinite(energies["ADT"]).mean(), "%"),
    ]


def _plot_sweep(title: str, values: Sequence[float], label: str, energies: dict[str, Array]) -> Figure:
    figure, (axes,) = panels(title)
    kilojoules = {name: energy / 1e3 for name, energy in energies.items()}
    lines(axes, values, kilojoules, label, _ENERGY, title="no point is drawn where a method misses the threshold")
    return figure


@cache
def _frontier() -> list[dict[str, Any]]:
    return trace_frontier(paper_instance(), _EPSILONS, "jom")


def _draw_flights(axes: Axes, title: str, instance: dict[str, Any], points: list[dict[str, Any]]) -> list[float]:
    """Draw the flight at each point of a frontier, and give its mean ground distance from the nearest station."""
    config, arrays = _RELIABILITY.layouts(instance)
    distances = []
    for point in points:
        track = integrate(config.record, arrays, point["plan"]["accelerations"])[0]
        offsets = track[:-1, None, :2] - arrays.base_stations[:, :2]
        distances.append(np.linalg.norm(offsets, axis=-1).min(axis=1).mean())

        epsilon = point["epsilon"]
        axes.plot(*track[:, :2].T, color=COLORS[_EPSILONS.index(epsilon)], label=f"ε = {epsilon}")

    draw_points(axes, arrays.base_stations, 130, "black", "2", zorder=5, label="base station")
    draw_ends(axes, arrays.start_position, arrays.goal_position)
    finish(axes, "x (m)", "y (m)", title=title)
    axes.set_aspect("equal", adjustable="datalim")
    return distances


def trajectories(quick: bool) -> Finding:
    scattered = _RELIABILITY.sample(0, preset="hard")
    cases = {
        "the paper's four stations": (paper_instance(), _frontier()),
        "eight scattered stations": (scattered, trace_frontier(scattered, (0.1, 0.05, 0.01), preset="hard")),
    }

    figure, pair = panels("Flights by ε (Figs. 4 and 6)", 2, height=4.6)
    distances = {title: _draw_flights(axes, title, *cases[title]) for axes, title in zip(pair, cases, strict=True)}
    energies = [point["objective"] for point in _frontier()]

    config, instance = _RELIABILITY.layouts(paper_instance())
    programme = Programme(config, instance, Options().iterations)
    end = programme.least_energy(programme.start())

    claims = [
        judge(
            "A smaller ε draws the flight to the stations, and costs more energy (Figs. 4 to 6)",
            always("steps nearer", np.concatenate([np.diff(values) < 0 for values in distances.values()])),
            always("steps up in energy", np.diff(energies) > 0),
        ),
        judge(
            "The solver converges within about 100 iterations (Fig. 2)",
            measured("iterations", end.iterations if end.converged else np.nan, high=120),
        ),
    ]
    return Finding(claims, figure, {"distances": distances, "iterations": end.iterations})


def height(quick: bool) -> Finding:
    heights = (40, 50, 100) if quick else (40, 50, 60, 80, 100)
    energies = _sweep("altitude", heights)
    jom = energies["JOM"]

    claims = [
        judge(
            "JOM needs about 13512 J, nearly whatever the height (Fig. 9)",
            printed("mean", jom.mean(), "J", 13512, 270, digits=5),
            measured("spread", percent_above(jom.max(), jom.min()), "%", high=5),
        ),
        judge(
            "Over the heights, JOM is 12.1% below ADT, MAT and MPT (Fig. 9)",
            *(about(rival, _mean_saving(energies, rival), "%", 12.1) for rival in _RIVALS),
            cause=f"The gain on ADT and MAT falls with the height, so its mean hangs on the grid. {_FULL_POWER}",
        ),
    ]

    figure = _plot_sweep("Energy against the height (Fig. 9)", heights, "height (m)", energies)
    return Finding(claims, figure, {"heights": heights, "energies": energies})


def load(quick: bool) -> Finding:
    loads = (20, 30, 32) if quick else (20, 25, 28, 30, 32, 35)  # Mbit
    energies = _sweep("data_bits", [1e6 * megabits for megabits in loads])
    claimed = {"ADT": 33.71, "MAT": 33.14, "MPT": 17.58}

    claims = [
        judge("More data costs more energy (Fig. 10)", always("steps up", np.diff(energies["JOM"]) > 0)),
        judge(
            "Over the loads, JOM is 33.71%, 33.14% and 17.58% below ADT, MAT and MPT (Fig. 10)",
            *(about(rival, _mean_saving(energies, rival), "%", claimed[rival]) for rival in _RIVALS),
            measured("ADT at 32 Mbit", _savings(energies, "ADT")[loads.index(32)], "%"),
            cause=f"The gain on ADT and MAT climbs steeply with the load, so its mean hangs on the grid. {_FULL_POWER}",
        ),
    ]

    figure = _plot_sweep("Energy against the data load (Fig. 10)", loads, "data (Mbit)", energies)
    return Finding(claims, figure, {"loads": loads, "energies": energies})


def mission_time(quick: bool) -> Finding:
    seconds = (30, 40) if quick else (30, 35, 40)
    energies = _sweep("num_steps", [2 * time for time in seconds], epsilon=0.01)
    jom = energies["JOM"]

    claims = [
        judge(
            "A longer mission costs more energy (Fig. 11)",
            always("steps up", np.diff(jom) > 0),
            measured("40 s against 30 s", percent_above(jom[-1], jom[0]), "%"),
            cause="More slots also ease the link, so the UAV need not linger over a station.",
        ),
        judge(
            "Over the mission times, JOM is 17.97% below the others (Fig. 11)",
            *_against_all(energies, 17.97),
            cause=_EVEN_BITS,
        ),
    ]

    title = "Energy against the mission time, at ε = 0.01 (Fig. 11)"
    figure = _plot_sweep(title, seconds, "mission time (s)", energies)
    return Finding(claims, figure, {"seconds": seconds, "energies": energies})


def path_loss(quick: bool) -> Finding:
    exponents = (2.5, 2.75) if quick else (2.5, 2.6, 2.75, 2.9, 3.0)
    energies = _sweep("path_loss_exponent", exponents, epsilon=0.01)

    claim = judge(
        "Over the path-loss exponents, JOM is 43.37% below the others (Fig. 12)",
        *_against_all(energies, 43.37),
        cause=_EVEN_BITS,
    )

    title = "Energy against the path loss, at ε = 0.01 (Fig. 12)"
    figure = _plot_sweep(title, exponents, "path-loss exponent", energies)
    return Finding([claim], figure, {"exponents": exponents, "energies": energies})


def frontier(quick: bool) -> Finding:
    """Each rival is set beside JOM at the rival's own reliability; the frontier's slope turns the gap into one in R."""
    instance = paper_instance()
    weights = (1e-4, 1e-2, 0.9) if quick else (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.5, 0.9)
    rivals = {
        "WT": _points([_RELIABILITY.fly("wt", instance, options={"weight": weight}) for weight in weights]),
        "FT": _points([_RELIABILITY.fly("ft", instance)]),
    }
    matched = {
        name: _points([_RELIABILITY.fly("jom", instance | {"min_reliability": least}) for least in points[:, 1]])
        for name, points in rivals.items()
    }

    jom = np.vstack([_points(_frontier()), *matched.values()])
    energies, reliabilities = jom[jom[:, 0].argsort()].T

    def gain(name: str, extra_energy: float = 0.0) -> float:
        """The mean in percent. A plan that gives up the link is left out, since any gain on it is boundless."""
        energy, reliability = rivals[name][rivals[name][:, 1] > _GIVEN_UP].T
        reached = np.interp((1 + extra_energy) * energy, energies, reliabilities)
        return round(float(percent_above(reached, reliability).mean()), 2)

    giving_up = np.array(weights)[rivals["WT"][:, 1] <= _GIVEN_UP]
    savings = -percent_above(rivals["WT"][:, 0], matched["WT"][:, 0])
    claims = [
        judge(
            "At equal energy, JOM is 7.53% more reliable than WT and FT (Fig. 14)",
            *(about(name, gain(name), "%", 7.53) for name in rivals),
            measured("WT, if JOM may spend 1% more", gain("WT", 0.01), "%"),
            cause="An optimum of a weighted sum or of a ratio lies on the frontier too. The frontier is steep, so a "
            "gain of that size appears if the energies are only nearly equal.",
        ),
        judge(
            "No weight from 0.0001 to 0.9 takes WT beyond JOM's frontier (Fig. 14)",
            measured("the most energy that WT saves at equal reliability", savings.max().round(3), "%", high=0.1),
            measured("the least weight at which it gives up the link", giving_up.min(initial=1), digits=1),
        ),
    ]

    figure, (whole, knee) = panels("The frontier of energy and reliability (Figs. 5 and 14)", 2)
    zoom = {"xlim": (0.99 * energies[0] / 1e3, 1.15 * energies[0] / 1e3), "title": "its knee, where WT and FT lie"}
    for axes, style in ((whole, {}), (knee, zoom)):
        for (name, points), marker, color in zip(rivals.items(), "sD", COLORS[1:], strict=False):
            axes.plot(points[:, 0] / 1e3, points[:, 1], marker, color=color, label=name, zorder=3, markersize=4)
        lines(axes, energies / 1e3, {"JOM": reliabilities}, _ENERGY, "reliability", **style)

    keys = ("epsilon", "feasible", "objective", "reliability")
    data = {
        "frontier": [{key: point[key] for key in keys} for point in _frontier()],
        "rivals": {name: dict(zip(keys[2:], points[0], strict=True)) for name, points in rivals.items()},
        "matched": {name: points[0, 0] for name, points in matched.items()},
        "sweep": {"weights": weights, "WT": rivals["WT"], "JOM": matched["WT"]},
    }
    return Finding(claims, figure, data)


def _points(results: Sequence[dict[str, Any]]) -> Array:
    """A row of the energy and the reliability for each plan."""
    return np.array([(result["objective"], result["reliability"]) for result in results])


EXPERIMENTS = trajectories, convergence, height, load, mission_time, path_loss, iteration_time, frontier
