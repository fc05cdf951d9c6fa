"""The experiments of Zhou et al. 2024, Sec. 5. The paper's sweeps are in its figures only, so the grids are ours."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from uavgym.baselines.reliability import frontier as trace_frontier
from uavgym.baselines.reliability.jom import Options
from uavgym.baselines.reliability.programme import Programme
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import Reading, about, always, judge, percent_above, printed
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import COLORS, finish, lines, panels
from uavgym.scenarios.drawing import draw_ends, draw_points
from uavgym.scenarios.reliability import paper_instance
from uavgym.scenarios.reliability.flight import integrate

_LAB = ConfiguredScenario("reliability")
_METHODS, _RIVALS, _ENERGY = ("JOM", "MPT", "ADT", "MAT"), ("ADT", "MAT", "MPT"), "energy (kJ)"
_FULL_POWER = (
    "Transmission is under a thousandth of the energy, so full power is optimal and MPT equals JOM. "
    "The paper's MPT runs may have stopped early."
)
_EVEN_BITS = f"{_FULL_POWER} With even bits, ADT and MAT often cannot meet the threshold at all."


def _instance(**settings: Any) -> dict[str, Any]:
    """The paper's, with Eq. 20 solved afresh: asked for certainty, `mpt` gives its most reliable plan."""
    instance = paper_instance(**settings)
    most = _LAB.fly("mpt", instance | {"min_reliability": 1.0}, **settings)["reliability"]
    solved = (1 - _LAB.layouts(instance, **settings)[0].epsilon) * most
    return instance | {"min_reliability": max(solved, instance["min_reliability"])}


@cache  # the sweeps cross at the paper's own setting
def _energies(config: Any) -> list[float]:
    settings = config.model_dump()
    instance = _instance(**settings)
    results = [_LAB.fly(name.lower(), instance, **settings) for name in _METHODS]
    return [result["objective"] if result["feasible"] else np.nan for result in results]


def _sweep(key: str, values: Sequence[float], **settings: Any) -> dict[str, Array]:
    """Each method's energy, or NaN where it misses the threshold."""
    configs = (_LAB.layouts(paper_instance(), **{key: value}, **settings)[0] for value in values)
    return dict(zip(_METHODS, np.array([_energies(config) for config in configs]).T, strict=True))


def _saving(energies: dict[str, Array], rival: str) -> float:
    """JOM's mean saving in percent, over the points at which both are feasible."""
    savings = 100 * (1 - energies["JOM"] / energies[rival])
    return np.nan if np.isnan(savings).all() else round(float(np.nanmean(savings)), 2)


def _against_all(energies: dict[str, Array], claimed: float) -> list[Reading]:
    """For the sweeps at ε = 0.01, where only MPT is feasible throughout."""
    return [
        about("below MPT", _saving(energies, "MPT"), "%", claimed),
        Reading("below ADT, where that is feasible", _saving(energies, "ADT"), "%"),
        Reading("points at which it is", 100 * np.isfinite(energies["ADT"]).mean(), "%"),
    ]


def _plot(title: str, values: Sequence[float], label: str, energies: dict[str, Array]) -> Any:
    figure, (axes,) = panels(title)
    kilojoules = {name: energy / 1e3 for name, energy in energies.items()}
    lines(axes, values, kilojoules, label, _ENERGY, title="no point is drawn where a method misses the threshold")
    return figure


@cache
def _frontier() -> list[dict[str, Any]]:
    return trace_frontier(paper_instance(), (0.1, 0.05, 0.02, 0.01, 0.001), "jom")


def trajectories(quick: bool) -> Finding:
    scattered = _LAB.sample(0, preset="hard")
    cases = {
        "the paper's four stations": (paper_instance(), _frontier()),
        "eight scattered stations": (scattered, trace_frontier(scattered, (0.1, 0.05, 0.01), preset="hard")),
    }
    figure, pair = panels("Flights by ε (Figs. 4 and 6)", 2, height=4.6)
    distances = dict[str, list[float]]()
    for axes, (title, (instance, points)) in zip(pair, cases.items(), strict=True):
        (config, arrays), distances[title] = _LAB.layouts(instance), []
        for point in points:
            track = integrate(config.record, arrays, point["plan"]["accelerations"])[0]
            offsets = track[:-1, None, :2] - arrays.base_stations[:, :2]
            distances[title].append(np.linalg.norm(offsets, axis=-1).min(axis=1).mean())
            color = COLORS[[p["epsilon"] for p in _frontier()].index(point["epsilon"])]
            axes.plot(*track[:, :2].T, color=color, label=f"ε = {point['epsilon']}")
        draw_points(axes, arrays.base_stations, 130, "black", "2", zorder=5, label="base station")
        draw_ends(axes, arrays.start_position, arrays.goal_position)
        finish(axes, "x (m)", "y (m)", title=title)
        axes.set_aspect("equal", adjustable="datalim")
    programme = Programme(*_LAB.layouts(paper_instance()), Options().iterations)
    end, energies = programme.least_energy(programme.start()), [point["objective"] for point in _frontier()]
    claims = [
        judge(
            "A smaller ε draws the flight to the stations, and costs more energy (Figs. 4 to 6)",
            always("steps nearer", np.concatenate([np.diff(values) < 0 for values in distances.values()])),
            always("steps up in energy", np.diff(energies) > 0),
        ),
        judge(
            "The solver converges within about 100 iterations (Fig. 2)",
            Reading("iterations", end.iterations if end.converged else np.nan, high=120),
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
            Reading("spread", percent_above(jom.max(), jom.min()), "%", high=5),
        ),
        judge(
            "Over the heights, JOM is 12.1% below ADT, MAT and MPT (Fig. 9)",
            *(about(rival, _saving(energies, rival), "%", 12.1) for rival in _RIVALS),
            cause=_FULL_POWER,
        ),
    ]
    figure = _plot("Energy against the height (Fig. 9)", heights, "height (m)", energies)
    return Finding(claims, figure, {"heights": heights, "energies": energies})


def load(quick: bool) -> Finding:
    loads = (20, 30, 32) if quick else (20, 25, 28, 30, 32, 35)
    energies = _sweep("data_bits", [1e6 * megabits for megabits in loads])
    savings = zip(_RIVALS, (33.71, 33.14, 17.58), strict=True)
    claims = [
        judge("More data costs more energy (Fig. 10)", always("steps up", np.diff(energies["JOM"]) > 0)),
        judge(
            "Over the loads, JOM is 33.71%, 33.14% and 17.58% below ADT, MAT and MPT (Fig. 10)",
            *(about(rival, _saving(energies, rival), "%", claimed) for rival, claimed in savings),
            Reading("ADT at 32 Mbit", 100 * (1 - energies["JOM"] / energies["ADT"])[loads.index(32)], "%"),
            cause=f"The gain on ADT and MAT climbs steeply with the load, so its mean hangs on the grid. {_FULL_POWER}",
        ),
    ]
    figure = _plot("Energy against the data load (Fig. 10)", loads, "data (Mbit)", energies)
    return Finding(claims, figure, {"loads": loads, "energies": energies})


def mission_time(quick: bool) -> Finding:
    seconds = (30, 40) if quick else (30, 35, 40)
    energies = _sweep("num_steps", [2 * time for time in seconds], epsilon=0.01)
    claims = [
        judge(
            "A longer mission costs more energy (Fig. 11)",
            always("steps up", np.diff(energies["JOM"]) > 0),
            Reading("40 s against 30 s", percent_above(energies["JOM"][-1], energies["JOM"][0]), "%"),
            cause="More slots also ease the link, so the UAV need not linger over a station.",
        ),
        judge(
            "Over the mission times, JOM is 17.97% below the others (Fig. 11)",
            *_against_all(energies, 17.97),
            cause=_EVEN_BITS,
        ),
    ]
    figure = _plot("Energy against the mission time, at ε = 0.01 (Fig. 11)", seconds, "mission time (s)", energies)
    return Finding(claims, figure, {"seconds": seconds, "energies": energies})


def path_loss(quick: bool) -> Finding:
    exponents = (2.5, 2.75) if quick else (2.5, 2.6, 2.75, 2.9, 3.0)
    energies = _sweep("path_loss_exponent", exponents, epsilon=0.01)
    claims = [
        judge(
            "Over the path-loss exponents, JOM is 43.37% below the others (Fig. 12)",
            *_against_all(energies, 43.37),
            cause=_EVEN_BITS,
        )
    ]
    figure = _plot("Energy against the path loss, at ε = 0.01 (Fig. 12)", exponents, "path-loss exponent", energies)
    return Finding(claims, figure, {"exponents": exponents, "energies": energies})


def frontier(quick: bool) -> Finding:
    """Each rival is set beside JOM at the rival's own reliability; the frontier's slope turns the gap into one in R."""
    instance, keys = paper_instance(), ("objective", "reliability")
    rivals = {name: _LAB.fly(name.lower(), instance) for name in ("WT", "FT")}
    matched = {
        name: _LAB.fly("jom", instance | {"min_reliability": rival["reliability"]}) for name, rival in rivals.items()
    }
    energies, reliabilities = np.array(sorted([p[key] for key in keys] for p in (*_frontier(), *matched.values()))).T
    gains = {
        name: round(percent_above(np.interp(rival["objective"], energies, reliabilities), rival["reliability"]), 2)
        for name, rival in rivals.items()
    }
    claims = [
        judge(
            "At equal energy, JOM is 7.53% more reliable than WT and FT (Fig. 14)",
            *(about(name, gain, "%", 7.53) for name, gain in gains.items()),
            cause="An optimum of a weighted sum or of a ratio lies on the frontier too. The paper's runs of them "
            "may have met worse local optima.",
        )
    ]
    figure, (axes,) = panels("The frontier of energy and reliability (Figs. 5 and 14)")
    for (name, rival), marker, color in zip(rivals.items(), "sD", COLORS[1:], strict=False):
        axes.plot(rival["objective"] / 1e3, rival["reliability"], marker, color=color, label=name, zorder=3)
    lines(axes, energies / 1e3, {"JOM": reliabilities}, _ENERGY, "reliability")
    data = {
        "frontier": [{key: point[key] for key in ("epsilon", "feasible", *keys)} for point in _frontier()],
        "rivals": {name: {key: rival[key] for key in keys} for name, rival in rivals.items()},
        "matched": {name: point["objective"] for name, point in matched.items()},
    }
    return Finding(claims, figure, data)


EXPERIMENTS = trajectories, height, load, mission_time, path_loss, frontier
