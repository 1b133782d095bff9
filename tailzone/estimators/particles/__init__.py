"""Particles that climb the score one replacement at a time (Guyader et al. 2011; Walter 2016)."""
