"""The workers' threads and lifetime, and the tasks on a stand-in for Ray. tests/integrations has the real one."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
import torch

from uavgym.agents.global_state import limited_threads
from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.workers import Workers, open_workers

SLEEPERS = """
import os, time
from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.workers import Workers

def work():
    os.write(1, b"working\\n")
    time.sleep(60)
    os._exit(os.write(1, b"outlived"))

list(Workers(get_scenario("tdoa"), 2, None).map(work, [(), ()]))
"""


class Cluster:
    """Each wait takes the next of `turns`: whether a task finishes, and the CPUs afterwards."""

    exceptions = SimpleNamespace(RayTaskError=ZeroDivisionError, RayError=ZeroDivisionError)

    def __init__(self, cpus, turns):
        self.cpus = cpus
        self.turns = iter(turns)
        self.in_flight = []

    def cluster_resources(self):
        return {"CPU": float(self.cpus)} if self.cpus else {}

    def remote(self, **options):
        return lambda function: SimpleNamespace(remote=function)

    def wait(self, pending, timeout=None):
        self.in_flight.append(len(pending))
        finishes, self.cpus = next(self.turns, (True, self.cpus))
        assert finishes or timeout is not None, "this wait would never end"
        return (pending[:1], pending[1:]) if finishes else ([], pending)

    def put(self, value):
        return value

    get = put


@pytest.mark.parametrize(
    ("cpus", "turns", "in_flight"),
    [
        (1, [(True, 1), (True, 5)], [4, 4, 20, 20]),
        (0, [(False, 0), (False, 3)], [4, 4, 12, 12]),  # it grows while every task waits or runs
        (2, [(True, 0.5)], [8, 7, 6, 5, 4, 4]),
    ],
)
def test_the_tasks_in_flight_follow_the_cluster(cpus, turns, in_flight):
    cluster = Cluster(cpus, turns)
    results = Workers(get_scenario("tdoa"), 1, cluster).map(abs, ((-k,) for k in range(50)))
    assert sorted(results) == list(range(50))
    assert cluster.in_flight[: len(in_flight)] == in_flight


def test_torch_keeps_to_the_cpu_quota_while_tasks_run(monkeypatch):
    monkeypatch.setattr("uavgym.experiments.evaluation.workers.usable_cores", lambda: 1)
    with limited_threads(2):
        with open_workers(get_scenario("tdoa"), 1, None) as pool:
            assert list(pool.map(torch.get_num_threads, [()])) == [1]
        assert torch.get_num_threads() == 2


@pytest.mark.slow
def test_local_workers_end_with_a_parent_that_is_killed():
    command = [sys.executable, "-c", SLEEPERS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == ["working\n"] * 2
        parent.kill()
        assert parent.stdout.read() == ""  # it returns once every process has closed the pipe
