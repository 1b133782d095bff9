"""Collision avoidance: the smallest single burn that brings the probability to a target."""
