"""Minimum-volume sets, and the simpler zones that they are compared with."""
