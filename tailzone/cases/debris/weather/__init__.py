"""The `[weather]` table of a fallout or launch scenario, and the air that it gives each fall."""
