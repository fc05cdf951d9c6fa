"""The baselines of `reliability` for a city: `adaptive`, which maps it on the way, and `best`, which knows it.

Both search for a flight with annealing.py.
"""
