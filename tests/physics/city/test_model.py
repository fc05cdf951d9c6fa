"""A City's map, and its line of sight against exact geometry."""

import pickle

import numpy as np
import pytest

from uavgym import City, InputError


def pierces_a_box(city, a, b):
    """The slab test of a segment against every cell's box."""
    rows, columns = np.nonzero(city.heights)
    low = np.column_stack([columns * city.cell_size, rows * city.cell_size, 0 * rows - 1]) + np.array([*city.origin, 0])
    high = np.column_stack([low[:, :2] + city.cell_size, city.heights[rows, columns]])
    with np.errstate(divide="ignore"):
        crossings = np.array([(low - a) / (b - a), (high - a) / (b - a)])
    enters = crossings.min(axis=0).max(axis=1).clip(min=0)
    leaves = crossings.max(axis=0).min(axis=1).clip(max=1)
    return (enters < leaves).any()


def test_the_line_of_sight_is_that_of_exact_geometry():
    rng = np.random.default_rng(0)
    city = City(rng.uniform(0, 40, (9, 14)) * (rng.random((9, 14)) < 0.3), 3.7, (-20, 100))
    a, b = rng.uniform((-35, 90, 0), (45, 145, 45), (2, 3000, 3))  # on the map and beside it
    for axis in range(3):  # some run along an axis, and some are upright
        b[200 * axis : 200 * axis + 300, axis] = a[200 * axis : 200 * axis + 300, axis]

    expected = np.array([not pierces_a_box(city, *link) for link in zip(a, b, strict=True)])
    assert 0.3 < expected.mean() < 0.7
    np.testing.assert_array_equal(city.line_of_sight(a, b), expected)
    np.testing.assert_array_equal(city.line_of_sight(b, a), expected)


@pytest.mark.parametrize(
    ("ground", "air", "clear"),
    [
        ((5, 5, 0), (25, 5, 120), True),  # it grazes the roof's edge
        ((5, 5, 0), (25, 5, 119), False),
        ((15, 5, 30), (5, 5, 30), True),  # from the roof
        ((15, 5, 29), (15, 5, 100), False),  # from inside
        ((10, 5, 1), (0, 5, 2), True),  # away from the wall
        ((20, 5, 1), (30, 5, 2), True),
        ((0, 5, 1), (10, 5, 2), True),  # up to the wall
        ((5, 5, 1), (5, 5, 1), True),
        ((5, 5, -1), (5, 5, 50), False),
        ((5, 5, 1), (15, 15, 2), False),  # between two buildings that share a corner
        ((25, 5, 1), (15, 15, 2), True),  # past the corner of one
        ((-1e9, 5, 10), (1e9, 5, 10), False),
        ((-1e9, -1, 10), (1e9, -1, 10), True),
    ],
)
def test_links_on_edges_and_corners(ground, air, clear):
    city = City([[0, 30, 0], [30, 0, 0]], 10)
    assert city.line_of_sight([ground], [air]).tolist() == [clear]


def test_points_broadcast():
    city = City([[0, 30, 0]], 10)
    users = np.array([[5, 5, 1], [25, 5, 1]])
    assert city.line_of_sight(users[:, None], users * [1, 1, 10]).tolist() == [[True, False], [False, True]]
    assert city.line_of_sight(users, (5, 5, 9)).tolist() == [True, False]
    assert city.line_of_sight(users[:0], users[:0]).shape == (0,)


def test_a_city_keeps_its_own_heights_also_through_a_pickle():
    heights = np.ones((2, 3))
    city = City(heights, 5, (1, 2))
    heights[:] = 9

    copy = pickle.loads(pickle.dumps(city))
    assert (copy.heights.tolist(), copy.cell_size, copy.origin) == ([[1] * 3] * 2, 5, (1, 2))
    with pytest.raises(ValueError, match="read-only"):
        copy.heights[0, 0] = 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2],), "rows and columns"),
        (([[]],), "rows and columns"),
        (([[1], [2, 3]],), "rows of one length"),
        (([["1"]],), "array of numbers"),
        (([[0, np.nan]],), r"heights\[0, 1\] is nan"),
        (([[0], [-9999]],), r"heights\[1, 0\] is -9999"),
        (([[1001]],), "from 0 to 1000 m"),
        ((np.ma.masked_equal([[1, 2]], 2),), "masked"),
        ((np.broadcast_to(0, (10**5, 10**5)),), "over the limit of 50,000,000"),
        (([[1]], 0), "cell_size"),
        (([[1]], np.nan), "cell_size"),
        (([[1]], "2"), "cell_size"),
        (([[1]], 2, (0, 0, 0)), "origin"),
        (([[1]], 2, (0, np.inf)), "origin"),
        (([[1]], 2, (0, 0), (60, 25)), "anchor"),
    ],
)
def test_a_bad_city_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        City(*arguments)


@pytest.mark.parametrize(
    ("ground", "message"),
    [([[0, 0]], "n × 3"), (5, "n × 3"), ([[0, 0, np.nan]], "finite"), (np.zeros((3, 3)), "as many of each")],
)
def test_bad_points_are_refused(ground, message):
    with pytest.raises(InputError, match=message):
        City([[1]]).line_of_sight(ground, np.zeros((2, 3)))
