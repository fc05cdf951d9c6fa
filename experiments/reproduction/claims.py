"""A paper's claim, the figures that we set beside it, and the verdict that follows from them."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from uavgym.core.layout import Array
from uavgym.experiments.reporting.tables import figure
from uavgym.experiments.reproduction.sampling import Estimate

TestVerdict = Literal["reproduced", "partly", "not reproduced", "undecided"]
NoTest = Literal["calibrated", "vacuous", "unjudged"]
Verdict = TestVerdict | NoTest
Measurement = float | Array | Estimate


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
        error: The standard error, if the figure comes from a sample and has one.
        interval: The values that the sample leaves open at 95% confidence, or None for an exact figure.
    """

    name: str
    value: float
    unit: str = ""
    low: float | None = None
    high: float | None = None
    slack: float = 0.0
    digits: int = 3
    error: float | None = None
    interval: tuple[float, float] | None = None

    @property
    def tests(self) -> bool:
        """Whether the figure has a tolerance."""
        return self.low is not None or self.high is not None

    def within(self, slack: float = 0.0) -> bool:
        """Whether the figure, with all of its interval, lies in the tolerance widened by `slack`."""
        least, most = self.interval or (self.value, self.value)
        low, high = self._limits()
        return bool(low - slack <= least and most <= high + slack)

    def outside(self) -> bool:
        """Whether the figure, with all of its interval, misses the tolerance."""
        least, most = self.interval or (self.value, self.value)
        low, high = self._limits()
        return not (low <= most and least <= high)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return f"{self.name}: none"

        text = f"{self.name}: {_number(self.value, self.digits)}"
        if self.error is not None:
            text += f" ± {_number(self.error, 2)}"
        text += self.unit if self.unit in ("", "%") else f" {self.unit}"

        if self.error is None and self.interval is not None:
            least, most = self.interval
            if least < most:
                text += f" ({least:.3g} to {most:.3g})"
        return text + self._tolerance()

    def _limits(self) -> tuple[float, float]:
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        return low, high

    def _tolerance(self) -> str:
        if not self.tests:
            return ""
        if self.low is None:
            return f" [≤ {self.high:.5g}]"
        if self.high is None:
            return f" [≥ {self.low:.5g}]"
        if self.low == self.high:
            return f" [{self.low:.5g}]"
        return f" [{self.low:.5g} to {self.high:.5g}]"


@dataclass(frozen=True)
class Claim:
    """What a paper says, and what we find.

    Attributes:
        text: The claim, in our words.
        readings: Our figures.
        verdict: A real test is "reproduced", "partly", "not reproduced" or, if the sample is too small to tell,
            "undecided". A row that is no test is "calibrated" if we chose something to make it agree,
            "vacuous" if it could hardly fail, and "unjudged" if the paper says too little.
        cause: The probable cause of the difference, or why the row decides nothing. Empty if it is reproduced.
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
    """The claim with its verdict. `cause` explains a miss, and is dropped if there is none."""
    tests = [reading for reading in readings if reading.tests]
    if all(test.within() for test in tests):
        return Claim(text, readings, "reproduced", "")

    if not any(test.outside() for test in tests):
        names = "; ".join(test.name for test in tests if not test.within())
        return Claim(text, readings, "undecided", f"The sample is too small to decide: {names}.")

    if any(test.within(test.slack) for test in tests):
        return Claim(text, readings, "partly", cause)
    return Claim(text, readings, "not reproduced", cause)


def no_test(kind: NoTest, text: str, *readings: Reading, reason: str) -> Claim:
    """A row whose agreement proves nothing. If it misses all the same, that counts as a miss."""
    claim = judge(text, *readings)
    if claim.verdict in ("reproduced", "undecided"):
        return replace(claim, verdict=kind, cause=reason)
    return claim


def measured(
    name: str,
    value: Measurement,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    digits: int = 3,
) -> Reading:
    """The reading of an exact figure, or of an estimate with its error."""
    if not isinstance(value, Estimate):
        return Reading(name, np.asarray(value).item(), unit, low, high, digits=digits)

    least, most = value.interval()
    reading = measured(name, value.value, unit, low, high, digits)
    return replace(reading, error=float(value.error), interval=(float(least), float(most)))


def about(name: str, value: Measurement, unit: str, claimed: float) -> Reading:
    """A size that depends on what the paper leaves open. It agrees within a fifth, and in part within a third."""
    low = float(f"{claimed * 4 / 5:.3g}")
    high = float(f"{claimed * 6 / 5:.3g}")
    return replace(measured(name, value, unit, low, high), slack=claimed * (1 / 3 - 1 / 5))


def printed(name: str, value: Measurement, unit: str, claimed: float, tolerance: float, digits: int = 3) -> Reading:
    """A figure that the paper's own numbers fix."""
    return measured(name, value, unit, claimed - tolerance, claimed + tolerance, digits)


def always(name: str, cases: ArrayLike) -> Reading:
    """The share of exact `cases` that hold. All must; two in three agree in part."""
    return Reading(name, _percent(cases), "%", low=100, high=100, slack=100 / 3)


def always_positive(name: str, *margins: Estimate) -> Reading:
    """The share of sampled `margins` above 0. Its interval runs from those that surely are to those that may be."""
    values = np.concatenate([np.ravel(margin.value) for margin in margins])
    least, most = np.hstack([np.reshape(margin.interval(), (2, -1)) for margin in margins])
    return replace(always(name, values > 0), interval=(_percent(least > 0), _percent(most > 0)))


def _percent(cases: ArrayLike) -> float:
    return 100 * float(np.asarray(cases).mean())


def _number(value: float, digits: int) -> str:
    if isinstance(value, int):
        return str(value)
    return figure(round(value, 5) + 0.0, digits)  # adding 0.0 turns -0.0 into 0.0
