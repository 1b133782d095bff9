"""Questions about where a model comes down on the Earth, which share one budget: distances, areas and boundaries."""
