"""The chance that aircraft lose separation."""
