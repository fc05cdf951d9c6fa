"""Five published UAV wireless problems as Gymnasium environments. Importing this registers their ids."""

from uavgym.core.api import sample, score
from uavgym.core.errors import InputError
from uavgym.core.registry import scenario_names
from uavgym.files.configs import read_config
from uavgym.files.formats import read_plan, write_instances, write_plan
from uavgym.files.instances import read_instances

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "read_config",
    "read_instances",
    "read_plan",
    "sample",
    "scenario_names",
    "score",
    "write_instances",
    "write_plan",
]
