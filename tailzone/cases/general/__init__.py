"""The questions, result and report that serve any model: a custom one, a new kind, or an answer from the library."""
