"""The guided interface of `reliability`: the agent steers, and the radio follows in closed form.

Read stepping.py first. The action of steering.py pushes the UAV off the flight of homeward.py, and reserve.py keeps
the threshold with the flights of fallbacks.py. The reward and observation.py draw on forecast.py.
"""
