"""Constants and unit conversions."""

import math

SPEED_OF_LIGHT = 299_792_458.0  # m/s
NEPERS_PER_DB = math.log(10) / 10  # a ratio is exp(NEPERS_PER_DB * dB)


def from_db(db: float) -> float:
    """The ratio of a level in dB."""
    return 10 ** (db / 10)


def to_db(ratio: float) -> float:
    """The level in dB of a ratio."""
    return 10 * math.log10(ratio)


def from_dbm(dbm: float) -> float:
    """The power in W of a level in dBm."""
    return from_db(dbm - 30)
