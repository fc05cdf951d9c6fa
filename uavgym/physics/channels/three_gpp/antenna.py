"""The sector antenna of TR 36.873 and TR 38.901 Sec. 7.3: a vertical line of elements, half a wavelength apart.

Angles are in degrees. The zenith angle is 0 straight up and 90 at the horizon, and the azimuth is from the boresight.
"""

import math

from uavgym.core.engine.compiling import kernel
from uavgym.physics.geometry import norm

NUM_ELEMENTS = 8
_BEAM_WIDTH = 65.0  # of an element, in both planes
_DEEPEST_NULL = 1e-10  # in place of 0, which has no level in dB


@kernel
def element_gain_dbi(zenith: float, azimuth: float) -> float:
    """The gain of one element. The report also holds each plane to 30 dB, which the limit on their sum implies."""
    vertical_db = 12 * ((zenith - 90) / _BEAM_WIDTH) ** 2
    horizontal_db = 12 * (azimuth / _BEAM_WIDTH) ** 2
    return 8 - min(vertical_db + horizontal_db, 30.0)


@kernel
def array_factor_db(zenith: float, downtilt: float) -> float:
    """What the line adds to an element's gain, when it is steered `downtilt` below the horizon."""
    half_phase = math.pi / 2 * (math.cos(math.radians(zenith)) + math.sin(math.radians(downtilt)))
    if abs(math.sin(half_phase)) < 1e-9:
        return 10 * math.log10(NUM_ELEMENTS)

    amplitude = math.sin(NUM_ELEMENTS * half_phase) / math.sin(half_phase)
    return 10 * math.log10(max(amplitude**2 / NUM_ELEMENTS, _DEEPEST_NULL))


@kernel
def site_gain_dbi(east: float, north: float, up: float, downtilt: float) -> float:
    """The gain in a direction from the best of three sectors, whose boresights are at 0° and ±120° from the x axis."""
    zenith = math.degrees(math.atan2(norm(east, north), up))
    azimuth = (math.degrees(math.atan2(north, east)) + 60) % 120 - 60
    return element_gain_dbi(zenith, azimuth) + array_factor_db(zenith, downtilt)
