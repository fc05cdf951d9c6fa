"""`reliability` in a city, where the UAV knows the channel only where it has been.

survey.py holds what it measures. direct.py and guided.py are the two interfaces, and the second draws on guess.py.
"""
