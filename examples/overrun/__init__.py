"""The chance that a landing aircraft runs off the end of its runway."""
