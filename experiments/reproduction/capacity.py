"""The experiments of Yan et al. 2023, Sec. IV. Users are at rest unless stated, and each seed draws an instance."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from uavgym.baselines.capacity import ga, gsda, signalling_overhead
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import Reading, about, always, judge, percent_above, printed
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import COLORS, lines, panels
from uavgym.scenarios.capacity.model import start_positions
from uavgym.scenarios.capacity.predictor import past, predict
from uavgym.scenarios.capacity.zones import make_grid

_LAB = ConfiguredScenario("capacity", num_steps=1)
_CAPACITY, _UNIT, _ROWS = "capacity (bit/s/Hz)", "bit/s/Hz", ("x", "y", "height")
_ITERATIONS = range(11)
# Table IV: the step sizes of the three rows, and the sub-iterations that each needs.
_TABLE_IV = {
    (1500, 1500, 1000): (47, 61, 211),
    (1000, 1000, 500): (87, 53, 163),
    (500, 500, 300): (84, 105, 183),
    (100, 100, 100): (183, 196, 370),
}
_CUT_OFF = 1000  # sub-iterations


def _start(seed: int, **settings: Any) -> tuple[Any, Any, Array, Array]:
    """The config, grid, users and UAVs that a search begins with."""
    config, instance = _LAB.layouts(_LAB.sample(seed, **settings), **settings)
    grid = make_grid(config)
    return config, grid, instance.users[0], start_positions(config, grid)


def _curve(iterate: Callable[..., Any], options: Any, seed: int, iterations: int, **settings: Any) -> Array:
    """The capacity, and the share of users below P_min, at the start and after each iteration."""
    state, instance, rng, points = (
        _start(seed, **settings),
        _LAB.sample(seed, **settings),
        np.random.default_rng(seed),
        [],
    )
    for k in range(iterations + 1):
        if k:
            iterate(*state, rng, options)
        result = _LAB.score(instance, {"positions": state[3][None]}, **settings)
        points.append((result["objective"], result["outage"]))
    return np.array(points).T


def _iterate(config: Any, grid: Any, users: Array, uavs: Array, rng: Any, options: Any, traced: bool = False) -> Any:
    return [gsda.update_row(config, grid, users, uavs, axis, rng, options, traced) for axis in range(3)]


@cache  # several experiments compare with the plain runs
def _gsda_curve(seed: int, options: gsda.Options, **settings: Any) -> Array:
    return _curve(_iterate, options, seed, _ITERATIONS[-1], **settings)


def _gsda(count: int, options: Any = None, **settings: Any) -> Array:
    """The capacities and the outages, each by seed and iteration."""
    return np.stack([_gsda_curve(seed, gsda.Options(**options or {}), **settings) for seed in range(count)], axis=1)


def _traces(seed: int, **options: Any) -> list[gsda.Trace]:
    """Those of the three rows in the first iteration."""
    return _iterate(*_start(seed), np.random.default_rng(seed), gsda.Options(**options), traced=True)


def _settling(trace: gsda.Trace) -> float:
    """The paper's stopping rule: the last sub-iteration in which a UAV's copy or its F_j moves by 0.01, on average."""
    moves = np.linalg.norm(np.diff(trace.copies, axis=0), axis=-1)
    restless = np.maximum(moves, np.abs(np.diff(trace.capacities, axis=0))) >= 0.01
    return float((restless * np.arange(1, len(restless) + 1)[:, None]).max(axis=0).mean())


def consensus(quick: bool) -> Finding:
    count = 2 if quick else 10
    runs = [_traces(seed) for seed in range(count)]
    spreads = [np.mean([run[axis].copies[-1].std(axis=0) for run in runs]) for axis in range(3)]
    needed = np.mean(
        [
            [
                list(map(_settling, _traces(seed, step_sizes=steps, sub_iterations=(_CUT_OFF,) * 3)))
                for steps in _TABLE_IV
            ]
            for seed in range(count)
        ],
        axis=0,
    )
    cause = "Under the printed rule the steps of x and y rarely shrink, so those copies keep moving."
    claims = [
        judge(
            "The UAVs' copies of each row converge to one (Figs. 6, 7)",
            *(Reading(f"their spread in {row}", s, "m", high=5) for row, s in zip(_ROWS, spreads, strict=True)),
            cause=cause,
        ),
        judge(
            "Table IV: a row settles in 47 to 370 sub-iterations",
            *(
                about(f"{row}, mean count up to {_CUT_OFF}", ours, "", claimed)
                for row, ours, claimed in zip(_ROWS, needed.mean(0), np.mean([*_TABLE_IV.values()], 0), strict=True)
            ),
            cause=cause,
        ),
    ]
    figure, grid = panels("The first iteration of GSDA on one instance (Figs. 6 and 7)", 6)
    for trace, row, above, below in zip(runs[0], _ROWS, grid, grid[3:], strict=False):
        steps = range(len(trace.copies))
        lines(above, steps, {row: trace.capacities.sum(axis=1)}, "sub-iteration", f"own {_CAPACITY}, summed", title=row)
        means, deviations = (statistic(trace.copies[..., [1, 4, 8]], axis=1).T for statistic in (np.mean, np.std))
        for mean, deviation, color in zip(means, deviations, COLORS, strict=False):
            below.fill_between(steps, mean - deviation, mean + deviation, color=color, alpha=0.2, linewidth=0)
        copies = dict(zip(("UAV 2", "UAV 5", "UAV 9"), means, strict=True))
        lines(below, steps, copies, "sub-iteration", f"{row} (m), mean ± sd of the copies")
    return Finding(claims, figure, {"spreads": spreads, "step_sizes": list(_TABLE_IV), "sub_iterations": needed})


def genetic(quick: bool) -> Finding:
    count, few, sweeps = (4, 4, 20) if quick else (30, 10, 50)

    def evolved(seeds: int, iterations: int, **options: Any) -> Array:
        return np.array([_curve(ga.sweep, ga.Options(sweeps=1, **options), k, iterations)[0] for k in range(seeds)])

    ascent, elitist = _gsda(count)[0], evolved(count, _ITERATIONS[-1])
    forgetful = evolved(few, sweeps, population=10, keep_current=False)
    best, free = _LAB.trials("best", count)["objective"], _gsda(few, min_rx_power_dbm=-300)[0]
    claims = [
        judge(
            "GSDA improves on the zone centres, and converges by its second iteration (Fig. 8)",
            Reading("gain", percent_above(ascent[:, -1], ascent[:, 0]), "%", low=0),
            Reading("iteration 2 over iteration 10", 100 * ascent[:, 2].mean() / ascent[:, -1].mean(), "%", low=95),
            cause="It still gains a little in later iterations.",
        ),
        judge(
            "The GA does not converge, and peaks near 480 bit/s/Hz (Fig. 8)",
            printed("peak, if it forgets the current position", forgetful.max(axis=1).mean(), _UNIT, 480, 48),
            Reading("iterations that then lose capacity", 100 * (np.diff(forgetful) < 0).mean(), "%", low=25),
        ),
        judge(
            "GSDA reaches clearly more capacity than the GA (Fig. 8)",
            always("instances", ascent[:, -1] > elitist[:, -1]),
            Reading("GSDA", ascent[:, -1].mean(), _UNIT),
            Reading("GA", elitist[:, -1].mean(), _UNIT),
            Reading("GSDA without P_min", free[:, -1].mean(), _UNIT),
            cause="Our GA keeps a UAV's current position among its candidates, which the paper's may not. "
            "GSDA stalls where P_min binds, and does lead if that limit is dropped.",
        ),
    ]
    figure, (left, right) = panels("GSDA against the distributed GA (Fig. 8)", 2)
    curves = {"GSDA": ascent.mean(axis=0), "GA": elitist.mean(axis=0)}
    left.axhline(best.mean(), color=COLORS[-1], linewidth=1, label="best")
    lines(left, _ITERATIONS, curves, "iteration", _CAPACITY, title=f"mean of {count} instances")
    title = "one instance; the GA forgets the current position"
    lines(right, range(sweeps + 1), {"GA": forgetful[0]}, "iteration", _CAPACITY, title=title)
    data = {"gsda": ascent, "ga": elitist, "forgetful_ga": forgetful, "best": best, "gsda_without_limit": free}
    return Finding(claims, figure, data)


def prediction(quick: bool) -> Finding:
    count, steps, lab = 2 if quick else 6, range(20), ConfiguredScenario("capacity")
    instances = [lab.sample(seed) for seed in range(count)]
    plans = {name: lab.trials(name, count)["positions"] for name in ("gsda-predict", "gsda")}

    def by_step(instance: dict[str, Any], positions: Array) -> list[tuple[float, float]]:
        results = (
            _LAB.score(instance | {"users": instance["users"][[t]]}, {"positions": positions[[t]]}) for t in steps
        )
        return [(result["objective"], result["shortfall_db"]) for result in results]

    means = {name: np.mean(list(map(by_step, instances, flown)), axis=0).T for name, flown in plans.items()}
    capacity, shortfall = ({name: mean[k] for name, mean in means.items()} for k in range(2))
    tracks = [lab.layouts(instance)[1] for instance in instances]
    misses = [
        np.linalg.norm([predict(track, t, np.empty_like(users)), past(track, t, 1)] - users, axis=-1).mean(axis=-1)
        for track in tracks
        for t, users in enumerate(track.users)
    ]
    errors = dict(zip(plans, np.mean(misses, axis=0), strict=True))
    claims = [
        judge(
            "Predicting the users' moves improves GSDA (Fig. 11)",
            Reading("gain in capacity", percent_above(*capacity.values()), "%", low=0),
            Reading("change in the shortfall below P_min", percent_above(*shortfall.values()), "%", high=0),
            cause="Users move little in a step, so prediction mostly serves to keep them above P_min.",
        )
    ]
    figure, (left, right) = panels(f"Moving users, mean of {count} instances (Fig. 11)", 2)
    lines(left, steps, capacity, "step", _CAPACITY)
    lines(right, steps, shortfall, "step", "shortfall below P_min, all users (dB)")
    return Finding(claims, figure, {"capacity": capacity, "shortfall_db": shortfall, "errors": errors})


def skipped_updates(quick: bool) -> Finding:
    count = 3 if quick else 10
    curves = {"no skips": _gsda(count)[0], "10% skipped": _gsda(count, {"skip_rate": 0.1})[0]}
    change = percent_above(curves["10% skipped"][:, -1], curves["no skips"][:, -1])
    claims = [judge("Skipping 10% of the updates costs little (Fig. 12)", Reading("change", change, "%", low=-2))]
    figure, (axes,) = panels(f"Skipped updates, mean of {count} instances (Fig. 12)")
    lines(axes, _ITERATIONS, {name: curve.mean(axis=0) for name, curve in curves.items()}, "iteration", _CAPACITY)
    return Finding(claims, figure, {"capacity": curves})


def location_error(quick: bool) -> Finding:
    count, levels = 3 if quick else 10, (5, 10)
    runs = {"no error": _gsda(count)} | {f"±{e} m": _gsda(count, {"position_noise": e}) for e in levels}
    capacity, outage = ({name: run[k].mean(axis=0) for name, run in runs.items()} for k in range(2))
    uavs, unit = _start(0)[3], np.random.default_rng(0).uniform(-1, 1, (1000, 27))
    ratios = [np.mean(20 * np.log10(np.linalg.norm(uavs) / np.linalg.norm(e * unit, axis=1))) for e in levels]
    claims = [
        judge(
            "GSDA tolerates location errors of 5 and 10 m (Fig. 14)",
            *(
                Reading(f"capacity at {name}", percent_above(capacity[name][-1], capacity["no error"][-1]), "%", low=-5)
                for name in list(runs)[1:]
            ),
            Reading("users then below P_min", 100 * outage["±10 m"][-1], "%"),
        ),
        judge(
            "By Eq. 39 those errors are 50 and 48 dB",
            *(printed(f"{e} m", r, "dB", claimed, 1.5) for e, r, claimed in zip(levels, ratios, (50, 48), strict=True)),
            cause="Twice the error must cost 6 dB, so the second figure is probably a slip.",
        ),
    ]
    figure, (left, right) = panels(f"Location errors, mean of {count} instances (Fig. 14)", 2)
    lines(left, _ITERATIONS, capacity, "iteration", _CAPACITY)
    lines(right, _ITERATIONS, {name: 100 * o for name, o in outage.items()}, "iteration", "users below P_min (%)")
    return Finding(claims, figure, {"capacity": capacity, "outage": outage, "ratios_db": ratios})


def grids(quick: bool) -> Finding:
    count = 2 if quick else 5
    curves = {"square": _gsda(count)[0], "hexagonal": _gsda(count, zone_shape="hexagonal")[0]}
    needed = {shape: (curve >= 0.98 * curve[:, -1:]).argmax(axis=1).mean() for shape, curve in curves.items()}
    messages = signalling_overhead(3, 90)
    claims = [
        judge(
            "On hexagonal zones GSDA converges very slowly",
            Reading(
                "iterations to 98% of its end, over those on squares", needed["hexagonal"] / needed["square"], low=2
            ),
            cause="Each iteration costs more, with six neighbours. The paper gives no figure, and may mean that.",
        ),
        judge(
            "With 9 UAVs and 90 users, a controller needs 96 messages and GSDA 48 (Eqs. 29, 30)",
            printed("controller", round(messages["centralised"]), "", 96, 0),
            printed("GSDA", round(messages["distributed"]), "", 48, 0),
            cause="Eq. 30 counts the links of a grid one zone wider. The true count favours GSDA more.",
        ),
    ]
    figure, trio = panels("Where GSDA ends (Fig. 9), and how fast", 3, height=5.0)
    for axes, shape in zip(trio, curves, strict=False):
        instance = _LAB.sample(0, zone_shape=shape)
        _LAB.show(axes, shape, instance, _LAB.fly("gsda", instance, zone_shape=shape)["plan"], zone_shape=shape)
    means = {shape: curve.mean(axis=0) for shape, curve in curves.items()}
    lines(trio[2], _ITERATIONS, means, "iteration", _CAPACITY, title=f"mean of {count} instances")
    return Finding(claims, figure, {"capacity": curves, "messages": messages})


EXPERIMENTS = consensus, genetic, prediction, skipped_updates, location_error, grids
