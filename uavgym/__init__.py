"""Five published UAV wireless problems as Gymnasium environments. Importing this registers their ids."""

from uavgym import _checkout
from uavgym.core.api import sample, score
from uavgym.core.errors import InputError
from uavgym.core.registry import scenario_names
from uavgym.files.configs import read_config
from uavgym.files.formats import read_plan, write_instances, write_plan
from uavgym.files.instances import read_instances
from uavgym.files.maps import read_city
from uavgym.physics.city.grid import generate_city
from uavgym.physics.city.model import City

_checkout.follow_links()

__version__ = "0.1.0"
__all__ = [
    "City",
    "InputError",
    "generate_city",
    "read_city",
    "read_config",
    "read_instances",
    "read_plan",
    "sample",
    "scenario_names",
    "score",
    "write_instances",
    "write_plan",
]
