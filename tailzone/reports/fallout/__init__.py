"""The report of a falling stage."""
