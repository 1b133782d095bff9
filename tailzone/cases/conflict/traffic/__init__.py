"""Traffic from files: BlueSky scenarios and recordings."""
