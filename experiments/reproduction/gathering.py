"""The experiments of Kuo et al. 2021, Sec. VII. Without freshness all cycles are alike, so one is flown."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from uavgym.baselines.gathering import ilb, schemes
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import about, always_positive, judge, measured
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import boxes, lines, panels
from uavgym.experiments.reproduction.sampling import Estimate, estimate, mean, percent_above

_ONE_CYCLE = ConfiguredScenario("gathering", num_steps=1)
_SCHEMES = "mes-ilb", "random-ilb", "mes-kmeans", "random-kmeans"
_SCHEDULES = "mes-ilb", "mes-ilb-scheduled", "greedy-conflict"
_SAVINGS = "energy savings (J)"
_DEVICES = range(200, 701, 100)
_UAVS = range(1, 9)


def _sweep(names: Iterable[str], points: Sequence[dict[str, Any]], quick: bool) -> dict[str, Array]:
    """Each baseline's savings, with a row for each seed and a column for each of the settings `points`."""
    count = 3 if quick else 20
    return {
        name: np.column_stack([_ONE_CYCLE.trials(name, count, **point)["objective"] for point in points])
        for name in names
    }


def _curves(savings: Mapping[str, Array]) -> dict[str, Array]:
    """The means of a sweep over its seeds."""
    return {name: values.mean(axis=0) for name, values in savings.items()}


def _saturation(savings: Array) -> Estimate:
    """The last step of a sweep over its first."""
    steps = np.diff(savings)
    return estimate(np.divide, steps[:, -1], steps[:, 0])


def _ilb_iterations(seed: int, devices: int) -> float:
    """The mean over the UAVs of one instance."""
    drawn = _ONE_CYCLE.sample(seed, num_devices=devices)
    config, instance = _ONE_CYCLE.layouts(drawn, num_devices=devices)

    orbits = schemes.kmeans_orbits(config, instance, np.random.default_rng(seed))
    association = schemes.associate(config, instance, orbits)
    _, iterations = ilb.balance(config, instance, orbits, association, ilb.Options())
    return iterations.mean()


def gains(quick: bool) -> Finding:
    count = 10 if quick else 100
    savings = {name: _ONE_CYCLE.trials(name, count)["objective"] for name in (*_SCHEMES, *_SCHEDULES[1:])}
    iterations = {
        devices: mean(np.array([_ilb_iterations(seed, devices) for seed in range(min(count, 20))]))
        for devices in (300, 400, 500)
    }

    claims = [
        judge(
            "MES with ILB saves almost 100% more than random association with K-means",
            about("gain", estimate(percent_above, savings["mes-ilb"], savings["random-kmeans"]), "%", 100),
            cause="The paper's random scheme is probably weaker than the one that it describes.",
        ),
        judge(
            "ILB adds 30% to MES",
            about("gain", estimate(percent_above, savings["mes-ilb"], savings["mes-kmeans"]), "%", 30),
            cause="ILB gains more here. Its step is unstated, and as printed it moves uphill, so we had to mend it.",
        ),
        judge(
            "ILB converges in 10.8 iterations",
            *(about(f"{devices} devices", needed, "", 10.8) for devices, needed in iterations.items()),
            cause="Ours needs fewer. The count depends on the step size, which is unstated.",
        ),
    ]

    figure, (left, right) = panels("Three UAVs and 500 devices (Fig. 6)", 2, height=5.0)
    boxes(left, savings, _SAVINGS, title=f"{count} instances")
    left.set_xticklabels([name.replace("-", "-\n") for name in savings])
    instance = _ONE_CYCLE.sample(0)
    _ONE_CYCLE.show(right, "mes-ilb", instance, _ONE_CYCLE.fly("mes-ilb", instance)["plan"])

    mean_iterations = {devices: needed.value for devices, needed in iterations.items()}
    return Finding(claims, figure, {"savings": savings, "iterations": mean_iterations})


def device_count(quick: bool) -> Finding:
    savings = _sweep(_SCHEMES, [{"num_devices": devices} for devices in _DEVICES], quick)
    spread = estimate(lambda curve: percent_above(curve.max(), curve.min()), savings["random-kmeans"][:, 1:])

    claim = judge(
        "Random association gains nothing from more devices; MES gains, then saturates (Fig. 3)",
        measured("spread of random-kmeans from 300 devices", spread, "%", high=5),
        always_positive("steps up of mes-ilb", mean(np.diff(savings["mes-ilb"]))),
        measured("its last step over its first", _saturation(savings["mes-ilb"]), high=0.25),
    )

    figure, (axes,) = panels("Savings against the devices, with three UAVs (Fig. 3)")
    lines(axes, _DEVICES, _curves(savings), "devices", _SAVINGS)
    return Finding([claim], figure, {"num_devices": _DEVICES, "savings": _curves(savings)})


def uav_count(quick: bool) -> Finding:
    savings = _sweep(_SCHEMES, [{"num_uavs": uavs} for uavs in _UAVS], quick)

    claim = judge(
        "Savings rise with the UAVs, then saturate (Fig. 4)",
        always_positive("steps up, all schemes", *(mean(np.diff(values)) for values in savings.values())),
        measured("last step of mes-ilb over its first", _saturation(savings["mes-ilb"]), high=0.25),
        cause="With many UAVs the clusters are smaller than K-means' fixed orbits, so random-kmeans falls again.",
    )

    figure, (axes,) = panels("Savings against the UAVs, with 500 devices (Fig. 4)")
    lines(axes, _UAVS, _curves(savings), "UAVs", _SAVINGS)
    return Finding([claim], figure, {"num_uavs": _UAVS, "savings": _curves(savings)})


def area(quick: bool) -> Finding:
    """The paper's density, per 100 m², cannot be meant. We take a UAV and 100 devices for each step of its areas."""
    areas = {uavs: 8e4 * uavs for uavs in range(2, 8)}
    points = [{"num_uavs": uavs, "num_devices": 100 * uavs, "area_size": size**0.5} for uavs, size in areas.items()]
    savings = _sweep(_SCHEMES, points, quick)
    sizes = np.array(list(areas.values()))

    def exponent(curve: Array) -> float:
        """Of a power law in the area. The R² of a line would be no test: a square root has 0.99 on these areas."""
        return np.polyfit(np.log(sizes), np.log(curve), 1)[0]

    claim = judge(
        "At fixed densities, savings grow in line with the area (Fig. 5)",
        *(about(f"exponent of {name}", estimate(exponent, values), "", 1) for name, values in savings.items()),
    )

    figure, (axes,) = panels("Savings against the area, with a UAV and 100 devices per 0.08 km² (Fig. 5)")
    lines(axes, sizes / 1e6, _curves(savings), "area (km²)", _SAVINGS)
    return Finding([claim], figure, {"areas": sizes, "savings": _curves(savings)})


def scheduling(quick: bool) -> Finding:
    by_devices = _sweep(_SCHEDULES, [{"num_devices": devices} for devices in _DEVICES], quick)
    by_uavs = _sweep(_SCHEDULES, [{"num_uavs": uavs} for uavs in _UAVS], quick)

    ideal, scheduled, greedy = (np.hstack([by_devices[name], by_uavs[name]]) for name in _SCHEDULES)
    loss_by_devices, loss_by_uavs = np.hsplit(ideal - scheduled, [len(_DEVICES)])
    loss_growth = estimate(np.divide, loss_by_devices[:, -1], loss_by_devices[:, 0])

    def percent_kept(savings: Array, ideal_savings: Array) -> float:
        return 100 * (savings / ideal_savings).mean()

    claims = [
        judge(
            "Scheduling keeps more of the ideal savings than dropping devices does (Fig. 7)",
            always_positive("points", mean(scheduled - greedy)),
            measured("kept by scheduling", estimate(percent_kept, scheduled, ideal), "%"),
            measured("by dropping", estimate(percent_kept, greedy, ideal), "%"),
        ),
        judge(
            "The loss from scheduling grows with the devices, and shrinks with the UAVs (Fig. 7)",
            measured("700 devices over 200", loss_growth, low=1),
            always_positive("steps down with the UAVs", mean(-np.diff(loss_by_uavs))),
            measured("UAVs at the largest loss", _UAVS[loss_by_uavs.mean(axis=0).argmax()]),
            cause="The loss shrinks only once the UAVs have room for every device. Until then, all are full.",
        ),
    ]

    figure, (left, right) = panels("Collision-free scheduling (Fig. 7)", 2)
    lines(left, _DEVICES, _curves(by_devices), "devices", _SAVINGS, title="3 UAVs")
    lines(right, _UAVS, _curves(by_uavs), "UAVs", _SAVINGS, title="500 devices")

    data = {"num_devices": _DEVICES, "by_devices": _curves(by_devices), "by_uavs": _curves(by_uavs)}
    return Finding(claims, figure, data)


def clusters(quick: bool) -> Finding:
    """Clustered instances differ too much for a quick run to use fewer."""
    method = "mes-ilb-scheduled"
    fleets = range(1, 6, 2)
    layouts = {f"{count} clusters": {"layout": "clustered", "num_clusters": count} for count in (3, 5, 10)}
    layouts["uniform"] = {}

    savings = {}
    for label, layout in layouts.items():
        points = [layout | {"num_uavs": uavs} for uavs in fleets]
        savings[label] = _sweep([method], points, quick=False)[method]

    few, _, many, uniform = (values.mean(axis=1) for values in savings.values())
    claim = judge(
        "Few clusters cost much of the scheduled savings; more clusters cost less (Fig. 8)",
        measured("3 clusters over uniform", estimate(np.divide, few, uniform), high=0.8),
        measured("10 clusters over 3", estimate(np.divide, many, few), low=1),
    )

    figure, (axes,) = panels("Scheduled savings when devices cluster (Fig. 8)")
    lines(axes, fleets, _curves(savings), "UAVs", _SAVINGS)
    return Finding([claim], figure, {"num_uavs": fleets, "savings": _curves(savings)})


def freshness(quick: bool) -> Finding:
    """`mes-ilb-fresh` reads φ = 0 as its own default, so a φ too small to matter stands for it."""
    count = 3 if quick else 20
    levels = np.array([0, 0.01, 0.1, 0.5])
    labels = {"objective": _SAVINGS, "jain_index": "Jain's index", "mean_age": "mean age (cycles)"}
    ten_cycles = ConfiguredScenario("gathering", num_devices=800, num_steps=10)

    runs = [ten_cycles.trials("mes-ilb-fresh", count, freshness=max(level, 1e-300)) for level in levels]
    metrics = {key: np.column_stack([run[key] for run in runs]) for key in labels}
    reached = np.any(runs[-1]["association"] >= 0, axis=1)  # by seed and device

    def jain_among_reached(run: dict[str, Array], seed: int) -> float:
        kept = reached[seed]
        instance = {key: array[kept] for key, array in ten_cycles.sample(seed).items()}
        plan = {"orbits": run["orbits"][seed], "association": run["association"][seed][:, kept]}
        return ten_cycles.score(instance, plan, num_devices=kept.sum())["jain_index"]

    change = metrics["jain_index"][:, -1] - metrics["jain_index"][:, 0]
    change_among_reached = np.array(
        [jain_among_reached(runs[-1], seed) - jain_among_reached(runs[0], seed) for seed in range(count)]
    )
    claims = [
        judge(
            "More weight on freshness costs savings (Fig. 9)",
            always_positive("steps down", mean(-np.diff(metrics["objective"]))),
        ),
        judge(
            "More weight on freshness raises Jain's index (Fig. 9)",
            measured("change from φ = 0 to 0.5", mean(change), low=0),
            measured("devices never served at 0.5", mean(100 * (1 - reached.mean(axis=1))), "%"),
            measured("change without them", mean(change_among_reached)),
            cause="Some devices are out of reach of the fixed orbits at any weight. The paper does not say how the "
            "index counts them, and the claim holds if they are left out.",
        ),
    ]

    curves = _curves(metrics)
    figure, trio = panels("Freshness and fairness, with 800 devices and 10 cycles (Fig. 9)", 3)
    for axes, (key, label) in zip(trio, labels.items(), strict=True):
        lines(axes, levels, {key: curves[key]}, "φ (1/cycle)", label)
    return Finding(claims, figure, {"freshness": levels, **curves})


EXPERIMENTS = gains, device_count, uav_count, area, scheduling, clusters, freshness
