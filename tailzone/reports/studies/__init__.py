"""The report of a published study, rerun."""
