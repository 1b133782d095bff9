"""Several methods on one problem, side by side."""
