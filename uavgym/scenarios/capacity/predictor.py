"""What a policy may know of the users of `capacity`: their past, and a prediction from it."""

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.capacity.instance import Instance


@inline
def past(instance: Instance, t: int, back: int) -> Array:
    """The users `back` >= 1 steps before step `t`."""
    return instance.users[t - back] if back <= t else instance.history[t - back]


@kernel
def predict(instance: Instance, t: int, predicted: Array) -> Array:
    """The users of step `t`, by a least-squares parabola per axis through their last positions."""
    count = len(instance.history)
    # The fit is a weighted sum, from the orthogonal polynomials 1, s and s² - mean(s²) of the centred time s.
    ahead, square = (count + 1) / 2, (count**2 - 1) / 12
    flat = predicted.reshape(-1)
    flat[:] = 0.0
    for back in range(1, count + 1):
        s = ahead - back
        quadratic = (s * s - square) * (ahead * ahead - square) / (square * (count**2 - 4) / 15)
        _add(flat, (1 + s * ahead / square + quadratic) / count, past(instance, t, back).reshape(-1))
    return predicted


@fused
def _add(total: Array, weight: float, values: Array) -> None:
    for i in range(len(total)):
        total[i] += weight * values[i]
