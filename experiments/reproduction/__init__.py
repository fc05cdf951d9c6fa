"""The papers' experiments, run again: a file for each paper, with a function for each experiment."""

from uavgym.experiments.reproduction.claims import Claim, Reading
from uavgym.experiments.reproduction.findings import Reproduction, read_reproduction
from uavgym.experiments.reproduction.running import reproduce

__all__ = ["Claim", "Reading", "Reproduction", "read_reproduction", "reproduce"]
