"""The shape of the package: what imports what, who knows a scenario's name, and what a step loads."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from uavgym.core.registry import BUILT_IN

ROOT = Path(__file__).parents[1]
# A layer imports only itself and those before it.
LAYERS = ["core", "physics", "files", "scenarios", "baselines", "agents", "experiments"]
FOLDERS = {layer: ROOT / layer if (ROOT / layer).is_dir() else ROOT / "uavgym" / layer for layer in LAYERS}


def modules(layer):
    for file in sorted(FOLDERS[layer].rglob("*.py")):
        yield file.relative_to(FOLDERS[layer]), ast.parse(file.read_text(encoding="utf-8"))


def imports(tree):
    """Every imported name in full, as a list of its parts."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def owner(path):
    """The scenario whose own folder or file this is."""
    return next((name for name in BUILT_IN if name in path.with_suffix("").parts), None)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    forbidden = LAYERS[LAYERS.index(layer) + 1 :]
    found = [(str(path), parts) for path, tree in modules(layer) for parts in imports(tree)]
    assert found
    assert not [(path, parts) for path, parts in found if parts[0] in LAYERS], "import the folders under uavgym"
    assert not [(path, parts) for path, parts in found if parts[0] == "uavgym" and set(parts[1:2]) & set(forbidden)]


@pytest.mark.parametrize("layer", LAYERS)
def test_only_its_own_folders_name_a_scenario(layer):
    """No import of it, and no string that is its name or id. A word such as "capacity" is free to be a key."""
    named = []
    for path, tree in modules(layer):
        names = {parts[2] for parts in imports(tree) if parts[0] == "uavgym" and len(parts) > 2}
        if owner(path) is None and (layer, path.name) != ("core", "registry.py"):
            names |= {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
        named += [(str(path), name) for name in names & {*BUILT_IN, *BUILT_IN.values()} - {owner(path)}]
    assert not named


def test_no_import_goes_round_in_a_circle():
    """Imports inside functions and for type checking count too."""
    trees = {
        ".".join(["uavgym", layer, *path.with_suffix("").parts]).removesuffix(".__init__"): tree
        for layer in LAYERS
        for path, tree in modules(layer)
    }
    graph = {}
    for name, tree in trees.items():
        targets = [".".join(parts) if ".".join(parts) in trees else ".".join(parts[:-1]) for parts in imports(tree)]
        graph[name] = {target for target in targets if target in trees}

    assert graph["uavgym.core.env"] >= {"uavgym.core.engine.batch", "uavgym.core.registry"}
    TopologicalSorter(graph).prepare()  # its error names the circle


def test_stepping_loads_no_heavy_library():
    script = """
import sys, gymnasium as gym, uavgym
from uavgym.core.registry import BUILT_IN
assert not [name for name in sys.modules if name.startswith("uavgym.scenarios.")], "scenarios load when used"
for name, env_id in BUILT_IN.items():
    for env in gym.make(env_id, render_mode="rgb_array"), gym.make_vec(env_id, 2):
        env.reset(seed=0)
        env.step(env.action_space.sample())
print(*{"torch", "stable_baselines3", "cvxpy", "matplotlib", "pyproj", "rasterio"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == []
