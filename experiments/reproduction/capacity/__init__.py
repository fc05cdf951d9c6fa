"""The experiments of Yan et al. 2023, Sec. IV. Users are at rest unless stated, and each seed draws an instance."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavgym.baselines.capacity import gsda, signalling_overhead
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.capacity.moving import noisy_tracks, prediction
from uavgym.experiments.reproduction.capacity.searches import (
    CAPACITY,
    ITERATIONS,
    STATIC,
    UNIT,
    Search,
    first_traces,
    ga_curves,
    gsda_curves,
    sub_iterations_needed,
)
from uavgym.experiments.reproduction.claims import about, judge, measured, no_test, printed
from uavgym.experiments.reproduction.experiment import Finding
from uavgym.experiments.reproduction.plots import COLORS, lines, panels
from uavgym.experiments.reproduction.sampling import estimate, mean, percent_above

_ROWS = ("x", "y", "height")
_ITERATION_AXIS = range(ITERATIONS + 1)
_SHOWN = [1, 4, 8]  # the UAVs of Figs. 7 and 13, which the paper counts from 1
_NO_P_MIN = -300  # dBm

# Table IV: the step sizes of the three rows, and the sub-iterations that each needs.
_TABLE_IV = {
    (1500, 1500, 1000): (47, 61, 211),
    (1000, 1000, 500): (87, 53, 163),
    (500, 500, 300): (84, 105, 183),
    (100, 100, 100): (183, 196, 370),
}
_CUT_OFF = 1000  # sub-iterations


def consensus(quick: bool) -> Finding:
    count = 2 if quick else 10
    runs = [first_traces(seed) for seed in range(count)]
    spreads = mean(np.array([[trace.copies[-1].std(axis=0).mean() for trace in run] for run in runs]))

    needed = np.empty((count, len(_TABLE_IV), len(_ROWS)))
    for seed in range(count):
        for k, step_sizes in enumerate(_TABLE_IV):
            traces = first_traces(seed, step_sizes=step_sizes, sub_iterations=(_CUT_OFF,) * 3)
            needed[seed, k] = [sub_iterations_needed(trace) for trace in traces]
    ours = mean(needed.mean(axis=1))
    claimed = np.mean(list(_TABLE_IV.values()), axis=0)

    cause = "Under the printed rule the steps of x and y rarely shrink, so those copies keep moving."
    claims = [
        judge(
            "The UAVs' copies of each row converge to one (Figs. 6, 7)",
            *(measured(f"their spread in {row}", spreads[k], "m", high=5) for k, row in enumerate(_ROWS)),
            cause=cause,
        ),
        judge(
            "Table IV: a row settles in 47 to 370 sub-iterations",
            *(about(f"{row}, mean count up to {_CUT_OFF}", ours[k], "", claimed[k]) for k, row in enumerate(_ROWS)),
            cause=cause,
        ),
    ]

    data = {"spreads": spreads.value, "step_sizes": list(_TABLE_IV), "sub_iterations": needed.mean(axis=0)}
    return Finding(claims, _plot_traces(runs[0]), data)


def _plot_traces(traces: list[gsda.Trace]) -> Figure:
    figure, grid = panels("The first iteration of GSDA on one instance (Figs. 6 and 7)", 6)
    for trace, row, above, below in zip(traces, _ROWS, grid[:3], grid[3:], strict=True):
        steps = range(len(trace.copies))
        total = trace.capacities.sum(axis=1)
        lines(above, steps, {row: total}, "sub-iteration", f"own {CAPACITY}, summed", title=row)
        _draw_copies(below, trace, row)
    return figure


def _draw_copies(axes: Axes, trace: gsda.Trace, row: str) -> None:
    steps = range(len(trace.copies))
    means = {}
    for uav, color in zip(_SHOWN, COLORS, strict=False):
        middle = trace.copies[..., uav].mean(axis=1)
        deviation = trace.copies[..., uav].std(axis=1)
        axes.fill_between(steps, middle - deviation, middle + deviation, color=color, alpha=0.2, linewidth=0)
        means[f"UAV {uav + 1}"] = middle
    lines(axes, steps, means, "sub-iteration", f"{row} (m), mean ± sd of the copies")


def genetic(quick: bool) -> Finding:
    count = 4 if quick else 30
    few = 4 if quick else 10
    sweeps = 20 if quick else 50

    ascent = gsda_curves(count).capacity
    evolved = ga_curves(count, ITERATIONS).capacity
    weakened = ga_curves(few, sweeps, {"population": 10, "keep_current": False}).capacity
    free_ascent = gsda_curves(few, min_rx_power_dbm=_NO_P_MIN).capacity
    free_evolved = ga_curves(few, ITERATIONS, min_rx_power_dbm=_NO_P_MIN).capacity
    best = STATIC.trials("best", count)["objective"]

    settled = estimate(np.divide, 100 * ascent[:, 2], ascent[:, -1])
    losing = 100 * (np.diff(weakened) < 0).mean(axis=1)
    claims = [
        judge(
            "GSDA improves on the zone centres, and converges by its second iteration (Fig. 8)",
            measured("gain", estimate(percent_above, ascent[:, -1], ascent[:, 0]), "%", low=0),
            measured("iteration 2 over iteration 10", settled, "%", low=95),
            cause="It still gains a little in later iterations.",
        ),
        no_test(
            "calibrated",
            "The GA does not converge, and peaks near 480 bit/s/Hz (Fig. 8)",
            printed("peak of a weakened GA", mean(weakened.max(axis=1)), UNIT, 480, 48),
            measured("its iterations that lose capacity", mean(losing), "%", low=25),
            measured("peak of distributed-ga", mean(evolved[:few].max(axis=1)), UNIT),
            reason="The GA was weakened for this row alone: it has half the population, and forgets a UAV's "
            "current position. The baseline distributed-ga climbs higher.",
        ),
        judge(
            "GSDA reaches clearly more capacity than the GA (Fig. 8)",
            measured("GSDA minus the GA", mean(ascent[:, -1] - evolved[:, -1]), UNIT, low=0),
            measured("GSDA", mean(ascent[:, -1]), UNIT),
            measured("GA", mean(evolved[:, -1]), UNIT),
            measured("the difference with no P_min for either", mean(free_ascent[:, -1] - free_evolved[:, -1]), UNIT),
            cause="Our GA keeps a UAV's current position among its candidates, which the paper's may not. "
            "GSDA stalls where P_min binds, but the GA also leads without that limit.",
        ),
    ]

    figure, (left, right) = panels("GSDA against the distributed GA (Fig. 8)", 2)
    curves = {"GSDA": ascent.mean(axis=0), "GA": evolved.mean(axis=0)}
    left.axhline(best.mean(), color=COLORS[-1], linewidth=1, label="best")
    lines(left, _ITERATION_AXIS, curves, "iteration", CAPACITY, title=f"mean of {count} instances")
    title = "a weakened GA, on one instance"
    lines(right, range(sweeps + 1), {"GA": weakened[0]}, "iteration", CAPACITY, title=title)

    data = {
        "gsda": ascent,
        "ga": evolved,
        "forgetful_ga": weakened,
        "best": best,
        "gsda_without_limit": free_ascent,
        "ga_without_limit": free_evolved,
    }
    return Finding(claims, figure, data)


def skipped_updates(quick: bool) -> Finding:
    count = 3 if quick else 10
    plain = gsda_curves(count).capacity
    skipping = gsda_curves(count, {"skip_rate": 0.1}).capacity

    seeds = range(3 * count)  # a first iteration is cheap
    in_step = [first_traces(seed) for seed in seeds]
    out_of_step = [first_traces(seed, skip_rate=0.1) for seed in seeds]
    shifts = mean(np.abs(_ends(out_of_step) - _ends(in_step)).mean(axis=-1))
    tolerances = 30, 30, 3.5  # a twentieth of a zone's side, and of the range of heights

    claims = [
        judge(
            "Skipping 10% of the updates costs little (Fig. 12)",
            measured("change", estimate(percent_above, skipping[:, -1], plain[:, -1]), "%", low=-2),
        ),
        judge(
            "With those skips, UAVs 2, 5 and 9 end very near where they do without (Fig. 13)",
            *(measured(f"shift in {row}", shifts[k], "m", high=tolerances[k]) for k, row in enumerate(_ROWS)),
            cause="The copies of x and y keep moving with or without skips, so where they stop is partly chance.",
        ),
    ]

    curves = {"no skips": plain, "10% skipped": skipping}
    figure, (axes, *rows) = panels("Skipped updates (Figs. 12 and 13)", 4, columns=2)
    means = {name: runs.mean(axis=0) for name, runs in curves.items()}
    lines(axes, _ITERATION_AXIS, means, "iteration", CAPACITY, title=f"mean of {count} instances")
    for row_axes, trace, row in zip(rows, out_of_step[0], _ROWS, strict=True):
        _draw_copies(row_axes, trace, row)
        row_axes.set_title("the first iteration on one instance, with skips", fontsize=10)
    return Finding(claims, figure, {"capacity": curves, "shifts": shifts.value})


def _ends(runs: list[list[gsda.Trace]]) -> Array:
    """The mean of the last copies of the shown UAVs, by run, row and UAV."""
    return np.array([[trace.copies[-1].mean(axis=0)[_SHOWN] for trace in run] for run in runs])


def location_error(quick: bool) -> Finding:
    count = 3 if quick else 10
    claimed_db = {5: 50, 10: 48}  # by the error in m
    exact = gsda_curves(count)
    noisy = {f"±{metres} m": gsda_curves(count, {"position_noise": metres}) for metres in claimed_db}
    changes = {name: estimate(percent_above, run.capacity[:, -1], exact.capacity[:, -1]) for name, run in noisy.items()}

    uavs = Search(0).uavs
    unit_errors = np.linalg.norm(np.random.default_rng(0).uniform(-1, 1, (1000, uavs.size)), axis=1)
    ratios = {metres: mean(20 * np.log10(np.linalg.norm(uavs) / (metres * unit_errors))) for metres in claimed_db}

    claims = [
        judge(
            "GSDA tolerates location errors of 5 and 10 m (Fig. 14)",
            *(measured(f"capacity at {name}", change, "%", low=-5) for name, change in changes.items()),
            measured("users then below P_min", mean(100 * noisy["±10 m"].outage[:, -1]), "%"),
        ),
        judge(
            "By Eq. 39 those errors are 50 and 48 dB",
            *(printed(f"{metres} m", ratios[metres], "dB", claimed, 1.5) for metres, claimed in claimed_db.items()),
            cause="Twice the error must cost 6 dB, so the second figure is probably a slip.",
        ),
    ]

    runs = {"no error": exact} | noisy
    capacity = {name: run.capacity.mean(axis=0) for name, run in runs.items()}
    outage = {name: run.outage.mean(axis=0) for name, run in runs.items()}
    figure, (left, right) = panels(f"Location errors, mean of {count} instances (Fig. 14)", 2)
    lines(left, _ITERATION_AXIS, capacity, "iteration", CAPACITY)
    percent_out = {name: 100 * share for name, share in outage.items()}
    lines(right, _ITERATION_AXIS, percent_out, "iteration", "users below P_min (%)")

    data = {"capacity": capacity, "outage": outage, "ratios_db": [ratio.value for ratio in ratios.values()]}
    return Finding(claims, figure, data)


def grids(quick: bool) -> Finding:
    count = 2 if quick else 5
    curves = {"square": gsda_curves(count).capacity, "hexagonal": gsda_curves(count, zone_shape="hexagonal").capacity}
    needed = {shape: (runs >= 0.98 * runs[:, -1:]).argmax(axis=1) for shape, runs in curves.items()}
    slowdown = estimate(np.divide, needed["hexagonal"], needed["square"])
    messages = signalling_overhead(3, 90)

    claims = [
        judge(
            "On hexagonal zones GSDA converges very slowly",
            measured("iterations to 98% of its end, over those on squares", slowdown, low=2),
            cause="Each iteration costs more, with six neighbours. The paper gives no figure, and may mean that.",
        ),
        judge(
            "With 9 UAVs and 90 users, a controller needs 96 messages and GSDA 48 (Eqs. 29, 30)",
            printed("controller", round(messages["centralised"]), "", 96, 0),
            printed("GSDA", round(messages["distributed"]), "", 48, 0),
            cause="Eq. 30 counts the links of a grid one zone wider. The true count favours GSDA more.",
        ),
    ]

    figure, (*maps, pace) = panels("Where GSDA ends (Fig. 9), and how fast", 3, height=5.0)
    for axes, shape in zip(maps, curves, strict=True):
        instance = STATIC.sample(0, zone_shape=shape)
        plan = STATIC.fly("gsda", instance, zone_shape=shape)["plan"]
        STATIC.show(axes, shape, instance, plan, zone_shape=shape)
    means = {shape: runs.mean(axis=0) for shape, runs in curves.items()}
    lines(pace, _ITERATION_AXIS, means, "iteration", CAPACITY, title=f"mean of {count} instances")
    return Finding(claims, figure, {"capacity": curves, "messages": messages})


EXPERIMENTS = consensus, genetic, prediction, noisy_tracks, skipped_updates, location_error, grids
