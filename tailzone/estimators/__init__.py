"""Questions about the extreme tail of a black box. Nothing here knows of aerospace."""
