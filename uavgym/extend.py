"""What a scenario of your own is made of, and the function that registers it."""

from uavgym.core.config import Config, setting
from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, uniform
from uavgym.core.layout import Array, Shape
from uavgym.core.registry import register
from uavgym.core.scenario import Metric, Scenario

__all__ = ["Array", "Config", "Metric", "Scenario", "Shape", "Stream", "kernel", "register", "setting", "uniform"]
