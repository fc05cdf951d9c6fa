"""Each command reads its flags, calls one function, and prints what came of it."""

import hashlib
import json
from collections.abc import Callable, Iterable
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from rich.console import Console
from typer import Argument, Context, Exit, Option

import uavgym
from uavgym.core.errors import InputError, check_whole
from uavgym.core.registry import get_scenario
from uavgym.core.seeds import training_seeds
from uavgym.experiments.cli import flags
from uavgym.experiments.cli.demo import run_demo
from uavgym.experiments.cli.positions import Placing, with_position_flags
from uavgym.files.storage import replacing

if TYPE_CHECKING:
    from uavgym.experiments import Results

_PIPE_WIDTH = 140  # characters
_TRAINING_DRAWS = 256  # instances made of a file of positions, each with its own draw of what the file leaves out


def demo(context: Context) -> None:
    """Five UAV wireless problems for RL. Without a command, a demo: train briefly, then compare with the baselines."""
    if context.invoked_subcommand is not None:
        return
    folder = _unused_folder(Path("runs", "demo"))
    out = folder / "results"
    _show(run_demo(folder, out), out)


@with_position_flags
def train(
    scenario: flags.Scenario,
    placing: Placing,
    algo: Annotated[str | None, Option(help="ppo (the default), a2c, sac, td3, or dqn on discrete actions")] = None,
    steps: Annotated[int | None, Option(help="Steps of RL; by default the tuned recipe's")] = None,
    seed: Annotated[int | None, Option(help="0 by default")] = None,
    out: Annotated[Path | None, Option(help="The run folder; by default runs/SCENARIO")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in that folder")] = False,
    start: Annotated[str | None, Option(metavar="AGENT", help="Fine-tune this run folder, or `pretrained`")] = None,
    plain: Annotated[bool, Option("--plain", help="No tuned recipe: a plain MLP from scratch")] = False,
    option: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="A field of the recipe")] = None,
    threads: Annotated[int | None, Option(help="For one run; 2 by default")] = None,
    device: Annotated[str, Option(help="Where the network learns: cpu, auto, cuda or mps; GPUs are untested")] = "cpu",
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
    if seeds is not None and seed is not None:
        raise InputError("give --seed or --seeds, not both")
    if seeds is None and (workers != 1 or ray is not None):
        raise InputError("--workers and --ray share out several runs: add --seeds, such as --seeds 0,1,2")

    flags.load_modules(imports)
    settings = flags.read_settings(scenario, preset, config, sets, encoding)
    draws = training_seeds(np.random.default_rng(0), _TRAINING_DRAWS)
    keywords: dict[str, Any] = {
        **_with_instances(scenario, settings, instances, draws, encoding, {"split": "training"} | placing),
        "algo": algo,
        "steps": steps,
        "resume": resume,
        "start": start,
        "plain": plain,
        "options": flags.read_pairs("--option", option),
        "device": device,
        "imports": imports,
    }
    if threads is not None:
        keywords["threads"] = threads

    from uavgym import agents, experiments

    folder = out or Path("runs", scenario)
    try:
        if seeds is None:
            agent = agents.train(scenario, folder, seed=seed, **keywords)
            print(f"Best on validation seeds: {agent._run.describe(agent.record['checkpoint'])}.")
        else:
            experiments.train_seeds(scenario, folder, flags.read_seeds(seeds), workers=workers, ray=ray, **keywords)
    except KeyboardInterrupt:
        print("Interrupted.")
        if folder.exists():
            print(f"Add --resume to go on from the last checkpoint in {folder}.")
        raise
    print(f"Saved in {folder}. Give that folder to `evaluate --policies`.")


@with_position_flags
def evaluate(
    scenario: flags.Scenario,
    placing: Placing,
    policies: flags.Policies = None,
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
    num_draws = check_whole("episodes", evaluation.EPISODES if episodes is None else episodes, 1, 1_000_000)
    keywords = _with_instances(scenario, settings, instances, range(seed, seed + num_draws), encoding, placing)
    out = out or _results_folder(scenario, keywords, instances, placing)

    results = evaluation.evaluate(
        scenario,
        flags.read_policies(policies),
        episodes=episodes,
        seed=seed,
        bound=bound,
        out=out,
        workers=workers,
        ray=ray,
        progress=True,
        **keywords,
    )
    _show(results, out)


@with_position_flags
def score(
    scenario: flags.Scenario,
    placing: Placing,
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
    found, settings = uavgym.read_instances(scenario, instance, encoding=encoding, **placing, **settings)
    if len(found) != 1:
        raise InputError(f"{instance} holds {len(found)} instances, but a plan is scored on one")

    decisions = uavgym.read_plan(plan, scenario=scenario, encoding=encoding)
    result = uavgym.score(scenario, found[0], decisions, **settings)
    print(json.dumps(result, indent=2, default=lambda array: array.tolist()))


@with_position_flags
def render(
    scenario: flags.Scenario,
    placing: Placing,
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
    settings = flags.read_settings(scenario, preset, config, sets, encoding)
    settings = _with_instances(scenario, settings, instances, [seed], encoding, placing)
    found = settings.pop("instances", [None])
    instance = found[seed % len(found)]

    experiments.render(scenario, policy, out, seed=seed, instance=instance, **settings)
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
    settings = flags.read_settings(scenario, preset, config, sets, encoding)
    record(scenario, policy, dataset, episodes=episodes, seed=seed, **settings)
    print(f"Recorded {episodes} episodes as the Minari dataset {dataset}")


def reproduce(
    scenario: Annotated[str | None, Argument(help="One scenario; by default all five")] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer instances and coarser sweeps")] = False,
    out: Annotated[Path, Option(help="For the table and the figures")] = Path("results", "reproduction"),
    workers: flags.Workers = 1,
) -> None:
    """Rerun the papers' experiments, and set their claims beside our figures."""
    from uavgym.experiments.reproduction import reproduce

    console().print(reproduce(scenario, quick=quick, out=out, workers=workers, progress=True))
    print(f"Table and figures: {out}")


def bench(
    scenario: Annotated[str | None, Argument(help="One scenario; by default all")] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer rounds; no cold start, no growth of baselines")] = False,
    out: Annotated[Path | None, Option(help="Also write the tables to this Markdown file")] = None,
    imports: flags.Imports = None,
) -> None:
    """Time the environments beside their peers, and PPO and the baselines; measure memory and start-up."""
    from uavgym.experiments import benchmark

    flags.load_modules(imports)
    names = uavgym.scenario_names() if scenario is None else [get_scenario(scenario).name]
    hardware = benchmark.hardware() + "\n"
    print(hardware)

    texts = [hardware]
    for table in benchmark.run(names, quick):
        console().print(table)
        texts.append(table.markdown())
        if out is not None:  # after each table, since a whole benchmark is long
            out.parent.mkdir(parents=True, exist_ok=True)
            with replacing(out) as file:
                file.write("\n".join(texts))


def _with_instances(
    scenario: str,
    settings: dict[str, Any],
    file: Path | None,
    seeds: Iterable[int],
    encoding: str | None,
    placing: Placing,
) -> dict[str, Any]:
    """The settings as keywords, with the instances of `file` and the counts that it sets."""
    if file is None:
        return settings
    instances, settings = uavgym.read_instances(scenario, file, seeds=seeds, encoding=encoding, **placing, **settings)
    return settings | {"instances": instances}


def _unused_folder(wanted: Path) -> Path:
    """`wanted`, or the first of `wanted`-2, `wanted`-3 and so on that does not exist."""
    numbered = (wanted.with_name(f"{wanted.name}-{number}") for number in count(2))
    return next(path for path in chain([wanted], numbered) if not path.exists())


def _results_folder(scenario: str, keywords: dict[str, Any], file: Path | None, placing: Placing) -> Path:
    """One folder for each config and file of instances, so that the same command finds its rows again."""
    problem = get_scenario(scenario)
    settings = {name: value for name, value in keywords.items() if name != "instances"}
    config = problem.configure(**settings)
    if config == problem.configure() and file is None:
        return Path("results", scenario)

    tag = hashlib.sha256(f"{config.model_dump_json()}{file}{placing or ''}".encode()).hexdigest()[:6]
    return Path("results", f"{scenario}-{tag}")


def console() -> Console:
    """A pipe or a file has no width to fold tables to."""
    console = Console()
    if not console.is_terminal:
        console.width = max(console.width, _PIPE_WIDTH)
    return console


def _show(results: "Results", folder: Path) -> None:
    console().print(results)
    print(f"Tables and report: {folder / 'report.html'}")
    if any(summary["failed"] for summary in results.summary.values()):
        raise Exit(1)


COMMANDS: list[Callable[..., None]] = [train, evaluate, reproduce, score, render, record, bench]
