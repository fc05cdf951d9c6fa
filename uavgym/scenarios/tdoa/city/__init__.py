"""The parts of `tdoa` that differ in a city: what a policy measures, the guided interface, and the headline."""

from uavgym.core.scenario import Metric
from uavgym.scenarios.tdoa.city import dynamics, guided

PARTS = {
    "state": dynamics.State,
    "observation": dynamics.Observation,
    "outcome": dynamics.Outcome,
    "begin": dynamics.begin,
    "step": dynamics.step,
    "observe": dynamics.observe,
    "local": dynamics.local,
    "guided": guided.GUIDED,
    # A median would not feel a lost sensor in up to half of the episodes, and a mean in m² would feel nothing else.
    "headline": Metric("charged CRLB", "dB m²", "lower", {"charged_db": 1.0}, penalised=True),
    "beside": (
        Metric("never located", "%", "lower", {"unlocated": 1.0}),
        Metric("median CRLB", "m²", "lower", average="median"),
    ),
}
