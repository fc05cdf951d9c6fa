"""Your own channel: a log-distance law. Run this file, or use it from the command line:

python train.py evaluate tdoa --import examples/extending/own_channel.py --set channel=steep
"""

import math

import rich

from uavgym.experiments import evaluate
from uavgym.extend import kernel, register_channel


@kernel
def steep(ground: tuple[float, float, float], air: tuple[float, float, float]) -> float:
    """The whole loss between two points in dB: 40 dB at 1 m, and 30 dB more for each tenfold distance."""
    distance = math.sqrt((air[0] - ground[0]) ** 2 + (air[1] - ground[1]) ** 2 + (air[2] - ground[2]) ** 2)
    return 40 + 30 * math.log10(distance)


register_channel("steep", steep)

if __name__ == "__main__":
    rich.print(evaluate("tdoa", ["tour", "bcd-pso"], channel="steep", episodes=5))
