"""Samplers in standard normal space, shared by probabilities, quantiles and zones."""
