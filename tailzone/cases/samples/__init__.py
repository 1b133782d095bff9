"""Questions put to a file of samples, with no model."""
