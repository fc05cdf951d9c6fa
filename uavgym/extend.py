"""What a scenario or a channel of your own is made of, and the functions that register them."""

from uavgym.core.config import Config, setting
from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, uniform
from uavgym.core.guided import Choice, Guided, GuidedConfig
from uavgym.core.layout import Array, Shape
from uavgym.core.registry import register
from uavgym.core.scenario import Metric, Scenario
from uavgym.physics.channels.registry import register_channel

__all__ = [
    "Array",
    "Choice",
    "Config",
    "Guided",
    "GuidedConfig",
    "Metric",
    "Scenario",
    "Shape",
    "Stream",
    "kernel",
    "register",
    "register_channel",
    "setting",
    "uniform",
]
