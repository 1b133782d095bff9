"""Where in input space to spend the calls of a zone."""
