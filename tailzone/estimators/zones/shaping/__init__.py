"""From weighted outputs to nested regions of the plane."""
