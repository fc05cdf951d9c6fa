"""The laws UMa-AV, UMi-AV and RMa-AV of TR 36.777 Annex B, and below their heights those of TR 38.901 Sec. 7.4.

The symbols are the reports': the carrier f in GHz, and in m the mast's height hb, the terminal's height h, and their
horizontal and straight distances d2 and d3. The figures come from public implementations, not from the reports.
"""

import math
from math import log10
from typing import NamedTuple

from uavgym.core.engine.compiling import kernel, merged
from uavgym.physics.geometry import norm

URBAN_MACRO, URBAN_MICRO, RURAL_MACRO = range(3)

MIN_HEIGHT = 1.5  # m, of the terminal
MAX_HEIGHT = 300.0
MIN_DISTANCE = 10.0  # m; a shorter link counts as this long

_LIGHT = 0.3  # m/ns, as the reports round it
_RURAL_BUILDINGS = 5.0  # m high
_RURAL_STREETS = 20.0  # m wide


class Link(NamedTuple):
    """What a law says of a link: its chance of a line of sight, and each state's median loss and deviation in dB."""

    los_probability: float
    los_db: float
    nlos_db: float
    los_sigma: float
    nlos_sigma: float


@kernel
def describe_link(law: int, f: float, hb: float, h: float, d2: float, clutter_draw: float) -> Link:
    """A link under one of the three laws. `clutter_draw`, on [0, 1), chooses UMa's environment height: 0 gives 1 m."""
    is_aerial = h > (10.0 if law == RURAL_MACRO else 22.5)
    if is_aerial:
        d3 = max(norm(d2, hb - h), MIN_DISTANCE)
        if law == URBAN_MACRO:
            return _uma_av(f, h, d2, d3)
        if law == URBAN_MICRO:
            return _umi_av(f, h, d2, d3)
        return _rma_av(f, h, d2, d3)

    d2 = max(d2, MIN_DISTANCE)
    if law == URBAN_MACRO:
        return _uma(f, hb, h, d2, clutter_draw)
    if law == URBAN_MICRO:
        return _umi(f, hb, h, d2)
    return _rma(f, hb, h, d2)


@merged
def _free_space_at_1_m(f: float) -> float:
    return 20 * log10(4 * math.pi * f / _LIGHT)


@merged
def _chance_clear(d2: float, d1: float, p1: float) -> float:
    """The common form of the probabilities: 1 up to the distance d1, and then falling on the scale p1."""
    if d2 <= d1:
        return 1.0
    return d1 / d2 + (1 - d1 / d2) * math.exp(-d2 / p1)


# TR 36.777


@merged
def _uma_av(f: float, h: float, d2: float, d3: float) -> Link:
    d1 = max(460 * log10(h) - 700, 18.0)
    p1 = 4300 * log10(h) - 3800
    probability = 1.0 if h > 100 else _chance_clear(d2, d1, p1)

    los_db = 28 + 22 * log10(d3) + 20 * log10(f)
    nlos_db = -17.5 + (46 - 7 * log10(h)) * log10(d3) + _free_space_at_1_m(f)  # stated up to h = 100 only
    return Link(probability, los_db, nlos_db, 4.64 * math.exp(-0.0066 * h), 6.0)


@merged
def _umi_av(f: float, h: float, d2: float, d3: float) -> Link:
    d1 = max(294.05 * log10(h) - 432.94, 18.0)
    p1 = 233.98 * log10(h) - 0.95

    free_space_db = _free_space_at_1_m(f) + 20 * log10(d3)
    los_db = max(free_space_db, 30.9 + (22.25 - 0.5 * log10(h)) * log10(d3) + 20 * log10(f))
    nlos_db = max(los_db, 32.4 + (43.2 - 7.6 * log10(h)) * log10(d3) + 20 * log10(f))
    return Link(_chance_clear(d2, d1, p1), los_db, nlos_db, max(5 * math.exp(-0.01 * h), 2.0), 8.0)


@merged
def _rma_av(f: float, h: float, d2: float, d3: float) -> Link:
    d1 = max(1350.8 * log10(h) - 1602, 18.0)
    p1 = max(15021 * log10(h) - 16053, 1000.0)
    probability = 1.0 if h > 40 else _chance_clear(d2, d1, p1)

    los_db = max(23.9 - 1.8 * log10(h), 20.0) * log10(d3) + _free_space_at_1_m(f)
    nlos_db = max(los_db, -12 + (35 - 5.3 * log10(h)) * log10(d3) + _free_space_at_1_m(f))
    return Link(probability, los_db, nlos_db, 4.2 * math.exp(-0.0046 * h), 6.0)


# TR 38.901


@merged
def _uma(f: float, hb: float, h: float, d2: float, clutter_draw: float) -> Link:
    d3 = norm(d2, hb - h)
    high_up = 0.0
    if d2 > 18 and h > 13:
        high_up = 1.25 * ((h - 13) / 10) ** 1.5 * (d2 / 100) ** 3 * math.exp(-d2 / 150)
    probability = min(_chance_clear(d2, 18.0, 63.0) * (1 + high_up), 1.0)

    clutter = _environment_height(min(h, hb), high_up, clutter_draw)
    los_db = 28 + _two_slopes(22.0, f, hb - clutter, h - clutter, d2)
    nlos_db = max(los_db, 13.54 + 39.08 * log10(d3) + 20 * log10(f) - 0.6 * (h - 1.5))
    return Link(probability, los_db, nlos_db, 4.0, 6.0)


@merged
def _environment_height(lower_end: float, odds: float, draw: float) -> float:
    """1 m, or else at these odds one of 12, 15, ... m that lies at least 1.5 m below the link."""
    num_choices = math.floor((lower_end - 1.5 - 12) / 3) + 1
    beyond = draw * (1 + odds) - 1
    if num_choices < 1 or beyond <= 0:
        return 1.0
    return 12.0 + 3 * min(math.floor(beyond / odds * num_choices), num_choices - 1)


@merged
def _umi(f: float, hb: float, h: float, d2: float) -> Link:
    d3 = norm(d2, hb - h)
    los_db = 32.4 + _two_slopes(21.0, f, hb - 1, h - 1, d2)
    nlos_db = max(los_db, 22.4 + 35.3 * log10(d3) + 21.3 * log10(f) - 0.3 * (h - 1.5))
    return Link(_chance_clear(d2, 18.0, 36.0), los_db, nlos_db, 4.0, 7.82)


@merged
def _two_slopes(near_slope: float, f: float, hb: float, h: float, d2: float) -> float:
    """A clear link's loss but for a constant. It grows by `near_slope` dB a decade, and past the break point by 40.

    The two heights are measured from the environment height.
    """
    break_point = 4 * hb * h * f / _LIGHT
    d3 = norm(d2, hb - h)
    near = min(d3, norm(break_point, hb - h))
    return near_slope * log10(near) + 40 * log10(d3 / near) + 20 * log10(f)


@merged
def _rma(f: float, hb: float, h: float, d2: float) -> Link:
    d3 = norm(d2, hb - h)
    break_point = 2 * math.pi * hb * h * f / _LIGHT
    if d2 <= break_point:
        los_db = _rma_near(f, d3)
        los_sigma = 4.0
    else:
        los_db = _rma_near(f, break_point) + 40 * log10(d3 / break_point)
        los_sigma = 6.0

    surroundings_db = 161.04 - 7.1 * log10(_RURAL_STREETS) + 7.5 * log10(_RURAL_BUILDINGS)
    mast_db = (24.37 - 3.7 * (_RURAL_BUILDINGS / hb) ** 2) * log10(hb)
    distance_db = (43.42 - 3.1 * log10(hb)) * (log10(d3) - 3)
    terminal_db = 3.2 * log10(11.75 * h) ** 2 - 4.97
    nlos_db = max(los_db, surroundings_db - mast_db + distance_db + 20 * log10(f) - terminal_db)
    return Link(math.exp(-(d2 - 10) / 1000), los_db, nlos_db, los_sigma, 8.0)


@merged
def _rma_near(f: float, distance: float) -> float:
    slope = 20 + min(0.03 * _RURAL_BUILDINGS**1.72, 10.0)
    offset_db = _free_space_at_1_m(f) - min(0.044 * _RURAL_BUILDINGS**1.72, 14.77)
    return offset_db + slope * log10(distance) + 0.002 * distance * log10(_RURAL_BUILDINGS)
