"""The tables of docs/scenarios, from the code. `python -m tests.scenarios.pages` rewrites them."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import uavgym
from uavgym.core.layout import indices, shapes
from uavgym.core.registry import BUILT_IN, env_id_of, get_scenario

FOLDER = Path(__file__).parents[2] / "docs" / "scenarios"
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header, rows):
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [header, ["---"] * len(header), *rows])


def literal(value):
    """A value as it would be typed."""
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")
    return f'"{value}"' if isinstance(value, str) else str(value)


def dimensions(shape, config):
    """A shape by its config fields, with the default value of each count that is derived from them."""
    derived = {dim for dim in shape.dims if isinstance(dim, str)} - set(type(config).model_fields)
    names = [f"`{dim}`" if isinstance(dim, str) else str(dim) for dim in shape.dims]
    notes = [f" ({getattr(config, dim)})" if dim in derived else "" for dim in shape.dims]
    return " × ".join(map(str.__add__, names, notes)) or "scalar"


def keyed(layout, config):
    rows = [
        [f"`{name}`" + " (optional)" * (shape.absent is not None), dimensions(shape, config), shape.doc]
        for name, shape in shapes(layout).items()
    ]
    return table([f"{layout.__name__} key", "Shape", "Meaning"], rows)


def flat(layout, config):
    rows = []
    for (name, shape), block in zip(shapes(layout).items(), indices(layout, config), strict=True):
        place = f"{block.min()}:{block.max() + 1}" if block.size else "empty"
        rows.append([f"`{name}`", dimensions(shape, config), place, shape.doc])
    return table(["Block", "Shape", "Default slice", "Meaning"], rows)


def fields(config):
    rows = []
    for name in sorted(config.model_fields, key=lambda name: name in config.interface_settings()):
        about, annotation = config.describe(name), config.model_fields[name].annotation
        choices = get_args(annotation) if get_origin(annotation) is Literal else ()
        others = ", ".join(f"`{literal(choice)}`" for choice in choices if choice != about["default"])
        default = f"`{literal(about['default'])}`" + (f" (or {others})" if others else "")
        rows.append([f"`{name}`", default, about["unit"], about["source"], about["description"]])
    return table(["Field", "Default", "Unit", "Source", "Meaning"], rows)


def tables(name):
    problem = get_scenario(name)
    config = problem.configure()
    tolerances = problem.tolerances(config, problem.read_instance(config, uavgym.sample(name, 0)))
    constraints = [
        [f"`{key}`", f"{literal(float(f'{value:.0e}'))}", "the shield" if key in problem.shielded else "the policy"]
        for key, value in tolerances.items()
    ]
    metrics = [f"{m.label} ({m.unit}), {m.better} is better" for m in (problem.objective, problem.headline)]
    presets = [
        [
            f"`{preset}`",
            ", ".join(f"`{key}={literal(value)}`" for key, value in changes.items()) or "none",
            *(f"`{env_id_of(problem.env_id, preset, guided)}`" for guided in (False, True)),
        ]
        for preset, changes in {"paper": {}, **problem.presets}.items()
    ]
    blocks = {
        "summary": table(["Gymnasium id", "Objective", "Headline figure"], [[f"`{problem.env_id}`", *metrics]]),
        "instance": keyed(problem.instance, config),
        "plan": keyed(problem.plan, config),
        "action": flat(problem.action, config),
        "observation": flat(problem.observation, config),
        "constraints": table(["Violation", "Default tolerance", "Kept by"], constraints),
        "presets": table(["Preset", "Changes", "Direct id", "Guided id"], presets),
        "config": fields(problem.config),
    }
    if problem.guided is not None:
        guided = problem.configure(interface="guided")
        blocks["guided_action"] = flat(problem.guided.action, guided)
        blocks["guided_observation"] = flat(problem.guided.observation, guided)
    if "city" in problem.presets:
        in_city = problem.configure("city", interface="guided")
        blocks["city_guided_action"] = flat(problem.under(in_city).action, in_city)
        blocks["city_guided_observation"] = flat(problem.under(in_city).observation, in_city)
    return blocks


def read(name):
    return (FOLDER / f"{name}.md").read_text(encoding="utf-8")


def refreshed(name):
    """A scenario's page with its tables as the code has them."""
    fresh = tables(name)
    return BLOCK.sub(lambda block: f"{block[1]}\n{fresh[block[2]]}\n{block[3]}", read(name))


if __name__ == "__main__":
    for scenario in BUILT_IN:
        (FOLDER / f"{scenario}.md").write_text(refreshed(scenario), encoding="utf-8")
