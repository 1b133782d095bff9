"""The fall of a point mass over the rotating Earth."""
