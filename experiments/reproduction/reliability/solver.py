"""The experiments on the solver of `reliability` itself: how it converges, and what an iteration costs."""

import time

import numpy as np

from uavgym.baselines import sqp
from uavgym.baselines.reliability.jom import Options
from uavgym.baselines.reliability.programme import Programme
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import always, judge, measured, no_test
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import COLORS, boxes, finish, panels
from uavgym.experiments.reproduction.sampling import Estimate, estimate, mean
from uavgym.scenarios.reliability import paper_instance

_PAPER = ConfiguredScenario("reliability")
_SCATTERED = ConfiguredScenario("reliability", preset="hard")
_CUT_OFF = 1000  # iterations

# Whether each method is free to choose the power, and the bits.
_FREEDOMS = {"ADT": (True, False), "MAT": (False, False), "MPT": (False, True), "JOM": (True, True)}


def _descent(seed: int) -> tuple[Array, Array]:
    """The energy and the first-order measure of JOM by iteration, from a feasible start as Algorithm 1 asks."""
    config, instance = _SCATTERED.layouts(_SCATTERED.sample(seed))
    full_power = Programme(config, instance, _CUT_OFF, free_power=False)
    safest = full_power.most_reliable(full_power.start())

    trace: list[tuple[float, float]] = []

    def watch(point: sqp.Point, multipliers: Array) -> None:
        energy, _ = programme.energy(point.x)
        trace.append((energy, np.abs(sqp.lagrangian_slopes(point, multipliers)).max()))

    programme = Programme(config, instance, _CUT_OFF, watch=watch)
    programme.least_energy(programme.adopt(full_power, safest.x))
    energies, measures = np.array(trace).T
    return energies, measures


def convergence(quick: bool) -> Finding:
    count = 3 if quick else 10
    energies, measures = zip(*map(_descent, range(count)), strict=True)
    iterations = np.array([len(run) for run in energies])
    energy_left = np.array([100 * run[-1] / run[0] for run in energies])
    measure_left = np.array([100 * run[-1] / run[0] for run in measures])

    claims = [
        judge(
            "With eight stations the energy falls, and settles within about 600 iterations (Fig. 7)",
            measured("the last energy over the first", mean(energy_left), "%", high=100),
            measured("iterations", mean(iterations), high=720),
            measured("the most", iterations.max()),
        ),
        judge(
            "The first-order measure then falls to zero, so the end is a local optimum (Fig. 8)",
            always("runs that end below 1% of their first measure", measure_left < 1),
            measured("the highest end", measure_left.max(), "%"),
            cause="Each slot is served by its nearest station, so the problem has kinks at which no gradient is zero.",
        ),
    ]

    figure, (left, right) = panels(f"JOM on {count} layouts of eight stations (Figs. 7 and 8)", 2)
    for energy, measure in zip(energies, measures, strict=True):
        steps = range(1, len(energy) + 1)
        left.plot(steps, energy / 1e3, color=COLORS[0], linewidth=1)
        right.plot(steps, measure / measure[0], color=COLORS[0], linewidth=1)
    finish(left, "iteration", "energy (kJ)")
    finish(right, "iteration", "first-order measure, over its first value", yscale="log")
    return Finding(claims, figure, {"energies": energies, "measures": measures})


def _milliseconds_per_iteration(programme: Programme) -> float:
    start = programme.start()
    before = time.process_time()
    end = programme.least_energy(start)
    return 1e3 * (time.process_time() - before) / end.iterations


def iteration_time(quick: bool) -> Finding:
    """The only experiment that reads a clock. The methods take turns, so a busy machine slows all of them alike."""
    count = 3 if quick else 20
    config, instance = _PAPER.layouts(paper_instance())
    programmes = {name: Programme(config, instance, Options().iterations, *free) for name, free in _FREEDOMS.items()}

    rounds = [[_milliseconds_per_iteration(each) for each in programmes.values()] for _ in range(count + 1)]
    times = dict(zip(programmes, np.array(rounds[1:]).T, strict=True))  # the first round may compile

    def ratio(slower: str, faster: str) -> tuple[str, Estimate]:
        return f"{slower} over {faster}", estimate(np.divide, times[slower], times[faster])

    pairs = [("JOM", "ADT"), ("JOM", "MPT"), ("ADT", "MAT"), ("MPT", "MAT")]
    claims = [
        judge(
            "An iteration takes JOM the longest, and MAT the shortest (Fig. 13, Table 2)",
            *(measured(*ratio(*pair), low=1) for pair in pairs),
            cause="Our step is banded, so its cost hangs more on the limits that bind than on the number of variables.",
        ),
        no_test(
            "unjudged",
            "Table 2: an iteration takes ADT 251.5, MAT 207.5, MPT 251.5 and JOM 415.2 ms",
            *(measured(name, mean(own), "ms") for name, own in times.items()),
            reason="The paper names neither its machine nor its software.",
        ),
    ]

    figure, (axes,) = panels(f"The time of an iteration, in {count} runs (Fig. 13)")
    boxes(axes, times, "processor time (ms)", ylim=(0, None))
    variables = {name: programme.start().size for name, programme in programmes.items()}
    return Finding(claims, figure, {"milliseconds": times, "variables": variables})
