"""Aircraft on flight plans, with position errors that grow with time."""
