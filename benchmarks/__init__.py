"""Scripts that print the figures in docs/, each beside its peer."""
