"""The limits of a container, from files laid out as Linux has them."""

import tracemalloc

import numba
import pytest

from tests.flying import make_vec
from uavgym import InputError
from uavgym.core.engine import limits

GIB = 1 << 30


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A machine of 64 cores with 100 GiB free, of which this process holds 1 GiB, in the given control groups."""
    monkeypatch.setattr(limits, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 64)

    def lay_out(membership, groups):
        files = {
            "proc/meminfo": f"MemTotal: {128 << 20} kB\nMemAvailable:  {96 << 20} kB\nSwapFree:  {4 << 20} kB\n",
            "proc/self/status": f"Name:\tpython\nRssAnon:\t {1 << 20} kB\n",
            "proc/self/cgroup": membership,
        }
        for name, text in (files | {f"cgroup/{name}": text for name, text in groups.items()}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


@pytest.mark.parametrize(
    ("membership", "groups", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/job/step", {"job/cpu.max": "300000 100000", "job/step/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/docker/1f", {"cpu/cpu.cfs_quota_us": 400000, "cpu/cpu.cfs_period_us": 100000}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_a_batch_keeps_to_the_cpu_quota(system, add_toy, membership, groups, cores):
    add_toy()
    system(membership, groups)
    assert make_vec("toy", 64 * 100)._batch._threads == cores


@pytest.mark.parametrize(
    ("membership", "groups", "gib"),
    [
        ("0::/", {"memory.max": "max"}, 100),
        ("0::/job/step", {"job/memory.max": 4 * GIB, "job/step/memory.max": "max"}, 3),
        ("4:memory:/docker/1f\n0::/", {"memory/memory.limit_in_bytes": 8 * GIB}, 7),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, 100),
    ],
)
def test_free_memory_is_the_least_that_any_limit_leaves(system, membership, groups, gib):
    system(membership, groups)
    assert limits.free_memory() == gib * GIB


@pytest.mark.parametrize("scenario", ["tdoa", "gathering"])
def test_a_batch_is_refused_by_the_memory_that_it_really_takes(scenario, monkeypatch):
    def fly(num_envs):
        envs = make_vec(scenario, num_envs, threads=1)
        held = envs.reset(seed=0)
        for _ in range(2):
            held = envs.step(envs.action_space.low)
        return held

    fly(2)  # so that the kernels are loaded
    tracemalloc.start()
    fly(200)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    monkeypatch.setattr(limits, "_SMALL_BYTES", 0)
    monkeypatch.setattr(limits, "free_memory", lambda: 1.1 * peak)
    fly(200)
    monkeypatch.setattr(limits, "free_memory", lambda: 0.9 * peak)
    with pytest.raises(InputError, match=r"200 episodes .* GiB .* lower num_envs"):
        fly(200)


def test_a_refusal_by_the_system_is_explained():
    with (
        pytest.raises(InputError, match=r"a table would take .* shrink it"),
        limits.allocating("a table", 9, "shrink it"),
    ):
        raise MemoryError
