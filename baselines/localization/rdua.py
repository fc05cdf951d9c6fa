"""RDUA and RDRA: one random deployment, held in every slot."""

import numpy as np

from uavgym.baselines.localization.slot import UNPLACED, draw, equal_power, shielded
from uavgym.core.config import Settings
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Plan


def rdra(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    """Random positions and random powers."""
    deployment = draw(config, instance, rng, 1, UNPLACED)
    return shielded(config, instance, deployment.repeat(config.num_steps, axis=0))


def rdua(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    """The same positions at equal powers."""
    plan = rdra(config, instance, rng, options)
    plan.powers[:] = equal_power(config)
    return plan
