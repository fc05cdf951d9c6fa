"""What a policy may know of the users of `capacity`: their past, and a prediction from it."""

from uavgym.core.engine.compiling import inline, kernel, merged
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
    flat = predicted.reshape(-1)
    flat[:] = 0.0
    for back in range(1, count + 1):
        _add(flat, _weight(count, back), past(instance, t, back).reshape(-1))
    return predicted


@inline
def _add(total: Array, weight: float, values: Array) -> None:
    for i in range(len(total)):
        total[i] += weight * values[i]


@merged
def _weight(count: int, back: int) -> float:
    """What the position `back` steps ago counts for in the prediction from the last `count` positions.

    The fit is a sum over the orthogonal polynomials 1, s and s² - mean(s²), where the time s is 0 in the middle
    of those positions.
    """
    ahead = (count + 1) / 2  # the time of the prediction
    s = ahead - back
    mean_square = (count * count - 1) / 12

    linear = s * ahead / mean_square
    quadratic_norm = mean_square * (count * count - 4) / 15
    quadratic = (s * s - mean_square) * (ahead * ahead - mean_square) / quadratic_norm
    return (1 + linear + quadratic) / count
