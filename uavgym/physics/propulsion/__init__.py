"""Propulsion: the power that a UAV needs to fly, with its derivatives."""
