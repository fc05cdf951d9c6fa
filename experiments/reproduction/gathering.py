"""The experiments of Kuo et al. 2021, Sec. VII. Without freshness all cycles are alike, so one is flown."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from uavgym.baselines.gathering import ilb, schemes
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import Reading, about, always, judge, percent_above
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import boxes, lines, panels

_LAB = ConfiguredScenario("gathering", num_steps=1)
_SCHEMES = "mes-ilb", "random-ilb", "mes-kmeans", "random-kmeans"
_SCHEDULES = "mes-ilb", "mes-ilb-scheduled", "greedy-conflict"
_SAVINGS, _DEVICES, _UAVS = "energy savings (J)", range(200, 701, 100), range(1, 9)


def _sweep(names: Iterable[str], points: Sequence[dict[str, Any]], quick: bool) -> dict[str, Array]:
    """Each baseline's mean savings under each of the settings `points`."""
    count = 3 if quick else 20
    return {name: np.array([_LAB.trials(name, count, **p)["objective"].mean() for p in points]) for name in names}


def _ilb_iterations(seed: int, devices: int) -> float:
    config, instance = _LAB.layouts(_LAB.sample(seed, num_devices=devices), num_devices=devices)
    orbits = schemes.kmeans_orbits(config, instance, np.random.default_rng(seed))
    return ilb.balance(config, instance, orbits, schemes.associate(config, instance, orbits), ilb.Options())[1].mean()


def gains(quick: bool) -> Finding:
    count = 10 if quick else 100
    savings = {name: _LAB.trials(name, count)["objective"] for name in (*_SCHEMES, *_SCHEDULES[1:])}
    iterations = {m: np.mean([_ilb_iterations(k, m) for k in range(min(count, 20))]) for m in (300, 400, 500)}
    claims = [
        judge(
            "MES with ILB saves almost 100% more than random association with K-means",
            about("gain", percent_above(savings["mes-ilb"], savings["random-kmeans"]), "%", 100),
            cause="The paper's random scheme is probably weaker than the one that it describes.",
        ),
        judge(
            "ILB adds 30% to MES",
            about("gain", percent_above(savings["mes-ilb"], savings["mes-kmeans"]), "%", 30),
            cause="ILB gains more here. Its step is unstated, and as printed it moves uphill, so we had to mend it.",
        ),
        judge(
            "ILB converges in 10.8 iterations",
            *(about(f"{m} devices", float(mean), "", 10.8) for m, mean in iterations.items()),
            cause="Ours needs fewer. The count depends on the step size, which is unstated.",
        ),
    ]
    figure, (left, right) = panels("Three UAVs and 500 devices (Fig. 6)", 2, height=5.0)
    boxes(left, savings, _SAVINGS, title=f"{count} instances")
    left.set_xticklabels([name.replace("-", "-\n") for name in savings])
    _LAB.show(right, "mes-ilb", _LAB.sample(0), _LAB.fly("mes-ilb", _LAB.sample(0))["plan"])
    return Finding(claims, figure, {"savings": savings, "iterations": iterations})


def device_count(quick: bool) -> Finding:
    savings = _sweep(_SCHEMES, [{"num_devices": m} for m in _DEVICES], quick)
    flat, rises = savings["random-kmeans"][1:], np.diff(savings["mes-ilb"])
    claims = [
        judge(
            "Random association gains nothing from more devices; MES gains, then saturates (Fig. 3)",
            Reading("spread of random-kmeans from 300 devices", percent_above(flat.max(), flat.min()), "%", high=5),
            always("steps up of mes-ilb", rises > 0),
            Reading("its last step over its first", rises[-1] / rises[0], high=0.25),
        )
    ]
    figure, (axes,) = panels("Savings against the devices, with three UAVs (Fig. 3)")
    lines(axes, _DEVICES, savings, "devices", _SAVINGS)
    return Finding(claims, figure, {"num_devices": _DEVICES, "savings": savings})


def uav_count(quick: bool) -> Finding:
    savings = _sweep(_SCHEMES, [{"num_uavs": k} for k in _UAVS], quick)
    rises = np.diff(savings["mes-ilb"])
    claims = [
        judge(
            "Savings rise with the UAVs, then saturate (Fig. 4)",
            always("steps up, all schemes", np.diff(list(savings.values())) > 0),
            Reading("last step of mes-ilb over its first", rises[-1] / rises[0], high=0.25),
            cause="With many UAVs the clusters are smaller than K-means' fixed orbits, so random-kmeans falls again.",
        )
    ]
    figure, (axes,) = panels("Savings against the UAVs, with 500 devices (Fig. 4)")
    lines(axes, _UAVS, savings, "UAVs", _SAVINGS)
    return Finding(claims, figure, {"num_uavs": _UAVS, "savings": savings})


def area(quick: bool) -> Finding:
    """The paper's density, per 100 m², cannot be meant. We take a UAV and 100 devices for each step of its areas."""
    areas = {k: 8e4 * k for k in range(2, 8)}
    points = [{"num_uavs": k, "num_devices": 100 * k, "area_size": size**0.5} for k, size in areas.items()]
    savings, sizes = _sweep(_SCHEMES, points, quick), np.array(list(areas.values()))
    fit = min(np.corrcoef(sizes, values)[0, 1] ** 2 for values in savings.values())
    claims = [
        judge(
            "At fixed densities, savings grow in line with the area (Fig. 5)",
            Reading("least R² of a straight line", fit, low=0.99, digits=4),
        )
    ]
    figure, (axes,) = panels("Savings against the area, with a UAV and 100 devices per 0.08 km² (Fig. 5)")
    lines(axes, sizes / 1e6, savings, "area (km²)", _SAVINGS)
    return Finding(claims, figure, {"areas": sizes, "savings": savings})


def scheduling(quick: bool) -> Finding:
    by_devices = _sweep(_SCHEDULES, [{"num_devices": m} for m in _DEVICES], quick)
    by_uavs = _sweep(_SCHEDULES, [{"num_uavs": k} for k in _UAVS], quick)
    ideal, scheduled, greedy = (np.append(by_devices[name], by_uavs[name]) for name in _SCHEDULES)
    losses = np.split(ideal - scheduled, [len(_DEVICES)])
    claims = [
        judge(
            "Scheduling keeps more of the ideal savings than dropping devices does (Fig. 7)",
            always("points", scheduled > greedy),
            Reading("kept by scheduling", 100 * (scheduled / ideal).mean(), "%"),
            Reading("by dropping", 100 * (greedy / ideal).mean(), "%"),
        ),
        judge(
            "The loss from scheduling grows with the devices, and shrinks with the UAVs (Fig. 7)",
            Reading("700 devices over 200", losses[0][-1] / losses[0][0], low=1),
            always("steps down with the UAVs", np.diff(losses[1]) < 0),
            Reading("UAVs at the largest loss", _UAVS[losses[1].argmax()]),
            cause="The loss shrinks only once the UAVs have room for every device. Until then, all are full.",
        ),
    ]
    figure, (left, right) = panels("Collision-free scheduling (Fig. 7)", 2)
    lines(left, _DEVICES, by_devices, "devices", _SAVINGS, title="3 UAVs")
    lines(right, _UAVS, by_uavs, "UAVs", _SAVINGS, title="500 devices")
    return Finding(claims, figure, {"num_devices": _DEVICES, "by_devices": by_devices, "by_uavs": by_uavs})


def clusters(quick: bool) -> Finding:
    """Clustered instances differ too much for a quick run to use fewer."""
    uavs, name = range(1, 6, 2), "mes-ilb-scheduled"
    layouts: dict[str, dict[str, Any]] = {
        f"{c} clusters": {"layout": "clustered", "num_clusters": c} for c in (3, 5, 10)
    }
    layouts["uniform"] = {}
    savings = {
        label: _sweep([name], [layout | {"num_uavs": k} for k in uavs], quick=False)[name]
        for label, layout in layouts.items()
    }
    few, _, many, uniform = savings.values()
    claims = [
        judge(
            "Few clusters cost much of the scheduled savings; more clusters cost less (Fig. 8)",
            Reading("3 clusters over uniform", few.mean() / uniform.mean(), high=0.8),
            Reading("10 clusters over 3", many.mean() / few.mean(), low=1),
        )
    ]
    figure, (axes,) = panels("Scheduled savings when devices cluster (Fig. 8)")
    lines(axes, uavs, savings, "UAVs", _SAVINGS)
    return Finding(claims, figure, {"num_uavs": uavs, "savings": savings})


def freshness(quick: bool) -> Finding:
    """`mes-ilb-fresh` reads φ = 0 as its own default, so a φ too small to matter stands for it."""
    levels, count = np.array([0, 0.01, 0.1, 0.5]), 3 if quick else 20
    runs = [
        _LAB.trials("mes-ilb-fresh", count, freshness=max(f, 1e-300), num_devices=800, num_steps=10) for f in levels
    ]
    means = {key: np.array([run[key].mean() for run in runs]) for key in ("objective", "jain_index", "mean_age")}
    reached: Any = (runs[-1]["association"] >= 0).any(axis=1)

    def jain_of_reached(run: dict[str, Array], seed: int) -> float:
        instance = {key: array[reached[seed]] for key, array in _LAB.sample(seed, num_devices=800).items()}
        plan = {"orbits": run["orbits"][seed], "association": run["association"][seed][:, reached[seed]]}
        return _LAB.score(instance, plan, num_devices=reached[seed].sum(), num_steps=10)["jain_index"]

    among_reached = np.mean([jain_of_reached(runs[-1], k) - jain_of_reached(runs[0], k) for k in range(count)])
    claims = [
        judge("More weight on freshness costs savings (Fig. 9)", always("steps down", np.diff(means["objective"]) < 0)),
        judge(
            "More weight on freshness raises Jain's index (Fig. 9)",
            Reading("change from φ = 0 to 0.5", means["jain_index"][-1] - means["jain_index"][0], low=0),
            Reading("devices never served at 0.5", 100 * (1 - reached.mean()), "%"),
            Reading("change without them", float(among_reached)),
            cause="Some devices are out of reach of the fixed orbits at any weight. The paper does not say how the "
            "index counts them, and the claim holds if they are left out.",
        ),
    ]
    figure, trio = panels("Freshness and fairness, with 800 devices and 10 cycles (Fig. 9)", 3)
    for axes, key, label in zip(trio, means, (_SAVINGS, "Jain's index", "mean age (cycles)"), strict=True):
        lines(axes, levels, {key: means[key]}, "φ (1/cycle)", label)
    return Finding(claims, figure, {"freshness": levels, **means})


EXPERIMENTS = gains, device_count, uav_count, area, scheduling, clusters, freshness
