"""The kernel cache: it follows edits to imported modules, and is not needed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import uavgym

STEP = """
import gymnasium as gym, uavgym
from uavgym.core.registry import register
import toy
register(toy.SCENARIO)
env = gym.make(toy.SCENARIO.env_id)
env.reset(seed=0, options={"instance": {"target": 2.0}})
print(uavgym.__file__, env.step([0.5])[1])
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the package without its caches, and a function that runs a script beside it."""
    skipped = shutil.ignore_patterns("__pycache__", "agents", "baselines", "experiments")
    shutil.copytree(Path(uavgym.__file__).parent, tmp_path / "uavgym", ignore=skipped)
    shutil.copy(Path(__file__).parents[2] / "toy.py", tmp_path)

    def run(script, **variables):
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


def test_an_install_without_a_writable_cache_works(install, tmp_path):
    """Files stand where the cache folders would go, which stops root too."""
    for folder in [tmp_path, *(path for path in tmp_path.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    nowhere = str(tmp_path / "__pycache__")
    file, reward = install(STEP, HOME=nowhere, XDG_CACHE_HOME=nowhere)
    assert Path(file).is_relative_to(tmp_path)
    assert float(reward) == -1.5
    assert not list(tmp_path.rglob("*.bin"))


def test_an_edit_to_a_called_kernel_is_not_hidden_by_the_cache(install, tmp_path):
    (tmp_path / "uavgym/inner.py").write_text("from uavgym.extend import kernel\n@kernel\ndef f(): return 1\n")
    outer = "from uavgym.extend import kernel\nfrom uavgym.inner import f\n@kernel\ndef g(): return f()\n"
    (tmp_path / "uavgym/outer.py").write_text(outer)
    script = "from uavgym.outer import g; print(g())"
    assert install(script) == ["1"]
    assert list(tmp_path.rglob("*.bin"))
    (tmp_path / "uavgym/inner.py").write_text("from uavgym.extend import kernel\n@kernel\ndef f(): return 22\n")
    assert install(script) == ["22"]
