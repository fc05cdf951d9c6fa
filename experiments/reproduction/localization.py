"""The experiments of Zhao et al. 2021, Sec. VI, all on the paper's instance."""

import numpy as np

from uavgym.baselines.localization.prtsa import allocate_power
from uavgym.baselines.localization.slot import Slot
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.claims import Reading, about, always, judge, printed
from uavgym.experiments.reproduction.experiment import ConfiguredScenario, Finding
from uavgym.experiments.reproduction.plots import boxes, lines, panels
from uavgym.scenarios.localization import paper_instance

_LAB, _INSTANCE = ConfiguredScenario("localization", num_steps=1), paper_instance()
_ALAI, _SPEB = "ALAI (m²)", "mean SPEB (m²)"
_CONVERGED = "Our genetic search spends nearly the whole budget by itself; the paper's probably converged less."

# Table I: positions in m, powers in mW, and ALAI. Its 16.7 mW is read as 50/3, and its 2.36 km as 2366 m.
_SEARCHED, _EQUAL = [(2230, 1600, 370), (1270, 2090, 370), (1480, 790, 430)], [50 / 3] * 3
_TABLE_I = {
    "PGA": (_SEARCHED, [15.0, 13.0, 14.9], 171.08),
    "GAUA": (_SEARCHED, _EQUAL, 171.21),
    "PRTSA": (_SEARCHED, [11.0, 19.0, 20.0], 171.25),
    "TDUA": ([(1000, 2366, 200), (1000, 500, 200), (2500, 1500, 200)], _EQUAL, 170.52),
    "RDUA": ([(2940, 1630, 280), (2270, 480, 330), (1650, 390, 490)], _EQUAL, 168.97),
    "RDRA": ([(740, 2890, 490), (520, 1610, 290), (2530, 550, 370)], [18.3, 16.4, 9.9], 165.27),
}


def _printed_plan(name: str, steps: int = 1) -> dict[str, Array]:
    positions, powers, _ = _TABLE_I[name]
    return {"positions": np.array([positions] * steps, float), "powers": np.array([powers] * steps) / 1e3}


def table_i(quick: bool) -> Finding:
    scores = {name: _LAB.score(_INSTANCE, _printed_plan(name)) for name in _TABLE_I}
    alone = _LAB.score(_INSTANCE, _printed_plan("PGA") | {"powers": np.zeros((1, 3))})
    middle = _LAB.score(_INSTANCE, _printed_plan("PRTSA"), aoi_size=1000)["mean_speb"]
    powers = 1e3 * allocate_power(Slot(*_LAB.layouts(_INSTANCE), 0), np.array(_SEARCHED, float))
    heights = [200, 300, 400, 500]
    by_height = [_LAB.fly("tdua", _INSTANCE, options={"altitude": h})["mean_speb"] for h in heights]
    means = {name: _LAB.trials(name.lower(), 100, _INSTANCE)["objective"].mean() for name in ("RDUA", "RDRA")}

    def row(name: str) -> Reading:
        return printed(name, scores[name]["objective"], "m²", _TABLE_I[name][2], 0.01, digits=6)

    claims = [
        judge(
            "Satellites alone give an even SPEB of about 172 m² (Fig. 4)",
            printed("mean", alone["mean_speb"], "m²", 172, 1, digits=5),
            printed("worst", alone["max_speb"], "m²", 172, 1, digits=5),
        ),
        judge("Table I: the ALAI of the four designed plans", *map(row, ("PGA", "GAUA", "PRTSA", "TDUA"))),
        judge(
            "Table I: the ALAI of the two random plans",
            *map(row, means),
            *(Reading(f"{name}, mean of 100 draws", mean, "m²", digits=5) for name, mean in means.items()),
            cause="The table probably prints one draw of each beside the mean of 100.",
        ),
        judge(
            "Table I: PRTSA's powers are 11, 19 and 20 mW",
            *(printed(f"UAV {j + 1}", powers[j], "mW", claimed, 0.5) for j, claimed in enumerate(_TABLE_I["PRTSA"][1])),
        ),
        judge(
            "The middle of the AoI is served best (Fig. 10)",
            Reading("PRTSA's SPEB in the middle quarter over the whole", middle / scores["PRTSA"]["mean_speb"], high=1),
        ),
        judge(
            "The lowest height is not the best",
            Reading("TDUA's SPEB at 500 m over that at 200 m", by_height[-1] / by_height[0], high=1),
        ),
    ]
    figure, maps = panels("The SPEB under the plans of Table I (Fig. 10)", len(_TABLE_I), height=5.0)
    for axes, name in zip(maps, _TABLE_I, strict=True):
        _LAB.show(axes, name, _INSTANCE, _printed_plan(name))
    data = {key: {name: result[key] for name, result in scores.items()} for key in ("objective", "mean_speb")}
    rest = {"satellite_speb": alone["mean_speb"], "powers": powers, "random_means": means}
    return Finding(claims, figure, data | rest | {"heights": heights, "tdua_by_height": by_height})


def power_step(quick: bool) -> Finding:
    runs = {name: _LAB.trials(name, 10 if quick else 40, _INSTANCE) for name in ("pga", "gaua", "prtsa")}
    alai, spebs = ({name: run[key] for name, run in runs.items()} for key in ("objective", "mean_speb"))
    spent = 1e3 * runs["pga"]["powers"].sum(axis=(1, 2)).mean()
    claims = [
        judge("A PRTSA run reaches an ALAI of 171.25 m²", printed("mean", alai["prtsa"].mean(), "m²", 171.25, 0.1, 5)),
        judge(
            "PRTSA gains 0.17 m² on PGA, and GAUA 0.13 m², since PGA leaves 7.1 mW unused",
            about("PRTSA", (alai["prtsa"] - alai["pga"]).mean(), "m²", 0.17),
            about("GAUA", (alai["gaua"] - alai["pga"]).mean(), "m²", 0.13),
            about("unused", 50 - spent, "mW", 7.1),
            cause=_CONVERGED,
        ),
    ]
    figure, (axes,) = panels(f"The same positions under three power rules, {len(alai['pga'])} seeds")
    boxes(axes, {name.upper(): values for name, values in alai.items()}, _ALAI)
    return Finding(claims, figure, {"objective": alai, "mean_speb": spebs})


def uav_count(quick: bool) -> Finding:
    counts, draws = range(1, 11), 20 if quick else 100
    seeds = {"prtsa": 3, "gaua": 3, "pga": 3, "tdua": 1, "rdua": draws, "rdra": draws}
    runs = {name: [_LAB.trials(name, seeds[name], _INSTANCE, num_uavs=n) for n in counts] for name in seeds}
    alai, spebs = (
        {name.upper(): np.array([run[key].mean() for run in runs[name]]) for name in runs}
        for key in ("objective", "mean_speb")
    )
    ours, rivals = alai["PRTSA"], np.max([alai[name] for name in ("TDUA", "RDUA", "RDRA")], axis=0)
    claims = [
        judge(
            "The ALAI rises with the UAVs, but little beyond four (Fig. 5)",
            always("steps up", np.diff(ours) > 0),
            Reading("rise from 4 to 10 UAVs", 100 * (ours[9] / ours[3] - 1), "%", high=1),
            Reading("fall of the SPEB there", 100 * (1 - spebs["PRTSA"][9] / spebs["PRTSA"][3]), "%"),
            cause="With many UAVs the gain from one more is below the spread between runs of the genetic search.",
        ),
        judge("PGA beats TDUA, RDUA and RDRA (Fig. 5)", always("UAV counts", alai["PGA"] > rivals)),
    ]
    figure, (left, right) = panels("Against the number of UAVs (Fig. 5)", 2)
    lines(left, counts, alai, "UAVs", _ALAI)
    lines(right, counts, spebs, "UAVs", _SPEB, yscale="log")
    return Finding(claims, figure, {"num_uavs": counts, "objective": alai, "mean_speb": spebs})


def power_limits(quick: bool) -> Finding:
    limits = {"max_power": np.arange(5, 41, 5), "total_power": np.arange(10, 81, 10)}  # mW
    allowed = np.concatenate([np.minimum(3 * limits["max_power"], 50), np.minimum(limits["total_power"], 60)])
    figure, grid = panels("Against the power limits (Figs. 8 and 9)", 4, columns=2)
    spent, alai = dict[str, dict[str, list[float]]](), dict[str, dict[str, list[float]]]()
    for k, (key, label) in enumerate((("max_power", "limit of one UAV (mW)"), ("total_power", "limit of all (mW)"))):
        runs = {
            name: [_LAB.trials(name.lower(), 1 if quick else 5, _INSTANCE, **{key: mw / 1e3}) for mw in limits[key]]
            for name in ("PRTSA", "PGA")
        }
        spent[key] = {name: [1e3 * run["powers"].sum(axis=(1, 2)).mean() for run in runs[name]] for name in runs}
        alai[key] = {name: [run["objective"].mean() for run in runs[name]] for name in runs}
        lines(grid[2 * k], limits[key], spent[key], label, "power spent (mW)")
        lines(grid[2 * k + 1], limits[key], alai[key], label, _ALAI)
    unused = {name: allowed - np.concatenate([spent[key][name] for key in limits]) for name in ("PRTSA", "PGA")}
    claims = [
        judge(
            "PRTSA spends all the power allowed, and PGA never does (Figs. 8, 9)",
            Reading("most left by PRTSA", np.abs(unused["PRTSA"]).max(), "mW", high=1e-3),
            always("limits at which PGA leaves over 1%", unused["PGA"] > allowed / 100),
            cause=_CONVERGED,
        )
    ]
    return Finding(claims, figure, {"limits": limits, "spent": spent, "unused": unused, "objective": alai})


def position_noise(quick: bool) -> Finding:
    """Each trial is a slot of its own. All noise levels scale the same draws, which are neither clipped nor redrawn."""
    levels, trials, rng = range(0, 101, 20), 500 if quick else 2000, np.random.default_rng(0)
    draws = {"uniform": rng.uniform(-1, 1, (trials, 3, 3)), "Gaussian": rng.normal(size=(trials, 3, 3))}

    def mean_alai(name: str, errors: Array) -> float:
        instance = _INSTANCE | {"aoi_velocity": [0, 0], "position_error": errors}
        return _LAB.score(instance, _printed_plan(name, trials), num_steps=trials)["objective"]

    alai = {
        kind: {name: [mean_alai(name, level * unit) for level in levels] for name in ("PRTSA", "GAUA", "PGA", "TDUA")}
        for kind, unit in draws.items()
    }
    loss = {name: curve[0] - curve[-1] for name, curve in alai["Gaussian"].items()}
    claims = [
        judge(
            "Position errors lower the ALAI steadily, and PRTSA's far less than TDUA's (Figs. 11, 12)",
            always("steps down", np.diff([list(curves.values()) for curves in alai.values()]) < 0),
            Reading("PRTSA's loss over TDUA's at 100 m, Gaussian", loss["PRTSA"] / loss["TDUA"], high=0.5),
        )
    ]
    figure, pair = panels(f"The plans of Table I under position errors, {trials} trials (Figs. 11 and 12)", 2)
    for axes, kind, label in zip(pair, alai, ("half-width (m)", "standard deviation (m)"), strict=True):
        lines(axes, levels, alai[kind], label, f"mean {_ALAI}", title=f"{kind} errors")
    return Finding(claims, figure, {"levels": levels, "objective": alai})


def over_time(quick: bool) -> Finding:
    slots, seeds = range(1, 16), 1 if quick else 3
    runs = {
        f"{name.upper()}, {n} UAVs": _LAB.trials(name, seeds, _INSTANCE, num_uavs=n, num_steps=len(slots))
        for n in (3, 5)
        for name in ("prtsa", "pga", "tdua")
    }
    alai = {name: run["alai_per_step"].mean(axis=0) for name, run in runs.items()}
    prtsa, pga, tdua = np.reshape(list(alai.values()), (2, 3, -1)).swapaxes(0, 1)
    claims = [
        judge(
            "In every slot PRTSA beats PGA, and PGA beats TDUA (Figs. 13, 14)",
            always("PRTSA at least PGA", prtsa >= pga - 1e-9),
            always("PGA above TDUA", pga > tdua),
        ),
        judge(
            "Three UAVs under PRTSA beat five under TDUA (Fig. 13)",
            always("slots", prtsa[0] > tdua[1]),
            Reading("mean margin", (prtsa[0] - tdua[1]).mean(), "m²"),
            cause="The margin is about as large as the spread between runs of the genetic search.",
        ),
    ]
    figure, (left, right) = panels("A moving AoI (Figs. 13 and 14)", 2)
    lines(left, slots, alai, "time (s)", _ALAI)
    left.legend(fontsize=8, ncols=2, loc="center", bbox_to_anchor=(0.5, 0.3))
    lines(right, slots, dict(zip(("3 UAVs", "5 UAVs"), prtsa - pga, strict=True)), "time (s)", "PRTSA − PGA (m²)")
    return Finding(claims, figure, {"objective": alai, "mean_speb": {k: run["mean_speb"] for k, run in runs.items()}})


EXPERIMENTS = table_i, power_step, uav_count, power_limits, position_noise, over_time
