"""Rare events of a Markov process: its score passes a threshold at some step."""
