"""What fallout and launch share: impacts on the ground, the weather, fragments and trajectories."""
