"""Running policies. Read `evaluate.py` first, then `policies.py`, `flight.py` and `episode.py`."""
