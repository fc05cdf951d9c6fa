"""The experiments of Zhao et al. 2021, Sec. VI, all on the paper's instance. A seed changes only the search."""

from typing import NamedTuple

import numpy as np

from uavgym.baselines.localization.prtsa import allocate_power
from uavgym.baselines.localization.slot import Slot
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import Reading, about, always_positive, judge, measured, no_test, printed
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import boxes, lines, panels
from uavgym.experiments.reproduction.sampling import estimate, mean, percent_above, unpaired_difference
from uavgym.scenarios.localization import paper_instance

_STATIC = ConfiguredScenario("localization", num_steps=1)
_INSTANCE = paper_instance()
_ALAI = "ALAI (m²)"
_CONVERGED = "Our genetic search spends nearly the whole budget by itself; the paper's probably converged less."


class _Row(NamedTuple):
    positions: list[tuple[int, int, int]]  # m
    powers: list[float]  # mW
    alai: float  # m²


# The table's 16.7 mW is read as 50/3, and its 2.36 km as 2366 m.
_SEARCHED = [(2230, 1600, 370), (1270, 2090, 370), (1480, 790, 430)]
_EQUAL = [50 / 3] * 3
_TABLE_I = {
    "PGA": _Row(_SEARCHED, [15.0, 13.0, 14.9], 171.08),
    "GAUA": _Row(_SEARCHED, _EQUAL, 171.21),
    "PRTSA": _Row(_SEARCHED, [11.0, 19.0, 20.0], 171.25),
    "TDUA": _Row([(1000, 2366, 200), (1000, 500, 200), (2500, 1500, 200)], _EQUAL, 170.52),
    "RDUA": _Row([(2940, 1630, 280), (2270, 480, 330), (1650, 390, 490)], _EQUAL, 168.97),
    "RDRA": _Row([(740, 2890, 490), (520, 1610, 290), (2530, 550, 370)], [18.3, 16.4, 9.9], 165.27),
}
_DESIGNED = ("PGA", "GAUA", "PRTSA", "TDUA")
_RANDOM = ("RDUA", "RDRA")
_PAPERS_DRAWS = 100  # of a random plan


def _printed_plan(name: str, steps: int = 1) -> dict[str, Array]:
    row = _TABLE_I[name]
    return {"positions": np.array([row.positions] * steps, float), "powers": np.array([row.powers] * steps) / 1e3}


def _random_mean(name: str, alai: Array) -> Reading:
    """The paper's figure is a sample's mean too, so the tolerance is the 95% range of a mean of as many draws."""
    tolerance = round(1.96 * alai.std(ddof=1) / _PAPERS_DRAWS**0.5, 2)
    return printed(f"{name}, mean of {len(alai)} draws", mean(alai), "m²", _TABLE_I[name].alai, tolerance, digits=5)


def _spent(run: dict[str, Array]) -> Array:
    """The total power of each seed's plan, in mW."""
    return 1e3 * run["powers"].sum(axis=(1, 2))


def table_i(quick: bool) -> Finding:
    scores = {name: _STATIC.score(_INSTANCE, _printed_plan(name)) for name in _TABLE_I}
    alai = {name: result["objective"] for name, result in scores.items()}
    spebs = {name: result["mean_speb"] for name, result in scores.items()}

    alone = _STATIC.score(_INSTANCE, _printed_plan("PGA") | {"powers": np.zeros((1, 3))})
    middle = _STATIC.score(_INSTANCE, _printed_plan("PRTSA"), aoi_size=1000)["mean_speb"]
    powers = 1e3 * allocate_power(Slot(*_STATIC.layouts(_INSTANCE), 0), np.array(_SEARCHED, float))

    heights = [200, 300, 400, 500]
    by_height = [_STATIC.fly("tdua", _INSTANCE, options={"altitude": h})["mean_speb"] for h in heights]
    draws = {name: _STATIC.trials(name.lower(), 100 if quick else 2000, _INSTANCE)["objective"] for name in _RANDOM}

    claims = [
        no_test(
            "calibrated",
            "Satellites alone give an even SPEB of about 172 m² (Fig. 4)",
            printed("mean", alone["mean_speb"], "m²", 172, 1, digits=5),
            printed("worst", alone["max_speb"], "m²", 172, 1, digits=5),
            reason="The satellites' unit of length and one coordinate were fitted to give this SPEB.",
        ),
        no_test(
            "calibrated",
            "Table I: the ALAI of the four designed plans",
            *(printed(name, alai[name], "m²", _TABLE_I[name].alai, 0.01, digits=6) for name in _DESIGNED),
            reason="The ranging gain, the lattice and a satellite's coordinate were fitted to these four values.",
        ),
        judge(
            "Table I: the ALAI of the two random plans, read as the paper's means of 100 draws",
            *(_random_mean(name, draws[name]) for name in _RANDOM),
            *(measured(f"{name}, the one plan printed", alai[name], "m²", digits=5) for name in _RANDOM),
        ),
        judge(
            "Table I: PRTSA's powers are 11, 19 and 20 mW",
            *(printed(f"UAV {j + 1}", powers[j], "mW", _TABLE_I["PRTSA"].powers[j], 0.5) for j in range(3)),
        ),
        judge(
            "The middle of the AoI is served best (Fig. 10)",
            measured("PRTSA's SPEB in the middle quarter over the whole", middle / spebs["PRTSA"], high=1),
        ),
        judge(
            "The lowest height is not the best",
            measured("TDUA's SPEB at 500 m over that at 200 m", by_height[-1] / by_height[0], high=1),
        ),
    ]

    figure, maps = panels("The SPEB under the plans of Table I (Fig. 10)", len(_TABLE_I), height=5.0)
    for axes, name in zip(maps, _TABLE_I, strict=True):
        _STATIC.show(axes, name, _INSTANCE, _printed_plan(name))

    data = {
        "objective": alai,
        "mean_speb": spebs,
        "satellite_speb": alone["mean_speb"],
        "powers": powers,
        "random_means": {name: values.mean() for name, values in draws.items()},
        "heights": heights,
        "tdua_by_height": by_height,
    }
    return Finding(claims, figure, data)


def power_step(quick: bool) -> Finding:
    seeds = 10 if quick else 40
    runs = {name: _STATIC.trials(name, seeds, _INSTANCE) for name in ("pga", "gaua", "prtsa")}
    alai = {name: run["objective"] for name, run in runs.items()}
    spebs = {name: run["mean_speb"] for name, run in runs.items()}

    claims = [
        no_test(
            "calibrated",
            "A PRTSA run reaches an ALAI of 171.25 m²",
            printed("mean", mean(alai["prtsa"]), "m²", 171.25, 0.1, digits=5),
            reason="171.25 m² is one of the four values to which the model was fitted.",
        ),
        judge(
            "PRTSA gains 0.17 m² on PGA, and GAUA 0.13 m², since PGA leaves 7.1 mW unused",
            about("PRTSA", mean(alai["prtsa"] - alai["pga"]), "m²", 0.17),
            about("GAUA", mean(alai["gaua"] - alai["pga"]), "m²", 0.13),
            about("unused", mean(50 - _spent(runs["pga"])), "mW", 7.1),
            cause=_CONVERGED,
        ),
    ]

    figure, (axes,) = panels(f"The same positions under three power rules, {seeds} seeds")
    boxes(axes, {name.upper(): values for name, values in alai.items()}, _ALAI)
    return Finding(claims, figure, {"objective": alai, "mean_speb": spebs})


def uav_count(quick: bool) -> Finding:
    counts = range(1, 11)
    searches = 3 if quick else 10
    draws = 20 if quick else 100
    seeds = {"PRTSA": searches, "GAUA": searches, "PGA": searches, "TDUA": 1, "RDUA": draws, "RDRA": draws}

    alai = {}  # by method, seed and count
    spebs = {}
    for name in seeds:
        runs = [_STATIC.trials(name.lower(), seeds[name], _INSTANCE, num_uavs=count) for count in counts]
        alai[name] = np.column_stack([run["objective"] for run in runs])
        spebs[name] = np.column_stack([run["mean_speb"] for run in runs])

    late_rise = estimate(lambda curve: (curve[9] - curve[3]) / (curve[3] - curve[0]), alai["PRTSA"])
    speb_change = estimate(percent_above, spebs["PRTSA"][:, 9], spebs["PRTSA"][:, 3])
    leads_on_random = [unpaired_difference(mean(alai["PGA"]), mean(alai[name])) for name in _RANDOM]
    claims = [
        judge(
            "The ALAI rises with the UAVs, but little beyond four (Fig. 5)",
            always_positive("steps up", mean(np.diff(alai["PRTSA"]))),
            measured("rise from 4 to 10 UAVs over that from 1 to 4", late_rise, high=0.25),
            measured("change of the SPEB from 4 to 10", speb_change, "%"),
        ),
        judge(
            "PGA beats TDUA, RDUA and RDRA (Fig. 5)",
            always_positive("rivals and UAV counts", mean(alai["PGA"] - alai["TDUA"]), *leads_on_random),
        ),
    ]

    mean_alai = {name: values.mean(axis=0) for name, values in alai.items()}
    mean_spebs = {name: values.mean(axis=0) for name, values in spebs.items()}
    figure, (left, right) = panels("Against the number of UAVs (Fig. 5)", 2)
    lines(left, counts, mean_alai, "UAVs", _ALAI)
    lines(right, counts, mean_spebs, "UAVs", "mean SPEB (m²)", yscale="log")
    return Finding(claims, figure, {"num_uavs": counts, "objective": mean_alai, "mean_speb": mean_spebs})


def power_limits(quick: bool) -> Finding:
    seeds = 2 if quick else 5
    limits = {"max_power": np.arange(5, 41, 5), "total_power": np.arange(10, 81, 10)}  # mW
    labels = {"max_power": "limit of one UAV (mW)", "total_power": "limit of all (mW)"}
    allowed = np.concatenate([np.minimum(3 * limits["max_power"], 50), np.minimum(limits["total_power"], 60)])

    spent: dict[str, dict[str, Array]] = {key: {} for key in limits}
    alai: dict[str, dict[str, Array]] = {key: {} for key in limits}
    unused = {}  # by method, seed and limit
    for name in ("PRTSA", "PGA"):
        columns = []
        for key, milliwatts in limits.items():
            runs = [_STATIC.trials(name.lower(), seeds, _INSTANCE, None, **{key: mw / 1e3}) for mw in milliwatts]
            spent[key][name] = np.array([_spent(run).mean() for run in runs])
            alai[key][name] = np.array([run["objective"].mean() for run in runs])
            columns += [_spent(run) for run in runs]
        unused[name] = allowed - np.column_stack(columns)

    claim = judge(
        "PRTSA spends all the power allowed, and PGA never does (Figs. 8, 9)",
        measured("most left by PRTSA", np.abs(unused["PRTSA"]).max(), "mW", high=1e-3),
        always_positive("limits at which PGA leaves over 1%", mean(unused["PGA"] - allowed / 100)),
        cause=_CONVERGED,
    )

    figure, grid = panels("Against the power limits (Figs. 8 and 9)", 4, columns=2)
    for row, key in enumerate(limits):
        lines(grid[2 * row], limits[key], spent[key], labels[key], "power spent (mW)")
        lines(grid[2 * row + 1], limits[key], alai[key], labels[key], _ALAI)

    mean_unused = {name: values.mean(axis=0) for name, values in unused.items()}
    return Finding([claim], figure, {"limits": limits, "spent": spent, "unused": mean_unused, "objective": alai})


def position_noise(quick: bool) -> Finding:
    """Each trial is a slot of its own. All noise levels scale the same draws."""
    levels = range(0, 101, 20)
    trials = 500 if quick else 2000
    rng = np.random.default_rng(0)
    draws = {"uniform": rng.uniform(-1, 1, (trials, 3, 3)), "Gaussian": rng.normal(size=(trials, 3, 3))}

    def by_trial_and_level(name: str, unit_errors: Array) -> Array:
        plan = _printed_plan(name, trials)
        instances = [_INSTANCE | {"aoi_velocity": [0, 0], "position_error": level * unit_errors} for level in levels]
        return np.column_stack([_STATIC.score(each, plan, num_steps=trials)["alai_per_step"] for each in instances])

    alai = {kind: {name: by_trial_and_level(name, draws[kind]) for name in _DESIGNED} for kind in draws}
    falls = [mean(-np.diff(alai[kind][name])) for kind in draws for name in _DESIGNED]
    losses = {name: values[:, 0] - values[:, -1] for name, values in alai["Gaussian"].items()}
    loss_ratio = estimate(np.divide, losses["PRTSA"], losses["TDUA"])

    claim = no_test(
        "calibrated",
        "Position errors lower the ALAI steadily, and PRTSA's far less than TDUA's (Figs. 11, 12)",
        always_positive("steps down", *falls),
        measured("PRTSA's loss over TDUA's at 100 m, Gaussian", loss_ratio, high=0.5),
        reason="The paper checks the constraints in each trial. We neither clip nor redraw the errors, "
        "since only then does TDUA, on the floor of the box, lose by them.",
    )

    curves = {kind: {name: values.mean(axis=0) for name, values in alai[kind].items()} for kind in draws}
    figure, pair = panels(f"The plans of Table I under position errors, {trials} trials (Figs. 11 and 12)", 2)
    for axes, kind, label in zip(pair, draws, ("half-width (m)", "standard deviation (m)"), strict=True):
        lines(axes, levels, curves[kind], label, f"mean {_ALAI}", title=f"{kind} errors")
    return Finding([claim], figure, {"levels": levels, "objective": curves})


def over_time(quick: bool) -> Finding:
    slots = range(1, 16)
    seeds = 2 if quick else 10
    runs = {
        f"{name.upper()}, {count} UAVs": _STATIC.trials(name, seeds, _INSTANCE, num_uavs=count, num_steps=len(slots))
        for count in (3, 5)
        for name in ("prtsa", "pga", "tdua")
    }
    alai = {label: run["alai_per_step"] for label, run in runs.items()}

    fleets = ("3 UAVs", "5 UAVs")
    power_gains = {fleet: (alai[f"PRTSA, {fleet}"] - alai[f"PGA, {fleet}"]).mean(axis=0) for fleet in fleets}
    search_gains = [mean(alai[f"PGA, {fleet}"] - alai[f"TDUA, {fleet}"]) for fleet in fleets]
    three_over_five = alai["PRTSA, 3 UAVs"] - alai["TDUA, 5 UAVs"]
    claims = [
        judge(
            "In every slot PRTSA beats PGA, and PGA beats TDUA (Figs. 13, 14)",
            measured("least lead of PRTSA, which cannot lose to PGA", np.min(list(power_gains.values())), "m²"),
            always_positive("PGA above TDUA", *search_gains),
        ),
        judge(
            "Three UAVs under PRTSA beat five under TDUA (Fig. 13)",
            always_positive("slots", mean(three_over_five)),
            measured("mean margin", mean(three_over_five.mean(axis=1)), "m²"),
        ),
    ]

    curves = {label: values.mean(axis=0) for label, values in alai.items()}
    figure, (left, right) = panels("A moving AoI (Figs. 13 and 14)", 2)
    lines(left, slots, curves, "time (s)", _ALAI)
    left.legend(fontsize=8, ncols=2, loc="center", bbox_to_anchor=(0.5, 0.3))
    lines(right, slots, power_gains, "time (s)", "PRTSA − PGA (m²)")

    spebs = {label: run["mean_speb"] for label, run in runs.items()}
    return Finding(claims, figure, {"objective": curves, "mean_speb": spebs})


EXPERIMENTS = table_i, power_step, uav_count, power_limits, position_noise, over_time
