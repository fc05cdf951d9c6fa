"""Reading run folders in tests."""

import csv

import numpy as np


def curve(folder):
    with (folder / "curve.csv").open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def weights(folder, name="last.npz"):
    """All the tensors of a checkpoint."""
    with np.load(folder / name) as file:
        return {key: file[key] for key in file.files if key != "state"}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
