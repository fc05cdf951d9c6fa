"""A fingerprint changes with what code does, and with nothing else."""

import types

import pytest

from uavgym.core.engine.fingerprint import fingerprint

SOURCE = """
import dataclasses, enum, functools
import numpy as np
from uavgym.extend import kernel

GAIN = 1.0
TABLE = np.array([1.0, 2.0])
NESTED = {"a": [1, (2, 3)]}
UNUSED = 5

class Kind(enum.IntEnum):
    NEAR = 1

@dataclasses.dataclass
class Law:
    slope: float
    def apply(self, x): return self.slope * x

LAW = Law(2.0)

@kernel
def inner(x, power=2): return x ** power

def closure(shift):
    return lambda x: x + shift

shifted = closure(3)
rounded = functools.partial(round, ndigits=4)

def outer(x):
    "Some words."
    total = sum(GAIN * inner(v) for v in TABLE) + NESTED["a"][0] + Kind.NEAR
    return rounded(LAW.apply(shifted(total)) + physics.LOSS, **dict(first=1))
"""


def digest(source, loss=6):
    physics = types.ModuleType("physics")
    physics.LOSS = loss
    names = {"__name__": __name__, "physics": physics}
    exec(source, names)
    return fingerprint(names["outer"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("GAIN = 1.0", "GAIN = 1"),
        ("[1.0, 2.0]", "[1.0, 2.5]"),
        ("(2, 3)", "(2, 4)"),
        ("NEAR = 1", "NEAR = 2"),
        ("self.slope * x", "self.slope + x"),
        ("Law(2.0)", "Law(3.0)"),
        ("power=2", "power=3"),
        ("x ** power", "x * power"),
        ("closure(3)", "closure(4)"),
        ("ndigits=4", "ndigits=5"),
        ("first=1", "second=1"),
    ],
)
def test_an_edit_to_anything_that_is_used_shows(old, new):
    assert digest(SOURCE.replace(old, new)) != digest(SOURCE)


def test_an_edit_to_another_modules_constant_shows():
    assert digest(SOURCE, loss=7) != digest(SOURCE)


@pytest.mark.parametrize(("old", "new"), [("Some words", "Other words"), ("UNUSED = 5", "\n\n# a remark\nUNUSED = 6")])
def test_an_edit_without_effect_does_not(old, new):
    assert digest(SOURCE.replace(old, new)) == digest(SOURCE)
