"""Learned agents, on Stable-Baselines3."""

from uavgym.agents.agent import Agent, load
from uavgym.agents.training.train import train
from uavgym.agents.vec_env import make_vec_env

__all__ = ["Agent", "load", "make_vec_env", "train"]
