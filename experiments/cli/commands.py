"""Each command reads its flags, calls one function, and prints what came of it."""

import hashlib
import json
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from rich.console import Console
from typer import Argument, Context, Exit, Option

import uavgym
from uavgym.core.engine.batch import check_whole
from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.core.seeds import training_seeds
from uavgym.experiments.cli import flags

_DEMO_STEPS, _DEMO_EPISODES = 500_000, 20
_TRAINING_DRAWS = 256  # instances made of a CSV of positions, each with its own draw of what the file leaves out


def demo(context: Context) -> None:
    """Five UAV wireless problems for RL. Without a command, a demo: train briefly, then compare with the baselines."""
    if context.invoked_subcommand is not None:
        return
    from uavgym import agents, baselines, experiments

    scenario = uavgym.scenario_names()[0]
    folder = next(path for k in count(1) if not (path := Path("runs", "demo" if k == 1 else f"demo-{k}")).exists())
    print(f"Training PPO on {scenario} for {_DEMO_STEPS:,} steps, then comparing it on unseen instances.")
    agent = agents.train(scenario, folder, steps=_DEMO_STEPS)
    policies = {name: name for name in baselines.names(scenario)} | {"agent": agent}
    _show(
        experiments.evaluate(scenario, policies, episodes=_DEMO_EPISODES, out=folder / "results", progress=True),
        folder / "results",
    )


def train(
    scenario: flags.Scenario,
    algo: Annotated[str | None, Option(help="ppo (the default), a2c, sac or td3")] = None,
    steps: Annotated[int | None, Option(help="Steps of RL; by default the tuned recipe's")] = None,
    seed: Annotated[int | None, Option(help="0 by default")] = None,
    out: Annotated[Path | None, Option(help="The run folder; by default runs/SCENARIO")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in that folder")] = False,
    plain: Annotated[bool, Option("--plain", help="No tuned recipe: a plain MLP from scratch")] = False,
    option: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="A field of the recipe")] = None,
    threads: Annotated[int | None, Option(help="For one run; 2 by default")] = None,
    seeds: Annotated[str | None, Option(metavar="S,S,...", help="One run each, in OUT/seed-S")] = None,
    workers: flags.Workers = 1,
    ray: flags.Ray = None,
    instances: flags.InstanceFile = None,
    preset: flags.Preset = None,
    config: flags.ConfigFile = None,
    sets: flags.Sets = None,
    encoding: flags.Encoding = None,
    imports: flags.Imports = None,
) -> None:
    """Train an agent into a run folder."""
    flags.load_modules(imports)
    settings, folder = flags.read_settings(scenario, preset, config, sets, encoding), out or Path("runs", scenario)
    draws = training_seeds(np.random.default_rng(0), _TRAINING_DRAWS)
    keywords: dict[str, Any] = {
        "algo": algo,
        "steps": steps,
        "resume": resume,
        "plain": plain,
        "options": flags.read_pairs("--option", option),
    }
    keywords |= _own(scenario, instances, draws, encoding, settings) | ({} if threads is None else {"threads": threads})
    if seeds is not None and seed is not None:
        raise InputError("give --seed or --seeds, not both")
    if seeds is None and (workers != 1 or ray is not None):
        raise InputError("--workers and --ray share out several runs: add --seeds, such as --seeds 0,1,2")
    from uavgym import agents, experiments

    try:
        if seeds is None:
            best = agents.train(scenario, folder, seed=seed, **keywords).record["checkpoint"]
            metric = get_scenario(scenario).headline
            figure = f"{metric.label} {best['headline']:.5g} {metric.unit}"
            print(f"Best on validation seeds: {figure}, {best['feasible']:.1%} feasible.")
        else:
            experiments.train_seeds(scenario, folder, flags.read_seeds(seeds), workers=workers, ray=ray, **keywords)
    except KeyboardInterrupt:
        print("Interrupted." + f" Add --resume to go on from the last checkpoint in {folder}." * folder.exists())
        raise
    print(f"Saved in {folder}. Give that folder to `evaluate --policies`.")


def evaluate(
    scenario: flags.Scenario,
    policies: Annotated[
        str | None, Option(help="Baselines (by default all), run folders or `pretrained`, between commas")
    ] = None,
    episodes: Annotated[int | None, Option(help="20 by default, or one for each instance of a JSON file")] = None,
    seed: Annotated[int, Option(help="Episode k has the instance of this seed + k")] = 0,
    out: Annotated[Path | None, Option(help="For the tables and the report; by default under results/")] = None,
    bound: Annotated[bool, Option(help="Also compute the bound")] = True,
    workers: flags.Workers = 1,
    ray: flags.Ray = None,
    instances: flags.InstanceFile = None,
    preset: flags.Preset = None,
    config: flags.ConfigFile = None,
    sets: flags.Sets = None,
    encoding: flags.Encoding = None,
    imports: flags.Imports = None,
) -> None:
    """Compare policies on the same instances. Run it again to resume."""
    from uavgym.experiments.evaluation import evaluate as evaluation

    flags.load_modules(imports)
    settings = flags.read_settings(scenario, preset, config, sets, encoding)
    draws = range(
        seed, seed + check_whole("episodes", evaluation.EPISODES if episodes is None else episodes, 1, 1_000_000)
    )
    keywords = _own(scenario, instances, draws, encoding, settings)
    if out is None:  # one folder for each config, so that the same command finds its rows again
        problem = get_scenario(scenario)
        chosen = problem.configure(**{key: value for key, value in keywords.items() if key != "instances"})
        tag = hashlib.sha256(f"{chosen.model_dump_json()}{instances}".encode()).hexdigest()[:6]
        out = Path("results", scenario if chosen == problem.configure() and instances is None else f"{scenario}-{tag}")
    keywords |= {"episodes": episodes, "seed": seed, "workers": workers, "ray": ray, "bound": bound}
    _show(evaluation.evaluate(scenario, flags.read_policies(policies), out=out, progress=True, **keywords), out)


def score(
    scenario: flags.Scenario,
    instance: Annotated[Path, Argument(help="A JSON file of one instance")],
    plan: Annotated[Path, Argument(help="A JSON file of a plan")],
    preset: flags.Preset = None,
    config: flags.ConfigFile = None,
    sets: flags.Sets = None,
    encoding: flags.Encoding = None,
    imports: flags.Imports = None,
) -> None:
    """Print the score of a plan on an instance, as JSON."""
    flags.load_modules(imports)
    settings = flags.read_settings(scenario, preset, config, sets, encoding)
    found, settings = uavgym.read_instances(scenario, instance, encoding=encoding, **settings)
    if len(found) != 1:
        raise InputError(f"{instance} holds {len(found)} instances, but a plan is scored on one")
    result = uavgym.score(scenario, found[0], uavgym.read_plan(plan, scenario=scenario, encoding=encoding), **settings)
    print(json.dumps(result, indent=2, default=lambda array: array.tolist()))


def render(
    scenario: flags.Scenario,
    policy: flags.Policy,
    out: Annotated[
        Path, Option(help="FILE.png for the end of the episode, FILE.gif for all of it", show_default=False)
    ],
    seed: Annotated[int, Option(help="Of the instance, or its place in a JSON file")] = 0,
    instances: flags.InstanceFile = None,
    preset: flags.Preset = None,
    config: flags.ConfigFile = None,
    sets: flags.Sets = None,
    encoding: flags.Encoding = None,
    imports: flags.Imports = None,
) -> None:
    """Draw one episode of a policy."""
    from uavgym import experiments

    flags.load_modules(imports)
    keywords = _own(
        scenario, instances, [seed], encoding, flags.read_settings(scenario, preset, config, sets, encoding)
    )
    found = keywords.pop("instances", [None])
    experiments.render(scenario, policy, out, seed=seed, instance=found[seed % len(found)], **keywords)
    print(f"Wrote {out}")


def record(
    scenario: flags.Scenario,
    policy: flags.Policy,
    dataset: Annotated[str, Option(help="The Minari id, such as uavgym/tdoa/tour-v0", show_default=False)],
    episodes: Annotated[int, Option(help="Episodes")] = 100,
    seed: Annotated[int, Option(help="Episode k has the instance of this seed + k")] = 0,
    preset: flags.Preset = None,
    config: flags.ConfigFile = None,
    sets: flags.Sets = None,
    encoding: flags.Encoding = None,
    imports: flags.Imports = None,
) -> None:
    """Store a policy's episodes as a Minari dataset, costs included."""
    from uavgym.experiments import record

    flags.load_modules(imports)
    record(
        scenario,
        policy,
        dataset,
        episodes=episodes,
        seed=seed,
        **flags.read_settings(scenario, preset, config, sets, encoding),
    )
    print(f"Recorded {episodes} episodes as the Minari dataset {dataset}")


def reproduce(
    scenario: Annotated[str | None, Argument(help="One scenario; by default all five")] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer instances and coarser sweeps")] = False,
    out: Annotated[Path, Option(help="For the table and the figures")] = Path("results", "reproduction"),
    workers: flags.Workers = 1,
) -> None:
    """Rerun the papers' experiments, and set their claims beside our figures."""
    from uavgym.experiments.reproduction import reproduce

    _console().print(reproduce(scenario, quick=quick, out=out, workers=workers, progress=True))
    print(f"Table and figures: {out}")


def bench(
    scenario: Annotated[str | None, Argument(help="One scenario; by default all")] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer rounds, and no cold start")] = False,
    out: Annotated[Path | None, Option(help="Also write the tables to this Markdown file")] = None,
    imports: flags.Imports = None,
) -> None:
    """Time the environments beside their peers, and PPO and the baselines; measure memory and start-up."""
    from uavgym.experiments import benchmark

    flags.load_modules(imports)
    names, texts = (
        uavgym.scenario_names() if scenario is None else [get_scenario(scenario).name],
        [benchmark.hardware() + "\n"],
    )
    print(texts[0])
    for table in benchmark.run(names, quick):
        _console().print(table)
        texts.append(table.markdown())
        if out is not None:
            out.parent.mkdir(parents=True, exist_ok=True)
            out.write_text("\n".join(texts), encoding="utf-8")


def _own(
    scenario: str, file: Path | None, seeds: Any, encoding: str | None, settings: dict[str, Any]
) -> dict[str, Any]:
    """The settings as keywords, with the instances of `file` and the counts that it sets."""
    if file is None:
        return settings
    instances, settings = uavgym.read_instances(scenario, file, seeds=seeds, encoding=encoding, **settings)
    return settings | {"instances": instances}


def _console() -> Console:
    """A pipe or a file has no width to fold tables to."""
    console = Console()
    console.width = console.width if console.is_terminal else max(console.width, 140)
    return console


def _show(results: Any, folder: Path) -> None:
    _console().print(results)
    print(f"Tables and report: {folder / 'report.html'}")
    if any(summary["failed"] for summary in results.summary.values()):
        raise Exit(1)


COMMANDS: list[Callable[..., None]] = [train, evaluate, reproduce, score, render, record, bench]
