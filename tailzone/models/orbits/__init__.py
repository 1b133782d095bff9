"""Two uncertain orbits and how near they pass. Metres, seconds and radians throughout."""
