"""The report of a conflict run."""
