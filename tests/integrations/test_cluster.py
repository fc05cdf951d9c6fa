"""Evaluation and training on a two-node Ray cluster."""

import csv
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from uavgym import agents
from uavgym.experiments import compare, evaluate, train_seeds

TINY = {"steps": 1024, "options": {"width": 8, "validations": 1, "validation_episodes": 2}, "progress": False}
TRAIN = Path(__file__).parents[2] / "train.py"


def untimed(rows):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def run(policies, **keywords):
    return evaluate("localization", policies, **{"episodes": 8, "bound": False} | keywords)


def test_a_cluster_gives_the_runs_and_rows_of_one_machine(ray_cluster, tmp_path):
    address = ray_cluster.address
    train_seeds("localization", tmp_path / "here", [0, 1], **TINY)
    folders = train_seeds("localization", tmp_path / "there", [0, 1], ray=address, **TINY)
    assert list((folders[0] / "tensorboard").iterdir())
    alone = run({"agent": tmp_path / "here", "rdra": "rdra"})
    trained = [agents.load(folder) for folder in folders]
    (tmp_path / "there").rename(tmp_path / "out of the workers' sight")
    assert untimed(run({"agent": trained, "rdra": "rdra"}, ray=address).episodes) == untimed(alone.episodes)

    words = f"evaluate localization --policies rdra --episodes 8 --no-bound --ray {address} --out out".split()
    subprocess.run([sys.executable, TRAIN, *words], cwd=tmp_path, check=True)  # it joins the cluster by itself
    with (tmp_path / "out" / "episodes.csv").open() as file:
        assert [float(row["objective"]) for row in csv.DictReader(file)] == [
            r["objective"] for r in alone.episodes[16:]
        ]


def test_a_cluster_scores_the_papers_method_as_we_published_it(ray_cluster, tmp_path):
    table = compare(lambda task, seed: "mes-ilb", tmp_path, tasks=["gathering"], ray=ray_cluster.address)
    scores = dict(zip(table.header, table.rows[1], strict=True))
    assert scores["yours"] == scores["paper's method"]
    assert len(list(tmp_path.glob("gathering/*.json"))) == 5


def test_lost_workers_and_nodes_lose_no_row(ray, ray_cluster, tmp_path):
    expected = untimed(run({"p": lambda observation: np.zeros(12)}).episodes)
    (doomed,) = ray_cluster.worker_nodes

    def dies_once(observation):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return np.zeros(12)

    assert untimed(run({"p": dies_once}, ray=ray_cluster.address).episodes) == expected
    assert (tmp_path / "died").exists()
    results = run({"fatal": lambda observation: os._exit(1)}, episodes=1, ray=ray_cluster.address)
    assert "Ray worker died" in results.summary["fatal"]["error"]

    def hangs_on(node):
        def policy(observation):
            if ray.get_runtime_context().get_node_id() == node:
                (tmp_path / "hung").touch()
                time.sleep(600)
            while not (tmp_path / "hung").exists():  # so that the other node gets a task
                time.sleep(0.05)
            return np.zeros(12)

        return policy

    with ThreadPoolExecutor(1) as pool:
        flying = pool.submit(run, {"p": hangs_on(doomed.node_id)}, ray=ray_cluster.address)
        while not ((tmp_path / "hung").exists() or flying.done()):
            time.sleep(0.05)
        ray_cluster.remove_node(doomed, allow_graceful=False)
        assert untimed(flying.result().episodes) == expected
