"""The kernel cache: it follows every edit, survives damage, and is not needed."""

import os
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import uavgym
from tests import toy
from tests.flying import fly, make

STEP = """
import gymnasium as gym, uavgym
from uavgym.core.registry import register
import toy
register(toy.SCENARIO)
env = gym.make(toy.SCENARIO.env_id)
env.reset(seed=0, options={"instance": {"target": 2.0}})
print(uavgym.__file__, env.step([0.5])[1])
"""
NOTEBOOK_CELL = """
from uavgym.extend import kernel
GAIN = {gain}
@kernel
def gain(): return GAIN
@kernel
def doubled(): return 2 * gain()
"""
DOUBLE_THREE = NOTEBOOK_CELL.format(gain=3) + "print(doubled())\n"


def copy_package(folder):
    skipped = shutil.ignore_patterns("__pycache__", "agents", "baselines", "experiments")
    shutil.copytree(Path(uavgym.__file__).parent, folder / "uavgym", ignore=skipped)
    shutil.copy(Path(__file__).parents[2] / "toy.py", folder)


def run(folder, script, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def install(tmp_path):
    """A copy of the package without its caches, and a function that runs a script beside it."""
    copy_package(tmp_path)
    return partial(run, tmp_path)


@pytest.fixture(scope="module")
def first_use(tmp_path_factory):
    folder = tmp_path_factory.mktemp("used")
    copy_package(folder)
    assert run(folder, DOUBLE_THREE) == ["6"]
    return folder


@pytest.fixture
def used_install(first_use, tmp_path):
    """As `install`, after a process has run DOUBLE_THREE."""
    shutil.copytree(first_use, tmp_path, dirs_exist_ok=True)
    return partial(run, tmp_path)


@pytest.mark.slow
def test_an_install_without_a_writable_cache_works(install, tmp_path):
    """Files stand where the cache folders would go, which stops root too."""
    for folder in [tmp_path, *(path for path in tmp_path.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    nowhere = str(tmp_path / "__pycache__")
    file, reward = install(STEP, HOME=nowhere, XDG_CACHE_HOME=nowhere)
    assert Path(file).is_relative_to(tmp_path)
    assert float(reward) == -1.5
    assert not list(tmp_path.rglob("*.bin"))


@pytest.mark.slow
def test_an_edit_to_a_called_kernel_is_not_hidden_by_the_cache(install, tmp_path):
    (tmp_path / "uavgym/inner.py").write_text("from uavgym.extend import kernel\n@kernel\ndef f(): return 1\n")
    outer = "from uavgym.extend import kernel\nfrom uavgym.inner import f\n@kernel\ndef g(): return f()\n"
    (tmp_path / "uavgym/outer.py").write_text(outer)
    script = "from uavgym.outer import g; print(g())"
    assert install(script) == ["1"]
    assert list(tmp_path.rglob("*.bin"))
    (tmp_path / "uavgym/inner.py").write_text("from uavgym.extend import kernel\n@kernel\ndef f(): return 22\n")
    assert install(script) == ["22"]


@pytest.mark.slow
def test_a_notebook_cell_is_told_from_its_earlier_self_after_a_restart(used_install):
    assert used_install(NOTEBOOK_CELL.format(gain=25) + "print(doubled())") == ["50"]


@pytest.mark.slow
def test_damaged_machine_code_is_made_again(used_install, tmp_path):
    files = {file: file.read_bytes() for file in tmp_path.rglob("*.bin")}
    for file, content in files.items():
        file.write_bytes(content[: len(content) // 2])

    assert used_install(DOUBLE_THREE) == ["6"]
    assert files
    assert all(file.stat().st_size > len(content) // 2 for file, content in files.items())


@pytest.mark.slow
def test_another_processor_gets_machine_code_of_its_own(used_install, tmp_path):
    ours = set(tmp_path.rglob("*.bin"))

    assert used_install(DOUBLE_THREE, NUMBA_CPU_NAME="generic") == ["6"]
    assert len(set(tmp_path.rglob("*.bin"))) == 2 * len(ours) > 0


def test_the_next_environment_follows_a_cell_that_was_edited_in_this_process(add_toy):
    notebook = {"__name__": "notebook", "Outcome": toy.Outcome}
    exec(NOTEBOOK_CELL.format(gain=1.0), notebook)
    exec("@kernel\ndef step(config, instance, plan, state, t, action): return Outcome(doubled(), 0.0, 0.0)", notebook)
    add_toy(step=notebook["step"])

    def reward():
        return fly(make("toy", num_steps=1), [[0.0]]).rewards.item()

    assert reward() == reward() == 2  # the second finds nothing edited, and remembers that
    for gain in 25.0, 1.0, 25.0:
        notebook["GAIN"] = gain
        assert reward() == 2 * gain
    exec("@kernel\ndef gain(): return -GAIN", notebook)
    assert reward() == -50


@pytest.mark.slow
def test_files_unused_for_a_month_are_pruned_and_others_stay(used_install, tmp_path):
    needed = max(tmp_path.rglob("*.bin"), key=lambda file: file.stat().st_mtime_ns)  # the caller's, written last
    names = f"{'a' * 32}.bin", f"{'b' * 32}.bin.7.partial", f"{'c' * 32}.bin", "mine.bin"
    old, draft, recent, foreign = (needed.with_name(name) for name in names)
    for file, days in {needed: 31, old: 31, draft: 31, recent: 29, foreign: 31}.items():
        file.touch()
        os.utime(file, (time.time() - days * 86_400,) * 2)

    assert used_install(DOUBLE_THREE + "print(kernel(lambda: 1)())") == ["6", "1"]
    assert [file.exists() for file in (needed, old, draft, recent, foreign)] == [True, False, False, True, True]


PARTS = """
import numpy as np
from uavgym.extend import kernel
@kernel
def tail(values): return values[1:]
@kernel
def larger(a, b): return max(a, b)
@kernel
def smaller(a, b): return min(a, b)
@kernel
def spread(values): return larger(values[0], values[1]) - smaller(values[0], values[1]), tail(values)
"""


@pytest.mark.slow
def test_parts_that_other_processes_compiled_are_linked_rightly(install, tmp_path):
    """Each process numbers Numba's `max` or `min` alike, and the last returns an array from a stored wrapper."""
    (tmp_path / "uavgym/parts.py").write_text(PARTS)
    start = "from uavgym.parts import *; values = np.array([2.0, 7.0]); "
    assert install(start + "print(larger(2.0, 7.0), *tail(values))") == ["7.0", "7.0"]
    assert install(start + "print(smaller(2.0, 7.0))") == ["2.0"]
    assert install(start + "print(spread(values)[0], *spread(values)[1], *tail(values))") == ["5.0", "7.0", "7.0"]
