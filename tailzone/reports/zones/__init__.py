"""Zones in a report, for every kind that has them: maps, tables, and the files to publish."""
