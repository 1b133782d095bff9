"""Scenario file -> model, inputs and question -> result."""
