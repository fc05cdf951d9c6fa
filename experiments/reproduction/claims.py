"""A paper's claim, the figures that we set beside it, and the verdict that follows from them."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from uavgym.experiments.reporting.tables import figure

Verdict = Literal["reproduced", "partly", "not reproduced"]


@dataclass(frozen=True)
class Reading:
    """One figure of ours. With `low` or `high` it is a test of the claim; without, it is only shown.

    Attributes:
        name: What was measured.
        value: The figure, or NaN if it has none. That fails any test.
        unit: Its unit.
        low: The least value that agrees with the paper.
        high: The greatest.
        slack: A value this far outside still agrees in part.
        digits: The significant digits shown.
    """

    name: str
    value: float
    unit: str = ""
    low: float | None = None
    high: float | None = None
    slack: float = 0.0
    digits: int = 3

    @property
    def tests(self) -> bool:
        return self.low is not None or self.high is not None

    def within(self, slack: float = 0.0) -> bool:
        low, high = -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high
        return bool(low - slack <= self.value <= high + slack)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return f"{self.name}: none"
        value = self.value if isinstance(self.value, int) else figure(round(self.value, 5) + 0.0, self.digits)
        return f"{self.name}: {value}{' ' * (self.unit not in ('', '%'))}{self.unit}" + self._tolerance()

    def _tolerance(self) -> str:
        if self.low is None:
            return "" if self.high is None else f" [≤ {self.high:.5g}]"
        if self.high is None:
            return f" [≥ {self.low:.5g}]"
        return f" [{self.low:.5g}]" if self.low == self.high else f" [{self.low:.5g} to {self.high:.5g}]"


@dataclass(frozen=True)
class Claim:
    """What a paper says, and what we find.

    Attributes:
        text: The claim, in our words.
        readings: Our figures.
        verdict: "reproduced" if all tests pass, "partly" if one passes or comes close, else "not reproduced".
        cause: The probable cause of the difference. Empty if the claim is reproduced.
        scenario: The scenario of the paper.
        experiment: The experiment, after which its figure is named.
    """

    text: str
    readings: tuple[Reading, ...]
    verdict: Verdict
    cause: str
    scenario: str = ""
    experiment: str = ""


def judge(text: str, *readings: Reading, cause: str = "We know of none.") -> Claim:
    tests = [reading for reading in readings if reading.tests]
    if all(test.within() for test in tests):
        return Claim(text, readings, "reproduced", "")
    return Claim(
        text, readings, "partly" if any(test.within(test.slack) for test in tests) else "not reproduced", cause
    )


def about(name: str, value: float, unit: str, claimed: float) -> Reading:
    """A size that depends on what the paper leaves open. It agrees within a fifth, and in part within a third."""
    low, high = (float(f"{claimed * share:.3g}") for share in (4 / 5, 6 / 5))
    return Reading(name, value, unit, low, high, claimed * (1 / 3 - 1 / 5))


def printed(name: str, value: float, unit: str, claimed: float, tolerance: float, digits: int = 3) -> Reading:
    """A figure that the paper's own numbers fix."""
    return Reading(name, value, unit, claimed - tolerance, claimed + tolerance, digits=digits)


def always(name: str, cases: Any) -> Reading:
    """The share of `cases` that hold. All must; two in three agree in part."""
    return Reading(name, 100 * float(np.mean(cases)), "%", 100, 100, 100 / 3)


def percent_above(value: Any, base: Any) -> float:
    """By how much the mean of `value` exceeds that of `base`."""
    return float(100 * (np.mean(value) / np.mean(base) - 1))
