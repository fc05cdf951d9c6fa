"""The wheel holds everything, and works outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import uavgym
from uavgym._checkout import source_files

ROOT = Path(__file__).parents[1]
FOLDERS = {"uavgym": "uavgym", **{name: f"uavgym/{name}" for name in ("agents", "baselines", "experiments")}}


def run(*words, **keywords):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_checkout(target):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, target / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, target)
    return target


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a source distribution of a copy, as a release would be."""
    source = copy_checkout(tmp_path_factory.mktemp("source"))
    run(sys.executable, "-m", "build", "--no-isolation", source)
    return next(source.glob("dist/*.whl"))


def test_the_wheel_holds_every_module_and_data_file_under_uavgym(wheel):
    expected = {
        f"{package}/{Path(parent, name).relative_to(ROOT / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for parent, _, names in os.walk(ROOT / folder)
        for name in names
        if "__pycache__" not in parent
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
    assert {"uavgym/py.typed", "uavgym/agents/pretrained/tdoa-paper/best.npz"} < expected
    assert f"-{uavgym.__version__}-" in wheel.name


def test_the_installed_command_evaluates_a_pretrained_agent(wheel, tmp_path):
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        tmp_path / "site",
        wheel,
    )
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path) in run(sys.executable, "-c", "import uavgym.baselines as b; print(b.__file__)", **elsewhere)
    words = "evaluate", "tdoa", "--preset", "hard", "--policies", "pretrained", "--episodes", 2, "--out", "out"
    assert "pretrained" in run(tmp_path / "site" / "bin" / "uavgym", *words, **elsewhere)
    assert "Learning curves" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_clone_without_symlinks_runs_its_own_code(tmp_path):
    clone = copy_checkout(tmp_path)
    for name in FOLDERS.keys() - {"uavgym"}:
        (clone / "uavgym" / name).unlink()
        (clone / "uavgym" / name).write_text(f"../{name}")  # as Git writes a link on Windows

    script = """
import uavgym.baselines.suite, uavgym.experiments.cli
from importlib.util import find_spec
from uavgym._checkout import source_files
print(find_spec("uavgym.agents").origin, uavgym.baselines.suite.__file__, uavgym.experiments.cli.__file__, sep="\\n")
print(len(source_files()))
"""
    *files, count = run(sys.executable, "-c", script, cwd=clone).splitlines()
    assert [Path(file).relative_to(clone).parts[0] for file in files] == ["agents", "baselines", "experiments"]
    assert int(count) == len(source_files())
