"""Channels: the large-scale loss of one link."""
